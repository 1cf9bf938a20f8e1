"""Read a program's text output, up to a stated size."""

import gzip
import zlib
from pathlib import Path

from mselib.errors import MseError


def text_of(path: Path, most_bytes: int) -> str:
    """A file's text, whether or not it is gzipped."""
    try:
        with path.open("rb") as file:
            is_zipped = file.read(2) == b"\x1f\x8b"
        is_too_large = path.stat().st_size > most_bytes
        with gzip.open(path) if is_zipped else path.open("rb") as file:
            content = b"" if is_too_large else file.read(most_bytes + 1)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise MseError(f"{path.name} is cut short or damaged, and cannot be unzipped.") from None
    except OSError as error:
        raise MseError(f"{path} cannot be read: {error.strerror}.") from None
    if is_too_large or len(content) > most_bytes:
        raise MseError(f"{path.name} is larger than the limit of {most_bytes // 10**6} MB, once unzipped.")
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        return content.decode("utf-16", errors="replace")
    return content.decode("utf-8-sig", errors="replace")


def lines_of(text: str) -> list[str]:
    return [line.strip() for line in text.split("\n" if "\n" in text else "\r")]
