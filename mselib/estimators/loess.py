"""R's default loess, as weights: the smooth is linear in the data, so replicates can share them."""

import math
from functools import lru_cache

import numpy as np

from mselib.loop.arrays import Array, read_only

_MARGIN = 0.005  # of the range, by which R's grid reaches past the data


@lru_cache(maxsize=256)
def last_weights(years: tuple[int, ...], span: float, count: int) -> Array:
    """(count, year): the weights that give the smooth in each of the last `count` of `years`.

    It is NaN where the span holds too few values for a quadratic. R fits at every year but the two ends, if
    the span holds under 10 values. It reaches the last by a cubic between the year before and a point beyond.
    """
    x = np.array(years, dtype=float)
    nearest = min(math.floor(len(x) * span + 1e-5), len(x))
    if nearest < 5:
        return read_only(np.full((count, len(x)), np.nan))

    def local(at: float) -> Array:
        """The weights of the value and of the slope."""
        distance = np.abs(x - at)
        reach = np.sort(distance)[nearest - 1] * math.sqrt(max(span, 1))
        root = np.maximum(1 - (distance / reach) ** 3, 0) ** 1.5
        return (np.linalg.pinv(np.vander(x - at, 3, increasing=True) * root[:, None]) * root)[:2]

    width = x[-1] + _MARGIN * (x[-1] - x[0]) - x[-2]
    (value, slope), (end_value, end_slope) = local(x[-2]), local(x[-2] + width)
    u = (x[-1] - x[-2]) / width
    last = (1 - u) ** 2 * ((1 + 2 * u) * value + u * width * slope)
    last += u**2 * ((3 - 2 * u) * end_value - (1 - u) * width * end_slope)
    return read_only([*(local(at)[0] for at in x[-count:-1]), last])
