"""Summaries over replicates, with their Monte Carlo errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from mselib.loop.arrays import Array

Level = Annotated[float, Field(ge=0, le=1)] | Literal["mean"]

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


def disagree(searched: float, fresh: float, mc_error: float) -> bool:
    """Whether two independent estimates, each with this error, are over three errors of their gap apart."""
    return bool(np.isnan(fresh) or abs(fresh - searched) > 3 * np.sqrt(2) * mc_error + 1e-3 * abs(searched))


@dataclass(frozen=True, eq=False)
class Pool:
    """One statistic over a weighted set of scenarios, taken as one mixed sample.

    Scenarios share their random numbers, so errors treat a replicate in all of them as one draw.
    """

    values: Array  # (..., scenario, replicate)
    weights: Sequence[float] = (1.0,)  # they sum to 1

    def as_numbers(self) -> "Pool":
        """With yes and no as 1 and 0."""
        return Pool(self.values.astype(float), self.weights)

    def summary(self, level: Level, window: float = 0) -> Array:
        if len(self.weights) == 1:
            return summarise(self.values[..., 0, :], level, window)
        if level == "mean":
            return self._weighted(self.values).mean(axis=-1)
        return self._quantile(level, window if level != 0.5 else 0)

    def error(self, level: Level) -> Array:
        if len(self.weights) == 1:
            return monte_carlo_error(self.values[..., 0, :], level)
        return monte_carlo_error(self._influence(level), "mean")

    def error_of_change(self, before: "Pool", level: Level) -> Array:
        """The standard error of this summary less that of `before`, which had the same replicates."""
        with np.errstate(invalid="ignore"):
            return monte_carlo_error(self._influence(level) - before._influence(level), "mean")

    def _weighted(self, values: Array) -> Array:
        return (values * np.asarray(self.weights)[:, None]).sum(axis=-2)

    def _influence(self, level: Level) -> Array:
        """What each replicate adds to the summary, to first order. For a quantile, as in Woodruff (1952)."""
        if level == "mean":
            return self._weighted(self.values)
        above = self._weighted(self.values > self._quantile(level)[..., None, None])
        reach = _Z * np.sqrt(level * (1 - level) / self.values.shape[-1]) or 1 / self.values.shape[-1]
        low, high = np.clip([level - reach, level + reach], 0, 1)
        with np.errstate(invalid="ignore"):
            return above * ((self._quantile(high) - self._quantile(low)) / (high - low))[..., None]

    def _quantile(self, level: float, window: float = 0) -> Array:
        count = self.values.shape[-1]
        weights = np.repeat(self.weights, count) / count

        def of_one(values: Array) -> float:
            if np.isnan(values).any():
                return np.nan
            order = values.argsort(kind="stable")
            ranks = weights[order].cumsum() - weights[order] / 2
            if (near := order[abs(ranks - level) < window]).size:
                return float(np.average(values[near], weights=weights[near]))
            # Stretched to run from 0 to 1, so that equal weights give NumPy's usual quantile.
            return float(np.interp(ranks[0] + level * (ranks[-1] - ranks[0]), ranks, values[order]))

        return np.apply_along_axis(of_one, -1, self.values.reshape(*self.values.shape[:-2], -1))
