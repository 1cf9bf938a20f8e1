"""The quarterly step, on numbers by region and size.

No rate depends on age, so summing over age is exact. `ages.py` has the same step with the ages kept.
"""

import numpy as np

from mselib.loop.arrays import Array
from mselib.loop.kernels import kernel, over_replicates
from mselib.stocks.skipjack.dimensions import MAIN_GEARS, SIZES

MAIN = np.eye(4)[list(MAIN_GEARS)]  # by (region, gear): 1 for the main fisheries

# What is reported for one quarter. Biomass and spawners are those at its start.
QUARTER = np.dtype(
    [
        ("recruits", float),
        ("biomass", float, 4),
        ("spawners", float, 4),
        ("vulnerable", float, (4, 4)),
        ("exploitation", float, (4, 4)),
        ("catch", float, 4),  # by gear, of fish that exist
        ("nominal_catch", float, 4),  # by gear: exploitation times vulnerable biomass
        ("sought", float),  # the catch that the control asked for
        ("f_mean", float),
    ]
)

_FAST = {"reassoc", "contract", "nsz"}  # lets sums vectorise, and leaves division exact
_UNFISHED_RECRUITS = 1e10


@kernel(fastmath=_FAST)
def _weigh(biology: Array, numbers: Array, out: Array) -> float:
    """Report biomass and spawners by region, and return all spawners."""
    weight, maturity, total = biology["weight"], biology["maturity"], 0.0
    for r in range(4):
        biomass = spawners = 0.0
        for s in range(SIZES):
            biomass += numbers[r, s] * weight[s]
            spawners += numbers[r, s] * weight[s] * maturity[s]
        out["biomass"][r], out["spawners"][r] = biomass, spawners
        total += spawners
    return total


@kernel()
def _beverton_holt(biology: Array, spawners: float, quarter: int) -> float:
    """4 h R0 S / ((5h - 1) S + (1 - h) S0), where S is the share of spawners that spawn in this quarter."""
    h, spawning = biology["steepness"], biology["spawning"][quarter] * spawners
    if spawning <= 0:
        return 0.0
    return 4 * h * biology["r0"] * spawning / ((5 * h - 1) * spawning + (1 - h) * biology["s0"][quarter])


@kernel(fastmath=_FAST)
def _recruit(biology: Array, numbers: Array, out: Array) -> None:
    """Add `out`'s recruits, and report the biomass that is then vulnerable to each fishery."""
    weight, selectivity, sizes = biology["weight"], biology["selectivity"], biology["recruit_sizes"]
    vulnerable = out["vulnerable"]
    for r in range(4):
        recruits = out["recruits"] * biology["recruit_regions"][r]
        for s in range(SIZES):
            numbers[r, s] += recruits * sizes[s]
    for m in range(4):
        sw = nw = ma = ea = 0.0
        for s in range(SIZES):
            selected = weight[s] * selectivity[m, s]
            sw += numbers[0, s] * selected
            nw += numbers[1, s] * selected
            ma += numbers[2, s] * selected
            ea += numbers[3, s] * selected
        vulnerable[0, m], vulnerable[1, m], vulnerable[2, m], vulnerable[3, m] = sw, nw, ma, ea


@kernel()
def _set_rates(by_catch: Array, level: Array, out: Array) -> None:
    """Each fishery's exploitation rate is its `level`, or else what takes that catch, up to 1."""
    vulnerable, rate, sought = out["vulnerable"], out["exploitation"], 0.0
    for m in range(4):
        catch = 0.0
        for r in range(4):
            rate[r, m] = level[r, m]
            if by_catch[r, m] and level[r, m] > 0:
                rate[r, m] = level[r, m] / vulnerable[r, m] if level[r, m] < vulnerable[r, m] else 1.0
            sought += level[r, m] if by_catch[r, m] else level[r, m] * vulnerable[r, m]
            catch += rate[r, m] * vulnerable[r, m]
        out["catch"][m] = out["nominal_catch"][m] = catch
    out["sought"] = sought


@kernel(fastmath=_FAST)
def _fish_and_die(biology: Array, numbers: Array, alive: Array, out: Array) -> None:
    """Put the survivors in `alive`. Mean F is over the regions and sizes that are not fished out."""
    survival, selectivity, rate = biology["survival"], biology["selectivity"], out["exploitation"]
    log_escapement, cells = 0.0, 0
    for r in range(4):
        ps, pl, gn, ot = rate[r, 0], rate[r, 1], rate[r, 2], rate[r, 3]
        if ps + pl + gn + ot > 1:
            _uncount_missing_fish(biology, numbers[r], rate[r], out["catch"])
        for s in range(SIZES):
            taken = ps * selectivity[0, s] + pl * selectivity[1, s]
            alive[r, s] = 1 - (taken + gn * selectivity[2, s] + ot * selectivity[3, s])
        product = 1.0  # one logarithm of this, in place of forty
        for s in range(SIZES):
            product *= alive[r, s] if alive[r, s] > 0 else 1.0
            cells += alive[r, s] > 0
        log_escapement += np.log(product)
        for s in range(SIZES):
            alive[r, s] = (alive[r, s] if alive[r, s] > 0 else 0.0) * survival[s] * numbers[r, s]
    out["f_mean"] = abs(log_escapement) / cells


@kernel(fastmath=_FAST)
def _uncount_missing_fish(biology: Array, numbers: Array, rate: Array, catch: Array) -> None:
    """Where a region's gears together take more than all of a size, scale their catches down to it."""
    selectivity = biology["selectivity"]
    for s in range(SIZES):
        taken = 0.0
        for m in range(4):
            taken += rate[m] * selectivity[m, s]
        if taken > 1:
            missing = numbers[s] * biology["weight"][s] * (1 - 1 / taken)
            for m in range(4):
                catch[m] = max(0.0, catch[m] - missing * rate[m] * selectivity[m, s])


@kernel(fastmath=_FAST)
def _grow_and_move(biology: Array, alive: Array, numbers: Array) -> None:
    growth, movement = biology["growth"], biology["movement"]
    for u in range(SIZES):
        sw = nw = ma = ea = 0.0  # together, so that each element of the matrix is loaded once
        for s in range(SIZES):
            share = growth[u, s]
            sw += alive[0, s] * share
            nw += alive[1, s] * share
            ma += alive[2, s] * share
            ea += alive[3, s] * share
        for r in range(4):
            numbers[r, u] = (
                sw * movement[0, r] + nw * movement[1, r] + ma * movement[2, r] + ea * movement[3, r]
            )


@kernel(inline=True)
def _step(biology: Array, numbers: Array, by_catch: Array, level: Array, alive: Array, out: Array) -> None:
    """A quarter, once its recruits are known. `alive` is room to work in."""
    _recruit(biology, numbers, out)
    _set_rates(by_catch, level, out)
    _fish_and_die(biology, numbers, alive, out)
    _grow_and_move(biology, alive, numbers)


@kernel()
def _run(
    first: int,
    stop: int,
    biology: Array,
    numbers: Array,
    quarter: int,
    multipliers: Array,
    by_catch: Array,
    levels: Array,
    record: Array,
) -> None:
    alive = np.empty((4, SIZES))
    for k in range(first, stop):
        own, state = biology[k], numbers[k]
        for t in range(record.shape[1]):
            out = record[k, t]
            spawners = _weigh(own, state, out)
            out["recruits"] = multipliers[k, t] * _beverton_holt(own, spawners, (quarter + t) % 4)
            level = levels[k % levels.shape[0], t % levels.shape[1]]
            _step(own, state, by_catch[k], level, alive, out)


def run_quarters(
    biology: Array, numbers: Array, quarter: int, multipliers: Array, by_catch: Array | bool, levels: Array
) -> Array:
    """Advance `numbers` (replicate, region, size) in place, and return `QUARTER` by (replicate, quarter).

    It starts in `quarter` (1-4) and runs one step for each column of the recruitment `multipliers`.
    `levels` (replicate or 1, quarter or 1, region, gear) are catches where `by_catch` (replicate, region,
    gear), and else rates.
    """
    record = np.empty(multipliers.shape, QUARTER)
    count = len(biology)
    multipliers, levels = (np.require(values, float, ["C", "W"]) for values in (multipliers, levels))
    controls = np.full((count, 4, 4), by_catch), levels
    over_replicates(_run, count, biology, numbers, quarter - 1, multipliers, *controls, record)
    return record


@kernel()
def _settle(
    first: int, stop: int, biology: Array, rates: Array, fixed: bool, numbers: Array, year: Array
) -> None:
    alive, previous, by_catch = np.empty((4, SIZES)), np.empty(4), np.zeros((4, 4), np.bool_)
    for k in range(first, stop):
        own, state, level = biology[k], numbers[k], rates[k]
        previous[:] = 1.0
        for _ in range(1000):
            for quarter in range(4):
                out = year[k, quarter]
                spawners = _weigh(own, state, out)
                out["recruits"] = _UNFISHED_RECRUITS if fixed else _beverton_holt(own, spawners, quarter)
                _step(own, state, by_catch, level, alive, out)
            biomass, total, change = year[k, 3]["biomass"], 0.0, 0.0
            for r in range(4):
                total += biomass[r]
                change += abs(biomass[r] - previous[r]) / previous[r] / 4
                previous[r] = biomass[r]
            if total < 0.01 or change < 1e-4:
                break


def settle(biology: Array, rate: Array | float, fixed_recruits: bool = False) -> tuple[Array, Array]:
    """Fish the main fisheries at `rate` until biomass stops changing. Returns the numbers and the last year.

    The start and the loose stopping rule are the program's. Full convergence would move every history.
    """
    count = len(biology)
    numbers, year = np.full((count, 4, SIZES), 24.0), np.empty((count, 4), QUARTER)
    rates = np.full(count, rate)[:, None, None] * MAIN
    over_replicates(_settle, count, biology, rates, fixed_recruits, numbers, year)
    return numbers, year
