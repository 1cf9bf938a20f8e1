"""Read the CCSBT's assessment inputs, and derive weights, length keys and sliced ages from them."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from mselib.loop.arrays import Array
from mselib.stocks.downloads import fetch
from mselib.stocks.sbt.biology import AGES, FISHERIES, UNFISHED_YEAR

FILES = tuple(
    f"sbt/{name}.csv" for name in ("catch", "cpue", "length_freq", "age_freq", "mean_length", "sd_length")
)
OVER_CATCH_FILES = tuple(f"sbt/{name}.csv" for name in ("scenarios_LL1", "scenarios_surface", "catch_UA"))
LENGTH_EDGES = np.arange(86, 183, 4)  # cm; all below the first is one bin, and so is all above the last
BINS = len(LENGTH_EDGES) + 1
AGE_RANGES = {"Indonesia": (6, 30), "Surface": (0, 7)}  # these are sampled for age, with the tails pooled

_MID_YEAR = ("LL1", "LL2")
# kg = a cm^b, as in the CCSBT's assessment.
_JUVENILE, _LONGLINE = (3.13088e-5, 2.9058), (1.15 * 2.942e-6, 3.3438)
_SMALL_ADULT, _LARGE_ADULT, _LARGE_CM = (1.5577e-5, 3.0214), (1.15 * 1.8241e-7, 3.9056), 130


class Samples(NamedTuple):
    """Length and age compositions, one a row. Rows with fewer than BINS bins are padded with zeros."""

    fishery: Array  # position in FISHERIES
    year: Array
    size: Array  # effective number of fish
    observed: Array  # (row, bin)
    key: Array  # (row, age, bin): the chance that a fish of an age falls in a bin


class Inputs(NamedTuple):
    """All that conditioning is given. The first axis of each array is the year, from 1931.

    The weights run one year past the data, so that a projection can start there. It repeats the last.
    """

    catch: Array  # (year, fishery), t
    cpue: Array  # NaN where there is none
    catch_weight: Array  # (year, fishery, age), kg
    spawning_weight: Array  # (year, age), kg
    longline_ages: Array  # (year, age): LL1's catch, sliced from its lengths
    samples: Samples
    reported_catch: Array | None = None  # (year, fishery), t, where `catch` includes the over-catch


def read_inputs(paths: Mapping[str, Path] | None = None) -> Inputs:
    """The inputs for every year on file. Without `paths`, the files are downloaded if need be."""
    catch, cpue, lengths, ages, growth, spread = (
        pd.read_csv((paths or fetch(FILES))[name]) for name in FILES
    )
    years = np.arange(UNFISHED_YEAR, growth["Year"].max() + 1)
    start, middle = (
        growth[growth["Season"] == season].set_index("Year").loc[years, AGES.astype(str)].to_numpy(float)
        for season in (1, 2)
    )
    sd = spread["SD"].to_numpy(float)
    adult = np.where(
        start > _LARGE_CM, mean_weight(start, sd, *_LARGE_ADULT), mean_weight(start, sd, *_SMALL_ADULT)
    )
    weights = [mean_weight(middle, sd, *_LONGLINE), mean_weight(middle, sd, *_JUVENILE), adult, adult, adult]

    upper_edges = lengths.columns[3:].astype(float).to_numpy()
    longline_ages = np.full(start.shape, np.nan)
    for _, year, _, *shares in lengths[lengths["Fishery"] == 1].itertuples(index=False):
        longline_ages[year - UNFISHED_YEAR] = sliced(
            np.array(shares), upper_edges, middle[year - UNFISHED_YEAR]
        )

    rows = []
    for number, year, size, *shares in lengths[lengths["N"] > 0].itertuples(index=False):
        mean = (middle if FISHERIES[number - 1] in _MID_YEAR else start)[year - UNFISHED_YEAR]
        observed = np.bincount(np.searchsorted(LENGTH_EDGES, upper_edges), shares, BINS)
        rows.append((number - 1, year, size, observed / observed.sum(), length_key(mean, sd)))
    for number, year, size, _, _, *shares in ages[ages["N"] > 0].fillna(0).itertuples(index=False):
        youngest, oldest = AGE_RANGES[FISHERIES[number - 1]]
        observed = np.bincount(np.arange(len(shares)).clip(youngest, oldest) - youngest, shares, BINS)
        rows.append((number - 1, year, size, observed / observed.sum(), age_key(youngest, oldest)))

    one_more = np.r_[: len(years), -1]
    return Inputs(
        catch=catch.set_index("Year").reindex(years, fill_value=0).to_numpy(float),
        cpue=cpue.set_index("Year")["CPUE"].reindex(years).to_numpy(float),
        catch_weight=np.stack([*weights, mean_weight(start, sd, *_JUVENILE)], axis=1)[one_more],
        spawning_weight=adult[one_more],
        longline_ages=longline_ages,
        samples=Samples(*(np.array(column) for column in zip(*rows, strict=True))),
    )


def with_over_catch(inputs: Inputs, paths: Mapping[str, Path] | None = None) -> Inputs:
    """Add the catch that went unreported, as the CCSBT's `case1` has it, and that of non-members.

    Args:
        inputs: With the catches as reported.
        paths: Where each of OVER_CATCH_FILES is. Left out: they are downloaded if need be.

    Returns:
        The inputs, with LL1's and Surface's catches scaled up and the non-members' catch added, in t.
    """
    paths, years = paths or fetch(OVER_CATCH_FILES), UNFISHED_YEAR + np.arange(len(inputs.catch))
    longline, surface, non_members = (pd.read_csv(paths[name], index_col="Year") for name in OVER_CATCH_FILES)
    scale = pd.DataFrame({"LL1": longline["case1"], "Surface": surface["case1"]})
    scaled = inputs.catch * scale.reindex(years, columns=FISHERIES).fillna(1).to_numpy(float)
    added = non_members.reindex(years, fill_value=0).to_numpy(float)
    return inputs._replace(catch=scaled + added, reported_catch=inputs.catch)


def samples_to(samples: Samples, last_year: int) -> Samples:
    return Samples(*(column[samples.year <= last_year] for column in samples))


def mean_weight(mean_cm: Array, sd_cm: Array, a: float, b: float) -> Array:
    """The expectation of a L^b over normal lengths, by Gauss-Hermite quadrature."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(15)
    lengths = np.maximum(mean_cm[..., None] + sd_cm[:, None] * nodes, 0)
    return (a * lengths**b * weights).sum(axis=-1) / weights.sum()


def length_key(mean_cm: Array, sd_cm: Array) -> Array:
    """(age, bin), for normal lengths at age."""
    return np.diff(ndtr((LENGTH_EDGES - mean_cm[:, None]) / sd_cm[:, None]), prepend=0, append=1)


def age_key(youngest: int, oldest: int) -> Array:
    """(age, bin), pooling the ages beyond each end."""
    return np.eye(BINS)[AGES.clip(youngest, oldest) - youngest]


def sliced(shares: Array, upper_edges: Array, mean_cm: Array) -> Array:
    """Ages from lengths, cut halfway between the mean lengths at age. Fish lie evenly within a bin."""
    edges = np.concatenate([[2 * upper_edges[0] - upper_edges[1]], upper_edges])
    below = np.concatenate([[0], np.cumsum(shares)]) / shares.sum()
    return np.diff(np.interp((mean_cm[:-1] + mean_cm[1:]) / 2, edges, below), prepend=0, append=1)
