"""The slow path: the same quarterly step with the 24 ages kept, in plain NumPy.

It gives output by age, and it checks `dynamics.py`, with which it shares only the schedules.
"""

import numpy as np
import pandas as pd
import xarray as xr

from mselib.dynamics.recruitment import beverton_holt
from mselib.loop.arrays import Array
from mselib.stocks.skipjack.biology import LENGTHS, schedules
from mselib.stocks.skipjack.dimensions import AGES, FIRST_YEAR, REGIONS, SIZES
from mselib.stocks.skipjack.hindcast import recruit_multipliers


def numbers_at_age(
    parameters: pd.Series, catches: Array | None = None, recent: Array | None = None
) -> xr.DataArray:
    """One parameter set's numbers by (time, region, age, length), at the start of each quarter.

    With no `catches` (quarter from 1950, region, gear) there is only the unfished state. `recent` has the
    recruitment multipliers from 2013, which are otherwise 1.
    """
    table = parameters.to_frame().T
    stock = schedules(table)[0]
    catches = np.zeros((0, 4, 4)) if catches is None else catches
    multipliers = recruit_multipliers(table, np.ones((1, len(catches))) if recent is None else recent[None])

    numbers, r0, s0 = _unfished(stock)
    states, h = [numbers], stock["steepness"]
    for now, catch in enumerate(catches):
        relative = _spawners(stock, numbers) / s0[now % 4]
        recruits = multipliers[0, now] * r0 * beverton_holt(relative, h)
        numbers = _quarter(stock, numbers, recruits, catch)
        states.append(numbers)
    coords = {
        "time": FIRST_YEAR + np.arange(len(states)) / 4,
        "region": list(REGIONS),
        "age": ("age", np.arange(AGES), {"units": "quarters"}),
        "length": ("length", LENGTHS, {"units": "cm"}),
    }
    return xr.DataArray(np.array(states), coords, list(coords), "numbers", {"units": "fish"})


def _spawners(stock: Array, numbers: Array) -> float:
    return (numbers * stock["weight"] * stock["maturity"]).sum()


def _quarter(stock: Array, numbers: Array, recruits: float, catch: Array) -> Array:
    aged = np.roll(numbers, 1, axis=1)
    aged[:, -1] += numbers[:, -1]
    aged[:, 0] = recruits * np.outer(stock["recruit_regions"], stock["recruit_sizes"])
    vulnerable = (aged.sum(axis=1) * stock["weight"]) @ stock["selectivity"].T
    rate = np.divide(catch, vulnerable, out=(catch > 0).astype(float), where=catch < vulnerable)
    survival = stock["survival"] * np.maximum(0, 1 - rate @ stock["selectivity"])
    return np.tensordot(stock["movement"].T, (aged * survival[:, None]) @ stock["growth"].T, 1)


def _unfished(stock: Array) -> tuple[Array, float, Array]:
    """Numbers, recruits, and spawners in each quarter, by the program's stopping rule."""
    numbers, previous, spawners, recruits = np.ones((4, AGES, SIZES)), np.ones(4), np.empty(4), 1e10
    for _ in range(1000):
        for quarter in range(4):
            biomass, spawners[quarter] = numbers.sum(axis=1) @ stock["weight"], _spawners(stock, numbers)
            numbers = _quarter(stock, numbers, recruits, np.zeros((4, 4)))
        if np.mean(np.abs(biomass - previous) / previous) < 1e-4:
            break
        previous = biomass
    scale = stock["b0"] / spawners[-1]
    return numbers * scale, recruits * scale, spawners * scale
