"""Tell the rows that are data from the totals and notes around them."""

import re
from collections.abc import Collection

from mselib.readers.cells import Cell
from mselib.readers.numerals import is_calendar_year, is_like_a_number, is_missing, readings, shown
from mselib.readers.units import is_unit
from mselib.readers.vocabulary import words_of

_AVERAGES = r"(?i)(grand |sub-?)total|mean|average|avg|median|media|média|promedio|moyenne|平均|min|max|std"

_DATE = r"\d{4}([-/.])\d\d?\1\d\d?$"


def is_data(cells: list[Cell], columns: Collection[int], is_next: bool) -> bool:
    """A row that may be data counts as data, so that what is wrong with it is refused and not skipped."""
    wanted = [cells[column] for column in columns]
    if all(shown(cell).isdecimal() for cell in wanted) and len(cells) > 2 and cells[-1] != "" != cells[-2]:
        return True  # the usual row, which needs no more thought
    first, *others = [cell for cell in cells if not is_missing(cell)] or [""]
    numbers = [cell for cell in others if is_amount(cell)]
    if is_amount(first):
        if readings(first) or numbers:
            return True
        is_year_alone = re.match(r"\W?\d{4}\W*(\d|$)", shown(first)) and not re.search(_DATE, shown(first))
        is_alone = sum(cell != "" for cell in cells) == 1
        return bool(is_next and is_year_alone) if is_alone else not others or bool(is_year_alone)
    has_anchors = all(map(readings, wanted))
    if _is_note(shown(first)):  # a source may give its year and its page
        return sum(has_anchors or not is_calendar_year(cell) for cell in numbers) > 1
    if not has_anchors and (is_total(first) or any(map(is_total, wanted))):
        return False
    is_dated_remark = all(map(is_calendar_year, numbers)) and " " in shown(first)
    return has_anchors or (bool(numbers) and (is_next or not is_dated_remark))


def is_amount(cell: Cell) -> bool:
    return is_like_a_number(cell) and (bool(readings(cell)) or not is_unit(shown(cell)))


def _is_note(text: str) -> bool:
    return text.startswith(("#", "*", "†")) or ": " in text or words_of(text[:40])[:1] == ["note"]


def is_total(cell: Cell) -> bool:
    """Whether it labels a row of sums or averages: "Total", or "Mean 1990-99", but not "Total 2018"."""
    if not isinstance(cell, str) or readings(cell):
        return False
    label = re.sub(r"\(.*?\)|\d{4} ?(-|–|to) ?\d{2,4}", "", cell[:60]).strip(": .")
    return bool(re.fullmatch(_AVERAGES, label)) or words_of(label) in (["total"], ["total", "general"])
