"""A Fox fit in the loop, against SciPy's Nelder-Mead on a Python objective; and a tuning that uses it."""

import math
import time

import numpy as np
from scipy.optimize import minimize
from timing import fastest

import mselib as mse
from mselib.procedures.sbt import SmoothedFox

REPLICATES = 2000
BASELINE_REPLICATES = 5


def _objective(point: np.ndarray, catch: list[float], cpue: np.ndarray, first: int) -> float:
    """The same objective as the library's, written plainly. The point is (ln of the papers' r, ln K)."""
    r, log_k = math.exp(point[0]), float(point[1])
    biomass, cost = [math.exp(log_k)], 0.0
    for taken in catch:
        after = biomass[-1] * (1 + r * (1 - math.log(biomass[-1]) / log_k)) - taken
        if after < 1000:
            cost, after = cost + 10 * math.log(2 - after / 1000), 1000.0
        biomass.append(after)
    path = np.array(biomass[first : first + len(cpue) + 1])
    return len(cpue) / 2 * math.log(np.log(2 * cpue / (path[:-1] + path[1:])).var()) + cost


def measure() -> dict[str, float]:
    study = mse.load_study("sbt-2005")
    model, schedule, rule = study.model(replicates=REPLICATES), study.schedule("b"), SmoothedFox()
    decisions = [step.data for step in mse.steps(model, rule, schedule) if step.advice is not None]

    # Both sides start each fit from the one before. Ours is charged for the whole decision.
    def ours() -> None:
        for data in decisions:
            rule(data)

    def baseline() -> None:
        for replicate in range(BASELINE_REPLICATES):
            point = [math.log(1.1), math.log(850_000)]
            for data in decisions:
                catch, cpue = data["catch"], data["cpue"]
                series = (
                    catch.values[replicate].tolist(),
                    cpue.values[replicate],
                    cpue.years[0] - catch.years[0],
                )
                bounds = [(math.log(0.05), math.log(4)), (12.5, 15.5)]
                point = minimize(_objective, point, series, "Nelder-Mead", bounds=bounds).x

    fit = fastest(ours, 15) / (REPLICATES * len(decisions))
    plain = fastest(baseline, 3) / (BASELINE_REPLICATES * len(decisions))

    start = time.perf_counter()
    tuned = mse.tune(model, rule, schedule, "alpha", statistic="B2022/B2004", target=1.1, tolerance=0.005)
    return {
        "fox_fit_us": 1e6 * fit,
        "fox_fit_scipy_us": 1e6 * plain,
        "fox_fit_speedup": plain / fit,
        "tune_fox_procedure_s": time.perf_counter() - start,
        "tune_fox_procedure_miss": abs(tuned.achieved - tuned.target),
    }
