"""Join a header of several rows into one for each column."""

from itertools import pairwise, zip_longest

from mselib.readers.cells import Cell
from mselib.readers.tables import (
    headers_in,
)
from mselib.readers.units import is_unit
from mselib.readers.vocabulary import ERRORS, meaning_of, words_of


def levels_of(rows: list[list[Cell]], year: int) -> list[tuple[str, ...]]:
    """Each column's headers, from the top. A merged cell's text is in its first column alone."""
    columns = [list(texts) for texts in zip_longest(*map(headers_in, rows), fillvalue="")]
    columns += [[""] * len(rows) for _ in range(year + 1 - len(columns))]
    for place, (left, texts) in enumerate(pairwise(columns)):
        for level in range(len(rows) - 1):
            if texts[level] or year in (place, place + 1):
                break
            if _belongs(" ".join(texts[level + 1 :]).strip(), under=left[level]):
                texts[level] = left[level]
    levels = [tuple(dict.fromkeys(filter(None, texts))) for texts in columns]
    tops = [each[:1] for each in levels]
    # Under a header of its own, what is not a unit is a remark, and in brackets it leaves the name as it is.
    return [
        tuple(
            f"({text.strip('()[]')})"
            if level and ((is_unit(text) and text.lower() != "n") or tops.count(each[:1]) == 1)
            else text
            for level, text in enumerate(each)
        )
        for each in levels
    ]


def _belongs(text: str, under: str) -> bool:
    own, upper = meaning_of(text).role, meaning_of(under).role
    is_open = own in ("unknown", "total", upper, *ERRORS) or "gears" in words_of(text) or is_unit(text)
    return bool(text) and (is_open or upper in ("unknown", "total"))


def joined(levels: tuple[str, ...]) -> str:
    return "".join(f" {text}" if text.startswith("(") else f": {text}" for text in levels).lstrip(": ")
