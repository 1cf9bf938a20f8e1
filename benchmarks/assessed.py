"""The assessed stock: its rate of simulation, its time to import, and the time from `mse init` to a report.

The real assessments are in the folder that MSELIB_TEST_DATA names. Without it, the made-up example stands in.
"""

import os
import sys
import tempfile
import time
import warnings
from contextlib import chdir
from pathlib import Path

import numpy as np
from timing import command_cost, fastest

import mselib as mse
from mselib.loop.arrays import Array
from mselib.loop.kernels import threads
from mselib.procedures.standard import IndexSlope
from mselib.stocks.assessed.dynamics import advance
from mselib.stocks.assessed.model import AssessedModel
from mselib.workbook.commands.init_assessed import EXAMPLE

MSE = [sys.executable, "-m", "mselib"]
REAL = Path(os.environ.get("MSELIB_TEST_DATA", "")).absolute() / "data" / "assessments"
SIMPLE = REAL / "simple" if REAL.is_dir() else EXAMPLE
REPLICATES = 10_000


def measure() -> dict[str, float]:
    with threads(1):
        figures = {
            "assessed_replicate_years_per_cpu_s": loop_rate(),
            "assessed_speedup": speedup_over_numpy(),
        }
    figures["assessed_slowest_import_cpu_s"] = slowest_import()
    for name, folder in {"simple": SIMPLE, "southern_hake": REAL / "southern-hake"}.items():
        if folder.is_dir():
            figures[f"assessed_{name}_s"], figures[f"assessed_{name}_gb"] = init_to_report(folder)
    return figures


def loop_rate() -> float:
    """The whole loop: shocks, indices, mean length, a yearly index-slope rule, and collecting the results."""
    model = mse.load_model("assessed", assessment=SIMPLE, replicates=REPLICATES)
    seconds = fastest(lambda: mse.simulate(model, IndexSlope()), 3, time.process_time)
    return REPLICATES * len(model.years) / seconds


def speedup_over_numpy() -> float:
    """The stock's 30 years under a TAC of half MSY, for one block of replicates. The two must agree."""
    model = mse.load_model("assessed", assessment=SIMPLE, replicates=AssessedModel.block)
    assert isinstance(model, AssessedModel)
    shocks = np.exp(0.3 * model.streams.normal("benchmark", shape=(len(model.years),)).T)
    tacs = 0.5 * np.outer(model.usual_points["msy"], model.fishery.shares)
    np.testing.assert_allclose(_compiled(model, tacs, shocks), _in_numpy(model, tacs, shocks), rtol=1e-7)
    ours, numpy = (
        fastest(lambda run=run: run(model, tacs, shocks), 5, time.process_time)
        for run in (_compiled, _in_numpy)
    )
    return numpy / ours


def _compiled(model: AssessedModel, tacs: Array, shocks: Array) -> Array:
    fish, life, ones = model.start()[0], model.fishery.life, np.ones(len(tacs))
    for shock in shocks:
        advance(
            fish, life.layout, life.rates, model.curves, model.fishery.orders(tacs, tacs > 0, ones, shock)
        )
    return fish.numbers[:, 0]


def _in_numpy(model: AssessedModel, tacs: Array, shocks: Array) -> Array:
    """The same Newton's method and tolerance, vectorised over replicates, for one season and one area."""
    rates, ages, numbers = model.fishery.life.rates, model.fit.sizes["age"], model.start()[0].numbers[:, 0]
    m, killed, counted = rates.mortality[0, 0], rates.killed[0], rates.counted[0]
    pairs = (counted[:, None] * killed).reshape(-1, len(m)).T
    for shock in shocks:
        numbers[:, ::ages] = np.outer(
            model.curves.recruits(numbers @ rates.fecundity) * shock, rates.recruit_shares[0]
        )
        f = np.zeros(tacs.shape)
        while True:
            z = m + f @ killed
            survival = np.exp(-z)
            exposed = (1 - survival) / z
            available = (numbers * exposed) @ counted.T
            step = tacs / available - f
            if (np.abs(step) <= 1e-10 * f).all():
                break
            fall = ((numbers * (exposed - survival) / z) @ pairs).reshape(len(f), len(killed), -1)
            jacobian = np.eye(len(killed)) - (tacs / available**2)[:, :, None] * fall
            f += (
                step / jacobian[:, 0]
                if len(killed) == 1
                else np.linalg.solve(jacobian, step[:, :, None])[:, :, 0]
            )
        alive = (numbers * survival).reshape(len(f), -1, ages)
        older = np.concatenate([0 * alive[:, :, :1], alive[:, :, :-1]], axis=2)
        older[:, :, -1] += alive[:, :, -1]
        numbers = older.reshape(len(f), -1)
    return numbers


def slowest_import() -> float:
    """Read and checked, once the kernels are compiled."""
    folders = [report.parent for report in REAL.glob("*/Report.sso*")] or [EXAMPLE]
    with warnings.catch_warnings(action="ignore"):
        return max(
            fastest(
                lambda folder=folder: mse.load_model("assessed", assessment=folder, regime="virgin"),
                1,
                time.process_time,
            )
            for folder in folders
        )


def init_to_report(assessment: Path) -> tuple[float, float]:
    """Seconds and peak GB for the study as it is written: 6 procedures, 1000 replicates and 30 years."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        lines = (["init", "mine", "--assessment", assessment], ["run", "mine/study.yaml"])
        seconds, memory = zip(*(command_cost([*MSE, *line]) for line in lines), strict=True)
    return sum(seconds), max(memory)
