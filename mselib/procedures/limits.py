"""Refuse settings that a range cannot describe, and limit the change in a TAC."""

import math
from dataclasses import fields
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mselib.errors import MseError, unknown, warn
from mselib.loop.arrays import Array


def require_that(rule: object, name: str, holds: bool, expected: str) -> None:
    if not holds:
        raise MseError(f"{type(rule).__name__}: {name} is {getattr(rule, name)}, but must be {expected}.")


def require(rule: object, *names: str, low: float = 0, high: float = math.inf) -> None:
    """Each of the named settings must be a finite number from `low` to `high`."""
    allowed = f"{low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
    for name in names:
        value = getattr(rule, name)
        require_that(rule, name, low <= value <= high and math.isfinite(value), allowed)


def require_rising(rule: object, *names: str) -> None:
    """Each of the named settings must be a pair: the lower value, and then the upper."""
    for name in names:
        if (pair := getattr(rule, name)) is not None:
            require_that(rule, name, len(pair) == 2 and pair[0] <= pair[1], "the lower and then the upper")


def require_whole(rule: object, *names: str) -> None:
    for name in names:
        require_that(rule, name, isinstance(getattr(rule, name), Integral | None), "a whole number")


def require_one_of(rule: object, name: str, *choices: str) -> None:
    if getattr(rule, name) not in choices:
        raise unknown(f"a choice of {name} for {type(rule).__name__}", getattr(rule, name), choices)


def require_finite(rule: Any) -> None:
    for field in fields(rule):
        value = getattr(rule, field.name)
        require_that(rule, field.name, not isinstance(value, float) or math.isfinite(value), "finite")


def warn_if_changed(rule: Any, reason: str, *names: str) -> None:
    """The named settings play no part, for this `reason`."""
    for field in fields(rule):
        if field.name in names and (value := getattr(rule, field.name)) != field.default:
            warn(f"{type(rule).__name__}: {field.name} is {value}, but does nothing {reason}.")


def within_change(advised: Any, last: Array, fall: ArrayLike, rise: float) -> Array:
    """The advice, no more than the shares `fall` below and `rise` above the `last`.

    A share of a closed fishery's TAC would keep it shut for good, so there no limit applies.
    """
    return np.where(last > 0, np.clip(advised, (1 - np.asarray(fall)) * last, (1 + rise) * last), advised)


def change_formula(
    last: str = "tac", fall: str = "max_decrease", rise: str = "max_increase", advised: str = "advice"
) -> str:
    """`within_change`, as a term's formula."""
    return f"{advised} if not {last} > 0 else clip({advised}, (1 - {fall}) * {last}, (1 + {rise}) * {last})"
