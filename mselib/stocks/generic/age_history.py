"""Condition an age-structured stock on its own recruitments."""

import math
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtr

from mselib.dynamics.uncertain import Lognormal, Prior, Uniform
from mselib.estimators import age_stock
from mselib.estimators.age_filter import log_likelihood, surprises, walk_ages
from mselib.estimators.age_paths import Paths, draw_paths
from mselib.estimators.age_stock import Belief, Problem, stock_at
from mselib.estimators.metropolis import Chains
from mselib.loop.arrays import Array
from mselib.loop.kernels import side_by_side
from mselib.readers.fishery import FisheryData
from mselib.stocks.generic.age_outliers import wild_departures
from mselib.stocks.generic.ages import AgeStructured
from mselib.stocks.generic.life_history_settings import LIFE_HISTORY, PACED
from mselib.stocks.generic.life_schedules import schedules
from mselib.stocks.generic.posterior import (
    Effort,
    NoPossibleStockError,
    PriorTable,
    compared,
    known_variances,
    recent_variances,
    size_prior,
)
from mselib.stocks.generic.priors import quantile
from mselib.stocks.generic.settings import GenericSettings

# In the order of `age_stock`'s rows, between the size and the indices' own errors.
_PARAMETERS = (
    "initial_depletion",
    *LIFE_HISTORY,
    "pace",
    "recruitment_sd",
    "recruitment_correlation",
    "effort_change_sd",
    "index_drift_sd",
)
_MOST_STEPS = 250_000
_MOST_PATHS = 1000  # more draws than this repeat them
_PARTICLES = (32, 256)  # the second try is for a draw whose particles all failed
_NEGLIGIBLE = 10.0  # a log weight this far under the upper quartile
_BLOCK = 50  # draws that share a stream of random numbers, and a thread


def sample_history(settings: GenericSettings, data: FisheryData, effort: Effort) -> tuple[xr.Dataset, Chains]:
    """Draws of the parameters, each with its own recruits, F, drifts and final numbers; and their chains."""
    problem, priors = problem_of(settings, data)
    chains = effort.chains(walk_ages, problem, len(priors.free), _MOST_STEPS)
    points = chains.draws(min(effort.count, _MOST_PATHS))
    paths = paths_at(points, problem, effort.random)
    found = _confirmed(points, problem, paths)
    kept = np.sort(np.resize(effort.random.permutation(found), effort.count))
    paths = Paths(*(values[kept] for values in paths))

    largest, values = max(data.catch), dict(zip(priors.names, paths.values.T, strict=True))
    ages = np.arange(1, settings.max_age + 1)
    population = AgeStructured(
        settings,
        ages,
        schedules(settings, ages, values),
        values["steepness"],
        paths.r0 * largest,
        np.exp(paths.log_numbers) * largest,
    )
    whole = population.r0 * (population.equilibrium.unfished * population.at_age.weight).sum(axis=1)
    prior = _prior(problem, priors, largest, effort)
    varying = [name for name in priors.names if name in priors.free or np.ptp(values[name]) > 0]
    extra = paths.values[:, age_stock.INDEX_SD :]
    by_draw = population.reference_points() | {
        "present_depletion": population.biomass / population.b0,
        "process_sd": values["recruitment_sd"],
        "process_correlation": values["recruitment_correlation"],
        "drift_sd": values["index_drift_sd"],
        "lost_share": np.full(effort.count, 1 - len(found) / len(points)),
    }
    by_index = {
        "residual_sd": np.sqrt(extra**2 + settings.min_index_sd**2 + recent_variances(data)),
        "residual_correlation": np.zeros_like(extra),
        "last_residual": np.zeros_like(extra),
    }
    variables = (
        population.stored()
        | {name: ("draw", each) for name, each in by_draw.items()}
        | {name: (("draw", "series"), each) for name, each in by_index.items()}
        | _past(problem, paths, population, largest)
        | {"is_wild": (("series", "year"), (_wild(settings, data) != 0).astype("i1"))}
        | {"innovation": (("series", "year"), _innovations(problem, chains.draws(40)))}
        | compared(dict.fromkeys([*varying, "unfished_biomass"]), prior, values | {"unfished_biomass": whole})
    )
    return xr.Dataset(variables), chains


def problem_of(settings: GenericSettings, data: FisheryData) -> tuple[Problem, PriorTable]:
    """The data and priors as the kernels take them, with catches over the largest."""
    catch, replaced = np.array(data.catch, dtype=float), settings.replaced_by_age()
    paced = PACED.keys() - settings.model_fields_set - replaced
    stated: dict[str, Any] = (
        {"msy_over_catch": settings.msy_over_catch}
        if settings.size_priors
        else {"unfished_biomass": size_prior(settings, data) / catch.max()}
    )
    stated |= {name: 1.0 if name in replaced else getattr(settings, name) for name in _PARAMETERS}
    stated |= {f"{index}: extra_index_sd": settings.extra_index_sd for index in data.indices}
    priors = PriorTable(stated if paced else stated | {"pace": 1.0})

    def of_indices(name: str) -> Array:
        return np.array([settings.of_index(name, index) for index in data.indices])

    log_index = np.log(np.array(list(data.indices.values()), dtype=float))
    return Problem(
        quantiles=priors.quantiles,
        coordinate=priors.coordinates,
        pace_power=np.array([float(PACED[name]) if name in paced else 0.0 for name in priors.names]),
        catch=catch / catch.max(),
        log_index=log_index - np.nanmean(log_index, axis=1, keepdims=True),
        index_level=np.nanmean(log_index, axis=1),
        known_variance=known_variances(data) + settings.min_index_sd**2 + _wild(settings, data) ** 2,
        hyperstability=of_indices("hyperstability").astype(float),
        follows_spawners=of_indices("index_biomass") == "spawning",
        is_mid_year=of_indices("index_timing") == "middle",
        ages=settings.max_age,
        **_by_age(settings),
        max_f=float(settings.max_f),
        drift_correlation=float(settings.index_drift_correlation),
        size_is_msy=settings.size_priors,
        size_range=(float(settings.size_range[0]), float(settings.size_range[1])),
        peak_year=int(catch.argmax()),
        peak_harvest=_belief("peak_harvest", settings.peak_harvest if settings.size_priors else None),
        present_depletion=_belief("present_depletion", settings.present_depletion),
    ), priors


def _wild(settings: GenericSettings, data: FisheryData) -> Array:
    return np.array(
        [wild_departures(np.log(seen), settings.wild_index_factor) for seen in data.indices.values()]
    )


def _by_age(settings: GenericSettings) -> dict[str, Any]:
    """The schedules that are not a constant M and a logistic selectivity, as `Problem` holds them."""
    stated, ones = settings.natural_mortality_at_age, np.ones(1)
    # For a fish of the asymptotic length, with k = 1, only the form's multiplier is left.
    grown = dict.fromkeys(LIFE_HISTORY, ones) | {"age_at_zero_length": -100 * ones}
    at_age = schedules(settings, np.arange(1, settings.max_age + 1), grown)
    forms: dict[Any, int] = {
        None: age_stock.CONSTANT,
        "lorenzen": age_stock.LORENZEN,
        "gislason": age_stock.GISLASON,
    }
    return {
        "mortality_form": forms.get(stated, age_stock.LISTED),
        "mortality_at_age": at_age.mortality[0],
        "selectivity_at_age": at_age.selectivity[0] if settings.selectivity_at_age else np.zeros(0),
    }


def _belief(name: str, prior: Prior | None) -> Belief:
    """A prior on something that follows from the parameters and the history."""
    if prior is None:
        return Belief()
    if isinstance(prior, Uniform):
        return Belief(math.log(prior.between[0]), math.log(prior.between[1]), 0.0)
    if isinstance(prior, Lognormal):
        return Belief(math.log(prior.median), math.log(prior.median), prior.log_sd**2)
    low, middle, high = np.log(quantile(name, prior, ndtr([-1, 0, 1]))).tolist()
    return Belief(middle, middle, ((high - low) / 2) ** 2)


def paths_at(points: Array, problem: Problem, random: np.random.Generator) -> Paths:
    """One history for each point."""
    count, slots = len(points), age_stock.LOG_Q + 2 * len(problem.log_index)

    def block(some: Array, particles: int, random: np.random.Generator) -> Paths:
        part = Paths(*(values[some] for values in paths))
        draw_paths(points[some], problem, particles, random, part)
        return part

    paths = Paths(
        np.empty((count, len(problem.quantiles))),
        np.empty(count),
        np.full(count, -np.inf),
        np.zeros((count, len(problem.catch) + 1, slots)),
        np.zeros((count, problem.ages)),
    )
    for particles in _PARTICLES:
        left = np.flatnonzero(paths.log_likelihood == -np.inf)
        blocks = [left[first : first + _BLOCK] for first in range(0, len(left), _BLOCK)]
        tasks = [(some, particles, own) for some, own in zip(blocks, random.spawn(len(blocks)), strict=True)]
        for some, part in zip(blocks, side_by_side(block, tasks), strict=True):
            for values, new in zip(paths, part, strict=True):
                values[some] = new
    return paths


def _confirmed(points: Array, problem: Problem, paths: Paths) -> Array:
    """The draws that are left once those go that the filter thought far likelier than the particles do.

    Weights would do this exactly, but the particles' estimates are so noisy that few draws would be left.
    """
    is_possible = paths.log_likelihood > -np.inf
    if not is_possible.any():
        raise NoPossibleStockError
    log_weights = paths.log_likelihood - [log_likelihood(point, problem) for point in points]
    return np.flatnonzero(log_weights > np.quantile(log_weights[is_possible], 0.75) - _NEGLIGIBLE)


def _past(problem: Problem, paths: Paths, population: AgeStructured, largest: float) -> dict[str, Any]:
    """Each draw's yearly values. A year's biomass and F are in the state of the year after."""
    later, years = paths.slots[:, 1:], len(problem.catch)
    spawning, vulnerable = (
        np.column_stack([np.exp(later[..., slot]) * largest, present])
        for slot, present in (
            (age_stock.LAST_SPAWNING, population.biomass),
            (age_stock.LAST_VULNERABLE, population.vulnerable),
        )
    )
    log_q = later[:, 0, age_stock.LOG_Q :: 2] + problem.index_level - problem.hyperstability * np.log(largest)
    signal, drift = np.empty((2, len(log_q), len(problem.log_index), years))
    for index, lag in enumerate(problem.is_mid_year.astype(int)):
        biomass = spawning if problem.follows_spawners[index] else vulnerable
        signal[:, index] = problem.hyperstability[index] * np.log(
            (biomass[:, :-1] + biomass[:, lag : lag + years]) / 2
        )
        drift[:, index] = paths.slots[:, lag : lag + years, age_stock.DRIFT + 2 * index]
    by_year, by_index = ("draw", "year"), ("draw", "series")
    return {
        "biomass": (by_year, spawning[:, :-1]),
        "fishing": (by_year, np.exp(later[..., age_stock.LAST_F]) * (problem.catch > 0)),
        "process_error": (by_year, later[..., age_stock.DEVIATION]),
        "fitted": ((*by_index, "year"), np.exp(log_q[..., None] + signal + drift).astype("f4")),
        "drift": ((*by_index, "year"), drift.astype("f4")),
        "log_q": (by_index, log_q),
        "last_drift": (by_index, drift[..., -1]),
    }


def _innovations(problem: Problem, points: Array) -> Array:
    """By (index, year). An index's first value only sets its q, so it has none."""
    mean, years = np.mean([surprises(point, problem) for point in points], axis=0), len(problem.catch)
    rows = np.array(
        [mean[lag : lag + years, index] for index, lag in enumerate(problem.is_mid_year.astype(int))]
    )
    is_seen = ~np.isnan(problem.log_index)
    return np.where(is_seen & (is_seen.cumsum(axis=1) > 1), rows, np.nan)


def _prior(problem: Problem, priors: PriorTable, largest: float, effort: Effort) -> dict[str, Array]:
    """Draws from the priors, with the life history at its pace."""
    points = effort.random.standard_normal((min(effort.count, 1000), len(priors.free)))
    stocks = [stock_at(point, problem) for point in points]
    low, high = problem.size_range
    stocks = [stock for stock in stocks if low <= stock.unfished_biomass <= high] or stocks
    columns = dict(zip(priors.names, np.transpose([stock.values for stock in stocks]), strict=True))
    columns["unfished_biomass"] = largest * np.array([stock.unfished_biomass for stock in stocks])
    return {name: np.resize(values, effort.count) for name, values in columns.items()}
