"""Keep the last good report through a run that fails, and say that it is not that run's."""

import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from html import escape

from mselib.errors import MseError
from mselib.workbook.storage.folder import Folder, unwritable
from mselib.workbook.storage.keys import key_of
from mselib.workbook.storage.results import MANIFEST

PAGE = "report.html"
_FILES = ("figures/", "tables/", "comparison.csv", "findings.csv", PAGE)
_NOTE = "report-is-from-an-earlier-run.txt"
_RECORD = ".mselib/report.json"
_BANNER = re.compile(r'<p class="notice earlier">.*?</p>')


class LastReport:
    """The page, figures, tables, findings and comparison in an output folder, which the caller has locked."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._copy = folder.private / "last-report"  # not in scratch, so that it outlives a killed run

    def files(self) -> list[str]:
        """The names of the report's files that are in place now."""
        return [name for name in self._folder.ours() if name.startswith(_FILES)]

    @property
    def is_earlier(self) -> bool:
        """Whether a run has failed since the report was made."""
        return _NOTE in self._folder.ours()

    def set_aside(self) -> None:
        """Clear the way for a new report. The page itself stays until it is replaced."""
        folder, files = self._folder, self.files()
        if self._has_page() and not self._copy.is_dir():
            draft = folder.scratch / uuid.uuid4().hex
            try:
                for name in files:
                    if (folder / name).is_file():
                        (draft / name).parent.mkdir(parents=True, exist_ok=True)
                        shutil.copy2(folder / name, draft / name)
                draft.replace(self._copy)
            except OSError as error:
                raise unwritable(self._copy, error) from None
        folder.remove(name for name in files if name != PAGE)

    def replace(self, page: str) -> None:
        """Save the page of a report that has succeeded, and let the earlier one go."""
        self._folder.write(PAGE, page)
        self._folder.write_json(_RECORD, {"of": self._subject(), "made": f"{datetime.now():%Y-%m-%d %H:%M}"})
        self._folder.remove([_NOTE])
        self._discard()

    @contextmanager
    def kept_on_failure(self) -> Iterator[None]:
        """Around a whole run, kernels and all. Our own errors then say that the report was kept."""
        try:
            yield
        except BaseException as error:
            note = ""
            with suppress(MseError, OSError):  # a full disk must not hide the first cause
                note = self._restore()
            if note and isinstance(error, MseError):
                error.args = (f"{error}\n{note}",)
            raise

    def _restore(self) -> str:
        folder = self._folder
        if was_set_aside := self._copy.is_dir():
            folder.remove(name for name in self.files() if name != PAGE)
            for path in sorted(path for path in self._copy.rglob("*") if path.is_file()):
                folder.write(path.relative_to(self._copy).as_posix(), path.read_bytes())
            self._discard()
        record = folder.read_json(_RECORD) or {}
        is_same = record.get("of") == self._subject()
        if not self._has_page() or (is_same and not was_set_aside):
            return ""
        when = f" ({record['made']})" if "made" in record else ""
        note = (
            f"{PAGE} and its figures, tables, findings and comparison are kept from an earlier run{when}, "
            "since the latest run did not finish. "
        ) + (
            "The study and its results have not changed since."
            if is_same
            else "They may not describe the study.yaml, results and statistics that are now in this folder."
        )
        folder.write(_NOTE, f"{note}\n")
        banner = f'<p class="notice earlier"><strong>Out of date.</strong> {escape(note)}</p>' * (not is_same)
        page = _BANNER.sub("", (folder / PAGE).read_bytes().decode(errors="replace"), count=1)
        folder.write(PAGE, page.replace("<main>", f"<main>{banner}", 1))
        return note

    def _has_page(self) -> bool:
        return PAGE in self._folder.ours() and (self._folder / PAGE).is_file()

    def _subject(self) -> str:
        """A hash of the study and the results that a report would describe."""
        names = ["study.yaml", MANIFEST, *sorted(self._folder.ours("inputs/"))]
        paths = [self._folder / name for name in names if not name.endswith(".ipynb")]
        return key_of([path for path in paths if path.is_file()])

    def _discard(self) -> None:
        if self._copy.is_dir():  # renamed first, so that half a copy is never taken for a whole one
            shutil.rmtree(self._copy.replace(self._folder.scratch / uuid.uuid4().hex), ignore_errors=True)
