"""The small population model that the model-based lobster procedure fits every season.

B(t+1) = B(t) + a (growth(t) - 2.5636) - removals(t), fitted to several indices for B(1992) and a.
"""

from typing import NamedTuple

import numpy as np

from mselib.loop.arrays import Array
from mselib.loop.kernels import kernel, over_replicates

BREAK_EVEN_MM = 2.5636  # the increment at which the stock yields nothing

_PRIOR_MEAN, _PRIOR_SD = 3000.0, 1000.0  # of a, in t/mm
_LEAST_BIOMASS_T, _MOST_LOG_BIOMASS, _LEAST_VARIANCE = 100.0, 13.0, 1e-6
_START, _STEP = (10.1, 3.0), 0.5  # in ln B(1992) and a/1000
_TOLERANCE, _MOST_ITERATIONS = 1e-9, 200


class GrowthFit(NamedTuple):
    """One value a replicate."""

    first_biomass: Array  # t, as the first season opens
    productivity: Array  # a, in t/mm
    biomass: Array  # t, as the season after the last one opens
    converged: Array  # false at a bound too


def fit_growth_model(indices: Array, growth_mm: Array, removals_t: Array) -> GrowthFit:
    """Fit to `indices` (replicate, gear, year), which may have NaN. The others are (replicate, year)."""
    surplus, removed = (
        np.pad(np.cumsum(series, axis=1), ((0, 0), (1, 0)))
        for series in (growth_mm - BREAK_EVEN_MM, removals_t)
    )
    best, converged = np.empty((len(indices), 2)), np.empty(len(indices), dtype=bool)
    with np.errstate(divide="ignore", invalid="ignore"):
        # Scaled to about 1, or rounding in the one-pass variance would swamp the tolerance.
        logs = np.ascontiguousarray(np.log(indices / np.fmax.reduce(indices, axis=2, keepdims=True)))
    over_replicates(_fit_each, len(indices), logs, surplus, removed, best, converged)
    first, productivity = np.exp(np.minimum(best[:, 0], _MOST_LOG_BIOMASS)), 1000 * best[:, 1]
    last = first + productivity * surplus[:, -1] - removed[:, -1]
    inside = (best[:, 0] < _MOST_LOG_BIOMASS) & (last > _LEAST_BIOMASS_T)
    return GrowthFit(first, productivity, np.maximum(last, _LEAST_BIOMASS_T), converged & inside)


@kernel()
def _objective(point: complex, logs: Array, surplus: Array, removed: Array, log_biomass: Array) -> float:
    """The penalised negative log-likelihood, with each gear's catchability and variance concentrated out."""
    first, productivity = np.exp(min(point.real, _MOST_LOG_BIOMASS)), 1000 * point.imag
    for t in range(len(log_biomass)):
        log_biomass[t] = np.log(max(first + productivity * surplus[t] - removed[t], _LEAST_BIOMASS_T) / first)
    total = 0.5 * ((productivity - _PRIOR_MEAN) / _PRIOR_SD) ** 2
    for gear in range(len(logs)):
        count, errors, squares = 0, 0.0, 0.0
        for t in range(len(log_biomass)):
            if np.isfinite(logs[gear, t]):
                error = logs[gear, t] - log_biomass[t]
                count, errors, squares = count + 1, errors + error, squares + error * error
        if count:
            total += count / 2 * np.log(max(squares / count - (errors / count) ** 2, _LEAST_VARIANCE))
    return total


@kernel()
def _fit_each(
    first: int, stop: int, logs: Array, surplus: Array, removed: Array, best: Array, converged: Array
) -> None:
    """Nelder-Mead, because the floor on biomass puts kinks in the surface.

    A point in the plane is held as a complex number, which numba keeps out of the heap.
    """
    work = np.empty(logs.shape[2])
    points, values = np.empty(3, dtype=np.complex128), np.empty(3)
    for k in range(first, stop):
        data = (logs[k], surplus[k], removed[k], work)
        for i, step in enumerate((0j, _STEP + 0j, _STEP * 1j)):
            points[i] = complex(_START[0], _START[1]) + step
            values[i] = _objective(points[i], *data)
        converged[k] = False
        for _ in range(_MOST_ITERATIONS):
            for i in (0, 1, 0):  # sorts three
                if values[i + 1] < values[i]:
                    values[i], values[i + 1] = values[i + 1], values[i]
                    points[i], points[i + 1] = points[i + 1], points[i]
            if values[2] - values[0] < _TOLERANCE:
                converged[k] = True
                break
            centre = (points[0] + points[1]) / 2
            away = centre - points[2]
            point, value = centre + away, _objective(centre + away, *data)
            if value < values[0]:
                expanded = _objective(centre + 2 * away, *data)
                if expanded < value:
                    point, value = centre + 2 * away, expanded
            elif value >= values[1]:
                to_beat = min(value, values[2])
                point = centre + away * (0.5 if value < values[2] else -0.5)
                value = _objective(point, *data)
                if value > to_beat:
                    points[1], point = (points[0] + points[1]) / 2, (points[0] + points[2]) / 2
                    values[1], value = _objective(points[1], *data), _objective(point, *data)
            points[2], values[2] = point, value
        best[k, 0], best[k, 1] = points[0].real, points[0].imag
