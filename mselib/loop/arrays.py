"""The array type that models, procedures and the loop pass between them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]


def read_only(values: ArrayLike) -> Array:
    """A view of `values` that cannot be written to."""
    view = np.asarray(values).view()
    view.flags.writeable = False
    return view
