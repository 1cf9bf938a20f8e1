"""One fit for each cell of the grid, each from a low and a high stock."""

import os
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import xarray as xr

from mselib.errors import MseError
from mselib.loop.arrays import Array
from mselib.progress import report_progress
from mselib.stocks.sbt.assessment import Cell, Problem, problem_of
from mselib.stocks.sbt.fitting import FLAT, Optimum, Pilot, minimise, outcome, pilot, with_b0
from mselib.stocks.sbt.inputs import Inputs
from mselib.stocks.sbt.settings import AXES, BluefinSettings
from mselib.stocks.sbt.summary import entry, summarise_cells, summarise_compositions
from mselib.stocks.sbt.weights import likelihood_weights

# Some cells have two optima, a depleted stock and a much larger one, and scaling B0 alone does not lead from
# one to the other. So each start takes its recruitment from a cell that has only that kind of optimum.
_LOW, _HIGH = (0.73, 0.4, 0.14, 1.0), (0.385, 0.4, 0.07, 1.0)


def pilots_of(settings: BluefinSettings, problem: Problem) -> list[Pilot]:
    return [pilot(Cell.of(settings, *levels), problem) for levels in (_LOW, _HIGH)]


def from_both_starts(pilots: list[Pilot], cell: Cell, problem: Problem) -> list[Optimum]:
    """The optimum from a stock that barely supplies the catches, and from one half as large again."""
    return [
        minimise(with_b0(start.parameters, margin, cell, problem), pilots, cell, problem)
        for start, margin in zip(pilots, (1.0, 1.5), strict=True)
    ]


def fit_grid(settings: BluefinSettings, inputs: Inputs) -> xr.Dataset:
    """Each cell's better optimum, with the evidence that it has converged."""
    problem = problem_of(settings, inputs)
    levels = np.array(list(product(*(getattr(settings, axis) for axis in AXES))))
    report_progress(0, len(levels))
    pilots = pilots_of(settings, problem)

    def fit_cell(row: Array) -> list[Optimum]:
        return from_both_starts(pilots, Cell.of(settings, *row), problem)

    pairs = []
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 8))  # JAX releases the GIL
    try:
        for pair in pool.map(fit_cell, levels):
            pairs.append(pair)
            report_progress(len(pairs), len(levels))
    finally:
        pool.shutdown(cancel_futures=True)

    best = [min(pair, key=lambda optimum: optimum.objective) for pair in pairs]
    parameters = np.array([optimum.parameters for optimum in best])
    gradients = np.array([optimum.gradient for optimum in best])
    reached = np.array([[optimum.objective for optimum in pair] for pair in pairs])
    fit = summarise_cells(settings, inputs, problem, levels, parameters)
    if not np.isfinite(fit["objective"]).all():
        row = levels[~np.isfinite(fit["objective"].values)][0]
        raise MseError(
            f"The bluefin model has no finite fit at {dict(zip(AXES, row.tolist(), strict=True))}."
        )

    converged = gradients < FLAT
    evaluations = [sum(optimum.evaluations for optimum in pair) for pair in pairs]
    fit = fit.assign(
        parameters=entry("cell parameter", parameters, "1", "ln B0, deviations and log selectivities"),
        start_gap=entry(
            "cell", reached[:, 1] - reached[:, 0], "1", "Objective from the high start, less the low"
        ),
        gradient=entry("cell", gradients, "1", "The largest whitened gradient at the optimum"),
        evaluations=entry("cell", np.array(evaluations, np.int32), "1", "Evaluations of the objective"),
        converged=entry("cell", converged.astype(np.int8), "1", "1 if the gradient is flat"),
        likelihood_weight=entry("cell", likelihood_weights(settings, fit), "1", "Weight, uncalibrated"),
    )
    shown = int(fit["objective"].values.argmin())
    past, _, _ = outcome(parameters[shown], Cell.of(settings, *levels[shown]), problem)
    return fit.merge(summarise_compositions(problem, past))
