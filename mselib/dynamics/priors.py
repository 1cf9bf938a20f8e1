"""Draw from a stated number, grid or prior."""

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from mselib.dynamics.uncertain import Grid, Logitnormal, Lognormal, Prior, Uniform
from mselib.loop.arrays import Array


def quantile(stated: float | Grid | Prior, probability: Array, limits: tuple[float, float]) -> Array:
    """The values at these cumulative probabilities. No prior reaches beyond the setting's `limits`."""
    if isinstance(stated, Grid):
        return np.array(stated.values)[np.searchsorted(np.cumsum(stated.shares)[:-1], probability)]
    if isinstance(stated, Uniform):
        return stated.between[0] + probability * (stated.between[1] - stated.between[0])
    if isinstance(stated, Lognormal):
        ends = np.maximum(limits, 1e-9)
        low, high = ndtr(np.log(ends / stated.median) / stated.log_sd)
        return np.clip(stated.median * np.exp(stated.log_sd * ndtri(low + probability * (high - low))), *ends)
    if isinstance(stated, Logitnormal):
        low, width = limits[0], limits[1] - limits[0]
        return low + width * expit(
            logit((stated.median - low) / width) + stated.logit_sd * ndtri(probability)
        )
    return np.full(len(probability), float(stated))
