"""Draws of steepness and all fitted parameters from their joint posterior, by Hamiltonian Monte Carlo."""

import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np
import xarray as xr
from scipy.special import expit, logit

from mselib.estimators.chains import effective_size, r_hat
from mselib.estimators.hamiltonian import Run, chain
from mselib.loop.arrays import Array
from mselib.progress import report_progress
from mselib.stocks.sbt.assessment import Cell, Problem, objective, problem_of
from mselib.stocks.sbt.fitting import compiled, outcome, whitening
from mselib.stocks.sbt.grid import from_both_starts, pilots_of
from mselib.stocks.sbt.inputs import Inputs
from mselib.stocks.sbt.settings import BluefinSettings
from mselib.stocks.sbt.summary import entry, summarise_cells

CHAINS, WARM_UP, LENGTH, THINNING = 4, 40, 450, 6

_SEED = 2003


def _energy(step: Any, origin: Any, basis: Any, bounds: Any, cell: Cell, problem: Problem) -> tuple[Any, Any]:
    def negative_log_posterior(point: Any) -> Any:
        """The last coordinate is the logit of h within its bounds, so a uniform prior needs a Jacobian."""
        steepness = bounds[0] + (bounds[1] - bounds[0]) * jax.nn.sigmoid(point[-1])
        jacobian = jax.nn.log_sigmoid(point[-1]) + jax.nn.log_sigmoid(-point[-1])
        return objective(point[:-1], cell._replace(steepness=steepness), problem) - jacobian

    value, gradient = jax.value_and_grad(negative_log_posterior)(origin + basis @ step)
    return value, gradient @ basis


def sample_posterior(settings: BluefinSettings, inputs: Inputs) -> xr.Dataset:
    """Equally weighted draws, which a projection takes as it takes the cells of a grid.

    The chains start from the best fits at values of h spread over its range, so that their agreement means
    something.
    """
    problem, (low, high) = problem_of(settings, inputs), settings.posterior_steepness or (0.3, 0.9)
    others = settings.m0[0], settings.m10[0], settings.omega[0]
    report_progress(0, 4)
    pilots, places = pilots_of(settings, problem), (np.arange(CHAINS) + 0.5) / CHAINS
    cells = [Cell.of(settings, low + (high - low) * place, *others) for place in places]
    optima = [min(from_both_starts(pilots, cell, problem), key=lambda fit: fit.objective) for cell in cells]
    starts = np.array([[*fit.parameters, logit(place)] for fit, place in zip(optima, places, strict=True)])
    # The data fix the size of each cohort, so its deviation follows h and B0 along a ridge too curved for
    # the chains to travel. Sampling ln R straightens it, and that change of variables has a Jacobian of 1.
    cohorts = len(problem.cohorts)
    for start, cell in zip(starts, cells, strict=True):
        start[1 : 1 + cohorts] = np.log(outcome(start[:-1], cell, problem)[0].numbers[:cohorts, 0])
    problem = problem._replace(direct_recruits=True)
    centre = starts[np.argmin([fit.objective for fit in optima])]

    def energy_along(origin: Array, basis: Array, problem: Problem) -> Any:
        given = jax.device_put((origin, basis, np.array([low, high]), cells[0], problem))
        return lambda step: jax.device_get(compiled(_energy)(step, *given))

    smooth = energy_along(np.zeros_like(centre), np.eye(len(centre)), problem._replace(limit=np.zeros(2)))
    generators = np.random.default_rng(_SEED).spawn(CHAINS)

    def explore(starts: Array, whitened_at: Array, length: int) -> tuple[Array, list[Run]]:
        """Points by (chain, draw, parameter), and how each chain went."""
        basis = whitening(lambda point: smooth(point)[1], *whitened_at)
        energy, steps = energy_along(centre, basis, problem), np.linalg.solve(basis, (starts - centre).T).T
        with ThreadPoolExecutor(min(os.cpu_count() or 1, CHAINS)) as pool:
            runs = list(
                pool.map(lambda step, rng: chain(energy, step, WARM_UP, length, rng), steps, generators)
            )
        return centre + np.array([run.draws for run in runs]) @ basis.T, runs

    # Most of the posterior lies at larger stocks than its mode, where the curvature differs. So a first
    # round only finds where to measure it.
    report_progress(1, 4)
    scouted, _ = explore(starts, centre[None], WARM_UP)
    report_progress(2, 4)
    points, runs = explore(scouted[:, -1], np.concatenate(scouted[:, [WARM_UP // 2, -1]]), LENGTH)
    report_progress(4, 4)
    steepness = low + (high - low) * expit(points[..., -1])

    kept = points[:, ::THINNING].reshape(-1, len(centre))
    levels = np.array([[h, *others] for h in steepness[:, ::THINNING].ravel()])
    fit = summarise_cells(settings, inputs, problem, levels, kept[:, :-1])
    depletion = (fit["spawning_biomass"].isel(year=-1) / fit["b0"]).values.reshape(CHAINS, -1)
    checked = {"steepness": steepness, "ln B0": points[..., 0], "final B / B0": depletion}
    return fit.drop_vars(["objective_parts", "part"]).assign(
        likelihood_weight=entry("cell", np.full(len(kept), 1 / len(kept)), "1", "Weight of a draw"),
        steepness_chains=entry("chain draw", steepness, "1", "Steepness along each chain"),
        acceptance=entry("chain", [run.acceptance for run in runs], "1", "Share of proposals accepted"),
        divergences=entry("chain", [run.divergences for run in runs], "1", "Divergent transitions"),
        r_hat=entry(
            "checked", [r_hat(each) for each in checked.values()], "1", "Rank-normalised split R-hat"
        ),
        effective_size=entry("checked", [*map(effective_size, checked.values())], "1", "Effective draws"),
        worst_r_hat=entry("", r_hat(points).max(), "1", "The largest split R-hat of any parameter"),
        checked=("checked", list(checked)),
    )
