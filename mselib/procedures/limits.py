"""Refuse a procedure's impossible settings."""

import math

from mselib.errors import MseError


def require(rule: object, *names: str, low: float = 0, high: float = math.inf) -> None:
    """Each of the named settings must be a finite number from `low` to `high`."""
    for name in names:
        value = getattr(rule, name)
        if not (low <= value <= high and math.isfinite(value)):
            allowed = f"{low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
            raise MseError(f"{type(rule).__name__}: {name} is {value}, but must be {allowed}.")


def require_rising(rule: object, *names: str) -> None:
    """Each of the named settings must be a pair: the lower value, and then the upper."""
    for name in names:
        pair = getattr(rule, name)
        if len(pair) != 2 or not pair[0] <= pair[1]:
            raise MseError(
                f"{type(rule).__name__}: {name} is {pair}, but must be the lower and then the upper."
            )
