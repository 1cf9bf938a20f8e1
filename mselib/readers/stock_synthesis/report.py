"""Read Report.sso."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from mselib.errors import MseError
from mselib.loop.arrays import Array
from mselib.readers.stock_synthesis import biology
from mselib.readers.stock_synthesis.by_year import Axes, blank
from mselib.readers.stock_synthesis.data import BYCATCH, CATCH, Fleet, Report
from mselib.readers.stock_synthesis.definitions import (
    Definitions,
    derived_of,
    parameters_of,
    whole_sections,
)
from mselib.readers.stock_synthesis.sections import RERUN, Sections, Table, number


def read_report(path: Path) -> Report:
    """Read a Report.sso of version 3.24 or 3.30, gzipped or not."""
    sections, version = whole_sections(path)
    definitions, parameters = Definitions(sections), parameters_of(sections)
    durations, fleets = definitions.durations(), definitions.fleets(parameters)

    at_age = sections.needed(sections.data("NUMBERS_AT_AGE", "morph", "beg/mid", "era"), "NUMBERS_AT_AGE")
    at_age = at_age.where(at_age.words("beg/mid") == "B")
    axes = _axes(at_age, len(durations), fleets)
    numbers = _numbers(at_age, axes)
    series = sections.needed(sections.data("TIME_SERIES", "area", "era", "spawnbio"), "TIME_SERIES")
    spawning_biomass, spawning_season = _spawning(series, axes)
    factors = sections.needed(sections.table("AGE_SELEX", "factor", "morph", "label"), "AGE_SELEX")
    kinds = np.char.lower(factors.words("factor"))

    def factor(kind: str, *names: str) -> Array:
        rows = factors.where(kinds == kind)
        return axes.spread(rows, ["yr", *names], axes.at_age(rows))

    def by_sex(kind: str) -> Array:
        return np.nan_to_num(axes.carried(factor(kind, "fleet", "sex")), nan=1)

    fecundity = factor("fecund", "morph")
    is_blank = (np.nan_to_num(fecundity) == 0).all(axis=(1, 2)) & ~np.isnan(fecundity).all(axis=(1, 2))
    is_sound = (spawning_biomass > 0) & ~np.isnan(numbers).any(axis=(1, 2, 3, 4)) & ~is_blank
    is_sound &= np.nansum(numbers, axis=(1, 2, 3, 4)) > 0
    fecundity = np.nan_to_num(axes.carried(fecundity, zeros_are_gaps=True)) * (axes.sex == 0)[:, None]
    if not fecundity.any(axis=(1, 2)).all():
        raise MseError(f"{path.name}: AGE_SELEX has no Fecund rows for the first year. {RERUN}")

    stock_weight = biology.stock_weight_of(sections, axes, numbers)
    is_empirical = definitions.value("empirical_wt_at_age", 0) > 0 or "wtatage" in sections.text(
        "MEAN_BODY_WT(Begin)", 2
    )
    subseasons = int(np.clip(definitions.value("n_sub_seasons", 2), 2, 24))
    heading, curve = sections.text("TIME_SERIES", 1), sections.text("SPAWN_RECRUIT", 60)
    return Report(
        file=path.name,
        version=version,
        years=axes.years,
        forecast_years=int(np.append(is_sound[len(axes.years) : -1], False).argmin()),
        durations=durations,
        spawning_season=spawning_season,
        spawning_time=definitions.spawning_time(durations, spawning_season),
        is_pope="Pope" in heading,
        has_empirical_weights=is_empirical,
        fleets=fleets,
        sex=axes.sex,
        parameters=parameters,
        derived=derived_of(sections, 1),
        derived_sds=derived_of(sections, 2),
        f_basis=_found(r"(?i)F_(?:std_)?report_basis:(.*)", sections.text("DERIVED_QUANTITIES", 10)),
        summary_age=int(_found(r"BioSmry_age:_(\d{1,3})", heading) or 0),
        msy_basis=_found(r"MSY_basis:_?(.*)", sections.text("Kobe_Plot", 6)),
        numbers=numbers,
        virgin_numbers=_equilibrium(at_age, axes, "VIRG"),
        initial_numbers=_equilibrium(at_age, axes, "INIT"),
        benchmark_settlement=biology.settlement_of(sections, axes),
        mortality=biology.mortality_of(sections, axes),
        movement=biology.movement_of(sections, axes),
        fecundity=fecundity,
        is_fecundity_weight=_is_weight(
            fecundity, stock_weight, parameters, is_empirical or definitions.value("maturity", 1) == 4
        ),
        stock_weight=stock_weight,
        selectivity=axes.carried(factor("asel2", "seas", "fleet", "morph")),
        body_weight=axes.carried(factor("bodywt", "seas", "fleet", "morph"), zeros_are_gaps=True),
        age_selectivity=by_sex("asel"),
        age_retention=by_sex("aret"),
        age_discard_mortality=by_sex("amort"),
        lengths=None if is_empirical else biology.lengths_of(sections, axes, subseasons),
        spawning_biomass=spawning_biomass,
        virgin_biomass=float(np.nansum(series.where(series.words("era") == "VIRG").numbers("spawnbio"))),
        virgin_recruits=_virgin_recruits(sections),
        catches=_catches(series, axes, fleets),
        curve=int(
            _found(r"Function: (\d{1,3})", curve) or _found(r"(?m)^(\d{1,3}) # SR_Function", curve) or 0
        ),
        curve_uses_virgin_biology=_found(r"(?m)^(\d) +# timevary_bio_4SRR", curve) == "1",
        recruitment=_recruitment(sections, axes),
        indices=_indices(sections, axes),
        yield_profile=_yield_profile(sections),
        ageing=biology.ageing_of(sections, axes),
    )


def _found(pattern: str, text: str) -> str:
    return found[1].strip()[:200] if (found := re.search(pattern, text)) else ""


def _axes(table: Table, seasons: int, fleets: list[Fleet]) -> Axes:
    years, era = table.whole("yr", -10_000), table.words("era")
    ages = len(table.header) - table.place("0")
    if (era == "TIME").sum() < 2 or np.ptp(years[era == "TIME"]) < 1 or ages < 2:
        raise MseError(f"{table.file}: NUMBERS_AT_AGE needs at least two years and two ages.")
    history = range(years[era == "TIME"].min(), years[era == "TIME"].max() + 1)
    morphs, first = np.unique(table.whole("morph"), return_index=True)
    settlement = "settlement" if "settlement" in table else "birthseas"
    birth = "birthseas" if "birthseas" in table else "settlement"
    axes = Axes(
        history,
        years.max() - history[-1],
        seasons,
        max(table.whole("area", 1, 100).max(), *(fleet.area + 1 for fleet in fleets)),
        len(fleets),
        ages,
        table.whole("bio_pattern")[first] - 1,
        table.whole("sex", 1, 2)[first] - 1,
        table.whole(settlement)[first] - 1,
        table.whole(birth)[first] - 1,
        morphs,
    )
    return replace(axes, forecast_years=min(axes.forecast_years, 200))


def _numbers(table: Table, axes: Axes) -> Array:
    numbers = axes.spread(table, ["yr", "seas", "area", "morph"], axes.at_age(table))
    numbers[:, :, np.isnan(numbers).all(axis=(0, 1, 4))] = 0  # a morph that never lives in an area
    if len(gaps := np.argwhere(~(numbers[: len(axes.years)] >= 0))):
        raise MseError(f"{table.file}: NUMBERS_AT_AGE is missing or below 0 in {axes.years[gaps[0][0]]}.")
    return np.where(numbers >= 0, numbers, np.nan)


def _equilibrium(table: Table, axes: Axes, era: str) -> Array:
    rows = table.where(table.words("era") == era)
    if not rows:
        raise MseError(f"{table.file}: NUMBERS_AT_AGE has no {era} rows. {RERUN}")
    return np.nan_to_num(axes.spread(rows, ["seas", "area", "morph"], rows.sound(axes.at_age(rows))))


def _spawning(series: Table, axes: Axes) -> tuple[Array, int]:
    """Spawning biomass by row, and its season."""
    biomass = np.nansum(axes.spread(series, ["yr", "seas", "area"], series.numbers("spawnbio")), axis=2)
    season = int(biomass[: len(axes.years)].sum(axis=0).argmax())
    if len(gaps := np.flatnonzero(biomass[: len(axes.years), season] <= 0)):
        raise MseError(f"{series.file}: TIME_SERIES has no spawning biomass in {axes.years[gaps[0]]}.")
    return biomass[:, season], season


def _catches(series: Table, axes: Axes, fleets: list[Fleet]) -> dict[str, Array]:
    catches = {}
    for name in ("retain(b)", "retain(n)", "dead(b)", "dead(n)", "sel(b)", "f"):
        catches[name] = blank(series.file, axes.rows, axes.seasons, axes.fleets)
        catches[name][:] = 0
        for place, fleet in enumerate(fleets):
            if fleet.kind in (CATCH, BYCATCH):
                column = (
                    f"hrate:_{place + 1}"
                    if name == "f" and f"f:_{place + 1}" not in series
                    else f"{name}:_{place + 1}"
                )
                values = axes.spread(series, ["yr", "seas", "area"], series.numbers(column))[:, :, fleet.area]
                if len(gaps := np.argwhere(~(values[: len(axes.years)] > -1e-6))):
                    year = axes.years[gaps[0][0]]
                    raise MseError(
                        f"{series.file}: in TIME_SERIES, {column} is missing or below 0 in {year}."
                    )
                catches[name][:, :, place] = np.maximum(np.nan_to_num(values), 0)
    return catches


def _is_weight(fecundity: Array, weight: Array | None, parameters: dict[str, float], is_given: bool) -> bool:
    """Whether spawning output is mature weight. Where fecundity was an input, only its size can tell."""
    if is_given:
        heaviest = 0 if weight is None else weight[0].max()
        return bool(0.25 * heaviest < fecundity[0].max() < 1.5 * heaviest)
    eggs = [
        (label.lower(), value) for label, value in parameters.items() if label.lower().startswith("eggs")
    ][:2]
    if len(eggs) < 2:
        return False
    (_, first), (label, second) = eggs
    if "/kg" in label:
        return (first, second) == (1, 0)
    return "wt" in label and (first, second) == ((1, 1) if "exp" in label else (0, 1))


def _virgin_recruits(sections: Sections) -> float:
    rows = (words for _, words in sections.words("SPAWN_RECRUIT") if words[:1] == ["Virg"] and len(words) > 2)
    if not 0 < (recruits := next((number(words[2]) for words in rows), 0)) < 1e100:
        raise MseError(f"{sections.file}: SPAWN_RECRUIT has no usable Virg row.")
    return recruits


def _recruitment(sections: Sections, axes: Axes) -> pd.DataFrame:
    table = sections.needed(sections.data("SPAWN_RECRUIT", "exp_recr", "pred_recr"), "SPAWN_RECRUIT")
    columns = {name: table.numbers(name) for name in ("spawnbio", "exp_recr", "with_regime", "pred_recr")}
    is_main = [any(word.lower() == "main" for word in row) for row in table.rows]
    frame = pd.DataFrame(columns | {"is_main": is_main}, table.whole("yr", -10_000))
    frame = frame[~frame.index.duplicated()]
    is_usable = (frame.reindex(axes.years)[list(columns)] > 0).all(axis=1)
    if not is_usable.all():
        raise MseError(f"{table.file}: SPAWN_RECRUIT has no usable row for {is_usable.idxmin()}.")
    return frame


def _indices(sections: Sections, axes: Axes) -> pd.DataFrame:
    """Fleets, seasons and subseasons are counted from 0. 3.24 has no month and no subseason."""
    names = ["vuln_bio", "obs", "exp", "calc_q", "se", "month", "subseas"]
    table = sections.data("INDEX_2", "fleet", "obs", "exp")
    if not table:
        return pd.DataFrame(columns=["fleet", "year", "season", *names, "is_used", "is_pooled"])
    frame = pd.DataFrame({name: table.numbers(name) if name in table else np.nan for name in names})
    frame = frame.assign(
        fleet=axes.places(table, "fleet")[0],
        year=table.whole("yr", -10_000),
        season=axes.places(table, "seas")[0],
        subseas=frame["subseas"] - 1,
        is_used=[number(row[-1]) > 0 for row in table.rows],
        is_pooled=[
            any(word.lower().endswith("supr_per") or "suprper" in word.lower() for word in row)
            for row in table.rows
        ],
    )
    return frame[frame["year"].isin(axes.years)]


def _yield_profile(sections: Sections) -> pd.DataFrame:
    table = sections.data("SPR/YPR_Profile", "fmult", "ssb", "recruits")
    if not table:
        return pd.DataFrame()
    table = table.where([len(row) >= len(table.header) for row in table.rows])
    columns: dict[str | int, Array] = {
        name: table.numbers(name)
        for name in ("sprloop", "bycatch", "fmult", "ssb", "recruits")
        if name in table
    }
    for name in table.header:
        if found := re.fullmatch(r".*\((\d{1,4})\)dead|catch:_(\d{1,4})", name):
            columns[int(found[1] or found[2]) - 1] = table.numbers(name)
    return pd.DataFrame(columns)
