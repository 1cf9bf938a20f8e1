"""Search: its speed, and its frontier against a 500-point grid's, on the stock that `mse init` writes."""

import subprocess
import sys
import tempfile
import time
import warnings
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from pymoo.indicators.hv import HV

import mselib as mse
from mselib.loop.search_steps import scaled, unbeaten
from mselib.procedures.standard import IndexSlope, IndexTarget

REPLICATES, YEARS, SEEDS = 500, 30, (1, 2, 3)
TRIALS = 113  # with 12 runs on fresh replicates, a quarter of the grid's
MOST_RISK = 0.2
STATISTICS = {
    "catch": mse.Statistic(mean="catch"),
    "change": mse.Statistic(aav="tac"),
    "stock": mse.Statistic(value="b_over_bmsy"),
    "risk": mse.Statistic(risk="biomass", over="b_limit", below=1, type=3),
}
GRIDS = {
    IndexSlope(): {
        "gain": np.linspace(0, 4, 10),
        "multiplier": np.linspace(0.9, 1.05, 10),
        "years": np.arange(3, 12, 2),
    },
    IndexTarget(): {"target": np.linspace(0.5, 2, 25), "gain": np.linspace(0, 1, 20)},
}
SIGNS = {"catch": -1, "stock": -1, "change": 1}  # that make each objective a cost
AIMS = (("catch", "stock"), ("catch", "change"), ("catch", "stock", "change"))


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        init = [sys.executable, "-m", "mselib", "init", "mine"]
        subprocess.run(init, cwd=folder, check=True, capture_output=True)
        study = mse.load_study(Path(folder) / "mine")
        model, schedule = study.model(replicates=REPLICATES, years=YEARS), study.schedule()

    def searched(rule: object, aims: tuple[str, ...], trials: int, seed: int) -> pd.DataFrame:
        with warnings.catch_warnings(action="ignore"):
            return mse.search(
                model,
                rule,
                schedule,
                {name: (values[0], values[-1]) for name, values in GRIDS[rule].items()},
                maximise=[name for name in aims if SIGNS[name] < 0],
                minimise=[name for name in aims if SIGNS[name] > 0],
                at_most={"risk": MOST_RISK},
                statistics=STATISTICS,
                trials=trials,
                seed=seed,
            ).frontier

    def scores(rule: object) -> dict[str, float]:
        results = mse.simulate(model, rule, schedule)
        return {
            name: (np.mean if name == "risk" else np.median)(f(results).values)
            for name, f in STATISTICS.items()
        }

    start, cpu = time.perf_counter(), time.process_time()
    searched(IndexSlope(), AIMS[-1], 500, 1)
    figures = {
        "search_500_trials_s": time.perf_counter() - start,
        "search_500_trials_cpu_s": time.process_time() - cpu,
    }
    ratios = []
    for rule, axes in GRIDS.items():
        points = product(*(axis.tolist() for axis in axes.values()))
        grid = pd.DataFrame(scores(replace(rule, **dict(zip(axes, point, strict=True)))) for point in points)
        safe = grid[grid["risk"] <= MOST_RISK]
        for aims in AIMS:
            each = [_volume_ratio(searched(rule, aims, TRIALS, seed), safe, aims) for seed in SEEDS]
            figures[f"search_over_grid_{type(rule).__name__}_{'_'.join(aims)}"] = np.median(each)
            ratios += each
    return figures | {"search_over_grid_worst": min(ratios)}


def _volume_ratio(found: pd.DataFrame, grid: pd.DataFrame, aims: tuple[str, ...]) -> float:
    """Of the volumes that two frontiers beat, out to a tenth beyond the worst point of either."""
    ours, theirs = (table[list(aims)].to_numpy() * [SIGNS[name] for name in aims] for table in (found, grid))
    theirs = theirs[unbeaten(theirs)]
    both, volume = np.vstack([ours, theirs]), HV(ref_point=np.full(len(aims), 1.1))
    return volume(scaled(ours, both)) / volume(scaled(theirs, both))
