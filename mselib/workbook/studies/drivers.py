"""Which of an operating model's parameters go with a statistic, across replicates."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from mselib.loop.arrays import Array
from mselib.loop.statistics import TAC_IN_FORCE

COLUMNS = ("correlation", "mc_error", "low", "high", "share")

_FEWEST = 10  # replicates


def parameters_of(results: xr.Dataset) -> dict[str, xr.DataArray]:
    """The constants that a model marks with role="parameter" or, where it marks none, all of them."""
    constants = {
        str(name): values
        for name, values in results.data_vars.items()
        if values.dims == ("run", "replicate") and name != TAC_IN_FORCE
    }
    marked = {name: values for name, values in constants.items() if values.attrs.get("role") == "parameter"}
    return marked or constants


def association(parameter: Array, values: Array, weights: Sequence[float]) -> dict[str, Array]:
    """`COLUMNS` for a parameter by (scenario, replicate), and a statistic by (..., scenario, replicate).

    A kind of model that lacks the parameter has NaN for it, and is left out.
    """
    count = parameter.shape[-1]
    each, replicate = np.repeat(weights, count) / count, np.tile(np.arange(count), len(weights))
    found = np.apply_along_axis(
        lambda y: _of_one(parameter.ravel(), y, each, replicate), -1, values.reshape(*values.shape[:-2], -1)
    )
    return dict(zip(COLUMNS, np.moveaxis(found, -1, 0), strict=True))


def _of_one(x: Array, y: Array, weights: Array, replicate: Array) -> Array:
    known = np.isfinite(x) & np.isfinite(y)
    x, y, share = x[known], y[known], weights[known].sum()
    if len(x) < _FEWEST or _is_constant(x) or _is_constant(y):
        return np.full(len(COLUMNS), np.nan)
    weights = weights[known] / share
    ranks = _ranks(x, weights)
    u, v = (each / np.sqrt(weights @ each**2) for each in (ranks - 0.5, _ranks(y, weights) - 0.5))
    correlation = weights @ (u * v)
    # Scenarios share their random numbers, so a replicate counts once for them all.
    influence = np.bincount(replicate[known], weights * (u * v - correlation * (u**2 + v**2) / 2))
    thirds = ranks <= max(1 / 3, ranks.min()), ranks >= min(2 / 3, ranks.max())
    means = [np.average(y[third], weights=weights[third]) for third in thirds]
    return np.array([correlation, np.sqrt(influence @ influence), *means, share])


def _is_constant(values: Array) -> bool:
    return bool(np.ptp(values) <= 1e-9 * np.abs(values).max())


def _ranks(values: Array, weights: Array) -> Array:
    """The weight below each value, and half of that which ties with it."""
    group = np.unique(values, return_inverse=True)[1]
    tied = np.bincount(group, weights)
    return (tied.cumsum() - tied / 2)[group]
