"""Errors that are correlated from one year to the next."""

import numpy as np

from mselib.loop.arrays import Array
from mselib.loop.streams import Streams


def autoregression(
    streams: Streams,
    name: str,
    years: range,
    rho: Array | float,
    sd: Array | float = 1,
    last: Array | None = None,
    gap: int = 1,
) -> Array:
    """e(y) = rho e(y - 1) + sqrt(1 - rho^2) sd z(y), where z is standard normal.

    Args:
        streams: The replicates' random numbers.
        name: The stream that z is drawn from.
        years: The years wanted.
        rho: The correlation from one year to the next: one number, or one for each replicate.
        sd: The sd of e in the long run, likewise.
        last: The latest error known. Left out: the first year is drawn with the long-run sd.
        gap: How many years `last` lies before the first of `years`.

    Returns:
        The errors, by (year, replicate).
    """
    errors, step_sd = np.empty((len(years), len(streams))), np.sqrt(1 - rho**2) * sd
    for row, year in enumerate(years):
        shock = streams.normal(name, year)
        if row:
            errors[row] = rho * errors[row - 1] + step_sd * shock
        elif last is None:
            errors[row] = sd * shock
        else:
            kept = rho**gap
            errors[row] = kept * last + np.sqrt(1 - kept**2) * sd * shock
    return errors


def correlated(shocks: Array, rho: Array | float) -> Array:
    """The same with an sd of 1, from standard normal `shocks` whose last axis is the year."""
    errors = shocks.copy()
    for year in range(1, errors.shape[-1]):
        errors[..., year] = rho * errors[..., year - 1] + np.sqrt(1 - rho**2) * errors[..., year]
    return errors
