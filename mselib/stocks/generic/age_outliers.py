"""Find the wild values of an index. A few would otherwise make the fit take the whole series for noise."""

import math

import numpy as np
import xarray as xr

from mselib.loop.arrays import Array

_NEIGHBOURS = 3  # on each side
_SDS = 7
_MEDIAN_STEP = 0.954  # the median gap between two standard normal numbers


def wild_departures(log_index: Array, factor: float) -> Array:
    """How far each wild value is from the median of its neighbours, and 0 for the others.

    A wild value is further from that median than `factor`, and than seven times the series' usual scatter.
    The last three are never wild, since they may be the start of a real collapse.

    Args:
        log_index: The logarithms of one index, by year, with NaN in its gaps.
        factor: The least ratio that is wild.
    """
    seen = np.flatnonzero(~np.isnan(log_index))
    logs, departures = log_index[seen], np.zeros(len(log_index))
    least = max(math.log(factor), _SDS * np.median(np.abs(np.diff(logs))) / _MEDIAN_STEP)
    for place in range(1, len(logs) - _NEIGHBOURS):
        departure = logs[place] - np.median(logs[max(place - _NEIGHBOURS, 0) : place + _NEIGHBOURS + 1])
        departures[seen[place]] = departure if abs(departure) > least else 0
    return departures


def wild_cautions(fit: xr.Dataset) -> list[str]:
    """A sentence for each index that had wild values."""
    if "is_wild" not in fit:
        return []
    return [
        f"{name} is far from its neighbours in {', '.join(map(str, fit['year'].values[is_wild > 0]))}, so "
        "the fit gave it little weight there. Check the table. If it is right, raise wild_index_factor."
        for name, is_wild in zip(fit["series"].values, fit["is_wild"].values, strict=True)
        if is_wild.any()
    ]
