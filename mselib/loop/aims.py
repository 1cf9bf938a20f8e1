"""What a search is asked for: ranges of settings, objectives, limits, and points to choose."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mselib.errors import MseError
from mselib.loop.advice import Procedure
from mselib.loop.arrays import Array
from mselib.loop.knobs import Knob

BALANCED = "balanced"
MOST_TRIALS = 5000
MOST_MARGIN = 10

Ranges = Mapping[str, tuple[float, float]]


def level_of(choice: str) -> str:
    """What a study calls the point that is chosen for an objective, or for balance."""
    return choice if choice == BALANCED else f"best {choice}"


def breach(values: Any, bounds: Sequence[float | None]) -> Array:
    """How far values are past a limit's least or greatest, over its size. 0 or less meets it."""
    low, high = bounds
    past = np.maximum(-np.inf if low is None else low - values, -np.inf if high is None else values - high)
    return past / (max(abs(bound or 0) for bound in bounds) or 1)


def check_objectives(names: Sequence[str]) -> None:
    if len(set(names)) != len(names) or len(names) not in (2, 3):
        raise MseError(
            "give two or three different statistics to maximise or minimise. For one target, use tune."
        )
    if BALANCED in names:
        raise MseError(f'an objective cannot be called "{BALANCED}", which names a point of the frontier.')


def knobs_of(procedure: Procedure, ranges: Ranges) -> dict[str, Knob]:
    """The settings to search, whose ranges are checked."""
    if not ranges:
        raise MseError("give the range of at least one setting.")
    knobs = {name: Knob.of(procedure, name) for name in ranges}
    for name, ends in ranges.items():
        if np.shape(ends) != (2,) or not -np.inf < ends[0] < ends[1] < np.inf:
            raise MseError(f"the range of {name} must be its least value and then its greatest, not {ends}.")
        if knobs[name].is_declared_whole and math.ceil(ends[0]) >= math.floor(ends[1]):
            raise MseError(f"{name} is a whole number, and its range of {ends} holds fewer than two.")
    return knobs
