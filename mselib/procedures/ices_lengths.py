"""From a length frequency to the lengths that ICES's rules take. A class counts as its label."""

import numpy as np
from numpy.typing import ArrayLike

from mselib.errors import MseError
from mselib.loop.arrays import Array


def first_capture(lengths: ArrayLike, numbers: ArrayLike) -> float:
    """Lc: the smallest class with at least half the numbers of the fullest one.

    Args:
        lengths: The label of each class. One that is repeated, as over several years, is pooled.
        numbers: The numbers caught in each.

    Returns:
        That class's label, in the unit of `lengths`.
    """
    classes, pooled = _pooled(lengths, numbers)
    return float(classes[pooled >= pooled.max() / 2][0])


def mean_length(lengths: ArrayLike, numbers: ArrayLike, first_capture: float) -> float:
    """The mean length of the catch, by number, over the classes at or above Lc.

    Args:
        lengths: The label of each class.
        numbers: The numbers caught in each.
        first_capture: Lc, in the same unit.

    Returns:
        The mean, in the unit of `lengths`.
    """
    classes, pooled = _pooled(lengths, numbers)
    counted = pooled * (classes >= first_capture)
    if not counted.any():
        raise MseError(f"No fish is as long as the length at first capture, {first_capture:g}.")
    return float(np.average(classes, weights=counted))


def reference_length(
    first_capture: float, asymptotic_length: float, *, m_over_k: float = 1.5, f_over_m: float = 1.0
) -> float:
    """The mean length of the catch in equilibrium. By default it is 0.75 Lc + 0.25 L∞.

    Args:
        first_capture: Lc.
        asymptotic_length: The von Bertalanffy L∞, in the same unit.
        m_over_k: Natural mortality over the growth rate.
        f_over_m: The fishing mortality that stands for F_MSY, over natural mortality.

    Returns:
        (L∞ + Z/k Lc) / (1 + Z/k), in the unit of the lengths, where Z/k = M/k (1 + F/M).
    """
    if not (0 <= first_capture < asymptotic_length and m_over_k > 0 and f_over_m >= 0):
        raise MseError("A reference length needs Lc below L∞, M/k above 0, and F/M of 0 or more.")
    z_over_k = m_over_k * (1 + f_over_m)
    return (asymptotic_length + z_over_k * first_capture) / (1 + z_over_k)


def _pooled(lengths: ArrayLike, numbers: ArrayLike) -> tuple[Array, Array]:
    labels, counts = np.asarray(lengths, dtype=float), np.asarray(numbers, dtype=float)
    is_whole = labels.ndim == 1 and labels.shape == counts.shape and np.isfinite(labels + counts).all()
    if not (is_whole and (counts >= 0).all() and counts.any()):
        raise MseError("A length frequency needs a number of 0 or more for each length, and not all 0.")
    classes, places = np.unique(labels, return_inverse=True)
    return classes, np.bincount(places, counts)
