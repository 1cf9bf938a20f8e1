"""Adaptive importance sampling, for a few parameters whose prior is standard normal.

Catch and an index leave a thin, curved ridge, which few draws from the prior would hit. So a mixture of
Student's t distributions is fitted to each round's weighted draws, and proposes the next round's.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from mselib.loop.arrays import Array

_COMPONENTS = 10
_FREEDOM = 5
_FROM_PRIOR = 0.05  # this share of each round bounds the weights
_MOST_ROUNDS = 12


class Sample(NamedTuple):
    points: Array  # (draw, parameter)
    weights: Array  # these sum to 1, or are all 0 where no draw was possible

    @property
    def effective_size(self) -> float:
        return float(1 / (self.weights**2).sum()) if self.weights.any() else 0.0

    def resampled(self, count: int, random: np.random.Generator) -> Array:
        """Systematic resampling, to equal weights."""
        steps = np.cumsum(self.weights)
        return self.points[np.searchsorted(steps, (np.arange(count) + random.random()) / count * steps[-1])]


class _Mixture(NamedTuple):
    shares: Array
    means: Array
    roots: Array  # Cholesky factors

    def draw(self, count: int, random: np.random.Generator) -> Array:
        which = np.searchsorted(np.cumsum(self.shares)[:-1], random.random(count))
        normal = random.standard_normal((count, self.means.shape[1]))
        heavy = normal * np.sqrt(_FREEDOM / random.chisquare(_FREEDOM, count))[:, None]
        points = self.means[which] + np.einsum("nij,nj->ni", self.roots[which], heavy)
        return np.where(random.random((count, 1)) < _FROM_PRIOR, normal, points)

    def log_densities(self, points: Array) -> Array:
        """Each component's, with its share: (component, draw)."""
        size = points.shape[1]
        distance = ((np.linalg.inv(self.roots) @ (points.T - self.means[:, :, None])) ** 2).sum(axis=1)
        scale = np.log(self.shares) - np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        scale += math.lgamma((_FREEDOM + size) / 2) - math.lgamma(_FREEDOM / 2)
        scale -= size / 2 * math.log(_FREEDOM * math.pi)
        return scale[:, None] - (_FREEDOM + size) / 2 * np.log1p(distance / _FREEDOM)

    def log_ratio_to_prior(self, points: Array) -> Array:
        prior = -(points**2 + math.log(2 * math.pi)).sum(axis=1) / 2
        ratio = logsumexp(self.log_densities(points), axis=0) - prior
        return np.logaddexp(math.log(_FROM_PRIOR), math.log1p(-_FROM_PRIOR) + ratio)


def _fitted_mixture(points: Array, random: np.random.Generator) -> _Mixture:
    """Expectation-maximisation, starting from random centres."""
    size = points.shape[1]
    components = min(_COMPONENTS, 3 * size)
    overall = np.atleast_2d(np.cov(points.T)) + 1e-12 * np.eye(size)
    centres = points[random.integers(len(points), size=components)]
    mixture = _Mixture(
        np.full(components, 1 / components), centres, np.stack([np.linalg.cholesky(overall)] * components)
    )
    for _ in range(25):
        logs = mixture.log_densities(points)
        belongs = np.exp(logs - logs.max(axis=0)) + 1e-12
        belongs /= belongs.sum(axis=0)
        counts = belongs.sum(axis=1)
        means = belongs @ points / counts[:, None]
        offsets = points - means[:, None]
        # A little of the overall spread keeps a component from closing on one repeated point.
        scatter = (offsets * belongs[..., None]).swapaxes(1, 2) @ offsets + 0.1 * overall
        mixture = _Mixture(
            counts / counts.sum(), means, np.linalg.cholesky(scatter / (counts[:, None, None] + 1))
        )
    return mixture


def _weighted(points: Array, logs: Array, power: float = 1) -> Sample:
    weights = np.exp(power * (logs - logs.max()))
    return Sample(points, weights / weights.sum())


def sample_posterior(
    log_likelihood: Callable[[Array], Array], size: int, count: int, random: np.random.Generator
) -> Sample:
    """`count` weighted draws of `size` parameters. All are from the last round, so weights are exact."""
    trial = min(count, 1000 * size)
    points = random.standard_normal((min(count, 2 * trial), size))
    logs = log_likelihood(points)
    if not np.isfinite(logs).any():
        return Sample(points, np.zeros(len(points)))
    settled = 0
    for done in range(1, _MOST_ROUNDS + 1):
        # Flatten the weights until enough draws count to shape the next proposal.
        power, enough = 1.0, min(trial / 20, np.isfinite(logs).sum() / 2)
        while _weighted(points, logs, power).effective_size < enough:
            power *= 0.7
        settled += power == 1
        is_last = settled == min(size + 1, 3) or done == _MOST_ROUNDS
        mixture = _fitted_mixture(_weighted(points, logs, power).resampled(min(trial, 2000), random), random)
        points = mixture.draw(count if is_last else trial, random)
        logs = log_likelihood(points) - mixture.log_ratio_to_prior(points)
        if not np.isfinite(logs).any():
            return Sample(points, np.zeros(len(points)))
        if is_last:
            break
    return _weighted(points, logs)
