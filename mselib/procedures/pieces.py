"""Pieces that rules are built from."""

from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from mselib.errors import MseError
from mselib.loop.arrays import Array, summed
from mselib.loop.observations import Series


def ramp(value: ArrayLike, x: tuple[float, float], y: tuple[float, float] = (0, 1)) -> Array:
    """y[0] below x[0], y[1] above x[1], and a straight line between.

    Args:
        value: Where to read the ramp: a number, or one for each replicate.
        x: The lower and the upper knot.
        y: The heights at the two knots.

    Returns:
        The height, in the shape of `value`.
    """
    if x[0] > x[1]:
        raise MseError(f"a ramp's lower knot, {x[0]:g}, is above its upper knot, {x[1]:g}.")
    return np.asarray(np.interp(np.asarray(value, dtype=float), x, y))


def ramp_formula(value: str, low: str, high: str) -> str:
    """A `ramp` from 0 to 1, as a term's formula."""
    return f"clip(({value} - {low}) / ({high} - {low}), 0, 1)"


def product(*factors: ArrayLike) -> Array:
    """0 where any factor is, even if another is unknown: a closed fishery has no lengths to measure."""
    every = np.array(np.broadcast_arrays(*factors), dtype=float)
    with np.errstate(invalid="ignore"):
        return np.where((every == 0).any(axis=0), 0, reduce(np.multiply, every))


def log_slope(series: Series, years: int | None = None) -> Array:
    """The trend in a series: the slope of ln(value) on year, by least squares.

    Args:
        series: An observed series, such as `data.index`. Missing years are skipped.
        years: How many of its latest years to use. Left out: all.

    Returns:
        One slope for each replicate, per year: 0.05 is a rise of about 5% a year.
    """
    return log_trend(series if years is None else series.last(years))[0]


def log_trend(series: Series) -> tuple[Array, Array]:
    """The least-squares slope of ln(series) on year, and the slope's estimated variance."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(list(series))  # by year first, since long rows are several times faster than short ones
        time = np.arange(len(series)).reshape(-1, *[1] * (logs.ndim - 1))
        seen = ~np.isnan(logs)
        count = seen.sum(axis=0)

        def centred(values: Array) -> Array:
            values = np.where(seen, values, 0)
            return np.where(seen, values - summed(values) / count, 0)

        time, logs = centred(time), centred(logs)
        spread = summed(time * time)
        slope = summed(time * logs) / spread
        return slope, summed((logs - slope * time) ** 2) / (count - 2) / spread
