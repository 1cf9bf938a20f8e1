"""The array type that models, procedures and the loop pass between them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

_CACHE_LINE = 64  # bytes


def read_only(values: ArrayLike) -> Array:
    """A view of `values` that cannot be written to."""
    view = np.asarray(values).view()
    view.flags.writeable = False
    return view


def aligned(values: Array) -> Array:
    """A copy that starts on a cache line, so that a kernel's vector loads do not straddle two."""
    spare = np.empty(values.nbytes + _CACHE_LINE, np.uint8)
    start = -spare.ctypes.data % _CACHE_LINE
    copy = spare[start : start + values.nbytes].view(values.dtype).reshape(values.shape)
    copy[...] = values
    return copy
