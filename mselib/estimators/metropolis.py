"""Adaptive Metropolis on a compiled density, in several chains that grow until they pass their checks.

The coordinates are standard normal under the prior, and `value_at` turns them into parameters. numba cannot
cache a kernel that is handed a function, so each model binds `walk` to its own likelihood:

    @kernel()
    def _walk(model: Model, leg: Leg) -> None:
        walk(_log_likelihood, model, leg)

    chains = sample(_walk, model, dimensions, random)
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mselib.estimators.chains import Mixing, mixing_of
from mselib.loop.arrays import Array
from mselib.loop.kernels import kernel, side_by_side

CHAINS = 4
WANTED = 400  # effective draws

KNOTS = np.linspace(-8, 8, 1601)  # where a prior's quantiles are tabulated, in standard deviations
_REACH = float(KNOTS[-1])
_TAILS = 5  # degrees of freedom of the independent proposal
_KEPT = 1000  # draws of each chain, at least, when it is thinned
_STRAGGLING = 3.0  # times the sd of a normal's log density: how far a chain may lag in the warm-up


class Leg(NamedTuple):
    """A stretch of one chain, with its random numbers. `walk` fills in the last three."""

    start: Array
    moves: Array  # (step, dimension): a step from where the chain is, or for a leap the place itself
    is_leap: Array
    centre: Array  # of the leaps
    whitener: Array  # turns a leap's distance from the centre into uncorrelated units
    thresholds: Array  # logarithms of uniform numbers
    points: Array
    densities: Array
    is_accepted: Array


class Chains(NamedTuple):
    points: Array  # (chain, draw, dimension)
    mixing: Mixing
    steps: int  # of all the chains, with their warm-up

    def draws(self, count: int) -> Array:
        """`count` points, evenly spaced along the chains."""
        points = self.points.reshape(-1, self.points.shape[2])
        return points[((np.arange(count) + 0.5) * len(points) / count).astype(int)]


def largest_r_hat(wanted: float) -> float:
    """1.01 for 400 effective draws. Fewer leave more noise in R-hat itself."""
    return 1 + 4 / min(wanted, WANTED)


@kernel()
def value_at(quantiles: Array, z: float) -> float:
    """A parameter at a standard normal coordinate, from its prior's `quantiles` at KNOTS."""
    place = (min(max(z, -_REACH), _REACH) + _REACH) * (len(quantiles) - 1) / (2 * _REACH)
    below = min(int(place), len(quantiles) - 2)
    return quantiles[below] + (place - below) * (quantiles[below + 1] - quantiles[below])


@kernel()
def _log_leap_density(point: Array, leg: Leg) -> float:
    distance = 0.0
    for row in range(len(point)):
        total = 0.0
        for column in range(row + 1):
            total += leg.whitener[row, column] * (point[column] - leg.centre[column])
        distance += total * total
    return -(_TAILS + len(point)) / 2 * math.log1p(distance / _TAILS)


@kernel(inline=True)
def walk(log_likelihood: Callable[[Array, Any], float], model: Any, leg: Leg) -> None:
    """Run one leg. `log_likelihood(point, model)` may be -inf or NaN where a point is impossible."""
    here, there, density = leg.start.copy(), leg.start.copy(), -math.inf
    for step in range(-1, len(leg.moves)):  # the first pass only finds the density at the start
        is_leap, squares = step >= 0 and leg.is_leap[step], 0.0
        for place in range(len(here)):
            if step >= 0:
                there[place] = leg.moves[step, place] + (0.0 if is_leap else here[place])
            squares += there[place] ** 2
        proposed = log_likelihood(there, model) - squares / 2
        if not proposed < math.inf:
            proposed = -math.inf
        if step < 0:
            density = proposed
            continue
        gain = proposed - density
        if is_leap:
            gain += _log_leap_density(here, leg) - _log_leap_density(there, leg)
        leg.is_accepted[step] = gain > leg.thresholds[step]
        if leg.is_accepted[step]:
            here, there, density = there, here, proposed
        for place in range(len(here)):
            leg.points[step, place] = here[place]
        leg.densities[step] = density


class _Walkers:
    """The chains' places, and a proposal that they share: local steps, and leaps from a Student's t."""

    def __init__(
        self, walker: Callable[[Any, Leg], None], model: Any, start: Array, random: np.random.Generator
    ) -> None:
        self.walker, self.model, self.random = walker, model, random
        self.places = np.tile(start, (CHAINS, 1))
        self.centre, self.root = start, np.eye(len(start))
        self.reach, self.leaps, self.steps = 2.38 / math.sqrt(len(start)), 1.0, 0

    def run(self, length: int) -> Leg:
        """Every chain's next leg, stacked. The numbers are drawn here, so that threads change nothing."""
        legs = [self._leg(start, length) for start in self.places]
        list(side_by_side(self.walker, [(self.model, leg) for leg in legs]))
        stacked = Leg(*map(np.array, zip(*legs, strict=True)))
        self.places, self.steps = stacked.points[:, -1].copy(), self.steps + CHAINS * length
        return stacked

    def _leg(self, start: Array, length: int) -> Leg:
        random = self.random
        moves = random.standard_normal((length, len(start))) @ self.root.T
        is_leap = random.random(length) < self.leaps
        leaps = self.centre + moves / np.sqrt(random.chisquare(_TAILS, (length, 1)) / _TAILS)
        # Steps of mixed sizes get into the narrow parts of a curved posterior.
        steps = moves * self.reach * np.exp(random.normal(0, 0.5, (length, 1)))
        return Leg(
            start,
            np.where(is_leap[:, None], leaps, steps),
            is_leap,
            self.centre,
            np.ascontiguousarray(np.linalg.inv(self.root)),
            -random.standard_exponential(length),
            np.empty_like(moves),
            np.empty(length),
            np.empty(length, dtype=bool),
        )

    def adapt(self, legs: Leg, points: Array) -> None:
        """Shape the proposal like `points`, and size it by how often the last `legs` moved."""
        points = points.reshape(-1, points.shape[-1])
        local, leaps = legs.is_accepted[~legs.is_leap], legs.is_accepted[legs.is_leap]
        # Some of the old shape stays, so that a direction that no chain moved in is not lost.
        kept = 0.02 + len(self.centre) / (len(self.centre) + legs.is_accepted.sum())
        covariance = np.atleast_2d(np.cov(points.T)) + kept * self.reach**2 * self.root @ self.root.T / 4
        self.centre, self.root = points.mean(axis=0), np.linalg.cholesky(covariance)
        if local.size:
            self.reach = float(np.clip(self.reach * np.exp(2 * (local.mean() - 0.25)), 0.05, 3))
        self.leaps = float(np.clip(5 * leaps.mean(), 0.2, 0.7)) if leaps.size else 0.2

    def gather(self, legs: Leg) -> Array:
        """Move any chain that is stuck far below the best to where one of the others is. Return the rest."""
        level = legs.densities[:, legs.densities.shape[1] // 2 :].mean(axis=1)
        is_good = level >= level.max() - _STRAGGLING * math.sqrt(len(self.centre) / 2) - 2
        self.places[~is_good] = self.places[self.random.choice(np.flatnonzero(is_good), (~is_good).sum())]
        return is_good


def sample(
    walker: Callable[[Any, Leg], None],
    model: Any,
    dimensions: int,
    random: np.random.Generator,
    wanted: float = WANTED,
    *,
    most_steps: int = 1_000_000,
    least_steps: int = 0,
    near: Chains | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> Chains | None:
    """Draw from a posterior, until the chains agree and are worth `wanted` independent draws.

    Args:
        walker: A kernel of `(model, leg)` that calls `walk` with the model's log likelihood.
        model: Whatever that likelihood needs, such as a NamedTuple of arrays.
        dimensions: How many coordinates there are. Each has a standard normal prior.
        random: The source of every random number.
        wanted: The least effective size, of any coordinate and of the density itself.
        most_steps: Where to give up. The result's `mixing` then shows that it fell short.
        least_steps: How many to take before the first check, which a quick likelihood finds costly.
        near: The chains of a similar posterior, to start from with a shorter warm-up.
        progress: Is told what share of the work seems to be done.

    Returns:
        The chains, or None if no possible point was found.
    """
    walkers = _Walkers(walker, model, np.zeros(dimensions), random)
    length = 20 * dimensions
    if near:
        points = near.draws(_KEPT)
        walkers.places, walkers.centre = near.points[:, -1].copy(), points.mean(axis=0)
        walkers.root = np.linalg.cholesky(np.atleast_2d(np.cov(points.T)) + 1e-8 * np.eye(dimensions))
    # Each chain starts from the best of its own leaps about the prior, so that they start apart.
    tries = (np.isfinite(walkers.run(length * 4**more).densities[:, -1]).any() for more in range(4))
    if not any(tries):
        return None
    walkers.leaps, walkers.reach = 0.2, walkers.reach * (1 if near else 0.3)
    for stretch in (1, 2) if near else (0.5, 0.5, 1, 1, 2, 3):
        legs = walkers.run(int(stretch * length))
        walkers.adapt(legs, legs.points[walkers.gather(legs), int(stretch * length) // 3 :])

    length, kept, thinning = (
        max(int(max(wanted * dimensions, least_steps) / CHAINS), 100),
        np.empty((CHAINS, 0, dimensions + 1)),
        1,
    )
    while True:
        legs = walkers.run(-(-length // thinning) * thinning)
        new = np.concatenate([legs.points, legs.densities[..., None]], axis=2)
        kept = np.concatenate([kept, new[:, thinning - 1 :: thinning]], axis=1)
        while kept.shape[1] >= 2 * max(_KEPT, 1.5 * wanted):
            kept, thinning = kept[:, 1::2], 2 * thinning
        mixing = mixing_of(kept)
        share = min(mixing.effective_size / wanted, (largest_r_hat(wanted) - 1) / max(mixing.r_hat - 1, 1e-9))
        progress(min(share, 1))
        if share >= 1 or walkers.steps >= most_steps:
            return Chains(np.ascontiguousarray(kept[..., :-1]), mixing, walkers.steps)
        so_far = kept.shape[1] * thinning
        length = int(so_far * np.clip(1.2 / max(share, 0.01) - 1, 0.3, 2))
        length = min(length, (most_steps - walkers.steps) // CHAINS + 1)
        if share < 0.35:  # a poor proposal: all so far becomes warm-up for a better one
            walkers.gather(legs)
            walkers.adapt(legs, kept[..., :-1])
            if walkers.steps + CHAINS * (length + so_far) < most_steps:
                kept = kept[:, :0]
