"""Find each replicate's best production model, by Gauss-Newton steps that respect the bounds and the floor.

A point is (r, 1/K, B1/K). The best fit to a collapsed stock just touches the floor, where the objective has
a kink, so the floor is treated as a constraint and steps run along it. A point under the floor is kept only
where no other is found.
"""

import numpy as np

from mselib.estimators.production_lanes import (
    CLEARANCE,
    DOWNHILL,
    HESSIAN,
    LANES,
    UPWARD,
    Problem,
    clearance,
    linearise,
    load,
    new_lanes,
    objective,
    place,
    run,
    variance,
)
from mselib.loop.arrays import Array
from mselib.loop.kernels import kernel, over_replicates

_TOLERANCE = 2e-8  # on the fall in the objective that one more step promises
_LAST_STEP = 4e-6  # a whole step that promises less, far from the floor, is taken unchecked and is the last
_MAX_PASSES, _MAX_LIFTS = 150, 8
_MARGIN = 1e-7  # steps aim this far above the floor
_UNDER_FLOOR = 1e9  # added to the objective, to rank such points last
_STARTS = 8
_POOR_SIGMA = 0.5  # a model that fits this badly often has a second optimum


def search(problem: Problem, start: Array) -> tuple[Array, Array]:
    """The best point of each replicate, and whether the search converged. A NaN `start` is no start."""
    points = np.clip(start, problem.lower, problem.upper)
    value, sigma = np.full((2, len(points)), np.inf)
    converged = np.zeros(len(points), dtype=bool)
    warm = np.flatnonzero(~np.isnan(points.sum(axis=1)))
    points[warm], value[warm], sigma[warm], converged[warm] = _descended(problem, warm, points[warm])

    doubtful = np.flatnonzero(~converged | (sigma > _POOR_SIGMA) | on_bound(problem, points))
    if len(doubtful):
        starts = _spread_starts(problem.lower[doubtful, None], problem.upper[doubtful, None])
        count = starts.shape[1]
        ends, values, _, settled = _descended(problem, np.repeat(doubtful, count), starts.reshape(-1, 3))
        # Among equally good ends, one that converged is preferred.
        values = values - _LAST_STEP * settled
        best = np.arange(0, len(values), count) + values.reshape(-1, count).argmin(axis=1)
        better = values[best] <= (value - _LAST_STEP * converged)[doubtful]
        points[doubtful[better]], converged[doubtful[better]] = ends[best[better]], settled[best[better]]
    return points, converged


def on_bound(problem: Problem, points: Array) -> Array:
    """Whether each replicate has a free parameter on a bound."""
    touching = ((points <= problem.lower) | (points >= problem.upper)) & (problem.lower < problem.upper)
    return np.asarray(touching[:, 0] | touching[:, 1] | touching[:, 2])


def _descended(problem: Problem, replicates: Array, starts: Array) -> tuple[Array, Array, Array, Array]:
    found = starts.copy(), np.empty(len(starts)), np.empty(len(starts)), np.zeros(len(starts), dtype=bool)
    over_replicates(descend, len(starts), problem, replicates, *found)
    return found


def _spread_starts(lower: Array, upper: Array) -> Array:
    """Points that fill the bounds evenly on a log scale, more of them where B1 is free."""
    count = _STARTS * (4 if (lower[..., 2] < upper[..., 2]).any() else 1)
    even = (np.arange(count)[:, None] * np.array([1, 13, 7]) % count + 0.5) / count
    return np.asarray(np.clip(lower * (upper / lower) ** even, lower, upper))


@kernel()
def descend(
    first: int,
    stop: int,
    problem: Problem,
    replicates: Array,
    points: Array,
    value: Array,
    sigma: Array,
    converged: Array,
) -> None:
    """Search from each of `points`, in place. A lane takes the next search as soon as it is free."""
    lanes = new_lanes(problem)
    w, lower, upper, scaled = lanes.work, problem.lower, problem.upper, problem.r_times_log_k
    searches, passes, lifts = np.full(LANES, -1), np.zeros(LANES, np.int64), np.zeros(LANES, np.int64)
    trial, local, under = (
        np.ones((LANES, 3)),
        np.zeros((LANES, CLEARANCE + 1)),
        np.zeros((LANES, CLEARANCE + 1)),
    )
    reach, promised = np.ones(LANES), np.zeros(LANES)  # `reach` divides the Hessian, and so scales a step
    waiting, busy = first, 0
    while busy or waiting < stop:
        for i in range(LANES):
            if searches[i] < 0 and waiting < stop:
                searches[i], passes[i], lifts[i], reach[i], value[waiting] = waiting, 0, 0, 1.0, np.inf
                for p in range(3):
                    trial[i, p] = points[waiting, p]
                load(lanes, i, problem, replicates[waiting])
                waiting, busy = waiting + 1, busy + 1
            if searches[i] >= 0:
                place(
                    w,
                    i,
                    trial[i, 0],
                    trial[i, 1],
                    trial[i, 2],
                    problem.floor[replicates[searches[i]]],
                    scaled,
                )
        run(lanes, problem)

        for i in range(LANES):
            j = searches[i]
            if j < 0:
                continue
            k, above = replicates[j], clearance(w, i)
            tried = objective(w, i) + (0.0 if above >= 0 else _UNDER_FLOOR)
            fall, started = value[j] - tried, value[j] < _UNDER_FLOOR / 2
            if fall > 0:
                value[j], sigma[j] = tried, np.sqrt(variance(w, i))
                for p in range(3):
                    points[j, p] = trial[i, p]
                linearise(w, i, scaled, local)
            passes[i] += 1
            finished = passes[i] == _MAX_PASSES

            if value[j] > _UNDER_FLOOR / 2:  # the stock dies out from this start, so try a larger one
                finished = finished or trial[i, 1] == lower[k, 1]
                trial[i, 1] = max(trial[i, 1] / (1 + 0.005 * passes[i] ** 2), lower[k, 1])
            elif above < 0 and lifts[i] < _MAX_LIFTS:  # the floor curves, so lift the step back onto it
                linearise(w, i, scaled, under)
                lifts[i] += 1
                trial[i, 1] = max(trial[i, 1] - (_MARGIN - above) / abs(under[i, UPWARD + 1]), lower[k, 1])
            else:
                if not fall > 0:
                    reach[i] /= 4
                elif started and (above < 0.01 or passes[i] > 8):
                    # The Hessian lacks the curvature of the floor and of large residuals. A parabola through
                    # the step just made shows how far off it is.
                    reach[i] *= 1 / min(max(2 - 2 * fall / promised[i], 0.25), 3.0)
                else:
                    reach[i] = min(2 * reach[i], 1.0)
                promised[i], whole = _step(i, j, k, points, lower, upper, local, reach[i], trial)
                lifts[i], converged[j] = 0, whole < _TOLERANCE
                if whole < _LAST_STEP and reach[i] == 1 and local[i, CLEARANCE] > 10:
                    converged[j] = True
                    for p in range(3):
                        points[j, p] = trial[i, p]
            if finished or converged[j]:
                searches[i], busy = -1, busy - 1


@kernel(inline=True)
def _step(
    i: int,
    j: int,
    k: int,
    points: Array,
    lower: Array,
    upper: Array,
    local: Array,
    reach: float,
    trial: Array,
) -> tuple[float, float]:
    """Write the next trial. Return the fall that the gradient promises there, and for the step left whole."""
    free = (lower[k, 0] < upper[k, 0]) + 2 * (lower[k, 1] < upper[k, 1]) + 4 * (lower[k, 2] < upper[k, 2])
    while True:
        s0, s1, s2 = _solve(local, i, DOWNHILL, free)
        step = reach * s0, reach * s1, reach * s2
        short = _MARGIN - local[i, CLEARANCE] - _dot(local, i, UPWARD, step)
        if short > 0:  # it would go under the floor, so bend it along the floor
            up = _solve(local, i, UPWARD, free)
            bend = short / max(_dot(local, i, UPWARD, up), 1e-300)
            step = step[0] + bend * up[0], step[1] + bend * up[1], step[2] + bend * up[2]
        share, blocked = 1.0, -1
        for p in range(3):
            if step[p] != 0:
                room = ((upper[k, p] if step[p] > 0 else lower[k, p]) - points[j, p]) / step[p]
                share = min(share, room * (1 + 1e-9))  # just past the bound, so that clipping lands on it
                if room == 0 and (blocked < 0 or step[p] * local[i, DOWNHILL + p] > 0):
                    blocked = p
        if blocked < 0:
            break
        free -= 1 << blocked  # it is on a bound and would step through, so it is held there
    for p in range(3):
        trial[i, p] = min(max(points[j, p] + share * step[p], lower[k, p]), upper[k, p])
    whole = _dot(local, i, DOWNHILL, step)
    return share * whole, whole


@kernel(inline=True)
def _dot(local: Array, i: int, column: int, step: tuple[float, float, float]) -> float:
    return float(local[i, column] * step[0] + local[i, column + 1] * step[1] + local[i, column + 2] * step[2])


@kernel(inline=True)
def _solve(local: Array, i: int, column: int, free: int) -> tuple[float, float, float]:
    """The inverse Hessian times a vector, by elimination. `free` has a bit for each unheld parameter."""
    ridge = 1 + 1e-10  # for data that cannot tell the parameters apart
    h00, h01, h02 = local[i, HESSIAN] * ridge, local[i, HESSIAN + 1], local[i, HESSIAN + 2]
    h11, h12, h22 = local[i, HESSIAN + 3] * ridge, local[i, HESSIAN + 4], local[i, HESSIAN + 5] * ridge
    g0, g1, g2 = local[i, column], local[i, column + 1], local[i, column + 2]
    per0 = 1 / h00 if free & 1 and h00 > 0 else 0.0
    l1, l2 = h01 * per0, h02 * per0
    h11, h12, h22, g1, g2 = h11 - l1 * h01, h12 - l1 * h02, h22 - l2 * h02, g1 - l1 * g0, g2 - l2 * g0
    per1 = 1 / h11 if free & 2 and h11 > 0 else 0.0
    h22, g2 = h22 - h12 * h12 * per1, g2 - h12 * per1 * g1
    s2 = g2 / h22 if free & 4 and h22 > 0 else 0.0
    s1 = (g1 - h12 * s2) * per1
    return g0 * per0 - l1 * s1 - l2 * s2, s1, s2
