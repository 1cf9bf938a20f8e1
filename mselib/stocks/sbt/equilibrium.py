"""MSY and its biomass and harvest rate, under the projection's selectivities and catch shares."""

from typing import NamedTuple

import numpy as np

from mselib.loop.arrays import Array
from mselib.stocks.sbt.biology import AGES, FISHED_AGE, MATURE_AGE, survivorship

_PULSES = (slice(2, 4), slice(0, 2))  # of FLEETS, in the order in which they fish
_GOLDEN = (np.sqrt(5) - 1) / 2
_HIGHEST_RATE = 0.6


class Stocks(NamedTuple):
    """Fitted stocks, by cell where they differ."""

    selectivity: Array  # (cell, fleet, age)
    half_survival: Array  # (cell, age)
    b0: Array
    r0: Array
    steepness: Array
    depensation: float
    catch_weight: Array  # (fleet, age), t
    spawning_weight: Array  # (age,), t
    catch_share: Array  # (fleet,)


def equilibrium(stocks: Stocks, harvest_rate: Array) -> tuple[Array, Array]:
    """The yield and spawning biomass at which each stock settles, if each year's catch is this share of
    its biomass of ages 2+. Both are 0 where the fleets cannot take that share, or the stock dies out."""
    s, half = stocks.selectivity, stocks.half_survival
    rates = np.zeros(s.shape[:2])
    # Each fleet's rate depends on what the others leave, so iterate to the rates that give the catch shares.
    for _ in range(500):
        first, second = (1 - (s[:, fleets] * rates[:, fleets, None]).sum(axis=1) for fleets in _PULSES)
        possible = (np.minimum(first, second) > 0.1).all(axis=1)
        first, second = np.maximum(first, 0.1) * half, np.maximum(second, 0.1) * half
        alive = survivorship(first * second)
        met = np.stack([alive * first, alive * first, alive, alive], axis=1)
        catch = harvest_rate * (alive @ (stocks.spawning_weight * (AGES >= FISHED_AGE)))
        before, rates = (
            rates,
            stocks.catch_share * catch[:, None] / (s * stocks.catch_weight * met).sum(axis=2),
        )
        rates = (before + rates) / 2
        if np.abs(rates - before)[possible].max(initial=0) < 1e-11:
            break
    spawners_each = alive @ (stocks.spawning_weight * (AGES >= MATURE_AGE))
    spawners = _settled_spawners(stocks, spawners_each) * possible
    return catch * spawners / spawners_each, spawners


def _settled_spawners(stocks: Stocks, per_recruit: Array) -> Array:
    """The largest B for which B = R(B) x spawners per recruit, or 0."""
    h, b0 = stocks.steepness, stocks.b0

    def solved(survival: Array | float) -> Array:
        return np.maximum(4 * h * stocks.r0 * per_recruit * survival - (1 - h) * b0, 0) / (5 * h - 1)

    spawners = solved(1.0)
    for _ in range(200 if stocks.depensation else 0):
        spawners = solved(1 - 0.5 ** (spawners / (stocks.depensation * b0)))
    return spawners


def maximum_yield(stocks: Stocks) -> tuple[Array, Array, Array]:
    """MSY, B_MSY and F_MSY of each stock, by golden-section search on the harvest rate."""
    low, high = np.zeros(len(stocks.b0)), np.full(len(stocks.b0), _HIGHEST_RATE)
    for _ in range(28):
        left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
        rising = equilibrium(stocks, right)[0] > equilibrium(stocks, left)[0]
        low, high = np.where(rising, left, low), np.where(rising, high, right)
    return (*equilibrium(stocks, low), low)
