"""The compiled steps of a season. `dynamics` has the equations, and names the axes.

Each works on the replicates from `first` to `stop`, in the season `s`. Its inner loops run over the cells.
"""

import math

import numpy as np

from mselib.loop.arrays import Array
from mselib.loop.kernels import kernel

_VECTORISED = {"reassoc", "contract", "nsz", "arcp"}  # sums may be reordered; NaN and infinity still count
_VECTOR = 16
_SOLVED = 1e-10
_MOST_STEPS = 60


@kernel(fastmath={"contract"})
def _dying(z: float) -> float:
    """1 - exp(-z), by a series and five doublings. A call to exp would stop a loop from being vectorised."""
    u = min(z, 32.0) * (-1 / 32)
    v = u * u
    high = (1 / 120 + u * (1 / 720)) + v * (1 / 5040 + u * (1 / 40320) + v * (1 / 362880))
    gone = u * ((1 + u * (1 / 2)) + v * ((1 / 6 + u * (1 / 24)) + v * high))
    for _ in range(5):
        gone *= gone + 2
    return -gone


@kernel(fastmath=_VECTORISED)
def fish_throughout(
    first: int,
    stop: int,
    numbers: Array,
    s: int,
    area: int,
    m: Array,
    m_scale: Array,
    fleets: Array,
    killed: Array,
    counted: Array,
    most_f: Array,
    most_harvest: float,
    is_catch: Array,
    fs: Array,
    zs: Array,
    exposures: Array,
) -> None:
    """Newton's method on f = catch / available(f), which is nearly a straight line in f.

    `fs` comes with each fleet's catch or f, and leaves with its f.
    """
    count, cells = killed.shape
    padded = -(-cells // _VECTOR) * _VECTOR  # so that no loop ends in a slow remainder
    natural, kills, counts = np.zeros(padded), np.zeros((count, padded)), np.zeros((count, padded))
    fish, z, exposure, slope = np.zeros(padded), np.zeros(padded), np.zeros(padded), np.zeros(padded)
    f, step, available, jacobian = np.zeros(count), np.zeros(count), np.zeros(count), np.zeros((count, count))
    for cell in range(cells):
        natural[cell] = m[cell]
        for i in range(count):
            kills[i, cell], counts[i, cell] = killed[i, cell], counted[i, cell]
    for k in range(first, stop):
        scale = m_scale[k]
        for cell in range(cells):
            fish[cell] = numbers[k, area, cell]
        for i in range(count):
            f[i] = 0.0 if is_catch[k, s, fleets[i]] else fs[k, s, fleets[i]]
        for attempt in range(_MOST_STEPS):
            for cell in range(padded):
                z[cell] = natural[cell] * scale + 1e-30
            for i in range(count):
                rate = f[i]
                for cell in range(padded):
                    z[cell] += rate * kills[i, cell]
            for cell in range(padded):
                dying, over_z = _dying(z[cell]), 1 / z[cell]
                exposure[cell] = fish[cell] * (dying * over_z)
                slope[cell] = fish[cell] * ((dying * over_z - 1 + dying) * min(over_z, 1e6))

            is_solved = True
            for i in range(count):
                wanted, step[i], available[i] = (
                    fs[k, s, fleets[i]],
                    0.0,
                    np.inf,
                )  # for an f that is given or capped
                if is_catch[k, s, fleets[i]] and wanted > 0:
                    total = 0.0
                    for cell in range(padded):
                        total += exposure[cell] * counts[i, cell]
                    if wanted < most_f[i] * total:
                        step[i], available[i] = wanted / total - f[i], total
                    else:
                        step[i] = most_f[i] - f[i]
                    is_solved &= abs(step[i]) <= _SOLVED * f[i]
            if is_solved or attempt == _MOST_STEPS - 1:
                break
            for i in range(count):
                for j in range(count):
                    fall = 0.0
                    for cell in range(padded):
                        fall += slope[cell] * counts[i, cell] * kills[j, cell]
                    jacobian[i, j] = (i == j) - (f[i] + step[i]) * (fall / available[i])
            _eliminate(jacobian, step)
            for i in range(count):
                if is_catch[k, s, fleets[i]]:
                    f[i] = min(max(f[i] + step[i], f[i] / 10), most_f[i])
        for cell in range(cells):
            zs[k, s, area, cell] = z[cell]
        for cell in range(cells):
            exposures[k, s, area, cell] = exposure[cell]
        for i in range(count):
            fs[k, s, fleets[i]] = f[i]


@kernel(inline=True)
def _eliminate(matrix: Array, values: Array) -> None:
    """Solve in place. A pivot near 0 is a catch that the stock can hardly give, so the step is large."""
    count = len(values)
    for i in range(count):
        matrix[i, i] = max(matrix[i, i], 1e-3)
        for below in range(i + 1, count):
            factor = matrix[below, i] / matrix[i, i]
            for j in range(i + 1, count):
                matrix[below, j] -= factor * matrix[i, j]
            values[below] -= factor * values[i]
    for i in range(count - 1, -1, -1):
        for j in range(i + 1, count):
            values[i] -= matrix[i, j] * values[j]
        values[i] /= matrix[i, i]


@kernel(fastmath=_VECTORISED)
def fish_by_pope(
    first: int,
    stop: int,
    numbers: Array,
    s: int,
    area: int,
    m: Array,
    m_scale: Array,
    fleets: Array,
    killed: Array,
    counted: Array,
    most_f: Array,
    most_harvest: float,
    is_catch: Array,
    fs: Array,
    zs: Array,
    exposures: Array,
) -> None:
    """All the catch is taken in mid-season. Where that asks too much of a cell, every fleet is cut alike."""
    count, cells = killed.shape
    harvest = np.empty(cells)
    for k in range(first, stop):
        scale, hardest = m_scale[k], most_harvest
        for cell in range(cells):
            exposures[k, s, area, cell] = numbers[k, area, cell] * (1 - _dying(m[cell] * scale / 2))
            harvest[cell] = 0.0
        for i in range(count):
            f = fs[k, s, fleets[i]]
            if is_catch[k, s, fleets[i]] and f > 0:
                available = 0.0
                for cell in range(cells):
                    available += exposures[k, s, area, cell] * counted[i, cell]
                fs[k, s, fleets[i]] = f = f / available if f < most_f[i] * available else most_f[i]
            for cell in range(cells):
                harvest[cell] += f * killed[i, cell]
        for cell in range(cells):
            hardest = max(hardest, harvest[cell])
        cut = most_harvest / hardest if hardest > most_harvest else 1.0
        for i in range(count):
            fs[k, s, fleets[i]] *= cut
        for cell in range(cells):
            zs[k, s, area, cell] = m[cell] * scale - math.log(1 - cut * harvest[cell])


@kernel(fastmath=_VECTORISED)
def spawn(
    first: int,
    stop: int,
    numbers: Array,
    zs: Array,
    s: int,
    is_late: bool,
    m: Array,
    m_scale: Array,
    m_before: Array,
    f_before: Array,
    fecundity: Array,
    out: Array,
) -> None:
    areas, cells = m.shape
    for k in range(first, stop):
        for area in range(areas):
            total = 0.0
            if is_late:
                for cell in range(cells):
                    natural = m[area, cell] * m_scale[k]
                    lost = _dying(
                        natural * m_before[cell] + (zs[k, s, area, cell] - natural) * f_before[cell]
                    )
                    total += numbers[k, area, cell] * fecundity[cell] * (1 - lost)
            else:
                for cell in range(cells):
                    total += numbers[k, area, cell] * fecundity[cell]
            out[k, area] = total


@kernel(fastmath=_VECTORISED)
def survive(
    first: int, stop: int, numbers: Array, s: int, ages: int, zs: Array, movement: Array, before: Array
) -> None:
    """Survivors age after the last season. They move after each, at the rate for their new age."""
    areas, _, cells = movement.shape
    older = 1 if s == zs.shape[1] - 1 else 0
    alive, z = np.empty((areas, cells + 1)), np.zeros(-(-cells // _VECTOR) * _VECTOR)
    for k in range(first, stop):
        for area in range(areas):
            alive[area, 0] = 0.0
            for cell in range(cells):
                before[k, s, area, cell] = numbers[k, area, cell]
            for cell in range(cells):
                z[cell] = zs[k, s, area, cell]
            for cell in range(len(z)):
                z[cell] = _dying(z[cell])
            for cell in range(cells):
                alive[area, np.uint64(cell + older)] = numbers[k, area, cell] * (1 - z[cell])
            for beyond in range(ages, cells * older + 1, ages):
                alive[area, beyond - 1] += alive[area, beyond]
                alive[area, beyond] = 0.0
        for area in range(areas):
            for cell in range(cells):
                numbers[k, area, cell] = alive[0, cell] * movement[0, area, cell]
            for source in range(1, areas):
                for cell in range(cells):
                    numbers[k, area, cell] += alive[source, cell] * movement[source, area, cell]


@kernel(fastmath=_VECTORISED)
def caught(
    first: int, stop: int, exposure: Array, f: Array, areas: Array, weights: Array, out: Array
) -> None:
    seasons, fleets, kinds, cells = weights.shape
    for k in range(first, stop):
        for s in range(seasons):
            for fleet in range(fleets):
                area = areas[fleet]
                for kind in range(kinds):
                    total = 0.0
                    for cell in range(cells):
                        total += exposure[k, s, area, cell] * weights[s, fleet, kind, cell]
                    out[k, s, fleet, kind] = f[k, s, fleet] * total


@kernel(fastmath=_VECTORISED)
def seen(
    first: int,
    stop: int,
    fish: Array,
    zs: Array,
    s: int,
    area: int,
    timing: float,
    weights: Array,
    out: Array,
) -> None:
    for k in range(first, stop):
        total = 0.0
        for cell in range(len(weights)):
            total += fish[k, s, area, cell] * weights[cell] * (1 - _dying(zs[k, s, area, cell] * timing))
        out[k] = total
