"""Where a stock settles under steady fishing, found with the same kernel that projects it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import least_squares

from mselib.loop.arrays import Array
from mselib.stocks.assessed.assessment import FishingMeasure
from mselib.stocks.assessed.dynamics import Fish, Layout, Orders, Rates, Record, advance, caught
from mselib.stocks.assessed.recruitment import CONSTANT, Curves

MOST_HARVEST = 0.95  # of any cell in a season, under Pope's equation
_LEVELS = np.linspace(0, 1, 81) ** 2.5  # close together near 0, where a long-lived stock has its MSY
_GOLDEN = (np.sqrt(5) - 1) / 2


class PerRecruit(NamedTuple):
    spawners: Array
    dead: Array  # (..., fleet)
    landed: Array
    fishing: Array


@dataclass(frozen=True, eq=False)
class Life:
    """A stock's biology and gear, the same in every year."""

    layout: Layout
    rates: Rates
    measure: FishingMeasure
    mortality_scale: float = 1.0
    counts_newborn: bool = False  # as spawners, which Stock Synthesis does in its equilibria alone

    def per_recruit(self, f: Array) -> PerRecruit:
        """For each of `f`, which is by (level, season, fleet)."""
        layout, count = self.layout, len(f)
        areas, cells = self.rates.mortality.shape[1:]
        fish = Fish(np.zeros((count, areas, cells)), np.ones((count, layout.entry_lag.max() + 1)))
        oldest = slice(layout.ages - 1, None, layout.ages)
        for _ in range(layout.ages):
            fish.numbers[:, :, oldest] = 0
            self._year(fish, f, 1.0)
        # Every age but the plus group has now settled. That solves plus = staying @ plus + arriving.
        staying = []
        for area in range(areas):
            alone = Fish(np.zeros(fish.numbers.shape), np.zeros(fish.born.shape))
            alone.numbers[:, area, oldest] = 1
            self._year(alone, f, 0.0)
            staying.append(alone.numbers[:, :, oldest].swapaxes(1, 2))
        leaving = np.eye(areas) * (1 + 1e-12) - np.stack(staying, axis=-1)
        arriving = fish.numbers[:, :, oldest].swapaxes(1, 2)[..., None]
        fish.numbers[:, :, oldest] = np.linalg.solve(leaving, arriving)[..., 0].swapaxes(1, 2)

        record = self._year(fish, f, 1.0)
        weights = np.stack([self.rates.killed_weight, self.rates.landed_weight], axis=2)
        dead, landed = np.moveaxis(caught(record, layout, weights).sum(axis=1), -1, 0)
        fishing = self.measure.of(record, layout, self.rates, np.full(count, self.mortality_scale))
        return PerRecruit(record.spawning.sum(axis=1) + self._newborn_output, dead, landed, fishing)

    @cached_property
    def unfished_per_recruit(self) -> float:
        return float(self.per_recruit(np.zeros((1, *self.rates.killed.shape[:2]))).spawners[0])

    def fishing_that_gives(
        self, shares: Array, spawners: float, start: Array, fixed: Array, landed: bool = False
    ) -> Array:
        """The f by (season, fleet) that gives the fleets these `shares` of the catch, and each recruit these
        `spawners`. Each fleet keeps the seasons of `start`, and the f of `fixed` goes on beside them."""
        active = np.flatnonzero(shares > 0)
        nudges = np.vstack([np.zeros(len(active)), 1e-6 * np.eye(len(active))])

        def scaled(logs: Array) -> Array:
            multipliers = np.zeros((len(logs), len(shares)))
            multipliers[:, active] = np.exp(logs)
            return start * multipliers[:, None]

        def misses(logs: Array) -> Array:
            found = self.per_recruit(scaled(logs) + fixed)
            catch = (found.landed if landed else found.dead)[:, active] + 1e-300
            ratios = catch / catch.sum(axis=1, keepdims=True) / shares[active]
            return np.log(np.column_stack([ratios, found.spawners / spawners + 1e-300]))

        def slopes(logs: Array) -> Array:
            each = misses(logs + nudges)
            return (each[1:] - each[0]).T / 1e-6

        best = least_squares(
            lambda logs: misses(logs[None])[0], np.zeros(len(active)), slopes, (-40, 40), max_nfev=30
        )
        return scaled(best.x[None])[0]

    def _year(self, fish: Fish, f: Array, recruits: float) -> Record:
        ones = np.ones(len(f))
        orders = Orders(
            f, np.zeros(f.shape, bool), f[0], MOST_HARVEST, ones * self.mortality_scale, ones * recruits
        )
        return advance(
            fish, self.layout, self.rates, Curves.of(CONSTANT, 1, 1).take(np.zeros(len(f), int)), orders
        )

    @property
    def _newborn_output(self) -> float:
        layout, rates = self.layout, self.rates
        is_new = (
            (layout.entry_lag == 0) & (layout.entry_season == layout.spawning_season) & self.counts_newborn
        )
        cells = np.arange(is_new.shape[1]) * layout.ages + layout.entry_age
        return float((is_new * rates.recruit_shares * rates.fecundity[cells]).sum())


class Settled(NamedTuple):
    """An equilibrium. Catches are those of the fleets that are scaled."""

    level: Array
    biomass: Array
    dead: Array
    landed: Array
    bycatch: Array
    fishing: Array


@dataclass(frozen=True, eq=False)
class YieldCurve:
    """Equilibria at f = level * mix + fixed, where `mix` and `fixed` are by (season, fleet)."""

    life: Life
    mix: Array
    fixed: Array
    max_f: float

    @cached_property
    def levels(self) -> Array:
        """From none up to an F of `max_f` on the most selected fish."""
        life, areas = self.life, self.life.layout.fleet_area
        by_area = [
            np.einsum("sf,sfc->sc", self.mix * (areas == area), life.rates.killed) for area in set(areas)
        ]
        most = self.max_f / max(np.sum(by_area, axis=1).max(), 1e-100)
        return _LEVELS * (
            min(most, MOST_HARVEST / max(np.max(by_area), 1e-100)) if life.layout.is_pope else most
        )

    @cached_property
    def _spline(self) -> CubicSpline:
        found, is_scaled = (
            self.life.per_recruit(self.levels[:, None, None] * self.mix + self.fixed),
            self.mix.any(axis=0),
        )
        catches = found.dead @ is_scaled, found.landed @ is_scaled, found.dead @ ~is_scaled
        return CubicSpline(
            self.levels, np.column_stack([np.log(found.spawners + 1e-300), *catches, found.fishing])
        )

    def at(self, level: Array, curves: Curves, recruitment_scale: Array | float = 1) -> Settled:
        """The curves are the last axis of `level`."""
        log_spawners, *catches, fishing = np.moveaxis(self._spline(level), -1, 0)
        biomass = curves.settled(np.exp(log_spawners) * recruitment_scale)
        return Settled(level, biomass, *(biomass * np.exp(-log_spawners) * each for each in catches), fishing)  # type: ignore[call-arg]

    def best(self, curves: Curves, recruitment_scale: Array | float = 1) -> Settled:
        """Each curve's greatest dead catch. A golden-section search keeps to the near side of a cliff."""
        top = self.at(self.levels[:, None], curves, recruitment_scale).dead.argmax(axis=0)
        low, high = (
            self.levels[np.maximum(top - 1, 0)],
            self.levels[np.minimum(top + 1, len(self.levels) - 1)],
        )
        for _ in range(36):
            inner = np.array([high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)])
            left, right = self.at(inner, curves, recruitment_scale).dead
            low, high = np.where(right > left, inner[0], low), np.where(right > left, high, inner[1])
        return self.at(low, curves, recruitment_scale)

    def down_to(self, biomass: float, curves: Curves) -> Settled:
        """The equilibrium of one curve at this spawning biomass."""
        low, high = np.zeros(1), self.levels[-1:]
        for _ in range(50):
            middle = (low + high) / 2
            low, high = (middle, high) if self.at(middle, curves).biomass[0] > biomass else (low, middle)
        return self.at(low, curves)
