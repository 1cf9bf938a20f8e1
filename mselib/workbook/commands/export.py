"""`mse export`: write a study's results for other programs."""

from importlib import import_module
from pathlib import Path


def export_results(folder: Path, to: str) -> str:
    """Write DIR/export/<to>/, where `to` is csv, docx, flr or slick. Return what to tell the user."""
    from mselib.workbook.book import Workbook
    from mselib.workbook.exports.writer import Writer

    book = Workbook(folder)
    with book.folder.locked():
        book.results  # noqa: B018  (unfinished results are refused before an earlier export is removed)
        writer = Writer(book.folder, to)
        notes = import_module(f"mselib.workbook.exports.{to}").write(book, writer)
    return "\n".join([f"Wrote {writer.path}", *notes])
