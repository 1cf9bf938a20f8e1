"""Read the observed series in the ways that several rules share."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mselib.errors import MseError, unknown
from mselib.loop.arrays import Array
from mselib.loop.declarations import setting
from mselib.loop.observations import Observations, Series


def index_setting() -> Any:
    return setting(None, "The observed series to follow. Left out: the stock's main index.")


def index_and(*others: str) -> Callable[[Any], Sequence[str]]:
    """The `needs` of a rule that has an `index` setting."""
    return lambda rule: (rule.index or "index", *others)


def index_of(data: Observations, name: str | None) -> Series:
    if name is not None and name not in data:
        raise unknown("an observed series", name, data)
    index = data.index if name is None else data[name]
    if index.labels:
        raise MseError(
            f"{index.name} is by {' and '.join(index.labels)}, but this rule reads a single index."
        )
    return index


def recent(series: Series, years: int) -> Series:
    """The last `years`, or all that there are."""
    return series.last(min(years, len(series))) if len(series) else series


def window(series: Series, years: Sequence[int], count: int) -> Array:
    """The values of `years` by (replicate, year), with NaN where the series does not reach."""
    rows = [series[year] if year in series.years else np.full(count, np.nan) for year in years]
    return np.stack(rows, axis=1) if rows else np.empty((count, 0))


def mean_of(values: Array) -> Array:
    """The mean of each row of (replicate, year), skipping NaN."""
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis=1) / np.sum(~np.isnan(values), axis=1)


def mean_of_first_seen(values: Array, count: int) -> Array:
    """The mean of the first `count` values in each row that are not NaN. Reverse the rows for the last."""
    return mean_of(np.where(np.cumsum(~np.isnan(values), axis=1) <= count, values, np.nan))


def recent_mean(series: Series, years: int, count: int) -> Array:
    """The mean of the last `years`, which is NaN for a series that has not begun."""
    return mean_of(window(series, range(series.years.stop - years, series.years.stop), count))


def latest(series: Series, count: int, years: int = 1) -> Array:
    """The mean of the last `years`. A survey that skipped them all is taken from the year before."""
    usual = recent_mean(series, years, count)
    return np.where(np.isnan(usual), recent_mean(series, years + 1, count), usual)


def set_once(data: Observations, name: str, value: Callable[[], Array]) -> Array:
    """What the rule remembers as `name`, or else `value()`: it is fixed at the first decision that can."""
    if name not in data.memory:
        return value()
    kept = data.memory[name]
    return np.where(np.isnan(kept), value(), kept) if np.isnan(kept).any() else kept
