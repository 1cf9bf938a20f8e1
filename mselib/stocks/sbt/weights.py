"""How likely each cell of the grid is to be drawn."""

import numpy as np
import xarray as xr
from scipy.special import softmax

from mselib.loop.arrays import Array
from mselib.stocks.sbt.settings import BluefinSettings


def cell_weights(settings: BluefinSettings, fit: xr.Dataset) -> Array:
    """The weights that the settings choose, within the levels that they keep. They sum to 1."""
    calibrated = settings.weights == "calibrated" and "calibrated_weight" in fit
    weights = fit["calibrated_weight" if calibrated else "likelihood_weight"].values.astype(float)
    for axis, level in settings.only.items():
        weights = weights * (fit[axis].values == level)
    return weights / weights.sum()


def likelihood_weights(settings: BluefinSettings, fit: xr.Dataset) -> Array:
    """The prior on steepness; and within each of its levels, the likelihood times the prior on omega."""
    omega_prior = np.array(settings.prior("omega"))[level_of(settings, fit, "omega")]
    support = np.log(omega_prior) - fit["objective"].values
    levels, weights = level_of(settings, fit, "steepness"), np.empty(len(support))
    for level, prior in enumerate(settings.prior("steepness")):
        weights[levels == level] = prior * softmax(support[levels == level])
    # A cell far from the best keeps a trace of weight, so that `only` can still choose it.
    return np.maximum(weights, 1e-300)


def level_of(settings: BluefinSettings, fit: xr.Dataset, axis: str) -> Array:
    """Each cell's position among the levels of an axis."""
    return np.array([getattr(settings, axis).index(value) for value in fit[axis].values])
