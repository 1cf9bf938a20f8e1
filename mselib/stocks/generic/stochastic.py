"""Condition either kind of model with a stochastic history, and make the refits that check it."""

from collections.abc import Callable
from dataclasses import replace
from importlib import import_module

import numpy as np
import xarray as xr

from mselib.errors import MseError
from mselib.estimators.metropolis import WANTED, Chains, largest_r_hat
from mselib.loop.kernels import side_by_side
from mselib.progress import report_progress
from mselib.readers.fishery import FisheryData
from mselib.stocks.generic import refits
from mselib.stocks.generic.posterior import Effort, NoPossibleStockError
from mselib.stocks.generic.priors import cells, draws_of_cells, quantile
from mselib.stocks.generic.settings import GenericSettings

ROUGH_SIZE, ROUGH_DRAWS = 100, 1000  # of a refit, which only has to show medians and 90% intervals
_SEED = 1
_MAIN_WORK = 4  # in refits


def checked_fit(settings: GenericSettings, data: FisheryData) -> xr.Dataset:
    """The draws, with the results of `refits` beside them."""
    settings = refits.as_fitted(settings)
    cases = refits.cases(settings, data)
    total = 100 * (_MAIN_WORK + len(cases))
    fit, chains = sample_fit(
        settings, data, lambda share: report_progress(int(100 * _MAIN_WORK * share), total)
    )

    def refit(place: int, case: refits.Case) -> xr.Dataset | None:
        effort = Effort(min(ROUGH_DRAWS, settings.draws), np.random.default_rng([_SEED, place]), ROUGH_SIZE)
        try:
            return _sample_cells(case.settings, case.data, effort, chains)[0]
        except NoPossibleStockError:  # the checks say that it is missing
            return None

    done = []
    for each in side_by_side(refit, enumerate(cases, 1)):
        done.append(each)
        report_progress(100 * (_MAIN_WORK + len(done)), total)
    return fit.assign(refits.summarised(data, cases, done))


def sample_fit(
    settings: GenericSettings, data: FisheryData, progress: Callable[[float], None] = lambda share: None
) -> tuple[xr.Dataset, list[Chains]]:
    """The draws alone, and the chains of each cell of the grid."""
    effort = Effort(settings.draws, np.random.default_rng(_SEED), WANTED, progress=progress)
    try:
        return _sample_cells(settings, data, effort, [])
    except NoPossibleStockError as error:
        raise MseError(f"{data.source or 'The data'}: {error}") from None


def _sample_cells(
    settings: GenericSettings, data: FisheryData, effort: Effort, near: list[Chains]
) -> tuple[xr.Dataset, list[Chains]]:
    """A grid's weights are kept: each cell is sampled alone, for its share of the draws."""
    module = "production_history" if settings.dynamics == "production" else "age_history"
    sample_history = import_module(f"mselib.stocks.generic.{module}").sample_history
    grid = list(cells(settings.grids))
    counts = draws_of_cells(grid, effort.count)
    parts, chains, wanted = [], [], []
    for place, ((cell, weight), count) in enumerate(zip(grid, counts, strict=True)):
        wanted.append(max(weight * effort.wanted, ROUGH_SIZE))
        own = replace(
            effort,
            count=max(count, 1),
            wanted=wanted[-1],
            near=near[place] if near else None,
            progress=lambda share, place=place: effort.progress((place + share) / len(grid)),  # type: ignore[misc]
        )
        part, found = sample_history(settings.changed(**cell), data, own)
        parts.append(part.assign(draw_cell=("draw", np.full(own.count, place))).isel(draw=slice(count)))
        chains.append(found)

    fit = _joined(settings, parts, [weight for _, weight in grid], effort.random)
    checks = {"effective_size": [each.mixing.effective_size for each in chains], "wanted_size": wanted}
    checks["r_hat"] = [min(each.mixing.r_hat, 99.0) for each in chains]
    checks["wanted_r_hat"] = [largest_r_hat(size) for size in wanted]
    return fit.assign({name: ("cell", values) for name, values in checks.items()}), chains


def _joined(
    settings: GenericSettings, parts: list[xr.Dataset], weights: list[float], random: np.random.Generator
) -> xr.Dataset:
    """One fit, in which each grid is one more parameter."""
    fit = xr.concat(parts, "draw", data_vars="minimal", coords="minimal", compat="override", join="exact")
    if "innovation" in fit:
        fit["innovation"] = sum(
            part["innovation"] * weight for part, weight in zip(parts, weights, strict=True)
        )
    grids, place = settings.grids, fit["draw_cell"].values
    values = np.array([list(cell.values()) for cell, _ in cells(grids)])[place].T
    prior = [quantile(name, grid, random.random(len(place))) for name, grid in grids.items()]
    by_parameter = ("parameter", "draw")
    return (
        fit.drop_dims("parameter")
        .drop_vars("draw_cell")
        .assign(
            parameter=[*grids, *fit["parameter"].values],
            is_grid=("parameter", [1] * len(grids) + [0] * fit.sizes["parameter"]),
            prior=(by_parameter, np.vstack([*prior, fit["prior"].values])),
            posterior=(by_parameter, np.vstack([*values, fit["posterior"].values])),
        )
    )
