"""Turn a CSV, TSV or xlsx file into rows of cells, whatever its encoding."""

import codecs
import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from mselib.errors import MseError

MAX_BYTES = 20_000_000
MAX_ROWS = 500_000
MAX_COLUMNS = 200
UNCALCULATED = "a formula with no saved value"

Cell = str | float  # a spreadsheet's numbers need no parsing


class Sheet(NamedTuple):
    """One way to see a file as a grid: a worksheet, or text split at one delimiter."""

    name: str
    delimiter: str
    rows: Iterator[tuple[int, list[Cell]]]  # with row numbers as an editor shows them


def sheets_of(path: Path) -> list[Sheet]:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise MseError(f"{path.name} is larger than the limit of {MAX_BYTES // 10**6} MB.")
        with path.open("rb") as file:
            content = file.read(MAX_BYTES)
    except OSError as error:
        raise MseError(f"{path} cannot be read: {error.strerror}.") from None
    if content.startswith(b"PK\x03\x04"):
        return _worksheets(path, content)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise MseError(f"{path.name} is an old or password-protected Excel file. Save it as xlsx or CSV.")
    text = _decoded(content).replace("\x1a", "").lstrip("\ufeff")
    if "\0" in text:
        raise MseError(f"{path.name} is not a CSV, TSV or xlsx file.")
    if not text.strip():
        raise MseError(f"{path.name} is empty.")
    return [Sheet("", delimiter, _split(path, text, delimiter)) for delimiter in "\t;,| "]


def _decoded(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32", errors="replace")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    for first, encoding in enumerate(("utf-16-be", "utf-16-le")):  # no BOM, but every other byte is zero
        if content[first::2].count(0) > len(content) / 4:
            return content.decode(encoding, errors="replace")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _split(path: Path, text: str, delimiter: str) -> Iterator[tuple[int, list[Cell]]]:
    lines = list(islice(io.StringIO(text, newline=None), MAX_ROWS + 1))
    if len(lines) > MAX_ROWS:
        raise MseError(f"{path.name} has more than the limit of {MAX_ROWS:,} rows.")
    done = 0
    while done < len(lines):
        rest = (lines[number] for number in range(done, len(lines)))
        reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            cells, used = next(reader), reader.line_num
        except csv.Error:  # a stray quote must not swallow the rows below it
            cells, used = [cell.strip().strip('"') for cell in lines[done].split(delimiter)], 1
        yield done + 1, [cell.strip() for cell in cells]
        done += used


def _worksheets(path: Path, content: bytes) -> list[Sheet]:
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > 5 * MAX_BYTES:
            raise MseError(f"{path.name} unpacks to more than the limit of {5 * MAX_BYTES // 10**6} MB.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=saved)
                for saved in (True, False)
            )
            return [
                Sheet(sheet.title, "", iter(_worksheet_rows(path, sheet, formulas[sheet.title])))
                for sheet in values.worksheets
                if sheet.sheet_state == "visible"
            ]
    except MseError:
        raise
    except Exception:  # openpyxl raises many kinds for a damaged file
        raise MseError(f"{path.name} cannot be opened as a workbook. Save it as xlsx or CSV.") from None


def _worksheet_rows(path: Path, values: Any, formulas: Any) -> list[tuple[int, list[Cell]]]:
    values.reset_dimensions()  # some programs record a wrong size
    formulas.reset_dimensions()
    rows = []
    for number, (saved, typed) in enumerate(zip(values.rows, formulas.values, strict=True), 1):
        cells = [_cell(*pair) for pair in zip(saved[:MAX_COLUMNS], typed, strict=False)]
        if any(cell != "" for cell in cells):
            rows.append((number, cells))
        if len(rows) > MAX_ROWS or number > 2**20:
            raise MseError(f"{path.name} has more than the limit of {MAX_ROWS:,} rows.")
    return rows


def _cell(saved: Any, typed: object) -> Cell:
    if saved.value is None:  # a formula that gave "" is saved as text
        return "" if typed is None or saved.data_type == "str" else UNCALCULATED
    return float(saved.value) if type(saved.value) in (int, float) else str(saved.value).strip()
