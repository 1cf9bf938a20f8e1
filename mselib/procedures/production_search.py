"""Find each replicate's best production model: Gauss-Newton first, and a wider search where that is in doubt.

A point is (r, 1/K, B1/K). Nothing here depends on which replicates are fitted together.
"""

import numpy as np

from mselib.loop.arrays import Array
from mselib.loop.kernels import kernel, over_replicates
from mselib.procedures.production_lanes import (
    LANES,
    LOWEST,
    Problem,
    linearise,
    load,
    new_lanes,
    objective,
    place,
    run,
)

_TOLERANCE = 1e-8  # on the fall in the objective that one more step promises
_MAX_PASSES = 60
_POPULATION, _MAX_GENERATIONS, _SPREAD = 32, 400, 1e-5
_NEAR_FLOOR = 10.0


def search(problem: Problem, start: Array) -> tuple[Array, Array]:
    """The best point of each replicate, and whether the search converged. A NaN `start` is no start."""
    points = np.clip(start, problem.lower, problem.upper)
    value, converged = np.full(len(points), np.inf), np.zeros(len(points), dtype=bool)
    warm = np.flatnonzero(~np.isnan(points.sum(axis=1)))
    points[warm], value[warm], converged[warm] = _descended(problem, warm, points[warm])

    doubtful = np.flatnonzero(~converged)
    if len(doubtful):
        starts = _spread_starts(problem, doubtful)
        starts[:, 0] = np.where(np.isfinite(value[doubtful, None]), points[doubtful], starts[:, 0])
        found = _descended(problem, np.repeat(doubtful, _POPULATION), starts.reshape(-1, 3))
        ends, values, settled = (part.reshape(len(doubtful), _POPULATION, *part.shape[1:]) for part in found)
        best = np.arange(len(doubtful)), np.argmin(values - 1e-6 * settled, axis=1)
        points[doubtful], converged[doubtful] = ends[best], settled[best]
        hard = ~settled[best]
        if hard.any():
            over_replicates(
                evolve, hard.sum(), problem, doubtful[hard], ends[hard], _CHANCE, points, converged
            )
    return points, converged


def _descended(problem: Problem, replicates: Array, starts: Array) -> tuple[Array, Array, Array]:
    points, value, converged = starts.copy(), np.empty(len(starts)), np.zeros(len(starts), dtype=bool)
    over_replicates(descend, len(starts), problem, replicates, points, value, converged)
    return points, value, converged


def _spread_starts(problem: Problem, replicates: Array) -> Array:
    """Points that fill the bounds evenly on a log scale: (replicate, start, parameter)."""
    lower, upper = problem.lower[replicates, None], problem.upper[replicates, None]
    even = (np.arange(_POPULATION)[:, None] * np.array([1, 13, 7]) % _POPULATION + 0.5) / _POPULATION
    return np.asarray(np.clip(lower * (upper / lower) ** even, lower, upper))


@kernel()
def descend(
    first: int, stop: int, problem: Problem, replicates: Array, points: Array, value: Array, converged: Array
) -> None:
    """Gauss-Newton from each of `points`, in place. A lane takes the next search as soon as it is free."""
    lanes = new_lanes(problem)
    w, lower, upper, floor, scaled = (
        lanes.work,
        problem.lower,
        problem.upper,
        problem.floor,
        problem.r_times_log_k,
    )
    searches, passes = np.full(LANES, -1), np.zeros(LANES, dtype=np.int64)
    trial, step, length = np.ones((LANES, 3)), np.zeros((LANES, 3)), np.ones(LANES)
    downhill, curvature = np.zeros((LANES, 3)), np.zeros((LANES, 6))
    waiting, busy = first, 0
    while busy or waiting < stop:
        for i in range(LANES):
            if searches[i] < 0 and waiting < stop:
                searches[i], passes[i], length[i], value[waiting] = waiting, 0, 1.0, np.inf
                for p in range(3):
                    trial[i, p] = points[waiting, p]
                load(lanes, i, problem, replicates[waiting])
                waiting, busy = waiting + 1, busy + 1
            k = replicates[max(searches[i], first)]
            place(w, i, trial[i, 0], trial[i, 1], trial[i, 2], floor[k], scaled)
        run(lanes, problem)

        for i in range(LANES):
            j = searches[i]
            if j < 0:
                continue
            k = replicates[j]
            passes[i] += 1
            tried = objective(w, i) if w[LOWEST + i] >= 1 else np.inf
            if tried < value[j]:
                value[j], length[i] = tried, min(2 * length[i], 1.0)
                for p in range(3):
                    points[j, p] = trial[i, p]
                linearise(w, i, scaled, downhill, curvature)
                promised = _newton_step(i, k, trial, lower, upper, downhill, curvature, step)
                converged[j] = promised < _TOLERANCE
            else:
                length[i] /= 3  # a full step can cross the cliff where the stock dies out

            if value[j] == np.inf:  # the start is over that cliff, so try a larger stock
                trial[i, 1] = max(trial[i, 1] / (1 + 0.005 * passes[i] ** 2), lower[k, 1])
            else:
                for p in range(3):
                    trial[i, p] = min(max(points[j, p] + length[i] * step[i, p], lower[k, p]), upper[k, p])
            if converged[j] or passes[i] == _MAX_PASSES or length[i] < 1e-3:
                searches[i], busy = -1, busy - 1


@kernel(inline=True)
def _newton_step(
    i: int, k: int, point: Array, lower: Array, upper: Array, downhill: Array, curvature: Array, step: Array
) -> float:
    """Write a step that stays within the bounds, and return the fall that the unshortened one promises."""
    free0, free1, free2 = lower[k, 0] < upper[k, 0], lower[k, 1] < upper[k, 1], lower[k, 2] < upper[k, 2]
    for _ in range(3):
        step[i, 0], step[i, 1], step[i, 2] = _solve(i, free0, free1, free2, downhill, curvature)
        # A parameter that is on a bound, and would step through it, is held there.
        if free0 and _room(point[i, 0], step[i, 0], lower[k, 0], upper[k, 0]) == 0:
            free0 = False
        elif free1 and _room(point[i, 1], step[i, 1], lower[k, 1], upper[k, 1]) == 0:
            free1 = False
        elif free2 and _room(point[i, 2], step[i, 2], lower[k, 2], upper[k, 2]) == 0:
            free2 = False
        else:
            break
    promised, share = 0.0, 1.0
    for p in range(3):
        room = _room(point[i, p], step[i, p], lower[k, p], upper[k, p])
        if room == 0:
            step[i, p] = 0.0
        else:
            share = min(share, room * (1 + 1e-9))  # just past the bound, so that clipping lands on it
        promised += step[i, p] * downhill[i, p] / 2
    for p in range(3):
        step[i, p] *= share
    return promised


@kernel(inline=True)
def _room(at: float, step: float, lower: float, upper: float) -> float:
    """How many such steps there are to the bound."""
    return np.inf if step == 0 else ((upper if step > 0 else lower) - at) / step


@kernel(inline=True)
def _solve(i: int, free0: bool, free1: bool, free2: bool, g: Array, h: Array) -> tuple[float, float, float]:
    """Solve the symmetric system by elimination. A held parameter has an infinite pivot, and so no step."""
    ridge = 1 + 1e-10  # for data that cannot tell the parameters apart
    per0 = 1 / (h[i, 0] * ridge) if free0 and h[i, 0] > 0 else 0.0
    l1, l2 = h[i, 1] * per0, h[i, 2] * per0
    pivot1, cross = h[i, 3] * ridge - l1 * h[i, 1], h[i, 4] - l1 * h[i, 2]
    per1 = 1 / pivot1 if free1 and pivot1 > 0 else 0.0
    pivot2 = h[i, 5] * ridge - l2 * h[i, 2] - cross * cross * per1
    g1 = g[i, 1] - l1 * g[i, 0]
    s2 = (g[i, 2] - l2 * g[i, 0] - cross * per1 * g1) / pivot2 if free2 and pivot2 > 0 else 0.0
    s1 = (g1 - cross * s2) * per1
    return g[i, 0] * per0 - l1 * s1 - l2 * s2, s1, s2


# The same draws serve every replicate and every call: for each generation and member, two others and a size.
_CHANCE = np.random.default_rng(0).random((_MAX_GENERATIONS, _POPULATION, 3))


@kernel()
def evolve(
    first: int,
    stop: int,
    problem: Problem,
    replicates: Array,
    populations: Array,
    chance: Array,
    points: Array,
    converged: Array,
) -> None:
    """Differential evolution needs no gradient, and the best fit to a collapse is on the floor's kink."""
    lanes = new_lanes(problem)
    w, trial = lanes.work, np.empty((_POPULATION, 3))
    for j in range(first, stop):
        k, members, values = replicates[j], populations[j], np.full(_POPULATION, np.inf)
        for i in range(LANES):
            load(lanes, i, problem, k)
        trial[:] = members
        best = 0
        for draws in chance:
            for batch in range(0, _POPULATION, LANES):
                for i in range(LANES):
                    m = batch + i
                    place(
                        w, i, trial[m, 0], trial[m, 1], trial[m, 2], problem.floor[k], problem.r_times_log_k
                    )
                run(lanes, problem)
                for i in range(LANES):
                    m, tried = batch + i, objective(w, i)
                    if tried <= values[m]:
                        values[m] = tried
                        for p in range(3):
                            members[m, p] = trial[m, p]
            best = int(np.argmin(values))
            if np.sum(values < values[best] + _SPREAD) > _POPULATION / 2:
                converged[k] = True
                break
            for m in range(_POPULATION):
                a, b = int(draws[m, 0] * _POPULATION), int(draws[m, 1] * _POPULATION)
                size = 0.2 + 0.7 * draws[m, 2]
                for p in range(3):
                    moved = members[best, p] + size * (members[a, p] - members[b, p])
                    trial[m, p] = min(max(moved, problem.lower[k, p]), problem.upper[k, p])
        for p in range(3):
            points[k, p] = members[best, p]
