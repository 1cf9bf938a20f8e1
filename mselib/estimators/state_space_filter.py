"""The extended Kalman filter of the state-space production model, and Fisher scoring on its likelihood.

The state is x = ln(B/K). Catches are in units of the catch scale, and so are MSY and K.
"""

import math
from typing import NamedTuple

import numpy as np

from mselib.estimators.production_step import LEAST_SHARE, b_msy_over_k, growth_terms, kept_positive
from mselib.estimators.small_matrices import invert, newton_step
from mselib.loop.arrays import Array
from mselib.loop.kernels import kernel

MSY, K, QK, PROCESS, INDEX = range(5)  # a point holds the logarithm of each; the last two are sds
SIZE = 5
_TOLERANCE = 1e-4
_MOST_STEPS = 100
FAST = {"contract", "arcp", "reassoc"}


class Problem(NamedTuple):
    """What every replicate shares."""

    shape: float
    centre: Array  # of each parameter's normal prior
    precision: Array
    free: Array
    k_middle: float  # ln K costs u^6, where u runs from -1 to 1 over its range
    k_reach: float
    first_mean: float  # of x in the first year
    first_variance: float


class Fits(NamedTuple):
    """The answers, by replicate."""

    points: Array  # on the way in: where to start, or NaN
    path: Array  # x in each year
    covariance: Array  # of the parameters, and last of the final x
    nll: Array
    converged: Array


@kernel(inline=True)
def growth_rate(point: Array, shape: float) -> float:
    return math.exp(point[MSY] - point[K]) * shape / b_msy_over_k(shape)


@kernel(inline=True)
def bend(x: float, r: float, shape: float, catch_over_k: float) -> tuple[float, ...]:
    """Next year's x; its derivatives by x, ln r and ln(C/K); and those of the first of them by the same."""
    inverse, power, growth = growth_terms(x, shape)
    taken, grown = catch_over_k * inverse, r * growth
    share, share_by_x = 1 + grown - taken, taken - r * power
    left, first = kept_positive(share)
    second = (first if share < LEAST_SHARE else -first) * first * share_by_x
    return (
        x + math.log(left),
        1 + first * share_by_x,
        first * grown,
        -first * taken,
        second * share_by_x - first * (taken + r * (shape - 1) * power),
        second * grown - first * r * power,
        (first - second) * taken,
    )


@kernel()
def prior_cost(problem: Problem, point: Array) -> float:
    cost = ((point[K] - problem.k_middle) / problem.k_reach) ** 6
    for i in range(SIZE):
        cost += problem.precision[i] * (point[i] - problem.centre[i]) ** 2 / 2
    return cost


@kernel(fastmath=FAST)
def _filter(problem: Problem, catch: Array, index: Array, point: Array, sums: Array, kept: Array) -> float:
    """The negative log posterior.

    The rows of `sums` become the information matrix, the gradient, and the derivatives of the last x and of
    its variance. A year's row of `kept` is x and its variance before and after the index, then the slope.
    """
    gradient, by_x, by_variance = sums[SIZE], sums[SIZE + 1], sums[SIZE + 2]
    r, per_k = growth_rate(point, problem.shape), math.exp(-point[K])
    process, noise = math.exp(2 * point[PROCESS]), math.exp(2 * point[INDEX])
    x, variance, cost = problem.first_mean, problem.first_variance, prior_cost(problem, point)
    sums[:] = 0.0
    for year in range(len(index)):
        kept[year, 0], kept[year, 1] = x, variance
        if not math.isnan(index[year]):
            miss, total = index[year] - point[QK] - x, variance + noise
            weight = 1 / total
            gain = variance * weight
            cost += (math.log(2 * math.pi * total) + miss * miss * weight) / 2
            # For a moment these are the derivatives of the predicted index and of its variance.
            by_x[QK] += 1
            by_variance[INDEX] += 2 * noise
            for i in range(SIZE):
                of_mean, of_total = by_x[i] * weight, by_variance[i] * weight / 2
                gradient[i] += of_total * (1 - miss * miss * weight) - of_mean * miss
                for j in range(SIZE):
                    sums[i, j] += of_mean * by_x[j] + of_total * weight * by_variance[j]
            for i in range(SIZE):
                by_x[i] = (1 - gain) * (by_x[i] + miss * weight * by_variance[i])
                by_variance[i] *= (1 - gain) ** 2
            by_x[QK] -= 1
            by_x[INDEX] -= 2 * noise * miss * weight
            by_variance[INDEX] += 2 * noise * (2 * gain - 1)
            x, variance = x + gain * miss, gain * noise
        kept[year, 2], kept[year, 3] = x, variance
        if year < len(catch):
            x, slope, by_r, by_c, slope_by_x, slope_by_r, slope_by_c = bend(
                x, r, problem.shape, catch[year] * per_k
            )
            spread = 2 * slope * variance
            for i in range(SIZE):
                by_variance[i] = slope * slope * by_variance[i] + spread * slope_by_x * by_x[i]
                by_x[i] *= slope
            by_x[MSY] += by_r
            by_x[K] -= by_r + by_c
            by_variance[MSY] += spread * slope_by_r
            by_variance[K] -= spread * (slope_by_r + slope_by_c)
            by_variance[PROCESS] += 2 * process
            variance, kept[year, 4] = slope * slope * variance + process, slope

    for i in range(SIZE):
        gradient[i] += problem.precision[i] * (point[i] - problem.centre[i])
        sums[i, i] += problem.precision[i]
    u = (point[K] - problem.k_middle) / problem.k_reach
    gradient[K] += 6 * u**5 / problem.k_reach
    sums[K, K] += 30 * u**4 / problem.k_reach**2
    return cost


@kernel()
def _score(
    problem: Problem, catch: Array, index: Array, point: Array, sums: Array, kept: Array, covariance: Array
) -> tuple[float, bool]:
    """Move `point` to the mode. Returns the cost there, and whether it converged."""
    step, trial = np.empty(SIZE), np.empty(SIZE)
    cost = _filter(problem, catch, index, point, sums, kept)
    for _ in range(_MOST_STEPS):
        if not (math.isfinite(cost) and invert(sums, problem.free, covariance)):
            break
        if newton_step(covariance, sums[SIZE], step) < _TOLERANCE:
            return cost, True
        descent, length = 0.0, 1.0
        for i in range(SIZE):
            descent -= sums[SIZE, i] * step[i]
        while True:
            for i in range(SIZE):
                trial[i] = point[i] + length * step[i]
            tried = _filter(problem, catch, index, trial, sums, kept)
            if tried < cost - 0.2 * length * descent:
                break
            # The information understates the curvature where the model fits badly: go to the parabola's foot.
            foot = descent * length / (2 * (tried - cost + length * descent))
            length *= foot if foot > 0.1 else 0.1
            if length < 1e-6:
                return _filter(problem, catch, index, point, sums, kept), False
        cost = tried
        for i in range(SIZE):
            point[i] = trial[i]
    return cost, False


@kernel()
def join_last_state(covariance: Array, by_x: Array, variance: float) -> None:
    """Fill the last row and column by the delta method, given the final x's own variance."""
    covariance[SIZE, SIZE] = variance
    for i in range(SIZE):
        shared = 0.0
        for j in range(SIZE):
            shared += covariance[i, j] * by_x[j]
        covariance[i, SIZE] = covariance[SIZE, i] = shared
        covariance[SIZE, SIZE] += shared * by_x[i]


@kernel()
def fit_by_filter(
    first: int, stop: int, problem: Problem, catches: Array, indices: Array, fits: Fits
) -> None:
    """`indices` are logarithms, less their first value, and run one year past the catches."""
    sums, kept = np.empty((SIZE + 3, SIZE)), np.empty((indices.shape[1], 5))
    for one in range(first, stop):
        point, path, covariance = fits.points[one], fits.path[one], fits.covariance[one]
        cost, converged = _score(problem, catches[one], indices[one], point, sums, kept, covariance)
        fits.nll[one], fits.converged[one] = cost, converged
        join_last_state(covariance, sums[SIZE + 1], kept[-1, 3])
        path[-1] = kept[-1, 2]
        for year in range(len(path) - 2, -1, -1):  # the Rauch-Tung-Striebel smoother
            pull = kept[year, 3] * kept[year, 4] / kept[year + 1, 1]
            path[year] = kept[year, 2] + pull * (path[year + 1] - kept[year + 1, 0])
