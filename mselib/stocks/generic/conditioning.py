"""Condition a generic model on a table of catches and indices."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from scipy.special import ndtr

from mselib.dynamics.uncertain import Grid, Prior
from mselib.errors import MseError
from mselib.estimators.importance import sample_posterior
from mselib.loop.arrays import Array
from mselib.progress import report_progress
from mselib.readers.fishery import FisheryData
from mselib.stocks.generic import assumed_past
from mselib.stocks.generic.assessment import read_assessment
from mselib.stocks.generic.history import (
    Residuals,
    followed,
    log_signal,
    population_class,
    recent_variance,
    replay,
)
from mselib.stocks.generic.layout import corrected, with_data
from mselib.stocks.generic.priors import cells, draws_of_cells, log_density, quantile
from mselib.stocks.generic.settings import GenericSettings

if TYPE_CHECKING:
    from mselib.stocks.generic.history import Population

LEAST_EFFECTIVE_SIZE = 100
_PROPOSALS_A_DRAW, _LEAST_PROPOSALS = 5, 1000
_SEED = 1
_BY_INDEX = ("draw", "series")


def condition(settings: GenericSettings, fit_of: object = None) -> xr.Dataset:
    """Equally weighted draws of the parameters, the history and the present state."""
    settings.check_files()
    if settings.past_fishing:
        return assumed_past.condition(settings)
    reported = settings.read()
    data = corrected(settings, reported)
    if settings.is_stochastic:
        from mselib.stocks.generic.stochastic import checked_fit  # only this one needs numba

        return with_data(checked_fit(settings, data), settings, reported)
    population, variables = (_from_assessment if settings.assessment else _from_posterior)(settings, data)
    points = {name: ("draw", values) for name, values in population.reference_points().items()}
    return with_data(xr.Dataset(population.stored() | points | variables), settings, reported)


def _from_posterior(settings: GenericSettings, data: FisheryData) -> tuple[Population, dict[str, Any]]:
    random = np.random.default_rng(_SEED)
    grid = list(cells(settings.parameters))
    counts = draws_of_cells(grid, settings.draws)
    parts, sizes = [], []
    for done, ((cell, _), count) in enumerate(zip(grid, counts, strict=True)):
        report_progress(done, len(grid))
        part, size = _sample_cell(settings, data, cell, count, random)
        parts.append(part)
        sizes.append(size)
    parameters = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    population = population_class(settings).initial(settings, parameters)
    history = replay(population, np.array(data.catch))
    signals = [history.log_signal(settings, name) for name in data.indices]
    residuals = [
        Residuals(np.array(seen), signal, data.log_sds.get(name))
        for (name, seen), signal in zip(data.indices.items(), signals, strict=True)
    ]
    log_q = np.stack([each.log_q for each in residuals], axis=1)

    uncertain = [name for name, value in settings.parameters.items() if isinstance(value, Grid | Prior)]
    names = [*uncertain, "unfished_biomass"]
    prior = _values(settings, data, {}, names, random.standard_normal((settings.draws, len(names))))
    return population, {
        "biomass": (("draw", "year"), history.biomass[:, :-1]),
        "fishing": (("draw", "year"), history.fishing),
        "present_depletion": ("draw", population.biomass / population.b0),
        "fitted": ((*_BY_INDEX, "year"), np.exp(np.stack(signals, axis=1) + log_q[..., None]).astype("f4")),
        "log_q": (_BY_INDEX, log_q),
        "residual_sd": (_BY_INDEX, np.stack([each.sd for each in residuals], axis=1)),
        "residual_correlation": (_BY_INDEX, np.stack([each.correlation() for each in residuals], axis=1)),
        "last_residual": (
            _BY_INDEX,
            np.stack([each.values[:, each.seen][:, -1] for each in residuals], axis=1),
        ),
        "parameter": ("parameter", names),
        "is_grid": ("parameter", [int(name in grid[0][0]) for name in names]),
        "prior": (("parameter", "draw"), [prior[name] for name in names]),
        "posterior": (("parameter", "draw"), [parameters[name] for name in names]),
        "effective_size": ("cell", sizes),
    }


def _values(
    settings: GenericSettings, data: FisheryData, cell: Mapping[str, float], free: list[str], points: Array
) -> dict[str, Array]:
    """The parameters at standard normal `points`, which have a column for each of `free`."""
    probability = dict(zip(free, ndtr(points.T), strict=True))
    low, high = settings.size_range
    return {
        name: quantile(name, cell.get(name, stated), probability.get(name, np.zeros(len(points))))
        for name, stated in settings.parameters.items()
    } | {"unfished_biomass": max(data.catch) * low * (high / low) ** probability["unfished_biomass"]}


def _sample_cell(
    settings: GenericSettings,
    data: FisheryData,
    cell: Mapping[str, float],
    count: int,
    random: np.random.Generator,
) -> tuple[dict[str, Array], float]:
    free = [
        *(name for name, value in settings.parameters.items() if isinstance(value, Prior)),
        "unfished_biomass",
    ]

    def log_likelihood(points: Array) -> Array:
        population = population_class(settings).initial(settings, _values(settings, data, cell, free, points))
        history = replay(population, np.array(data.catch))
        total = np.where(history.is_possible, 0, -np.inf)
        for name, observed in data.indices.items():
            signal = history.log_signal(settings, name)
            total += Residuals(np.array(observed), signal, data.log_sds.get(name)).log_likelihood()
        if settings.present_depletion:
            total += log_density(
                settings.present_depletion, np.maximum(population.biomass / population.b0, 1e-300)
            )
        return total

    def in_batches(points: Array) -> Array:
        return np.concatenate(
            [log_likelihood(part) for part in np.array_split(points, -(-len(points) // 5000))]
        )

    proposals = max(_PROPOSALS_A_DRAW * count, _LEAST_PROPOSALS * len(free))
    sample = sample_posterior(in_batches, len(free), proposals, random)
    if sample.effective_size < LEAST_EFFECTIVE_SIZE:
        where = "".join(f" with {name} {value:g}" for name, value in cell.items())
        raise MseError(
            f"{data.source}: the posterior's effective sample size is {sample.effective_size:.0f}"
            f"{where}, and {LEAST_EFFECTIVE_SIZE} is needed. Hardly any stock within the priors can have "
            "given these data. Use `history: stochastic`, widen size_range or the other priors, or check "
            "the data."
        )
    return _values(settings, data, cell, free, sample.resampled(count, random)), sample.effective_size


def _from_assessment(settings: GenericSettings, data: FisheryData) -> tuple[Population, dict[str, Any]]:
    from mselib.dynamics.equilibrium import AtAge
    from mselib.stocks.generic.ages import AgeStructured

    assert settings.assessment
    ages, columns = read_assessment(settings.assessment)
    sets = len(columns["numbers"])
    is_uncertain = "steepness" not in columns and isinstance(settings.steepness, Grid | Prior)
    repeats = math.ceil(settings.draws / sets) if is_uncertain else 1
    table = {name: np.repeat(values, repeats, axis=0) for name, values in columns.items()}
    count = sets * repeats
    evenly = np.random.default_rng(_SEED).permutation((np.arange(count) + 0.5) / count)
    steepness = (
        table["steepness"][:, 0]
        if "steepness" in table
        else quantile("steepness", settings.steepness, evenly)
    )
    r0 = table.get("unfished_recruitment", np.full((count, 1), settings.unfished_recruitment))[:, 0]
    selectivity = table["selectivity"] / table["selectivity"].max(axis=1, keepdims=True)
    at_age = AtAge(
        table["natural_mortality"], table["weight"] * settings.weight_scale, table["maturity"], selectivity
    )
    population = AgeStructured(settings, np.array(ages), at_age, steepness, r0, table["numbers"])

    vulnerable = float(np.median(population.vulnerable))
    if not 1 / 2000 < max(data.catch) / float(np.median(population.b0)) < 10:
        raise MseError(
            f"{settings.assessment.name}: the vulnerable biomass is {vulnerable:.4g} and the unfished "
            f"spawning biomass {np.median(population.b0):.4g}, against a largest catch of "
            f"{max(data.catch):.4g}. Set model.weight_scale so that numbers x weight is in the catch's unit."
        )

    log_q, sd = [], []
    for name, observed in data.indices.items():
        logs = np.log([value for value in observed if not math.isnan(value)])
        signal = log_signal(settings, name, followed(settings, name, population))
        log_q.append(logs[-settings.recent_years :].mean() - signal)
        # With no biomass history to compare with: second differences remove a smooth trend, and have 6 sd^2.
        variance = np.mean(np.diff(logs, 2) ** 2) / 6
        if name in data.log_sds:
            variance = max(variance, recent_variance(np.array(data.log_sds[name])[~np.isnan(observed)] ** 2))
        sd.append(np.full(count, np.sqrt(variance)))
    return population, {
        "present_depletion": ("draw", population.biomass / population.b0),
        "log_q": (_BY_INDEX, np.transpose(log_q)),
        "residual_sd": (_BY_INDEX, np.transpose(sd)),
        "residual_correlation": (_BY_INDEX, np.zeros((count, len(sd)))),
        "last_residual": (_BY_INDEX, np.zeros((count, len(sd)))),
    }
