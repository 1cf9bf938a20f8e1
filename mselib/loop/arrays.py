"""The array type that models, procedures and the loop pass between them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

_CACHE_LINE = 64  # bytes


def read_only(values: ArrayLike) -> Array:
    """A view of `values` that cannot be written to."""
    view = np.asarray(values).view()
    view.setflags(write=False)
    return view


def summed(rows: Array) -> Array:
    """Over the first axis, in order, so that a replicate's total does not depend on how many there are."""
    if rows[0].size > 1 and rows.flags.c_contiguous:
        return np.asarray(np.add.reduce(rows, axis=0))
    return np.asarray(np.cumsum(rows, axis=0)[-1])  # NumPy would add these in pairs


def aligned(values: Array) -> Array:
    """A copy that starts on a cache line, so that a kernel's vector loads do not straddle two."""
    spare = np.empty(values.nbytes + _CACHE_LINE, np.uint8)
    start = -spare.__array_interface__["data"][0] % _CACHE_LINE
    copy = spare[start : start + values.nbytes].view(values.dtype).reshape(values.shape)
    copy[...] = values
    return copy
