"""One pass of a production model through the years, for LANES parameter sets at once.

With x = B/K, a year is x' = x + r g(x) - C/K, where g is -x ln x (Fox) or x (1 - x) (Schaefer). The
parameters are r, 1/K and the first x. A year is linear in r and 1/K, so the valley of good fits, which
is narrow and curved in r and K, is nearly straight in these.

Lanes are the inner loop, so that it vectorises. They never mix, and all run the same instructions.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

from mselib.loop.arrays import Array
from mselib.loop.kernels import kernel

LANES = 2 if numba.config.DISABLE_JIT else 32  # type: ignore[attr-defined]
FLOOR_PENALTY = 10.0
_LEAST_NORMAL = 2.3e-308
_LEAST_VARIANCE = 1e-6  # keeps the objective smooth and finite where the fit is perfect

# Rows of the workspace. It is flat, with fixed offsets, so the compiler can see that they do not overlap.
R, U, FLOOR, PER_FLOOR, PENALTY = (LANES * row for row in range(5))
ROOM, SLOPE, IS_LOWEST, RESIDUAL = (LANES * row for row in range(5, 9))  # what a year's loops hand on
X, X_R, X_U, X_D = (LANES * row for row in range(9, 13))  # x and its derivatives by r, 1/K and the first x
M, M_R, M_U = (LANES * row for row in range(13, 16))  # the same, at the time of the index
L, L_R, L_U, L_D = (LANES * row for row in range(16, 20))  # the same, in the year of the lowest x
# Sums over years of 1, the log residual e, the derivatives of ln x, and their products.
N, E, EE, SR, SU, SD, ER, EU, ED, RR, RU, RD, UU, UD, DD = (LANES * row for row in range(20, 35))
_SIZE = DD + LANES
# Columns of a lane's local model: minus the objective's gradient, the upper triangle of its Gauss-Newton
# Hessian, the gradient of the clearance above the floor, and that clearance.
DOWNHILL, HESSIAN, UPWARD, CLEARANCE = 0, 3, 9, 12


class Problem(NamedTuple):
    """The data and the limits of every replicate's fit."""

    catch: Array  # (year, replicate)
    log_index: Array  # (year, replicate), NaN where missing; it may run one year past the catch
    lower: Array  # (replicate, parameter)
    upper: Array
    floor: Array  # (replicate,)
    first_index: int  # no index is seen before this row
    fox: bool
    timing: float  # 0 for an index at the start of the year, 0.5 for mid-year
    r_times_log_k: bool  # the first parameter is r ln K
    is_start_free: bool  # the first x is estimated


class Lanes(NamedTuple):
    """A thread's workspace."""

    work: Array
    catch: Array  # (year, lane)
    log_index: Array
    path: Array  # x at the start of each year


@kernel()
def new_lanes(problem: Problem) -> Lanes:
    years = len(problem.catch) + 1
    memory = np.zeros(_SIZE + 3 * years * LANES + 8)
    memory = memory[
        8 - np.int64(memory.ctypes.data) % 64 // 8 :
    ]  # a vector then never straddles two cache lines
    memory[:_SIZE] = 1.0
    tables = memory[_SIZE : _SIZE + 3 * years * LANES].reshape((3, years, LANES))
    return Lanes(memory[:_SIZE], tables[0], tables[1], tables[2])


@kernel(inline=True)
def load(lanes: Lanes, lane: int, problem: Problem, replicate: int) -> None:
    """Give a lane one replicate's data."""
    for year in range(len(problem.catch)):
        lanes.catch[year, lane] = problem.catch[year, replicate]
    for year in range(problem.first_index, len(problem.log_index)):
        lanes.log_index[year, lane] = problem.log_index[year, replicate]


@kernel(inline=True)
def place(w: Array, lane: int, r: float, u: float, first: float, floor: float, r_times_log_k: bool) -> None:
    """Give a lane the point to try."""
    w[R + lane] = r / -math.log(u) if r_times_log_k else r
    w[U + lane], w[X + lane], w[FLOOR + lane] = u, first, floor * u


@kernel(inline=True)
def log(x: float) -> float:
    """ln x to 1e-14, for a normal x > 0. A call to the library's would stop the loop from vectorising."""
    bits = np.float64(x).view(np.int64)
    power = (bits - 0x3FE6A09E667F3BCD) >> 52  # leaves a mantissa between sqrt(1/2) and sqrt(2)
    mantissa = np.int64(bits - (power << 52)).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    z = s * s
    zz = z * z
    low = 2 + z * (2 / 3) + zz * (2 / 5 + z * (2 / 7))
    high = 2 / 9 + z * (2 / 11) + zz * (2 / 13 + z * (2 / 15))
    return float(np.int32(power) * 0.6931471805599453 + s * (low + zz * zz * high))


@kernel()
def relative_logs(indices: Array, logs: Array) -> tuple[Array, Array]:
    """Write ln(index) less its largest value. Return that value, and how many years have one.

    An index of 0, as from a stock that has died out, has no logarithm and counts as missing.
    """
    years, count = indices.shape
    level, seen = np.empty(count), np.empty(count)
    for k in range(count):
        level[k], seen[k] = -np.inf, 0.0
    for year in range(years):
        for k in range(count):
            index = indices[year, k]
            value = log(max(index, _LEAST_NORMAL)) if index < np.inf else index
            logs[year, k] = value = value if index > 0 else np.nan
            level[k] = value if value > level[k] else level[k]
            seen[k] += 1.0 if index > 0 else 0.0
    for year in range(years):
        for k in range(count):
            logs[year, k] -= level[k]
    return level, seen


@kernel(fastmath={"contract"}, borrows=True)
def run(lanes: Lanes, problem: Problem) -> None:
    """Project every lane from its placed point, and sum its residuals and their derivatives."""
    w, catch, log_index, path = lanes
    years, timing = len(problem.catch), problem.timing
    for i in range(L, _SIZE):
        w[i] = 0.0
    for i in range(LANES):
        w[X_R + i], w[X_U + i], w[X_D + i] = 0.0, 0.0, 1.0
        w[PENALTY + i], w[L + i], w[PER_FLOOR + i] = 1.0, 1e300, 1 / w[FLOOR + i]

    for year in range(max(years, len(problem.log_index))):
        is_seen = problem.first_index <= year < len(problem.log_index)
        for i in range(LANES):
            path[year, i] = w[X + i]
            w[ROOM + i] = -log(w[X + i]) if problem.fox else 1 - w[X + i]
        # An index may be a year ahead of the catch, and that step only hands it x.
        _grow(w, catch[year], problem.fox, timing, year < years)
        if is_seen:
            for i in range(LANES):
                w[RESIDUAL + i] = log_index[year, i] - log(w[M + i])
            _add_residuals(w)
        if problem.is_start_free:
            _follow_start(w, timing, is_seen)
    if len(problem.log_index) <= years:
        for i in range(LANES):
            path[years, i] = w[X + i]


@kernel(inline=True)
def _grow(w: Array, catch: Array, fox: bool, timing: float, is_fished: bool) -> None:
    for i in range(LANES):
        x, x_r, x_u, r, room = w[X + i], w[X_R + i], w[X_U + i], w[R + i], w[ROOM + i]
        slope = 1 + r * (room - (1.0 if fox else x))
        unfloored, low, floor = x + r * x * room - catch[i] * w[U + i], w[L + i], w[FLOOR + i]
        after, after_r, after_u = max(unfloored, floor), slope * x_r + x * room, slope * x_u - catch[i]
        w[M + i] = x + timing * (after - x)
        w[M_R + i], w[M_U + i] = x_r + timing * (after_r - x_r), x_u + timing * (after_u - x_u)
        w[X + i], w[X_R + i], w[X_U + i] = after, after_r, after_u

        # The derivatives are wrong once x has been raised, so the first such year is the one kept.
        new = 1.0 if is_fished & (unfloored < low) & (low >= floor) else 0.0
        w[L + i] = new * unfloored + (1 - new) * low
        w[L_R + i] += new * (after_r - w[L_R + i])
        w[L_U + i] += new * (after_u - w[L_U + i])
        w[PENALTY + i] *= 2 - unfloored * w[PER_FLOOR + i] if is_fished & (unfloored < floor) else 1.0
        w[SLOPE + i], w[IS_LOWEST + i] = slope, new


@kernel(inline=True)
def _add_residuals(w: Array) -> None:
    for i in range(LANES):
        e = w[RESIDUAL + i]
        seen = 1.0 if e == e else 0.0
        e = e if e == e else 0.0
        per_x = seen / w[M + i]
        by_r, by_u = w[M_R + i] * per_x, w[M_U + i] * per_x
        w[N + i] += seen
        w[E + i] += e
        w[EE + i] += e * e
        w[SR + i] += by_r
        w[SU + i] += by_u
        w[ER + i] += e * by_r
        w[EU + i] += e * by_u
        w[RR + i] += by_r * by_r
        w[RU + i] += by_r * by_u
        w[UU + i] += by_u * by_u


@kernel(inline=True)
def _follow_start(w: Array, timing: float, is_seen: bool) -> None:
    """The same year's derivatives by the first x, which most fits do not need."""
    for i in range(LANES):
        x_d, e = w[X_D + i], w[RESIDUAL + i]
        w[X_D + i] = after_d = w[SLOPE + i] * x_d
        w[L_D + i] += w[IS_LOWEST + i] * (after_d - w[L_D + i])
        counts = is_seen & (e == e)
        per_x = 1 / w[M + i] if counts else 0.0
        by_d = (x_d + timing * (after_d - x_d)) * per_x
        w[SD + i] += by_d
        w[ED + i] += (e if counts else 0.0) * by_d
        w[RD + i] += w[M_R + i] * per_x * by_d
        w[UD + i] += w[M_U + i] * per_x * by_d
        w[DD + i] += by_d * by_d


@kernel(inline=True)
def variance(w: Array, i: int) -> float:
    """The variance of a lane's log residuals, about their mean, which is ln q."""
    return float(max(w[EE + i] - w[E + i] ** 2 / w[N + i], 0.0) / w[N + i])


@kernel(inline=True)
def objective(w: Array, i: int) -> float:
    """(n/2) ln(variance), plus the penalty for years in which the biomass was raised to the floor."""
    value = w[N + i] / 2 * math.log(variance(w, i) + _LEAST_VARIANCE)
    if w[PENALTY + i] != 1:
        value += FLOOR_PENALTY * math.log(w[PENALTY + i])
    return float(value if value == value else np.inf)


@kernel(inline=True)
def clearance(w: Array, i: int) -> float:
    """How far the lowest biomass is above the floor, as a share of the floor."""
    return float(w[L + i] / w[FLOOR + i] - 1)


@kernel(inline=True)
def linearise(w: Array, i: int, r_times_log_k: bool, local: Array) -> None:
    """Write a lane's local model (see DOWNHILL). Under the floor, only the clearance's part holds."""
    per_year, weight = 1 / w[N + i], 1 / (variance(w, i) + _LEAST_VARIANCE)
    e, r, u, d = w[E + i], w[SR + i], w[SU + i], w[SD + i]
    er, eu, ed = w[ER + i] - e * r * per_year, w[EU + i] - e * u * per_year, w[ED + i] - e * d * per_year
    rr, ru, rd = w[RR + i] - r * r * per_year, w[RU + i] - r * u * per_year, w[RD + i] - r * d * per_year
    uu, ud, dd = w[UU + i] - u * u * per_year, w[UD + i] - u * d * per_year, w[DD + i] - d * d * per_year
    # Where the first parameter is r ln K, a is the derivative of r by it, and b is that by 1/K.
    a = -1 / math.log(w[U + i]) if r_times_log_k else 1.0
    b = a * w[R + i] / w[U + i] if r_times_log_k else 0.0
    for p, slope in enumerate((a * er, eu + b * er, ed)):
        local[i, DOWNHILL + p] = weight * slope
    for p, bend in enumerate(
        (a * a * rr, a * (ru + b * rr), a * rd, uu + b * (2 * ru + b * rr), ud + b * rd, dd)
    ):
        local[i, HESSIAN + p] = weight * bend
    for p, rise in enumerate((a * w[L_R + i], w[L_U + i] + b * w[L_R + i] - w[L + i] / w[U + i], w[L_D + i])):
        local[i, UPWARD + p] = rise / w[FLOOR + i]
    local[i, CLEARANCE] = clearance(w, i)


@kernel()
def describe(first: int, stop: int, problem: Problem, points: Array, biomass: Array, summary: Array) -> None:
    """At each replicate's point: its biomass, then r, mean residual, variance, penalty and clearance."""
    lanes = new_lanes(problem)
    w = lanes.work
    for batch in range(first, stop, LANES):
        count = min(LANES, stop - batch)
        for i in range(count):
            k = batch + i
            load(lanes, i, problem, k)
            place(w, i, points[k, 0], points[k, 1], points[k, 2], problem.floor[k], problem.r_times_log_k)
        run(lanes, problem)
        for year in range(len(biomass)):
            for i in range(count):
                biomass[year, batch + i] = lanes.path[year, i] / w[U + i]
        for i in range(count):
            k = batch + i
            summary[0, k], summary[1, k], summary[2, k] = w[R + i], w[E + i] / w[N + i], variance(w, i)
            summary[3, k], summary[4, k] = FLOOR_PENALTY * math.log(w[PENALTY + i]), clearance(w, i)
