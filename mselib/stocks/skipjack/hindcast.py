"""Run the years of known catch, and predict what was observed in them."""

import numpy as np
import pandas as pd

from mselib.loop.arrays import Array
from mselib.stocks.skipjack.dimensions import MA, NW, PL, PS, RANDOM_FROM, RECDEV_YEARS, SW, step
from mselib.stocks.skipjack.dynamics import run_quarters
from mselib.stocks.skipjack.parameters import RECDEVS

CATCHABILITY_STEPS = slice(step(2004, 4), step(2014))
CPUE_BASE_YEARS = range(1985, 2014)
MALDIVES_SEASONS = (0.97, 0.87, 0.97, 1.19)
_TAGGING_BINS = np.add.outer([22, 24, 27, 29], range(3))


def recruit_multipliers(parameters: pd.DataFrame, recent: Array) -> Array:
    """By (set, quarter from 1950): 1, then each year's deviation, then the `recent` ones from 2013."""
    deviations = np.repeat(np.exp(parameters[RECDEVS].to_numpy()), 4, axis=1)
    return np.hstack([np.ones((len(parameters), step(RECDEV_YEARS.start))), deviations, recent])


def hindcast(biology: Array, numbers: Array, multipliers: Array, catches: Array, first: int = 0) -> Array:
    """Take `catches` (quarter from 1950, region, gear), from step `first` to the end of `multipliers`."""
    levels = catches[None, first : multipliers.shape[1]]
    return run_quarters(biology, numbers, first % 4 + 1, multipliers[:, first:], True, levels)


def by_year(values: Array) -> Array:
    """(replicate, quarter, ...) as (replicate, year, quarter of the year, ...)."""
    return values.reshape(len(values), -1, 4, *values.shape[2:])


def fishing_tally(exploitation: Array) -> tuple[Array, Array]:
    """Over the quarters in which each fishery fished: the sum of the logs of its rate, and their count."""
    fished = exploitation > 0
    return np.log(np.where(fished, exploitation, 1)).sum(axis=1), fished.sum(axis=1)


def catchability(log_sum: Array, quarters: Array) -> Array:
    """The exploitation rate for each unit of effort, where 100 units are the level of 2004-2013."""
    return np.where(quarters > 0, np.exp(log_sum / np.maximum(quarters, 1)) / 100, 0)


def index_biomass(vulnerable: Array) -> Array:
    """The geometric mean of the three vulnerable biomasses that IRate's index follows."""
    return np.cbrt(vulnerable[..., SW, PS] * vulnerable[..., NW, PS] * vulnerable[..., MA, PL])


def _relative(values: Array, base: slice = slice(None)) -> Array:
    return values / np.exp(np.log(values[:, base]).mean(axis=1, keepdims=True))


def maldives_cpue(record: Array) -> Array:
    """By (replicate, quarter of 2004-2012)."""
    biomass = record["vulnerable"][:, step(2004) : step(RANDOM_FROM), MA, PL]
    return _relative(biomass * np.resize(MALDIVES_SEASONS, biomass.shape[1]))


def purse_seine_cpue(record: Array) -> Array:
    """By (replicate, year of 1984-2013), relative to 1991-2010."""
    west = record["vulnerable"][:, step(1984) : step(2014), [SW, NW], PS].sum(axis=-1)
    return _relative(np.exp(np.log(by_year(west)).mean(axis=2)), slice(1991 - 1984, 2011 - 1984))


def tagging_z(biology: Array, record: Array) -> Array:
    """Total mortality by (replicate, quarter, size group). As in the program, it adds up sw and nw."""
    selectivity = biology["selectivity"][:, :, _TAGGING_BINS]
    taken = np.einsum("ktrm,kmgs->ktrgs", record["exploitation"][:, :, [SW, NW]], selectivity)
    survival = biology["survival"][:, None, _TAGGING_BINS] * np.maximum(0, 1 - taken).prod(axis=2)
    return -np.log(np.where(survival > 0, survival, 1e-6)).mean(axis=-1)


def size_composition(biology: Array, numbers: Array) -> Array:
    """The share of each size in the catch, by (replicate, region, gear, size)."""
    selected = numbers[:, :, None] * biology["selectivity"][:, None]
    total = selected.sum(axis=-1, keepdims=True)
    return np.divide(selected, total, out=np.zeros_like(selected), where=total > 0)
