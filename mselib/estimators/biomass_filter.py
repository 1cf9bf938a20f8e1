"""The likelihood of a production model with process and observation error, by an extended Kalman filter.

With x = ln(B/K) and Pella-Tomlinson's step f:

    x[t+1] = f(x[t]) + e[t] - sd²/2,    where e is AR(1) with that sd
    ln I[i,t] = c[i] + β[i] x[t] + v,   where v has the variance known[i,t] + τ[i]²

The filter's state is (x, e). An index taken in mid-year follows the mean of this year's biomass and the next.
"""

import math
from typing import NamedTuple

import numpy as np

from mselib.estimators.metropolis import Leg, value_at, walk
from mselib.estimators.production_step import b_msy_over_k, log_step
from mselib.loop.arrays import Array
from mselib.loop.kernels import kernel

# The order of the parameters. Each index's τ follows these, and then each index's c.
SIZE, R, FIRST_DEPLETION, SD, CORRELATION, BY_INDEX = range(6)
SOFTNESS = 0.02  # a bound on x multiplies the likelihood by Φ(distance inside it / this)
FAR = 5.0  # sds inside a bound, beyond which it has no effect
_LEAST_SD = 1e-4


class BiomassModel(NamedTuple):
    """The data, the priors and the form of the model. Catches are by year, and indices by (year, series)."""

    quantiles: Array  # of each parameter's prior, for `value_at`
    coordinates: Array  # each parameter's place in a point
    catch: Array
    log_index: Array  # NaN in a gap
    known: Array  # the part of each index's error variance that is known
    powers: Array  # β
    is_middle: Array
    log_floors: Array  # on biomass, by year: what its catch needs
    ceilings: Array  # on x, by year
    fixed_sds: Array  # by year: the process error's sd where it is not the parameter's, else NaN
    shape: float
    size_is_msy: bool  # whether the size parameter is MSY or K
    size_range: tuple[float, float]  # of K
    correction: float  # 1 takes sd²/2 off each error, so that its exponential has a mean of 1
    present: tuple[float, float]  # the mean and variance of a prior on the last x. An infinite one is none.


@kernel()
def parameters_at(point: Array, model: BiomassModel) -> Array:
    """With K as the size."""
    values = np.empty(len(model.coordinates))
    for row in range(len(values)):
        values[row] = value_at(model.quantiles[row], point[model.coordinates[row]])
    if model.size_is_msy:
        values[SIZE] *= model.shape / (values[R] * b_msy_over_k(model.shape))
    return values


@kernel(inline=True)
def sd_in(year: int, values: Array, model: BiomassModel) -> float:
    fixed = model.fixed_sds[year]
    return max(values[SD] if math.isnan(fixed) else fixed, _LEAST_SD)


@kernel()
def probit(z: float) -> tuple[float, float, float]:
    """ln Φ(z), its slope, and minus its curvature."""
    if z < -20:
        return -z * z / 2 - math.log(-z * math.sqrt(2 * math.pi)), -z - 1 / z, 1 - 1 / z**2
    share = math.erfc(-z / math.sqrt(2)) / 2
    slope = math.exp(-z * z / 2) / (math.sqrt(2 * math.pi) * share)
    return math.log(share), slope, slope * (z + slope)


@kernel(inline=True)
def mid_year(x: float, after: float) -> tuple[float, float]:
    """The logarithm of the two biomasses' mean, and the later one's share in it."""
    ratio = math.exp(min(after - x, 50.0))
    return x + math.log((1 + ratio) / 2), ratio / (1 + ratio)


@kernel()
def run_filter(values: Array, model: BiomassModel, path: Array, innovations: Array) -> float:
    """The log likelihood. Unless they are empty, fill in the filtered x and the standardised innovations."""
    k, r, rho, series = values[SIZE], values[R], values[CORRELATION], len(model.powers)
    if not model.size_range[0] <= k <= model.size_range[1]:
        return -math.inf
    is_traced, log_k, sd = len(path) > 0, math.log(k), sd_in(0, values, model)
    x, e, xx, xe, ee, total = math.log(values[FIRST_DEPLETION]), 0.0, 0.0, 0.0, sd * sd, 0.0
    for year in range(len(model.catch)):
        taken, shift = model.catch[year] / k, model.correction * sd * sd / 2
        for i in range(series):
            if math.isnan(model.log_index[year, i]):
                continue
            power = model.powers[i]
            level, by_x, by_e = x, power, 0.0
            if model.is_middle[i]:
                after, slope = log_step(x, r, model.shape, taken)
                level, share = mid_year(x, after + e - shift)
                by_x, by_e = power * (1 - share + share * slope), power * share
            with_x, with_e = by_x * xx + by_e * xe, by_x * xe + by_e * ee
            variance = by_x * with_x + by_e * with_e + model.known[year, i] + values[BY_INDEX + i] ** 2
            surprise = model.log_index[year, i] - values[BY_INDEX + series + i] - power * level
            total -= (math.log(variance) + surprise**2 / variance) / 2
            gain_x, gain_e = with_x / variance, with_e / variance
            x, e = x + gain_x * surprise, e + gain_e * surprise
            xx, xe, ee = xx - gain_x * with_x, xe - gain_x * with_e, ee - gain_e * with_e
            if is_traced:
                innovations[year, i] = surprise / math.sqrt(variance)

        # A bound cuts off part of the distribution. The normal with the same moments takes its place.
        for side, bound in ((1.0, model.log_floors[year] - log_k), (-1.0, model.ceilings[year])):
            inside, variance = side * (x - bound), xx + SOFTNESS**2
            if inside < 0 or inside**2 < FAR**2 * variance:
                width = math.sqrt(variance)
                log_share, push, squeeze = probit(inside / width)
                total += log_share
                x, e = x + side * push * xx / width, e + side * push * xe / width
                squeeze /= variance
                xx, xe, ee = xx - squeeze * xx * xx, xe - squeeze * xx * xe, ee - squeeze * xe * xe
        if is_traced:
            path[year] = x

        after, slope = log_step(x, r, model.shape, taken)
        next_sd = sd_in(min(year + 1, len(model.catch) - 1), values, model)
        kept = rho * next_sd / sd
        x, e = after + e - shift, kept * e
        xx, xe = slope * slope * xx + 2 * slope * xe + ee, kept * (slope * xe + ee)
        ee, sd = kept * kept * ee + (1 - rho * rho) * next_sd**2, next_sd
    if is_traced:
        path[-1] = x
    mean, variance = model.present
    if variance < math.inf:
        total -= (math.log1p(xx / variance) + (x - mean) ** 2 / (xx + variance)) / 2
    return total


@kernel()
def log_likelihood(point: Array, model: BiomassModel) -> float:
    return run_filter(parameters_at(point, model), model, model.catch[:0], model.known[:0])


@kernel()
def walker(model: BiomassModel, leg: Leg) -> None:
    walk(log_likelihood, model, leg)
