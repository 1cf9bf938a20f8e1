"""A state-space fit in the loop, against SciPy's BFGS on the same likelihood in Python, in CPU time."""

import time

import numpy as np
from scipy.optimize import minimize
from timing import fastest

import mselib as mse
from mselib.loop.kernels import threads
from tests.estimators.plain_state_space import filtered, point_of, simulated

REPLICATES = 1000
BASELINE_REPLICATES = 20


def measure() -> dict[str, float]:
    stocks = [simulated(REPLICATES, process_sd, seed=seed) for seed, process_sd in enumerate((0, 0.1, 0.2))]
    catch, index = (np.concatenate([stock[part] for stock in stocks]) for part in (0, 1))
    # Both sides start from the fit of three years before, as at a decision.
    earlier = mse.fit_state_space(catch[:, :-3], index[:, :-3])
    sample = range(0, len(catch), len(catch) // BASELINE_REPLICATES)

    def baseline() -> list[float]:
        starts = point_of(earlier)
        return [
            minimize(
                lambda point, *data: filtered(point, *data)[0],
                starts[one],
                (catch[one].tolist(), index[one].tolist()),
            ).fun
            for one in sample
        ]

    def microseconds(**options: object) -> float:
        with threads(1):
            seconds = fastest(lambda: mse.fit_state_space(catch, index, **options), 3, time.process_time)
        return 1e6 * seconds / len(catch)

    warm, plain = (
        microseconds(start=earlier.memory),
        1e6 * fastest(baseline, 2, time.process_time) / len(sample),
    )
    fit, laplace = (mse.fit_state_space(catch, index, laplace=each) for each in (False, True))
    return {
        "state_space_us": warm,
        "state_space_cold_us": microseconds(),
        "state_space_laplace_us": microseconds(start=earlier.memory, laplace=True),
        "state_space_scipy_us": plain,
        "state_space_speedup": plain / warm,
        "state_space_nll_over_scipy": np.max(fit.nll[sample] - baseline()),
        "state_space_failed_percent": 100 * max(fit.failed.mean(), laplace.failed.mean()),
    }
