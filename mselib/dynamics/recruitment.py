"""The Beverton-Holt curve, with spawners and recruits as shares of their unfished values."""

import numpy as np

from mselib.loop.arrays import Array


def beverton_holt(depletion: Array, steepness: Array) -> Array:
    """Recruitment over unfished, 4hs / (1 - h + (5h - 1)s), where s is spawning biomass over unfished."""
    return 4 * steepness * depletion / np.maximum(1 - steepness + (5 * steepness - 1) * depletion, 1e-300)


def equilibrium_recruits(per_recruit: Array, steepness: Array, level: Array | float = 1) -> Array:
    """Where the curve meets the replacement line: recruitment over unfished, or 0 if the stock dies out.

    Args:
        per_recruit: Spawners per recruit, over the unfished value that the curve was drawn for.
        steepness: The curve's h.
        level: What multiplies the curve.
    """
    recruits = (4 * steepness * level * per_recruit - (1 - steepness)) / ((5 * steepness - 1) * per_recruit)
    return np.maximum(recruits, 0)
