"""Pieces that rules are built from."""

import numpy as np
from numpy.typing import ArrayLike

from mselib.errors import MseError
from mselib.loop.arrays import Array
from mselib.loop.observations import Series


def ramp(value: ArrayLike, x: tuple[float, float], y: tuple[float, float] = (0, 1)) -> Array:
    """y[0] below x[0], y[1] above x[1], and a straight line between."""
    if x[0] > x[1]:
        raise MseError(f"a ramp's lower knot, {x[0]:g}, is above its upper knot, {x[1]:g}.")
    return np.asarray(np.interp(np.asarray(value, dtype=float), x, y))


def log_slope(series: Series, years: int | None = None) -> Array:
    """The least-squares slope of ln(series) on year, over its last `years`. Missing years are skipped."""
    return log_trend(series if years is None else series.last(years))[0]


def log_trend(series: Series) -> tuple[Array, Array]:
    """The least-squares slope of ln(series) on year, and the slope's estimated variance."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.moveaxis(np.log(series.values), 1, -1)
        seen = ~np.isnan(logs)
        count = seen.sum(axis=-1, keepdims=True)

        def centred(values: Array) -> Array:
            values = np.where(seen, values, 0)
            return np.where(seen, values - values.sum(axis=-1, keepdims=True) / count, 0)

        time, logs = centred(np.arange(len(series))), centred(logs)
        spread = (time * time).sum(axis=-1)
        slope = (time * logs).sum(axis=-1) / spread
        squares = ((logs - slope[..., None] * time) ** 2).sum(axis=-1)
        return slope, squares / (count[..., 0] - 2) / spread
