"""What `mse run` writes beside the report. The report's kernel does it, since it has the results open."""

from contextlib import ExitStack

from mselib.workbook.book import Workbook
from mselib.workbook.doubts import doubts_of
from mselib.workbook.storage.keys import key_of, source_key
from mselib.workbook.storage.netcdf import kept_open
from mselib.workbook.storage.results import MANIFEST
from mselib.workbook.storage.spreadsheets import csv_text

_DOUBTS = ".mselib/doubts.json"
_until_the_kernel_ends = ExitStack()


def before_report(folder: str) -> None:
    _until_the_kernel_ends.enter_context(kept_open())
    book = Workbook(folder)
    book.folder.write("statistics.csv", csv_text(book.summaries().drop(columns="mc_error")))
    stored_doubts(book)


def stored_doubts(book: Workbook) -> list[str]:
    """Kept, so that a run with nothing new to do says them again without reading every result."""
    folder = book.folder
    key = key_of(source_key("**/*.py"), folder / MANIFEST, folder / "study.yaml")
    kept = folder.read_json(_DOUBTS) or {}
    if kept.get("key") != key:
        folder.write_json(_DOUBTS, kept := {"key": key, "doubts": [*doubts_of(book), *book.judging.gaps()]})
    return kept["doubts"]
