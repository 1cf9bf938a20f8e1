"""The study's report as a Word paper."""

from mselib.errors import MseError
from mselib.workbook.book import Workbook
from mselib.workbook.exports.writer import Writer
from mselib.workbook.reporting.blocks import blocks_of
from mselib.workbook.reporting.word import word_of


def write(book: Workbook, writer: Writer) -> list[str]:
    """Write report.docx from the folder's report.html.

    Args:
        book: A finished study.
        writer: Where the files go.

    Returns:
        What to tell the user, a line each.
    """
    page = book.folder / "report.html"
    if not page.is_file():
        raise MseError(
            f'{book.folder.path} has no report.html. Make it with: mse run "{book.folder / "study.yaml"}" '
            f'--out "{book.folder.path}"'
        )
    paper = writer.file("report.docx", word_of(blocks_of(page.read_text(encoding="utf-8")), book.title))
    return [f"The paper is {paper.name}. Edit a copy, since the next export replaces it."]
