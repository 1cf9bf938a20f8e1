"""Length at age, the spread of lengths about it, and the natural mortality that goes with a length."""

import numpy as np
from scipy.special import ndtr

from mselib.loop.arrays import Array

_NO_SPREAD = 1e-12


def relative_length(ages: Array, growth_rate: Array, age_at_zero_length: Array) -> Array:
    """Von Bertalanffy's curve, 1 - exp(-k (age - t0)): length over the asymptotic length."""
    return 1 - np.exp(-growth_rate * (ages - age_at_zero_length))


def gislason_mortality(length: Array, asymptotic_length: Array, growth_rate: Array) -> Array:
    """M = exp(0.55) L^-1.61 Linf^1.44 k, with lengths in cm (Gislason and others 2010)."""
    return np.exp(0.55) * length**-1.61 * asymptotic_length**1.44 * growth_rate


def length_key(mean: Array, cv: float, edges: Array) -> Array:
    """The share of each age that is in each class of length, which is normal about the `mean` at age.

    Args:
        mean: Mean length, with the ages on the last axis.
        cv: The sd of length at an age over its mean. With 0, all fish of an age have one length.
        edges: The lower edge of each class. The first and last classes take the tails.

    Returns:
        An array with the classes on a further axis, along which it adds up to 1.
    """
    below = ndtr((edges[1:] - mean[..., None]) / (max(cv, _NO_SPREAD) * mean[..., None]))
    return np.diff(below, prepend=0, append=1)


def at_or_above(least: float, mean: Array, cv: float) -> tuple[Array, Array]:
    """For each age: the share of its fish that reach the length `least`, and that share times their mean."""
    sd = max(cv, _NO_SPREAD) * mean
    z = (least - mean) / sd
    share = ndtr(-z)
    return share, mean * share + sd * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)


def first_capture_length(numbers: Array, edges: Array) -> Array:
    """L_c: the lower edge of the smallest class with at least half the `numbers` of the fullest."""
    return edges[(numbers >= numbers.max(axis=-1, keepdims=True) / 2).argmax(axis=-1)]
