"""Signs that a fit has not followed its index."""

import math

import numpy as np

from mselib.loop.arrays import Array

SIGNIFICANCE = 0.05
FALLEN = 0.25  # an index has collapsed when its `level_of_best` is under this


def runs_test(residuals: Array) -> tuple[int, float]:
    """The runs of one sign, and the exact chance of so few if the signs were in a random order."""
    signs = residuals[~np.isnan(residuals)] > 0
    runs, ups, downs = 1 + int((signs[1:] != signs[:-1]).sum()), int(signs.sum()), int((~signs).sum())
    if not ups or not downs:
        return runs, min(2.0 ** (1 - len(signs)), 1)  # no order to test: the chance of one sign throughout

    def orders(first: int, second: int, count: int) -> int:
        return math.comb(first - 1, (count - 1) // 2) * math.comb(second - 1, count // 2 - 1)

    ways = sum(orders(ups, downs, count) + orders(downs, ups, count) for count in range(2, runs + 1))
    return runs, ways / math.comb(len(signs), ups)


def level_of_best(index: Array) -> float:
    """The mean of an index's last three values, over that of its best three in a row. Gaps are skipped."""
    sums = np.convolve(index[~np.isnan(index)], np.ones(3), "valid")
    return float(sums[-1] / sums.max())
