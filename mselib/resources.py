"""Where the shipped study files, fitted models and notebooks are."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
# A checkout keeps them beside the package, and a wheel inside it.
_ROOT = _PACKAGE if (_PACKAGE / "params").is_dir() else _PACKAGE.parent

PARAMS = _ROOT / "params"
NOTEBOOKS = _ROOT / "notebooks"


def shipped_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(PARAMS.glob("*.yaml"))}
