"""A table's columns by year, whatever its layout was."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

from mselib.errors import MseError
from mselib.readers.numerals import is_like_a_number, shown
from mselib.readers.tables import Table
from mselib.readers.vocabulary import Meaning


@dataclass(eq=False)
class Column:
    """One series. Nothing in it is refused until its values are asked for."""

    header: str
    table: Table
    place: int
    years: list[int]  # of the table's rows
    meaning: Meaning
    aliases: tuple[str, ...] = ()  # the parts of a header of several rows, or of a long form's labels
    file: int = 0
    label: str = ""  # the header, with what tells it from another of the same text
    is_spanned: bool = False  # its upper header is a neighbour's, which may not have been meant for it
    is_single: bool = False  # a number among rows of series, as M is in openMSE's sheet
    is_jabba: bool = False  # in a file of errors that repeats the headers of the indices' file

    @cached_property
    def values(self) -> dict[int, float]:
        """In order of year, with NaN for a blank."""
        rows: dict[int, int] = {}
        for row, year in enumerate(self.years):
            if rows.setdefault(year, row) != row:
                earlier = self.table.row_numbers[rows[year]]
                raise self.table.error(row, f"the year {year} is repeated from row {earlier}.")
        headers = [self.header or self.label] * len(self.table.headers)
        numbers = replace(self.table, headers=headers, whole=self.table.whole or self.table).numbers(
            self.place
        )
        return dict(sorted(zip(self.years, numbers, strict=True)))

    @cached_property
    def known(self) -> dict[int, float]:
        """The values that are there, or none if any cannot be read."""
        try:
            return {year: value for year, value in self.values.items() if not math.isnan(value)}
        except MseError:
            return {}

    @cached_property
    def has_numbers(self) -> bool:
        return any(
            is_like_a_number(row[self.place]) or "formula" in shown(row[self.place])
            for row in self.table.rows
        )

    def text(self, year: int) -> str:
        return shown(self.table.rows[self.years.index(year)][self.place])

    def error(self, year: int, cause: str) -> MseError:
        return self.table.error(self.years.index(year), cause)


@dataclass
class Layout:
    """Every column of the files but their years."""

    source: str = ""
    place: str = ""  # of the headers, for an error about them
    columns: list[Column] = field(default_factory=list)
    year_headers: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    sheets: list[str] = field(default_factory=list)  # all that have years, if some were not read
    choice: dict[str, str] = field(
        default_factory=dict
    )  # a `select` that would leave one group of a long form
