"""Hamiltonian Monte Carlo, and the usual checks on its chains."""

from collections.abc import Callable

import numpy as np

from mselib.loop.arrays import Array

Energy = Callable[[Array], tuple[float, Array]]  # the negative log density, and its gradient

_TARGET_ACCEPTANCE = 0.8
_PATH_LENGTH = 5.0  # in whitened units; long, because the size of the stock is wider than its curvature says
_MOST_LEAPS = 60


def chain(
    energy: Energy, start: Array, warm_up: int, length: int, rng: np.random.Generator
) -> tuple[Array, float]:
    """`length` draws from a density whose coordinates are roughly whitened, and the share accepted.

    The step size adapts during the warm-up only. It is jittered, so that no path is periodic.
    """
    here, (level, slope) = start, energy(start)
    size, draws, accepted = 0.05, [], 0
    for iteration in range(warm_up + length):
        step, push = size * rng.uniform(0.6, 1.4), rng.standard_normal(len(here))
        there, momentum, new_slope = here, push, slope
        for _ in range(min(int(_PATH_LENGTH / size) + 1, _MOST_LEAPS)):
            momentum = momentum - step / 2 * new_slope
            there = there + step * momentum
            new_level, new_slope = energy(there)
            momentum = momentum - step / 2 * new_slope
            if not new_level < level + 1000 + len(here):  # it has fallen off a cliff, and will be refused
                break
        with np.errstate(over="ignore", invalid="ignore"):
            gain = level - new_level + (push @ push - momentum @ momentum) / 2
        chance = np.exp(np.minimum(gain, 0)) if np.isfinite(gain) else 0.0
        if rng.uniform() < chance:
            here, level, slope = there, new_level, new_slope
            accepted += iteration >= warm_up
        if iteration < warm_up:
            size *= np.exp((chance - _TARGET_ACCEPTANCE) * 2 / np.sqrt(iteration + 10))
        else:
            draws.append(here)
    return np.array(draws), accepted / length


def r_hat(chains: Array) -> Array:
    """Gelman and Rubin's statistic on split chains, from (chain, draw, ...). It is near 1 when they agree."""
    within, pooled = _variances(_halves(chains))
    return np.sqrt(pooled / within)


def effective_size(chains: Array) -> float:
    """How many independent draws (chain, draw) are worth, by Geyer's initial positive sequence."""
    halves = _halves(chains)
    length, pooled = halves.shape[1], _variances(halves)[1]
    lagged = [1.0] + [
        1 - ((halves[:, lag:] - halves[:, :-lag]) ** 2).mean() / (2 * pooled) for lag in range(1, length)
    ]
    pairs = np.reshape(lagged[: length // 2 * 2], (-1, 2)).sum(axis=1)
    positive = pairs[np.cumprod(pairs > 0) > 0]
    return float(halves.size / max(2 * positive.sum() - 1, 1))


def _halves(chains: Array) -> Array:
    half = chains.shape[1] // 2
    return np.concatenate([chains[:, :half], chains[:, half : 2 * half]])


def _variances(chains: Array) -> tuple[Array, Array]:
    length, within = chains.shape[1], chains.var(axis=1, ddof=1).mean(axis=0)
    return within, within * (length - 1) / length + chains.mean(axis=1).var(axis=0, ddof=1)
