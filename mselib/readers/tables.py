"""Read tables as people keep them. Every table that a user supplies comes through here."""

import math
import re
import statistics
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

from mselib.errors import MseError, nearest
from mselib.readers.cells import MAX_COLUMNS, Cell, Sheet, sheets_of

_MISSING = {"", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "nd", "-", "--", "–", "—", ".", "?"}
_TOTALS = re.compile(r"(grand |sub)?(totals?|sum|mean|average)\b")
_HEADER_WITHIN = 200  # rows
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


def key_of(header: Cell) -> str:
    """A header without its case, accents, punctuation and bracketed unit: "Catch (t)" gives "catch"."""
    text = unicodedata.normalize("NFKD", re.sub(r"\(.*?\)|\[.*?\]", " ", _shown(header)[:200]).casefold())
    return "_".join(re.findall(r"[^\W_]+", "".join(c for c in text if not unicodedata.combining(c))))


def _shown(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _readings(cell: Cell) -> dict[str, float]:
    """The cell's value under each decimal mark that makes it a number."""
    if not isinstance(cell, str):
        return dict.fromkeys(_NUMBER, cell)
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").lstrip("'")
    text = text[2:-1] if text.startswith('="') else text  # how spreadsheets are told to keep text
    values = {
        mark: float(re.sub(rf"[^\deE+{mark}-]", "", text).replace(",", "."))
        for mark, pattern in _NUMBER.items()
        if pattern.fullmatch(text)
    }
    return {mark: value for mark, value in values.items() if math.isfinite(value)}


@dataclass(frozen=True)
class Table:
    """The rows under a header. A column is given by its position, and `columns` has those asked for."""

    source: str
    delimiter: str
    headers: list[str]
    columns: dict[str, int]
    row_numbers: list[int]
    rows: list[list[Cell]]

    def error(self, row: int, cause: str) -> MseError:
        """An error about `rows[row]`, which names it as an editor would."""
        return MseError(f"{self.source}, row {self.row_numbers[row]}: {cause}")

    def text(self, column: int) -> list[str]:
        return [_shown(row[column]) for row in self.rows]

    def numbers(self, column: int) -> list[float]:
        """A column's values, with NaN for blank, NA or "-". A number that reads two ways is refused."""
        readings = [_readings(row[column]) for row in self.rows]
        header, texts = self.headers[column], self.text(column)
        for row, (text, reading) in enumerate(zip(texts, readings, strict=True)):
            if not reading and text.casefold() not in _MISSING:
                raise self.error(row, f'{header} is "{text[:60]}", which is not a number.')
        own = _marks(readings)
        plain = [
            abs(value) for each in readings if len(values := set(each.values())) == 1 for value in values
        ]
        usual = statistics.median([value for value in plain if value] or [0])
        numbers = []
        for row, reading in enumerate(readings):
            if len(set(reading.values())) < 2:
                numbers.append(next(iter(reading.values()), math.nan))
            elif (value := self._settled(texts[row], reading, own, usual)) is not None:
                numbers.append(value)
            else:
                small, large = sorted(reading.values(), key=abs)
                raise self.error(
                    row,
                    f'{header} is "{texts[row]}", which is ambiguous: {large:.0f} or {small:g}? '
                    f"Write {large:.0f} with no thousands separator, or {small:.4f} with a fourth decimal.",
                )
        return numbers

    def _settled(self, text: str, reading: dict[str, float], own: set[str], usual: float) -> float | None:
        """Read the likes of 1,234 by the decimal mark that the column, or else the file, uses."""
        marks = own or self._marks_in_file or ({"."} if self.delimiter == "," and "." in text else set())
        if len(marks) != 1:
            return None
        (mark,) = marks
        value, other = reading[mark], reading["," if mark == "." else "."]
        is_decimal = mark in text and (own or (mark, self.delimiter) == (".", ","))
        if usual and not is_decimal and abs(math.log(abs(other) / usual)) < abs(math.log(abs(value) / usual)):
            return None  # the other reading is nearer to the rest of the column
        return value

    @cached_property
    def _marks_in_file(self) -> set[str]:
        return _marks(_readings(cell) for row in self.rows for cell in row)


def _marks(readings: Iterable[dict[str, float]]) -> set[str]:
    return {mark for reading in readings if len(reading) == 1 for mark in reading}


def columns_named(headers: Sequence[Cell], names: Sequence[str]) -> list[int]:
    """The columns whose header is one of `names`; failing that, those that have one among their words."""
    keys = [key_of(header) for header in headers]
    whole = [place for place, key in enumerate(keys) if key in names]
    return whole or [
        place
        for place, key in enumerate(keys)
        if any(f"_{name}_" in f"_{key}_" for name in names if len(name) > 1)
        and not re.search(r"(^|_)(per|rate|cv|se|sd)(_|$)", key)
        and "/" not in re.sub(r"\(.*?\)|\[.*?\]", "", _shown(headers[place])[:200])
    ]


def read_table(path: Path, required: Mapping[str, Sequence[str]], labels: Collection[str] = ()) -> Table:
    """The table in a CSV, TSV or xlsx file. `required` maps each column to the headers it may have.

    Titles, empty rows, totals and notes are left out. A row is data if a required column holds a number, or
    one of `labels`.
    """
    path = Path(path)
    found: list[tuple[Sheet, int, list[Cell]]] = []
    best: tuple[int, int, list[Cell]] = (0, 0, [])
    for sheet in sheets_of(path):
        for number, cells in islice(sheet.rows, _HEADER_WITHIN):
            matches = [columns_named(cells[:MAX_COLUMNS], names) for names in required.values()]
            count = len({places[0] for places in matches if places})
            best = max(best, (count, number, cells), key=lambda row: (row[0], -row[1], len(row[2])))
            if count == len(required):
                found.append((sheet, number, cells))
                break
        if found and sheet.delimiter == "|":
            break  # spaces are the last resort, since they also split titles
    if not found:
        raise _no_header(path, required, *best)
    if len(found) > 1 and found[0][0].name:
        names = " and ".join(f'"{sheet.name}"' for sheet, _, _ in found)
        raise MseError(f"{path.name}: the sheets {names} each have such a table. Keep one, or hide the rest.")
    grids = [(sheet, [(number, header), *sheet.rows]) for sheet, number, header in found]
    sheet, rows = max(grids, key=lambda grid: sum(len(cells) > 1 for _, cells in grid[1]))
    return _table(
        f'{path.name}, sheet "{sheet.name}"' if sheet.name else path.name, sheet, rows, required, labels
    )


def _no_header(
    path: Path, required: Mapping[str, Sequence[str]], count: int, number: int, cells: list[Cell]
) -> MseError:
    if not count:
        return MseError(f"{path.name} has no header row that names the columns {', '.join(required)}.")
    absent = [name for name, names in required.items() if not columns_named(cells, names)] or list(required)
    headers = ", ".join(f'"{_shown(cell)[:40]}"' for cell in cells[:20] if cell != "")
    return MseError(
        f"{path.name}, row {number}: no column is headed {' or '.join(absent)}. Found: {headers}."
    )


def _table(
    source: str,
    sheet: Sheet,
    rows: list[tuple[int, list[Cell]]],
    required: Mapping[str, Sequence[str]],
    labels: Collection[str],
) -> Table:
    def matches(cells: list[Cell]) -> list[list[int]]:
        return [columns_named(cells[:MAX_COLUMNS], names) for names in required.values()]

    # A title such as "Catch, by year" can pass for the header. The real one is the last before any number.
    start = 0
    for position, (_, cells) in enumerate(rows[:_HEADER_WITHIN]):
        if len({places[0] for places in matches(cells) if places}) == len(required):
            start = position
        elif sum(bool(_readings(cell)) for cell in cells) > 1:
            break
    number, cells = rows[start]
    headers = [" ".join(_shown(cell).split()) for cell in cells]
    while not headers[-1]:
        headers.pop()
    if len(headers) > MAX_COLUMNS:
        raise MseError(f"{source} has more than the limit of {MAX_COLUMNS} columns.")
    columns = {}
    for name, places in zip(required, matches(cells), strict=True):
        if len(places) > 1:
            both = " and ".join(f'"{headers[place]}"' for place in places)
            raise MseError(f"{source}, row {number}: {both} could each be the {name}. Keep or rename one.")
        columns[name] = places[0]

    table = Table(source, sheet.delimiter, headers, columns, [], [])
    for number, cells in rows[start + 1 :]:
        cells = cells + [""] * (len(headers) - len(cells))
        if _is_data(cells, columns.values(), labels):
            table.row_numbers.append(number)
            table.rows.append(cells[: len(headers)])
            if sheet.delimiter in (",", " ") and any(map(_readings, cells[len(headers) :])):
                raise table.error(
                    -1,
                    "there are more values than headers. Is a number split at a comma or a space within it?",
                )
    if not table.rows:
        raise MseError(f"{source} has no rows of numbers under its header.")
    return table


def _is_data(cells: list[Cell], columns: Collection[int], labels: Collection[str]) -> bool:
    filled = [cell for cell in cells if cell != ""]
    wanted = [cells[column] for column in columns]
    if labels and any(key_of(cell) in labels for cell in wanted):
        return True
    if not any(map(_readings, wanted)) or _shown(filled[0]).startswith("#"):
        return False
    is_total = any(
        isinstance(cell, str) and _TOTALS.fullmatch(cell.casefold().strip(": ")) for cell in wanted
    )
    is_source = re.match(r"(sources?|notes?)\b|\*", _shown(filled[0]).casefold()) and not all(
        map(_readings, wanted)
    )
    return not (is_total or is_source)


def read_named_values(path: Path, known: Collection[str]) -> dict[str, float]:
    """A table of `name, value` rows. Each name must be among `known`, in any letter case, and occur once."""
    spelled = {key_of(name): name for name in known}
    table = read_table(path, {"name": ("name", "parameter", "setting"), "value": ("value",)}, spelled)
    values: dict[str, float] = {}
    pairs = zip(table.text(table.columns["name"]), table.numbers(table.columns["value"]), strict=True)
    for row, (text, value) in enumerate(pairs):
        name = text if text in known else spelled.get(key_of(text))
        if name is None:
            raise table.error(row, f'"{text}" is not a known name. {nearest(text, known)}')
        if name in values:
            raise table.error(row, f"{name} is given twice.")
        if math.isnan(value):
            raise table.error(row, f"{name} has no value.")
        values[name] = value
    return values
