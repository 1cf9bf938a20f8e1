"""Where the shipped study files, fitted models and notebooks are, and which code this is."""

import hashlib
import sys
from functools import cache
from pathlib import Path

from mselib.version import __version__

PACKAGE = Path(__file__).parent
# A checkout keeps them beside the package, and a wheel inside it.
_ROOT = PACKAGE if (PACKAGE / "params").is_dir() else PACKAGE.parent

PARAMS = _ROOT / "params"
NOTEBOOKS = _ROOT / "notebooks"
TEMPLATES = PACKAGE / "workbook" / "templates"


def shipped_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(PARAMS.glob("*.yaml"))}


@cache
def build() -> str:
    """The same on two machines only for the same source, whatever its line ends, and the same Python."""
    files = sorted(PACKAGE.rglob("*.py"), key=Path.as_posix)
    source = hashlib.sha256(b"".join(file.read_bytes().replace(b"\r\n", b"\n") for file in files)).hexdigest()
    return f"{__version__} (source {source[:8]}, Python {sys.version_info.major}.{sys.version_info.minor})"
