"""The loop as a whole: the 2005 study's simulations, threads, replicates, start-up and task sizes."""

import pickle
import subprocess
import sys
import time
from functools import partial

from timing import fastest, time_ratio

import mselib as mse
from mselib.loop.kernels import threads
from mselib.loop.simulation import simulate_block
from mselib.workbook.storage.netcdf import netcdf_bytes

FIRST_SIMULATE = """
import mselib as mse
from mselib.procedures.sbt import SmoothedFox
model = mse.load_model("sbt", replicates=2000)
mse.simulate(model, SmoothedFox(), mse.Schedule(decisions=[2008], then_every=3))
"""


def measure() -> dict[str, float]:
    study = mse.load_study("sbt-2005")
    fox, schedule, model = study.procedure("CMP_2"), study.schedule("b"), study.model()
    many = 10 * study.replicates

    def thread_speedup(runs: int) -> float:
        def on(count: int) -> None:
            with threads(count):
                mse.simulate(model, dict.fromkeys(map(str, range(runs)), fox), schedule)

        return time_ratio(partial(on, 1), partial(on, 2))

    def on_a_new_model(replicates: int) -> None:
        mse.simulate(study.model(replicates=replicates), fox, schedule)

    def process(*arguments: str) -> float:
        return fastest(lambda: subprocess.run([sys.executable, *arguments], capture_output=True), repeats=3)

    return {
        "thread_speedup": thread_speedup(12),
        "thread_speedup_single_run": thread_speedup(1),
        "sbt_2005_240_runs_s": _the_240_runs(study),
        "ten_times_replicates_time_ratio": time_ratio(
            partial(on_a_new_model, many), partial(on_a_new_model, study.replicates)
        ),
        "help_s": process("-m", "mselib", "--help"),
        "first_simulate_s": process("-c", FIRST_SIMULATE),
        "refuse_bad_setting_s": process(
            "-m", "mselib", "run", "sbt-2005", "--set", "procedures.CMP_4.settings.x=1"
        ),
    } | _task_sizes(study)


def _the_240_runs(study: mse.Study) -> float:
    start = time.perf_counter()
    for scenario in ("refset", "lowR2", "lowR4", "tripleR", "expl"):
        model = study.model(scenario)
        for name in ("CMP_1", "CMP_2", "CMP_3", "CMP_4"):
            tunings = {tuning: study.procedure(name, tuning=tuning) for tuning in ("1.1", "1.3")}
            for schedule in ("b", "b2500", "b5000", "e", "e2500", "e5000"):
                mse.simulate(model, tunings, study.schedule(schedule))
    return time.perf_counter() - start


def _task_sizes(study: mse.Study) -> dict[str, float]:
    """One cluster task: six runs of a Fox-based procedure on one thread, and storing what comes back."""
    runs = [("CMP_2", study.procedure("CMP_2"), study.schedule("b"))] * 6
    with threads(1):
        compute = fastest(lambda: simulate_block(study.model(), runs), repeats=2)
    results = simulate_block(study.model(), runs)
    return {
        "task_compute_s": compute,
        "task_sent_mb": len(pickle.dumps((study.model(), runs))) / 1e6,
        "task_returned_mb": results.nbytes / 1e6,
        "task_encode_s": fastest(lambda: netcdf_bytes(results)),
    }
