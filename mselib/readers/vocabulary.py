"""What a header says its column is, in English, Spanish, French, Portuguese or Japanese."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal, NamedTuple

from mselib.readers.units import is_rate, is_unit, size_of

Role = Literal[
    "year",
    "catch",
    "total",  # of something that the header does not name
    "index",
    "abundance",  # no catch, and an index if the table has no other
    "effort",
    "mean_length",
    "tac",
    "se",
    "cv",
    "log_sd",
    "lower",
    "upper",
    "other",
    "unknown",
]
ERRORS = ("log_sd", "cv", "se", "lower", "upper")

# Each word, and the others that mean it. Accents and case are dropped first, and _ joins a phrase.
_SPELLINGS = {
    "year": "years yr yrs jahr annee annees ano anos anio anno 年 年度 年次 西暦 暦年 漁期年",
    "season": "seasons temporada saison epoca safra 漁期",
    "time": "timec time_c",
    "index time": "timei time_i",
    "catch": "catches removals yield harvest captura capturas capture captures prise prises fang ct obsc "
    "obs_c 漁獲量 漁獲 漁獲高 採捕量",
    "landings": "landing landed desembarque desembarques desembarco desembarcos descargas debarquement "
    "debarquements 水揚量 水揚げ量 水揚げ 水揚",
    "total catch": "totalcatch totcatch",
    "extra": "discard discards discarded bycatch by_catch descarte descartes rejet rejets rejeicoes "
    "devolucoes recreational recreativa deportiva recreative unreported unallocated misreported illegal iuu "
    "poaching subsistence customary 投棄量 投棄 混獲量 混獲 遊漁",
    "total": "totals totale totales totaux totais tot sum suma somme soma all overall combined "
    "合計 総計 総 計",
    "index": "indices indice indexes obsi obs_i bt 資源量指数 資源量指標値 資源量指標 指標値 指数 指標",
    "cpue": "lpue pue catch_rate catch_rates catch_effort catch_per_unit_effort catch_per_unit_of_effort "
    "captura_por_unidad_de_esfuerzo captura_por_unidade_de_esforco capture_par_unite_d_effort "
    "captures_par_unite_d_effort prise_par_unite_d_effort tasa_de_captura taux_de_capture taxa_de_captura "
    "単位努力量当たり漁獲量 単位努力量あたり漁獲量",
    "survey": "surveys abundance abundancia abondance crucero cruzeiro prospeccion releve 調査",
    "biomass": "ssb tsb biomasa biomasse biomassa acoustic acustica acoustique density densidad densite "
    "densidade campana campagne campanha cpua npue wpue 資源量 親魚量 現存量",
    "effort": "esfuerzo esforco trips trip days day hours hour hrs lifts potlifts hauls haul tows tow sets "
    "stations fishers licences licenses hooks boats vessels viajes mareas dias horas lances anzuelos barcos "
    "embarcaciones marees sorties jours heures hamecons navires bateaux viagens anzois embarcacoes "
    "漁獲努力量 努力量 操業日数 出漁日数 操業回数 航海数 隻数 網数 針数",
    # A count of these is effort, but they also name fleets.
    "gears": "traps pots nasas casiers small_boats large_boats small_vessels large_vessels",
    "mean_length": "mean_length meanlength mean_len average_length avg_length length_mean mean_size lbar "
    "l_bar lmean l_mean mean_fork_length mean_total_length talla_media talla_promedio longitud_media "
    "longueur_moyenne taille_moyenne comprimento_medio tamanho_medio 平均体長 平均全長 平均尾叉長",
    "tac": "total_allowable_catch total_allowable_catches total_allowable_commercial_catch tacc "
    "captura_total_permisible captura_total_admisible total_admisible_de_capturas total_admisible_de_captura "
    "total_admissible_de_captures total_admissible_des_captures total_autorise_de_captures "
    "total_admissivel_de_capturas total_admissivel_de_captura 漁獲可能量",
    "se": "sd stderr std_err std_error stdev stddev std_dev st_dev s_e s_d sem sigma error errors err "
    "standard_error standard_deviation error_estandar error_tipico desviacion_estandar desviacion_tipica "
    "erreur erreur_type erreur_standard ecart_type erro erro_padrao desvio_padrao "
    "ee dp 標準誤差 標準偏差",
    "log se": "logse selog logsd sdlog lnse stdevfac_log",
    "cv": "c_v rse pse coefficient_of_variation coeficiente_de_variacion coefficient_de_variation "
    "coeficiente_de_variacao 変動係数",
    "lower": "lwr lcl lci lcb inferior inferieure inferieur inf 下限",
    "upper": "upr ucl uci ucb superior superieure superieur sup 上限",
    "low": "lo bajo bas basse baixo",
    "high": "hi alto haut haute",
    "interval": "ci ic cl confidence bound limite borne 信頼区間",
    "log": "ln 対数",
    "per": "por par 当たり あたり",
    "value": "values valor valeur obs observed estimate estimated mean median mid average amount quantity 値",
    "unit": "units unidad unidades unite unites unidade 単位",
    "note": "notes comment comments remarks source sources flag nota notas fuente fonte observaciones "
    "observacoes commentaire commentaires remarques 備考 出典 注",
    "stock": "stocks stockid fishstock species especie especies espece especes poblacion estoque 系群 魚種",
    "group": "fleet fishery gear area region zone country sector quarter month sex flota arte zona pais "
    "flottille engin pays frota trimestre mes mois 漁業種類 漁法 海域",
    # Neither a catch nor an index, whatever else the header says.
    "derived": "price prices revenue cost usd eur euros dollars precio prix preco allowable advice advised "
    "acl abc ofl catch_limit catch_quota catch_target catch_reference reference_catch landing_sites msy "
    "recommended permitted agreed forecast projected maximum_catch max_catch captura_maxima permitida "
    "recomendada autorisee autorisees recommandee "
    "share percent proportion ratio cumulative predicted fitted residual residuals var variance multiplier "
    "uncertainty precision incertidumbre incertitude incerteza 価格 金額 漁獲割合 漁獲係数",
    # No index of the stock, though these may describe a part of the catch.
    "other": "temperature temp sst temperatura salinity rainfall nao enso soi pdo oni climate upwelling "
    "condition recruitment recruits recruit reclutamiento recrutement recrutamento mortality fbar "
    "exploitation depletion length talla longueur comprimento min max minimum maximum samples sample class "
    "cohort vuln caa cal id 水温 加入量 年級",
    # Something else when alone, but these may describe a catch or an index.
    "setting": "quota quotas cuota limit target reference depth",
    "rest": "other others derived setting",  # the words, and not the kinds above
    "": "of the in de del des du d da do la le en em and annual yearly anual annuel annuelle annuelles "
    "reported nominal official weight live whole round ices fao 年間",
}
_PLAIN = {"catch", "landings", "total", "value", "per", "year", "unit"}
_GENERIC = {"index", "value", "interval", "log", "low", "high", "std", *ERRORS}
_REWRITTEN = {
    r"\b(in|ex)cl(\.|uding|udes)? [^()]*|\bsource:[^()]*|(?<=\()landings ?(\+|and|&) ?discards": "",
    "[$€£¥]": " price ",
    r"(?<![^\W_])([qpx]_?0?2[.,_]?5|2[.,]5 ?%|[qp]0?5|l95)(?![^\W_])": " lower ",
    r"(?<![^\W_])([qpx]_?97[.,_]?5|97[.,]5 ?%|[qp]95|u95)(?![^\W_])": " upper ",
}
_BRACKETS = re.compile(r"[(\[](.*?)[)\]]")
_JAPANESE = r"[\u3040-\u30ff\u4e00-\u9fff]"


def folded(text: str) -> str:
    """Without case or accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


_MEANT = {
    folded(spelling).replace("_", " "): word
    for word, spellings in _SPELLINGS.items()
    for spelling in spellings.split()
}
# Japanese has no spaces between its words.
_KNOWN = re.compile(
    "|".join(
        spelling if re.match(_JAPANESE, spelling) else rf"(?<![a-z]){spelling}(?![a-z])"
        for spelling in sorted(_MEANT, key=len, reverse=True)
    )
)


class Meaning(NamedTuple):
    role: Role
    words: frozenset[str] = frozenset()  # all of them, in English
    unit: str | None = None

    @property
    def subject(self) -> frozenset[str]:
        """The words that an index shares with its errors, and a fleet's catch with its effort or TAC."""
        return self.words - _GENERIC - {"catch", "landings", "effort", "gears", "tac"}

    @property
    def is_part(self) -> bool:
        """Whether a catch's header says more than that it is the catch, as "Trawl catch" does."""
        return bool(self.words - _PLAIN)


def words_of(text: str) -> list[str]:
    """In English, where they are known. "TotalCatch2" has three."""
    text = folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text.replace("/", " per ")))
    text = " ".join(re.findall(r"[a-z]+|[^\W\d_a-z]+|\d+", text))
    return _KNOWN.sub(lambda found: f" {_MEANT[found[0]]} ", text).split()


@lru_cache(maxsize=4096)
def meaning_of(header: str) -> Meaning:
    text = unicodedata.normalize("NFKC", re.sub("[¹²³⁴⁵⁶⁷⁸⁹]$|\\^\\d$", "", header[:200]))
    for pattern, word in _REWRITTEN.items():
        text = re.sub(pattern, word, text, flags=re.IGNORECASE)
    asides = [aside.strip() for aside in _BRACKETS.findall(text)]
    outside = _BRACKETS.sub(" ", text).strip()
    stated = [aside for aside in asides if is_unit(aside) or size_of(aside.partition(" ")[0])]
    unit = next(iter(stated), None)
    if is_rate(outside):
        return Meaning("abundance", unit=outside)
    if unit is None:
        outside, unit = _without_unit(outside)
    main = set(words_of(outside))
    aside = {word for each in asides if each not in stated for word in words_of(each)}
    role = _role(main, aside, text)
    if role == "unknown" and aside and (own := _role(aside, set(), "")) in ("catch", "index", "effort"):
        role = own
    if unit and role in ("catch", "total", "unknown") and (is_rate(unit) or unit == "%"):
        role = "other" if unit == "%" else "index" if role == "catch" else "abundance"
    level = {"95", "90", "80", "setting"} if role in ("lower", "upper") else set()  # as in "upper 95% limit"
    return Meaning(role, frozenset((main | aside) - level), unit)


def _without_unit(text: str) -> tuple[str, str | None]:
    """Take the unit off the end of a header such as catch_kg or "Catch in 1000 t"."""
    for gap in re.finditer(r"[\s_.,]+", text):
        unit = text[gap.end() :].replace("_", " ")
        if (
            (size := size_of(unit))
            and size[0] != "multiple"
            and unit.casefold() not in ("n", "no", "in", "g")
        ):
            return text[: gap.start()], re.sub(r"(?i)^(in|en|em) ", "", unit)
    return text, None


def _role(words: set[str], aside: set[str], text: str) -> Role:
    if error := _error(words | aside, aside):
        return error
    if (
        words & {"derived", "note"}
        or ("unit" in words and "per" not in words)
        or _is_logged(words | aside, text)
    ):
        return "other"
    for role in ("tac", "mean_length"):
        if role in words:
            return "other" if words & {"per", "other"} else role
    is_index = bool(words & {"cpue", "index", "survey"})
    if "cpue" not in words and words & {"catch", "landings"}:
        return _role_beside_catch(words | aside, text)
    if is_index:
        rest = words - {"cpue", "index", "survey", "n", "number"}
        if words & {"other", "interval"} or rest in ({"year"}, {"time"}) or ("n" in words and not rest):
            return "other"
        return "effort" if rest == {"effort"} and "survey" in words else "index"
    if words & {"effort", "gears"} and "per" not in words:
        return "effort"
    if "extra" in words:
        return _role_beside_catch(words | aside, text)
    if words & {"other", "interval", "rate"} or words in ({"f"}, {"m"}, {"n"}):
        return "other"
    if words & {"year", "season", "time"}:
        return "year"
    if "biomass" in words or words >= {"per", "effort"}:
        return "abundance"
    return "other" if "setting" in words else "total" if "total" in words else "unknown"


def _is_logged(words: set[str], text: str) -> bool:
    """As "log CPUE" is, and "CPUE (delta-log GLM)" is not."""
    is_bare = words <= {"log", "10", "cpue", "index", "survey", "catch", "value"}
    return "log" in words and (is_bare or (words_of(text)[:1] == ["log"] and "normal" not in words))


def _role_beside_catch(words: set[str], text: str) -> Role:
    if words == {"catch", "year"}:
        return "year"
    if words & {"rate", "derived"} or "%" in text:
        return "other"
    # "Catch/trip" and "Catch (per trip)" are rates. "Trawl/seine catch" and "Catch per fleet" are not.
    rate = r"(catch|landings)( (t|kg|n|number))? per (?!year|season|group|catch|landings|extra|total)"
    return "index" if re.search(rate, " ".join(words_of(text))) else "catch"


def _error(words: set[str], aside: set[str]) -> Role | None:
    if "cv" in words:
        return "cv"
    if "se" in words or words == {"std"} or aside == {"std"}:
        return "log_sd" if "log" in words else "se"
    if words & {"lower", "low"}:
        return "lower"
    return "upper" if words & {"upper", "high"} else None
