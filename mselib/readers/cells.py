"""Turn a CSV, TSV or xlsx file into rows of cells, whatever its encoding."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from numbers import Real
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
    is_hidden: bool = False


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


def sheet_of_frame(frame: Any) -> Sheet:
    """A DataFrame as a spreadsheet would hold it, with its index as a column if that says anything."""

    def cell(value: Any) -> Cell:
        return float(value) if isinstance(value, Real) and not isinstance(value, bool) else str(value).strip()

    if any(name not in frame.columns for name in frame.index.names if name is not None):
        frame = frame.reset_index()
    elif len(frame) and all(
        isinstance(label, Real) and 1800 <= float(label) <= 2200 for label in frame.index
    ):
        frame = frame.reset_index(names="", allow_duplicates=True)
    headers = [frame.columns.get_level_values(level) for level in range(frame.columns.nlevels)]
    rows = [*headers, *frame.astype(object).where(frame.notna(), "").to_numpy()]
    return Sheet("", "", enumerate(([cell(value) for value in row] for row in rows), 1 - len(headers)))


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
        pass
    for encoding in ("cp1252", "cp932", "euc_jp", "mac_roman", "cp850"):  # only the right one spells a header
        text = content.decode(encoding, errors="replace")
        if re.search(r"(?i)\b(año|année|índice)|漁獲|年度|年[,;|\s\"]", text[:20_000]):
            return text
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
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(part.file_size for part in archive.infolist()) > 5 * MAX_BYTES:
            raise MseError(f"{path.name} unpacks to more than the limit of {5 * MAX_BYTES // 10**6} MB.")
        content = _with_footnotes_marked(archive) or content
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=saved)
                for saved in (True, False)
            )
            grids = [_worksheet_rows(path, sheet, formulas[sheet.title]) for sheet in values.worksheets]
        results = [cell for rows in grids for _, cells in rows for cell in cells if isinstance(cell, _Result)]
        zero: Cell = 0.0 if all(results) or _was_calculated(archive, results) else UNCALCULATED
    except MseError:
        raise
    except Exception:  # openpyxl raises many kinds for a damaged file
        raise MseError(f"{path.name} cannot be opened as a workbook. Save it as xlsx or CSV.") from None
    for rows in grids:
        for _, cells in rows:
            cells[:] = [(float(cell) or zero) if isinstance(cell, _Result) else cell for cell in cells]
    return [
        Sheet(sheet.title, "", iter(rows), sheet.sheet_state != "visible")
        for sheet, rows in zip(values.worksheets, grids, strict=True)
    ]


def _with_footnotes_marked(archive: zipfile.ZipFile) -> bytes | None:
    """As plain text, 705 with a raised 1 would be 7051. It becomes 705^1."""
    raised = re.compile(rb'(<vertAlign val="superscript"\s*/>(?:<[^t>][^>]*>){0,20}<t(?: [^>]*)?>)')
    parts = {name: archive.read(name) for name in archive.namelist()}
    if not any(map(raised.search, parts.values())):
        return None
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as marked:
        for name, part in parts.items():
            marked.writestr(name, raised.sub(rb"\1^", part))
    return copy.getvalue()


class _Result(float):
    """The number that was saved with a formula."""


def _was_calculated(archive: zipfile.ZipFile, results: list[_Result]) -> bool:
    """Programs that cannot calculate save 0 for every formula, and most ask for a calculation on opening."""
    parts = {
        name: archive.read(name) for name in archive.namelist() if name.endswith(("book.xml", "app.xml"))
    }
    if re.search(rb"fullCalcOnLoad=.(1|true)", parts.get("xl/workbook.xml", b"")):
        return False
    by_a_spreadsheet = "xl/calcChain.xml" in archive.namelist() or b"LibreOffice" in b"".join(parts.values())
    return by_a_spreadsheet or any(results)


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
    if type(saved.value) in (int, float):
        return float(saved.value) if type(typed) in (int, float) else _Result(saved.value)
    return str(saved.value).strip()
