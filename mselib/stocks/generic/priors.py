"""Turn the stated numbers, grids and priors into parameter values."""

import math
from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np
from scipy.special import ndtr, ndtri

from mselib.loop.arrays import Array
from mselib.stocks.generic.settings import RANGES
from mselib.stocks.generic.uncertain import Grid, Lognormal, Prior, Uniform


def quantile(name: str, stated: float | Grid | Prior, probability: Array) -> Array:
    if isinstance(stated, Grid):
        return np.array(stated.values)[np.searchsorted(np.cumsum(stated.shares)[:-1], probability)]
    if isinstance(stated, Uniform):
        return stated.between[0] + probability * (stated.between[1] - stated.between[0])
    if isinstance(stated, Lognormal):
        ends = np.maximum(RANGES[name], 1e-9)
        low, high = ndtr(np.log(ends / stated.median) / stated.log_sd)
        return np.clip(stated.median * np.exp(stated.log_sd * ndtri(low + probability * (high - low))), *ends)
    return np.full(len(probability), float(stated))


def log_density(prior: Prior, values: Array) -> Array:
    """Up to a constant. A lognormal's is that of the logarithm, so that its median is where it pulls."""
    if isinstance(prior, Uniform):
        return np.where((values >= prior.between[0]) & (values <= prior.between[1]), 0, -np.inf)
    return -((np.log(values / prior.median) / prior.log_sd) ** 2) / 2


def cells(parameters: Mapping[str, float | Grid | Prior]) -> Iterator[tuple[dict[str, float], float]]:
    """Every combination of the grids' values, with its weight. With no grid there is one, which is empty."""
    grids = {name: value for name, value in parameters.items() if isinstance(value, Grid)}
    for cell in product(*(zip(grid.values, grid.shares, strict=True) for grid in grids.values())):
        yield (
            dict(zip(grids, (value for value, _ in cell), strict=True)),
            math.prod(share for _, share in cell),
        )
