"""Join the tables of several files or sheets, of any layout, into one set of columns by year."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mselib.errors import MseError, nearest
from mselib.readers.cells import sheet_of_frame, sheets_of
from mselib.readers.grids import Grid, grids_of
from mselib.readers.long_form import selected_rows, spread
from mselib.readers.numerals import is_like_a_number
from mselib.readers.reading import Reading, same_text
from mselib.readers.series import Column, Layout
from mselib.readers.tables import quoted
from mselib.readers.vocabulary import ERRORS, meaning_of, words_of

Data = Any  # a path, several paths, or a DataFrame


def layout_of(data: Data, reading: Reading, *, insisted: Reading | None = None) -> Layout:
    """Where `insisted` is given, the rest of `reading` holds only as far as the files have a use for it."""
    insisted = insisted or reading
    layout = Layout()
    grids = list(_grids(data, reading, layout, insisted))
    layout.source = ", ".join(grid.table.source for _, grid in grids)
    layout.place = layout.source + (f", row {grids[0][1].header_row}" if len(grids) == 1 else "")
    headers = [header for _, grid in grids for header in grid.table.headers if header]
    for name in insisted.select:
        if not any(same_text(header, name) for header in headers):
            raise MseError(f'{layout.source} has no column "{name}" to select by. {nearest(name, headers)}')
    for file, (title, grid) in enumerate(grids):
        table, used = selected_rows(grid.table, reading, layout)
        columns = spread(replace(grid, table=table), set(used.values()), reading, layout)
        layout.columns += [replace(column, file=file) for column in columns]
        layout.year_headers.append("" if grid.is_across else table.headers[table.columns["year"]])
        if len(grids) > 1:
            _apply_title(title, [column for column in layout.columns if column.file == file])
        if totals := [str(number) for number, cells in table.skipped if any(map(is_like_a_number, cells))]:
            layout.notes.append(
                f"Left out as totals or notes: row {', '.join(totals[:20])} of {table.source}."
            )
    _find_jabbas_errors([title for title, _ in grids], layout.columns)
    _label(layout.columns)
    return layout


def _grids(data: Data, reading: Reading, layout: Layout, insisted: Reading) -> Iterator[tuple[str, Grid]]:
    """Each table, with the name of its sheet or file, which may say what it holds."""
    if hasattr(data, "iloc"):
        files = [(Path("the table"), [sheet_of_frame(data)])]
    else:
        paths = [Path(data)] if isinstance(data, str | os.PathLike) else [Path(path) for path in data]
        files = [(path, sheets_of(path)) for path in paths]
    if insisted.worksheet and not any(sheets[0].name for _, sheets in files):
        raise MseError(f"{files[0][0].name} is not a workbook, so it has no worksheet to choose.")
    for path, sheets in files:
        own = reading
        if not insisted.worksheet and not {title.casefold() for title in reading.worksheet} <= {
            s.name.casefold() for s in sheets
        }:
            own = reading.changed(worksheet=())
        try:
            grids, others = grids_of(path.name, sheets, own)
        except MseError:
            if not (own.columns and own.columns.year and (insisted is not reading or len(files) > 1)):
                raise
            # Each file may head its years in its own way.
            own = own.changed(columns=own.columns.changed(year=None))
            grids, others = grids_of(path.name, sheets_of(path), own)
        if others:
            layout.sheets = [grid.title for grid in grids] + others
            layout.notes.append(
                f"Not read: the sheet{'s' * (len(others) > 1)} {quoted(others)} of {path.name}."
            )
        yield from ((grid.title if len(grids) > 1 else path.stem, grid) for grid in grids)


def _apply_title(title: str, columns: list[Column]) -> None:
    """In catch.csv or cpue.csv, a header may be no more than a fleet's name."""
    words = set(words_of(title))
    roles = {meaning_of(word).role for word in words} & {"catch", "index", "effort", *ERRORS}
    if len(roles) == 1 and (role := roles.pop()) not in ERRORS:
        if role == "index" and any(column.meaning.role == "catch" for column in columns):
            return
        for column in columns:
            is_open = column.meaning.role in ("unknown", "abundance" if role == "index" else "")
            is_fleet = role == "catch" and "gears" in column.meaning.words
            if (is_open or is_fleet) and column.header and column.has_numbers:
                column.meaning = column.meaning._replace(role=role)


def _find_jabbas_errors(titles: list[str], columns: list[Column]) -> None:
    """JABBA keeps standard errors, which are of the logarithm, in a file of their own."""
    for file, title in enumerate(titles):
        own = [column for column in columns if column.file == file and column.header]
        others = {column.header.casefold() for column in columns if column.file != file}
        words = set(words_of(title))
        if words & {"se", "cv"} and all(column.header.casefold() in others for column in own):
            for column in own:
                column.meaning = column.meaning._replace(role="cv" if "cv" in words else "log_sd")
                column.is_jabba = True


def _label(columns: Sequence[Column]) -> None:
    """A file goes by its place in the list, since a copy may have another name."""
    everywhere = Counter(column.header.casefold() for column in columns if not column.is_jabba)
    in_file = Counter((column.file, column.header.casefold()) for column in columns)
    is_one_file = len({column.file for column in columns}) == 1
    for column in columns:
        text = column.header.casefold()
        where = [f"file {column.file + 1}"] * (not is_one_file and (everywhere[text] > 1 or column.is_jabba))
        where += [f"column {column.place + 1}"] * (in_file[column.file, text] > 1 or not text)
        column.label = f"{column.header} ({' '.join(where)})".strip() if where else column.header
