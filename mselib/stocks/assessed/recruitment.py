"""The recruitment curves that assessments use, and their equilibria.

Each is written as R / R0 against s = spawners / S0, with a steepness h and, for two of them, a shape c.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from mselib.dynamics.recruitment import beverton_holt
from mselib.loop.arrays import Array

# Stock Synthesis's own numbers, but for the last.
RICKER, BEVERTON_HOLT, CONSTANT, FLAT_TOP, SURVIVAL, RICKER_POWER, HOCKEY_STICK = 2, 3, 4, 6, 7, 9, 100
NAMES = {
    RICKER: "Ricker",
    BEVERTON_HOLT: "Beverton-Holt",
    CONSTANT: "constant",
    FLAT_TOP: "flat-topped Beverton-Holt",
    SURVIVAL: "survival-based",
    RICKER_POWER: "Ricker power",
    HOCKEY_STICK: "hockey stick",
}


class Curves(NamedTuple):
    """One curve for each replicate, or each draw."""

    kind: Array
    r0: Array
    s0: Array
    steepness: Array
    shape: Array

    @classmethod
    def of(cls, kind: int, r0: float, s0: float, steepness: float = 1, shape: float = 1) -> "Curves":
        return cls(np.array([kind]), *(np.array([float(value)]) for value in (r0, s0, steepness, shape)))

    def take(self, places: Array) -> "Curves":
        return Curves(*(values[places] for values in self))

    def recruits(self, spawners: Array | float) -> Array:
        """Mean recruitment. One curve may serve many values of `spawners`."""
        s, h, c = np.atleast_1d(spawners / self.s0), self.steepness, self.shape
        capped = np.minimum(s, 1)
        curves = {
            RICKER: lambda: s * np.exp(h * (1 - s)),
            BEVERTON_HOLT: lambda: beverton_holt(s, h),
            CONSTANT: lambda: np.ones(s.shape),
            FLAT_TOP: lambda: beverton_holt(capped, h),
            SURVIVAL: lambda: s * np.exp(np.log(self.s0 / self.r0) * h * (1 - s**c)),
            RICKER_POWER: lambda: capped * np.exp(np.log(5 * h) * ((1 - capped) / 0.8) ** c),
            HOCKEY_STICK: lambda: capped,
        }
        return self.r0 * self._by_kind(curves)

    def settled(self, spawners_per_recruit: Array) -> Array:
        """The spawners at which the stock replaces itself, or 0 where it cannot. Curves are the last axis."""
        ratio, h, c = spawners_per_recruit * self.r0 / self.s0, self.steepness, self.shape
        with np.errstate(all="ignore"):
            log, sloping = np.log(ratio), (4 * h * ratio - 1 + h) / (5 * h - 1)
            solutions = {
                RICKER: lambda: 1 + log / h,
                BEVERTON_HOLT: lambda: sloping,
                CONSTANT: lambda: ratio,
                FLAT_TOP: lambda: np.minimum(sloping, ratio),
                SURVIVAL: lambda: np.maximum(1 + log / (np.log(self.s0 / self.r0) * h), 0) ** (1 / c),
                RICKER_POWER: lambda: np.where(ratio < 1, 1 - 0.8 * (-log / np.log(5 * h)) ** (1 / c), ratio),
                HOCKEY_STICK: lambda: np.where(ratio >= 1, ratio, 0),
            }
            s = self._by_kind(solutions)
        return np.where(s > 0, s, 0) * self.s0

    def _by_kind(self, formulas: Mapping[int, Callable[[], Array]]) -> Array:
        if (self.kind == self.kind[0]).all():
            return formulas[self.kind[0]]()
        kinds = np.unique(self.kind)
        return np.select([self.kind == kind for kind in kinds], [formulas[kind]() for kind in kinds])
