"""An output folder. Files are written whole and renamed into place, and only our own are ever replaced."""

import json
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from mselib.errors import MseError
from mselib.version import __version__
from mselib.workbook.storage.keys import key_of

STORE_FORMAT = 1


class Folder:
    """Names are relative to the folder, with forward slashes."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).absolute()
        self.private = self.path / ".mselib"
        self.scratch = self.private / "scratch"
        self._ledger = self.private / "written.txt"

    def __truediv__(self, name: str) -> Path:
        return self.path / name

    def ours(self, prefix: str = "") -> list[str]:
        """The files that we wrote, of those whose names start with `prefix`."""
        names = self._ledger.read_text(encoding="utf-8").splitlines() if self._ledger.is_file() else []
        inside = [name for name in dict.fromkeys(names) if name and ".." not in Path(name).parts]
        return [name for name in inside if name.startswith(prefix) and not Path(name).anchor]

    def refuse_foreign(self, names: Iterable[str]) -> None:
        """Raise an error if any of the `names` is there already, and is not a file that we wrote."""
        ours = set(self.ours())
        for name in names:
            if name not in ours and os.path.lexists(self / name):
                raise MseError(
                    f"{self / name} was not written by mselib, so it will not be replaced. "
                    "Move it, or choose another folder with --out."
                )

    def refuse_unwritable(self) -> None:
        """Find out now, and without making the folder, whether it could be written."""
        nearest = next(path for path in (self.path, *self.path.parents) if os.path.lexists(path))
        try:
            tempfile.TemporaryFile(dir=nearest).close()
        except OSError as error:
            cause = error.strerror if nearest.is_dir() else f"{nearest} is not a folder"
            raise MseError(f"The output folder {self.path} cannot be written: {cause}.") from None

    def write(self, name: str, contents: bytes | memoryview | str | Path) -> Path:
        """Write a file whole, so that no reader ever sees a part of it.

        Args:
            name: It must be new, or one of ours.
            contents: Bytes, text, or a finished file in `scratch`, which is moved.

        Returns:
            Its path.
        """
        self.refuse_foreign([name])
        target, draft = (
            self / name,
            contents if isinstance(contents, Path) else self.scratch / uuid.uuid4().hex,
        )
        try:
            self.scratch.mkdir(parents=True, exist_ok=True)
            target.parent.mkdir(parents=True, exist_ok=True)
            if not isinstance(contents, Path):
                draft.write_bytes(contents.encode() if isinstance(contents, str) else contents)
            if name not in self.ours():
                # Stages write side by side, and on Windows two appends can overwrite each other.
                with (
                    FileLock(self.private / "ledger.lock"),
                    self._ledger.open("a", encoding="utf-8") as ledger,
                ):
                    ledger.write(f"\n{name}")  # starts its own line, even after a write that was cut short
            draft.replace(target)
        except OSError as error:
            if draft.exists():
                draft.unlink()
            raise unwritable(target, error) from None
        return target

    def remove(self, names: Iterable[str]) -> None:
        """Delete those of `names` that we wrote. Call it only while no stage is running."""
        ours = self.ours()
        if doomed := set(names) & set(ours):
            for name in doomed:
                (self / name).unlink(missing_ok=True)
            draft = self.private / "written.new"
            draft.write_text("\n".join(name for name in ours if name not in doomed), encoding="utf-8")
            draft.replace(self._ledger)

    def write_json(self, name: str, contents: dict[str, Any]) -> None:
        """Write the `contents` to the file `name`, with the store's format and our version."""
        self.write(name, json.dumps({"format": STORE_FORMAT, "mselib": __version__, **contents}, indent=1))

    def read_json(self, name: str) -> dict[str, Any] | None:
        """The contents of the file `name`, or None where it is missing or damaged."""
        try:
            contents = json.loads((self / name).read_text(encoding="utf-8"))
            version = int(contents["format"])
        except (OSError, ValueError, KeyError, TypeError):
            return None
        refuse_newer(self / name, version)
        return contents

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the folder for one run. The system releases the lock of a run that dies."""
        lock = FileLock(self.private / "lock")
        try:
            self.private.mkdir(parents=True, exist_ok=True)
            lock.acquire(timeout=0)
            shutil.rmtree(self.scratch, ignore_errors=True)
            self.scratch.mkdir(exist_ok=True)
        except Timeout:
            raise MseError(
                f"Another run is using {self.path}. Wait for it, or choose another --out."
            ) from None
        except OSError as error:
            raise unwritable(self.path, error) from None
        try:
            yield
        finally:
            lock.release()


def unwritable(path: Path, error: OSError) -> MseError:
    """What to raise when writing to `path` gave this `error`."""
    return MseError(f"Cannot write {path}: {error.strerror or error}. Whatever was finished is kept.")


def refuse_newer(path: Path, version: int) -> None:
    """Raise an error if `version`, the format of the file at `path`, is newer than we can read."""
    if version > STORE_FORMAT:
        raise MseError(
            f"{path} has format {version}, but this mselib reads up to format {STORE_FORMAT}. Upgrade it."
        )


def file_name(text: str) -> str:
    """A user's `text`, made safe as part of a file's name on any system. Different texts stay different."""
    safe = re.sub(r"[^A-Za-z0-9_-]+", "_", text)[:60]
    return safe if safe == text else f"{safe.strip('_')}_{key_of(text)[:6]}".lstrip("_")
