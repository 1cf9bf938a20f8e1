"""Read an ICES stock: Lowestoft files, with the fitted numbers and F at age as CSV tables."""

import re
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from mselib.errors import MseError
from mselib.readers.cells import MAX_BYTES, Cell, sheets_of
from mselib.readers.numerals import readings
from mselib.readers.plain_text import lines_of, text_of

MOST_YEARS, MOST_AGES = 500, 200

# For each quantity, the names of its file. A fit's own CSV table comes before the inputs that it was given.
_TABLES = {
    "numbers": ("natage", "stock.n"),
    "fishing": ("fatage", "harvest"),
    "stock_weight": ("wstock", "sw", "west"),
    "catch_weight": ("wcatch", "cw", "weca"),
    "landed_weight": ("wlandings", "lw", "wela"),
    "maturity": ("maturity", "mo", "matprop"),
    "mortality": ("natmort", "nm", "natmor"),
    "f_before_spawning": ("pf", "fprop"),
    "m_before_spawning": ("pm", "mprop"),
    "catch_numbers": ("catage", "cn", "canum"),
    "landed": ("lf", "lanum"),
    "total_catch": ("caton",),
    "summary": ("summary",),
    "surveys": ("survey", "fleet"),
}
_SUFFIXES = (".csv", ".dat", ".txt")
_MOST_TITLES = 20  # rows above a header
_MISSING = ("", "na", "nan")


class Survey(NamedTuple):
    name: str
    start: float  # as shares of the year
    end: float
    values: pd.DataFrame  # by year and age, per unit of effort. An index of spawning biomass has the age -1.


@dataclass(frozen=True, eq=False)
class IcesStock:
    tables: dict[str, pd.DataFrame]  # by year and age, with NaN for what is missing
    files: dict[str, str]  # the file that each came from
    has_plus_group: bool
    summary: pd.DataFrame  # by year, with its columns in lower case
    surveys: list[Survey]


def files_in(folder: Path) -> dict[str, Path]:
    """The file for each quantity that the folder has. A name may end in _raw."""
    files = {file.name.lower(): file for file in sorted(folder.iterdir()) if file.is_file()}
    found = {}
    for quantity, stems in _TABLES.items():
        names = (stem + ending + suffix for ending in ("", "_raw") for suffix in _SUFFIXES for stem in stems)
        is_table = quantity == "summary"
        usable = (
            name for name in names if name in files and not (quantity == "surveys" and name.endswith(".csv"))
        )
        if name := next((name for name in usable if name.endswith(".csv") or not is_table), None):
            found[quantity] = files[name]
    return found


def read_ices(folder: Path) -> IcesStock:
    files = files_in(folder)
    names = {quantity: file.name for quantity, file in files.items()}
    summary = _read_csv(files.pop("summary"), is_numeric=False) if "summary" in files else pd.DataFrame()
    surveys = read_surveys(files.pop("surveys")) if "surveys" in files else []
    tables, has_plus_group = {}, False
    for quantity, file in files.items():
        if file.suffix.lower() != ".csv":
            tables[quantity] = read_lowestoft(file)
            has_plus_group |= quantity == "numbers"
        elif quantity == "total_catch":
            tables[quantity] = _read_csv(file)
        else:
            table = _read_csv(file)
            has_plus_group |= quantity == "numbers" and any(name.endswith("+") for name in table.columns)
            tables[quantity] = table.set_axis(_ages(file, list(table.columns)), axis=1)
    return IcesStock(tables, names, has_plus_group, summary, surveys)


def read_lowestoft(path: Path) -> pd.DataFrame:
    """By year and age: a title, two codes, the years, the ages, a layout, and then the values."""
    lines = _Lines(path)
    lines.take(1, "the file's codes")
    years, ages = lines.span("years", MOST_YEARS), lines.span("ages", MOST_AGES)
    layout = lines.take(1, "the layout code")[0]
    shapes = {1: (len(years), len(ages)), 2: (1, len(ages)), 3: (1, 1), 5: (len(years), 1)}
    if layout not in shapes:
        raise lines.error(f"the layout code is {layout:g}, and not 1, 2, 3 or 5")
    rows, columns = shapes[int(layout)]
    values = [lines.take(columns, f"the values of {year}") for year in years[:rows]]
    return pd.DataFrame(np.broadcast_to(values, (len(years), len(ages))).copy(), years, ages)


def read_surveys(path: Path) -> list[Survey]:
    lines, surveys = _Lines(path), []
    count = lines.take(1, "100 plus the number of surveys")[0] - 100
    if count not in range(101):
        raise lines.error("this must be 100 plus the number of surveys")
    for _ in range(int(count)):
        name = lines.text("a survey's name")[:100]
        years = lines.span(f"years of {name}", MOST_YEARS)
        start, end = lines.take(4, f"two flags, and when {name} starts and ends")[2:]
        if not 0 <= start <= end <= 1:
            raise lines.error(f"{name} must start and end at shares of the year, from 0 to 1")
        ages = lines.span(f"ages of {name}", MOST_AGES, least=-1)
        ages = ages if ages.start >= 0 else range(-1, 0)
        rows = np.array(
            [lines.take(1 + len(ages), f"the effort and values of {name} in {year}") for year in years]
        )
        values = np.where(rows[:, 1:] >= 0, rows[:, 1:], np.nan) / np.where(
            rows[:, :1] > 1e-100, rows[:, :1], np.nan
        )
        surveys.append(Survey(name, start, end, pd.DataFrame(values, years, ages)))
    return surveys


class _Lines:
    """The lines after a file's title, less their comments. A comment is never evaluated."""

    def __init__(self, path: Path) -> None:
        self._path, self._place = path, 1
        lines = enumerate(lines_of(text_of(path, MAX_BYTES))[1:], start=2)
        self._lines = (
            (place, text) for place, line in lines if (text := line.partition("#")[0].strip(" \t,"))
        )

    def error(self, cause: str) -> MseError:
        return MseError(f"{self._path.name}, line {self._place}: {cause}.")

    def text(self, what: str) -> str:
        self._place, text = next(self._lines, (self._place, ""))
        if not text:
            raise self.error(f"the file is cut short, before {what}")
        return text

    def take(self, count: int, what: str) -> list[float]:
        """The first `count` numbers of the next line."""
        words = self.text(what).replace(",", " ").split()[:count]
        if len(words) < count:
            raise self.error(f"there are {len(words)} numbers for {what}, and there must be {count}")
        values = [_number(word) for word in words]
        if None in values:
            raise self.error(f'"{words[values.index(None)][:40]}", in {what}, is not a number')
        return values  # type: ignore[return-value]

    def span(self, what: str, most: int, least: int = 0) -> range:
        first, last = self.take(2, f"the first and last {what}")
        if not (
            first.is_integer() and last.is_integer() and least <= first <= last < min(first + most, 10_000)
        ):
            raise self.error(
                f"the {what} run from {first:g} to {last:g}. They must be in order, and at most {most}"
            )
        return range(int(first), int(last) + 1)


def _number(word: str | float) -> float | None:
    """NaN for one that is missing, and None for a word that is no number."""
    if str(word).strip().lower() in _MISSING:
        return np.nan
    try:
        return value if abs(value := float(word)) < 1e100 else None
    except ValueError:
        return None


def _read_csv(path: Path, is_numeric: bool = True) -> pd.DataFrame:
    """By year, with the other columns as they are headed. With semicolons, a comma is the decimal mark."""
    for sheet in sheets_of(path):
        rows = ((line, cells) for line, cells in sheet.rows if any(str(cell).strip() for cell in cells))
        firsts = ([str(cell).strip().lower() for cell in cells] for _, cells in islice(rows, _MOST_TITLES))
        if header := next(
            (row for row in firsts if len(row) > 1 and ("year" in row or (not row[0] and row[1]))), []
        ):
            break
    else:
        raise MseError(f"{path.name} needs a header that has Year, and then a heading for each column.")
    at = header.index("year") if "year" in header else 0
    values: dict[int, list[float | None]] = {}
    columns = [
        place for place, name in enumerate(header) if name and place != at and header.index(name) == place
    ]
    for line, cells in _with_plain_numbers(list(islice(rows, MOST_YEARS + 1)), sheet.delimiter):
        if len(cells) <= max(columns, default=at) and is_numeric:
            raise MseError(
                f"{path.name}, row {line} is cut short: it has {len(cells)} of {len(header)} cells."
            )
        if is_numeric and any(cell != "" for cell in cells[len(header) :]):
            raise MseError(
                f"{path.name}, row {line} has more values than its header has columns. "
                "Write numbers with no thousands separator."
            )
        numbers = [_number(cell) for cell in cells] + [np.nan] * len(header)
        year = numbers[at]
        if year not in range(10_000) or year in values or len(values) == MOST_YEARS:
            raise MseError(
                f"{path.name}, row {line}: each row needs a year of its own, for at most {MOST_YEARS} years."
            )
        if is_numeric and (wrong := [place for place in columns if numbers[place] is None]):
            raise MseError(f'{path.name}, row {line}: "{str(cells[wrong[0]])[:40]}" is not a number.')
        values[int(year)] = [numbers[place] for place in columns]  # type: ignore[arg-type]
    if not values or not columns:
        raise MseError(f"{path.name} has no values.")
    return pd.DataFrame(
        list(values.values()), list(values), [header[place] for place in columns], float
    ).sort_index()


def _with_plain_numbers(
    rows: list[tuple[int, list[Cell]]], delimiter: str | None
) -> list[tuple[int, list[Cell]]]:
    """Thousands separators are read only where the whole table settles which mark is the decimal one."""
    found = [[readings(cell) for cell in cells] for _, cells in rows]
    marks = {".", ","}.intersection(*(each for row in found for each in row if each))
    if len(marks) == 1 or (marks and delimiter == ","):
        mark = max(marks)  # a point, where both would do
        return [
            (line, [each.get(mark, cell) for cell, each in zip(cells, row, strict=True)])
            for (line, cells), row in zip(rows, found, strict=True)
        ]
    mark = "," if delimiter == ";" else "."
    return [(line, [str(cell).replace(mark, ".") for cell in cells]) for line, cells in rows]


def _ages(path: Path, headings: list[str]) -> range:
    found = [re.fullmatch(r"(?:age|x|a)?[ _.]?(\d{1,3})(?:\.0)?\+?", heading) for heading in headings]
    ages = [int(each[1]) for each in found if each]
    if len(ages) < len(headings) or ages != list(range(ages[0], ages[0] + len(ages))):
        raise MseError(f"{path.name}: after Year, the columns must be ages in order, such as 1, 2, 3, 4+.")
    return range(ages[0], ages[-1] + 1)
