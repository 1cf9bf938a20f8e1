"""Copy the teaching notebooks out of the package, to a folder where they can be changed."""

import shutil
from pathlib import Path

from mselib.errors import MseError
from mselib.resources import NOTEBOOKS


def copy_lessons(folder: Path) -> tuple[list[Path], list[Path]]:
    """The notebooks that were copied, and those that were there already and are left as they are."""
    copied, kept = [], []
    for pattern in ("start.ipynb", "lessons/*.ipynb", "explore/*.ipynb"):
        for source in sorted(NOTEBOOKS.glob(pattern)):
            target = folder / source.relative_to(NOTEBOOKS)
            if target.exists() or target.is_symlink():
                kept.append(target)
                continue
            try:
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, target)
            except OSError as error:
                raise MseError(f"{target}: cannot be written: {error.strerror}.") from None
            copied.append(target)
    return copied, kept
