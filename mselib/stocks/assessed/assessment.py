"""An assessment in the terms of our own dynamics, whichever program made it."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from mselib.loop.arrays import Array
from mselib.stocks.assessed.dynamics import Fish, Layout, Rates, Record, caught, seen
from mselib.stocks.assessed.settings import plain_name

_TAKEN = {
    *(
        "biomass",
        "b_over_bmsy",
        "f_over_fmsy",
        "recruitment",
        "b_no_fishing",
        "b0",
        "b_msy",
        "msy",
        "b_limit",
        "f_msy",
    ),
    *(
        "catch",
        "reported_catch",
        "shortfall",
        "landings",
        "discards",
        "bycatch",
        "fleet_catch",
        "fleet",
        "index",
    ),
    *(
        "tac",
        "effort",
        "harvest_rate",
        "least_size",
        "fallback",
        "fit_failed",
        "terms",
        "term",
        "year",
        "run",
    ),
    *("replicate", "procedure", "scenario", "age", "length", "mean_length", "length_sample", "age_sample"),
    *("steepness", "present_depletion", "recruitment_sd", "recruitment_correlation", "natural_mortality"),
}


class Look(NamedTuple):
    """What an index measures."""

    kind: str  # "fish", "spawners" of an area, those of the "stock", "recruits" or "fishing"
    season: int
    place: int  # the area or, for "fishing", the fleet
    timing: float  # as a share of the season; below 0 for all of it
    weights: Array  # (cell,)

    def signal(self, record: Record, fish: Fish) -> Array:
        """Its value before catchability and error, in the year that `fish` have just been through."""
        if self.kind == "fish":
            return seen(record, self.season, self.place, self.timing, self.weights)
        if self.kind == "fishing":
            return record.f[:, self.season, self.place]
        if self.kind == "stock":
            return record.spawning.sum(axis=1)
        return record.spawning[:, self.place] if self.kind == "spawners" else fish.born[:, 0]


@dataclass(frozen=True, eq=False)
class Index:
    """Its expected value is q signal^power."""

    name: str
    label: str
    power: float
    is_biomass: bool
    data: pd.DataFrame  # by year: observed, is_used, and the assessment's own expected and q, or NaN
    look_in: Callable[[int], Look]  # of a row


class FishingMeasure(NamedTuple):
    """The one number that the assessment calls a year's F."""

    kind: str  # "sum", "biomass", "numbers", "pooled" or "mean"
    first: int  # the places of the ages that it covers
    last: int
    description: str

    def of(self, record: Record, layout: Layout, rates: Rates, mortality_scale: Array) -> Array:
        if self.kind == "sum":
            return record.f.sum(axis=(1, 2))
        ages = np.arange(len(rates.fecundity)) % layout.ages
        if self.kind in ("biomass", "numbers"):
            weight, dead = (
                (rates.stock_weight, rates.killed_weight) if self.kind == "biomass" else (1.0, rates.killed)
            )
            counted = weight * (ages >= self.first)
            stock = sum(seen(record, 0, area, 0, counted) for area in range(len(layout.entry_age)))
            return caught(record, layout, dead[:, :, None]).sum(axis=(1, 2, 3)) / np.maximum(stock, 1e-300)
        # Z - M: the log of those that M alone would have left, over those that are left.
        cells = np.flatnonzero((ages >= self.first) & (ages <= self.last))
        numbers = record.numbers.take(cells, axis=3) + 1e-250
        natural = rates.mortality.take(cells, axis=2) * mortality_scale[:, None, None, None]
        groups = 1 if self.kind == "pooled" else self.last - self.first + 1
        shape = len(numbers), numbers.shape[1], -1, groups
        unfished, fished = (
            (numbers * np.exp(-np.minimum(z, 50))).reshape(shape).sum(axis=2)
            for z in (natural, record.z.take(cells, axis=3))
        )
        return np.maximum(np.log(unfished / fished), 0).sum(axis=1).mean(axis=1)


class AtLength(NamedTuple):
    """How the landings of each cell are shared among classes of length: (season, fleet, class, cell)."""

    numbers: Array
    weight: Array


@dataclass(frozen=True, eq=False)
class Assessment:
    """A `row` is a year, counted from the first. There may be rows beyond the history."""

    source: str
    years: range
    first_age: int
    fleets: list[str]
    is_bycatch: Array
    durations: Array
    layout: Layout
    measure: FishingMeasure
    biomass_unit: str
    rates_in: Callable[[int], Rates]
    """For the replay, `counted` is what `catch` is in."""
    numbers: Array  # (row, season, area, cell)
    recruits: pd.Series  # by the year of their spawning
    spawning: Array  # (row,): the assessment's own, or NaN
    catch: Array  # (row, season, fleet): what drives the replay; NaN where F does
    f: Array  # (row, season, fleet)
    landings: Array  # (row, season, fleet), in weight
    dead: Array
    indices: list[Index]
    first_spawners: float = 0.0  # spawning output that the first year counts, and no other does
    length_edges: Array | None = None
    at_length_in: Callable[[int], AtLength] | None = None
    notes: list[str] = field(default_factory=list)

    def fish_in(self, row: int) -> Fish:
        """The stock as a year begins, before that year's recruits."""
        layout, numbers = self.layout, self.numbers[row, 0].copy()
        for area, morph in np.argwhere(layout.entry_season == 0):
            numbers[area, morph * layout.ages + layout.entry_age[area, morph]] = 0
        earlier = self.years.start + row - 1 - np.arange(layout.entry_lag.max() + 1)
        return Fish(numbers[None], self.recruits.reindex(earlier).fillna(0).to_numpy()[None]).copy()


def averaged(parts: Sequence[tuple[Array, ...]]) -> list[Array]:
    return [np.mean(values, axis=0) for values in zip(*parts, strict=True)]


def series_name(label: str, taken: Collection[str]) -> str:
    """A name that a procedure can use for an index, and that nothing else in the results has."""
    name = plain_name(label)
    if name in _TAKEN or name[0].isdigit() or name.startswith(("past_", "estimated_", "forecast_")):
        name = f"index_{name}"
    return next(each for each in (name, *(f"{name}_{n + 2}" for n in range(len(taken)))) if each not in taken)
