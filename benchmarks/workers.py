"""`mse run --workers 2` against one process, for a costly procedure of a user's own in one scenario."""

import sys
import tempfile
from pathlib import Path

import xarray as xr
from timing import command_cost

import mselib as mse

RULE = """
import numpy as np
from scipy.optimize import minimize


def refitted(data):
    \"""A search for each replicate, as an assessment in the loop would be.\"""
    slopes = []
    for logs in np.log(data.index.last(10).values):
        misfit = lambda line: np.abs(logs - line[0] - line[1] * np.arange(10)).sum()
        line = minimize(misfit, [0, 0], method="Nelder-Mead")
        slopes.append(line.x[1])
    return data.tac * (1 + np.array(slopes))
"""
STUDY = """
format: 1
replicates: 2000
model: {stock: sbt, years: 40}
procedures: {mine: {rule: rule.py:refitted}}
"""


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch)
        (home / "rule.py").write_text(RULE, encoding="utf-8")
        (home / "study.yaml").write_text(STUDY, encoding="utf-8")
        run = [sys.executable, "-m", "mselib", "run", home / "study.yaml", "--out"]
        one, two = (
            command_cost([*run, home / "one"])[0],
            command_cost([*run, home / "two", "--workers", 2])[0],
        )
        xr.testing.assert_identical(*(mse.open_results(home / name).load() for name in ("one", "two")))
    return {"costly_procedure_s": one, "two_workers_speedup": one / two}
