"""Turn the stated numbers, grids and priors into parameter values."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np
from scipy.special import logit

from mselib.dynamics import priors
from mselib.dynamics.uncertain import Grid, Logitnormal, Prior, Uniform
from mselib.loop.arrays import Array
from mselib.stocks.generic.settings import RANGES


def quantile(name: str, stated: float | Grid | Prior, probability: Array) -> Array:
    return priors.quantile(stated, probability, RANGES[name])


def log_density(prior: Prior, depletion: Array) -> Array:
    """Of a prior on present depletion, up to a constant.

    It is the density of the logarithm or the logit, so that the median is where the prior pulls.
    """
    if isinstance(prior, Uniform):
        return np.where((depletion >= prior.between[0]) & (depletion <= prior.between[1]), 0, -np.inf)
    if isinstance(prior, Logitnormal):
        low, high = RANGES["present_depletion"]
        place, middle = (np.clip((each - low) / (high - low), 0, 1) for each in (depletion, prior.median))
        return -(((logit(place) - logit(middle)) / prior.logit_sd) ** 2) / 2
    return -((np.log(depletion / prior.median) / prior.log_sd) ** 2) / 2


def cells(parameters: Mapping[str, float | Grid | Prior]) -> Iterator[tuple[dict[str, float], float]]:
    """Every combination of the grids' values, with its weight. With no grid there is one, which is empty."""
    grids = {name: value for name, value in parameters.items() if isinstance(value, Grid)}
    for cell in product(*(zip(grid.values, grid.shares, strict=True) for grid in grids.values())):
        yield (
            dict(zip(grids, (value for value, _ in cell), strict=True)),
            math.prod(share for _, share in cell),
        )


def draws_of_cells(grid: Sequence[tuple[dict[str, float], float]], draws: int) -> Array:
    """Rounding the running total gives each cell its share of the draws to within one."""
    return np.diff(np.round(np.cumsum([0, *(weight for _, weight in grid)]) * draws)).astype(int)
