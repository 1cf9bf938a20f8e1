"""Refuse a procedure's impossible settings."""

import math
from dataclasses import fields
from typing import Any

from mselib.errors import MseError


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
        pair = getattr(rule, name)
        require_that(rule, name, len(pair) == 2 and pair[0] <= pair[1], "the lower and then the upper")


def require_finite(rule: Any) -> None:
    for field in fields(rule):
        value = getattr(rule, field.name)
        require_that(rule, field.name, not isinstance(value, float) or math.isfinite(value), "finite")
