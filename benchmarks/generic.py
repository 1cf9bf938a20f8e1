"""The generic stock: its rate of simulation, and the time from `mse init` to a report."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import mselib as mse
from mselib.loop.kernels import threads
from mselib.procedures.standard import IndexSlope

MSE = [sys.executable, "-m", "mselib"]
REPLICATES = 10_000


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        for arguments in (["init", "mine"], ["run", "mine/study.yaml"]):
            subprocess.run([*MSE, *arguments], cwd=folder, check=True, capture_output=True)
        figures = {"generic_init_to_report_s": time.perf_counter() - start}
        study = mse.load_study(Path(folder) / "mine")
        for dynamics in ("production", "age_structured"):
            rate = _replicate_years_a_cpu_second(study, dynamics)
            figures[f"generic_{dynamics}_replicate_years_per_cpu_s"] = rate
    return figures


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
