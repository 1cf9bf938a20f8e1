"""Give each draw of a production model's parameters its own past, and weigh out the filter's error.

Gauss-Newton steps find the likeliest path of x = ln(B/K). Paths are drawn from the normal about it, and
weighted by their exact density. An error depends on three years of x, so that normal's precision has two
bands beside its diagonal.
"""

import math
from typing import NamedTuple

import numpy as np

from mselib.estimators.biomass_filter import (
    BY_INDEX,
    CORRELATION,
    FAR,
    SIZE,
    SOFTNESS,
    BiomassModel,
    R,
    mid_year,
    parameters_at,
    probit,
    run_filter,
    sd_in,
)
from mselib.estimators.production_step import log_step
from mselib.loop.arrays import Array
from mselib.loop.kernels import kernel, over_replicates

_TRIES = 4  # paths for each draw, of which one is kept
_MOST_STEPS = 20


class Paths(NamedTuple):
    """By draw."""

    values: Array  # the parameters, with K as the size
    x: Array  # by year, and one more: the start of the projection
    errors: Array  # e, of the step out of each year
    innovations: Array  # the filter's, by (year, series)
    log_weights: Array  # the exact likelihood over the filter's

    def take(self, rows: Array) -> "Paths":
        return Paths(*(each[rows] for each in self))


@kernel(inline=True)
def _add(normal: Array, year: int, residual: float, now: float, before: float, earlier: float) -> None:
    """Add a residual, whose slopes by x of this year and the two before are given, to the normal equations.

    Each year's row holds the gradient, the diagonal, and the entries one and two years back.
    """
    normal[year, 0] += residual * now
    normal[year, 1] += now * now
    if before:
        normal[year, 2] += now * before
        normal[year - 1, 0] += residual * before
        normal[year - 1, 1] += before * before
    if earlier:
        normal[year, 3] += now * earlier
        normal[year - 1, 2] += before * earlier
        normal[year - 2, 0] += residual * earlier
        normal[year - 2, 1] += earlier * earlier


@kernel()
def _energy(x: Array, values: Array, model: BiomassModel, errors: Array, normal: Array) -> float:
    """Minus the log density of a path and the data, but for what no path changes."""
    k, rho, series = values[SIZE], values[CORRELATION], len(model.powers)
    log_k, fresh = math.log(k), 1 / math.sqrt(1 - rho * rho)
    normal[:] = 0
    total = last = last_by_x = last_by_before = 0.0  # last year's error in sds, and its slopes
    for year in range(len(model.catch)):
        sd = sd_in(year, values, model)
        after, slope = log_step(x[year], values[R], model.shape, model.catch[year] / k)
        errors[year] = x[year + 1] - after + model.correction * sd * sd / 2
        scale = fresh if year else 1.0
        shock = scale * (errors[year] / sd - rho * last)
        total += shock * shock / 2
        by_x = -scale * (slope / sd + rho * last_by_x)
        _add(normal, year + 1, shock, scale / sd, by_x, -scale * rho * last_by_before)
        last, last_by_x, last_by_before = errors[year] / sd, 1 / sd, -slope / sd

        for i in range(series):
            if not math.isnan(model.log_index[year, i]):
                level, share = mid_year(x[year], x[year + 1]) if model.is_middle[i] else (x[year], 0.0)
                per_sd = 1 / math.sqrt(model.known[year, i] + values[BY_INDEX + i] ** 2)
                miss = values[BY_INDEX + series + i] + model.powers[i] * level - model.log_index[year, i]
                total += (miss * per_sd) ** 2 / 2
                steep = model.powers[i] * per_sd
                _add(normal, year + 1, miss * per_sd, steep * share, steep * (1 - share), 0.0)

        for side, bound in ((1.0, model.log_floors[year] - log_k), (-1.0, model.ceilings[year])):
            inside = side * (x[year] - bound) / SOFTNESS
            if inside < FAR:
                log_share, push, squeeze = probit(inside)
                total -= log_share
                normal[year, 0] -= side * push / SOFTNESS
                normal[year, 1] += squeeze / SOFTNESS**2
    mean, variance = model.present
    normal[-1, 0] += (x[-1] - mean) / variance
    normal[-1, 1] += 1 / variance
    return total + (x[-1] - mean) ** 2 / variance / 2


@kernel()
def _factorise(normal: Array) -> float:
    """In place: the Cholesky factor L, and L⁻¹ gradient, whose square is returned. The first x is given."""
    squares = 0.0
    normal[0, 0] = 0
    for year in range(1, len(normal)):
        two = normal[year, 3] / normal[year - 2, 1] if year > 2 else 0.0
        one = (normal[year, 2] - two * normal[year - 1, 2]) / normal[year - 1, 1] if year > 1 else 0.0
        diagonal = math.sqrt(max(normal[year, 1] - one * one - two * two, 1e-6))
        gradient = (
            normal[year, 0] - one * normal[year - 1, 0] - two * normal[max(year - 2, 0), 0]
        ) / diagonal
        normal[year, 0], normal[year, 1], normal[year, 2], normal[year, 3] = gradient, diagonal, one, two
        squares += gradient * gradient
    return squares


@kernel()
def _moved(x: Array, factor: Array, white: Array, scale: float, out: Array) -> None:
    """out = x + scale L⁻ᵀ white."""
    one = two = 0.0  # what the later years take off this one and the one before
    out[0] = x[0]
    for year in range(len(x) - 1, 0, -1):
        step = (white[year] - one) / factor[year, 1]
        one, two = two + factor[year, 2] * step, factor[year, 3] * step
        out[year] = x[year] + scale * step


@kernel()
def _find_mode(x: Array, values: Array, model: BiomassModel, errors: Array, factor: Array) -> None:
    """Move x to the likeliest path, and leave the Cholesky factor of its precision in `factor`."""
    trial, spare, gradient = np.empty_like(x), np.empty_like(factor), np.empty_like(x)
    energy = _energy(x, values, model, errors, factor)
    for step in range(_MOST_STEPS + 1):
        if _factorise(factor) < 0.01 or step == _MOST_STEPS:
            return
        for year in range(len(x)):
            gradient[year] = factor[year, 0]
        for halvings in range(11):
            if halvings == 10:
                return
            _moved(x, factor, gradient, -(0.5**halvings), trial)
            lower = _energy(trial, values, model, errors, spare)
            if lower < energy:
                energy = lower
                break
        for year in range(len(x)):
            x[year] = trial[year]
            for column in range(4):
                factor[year, column] = spare[year, column]


@kernel()
def _log_scales(values: Array, model: BiomassModel) -> float:
    """The sum of the log sds of every shock and observation: what `_energy` leaves out."""
    total = (len(model.catch) - 1) * math.log(1 - values[CORRELATION] ** 2) / 2
    for year in range(len(model.catch)):
        total += math.log(sd_in(year, values, model))
        for i in range(len(model.powers)):
            if not math.isnan(model.log_index[year, i]):
                total += math.log(model.known[year, i] + values[BY_INDEX + i] ** 2) / 2
    return total


@kernel()
def _draw(
    first: int, stop: int, points: Array, model: BiomassModel, white: Array, luck: Array, out: Paths
) -> None:
    years = len(model.catch)
    mode, trial, errors = np.empty(years + 1), np.empty(years + 1), np.empty(years)
    factor, spare = np.empty((years + 1, 4)), np.empty((years + 1, 4))
    for draw in range(first, stop):
        values = parameters_at(points[draw], model)
        filtered = run_filter(values, model, mode, out.innovations[draw])
        _find_mode(mode, values, model, errors, factor)
        constant = -_log_scales(values, model) - filtered - math.log(_TRIES)
        for year in range(1, years + 1):
            constant -= math.log(factor[year, 1])
        total = best = -math.inf
        for attempt in range(_TRIES):
            _moved(mode, factor, white[draw, attempt], 1.0, trial)
            log_weight = constant - _energy(trial, values, model, errors, spare)
            for year in range(1, years + 1):
                log_weight += white[draw, attempt, year] ** 2 / 2
            if not math.isfinite(log_weight):
                continue
            total = max(total, log_weight) + math.log1p(math.exp(-abs(total - log_weight)))
            # The largest weight after Gumbel noise is a draw in proportion to the weights.
            if log_weight + luck[draw, attempt] > best:
                best = log_weight + luck[draw, attempt]
                for year in range(years):
                    out.x[draw, year], out.errors[draw, year] = trial[year], errors[year]
                out.x[draw, years] = trial[years]
        out.log_weights[draw] = total
        for row in range(len(values)):
            out.values[draw, row] = values[row]


def draw_paths(points: Array, model: BiomassModel, random: np.random.Generator) -> Paths:
    """A path and a weight for each of `points`, which are drawn from the filter's posterior."""
    count, years = len(points), len(model.catch)
    out = Paths(
        np.empty((count, len(model.coordinates))),
        np.zeros((count, years + 1)),
        np.zeros((count, years)),
        np.full((count, *model.log_index.shape), np.nan),
        np.empty(count),
    )
    white, luck = random.standard_normal((count, _TRIES, years + 1)), random.gumbel(size=(count, _TRIES))
    over_replicates(_draw, count, points, model, white, luck, out)
    return out
