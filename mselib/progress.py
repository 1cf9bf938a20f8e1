"""Tell the command line how far a stage has come."""

import json
import os
from contextlib import suppress
from pathlib import Path

VARIABLE = "MSELIB_PROGRESS"  # names a file, since a stage runs in a kernel of its own


def report_progress(done: int, total: int) -> None:
    if path := os.environ.get(VARIABLE):
        with suppress(OSError):
            Path(path).write_text(json.dumps([done, total]), encoding="utf-8")


def read_progress(path: Path) -> tuple[int, int] | None:
    try:
        done, total = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):  # not yet written, or being written
        return None
    return done, total
