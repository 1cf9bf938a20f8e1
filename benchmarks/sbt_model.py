"""The bluefin year step, against plain NumPy vectorised over replicates. On one thread."""

import time

import numpy as np
from timing import fastest, time_ratio

import mselib as mse
from mselib.loop.arrays import Array, aligned
from mselib.loop.kernels import threads
from mselib.stocks.sbt.dynamics import Biology, Year, fish_one_year, population

REPLICATES, YEARS, REPEATS = 2000, 20, 15


def numpy_step(numbers: Array, biology: Biology, sought: Array, shock: Array) -> tuple[Array, ...]:
    """The same year, by (replicate, age), with selectivity by (fleet, replicate, age)."""
    shortfall = sought.sum(axis=1)
    for fleets in ([2, 3], [0, 1]):
        mid_year = numbers
        vulnerable = [biology.selectivity[f] * biology.catch_weight[f] * numbers for f in fleets]
        rates = [
            sought[:, [f]] / each.sum(axis=1, keepdims=True)
            for f, each in zip(fleets, vulnerable, strict=True)
        ]
        total = biology.selectivity[fleets[0]] * rates[0] + biology.selectivity[fleets[1]] * rates[1]
        kept = biology.max_harvest_rate / np.maximum(total, biology.max_harvest_rate)
        shortfall -= ((vulnerable[0] * rates[0] + vulnerable[1] * rates[1]) * kept).sum(axis=1)
        numbers = numbers * (1 - total * kept) * biology.half_survival
    met = (biology.selectivity[0] * mid_year)[:, 4:]
    longline = met.sum(axis=1)
    weight, shares = met @ biology.catch_weight[0, 4:] / longline, met[:, :5] / longline[:, None]

    older = np.roll(numbers, 1, axis=1)
    older[:, -1] += numbers[:, -1]
    spawners, h = older[:, 10:] @ biology.spawning_weight[10:], biology.steepness
    older[:, 0] = shock * 4 * h * biology.r0 * spawners / ((1 - h) * biology.b0 + (5 * h - 1) * spawners)
    return older, spawners, older[:, 2:] @ biology.spawning_weight[2:], shortfall, longline, weight, shares


def measure() -> dict[str, float]:
    model = mse.load_model("sbt", replicates=REPLICATES)
    biology, (start, control) = model.biology, model.start()
    sought, shock = control.allocation, np.ones(REPLICATES)
    rows = aligned(np.empty((8, REPLICATES)))
    out = Year(rows[0], rows[1], rows[2], rows[3:])
    by_replicate = biology._replace(
        selectivity=biology.selectivity.transpose(0, 2, 1).astype(float, order="C"),
        half_survival=biology.half_survival.T.copy(),
    )

    def compiled() -> Array:
        stock = population(start.numbers, biology.spawning_weight)
        for _ in range(YEARS):
            fish_one_year(0, REPLICATES, stock, biology, sought, shock, out)
        return stock.spawning_biomass

    def plain() -> Array:
        numbers = start.numbers.T.copy()
        for _ in range(YEARS):
            numbers, spawners, *_ = numpy_step(numbers, by_replicate, sought, shock)
        return spawners

    def whole_loop() -> None:
        for _ in mse.steps(model, lambda data: data.tac, mse.Schedule(decisions=[2008], then_every=3)):
            pass

    np.testing.assert_allclose(compiled(), plain(), rtol=1e-6)
    with threads(1):
        ours, baseline, loop = (
            fastest(run, REPEATS, time.process_time) / YEARS for run in (compiled, plain, whole_loop)
        )
    return {
        "sbt_step_microseconds": ours * 1e6,
        "sbt_step_numpy_microseconds": baseline * 1e6,
        "sbt_step_speedup": time_ratio(plain, compiled, REPEATS),
        "sbt_loop_replicate_years_per_second": REPLICATES / loop,
    }
