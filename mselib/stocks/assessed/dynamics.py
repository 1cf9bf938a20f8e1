"""A year of an assessed stock: seasons, areas, morphs and ages, with an area's fleets solved together.

A cell is one age of one morph, at the place morph * ages + age. Every rate is for a whole season, so a
fleet's `f` is its F times the season's length or, under Pope's equation, its harvest rate:

    continuous   z = m + sum(f killed)            exposure = N (1 - exp(-z)) / z
    Pope         z = m - ln(1 - sum(f killed))    exposure = N exp(-m / 2)

A fleet catches f sum(exposure counted), and N exp(-z) survive.
"""

from typing import NamedTuple

import numpy as np

from mselib.loop.arrays import Array
from mselib.loop.kernels import over_replicates
from mselib.stocks.assessed import kernels
from mselib.stocks.assessed.recruitment import Curves


class Layout(NamedTuple):
    """What never changes."""

    ages: int
    is_pope: bool
    spawning_season: int
    spawns_late: bool  # after the season's start, so after its fishing has begun
    fleet_area: Array  # (fleet,)
    entry_season: Array  # (area, morph): when recruits arrive
    entry_age: Array
    entry_lag: Array  # in years after their spawning
    movement: Array  # (season, from, to, cell)


class Rates(NamedTuple):
    """One year's biology and gear. The last five are by (season, fleet, cell), and for an f of 1."""

    mortality: Array  # (season, area, cell)
    fecundity: Array  # (cell,)
    m_before_spawning: Array  # (cell,): shares of the spawning season's mortality
    f_before_spawning: Array
    recruit_shares: Array  # (area, morph)
    stock_weight: Array  # (cell,), at the year's start
    killed: Array  # in numbers
    killed_weight: Array
    landed: Array
    landed_weight: Array
    counted: Array  # what a catch limit is measured in


class Fish(NamedTuple):
    """The state, by replicate."""

    numbers: Array  # (replicate, area, cell)
    born: Array  # (replicate, years ago): all the recruits from that year's spawning

    def copy(self) -> "Fish":
        return Fish(self.numbers.copy(), self.born.copy())


class Orders(NamedTuple):
    """What is asked of a year. The first two are by (replicate, season, fleet)."""

    amount: Array  # a catch, or else f
    is_catch: Array
    most_f: Array  # (season, fleet), for a catch
    most_harvest: float  # of any cell in a season, under Pope's equation
    mortality_scale: Array  # (replicate,)
    recruitment_scale: Array


class Record(NamedTuple):
    """What happened in a year. The first three are by (replicate, season, area, cell)."""

    numbers: Array  # at the season's start
    z: Array
    exposure: Array
    f: Array  # (replicate, season, fleet)
    spawning: Array  # (replicate, area)


def advance(fish: Fish, layout: Layout, rates: Rates, curves: Curves, orders: Orders) -> Record:
    """Take `fish` through a year, in place: in each season they recruit, are fished, spawn, die and move."""
    count, (seasons, areas, cells) = len(fish.numbers), rates.mortality.shape
    numbers, z, exposure = np.empty((3, count, seasons, areas, cells))
    record = Record(numbers, z, exposure, np.array(orders.amount, order="C"), np.empty((count, areas)))
    is_catch, m_scale = np.ascontiguousarray(orders.is_catch), orders.mortality_scale
    fishing = kernels.fish_by_pope if layout.is_pope else kernels.fish_throughout

    def spawn() -> None:
        timing = rates.mortality[season], m_scale, rates.m_before_spawning, rates.f_before_spawning
        arguments = fish.numbers, z, season, layout.spawns_late, *timing, rates.fecundity, record.spawning
        over_replicates(kernels.spawn, count, *arguments)
        fish.born[:, 0] = curves.recruits(record.spawning.sum(axis=1)) * orders.recruitment_scale
        _recruit(fish, layout, rates, (layout.entry_season == season) & (layout.entry_lag == 0))

    fish.born[:, 1:] = fish.born[:, :-1]
    for season in range(seasons):
        spawns = season == layout.spawning_season
        _recruit(
            fish, layout, rates, (layout.entry_season == season) & ((layout.entry_lag > 0) | (not spawns))
        )
        if spawns and not layout.spawns_late:
            spawn()
        for area in range(areas):
            fleets = np.flatnonzero(layout.fleet_area == area)
            gear = (
                fleets,
                rates.killed[season, fleets],
                rates.counted[season, fleets],
                orders.most_f[season, fleets],
            )
            stock = fish.numbers, season, area, rates.mortality[season, area], m_scale
            over_replicates(
                fishing, count, *stock, *gear, orders.most_harvest, is_catch, record.f, z, exposure
            )
        if spawns and layout.spawns_late:
            spawn()
        over_replicates(
            kernels.survive, count, fish.numbers, season, layout.ages, z, layout.movement[season], numbers
        )
    return record


def _recruit(fish: Fish, layout: Layout, rates: Rates, arrives: Array) -> None:
    for area, morph in zip(*np.nonzero(arrives & (rates.recruit_shares > 0)), strict=True):
        recruits = fish.born[:, layout.entry_lag[area, morph]] * rates.recruit_shares[area, morph]
        fish.numbers[:, area, morph * layout.ages + layout.entry_age[area, morph]] += recruits


def caught(record: Record, layout: Layout, weights: Array) -> Array:
    """The catch by (replicate, season, fleet, kind), for `weights` by (season, fleet, kind, cell)."""
    totals = np.empty((*record.f.shape, weights.shape[2]))
    weights = np.array(weights, float, order="C")
    over_replicates(
        kernels.caught, len(totals), record.exposure, record.f, layout.fleet_area, weights, totals
    )
    return totals


def seen(record: Record, season: int, area: int, timing: float, weights: Array) -> Array:
    """Sum the fish that are there after the share `timing` of a season, each cell by its weight.

    A timing below 0 stands for the whole season's exposure.
    """
    totals = np.empty(len(record.f))
    fish, weights = record.exposure if timing < 0 else record.numbers, np.array(weights, float, order="C")
    over_replicates(
        kernels.seen, len(totals), fish, record.z, season, area, max(float(timing), 0.0), weights, totals
    )
    return totals
