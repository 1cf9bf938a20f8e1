"""Summaries over replicates, with their Monte Carlo errors."""

from typing import Literal

import numpy as np

from mselib.loop.arrays import Array

Level = float | Literal["mean"]

_Z = 1.959964


def summarise(values: Array, level: Level, window: float = 0) -> Array:
    """The mean, or a quantile, over the last axis.

    With a `window`, a quantile other than the median is the mean of the order statistics whose ranks lie
    within that share of the target's.
    """
    if level == "mean":
        return values.mean(axis=-1)
    if window and level != 0.5:
        count = values.shape[-1]
        first, stop = max(round((level - window) * count), 0), round((level + window) * count)
        if stop > first:
            return np.sort(values, axis=-1)[..., first:stop].mean(axis=-1)
    with np.errstate(invalid="ignore"):
        return np.quantile(values, level, axis=-1)


def monte_carlo_error(values: Array, level: Level) -> Array:
    """The standard error of `summarise`, for independent replicates.

    For a quantile it comes from the order statistics that bound its 95% confidence interval.
    """
    count = values.shape[-1]
    if count < 2:
        return np.full(values.shape[:-1], np.nan)
    with np.errstate(invalid="ignore"):
        if level == "mean":
            return values.std(axis=-1, ddof=1) / np.sqrt(count)
        reach = _Z * np.sqrt(level * (1 - level) / count)
        low, high = np.quantile(values, np.clip([level - reach, level + reach], 0, 1), axis=-1)
        return (high - low) / (2 * _Z)
