"""The time of one 300-replicate run of each kind of rock lobster procedure."""

from collections.abc import Callable
from time import perf_counter

import mselib as mse
from mselib.procedures.lobster import ConstantCatch, IndexTrend, ModelBased

_REPEATS = 5


def _best(work: Callable[[], object]) -> float:
    times = []
    for _ in range(_REPEATS + 1):  # the first compiles
        start = perf_counter()
        work()
        times.append(perf_counter() - start)
    return min(times[1:])


def measure() -> dict[str, float]:
    study = mse.load_study("lobster-2007")
    model, schedule, omp2 = study.model(replicates=300), study.schedule(), ModelBased(alpha_scale=0.76)
    return {
        "omp2_300_replicates_s": _best(lambda: mse.simulate(model, omp2, schedule)),
        "omp2_300_replicates_with_model_set_up_s": _best(
            lambda: mse.simulate(study.model(replicates=300), omp2, schedule)
        ),
        "omp_f_300_replicates_s": _best(lambda: mse.simulate(model, IndexTrend(index="all"), schedule)),
        "constant_catch_300_replicates_s": _best(lambda: mse.simulate(model, ConstantCatch())),
    }


if __name__ == "__main__":
    for name, value in measure().items():
        print(f"{name}: {value:.3f}")
