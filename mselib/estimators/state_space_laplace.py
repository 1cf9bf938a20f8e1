"""The Laplace approximation over the log biomasses, by Newton's method from the filter's fit.

ln q is the mean of ln(index / B) inside the joint likelihood, as in the IOTC's bigeye procedure. So the
Hessian in the states is tridiagonal, less a term of rank one.
"""

import math

import numpy as np

from mselib.estimators.small_matrices import invert, newton_step
from mselib.estimators.state_space_filter import (
    FAST,
    INDEX,
    PROCESS,
    QK,
    SIZE,
    Fits,
    K,
    Problem,
    bend,
    growth_rate,
    join_last_state,
    prior_cost,
)
from mselib.loop.arrays import Array
from mselib.loop.kernels import kernel

_NUDGE = 0.004  # of a parameter, for finite differences
_SETTLED = 1e-7  # a Newton step in the states that is smaller than this ends their search
_TOLERANCE = 1e-5  # small, since the standard errors use the Hessian from before the last step
_MOST_STEPS = 50


@kernel(fastmath=FAST)
def _newton(
    problem: Problem, catch: Array, index: Array, point: Array, path: Array, work: Array, exact: bool
) -> tuple[float, float, float, float]:
    """The joint cost at `path`, half the log determinant of its Hessian, the last state's variance and ln qK.

    `work[0]` becomes the Newton step. The determinant is NaN if the Hessian is not positive. Without `exact`
    the dynamics' curvature is left out, and then it always is.
    """
    step, diagonal, beside, seen = work[0], work[1], work[2], work[3]
    r, per_k, last = growth_rate(point, problem.shape), math.exp(-point[K]), len(catch)
    process, noise = math.exp(-2 * point[PROCESS]), math.exp(-2 * point[INDEX])  # as precisions
    count, level = 0, 0.0
    for year in range(last + 1):
        if not math.isnan(index[year]):
            count, level = count + 1, level + index[year] - path[year]
    level /= count

    cost = last * point[PROCESS] + count * (point[INDEX] + math.log(2 * math.pi) / 2)
    shock, precision = path[0] - problem.first_mean, 1 / problem.first_variance
    determinant, log_determinant = problem.first_variance, 0.0
    for year in range(last + 1):
        cost += precision * shock * shock / 2
        downhill, curve, observed = -precision * shock, precision, 0.0
        if not math.isnan(index[year]):
            miss, observed = index[year] - path[year] - level, 1.0
            cost, downhill, curve = cost + noise * miss * miss / 2, downhill + noise * miss, curve + noise
        if year < last:
            mean, slope, _, _, slope_by_x, _, _ = bend(path[year], r, problem.shape, catch[year] * per_k)
            shock, precision = path[year + 1] - mean, process
            downhill += process * shock * slope
            curve += process * (slope * slope - exact * shock * slope_by_x)
            beside[year] = -process * slope
        if year:  # eliminate the year before
            factor = beside[year - 1] * diagonal[year - 1]
            curve -= factor * beside[year - 1]
            downhill, observed = downhill - factor * step[year - 1], observed - factor * seen[year - 1]
        if not curve > 0:
            return cost, math.nan, math.nan, level
        step[year], diagonal[year], seen[year] = downhill, 1 / curve, observed
        determinant *= curve
        if year % 16 == 15:
            determinant, log_determinant = 1.0, log_determinant + math.log(determinant)

    # Sherman and Morrison's formula takes off the term of rank one.
    spare, shared = count / noise, 0.0
    for year in range(last + 1):
        spare -= seen[year] * seen[year] * diagonal[year]
        shared += seen[year] * step[year] * diagonal[year]
    if not spare > 0:
        return cost, math.nan, math.nan, level
    variance = diagonal[last] + (seen[last] * diagonal[last]) ** 2 / spare
    for year in range(last, -1, -1):
        later = beside[year] * step[year + 1] if year < last else 0.0
        step[year] = (step[year] + seen[year] * shared / spare - later) * diagonal[year]
    return cost, (log_determinant + math.log(determinant * spare * noise / count)) / 2, variance, level


@kernel()
def _marginal(
    problem: Problem, catch: Array, index: Array, point: Array, path: Array, work: Array
) -> tuple[float, float, float]:
    """Move `path` to its mode. Returns the cost with the states integrated out, or NaN, and as `_newton`."""
    step, taken = work[0], work[4]
    before = math.inf
    for _ in range(_MOST_STEPS):
        cost, spread, variance, level = _newton(problem, catch, index, point, path, work, True)
        if not cost < before + 1e-9:
            if before == math.inf:
                break
            for year in range(len(path)):
                taken[year] /= 2
                path[year] -= taken[year]
            continue
        if math.isnan(spread):
            _newton(problem, catch, index, point, path, work, before < -math.inf)
        before, longest = cost, 0.0
        for year in range(len(path)):
            taken[year] = step[year]
            path[year] += step[year]
            longest = max(longest, abs(step[year]))
        if longest < _SETTLED:
            return cost + spread + prior_cost(problem, point), variance, level
    return math.nan, math.nan, math.nan


@kernel()
def _differences(
    problem: Problem,
    catch: Array,
    index: Array,
    point: Array,
    path: Array,
    cost: float,
    free: Array,
    sums: Array,
    work: Array,
) -> None:
    """Fill `sums` with the Hessian, the gradient and the derivatives of the last x.

    Each search for the states starts from a line through those found already.
    """
    moved, nearby, shifts, both = point.copy(), work[5], work[6:], np.empty(2)
    sums[:] = 0.0
    for i in range(SIZE):
        for j in range(i, -1, -1):
            if not (free[i] and free[j]):
                continue
            # Along one parameter, or two together, first up and then down.
            for side, sign in enumerate((1.0, -1.0)):
                moved[i], moved[j] = point[i] + sign * _NUDGE, point[j] + sign * _NUDGE
                for year in range(len(path)):
                    nearby[year] = path[year] + sign * (shifts[i, year] + (j != i) * shifts[j, year])
                both[side] = _marginal(problem, catch, index, moved, nearby, work)[0]
                for year in range(len(path) if j == i else 0):
                    shifts[i, year] += (sign * (nearby[year] - path[year]) - shifts[i, year]) / (1 + side)
            moved[i], moved[j] = point[i], point[j]
            curve = (both[0] + both[1] - 2 * cost) / _NUDGE**2
            sums[i, j] = sums[j, i] = curve if j == i else (curve - sums[i, i] - sums[j, j]) / 2
            if j == i:
                sums[SIZE, i], sums[SIZE + 1, i] = (both[0] - both[1]) / (2 * _NUDGE), shifts[i, -1] / _NUDGE


@kernel()
def fit_by_laplace(
    first: int, stop: int, problem: Problem, catches: Array, indices: Array, fits: Fits
) -> None:
    """Replace the filter's answers in `fits`."""
    years = indices.shape[1]
    sums, work = np.empty((SIZE + 2, SIZE)), np.empty((6 + SIZE, years))
    step, trial, tried_path = np.empty(SIZE), np.empty(SIZE), np.empty(years)
    free, shifts = problem.free.copy(), work[6:]
    free[QK] = False
    for one in range(first, stop):
        catch, index, point, path = catches[one], indices[one], fits.points[one], fits.path[one]
        covariance, converged = fits.covariance[one], False
        work[:] = 0.0
        cost, variance, level = _marginal(problem, catch, index, point, path, work)
        for _ in range(_MOST_STEPS if math.isfinite(cost) else 0):
            _differences(problem, catch, index, point, path, cost, free, sums, work)
            damping = 0.0
            while not invert(sums, free, covariance) and damping < 1e6:
                damping = max(4 * damping, 0.5)
                for i in range(SIZE):
                    sums[i, i] += damping
            gain = newton_step(covariance, sums[SIZE], step)
            converged, length, is_better = gain < _TOLERANCE and damping == 0, 1.0, False
            while length > 1e-3 and not is_better:
                for year in range(years):
                    tried_path[year] = path[year]
                for i in range(SIZE):
                    trial[i] = point[i] + length * step[i]
                    for year in range(years):
                        tried_path[year] += shifts[i, year] * length * step[i] / _NUDGE
                tried, tried_variance, tried_level = _marginal(problem, catch, index, trial, tried_path, work)
                is_better, length = tried < cost + converged * _TOLERANCE, length / 2
                if is_better:
                    cost, variance, level = tried, tried_variance, tried_level
                    for i in range(SIZE):
                        point[i] = trial[i]
                    for year in range(years):
                        path[year] = tried_path[year]
            if converged or not is_better:
                break
        point[QK], fits.nll[one], fits.converged[one] = level, cost, converged
        join_last_state(covariance, sums[SIZE + 1], variance)
