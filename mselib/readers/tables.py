"""Read tables as people keep them. Every table that a user supplies comes through here."""

import math
import re
import statistics
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from pathlib import Path

from mselib.errors import MseError, nearest
from mselib.readers.cells import MAX_COLUMNS, UNCALCULATED, Cell, Sheet, sheets_of
from mselib.readers.notes import is_data
from mselib.readers.numerals import is_like_a_number, is_missing, readings, shown
from mselib.readers.units import is_unit
from mselib.words import first_few

HEADER_WITHIN = 200  # rows

Row = tuple[int, list[Cell]]  # with its number as an editor shows it


def key_of(header: Cell) -> str:
    """A header without its case, accents, punctuation and bracketed unit: "Catch (t)" gives "catch"."""
    text = unicodedata.normalize("NFKD", re.sub(r"\(.*?\)|\[.*?\]", " ", shown(header)[:200]).casefold())
    return "_".join(re.findall(r"[^\W_]+", "".join(c for c in text if not unicodedata.combining(c))))


@dataclass(frozen=True)
class Table:
    """The rows under a header. A column is given by its position, and `columns` has those asked for."""

    source: str
    delimiter: str
    headers: list[str]
    columns: dict[str, int]
    row_numbers: list[int]
    rows: list[list[Cell]]
    skipped: list[Row] = field(default_factory=list)  # totals and notes
    whole: "Table | None" = None  # the table that this is some rows of

    def part(self, rows: Sequence[int]) -> "Table":
        numbers, cells = [self.row_numbers[row] for row in rows], [self.rows[row] for row in rows]
        return replace(self, row_numbers=numbers, rows=cells, whole=self.whole or self)

    def error(self, row: int, cause: str) -> MseError:
        """An error about `rows[row]`, which names it as an editor would."""
        return MseError(f"{self.source}, row {self.row_numbers[row]}: {cause}")

    def text(self, column: int) -> list[str]:
        return [shown(row[column]) for row in self.rows]

    def numbers(self, column: int) -> list[float]:
        """A column's values, with NaN for blank, NA or "-". A number that reads two ways is refused."""
        values = [readings(row[column]) for row in self.rows]
        header, texts = self.headers[column], self.text(column)
        for row, (text, reading) in enumerate(zip(texts, values, strict=True)):
            if text == UNCALCULATED:
                cure = "Open the file in a spreadsheet, recalculate and save it, or type the number."
                raise self.error(row, f'{header} is "{text}": it was never calculated. {cure}')
            if not reading and not is_missing(text):
                cure = " Write the number alone." if is_like_a_number(text) else ""
                raise self.error(row, f'{header} is "{text[:60]}", which is not a number.{cure}')
        own = _marks(values)
        plain = [abs(value) for each in values if len(both := set(each.values())) == 1 for value in both]
        usual = statistics.median([value for value in plain if value] or [0])
        numbers = []
        for row, reading in enumerate(values):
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
        marks = (
            own
            or (self.whole or self)._marks_in_file
            or ({"."} if self.delimiter == "," and "." in text else set())
        )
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
        return _marks(readings(cell) for row in self.rows for cell in row)


def _marks(values: Iterable[dict[str, float]]) -> set[str]:
    return {mark for reading in values if len(reading) == 1 for mark in reading}


def columns_named(headers: Sequence[Cell], names: Sequence[str], unlike: str = "") -> list[int]:
    """The columns whose header is one of `names`; failing that, those that have one among their words.

    A header with a word that matches `unlike` is something else, whatever else it says.
    """
    keys = {
        place: key_of(header)
        for place, header in enumerate(headers)
        if not (unlike and any(re.fullmatch(unlike, word) for word in _all_words(header)))
    }
    whole = [place for place, key in keys.items() if key in names]
    return whole or [
        place
        for place, key in keys.items()
        if any(f"_{name}_" in f"_{key}_" for name in names if len(name) > 1)
        and not re.search(r"(^|_)(per|rate|cv|se|sd)(_|$)", key)
        and "/" not in re.sub(r"\(.*?\)|\[.*?\]", "", shown(headers[place])[:200])
    ]


def _all_words(header: Cell) -> list[str]:
    return key_of(re.sub(r"[()\[\]]", " ", shown(header))).split("_")


def read_table(
    path: Path,
    required: Mapping[str, Sequence[str]],
    labels: Collection[str] = (),
    unlike: Mapping[str, str] | None = None,
) -> Table:
    """The table in a CSV, TSV or xlsx file. Titles, empty rows, totals and notes are left out.

    Args:
        path: The file.
        required: For each column, the headers that it may have.
        labels: Text that makes a row data, though it has no number.
        unlike: For a column, a pattern of the words that show a header to be something else.
    """

    def matches(cells: list[Cell]) -> dict[str, list[int]]:
        return {
            name: columns_named(cells[:MAX_COLUMNS], names, (unlike or {}).get(name, ""))
            for name, names in required.items()
        }

    def count(cells: list[Cell]) -> int:
        return len({places[0] for places in matches(cells).values() if places})

    path = Path(path)
    found: list[tuple[Sheet, list[Row]]] = []
    best: tuple[int, int, list[Cell]] = (0, 0, [])
    for sheet in sheets_of(path):
        for number, cells in () if sheet.is_hidden else islice(sheet.rows, HEADER_WITHIN):
            best = max(best, (count(cells), number, cells), key=lambda row: (row[0], -row[1], len(row[2])))
            if count(cells) == len(required):
                found.append((sheet, [(number, cells), *sheet.rows]))
                break
        if found and sheet.delimiter == "|":
            break  # spaces are the last resort, since they also split titles
    if not found and not best[0]:
        raise MseError(f"{path.name} has no header row that names the columns {', '.join(required)}.")
    if not found:
        absent = [name for name, places in matches(best[2]).items() if not places] or list(required)
        cause = f"no column is headed {' or '.join(absent)}. Found: {quoted(best[2])}."
        raise MseError(f"{path.name}, row {best[1]}: {cause} Put that word over the right column.")
    if len(found) > 1 and found[0][0].name:
        names = " and ".join(f'"{sheet.name}"' for sheet, _ in found)
        raise MseError(f"{path.name}: the sheets {names} each have such a table. Keep one, or hide the rest.")
    sheet, rows = max(found, key=lambda grid: split_rows(grid[1]))

    # A title such as "Catch, by year" can pass for the header. The real one is the last before any number.
    start = 0
    for position, (_, cells) in enumerate(rows[:HEADER_WITHIN]):
        if count(cells) == len(required):
            start = position
        elif sum(bool(readings(cell)) for cell in cells) > 1:
            break
    number, cells = rows[start]
    source, headers, columns = source_of(path.name, sheet), headers_in(cells), {}
    for name, places in matches(cells).items():
        if len(places) > 1:
            both = " and ".join(f'"{headers[place]}"' for place in places)
            raise MseError(f"{source}, row {number}: {both} could each be the {name}. Keep or rename one.")
        columns[name] = places[0]
    return filled(Table(source, sheet.delimiter, headers, columns, [], []), rows[start + 1 :], labels)


def source_of(name: str, sheet: Sheet) -> str:
    return f'{name}, sheet "{sheet.name}"' if sheet.name else name


def split_rows(rows: list[Row]) -> int:
    """How well a delimiter suits a file."""
    return sum(len(cells) > 1 for _, cells in rows)


def quoted(cells: Iterable[Cell], most: int = 20) -> str:
    texts = [f'"{shown(cell)[:60]}"' for cell in cells if cell != ""]
    return first_few(texts, most)


def headers_in(cells: Sequence[Cell]) -> list[str]:
    headers = [" ".join(shown(cell).split()) for cell in cells]
    headers = [re.sub(r"^Unnamed: \d+(_level_\d)?$", "", header) for header in headers]  # pandas' blanks
    while headers and not headers[-1]:
        headers.pop()
    return headers


def filled(table: Table, rows: Sequence[Row], labels: Collection[str] = ()) -> Table:
    """Put the rows that are data into an empty table."""
    headers, width = table.headers, len(table.headers)
    if width > MAX_COLUMNS:
        raise MseError(f"{table.source} has more than the limit of {MAX_COLUMNS} columns.")
    short, previous = {}, 0
    for number, given in rows:
        cells = given + [""] * (width - len(given))
        if not any(cell != "" for cell in cells):
            continue
        is_labelled = labels and any(key_of(cells[place]) in labels for place in table.columns.values())
        if not is_labelled and not is_data(cells[:width], table.columns.values(), number == previous + 1):
            table.skipped.append((number, cells))
            continue
        _refuse_other_headers(table)
        table.row_numbers.append(previous := number)
        table.rows.append(cells[:width])
        if table.delimiter in (",", " ") and any(map(readings, cells[width:])):
            cause = "there are more values than headers. Is a number split at a comma or a space within it?"
            raise table.error(-1, cause)
        if table.delimiter == " " and (count := len(headers_in(given))) < len(headers):
            short[len(table.rows) - 1] = count
    if not table.rows:
        raise MseError(f"{table.source} has no rows of numbers under its header.")
    _refuse_shifted(table, short)
    return table


def _refuse_other_headers(table: Table) -> None:
    """Rows under a second header may have their columns in another order, or other units."""
    if not table.rows or not table.skipped or table.skipped[-1][0] < table.row_numbers[-1]:
        return
    for number, cells in reversed(table.skipped):
        if number < table.row_numbers[-1]:
            break
        texts = [text.casefold() for text in headers_in(cells)]
        is_header = sum(bool(text) for text in texts) > 1 and {key_of(text) for text in texts if text} & {
            key_of(header) for header in table.headers
        }
        if (is_header or any(map(is_unit, texts))) and texts != [each.casefold() for each in table.headers]:
            cause = f"a second header, {quoted(cells)}, is unlike the first. Give each table its own file."
            raise MseError(f"{table.source}, row {number}: {cause}")


def _refuse_shifted(table: Table, short: dict[int, int]) -> None:
    """Between spaces a blank leaves no trace, so a short row's values must look like their columns'."""

    def size(cell: Cell) -> float:
        return math.log(abs(next(iter(readings(cell).values()), math.nan)) or math.nan)

    if not short:
        return
    whole = [cells for row, cells in enumerate(table.rows) if row not in short]
    sizes = [[size(cells[place]) for cells in whole] for place in range(len(table.headers))]
    known = [[each for each in column if not math.isnan(each)] for column in sizes]
    usual = [statistics.median(column) if column else math.nan for column in known]
    for row, count in short.items():
        last = size(table.rows[row][count - 1])
        if count > 1 and not all(
            abs(last - usual[count - 1]) + 1 < abs(last - other) for other in usual[count:]
        ):
            cause = (
                f"there are {count} values for {len(usual)} headers, and spaces do not show which is blank."
            )
            raise table.error(row, f"{cause} Write NA in a gap, and no space within a header.")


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
