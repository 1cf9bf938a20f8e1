"""What a Stock Synthesis report holds, as plain arrays.

Numbers are in thousands, weights in kg, and biomass and catch in tonnes. A morph is one combination of sex,
growth pattern, time of settlement and platoon. Seasons, areas, morphs and fleets are counted from 0.

An axis called `row` has the years of the history, then those of the forecast, and last the averages that the
assessment's reference points used.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mselib.loop.arrays import Array

BENCHMARK = -1  # the row of averages
CATCH, BYCATCH, SURVEY, PREDATOR = 1, 2, 3, 4


@dataclass(frozen=True)
class Fleet:
    name: str
    kind: int  # CATCH, BYCATCH, SURVEY or PREDATOR
    area: int
    counts_fish: bool  # its catch was given in numbers
    index_unit: int  # 0 numbers, 1 weight, 2 F, 30 spawning biomass, and so on
    index_power: float = 0.0  # the index goes as abundance to the power of 1 + this


@dataclass(frozen=True, eq=False)
class Lengths:
    """Sizes, and selection by size."""

    edges: Array  # the lower edge of each bin
    weight: Array  # (morph, bin)
    mean: Array  # (row, season, subseason, morph, age)
    last_mean: Array  # (season, start or middle, morph, age), in the last year
    last_sd: Array
    key: Array  # (season, subseason, morph, bin, age) in the last year; NaN where none is printed
    key_mean: Array  # (season, subseason, morph, age): the mean lengths that it is for
    selected: Array  # (row, fleet, sex, bin)
    kept: Array
    dead: Array


@dataclass(frozen=True, eq=False)
class Report:
    file: str
    version: tuple[int, int, int]
    years: range  # of the history
    forecast_years: int  # those with usable rows
    durations: Array  # of the seasons, in years
    spawning_season: int
    spawning_time: float
    is_pope: bool
    has_empirical_weights: bool
    fleets: list[Fleet]
    sex: Array  # (morph,)
    parameters: dict[str, float]
    derived: dict[str, float]  # by label, in lower case and as 3.30 spells it
    derived_sds: dict[str, float]
    f_basis: str
    summary_age: int
    msy_basis: str

    numbers: Array  # (row, season, area, morph, age), at the season's start
    virgin_numbers: Array  # (season, area, morph, age)
    initial_numbers: Array
    benchmark_settlement: (
        Array  # (area, morph): its share of recruits in the benchmark, over the first year's
    )
    mortality: Array  # (row, season, area, morph, age), a year
    movement: Array  # (season, morph, from, to, age)
    fecundity: Array  # (row, morph, age)
    is_fecundity_weight: bool
    stock_weight: Array | None  # (row, morph, age), at the year's start
    selectivity: Array  # (row, season, fleet, morph, age), by age and length together; NaN if not printed
    body_weight: Array  # likewise, of the fish that are selected
    age_selectivity: Array  # (row, fleet, sex, age)
    age_retention: Array
    age_discard_mortality: Array
    lengths: Lengths | None

    spawning_biomass: Array  # (row,)
    virgin_biomass: float
    virgin_recruits: float
    # By (row, season, fleet):
    catches: dict[str, Array]  # "retain(b)", "retain(n)", "dead(b)", "dead(n)", "sel(b)" and "f"
    curve: int
    curve_uses_virgin_biology: bool  # in the reference points too
    recruitment: pd.DataFrame  # by year: spawnbio, exp_recr, with_regime, pred_recr, is_main
    indices: pd.DataFrame  # a row for each observation
    yield_profile: pd.DataFrame  # bycatch, fmult, ssb, recruits, and each fleet's dead catch by its number
    ageing: dict[int, pd.DataFrame] = field(default_factory=dict)  # by key: read as (row), if of age (column)

    @property
    def fishing_fleets(self) -> Array:
        return np.flatnonzero([fleet.kind in (CATCH, BYCATCH) for fleet in self.fleets])
