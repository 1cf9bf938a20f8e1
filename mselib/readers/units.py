"""The units in headers, and how to turn one into another."""

import re
import unicodedata

_MASSES = {  # in tonnes. A "ton" is a metric one, as it is in fisheries' statistics.
    r"t|mt|tm|tn|tonnes?|tons?|metric ?ton(ne)?s?|toneladas?|トン": 1.0,
    r"kgs?|kilos?|[kq]u?ilogram(me|o|a)?s?|キロ(グラム)?": 1e-3,
    r"g|grams?": 1e-6,
    r"kt|kilotonnes?": 1e3,
    r"lbs?|pounds?": 0.45359237e-3,
}
_COUNTS = {r"n|nos?|numbers?|fish|individuals|ind|n[uú]meros?|nombre|尾数?": 1.0}
_LENGTHS = {"mm": 0.1, "cm": 1.0, "in|inch(es)?": 2.54}
_MULTIPLES = {
    r"1[ ,.]?000[ ,.]?000|10\^?6|millions?|millones|milh[oõ]es|百万": 1e6,
    r"1[ ,.]?000s?|['’]?000s?|10\^?3|thousands?|miles|milliers|mil(hares)?|千": 1e3,
    "万": 1e4,
    "100": 1e2,
}
_YEARLY = r"\s*(/|per |par |por )\s*(y|yr|year|a|an|a[nñ]o|年)$"


def _plain(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit).casefold().strip(" .()[]")
    return re.sub(r"^(in|en|em) |^[x×] ?|" + _YEARLY, "", text)


def size_of(unit: str) -> tuple[str, float] | None:
    """What a known unit measures, and how large it is: "1000 kg" gives ("mass", 1.0)."""
    text, multiple = _plain(unit), 1.0
    for pattern, size in _MULTIPLES.items():
        if found := re.match(rf"({pattern})(?!\d)\s*(of |de )?", text):
            text, multiple = text[found.end() :], size
            break
    for kind, sizes in (("mass", _MASSES), ("count", _COUNTS), ("length", _LENGTHS)):
        for pattern, size in sizes.items():
            if re.fullmatch(pattern, text):
                return kind, size * multiple
    return ("multiple", multiple) if multiple > 1 and not text else None


def is_rate(unit: str) -> bool:
    """Whether it is an amount of fish for each unit of effort or area, as kg/h is."""
    amount, *per = re.split(r"/| per | par | por ", _plain(unit), maxsplit=1)
    return bool(per) and size_of(amount) is not None


def is_unit(text: str) -> bool:
    return size_of(text) is not None or is_rate(text) or _plain(text) == "%"


def factor(unit: str, wanted: str) -> float | None:
    """What turns amounts in one unit into another, if that is known."""
    if _plain(unit).replace(" ", "") == _plain(wanted).replace(" ", ""):
        return 1.0
    if is_rate(unit) and is_rate(wanted):
        (top, _, per), (wanted_top, _, wanted_per) = (_plain(each).partition("/") for each in (unit, wanted))
        hours = {re.sub(r"^(h|hr|hours?)$", "h", each.strip()) for each in (per, wanted_per)}
        return factor(top, wanted_top) if per and len(hours) == 1 else None
    have, want = size_of(unit), size_of(wanted)
    return have[1] / want[1] if have and want and have[0] == want[0] else None
