"""Length-based SPR: the growth-type-group model of Hordyk and others (2016), for all replicates at once.

The stock is in equilibrium. In a class from l to l', a share ((L∞ - l') / (L∞ - l))^z of a growth group
survives, where z = (M/k) (1 + (F/M) S(l)) and the selectivity S is logistic.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mselib.errors import MseError
from mselib.estimators.production import with_gaps
from mselib.loop.arrays import Array

_GROUPS = np.linspace(-2, 2, 13)  # each group's L∞, in sds from the mean
_MOST_CLASSES = 2000
# A point is (ln SL50, ln(SL95 - SL50), ln F/M), with lengths in units of L∞.
_LOWEST, _HIGHEST = np.log([0.01, 1e-3, 1e-3]), np.log([1.0, 1.0, 50.0])
_NUDGE = 1e-6
_TOLERANCE = 1e-10  # of the log-likelihood of one fish
_MOST_STEPS = 200
_STRAYS = 0.01  # the share of a sample that may be longer than any fish of the model


@dataclass(frozen=True, eq=False)
class LengthSprFit:
    """A value for each replicate, or plain numbers for a single sample. NaN where there were no fish."""

    spr: Array
    """The spawning potential ratio: eggs per recruit, over those with no fishing."""
    f_over_m: Array
    """Fishing mortality on fully selected fish, over natural mortality."""
    sl50: Array
    """The length at 50% selectivity."""
    sl95: Array
    """The length at 95% selectivity."""
    failed: Array
    """Not converged, SL50 at L∞, F/M at 50, or over 1% of the fish longer than the model allows."""


def fit_length_spr(
    lengths: ArrayLike,
    numbers: ArrayLike,
    *,
    asymptotic_length: float,
    maturity: tuple[float, float],
    m_over_k: float = 1.5,
    length_cv: float = 0.1,
) -> LengthSprFit:
    """Fit F/M and the selectivity to a length frequency of the catch, by multinomial likelihood.

    Args:
        lengths: The midpoints of classes of equal width, in rising order.
        numbers: The fish in each, by (class) or (replicate, class).
        asymptotic_length: The von Bertalanffy L∞, in the unit of `lengths`.
        maturity: The lengths at 50% and at 95% maturity.
        m_over_k: Natural mortality over the growth rate.
        length_cv: The CV of L∞ among fish.

    Returns:
        The spawning potential ratio, F/M and the selectivity of each sample.
    """
    midpoints, counts = np.asarray(lengths, dtype=float), np.asarray(numbers, dtype=float)
    check_life_history(asymptotic_length, maturity, m_over_k, length_cv)
    widths = np.diff(midpoints) if midpoints.ndim == 1 else np.empty(0)
    if len(widths) < 3 or not (widths[0] > 0 and midpoints[0] > 0 and np.allclose(widths, widths[0])):
        raise MseError("Length-based SPR needs the midpoints of at least 4 rising classes of equal width.")
    if counts.ndim not in (1, 2) or counts.shape[-1] != len(midpoints) or (counts < 0).any():
        raise MseError(
            f"Length-based SPR needs a number of 0 or more for each of the {len(midpoints)} classes."
        )

    model = _PerRecruit(midpoints / asymptotic_length, m_over_k, length_cv)
    samples = np.atleast_2d(counts)
    usable = samples[:, model.in_sample].sum(axis=1) > 0
    if counts.ndim == 1 and not usable[0]:
        raise MseError(f"The sample has no fish that an asymptotic length of {asymptotic_length:g} allows.")
    samples = samples[usable]
    shares = np.zeros((len(samples), len(model.middles)))
    shares[:, model.sampled] = samples[:, model.in_sample]
    strays = 1 - shares.sum(axis=1) / samples.sum(axis=1)
    points, converged = _searched(model, shares / shares.sum(axis=1, keepdims=True))

    sl50, width, f_over_m = np.exp(points.T)
    found = {
        "spr": model.spr(points, np.array(maturity) / asymptotic_length),
        "f_over_m": f_over_m,
        "sl50": sl50 * asymptotic_length,
        "sl95": (sl50 + width) * asymptotic_length,
        "is_sound": converged & (points < _HIGHEST)[:, ::2].all(axis=1) & (strays <= _STRAYS),
    }
    found = {name: with_gaps(values, usable) for name, values in found.items()}
    found["failed"] = ~found.pop("is_sound")
    return LengthSprFit(**{name: values[0] if counts.ndim == 1 else values for name, values in found.items()})


def check_life_history(longest: float, maturity: tuple[float, float], m_over_k: float, cv: float) -> None:
    if not (
        np.shape(maturity) == (2,) and 0 < maturity[0] < maturity[1] and maturity[0] < longest < math.inf
    ):
        raise MseError(
            f"maturity is {maturity}, but must be the lengths at 50% and then 95%, "
            f"with the first below the asymptotic length of {longest:g}."
        )
    if not (0 < m_over_k < math.inf and 0 < cv < 0.5):
        raise MseError(
            f"m_over_k is {m_over_k} and length_cv {cv}. Both must be above 0, and the CV below 0.5."
        )


def _logistic(lengths: Array, half: Array | float, width: Array | float) -> Array:
    return 0.5 + 0.5 * np.tanh(math.log(19) / 2 * (lengths - half) / width)


class _PerRecruit:
    """The sample's classes, carried down to length 0 and ending at the largest group's L∞."""

    def __init__(self, midpoints: Array, m_over_k: float, cv: float) -> None:
        self.m_over_k, self.width, self.sizes = (
            m_over_k,
            midpoints[1] - midpoints[0],
            1 + cv * _GROUPS[:, None],
        )
        if self.sizes[-1, 0] / self.width > _MOST_CLASSES:
            raise MseError("The classes are too narrow for the asymptotic length. Are both in the same unit?")
        below = max(math.ceil(midpoints[0] / self.width - 0.5 - 1e-9), 0)
        start = midpoints[0] - (below + 0.5) * self.width
        edges = np.arange(start, self.sizes[-1, 0] + self.width * (1 - 1e-9), self.width)
        self.starts, self.middles = np.maximum(edges[:-1], 0), edges[:-1] + self.width / 2
        self.in_sample = slice(max(len(self.middles) - below, 0))
        self.sampled = slice(below, below + len(midpoints))
        self.recruits = np.exp(-(_GROUPS[:, None] ** 2) / 2)
        left = np.maximum(self.sizes - np.maximum(edges, 0), 1e-300)
        self.log_survival = np.where(left[:, 1:] > 1e-12, np.diff(np.log(left)), -np.inf)  # at z = 1

    def standing(self, points: Array, lengths: Array) -> Array:
        """(replicate, group, class), with each class fished at the selectivity of its one of `lengths`."""
        sl50, width, f_over_m = np.exp(points.T)[..., None]
        z = (self.m_over_k * (1 + f_over_m * _logistic(lengths, sl50, width)))[:, None]
        alive = np.exp(np.cumsum(z * self.log_survival, axis=2))
        return -np.diff(alive, axis=2, prepend=1) * self.recruits / z

    def catch_shares(self, points: Array) -> Array:
        sl50, width, _ = np.exp(points.T)[..., None]
        catch = self.standing(points, self.starts).sum(axis=1) * _logistic(self.middles, sl50, width) + 1e-300
        return catch / catch.sum(axis=1, keepdims=True) + 1e-15

    def spr(self, points: Array, maturity: Array) -> Array:
        """The LBSPR package takes the selectivity half a class lower here than in its fit, and so do we."""
        half, nearly_all = maturity[:, None, None] * self.sizes
        eggs = _logistic(self.middles, half, nearly_all - half) * self.middles**3
        lengths, unfished = self.starts - self.width / 2, np.array([[0, 0, -np.inf]])
        fished, most = ((self.standing(each, lengths) * eggs).sum(axis=(1, 2)) for each in (points, unfished))
        return fished / most


def _searched(model: _PerRecruit, shares: Array) -> tuple[Array, Array]:
    """Damped Fisher scoring. Each replicate stops when it is done, so it does not depend on the others."""
    rising = model.middles[(shares >= shares.max(axis=1, keepdims=True) / 2).argmax(axis=1)]
    first = np.stack(np.broadcast_arrays(np.maximum(rising, 0.02), 0.15, 1.0), axis=1)
    points = np.clip(np.log(first), _LOWEST, _HIGHEST)
    expected, damping = model.catch_shares(points), np.full(len(points), 1e-3)
    converged = np.zeros(len(points), dtype=bool)
    for _ in range(_MOST_STEPS):
        if not len(going := np.flatnonzero(~converged)):
            break
        at, now, seen = points[going], expected[going], shares[going]
        scores = np.stack(
            [np.log(model.catch_shares(at + nudge) / now) for nudge in _NUDGE * np.eye(3)], axis=1
        )
        scores /= _NUDGE
        uphill = (scores * seen[:, None]).sum(axis=2)
        is_free = ~(((at <= _LOWEST) & (uphill < 0)) | ((at >= _HIGHEST) & (uphill > 0)))
        scores, uphill = scores * is_free[..., None], uphill * is_free
        information = (scores[:, :, None] * (scores * now[:, None])[:, None]).sum(axis=3)
        step = np.linalg.solve(information + damping[going, None, None] * np.eye(3), uphill[..., None])[
            ..., 0
        ]
        trial = np.clip(at + step / np.maximum(np.abs(step).max(axis=1, keepdims=True), 1), _LOWEST, _HIGHEST)
        tried = model.catch_shares(trial)
        gained, promised = (seen * np.log(tried / now)).sum(axis=1), (uphill * (trial - at)).sum(axis=1)
        is_better = gained > 0
        points[going[is_better]], expected[going[is_better]] = trial[is_better], tried[is_better]
        damping[going] = np.maximum(damping[going] * np.where(gained > promised / 4, 0.25, 8), 1e-9)
        converged[going] = (uphill * step).sum(axis=1) < _TOLERANCE
    return points, converged
