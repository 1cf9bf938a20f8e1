"""The generic stock: how fast it is simulated and conditioned, and the time from `mse init` to a report."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import fastest

import mselib as mse
from mselib.loop.kernels import threads
from mselib.procedures.standard import IndexSlope
from mselib.stocks.generic import STOCK, stochastic

MSE = [sys.executable, "-m", "mselib"]
REPLICATES = 10_000


def measure() -> dict[str, float]:
    figures = {}
    for dynamics, name in {"production": "generic", "age_structured": "generic_ages"}.items():
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            for arguments in (
                ["init", "mine"],
                ["run", "mine/study.yaml", "--set", f"model.dynamics={dynamics}"],
            ):
                subprocess.run([*MSE, *arguments], cwd=folder, check=True, capture_output=True)
            figures[f"{name}_init_to_report_s"] = time.perf_counter() - start
            study = mse.load_study(Path(folder) / "mine")
            alone, checked = _conditioning_seconds(study.settings().changed(dynamics=dynamics))
            figures |= {f"{name}_conditioning_s": alone, f"{name}_conditioning_with_checks_s": checked}
            rate = _replicate_years_a_cpu_second(study, dynamics)
            figures[f"generic_{dynamics}_replicate_years_per_cpu_s"] = rate
    return figures


def _conditioning_seconds(settings: stochastic.GenericSettings) -> tuple[float, float]:
    """Of the fit alone, and with the six refits that check it."""
    alone = fastest(lambda: stochastic.sample_fit(settings, settings.read()), repeats=1)
    return alone, fastest(lambda: STOCK.condition(settings, None), repeats=1)


def _replicate_years_a_cpu_second(study: mse.Study, dynamics: str) -> float:
    """The whole loop on one thread: shocks, a yearly index-slope rule, and collecting the results."""
    times = []
    with threads(1):
        for _ in range(4):  # the first also compiles
            model = study.model(replicates=REPLICATES, dynamics=dynamics)
            start = time.process_time()
            mse.simulate(model, IndexSlope(), study.schedule())
            times.append(time.process_time() - start)
    return REPLICATES * len(model.years) / min(times)
