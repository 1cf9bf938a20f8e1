"""Hamiltonian Monte Carlo."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mselib.loop.arrays import Array

Energy = Callable[[Array], tuple[float, Array]]  # the negative log density, and its gradient

_TARGET_ACCEPTANCE = 0.8
_PATH_LENGTH = 5.0  # in whitened units; long, because the size of the stock is wider than its curvature says
_MOST_LEAPS = 60
_DIVERGENT = 1000  # an error in the total energy this large means that the path has left the density


class Run(NamedTuple):
    draws: Array
    acceptance: float  # the share of proposals that were accepted
    divergences: int  # after the warm-up. They mark places that the chain could not explore.


def chain(energy: Energy, start: Array, warm_up: int, length: int, rng: np.random.Generator) -> Run:
    """`length` draws from a density whose coordinates are roughly whitened.

    The step size adapts during the warm-up only. It is jittered, so that no path is periodic.
    """
    here, (level, slope) = start, energy(start)
    size, draws, accepted, divergences = 0.05, [], 0, 0
    for iteration in range(warm_up + length):
        step, push = size * rng.uniform(0.6, 1.4), rng.standard_normal(len(here))
        there, momentum, new_slope = here, push, slope
        for _ in range(min(int(_PATH_LENGTH / size) + 1, _MOST_LEAPS)):
            momentum = momentum - step / 2 * new_slope
            there = there + step * momentum
            new_level, new_slope = energy(there)
            momentum = momentum - step / 2 * new_slope
            if not new_level < level + _DIVERGENT + len(
                here
            ):  # it has fallen off a cliff, and will be refused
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
            divergences += not gain > -_DIVERGENT
    return Run(np.array(draws), accepted / length, divergences)
