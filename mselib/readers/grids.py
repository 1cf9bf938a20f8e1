"""Find the table of years in a file, whether they run down or across."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise

from mselib.errors import MseError, nearest
from mselib.readers.cells import Cell, Sheet
from mselib.readers.header_rows import joined, levels_of
from mselib.readers.notes import is_amount, is_total
from mselib.readers.numerals import is_calendar_year, is_like_a_number, is_missing, readings, shown, year_in
from mselib.readers.reading import Reading, same_text
from mselib.readers.tables import (
    HEADER_WITHIN,
    Row,
    Table,
    filled,
    headers_in,
    quoted,
    source_of,
    split_rows,
)
from mselib.readers.units import is_unit
from mselib.readers.vocabulary import meaning_of

MAX_CELLS_ACROSS = 2_000_000


@dataclass(frozen=True)
class Grid:
    """A table whose `columns` has "year". One with years across is turned into long form."""

    table: Table
    title: str  # of its sheet
    header_row: int
    levels: dict[int, tuple[str, ...]] = field(default_factory=dict)  # headers that take several rows
    spanned: frozenset[int] = frozenset()  # columns that have their upper header from one to their left
    is_across: bool = False


@dataclass(frozen=True)
class _Start:
    """Where a sheet's table starts: the header's place in `rows`, and the column of its first year."""

    sheet: Sheet
    rows: list[Row]
    row: int
    column: int
    is_across: bool = False

    @property
    def fitness(self) -> tuple[int, int]:
        """How well its delimiter suits the file: a wrong one may split a title, but yields no years."""
        rows = self.rows[self.row : self.row + HEADER_WITHIN]
        years = rows[0][1] if self.is_across else [_at(cells, self.column) for _, cells in rows]
        return sum(map(is_calendar_year, years)), split_rows(rows)

    @property
    def names_a_catch(self) -> bool:
        rows = self.rows[: HEADER_WITHIN if self.is_across else self.row + 3][max(self.row - 2, 0) :]
        texts = [cell for _, cells in rows for cell in cells if isinstance(cell, str)]
        return any(meaning_of(text).role == "catch" for text in texts)


def grids_of(name: str, sheets: list[Sheet], reading: Reading) -> tuple[list[Grid], list[str]]:
    """A file's tables, and the names of its other sheets that have one. Only `worksheet` gives several."""
    is_workbook, year = bool(sheets[0].name), reading.columns.year if reading.columns else None
    is_chosen = is_workbook and bool(reading.worksheet)
    if is_chosen:
        sheets = [_sheet_named(name, sheets, title) for title in reading.worksheet]
    starts: list[_Start] = []
    heads = []
    for sheet in sheets:
        if (sheet.is_hidden and not is_chosen) or (starts and sheet.delimiter == " "):
            continue  # spaces are the last resort, since they also split titles
        heads.append(head := list(islice(sheet.rows, HEADER_WITHIN)))
        if start := _start(sheet, head, year):
            start.rows.extend(sheet.rows)
            starts.append(start)
        elif is_chosen:
            raise _no_years(source_of(name, sheet), [head], reading)
    if not starts:
        raise _no_years(name, heads, reading)
    if is_chosen:
        chosen = starts
    elif not is_workbook:
        chosen = [max(starts, key=lambda start: start.fitness)]
    elif len(chosen := [start for start in starts if start.names_a_catch] or starts) > 1:
        titles = [start.sheet.name for start in chosen]
        cause = f"{name}: the sheets {quoted(titles)} each have such a table."
        raise reading.refusal(f"{cause} Choose one, or list several to join", worksheet=titles[0])
    others = [start.sheet.name for start in starts if is_workbook and not any(start is c for c in chosen)]
    return [(_across if start.is_across else _down)(name, start) for start in chosen], others


def _sheet_named(name: str, sheets: list[Sheet], title: str) -> Sheet:
    for sheet in sheets:
        if same_text(sheet.name, title):
            return sheet
    raise MseError(f'{name} has no sheet "{title}". {nearest(title, [sheet.name for sheet in sheets])}')


def _no_years(source: str, heads: list[list[Row]], reading: Reading) -> MseError:
    for head in sorted(heads, key=split_rows, reverse=True)[:1]:
        for (number, cells), (_, below) in pairwise(row for row in head if any(row[1])):
            for header, cell in zip(cells, below, strict=False):
                if is_calendar_year(cell) and header and not any(map(readings, cells)):
                    named = (
                        f'"{reading.columns.year}"' if reading.columns and reading.columns.year else "year"
                    )
                    cause = f"{source}, row {number}: no column is headed {named}. Found: {quoted(cells)}."
                    return reading.refusal(f"{cause} Name the years' column", columns={"year": shown(header)})
    return MseError(f"{source} has no header row that names the columns year, catch.")


def _year_columns(cells: Sequence[Cell], named: str | None) -> list[int]:
    """The plainest first: "Year" comes before "Fishing year", and that before "Season" or "Time"."""
    if named:
        return [place for place, cell in enumerate(cells) if same_text(shown(cell), named)]
    meanings = {place: meaning_of(cell) for place, cell in enumerate(cells[:1000]) if isinstance(cell, str)}
    years = {place: meaning.words for place, meaning in meanings.items() if meaning.role == "year"}
    years = years or {
        place: each.words for place, each in meanings.items() if each.words == {"survey", "year"}
    }
    return sorted(years, key=lambda place: ("year" not in years[place], len(years[place])))


def _start(sheet: Sheet, head: list[Row], named: str | None) -> _Start | None:
    # A title such as "Catch, by year" can pass for the header. The real one is the last before any number.
    found, across = None, []
    for row, (_, cells) in enumerate(head):
        if found and is_like_a_number(_at(cells, found.column)) and _has_numbers(cells):
            return found
        if not (places := _year_columns(cells, named)):
            continue
        if _years_follow(cells[places[0] + 1 :]):
            across.append(_Start(sheet, head, row, _first_year(cells, places[0] + 1), is_across=True))
        elif len(cells) > 1:
            found = _Start(sheet, head, row, places[0])
    if across:  # "Last year, 2020" also has a year after its label
        return max(across, key=lambda start: sum(map(_may_be_a_year, head[start.row][1])))
    for row, (_, cells) in enumerate(() if named else head):
        first = _first_year(cells, 0)
        years = [year_in(cell) or 0 for cell in cells[first : first + 3]]
        if first and len(years) == 3 and years[1] - years[0] == years[2] - years[1] in (1, -1):
            return _Start(sheet, head, row, first, is_across=True)
        below = [_at(later, 0) for _, later in head[row + 1 : row + 4]]
        is_header = len(cells) > 1 and cells[0] == "" and any(cells) and not any(map(readings, cells))
        if (
            is_header and below and all(map(is_calendar_year, below))
        ):  # as R and pandas write their rows' names
            return _Start(sheet, head, row, 0)
    return found


def _at(cells: Sequence[Cell], place: int) -> Cell:
    return cells[place] if place < len(cells) else ""


def _has_numbers(cells: Sequence[Cell]) -> bool:
    return sum(is_like_a_number(cell) for cell in cells) > 1


def _first_year(cells: Sequence[Cell], start: int) -> int:
    places = range(start, len(cells))
    calendar = (
        place for place in places if is_calendar_year(cells[place]) or re.match(r"\d{4}", shown(cells[place]))
    )
    return next(calendar, start)


def _years_follow(cells: Sequence[Cell]) -> bool:
    given = [cell for cell in cells if cell != ""]
    counts_up = len(given) > 5 and [year_in(cell) for cell in given] == list(range(1, len(given) + 1))
    return 2 * sum(map(is_calendar_year, given)) > len(given) or counts_up


def _down(name: str, start: _Start) -> Grid:
    rows, year = start.rows[start.row + 1 :], start.column
    cells = start.rows[start.row][1]
    if _has_row_names(cells, rows, year):
        cells, year = ["", *cells], year + 1
    below = []
    for _, later in [row for row in rows[:20] if any(cell != "" for cell in row[1])]:
        if any(map(is_amount, later)):
            break
        if any(cell != "" for place, cell in enumerate(later) if place != year):
            below.append(later)
        rows = rows[next(place for place, row in enumerate(rows) if row[1] is later) + 1 :]
    header_rows = [*_above(start), cells, *below]
    levels = levels_of(header_rows, year)
    spanned = [place for place, each in enumerate(levels) if each[1:] and _at(header_rows[0], place) == ""]
    headers = [joined(each) for each in levels]
    if start.sheet.delimiter not in (",", " "):  # there, an extra value is more likely half of a number
        width = max((len(cells) for _, cells in rows if is_like_a_number(_at(cells, year))), default=0)
        unheaded = [
            place
            for place in range(len(headers), width)
            if all(readings(_at(row[1], place)) for row in rows[:3])
        ]
        headers += [""] * (max(unheaded, default=0) + 1 - len(headers))
    table = Table(source_of(name, start.sheet), start.sheet.delimiter, headers, {"year": year}, [], [])
    return Grid(
        filled(table, rows),
        start.sheet.name,
        start.rows[start.row][0],
        dict(enumerate(levels)),
        frozenset(spanned),
    )


def _has_row_names(header: list[Cell], rows: list[Row], year: int) -> bool:
    """R's write.table gives its rows' names no header, so every other column is one place to the right."""
    rows = [row for row in rows[:5] if row[1]]
    numbered = all(len(cells) == len(header) + 1 and not is_calendar_year(cells[year]) for _, cells in rows)
    return bool(rows) and numbered and all(is_calendar_year(cells[year + 1]) for _, cells in rows)


def _above(start: _Start) -> list[list[Cell]]:
    """The rows over the header that belong to it. They count only where it is not enough alone."""
    number, cells = start.rows[start.row]
    own = [text for place, text in enumerate(headers_in(cells)) if place != start.column]
    roles = {meaning_of(text).role for text in own}
    above: list[list[Cell]] = []
    for earlier, upper in reversed(start.rows[max(start.row - 2, 0) : start.row]):
        texts = headers_in(upper)
        is_title = _at(texts, start.column) not in ("", _at(cells, start.column)) or not texts
        if earlier != number - 1 - len(above) or is_title or any(map(readings, texts)):
            break
        above.insert(0, upper)
    named = list(filter(None, own))
    is_enough = (
        "catch" in roles
        and ("index" in roles or not any(map(is_unit, own)))
        and len(set(named)) == len(named)
    )
    upper_roles = [meaning_of(text).role for row in above for text in headers_in(row) if text]
    return [] if is_enough and not (upper_roles[1:] and "catch" in upper_roles) else above


def _across(name: str, start: _Start) -> Grid:
    source, first = source_of(name, start.sheet), start.column
    number, cells = start.rows[start.row]
    years = {place: cell for place, cell in enumerate(cells) if place >= first and _may_be_a_year(cell)}
    for cell in years.values():
        if year_in(cell) is None:
            raise MseError(f'{source}, row {number}: the year is "{shown(cell)[:40]}". Give a whole year.')
    if len(years) * len(start.rows) > MAX_CELLS_ACROSS:
        raise MseError(f"{source} has more than the limit of {MAX_CELLS_ACROSS:,} values with years across.")
    beside = [place for place in range(len(cells)) if place not in years and (place < first or cells[place])]
    beside = [place for place in beside if place < first or meaning_of(shown(cells[place])).words == {"unit"}]
    headers = [shown(cells[place]) for place in beside]
    headers = ["" if meaning_of(text).role == "year" else text for text in headers]
    table = Table(source, start.sheet.delimiter, [*headers, "year", ""], {"year": len(beside)}, [], [])
    summaries = [
        place for place, cell in enumerate(cells) if is_total(cell) or meaning_of(shown(cell)).role == "other"
    ]
    explained = {*years, *summaries}
    previous: list[Cell] = [""] * len(beside)
    for row, (line, given) in enumerate(start.rows):
        values = [_at(given, place) for place in years]
        if row == start.row or all(map(is_missing, values)):
            continue
        if (
            row > start.row
            and len(years) > 1
            and _year_columns(given[:first], None)
            and _years_follow(values)
        ):
            raise MseError(
                f"{source}, row {line}: this is a second row of years. Give each table its own file."
            )
        labels = [_at(given, place) for place in beside]
        given_from = next((place for place, label in enumerate(labels[:first]) if label != ""), 0)
        previous = labels = previous[:given_from] + labels[given_from:]  # a merged cell spans several rows
        if not any(labels):
            labels = [f"row {line}", *labels[1:]]
        is_series = not all(map(is_missing, values[1:]))
        surplus = [cell for place, cell in enumerate(given) if place >= first and place not in explained]
        is_short = start.sheet.delimiter == " " and len(given) < len(cells)
        if is_series and (any(map(readings, surplus)) or is_short):
            values = ["a row with more or fewer values than there are years"] * len(values)
        table.rows.extend([*labels, year, value] for year, value in zip(years.values(), values, strict=True))
        table.row_numbers.extend([line] * len(years))
    if not table.rows:
        raise MseError(f"{source} has no rows of numbers under its header.")
    return Grid(table, start.sheet.name, number, is_across=True)


def _may_be_a_year(cell: Cell) -> bool:
    return year_in(cell) is not None or is_like_a_number(cell)
