"""Numbers and years as people write them."""

import math
import re
import unicodedata

from mselib.readers.cells import Cell

MISSING = {"", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "nd", "-", "--", "–", "—", ".", "?"}
MISSING |= {"n.d.", "n/d", "s/d", "s.d.", "..", "...", "…", "－", "<na>"}

_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
# A spreadsheet may format 1987 as 1,987 or 1987.00, and R heads a column X1987.
_YEAR = re.compile(
    r"(?:'|[XY](?=\d{4}))?(\d[,.\s'’]?\d{3}|\d{1,3}(?![.,]\d{3}))(?:[.,]0+|[/–-](\d\d|\d{4}))?(?:年度?|年漁期)?",
    re.IGNORECASE,
)


def shown(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in MISSING


def readings(cell: Cell) -> dict[str, float]:
    """The cell's value under each decimal mark that makes it a number."""
    if not isinstance(cell, str):
        return dict.fromkeys(_NUMBER, cell)
    if cell.isdecimal() and len(cell) < 300:
        return dict.fromkeys(_NUMBER, float(cell))
    if not cell.isascii() and any(unicodedata.category(character) == "No" for character in cell):
        return {}  # normalising would make a digit of a footnote's ¹
    text = _unwrapped(unicodedata.normalize("NFKC", cell).replace("−", "-").lstrip("'"))
    values = {
        mark: float(re.sub(rf"[^\deE+{mark}-]", "", text).replace(",", "."))
        for mark, pattern in _NUMBER.items()
        if pattern.fullmatch(text)
    }
    return {mark: value for mark, value in values.items() if math.isfinite(value)}


def _unwrapped(text: str) -> str:
    return text[2:-1] if text.startswith('="') else text  # how spreadsheets are told to keep text


def is_like_a_number(cell: Cell) -> bool:
    """A number, or one with a mark on it, such as 2120*, ~2120, 1988/89 or "2120 (provisional)"."""
    if not isinstance(cell, str):
        return True
    text = re.sub(r"\([^\W\d].*?\)", "", cell[:200])
    numbers, words = re.findall(r"\d+(?:[.,/]\d+)*", text), re.findall(r"[^\W\d]{2,}", text)
    return bool(re.match(r"(?i)(\W{0,3}|(ca?|approx|est|fy)\W{0,2})\d", text)) and len(numbers) >= len(words)


def year_in(cell: Cell) -> int | None:
    """A whole year. A season such as 1987/88 goes by its first."""
    if not (found := _YEAR.fullmatch(_unwrapped(shown(cell)))):
        return None
    year = int(re.sub(r"\D", "", found[1]))
    return None if found[2] and int(found[2]) % 100 != (year + 1) % 100 else year


def is_calendar_year(cell: Cell) -> bool:
    return 1800 <= (year_in(cell) or 0) <= 2200
