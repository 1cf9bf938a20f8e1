"""Hashes of all that a result depends on, so that nothing stale is ever reused."""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from mselib.errors import MseError
from mselib.resources import PACKAGE
from mselib.version import __version__


def key_of(*parts: Any) -> str:
    """A short hash of `parts`, which are plain values. A Path counts by its contents, not by where it is."""
    return hashlib.sha256(json.dumps(parts, default=_plain).encode()).hexdigest()[:20]


def _plain(value: Any) -> Any:
    if isinstance(value, Path):
        return file_key(value)
    if isinstance(value, BaseModel):
        return getattr(value, "identity", value.model_dump)()
    return repr(value)


def file_key(path: Path) -> str:
    """A short hash of the contents of the file at `path`."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:20]
    except OSError as error:
        raise MseError(f"{path}: cannot be read: {error.strerror}.") from None


def bytes_key(contents: bytes | memoryview) -> str:
    """A short hash of these `contents`."""
    return hashlib.sha256(contents).hexdigest()[:20]


@cache
def source_key(*patterns: str) -> str:
    """A hash of the package's version, and of its source files that match the glob `patterns`."""
    return key_of(__version__, [path for pattern in patterns for path in sorted(PACKAGE.glob(pattern))])
