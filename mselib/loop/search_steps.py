"""Where a search looks next. Settings are scaled to run from 0 to 1, and lower costs are better.

On common random numbers a statistic is nearly smooth in the settings. So the trials so far are interpolated,
pymoo's NSGA-II finds the frontier of that cheap stand-in, and the points that would add most are simulated.
"""

from collections.abc import Callable, Iterator

import numpy as np

from mselib.loop.arrays import Array

_POPULATION, _GENERATIONS = 60, 12
_POLISHED, _POLISHING_STEPS = 1000, (0.1, 0.05, 0.02, 0.005)
_MOST_FITTED = 400  # trials; the cost of interpolating grows with the cube
_OVERHANG = 0.05  # NSGA-II nears a bound only slowly, so it looks past it, and is clipped


def first_points(settings: int, random: np.random.Generator) -> Array:
    """An even spread over the ranges."""
    from scipy.stats.qmc import Sobol

    return Sobol(settings, seed=random).random_base2(int(np.ceil(np.log2(8 * settings))))


def unbeaten(costs: Array) -> Array:
    """The positions of the rows that no other beats in every column. Of equal rows, the first."""
    from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

    distinct = np.sort(np.unique(costs, axis=0, return_index=True)[1])
    return distinct[NonDominatedSorting().do(costs[distinct], only_non_dominated_front=True)]


def scaled(costs: Array, like: Array) -> Array:
    """With the best of `like` at 0 and its worst at 1."""
    span = np.ptp(like, axis=0)
    return (costs - like.min(axis=0)) / np.where(span > 0, span, 1)


def next_points(
    tried: Array, costs: Array, breaches: Array, snap: Callable[[Array], Array], random: np.random.Generator
) -> Iterator[Array]:
    """Points worth a trial, the best first. Some may have been tried already.

    Args:
        tried: The trials so far, by (trial, setting).
        costs: Their objectives, which are NaN where a trial failed.
        breaches: How far each is past each limit, in about the limit's own size. 0 or less meets it.
        snap: Moves points to the nearest that the settings can take.
        random: The source of all that is left to chance.
    """
    valid = np.flatnonzero(~np.isnan(costs).any(axis=1))
    excess = np.maximum(breaches[valid], 0).sum(axis=1)
    met = valid[excess == 0]
    front = met[unbeaten(costs[met])] if met.size else met
    best = front if front.size else valid[excess.argsort(kind="stable")[:4]]
    promising: Iterator[Array] = iter(())
    if stand_in := _stand_in(tried, costs, breaches, valid, best):
        points = snap(_frontier_of(stand_in, costs.shape[1], tried[best], random))
        promising = _by_gain(points, stand_in(points), costs[front], costs.shape[1])

    # Where the last trials gained nothing the stand-in is misled, and steps from the best ones teach it more.
    is_stalled = not (best >= len(tried) - 5).any()
    for number in range(1, 400):
        is_trusted = number % 5 in ((1, 3) if is_stalled else (1, 2, 3, 4))
        if is_trusted and (point := next(promising, None)) is not None:
            yield point
        elif number % 10 != 5 and best.size:
            step = random.normal(size=tried.shape[1]) * 10 ** random.uniform(-1.7, -0.7)
            yield snap(1 - abs(1 - abs(tried[random.choice(best)] + step)))  # turned back at the bounds
        else:  # it knows nothing of the gaps between trials, so some go to the widest
            anywhere = snap(random.uniform(-_OVERHANG, 1 + _OVERHANG, (50, tried.shape[1])))
            yield anywhere[_distances(anywhere, tried).argmax()]


def _stand_in(
    tried: Array, costs: Array, breaches: Array, valid: Array, best: Array
) -> Callable[[Array], Array] | None:
    """A function from points to their costs and then their breaches, of which the last is to fail."""
    from scipy.interpolate import RBFInterpolator
    from scipy.spatial import KDTree

    if len(valid) < tried.shape[1] + 2:
        return None
    near = _distances(tried, tried[best]).argsort(kind="stable")
    fitted = near[np.isin(near, valid)][:_MOST_FITTED]
    # How bad a collapse is matters little, and its cliff would bend the surface where it does matter.
    worst = costs[best].max(axis=0)
    span = np.maximum(
        np.ptp(costs[best], axis=0), 0.1 * np.subtract(*np.quantile(costs[valid], [0.75, 0.25], axis=0))
    )
    span = np.where(span > 0, span, 1)
    tamed = np.minimum(costs, worst) + span * np.arcsinh(np.maximum(costs - worst, 0) / span)
    values = np.column_stack([tamed, np.arcsinh(breaches)])[fitted]
    try:
        surface = RBFInterpolator(tried[fitted], values, kernel="thin_plate_spline", smoothing=1e-9)
    except np.linalg.LinAlgError:  # the trials lie in a plane, as those of a few whole numbers may
        return None
    failed, neighbours = np.delete(tried, valid, axis=0), KDTree(tried[fitted])

    def at(points: Array) -> Array:
        is_nearer_failure = failed.size and _distances(points, failed) < _distances(points, tried[valid])
        # Beside trials that gave the very same, as where a gain is 0, the spline's ripples are no promise.
        first, second = neighbours.query(points, k=2)[1].T
        is_flat = (values[first] == values[second]).all(axis=1, keepdims=True)
        return np.column_stack(
            [np.where(is_flat, values[first], surface(points)), np.zeros(len(points)) + is_nearer_failure]
        )

    return at


def _frontier_of(
    stand_in: Callable[[Array], Array], objectives: int, best: Array, random: np.random.Generator
) -> Array:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class StandIn(Problem):  # type: ignore[misc]
        def _evaluate(self, x: Array, out: dict[str, Array], *args: object, **kwargs: object) -> None:
            out["F"], out["G"] = np.hsplit(stand_in(np.clip(x, 0, 1)), [objectives])

    settings, limits = best.shape[1], stand_in(best[:1]).shape[1] - objectives
    problem = StandIn(n_var=settings, n_obj=objectives, n_ieq_constr=limits, xl=-_OVERHANG, xu=1 + _OVERHANG)
    parents = np.vstack([random.permutation(best)[:_POPULATION], random.random((4 * _POPULATION, settings))])
    algorithm = NSGA2(pop_size=_POPULATION, sampling=parents, eliminate_duplicates=False)
    found = minimize(problem, algorithm, ("n_gen", _GENERATIONS), seed=int(random.integers(2**31)))
    # Its points lie near the frontier, and the best of many small steps from them lie on it.
    points = np.clip(found.pop.get("X"), 0, 1)
    for size in _POLISHING_STEPS:
        steps = (
            size * random.normal(size=(_POLISHED, settings)) * (random.random((_POLISHED, settings)) < 0.7)
        )
        points = np.vstack([points, np.clip(random.choice(points, _POLISHED) + steps, 0, 1)])
        costs, breaches = np.hsplit(stand_in(points), [objectives])
        excess = np.maximum(breaches, 0).sum(axis=1)
        nearest = excess == excess.min()
        points = points[nearest][unbeaten(costs[nearest])]
    return random.permutation(points)[: 4 * _POPULATION]


def _by_gain(points: Array, expected: Array, front: Array, objectives: int) -> Iterator[Array]:
    """Each time, the point expected to add most to the volume that the frontier beats."""
    from pymoo.indicators.hv import HV

    costs, breaches = np.hsplit(expected, [objectives])
    excess = np.maximum(breaches, 0).sum(axis=1)
    if excess.all():
        yield points[excess.argmin()]
        return
    points, costs = points[excess == 0], costs[excess == 0]
    both = np.vstack([front, costs])
    both = both[unbeaten(both)]
    front, costs = scaled(front, both), scaled(costs, both)
    volume = HV(ref_point=np.full(objectives, 1.2))
    gains = np.full(len(points), np.inf)
    while True:
        now, checked = volume(front) if len(front) else 0, set()
        while (top := int(gains.argmax())) not in checked:  # a gain can only fall, so few need redoing
            gains[top] = volume(np.vstack([front, costs[top]])) - now
            checked.add(top)
        if gains[top] <= 1e-9:
            return
        yield points[top]
        front = np.vstack([front, costs[top]])


def _distances(points: Array, others: Array) -> Array:
    """From each point to the nearest of the others."""
    from scipy.spatial.distance import cdist

    return cdist(points, others).min(axis=1)
