"""CPU time for one replicate of skipjack, on one thread, with age summed out and with the ages kept."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from timing import fastest, time_ratio

import mselib as mse
from mselib.loop.kernels import threads
from mselib.procedures.skipjack import BRule, FRange, IRate
from mselib.stocks.skipjack import ages, equilibrium, hindcast, inputs

REPLICATES = 1000


def _cpu_ms(work: Callable[[], object], count: int = REPLICATES) -> float:
    return 1000 * fastest(work, clock=time.thread_time) / count


def measure() -> dict[str, float]:
    model = mse.load_model("skipjack", replicates=REPLICATES)
    parameters = model.fit["parameters"].T.to_pandas()
    # The quarterly catches are not shipped. Annual totals in fixed shares cost the same to run.
    annual = np.append(model.fit["catch"].values, [350_000, 350_000])
    catches = np.multiply.outer(
        np.repeat(annual / 4, 4), np.reshape(list(inputs.allocation().values()), (4, 4))
    )
    multipliers = hindcast.recruit_multipliers(parameters, np.ones((len(parameters), 8)))

    with threads(1):
        biology, numbers = equilibrium.unfished(parameters)
        figures = {
            "unfished_state_ms": _cpu_ms(lambda: equilibrium.unfished(parameters)),
            "history_ms": _cpu_ms(lambda: hindcast.hindcast(biology, numbers.copy(), multipliers, catches)),
        }
        for rule in (BRule, FRange, IRate):
            figures[f"projection_{rule.__name__.lower()}_ms"] = _cpu_ms(partial(mse.simulate, model, rule()))
        with_ages = _cpu_ms(lambda: ages.numbers_at_age(parameters.iloc[0], catches), 1)
        figures["history_with_ages_ms"] = with_ages - _cpu_ms(
            lambda: ages.numbers_at_age(parameters.iloc[0]), 1
        )

    def six_runs(count: int) -> None:
        with threads(count):
            mse.simulate(model, {str(run): BRule() for run in range(6)})

    figures["thread_speedup"] = time_ratio(partial(six_runs, 1), partial(six_runs, 2))
    return {f"skipjack_{name}": value for name, value in figures.items()}
