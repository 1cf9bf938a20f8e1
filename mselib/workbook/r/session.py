"""The one R process of this Python process."""

import atexit
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from mselib.errors import MseError
from mselib.workbook.r import wire

_HERE = Path(__file__).parent
_DONE = "<the reply to mselib is ready>"
_NO_R = (
    "a rule in R needs R, and Rscript was not found. Install R from https://www.r-project.org, or with "
    "`apt install r-base-core`, `brew install r` or `conda install r-base`, and put Rscript on the PATH."
)


class _Session:
    def __init__(self) -> None:
        homes = [os.environ.get("PATH", ""), *(f"{home}/bin" for home in [os.environ.get("R_HOME")] if home)]
        if not (rscript := shutil.which("Rscript", path=os.pathsep.join(homes))):
            raise MseError(_NO_R)
        self.owner, self.folder = os.getpid(), Path(tempfile.mkdtemp(prefix="mse-r"))
        r: list[str | Path] = [rscript, "--no-save", "--no-restore", _HERE / "serve.R", self.folder]
        self.process = subprocess.Popen(
            [sys.executable, "-I", _HERE / "guard.py", self.folder, *r],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )

    def ask(self, request: Mapping[str, Any]) -> dict[str, Any]:
        assert self.process.stdin and self.process.stdout
        with (self.folder / "request").open("wb") as file:
            wire.write(file, request)
        with suppress(OSError):  # R has gone, which the end of its output shows
            print(_DONE, file=self.process.stdin, flush=True)
        last = ""
        for line in self.process.stdout:
            printed, is_done, _ = line.partition(_DONE)
            print(printed, end="", file=sys.stderr)
            if is_done:
                with (self.folder / "reply").open("rb") as file:
                    return wire.read(file)
            last = line.strip() or last
        raise MseError(f"R ended before it answered. {last}".strip())

    def close(self) -> None:
        with suppress(OSError, ValueError), self.process:  # which closes the pipes, and waits
            pass


_session: _Session | None = None
_one_at_a_time = threading.Lock()


def ask(key: str, files: Mapping[str, bytes], request: Mapping[str, Any]) -> dict[str, Any]:
    """R's reply to a request about the first of `files`. It runs in a folder that holds those alone."""
    global _session
    with _one_at_a_time:
        if _session is None or _session.owner != os.getpid():
            _session = _Session()
        folder = _session.folder / key
        try:
            for name, contents in () if folder.exists() else files.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(contents)
            return _session.ask({"file": (folder / next(iter(files))).as_posix(), **request})
        except BaseException:  # after an interruption too, since the next reply would be this one's
            end()
            raise


@atexit.register
def end() -> None:
    global _session
    if _session and _session.owner == os.getpid():
        _session.close()
    _session = None
