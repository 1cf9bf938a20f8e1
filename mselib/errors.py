"""Errors that a user can act on."""

import traceback
import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path


class MseError(ValueError):
    """Bad input or a failed run. The message names the place and the cause, and needs no traceback."""


class MseWarning(UserWarning):
    """Something that a user stated has no effect, or a surprising one."""


def warn(text: str) -> None:
    """Warn from the first line outside the library, which is the one that a user can change."""
    frames = reversed(traceback.extract_stack())
    level = next((n for n, frame in enumerate(frames, 1) if not _is_ours(frame.filename)), 1)
    warnings.warn(text, MseWarning, stacklevel=level)


def _is_ours(file: str) -> bool:
    return Path(file).is_relative_to(Path(__file__).parent)


def nearest(name: object, choices: Iterable[object]) -> str:
    """A sentence that suggests the nearest valid name, or else lists the valid ones."""
    names = {str(choice).lower(): str(choice) for choice in choices}
    if close := get_close_matches(str(name).lower(), names, n=1, cutoff=0.5):
        return f'Did you mean "{names[close[0]]}"?'
    return f"Choose from: {', '.join(names.values())}." if names else "There are none to choose from."


def unknown(kind: str, name: object, choices: Iterable[object]) -> MseError:
    """The error for a name that is not among `choices`. `kind` comes with its article: "a scenario"."""
    return MseError(f'"{name}" is not {kind}. {nearest(name, choices)}')


def cause_of(error: Exception) -> str:
    """What went wrong in a user's function, and on which of its lines."""
    cause = str(error) if isinstance(error, MseError) else f"{type(error).__name__}: {error}"
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if not _is_ours(frame.filename)]
    if not theirs or "site-packages" in theirs[0].filename:
        return cause
    last = [frame for frame in theirs if frame.filename == theirs[0].filename][-1]
    return f"{cause} ({Path(last.filename).name}, line {last.lineno})"
