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
from pymoo.indicators.hv import HV

import mselib as mse
from mselib.loop.arrays import Array
from mselib.loop.search import search
from mselib.loop.search_steps import scaled, unbeaten
from mselib.procedures.standard import IndexSlope, IndexTarget

REPLICATES, YEARS, SEEDS = 500, 30, (1, 2, 3, 4, 5)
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
AIMS = {"2": ["catch"], "3": ["catch", "stock"]}  # by number of objectives; `change` is minimised in each


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            [sys.executable, "-m", "mselib", "init", "mine"], cwd=folder, check=True, capture_output=True
        )
        study = mse.load_study(Path(folder) / "mine")
        model, schedule = study.model(replicates=REPLICATES, years=YEARS), study.schedule()
    warnings.simplefilter("ignore")

    def searched(rule: object, aims: list[str], trials: int, seed: int) -> Array:
        ranges = {name: (values[0], values[-1]) for name, values in GRIDS[rule].items()}
        options = {"at_most": {"risk": MOST_RISK}, "statistics": STATISTICS, "trials": trials, "seed": seed}
        found = search(model, rule, schedule, ranges, maximise=aims, minimise="change", **options)
        return found.frontier[[*aims, "change"]].to_numpy()

    figures, ratios = {}, []
    for rule, grid in GRIDS.items():
        rows = []
        for values in product(*(axis.tolist() for axis in grid.values())):
            results = mse.simulate(model, replace(rule, **dict(zip(grid, values, strict=True))), schedule)
            rows.append(
                {
                    k: float(f(results).mean() if k == "risk" else f(results).median())
                    for k, f in STATISTICS.items()
                }
            )
        for count, aims in AIMS.items():
            signs = [-1] * len(aims) + [1]
            costs = signs * np.array(
                [[row[k] for k in (*aims, "change")] for row in rows if row["risk"] <= MOST_RISK]
            )
            front = costs[unbeaten(costs)]
            # The volume that a frontier beats, up to a tenth beyond the worst of the grid's own frontier.
            volume = HV(ref_point=np.full(len(signs), 1.1))
            each = [volume(scaled(signs * searched(rule, aims, TRIALS, seed), front)) for seed in SEEDS]
            ratios += [found / volume(scaled(front, front)) for found in each]
            name = f"search_over_grid_{type(rule).__name__}_{count}_objectives"
            figures[name] = np.median(ratios[-len(SEEDS) :])
    figures["search_over_grid_worst"] = min(ratios)

    start, cpu = time.perf_counter(), time.process_time()
    searched(IndexSlope(), AIMS["3"], 500, 1)
    return figures | {
        "search_500_trials_s": time.perf_counter() - start,
        "search_500_trials_cpu_s": time.process_time() - cpu,
    }
