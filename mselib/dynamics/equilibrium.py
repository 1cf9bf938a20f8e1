"""An age-structured stock's schedules, and where a constant F leads it."""

from collections.abc import Mapping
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

    @classmethod
    def of(cls, ages: Array, parameters: Mapping[str, Array]) -> Self:
        """From life history. Weights are shares of the asymptotic weight, whose own value cancels."""
        p = {name: values[:, None] for name, values in parameters.items()}
        length = 1 - np.exp(-p["growth_rate"] * (ages - p["age_at_zero_length"]))
        selectivity = logistic(ages, p["selectivity_age"], p["selectivity_spread"])
        return cls(
            p["natural_mortality"] * np.ones(len(ages)),
            length ** p["weight_power"],
            logistic(ages, p["maturity_age"], p["maturity_spread"]),
            selectivity / selectivity[:, -1:],
        )

    def survivors(self, f: Array) -> Array:
        """Numbers at age for each recruit."""
        survival = np.exp(-self.mortality - f[:, None] * self.selectivity)
        numbers = np.ones_like(survival)
        numbers[:, 1:] = np.cumprod(survival[:, :-1], axis=1)
        numbers[:, -1] /= 1 - survival[:, -1]
        return numbers

    def spawning_biomass(self, numbers: Array) -> Array:
        return (numbers * self.weight * self.maturity).sum(axis=1)

    def catch(self, numbers: Array, f: Array) -> Array:
        fishing = f[:, None] * self.selectivity
        total = self.mortality + fishing
        return (numbers * self.weight * fishing / total * -np.expm1(-total)).sum(axis=1)


class Equilibrium:
    """For one unfished recruit."""

    def __init__(self, at_age: AtAge, steepness: Array, max_f: float) -> None:
        self.at_age, self.steepness = at_age, steepness
        self._bounds = np.zeros(len(steepness)), np.full(len(steepness), max_f)
        self.unfished = at_age.survivors(self._bounds[0])
        self.b0 = at_age.spawning_biomass(self.unfished)

    def numbers(self, f: Array) -> Array:
        survivors = self.at_age.survivors(f)
        ratio = self.at_age.spawning_biomass(survivors) / self.b0
        return survivors * equilibrium_recruits(ratio, self.steepness)[:, None]

    def depleted_to(self, depletion: Array) -> Array:
        """The numbers that a constant F leaves at this depletion. Where none does, the nearest, scaled."""
        low, high = self._bounds
        for _ in range(20 if (depletion < 1).any() else 0):
            middle = (low + high) / 2
            above = self.at_age.spawning_biomass(self.numbers(middle)) > depletion * self.b0
            low, high = np.where(above, middle, low), np.where(above, high, middle)
        numbers = self.numbers(low)
        return numbers * (depletion * self.b0 / self.at_age.spawning_biomass(numbers))[:, None]

    def f_msy(self) -> Array:
        """Bisect on the slope of the yield curve, which is flat past the F that ends the stock."""
        low, high = self._bounds
        for _ in range(32):
            middle = (low + high) / 2
            less, more = (self.at_age.catch(self.numbers(f), f) for f in (middle * 0.99999, middle * 1.00001))
            low, high = np.where(more > less, middle, low), np.where(more > less, high, middle)
        return (low + high) / 2
