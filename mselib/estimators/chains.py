"""Checks on Markov chains, by ArviZ's rank-normalised statistics (Vehtari and others, 2021)."""

from typing import NamedTuple

import numpy as np

from mselib.loop.arrays import Array


class Mixing(NamedTuple):
    """The worst of each check, over the quantities that were followed."""

    r_hat: float  # near 1 when the chains agree
    effective_size: float  # how many independent draws they are worth


def r_hat(chains: Array) -> Array:
    """Of each quantity, from (chain, draw, ...)."""
    from arviz_stats.base import array_stats  # slow to import

    return array_stats.rhat(chains, chain_axis=0, draw_axis=1)


def effective_size(chains: Array) -> Array:
    """Of the bulk of each quantity's distribution, from (chain, draw, ...)."""
    from arviz_stats.base import array_stats

    return array_stats.ess(chains, chain_axis=0, draw_axis=1)


def mixing_of(chains: Array) -> Mixing:
    """From (chain, draw, quantity). Chains that never moved are worth one draw each."""
    if (np.ptp(chains, axis=1) == 0).all(axis=0).any():
        return Mixing(np.inf, len(chains))
    return Mixing(float(np.max(r_hat(chains))), float(np.min(effective_size(chains))))
