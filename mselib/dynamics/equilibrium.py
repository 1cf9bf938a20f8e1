"""An age-structured stock's schedules, and where a constant F leads it."""

from copy import copy
from typing import NamedTuple, Self

import numpy as np

from mselib.dynamics.recruitment import equilibrium_recruits
from mselib.loop.arrays import Array


def logistic(ages: Array, half: Array, spread: Array) -> Array:
    """50% at the age `half`, and 95% `spread` years later."""
    return 1 / (1 + 19.0 ** np.minimum((half - ages) / spread, 100))


class AtAge(NamedTuple):
    """Each of shape (draw, age). The last age is a plus group."""

    mortality: Array
    weight: Array
    maturity: Array
    selectivity: Array

    def survivors(self, f: Array) -> Array:
        """Numbers at age for each recruit."""
        survival = np.exp(-self.mortality - f[:, None] * self.selectivity)
        numbers = np.ones_like(survival)
        numbers[:, 1:] = np.cumprod(survival[:, :-1], axis=1)
        numbers[:, -1] /= 1 - survival[:, -1]
        return numbers

    def spawning_biomass(self, numbers: Array) -> Array:
        return (numbers * self.weight * self.maturity).sum(axis=1)

    def spawners(self, numbers: Array, f: Array, time: float) -> Array:
        """The spawning biomass that is left after the share `time` of the year."""
        if not time:
            return self.spawning_biomass(numbers)
        return self.spawning_biomass(
            numbers * np.exp(-time * (self.mortality + f[:, None] * self.selectivity))
        )

    def caught(self, numbers: Array, f: Array) -> Array:
        """Baranov's catch at age, in numbers."""
        fishing = f[:, None] * self.selectivity
        total = self.mortality + fishing
        return numbers * fishing / total * -np.expm1(-total)

    def catch(self, numbers: Array, f: Array) -> Array:
        return self.caught(numbers * self.weight, f).sum(axis=1)

    def with_mortality(self, multiplier: Array | None) -> Self:
        return self if multiplier is None else self._replace(mortality=self.mortality * multiplier[:, None])


class Equilibrium:
    """For one unfished recruit. Spawners are counted after the share `spawning_time` of the year."""

    def __init__(self, at_age: AtAge, steepness: Array, max_f: float, spawning_time: float = 0) -> None:
        self.at_age, self.steepness, self.spawning_time = at_age, steepness, spawning_time
        self.level: Array | float = 1
        self._bounds = np.zeros(len(steepness)), np.full(len(steepness), max_f)
        self.unfished = at_age.survivors(self._bounds[0])
        self.b0 = self.spawners(self.unfished, self._bounds[0])

    def shifted(self, level: Array, mortality: Array) -> Self:
        """With these multipliers of recruitment and M. The curve is still the one drawn for the old stock."""
        other = copy(self)
        other.level, other.at_age = level, self.at_age.with_mortality(mortality)
        return other

    def spawners(self, numbers: Array, f: Array) -> Array:
        return self.at_age.spawners(numbers, f, self.spawning_time)

    def numbers(self, f: Array) -> Array:
        survivors = self.at_age.survivors(f)
        ratio = self.spawners(survivors, f) / self.b0
        return survivors * equilibrium_recruits(ratio, self.steepness, self.level)[:, None]

    def depleted_to(self, depletion: Array) -> Array:
        """The numbers that a constant F leaves at this depletion. Where none does, the nearest, scaled."""
        low, high = self._bounds
        for _ in range(20 if (depletion < 1).any() else 0):
            middle = (low + high) / 2
            above = self.spawners(self.numbers(middle), middle) > depletion * self.b0
            low, high = np.where(above, middle, low), np.where(above, high, middle)
        numbers = self.numbers(low)
        return numbers * (depletion * self.b0 / self.spawners(numbers, low))[:, None]

    def f_msy(self) -> Array:
        """Bisect on the slope of the yield curve, which is flat past the F that ends the stock."""
        low, high = self._bounds
        for _ in range(32):
            middle = (low + high) / 2
            less, more = (self.at_age.catch(self.numbers(f), f) for f in (middle * 0.99999, middle * 1.00001))
            low, high = np.where(more > less, middle, low), np.where(more > less, high, middle)
        return (low + high) / 2

    def f_crash(self) -> Array:
        """The least F at which the stock cannot replace itself, or else the largest F allowed."""
        low, high = self._bounds
        for _ in range(40):
            middle = (low + high) / 2
            lasts = self.numbers(middle)[:, 0] > 0
            low, high = np.where(lasts, middle, low), np.where(lasts, high, middle)
        return high

    def reference_points(self, r0: Array) -> dict[str, Array]:
        """`b0`, `b_msy`, `f_msy` and `msy`, for a curve whose unfished recruitment is `r0`."""
        none, f_msy = self._bounds[0], self.f_msy()
        numbers = r0[:, None] * self.numbers(f_msy)
        return {
            "b0": r0 * self.spawners(self.numbers(none), none),
            "b_msy": self.spawners(numbers, f_msy),
            "f_msy": f_msy,
            "msy": self.at_age.catch(numbers, f_msy),
        }
