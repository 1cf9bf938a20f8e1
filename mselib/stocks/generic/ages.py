"""A stock as numbers at age: Baranov catches, a plus group and Beverton-Holt recruitment."""

from collections import deque
from collections.abc import Mapping
from typing import Self

import numpy as np
import xarray as xr

from mselib.dynamics.baranov import fish_and_age
from mselib.dynamics.equilibrium import AtAge, Equilibrium
from mselib.dynamics.recruitment import beverton_holt
from mselib.loop.arrays import Array
from mselib.loop.kernels import over_replicates
from mselib.stocks.generic.settings import GenericSettings


class AgeStructured:
    """Each array has the replicates, or the draws, on its first axis. `biomass` is spawning biomass."""

    def __init__(
        self,
        settings: GenericSettings,
        ages: Array,
        at_age: AtAge,
        steepness: Array,
        r0: Array,
        numbers: Array,
    ) -> None:
        self.settings, self.ages, self.steepness, self.r0 = settings, ages, steepness, r0
        self.at_age = AtAge(*(np.require(values, float, ["C", "W"]) for values in at_age))
        self.equilibrium = Equilibrium(self.at_age, steepness, settings.max_f)
        self.b0 = r0 * self.equilibrium.b0
        self.numbers = np.array(numbers, dtype=float, order="C")
        self.biomass = self.at_age.spawning_biomass(self.numbers)
        self.vulnerable = (self.numbers * self.at_age.weight * self.at_age.selectivity).sum(axis=1)
        # Recruits come from the spawners of as many years ago as their age. Today's stand for earlier ones.
        self._spawners = deque([self.biomass] * (int(ages[0]) + 1), maxlen=int(ages[0]) + 1)

    @classmethod
    def initial(cls, settings: GenericSettings, parameters: Mapping[str, Array]) -> Self:
        ages = np.arange(1, settings.max_age + 1)
        at_age = AtAge.of(ages, parameters)
        equilibrium = Equilibrium(at_age, parameters["steepness"], settings.max_f)
        r0 = parameters["unfished_biomass"] / (equilibrium.unfished * at_age.weight).sum(axis=1)
        numbers = r0[:, None] * equilibrium.depleted_to(parameters["initial_depletion"])
        return cls(settings, ages, at_age, parameters["steepness"], r0, numbers)

    @classmethod
    def restored(cls, settings: GenericSettings, draws: xr.Dataset) -> Self:
        at_age = AtAge(*(draws[name].values for name in AtAge._fields))
        return cls(
            settings,
            draws["age"].values,
            at_age,
            *(draws[name].values for name in ("steepness", "r0", "numbers")),
        )

    def stored(self) -> dict[str, tuple[tuple[str, ...], Array]]:
        by_age = self.at_age._asdict() | {"numbers": self.numbers}
        return {
            **{name: (("draw", "age"), values) for name, values in by_age.items()},
            "age": (("age",), self.ages),
            "steepness": (("draw",), self.steepness),
            "r0": (("draw",), self.r0),
        }

    def advance(self, asked: Array, shock: Array | float = 1, level: float = 1) -> tuple[Array, Array]:
        """Go on a year, and return the catch and F. `shock` and `level` multiply next year's recruits."""
        out = np.empty((4, len(asked)))
        over_replicates(
            fish_and_age, len(asked), self.numbers, self.at_age, asked, float(self.settings.max_f), out
        )
        catch, f, spawning, vulnerable = out
        self._spawners.append(spawning)
        recruits = self.r0 * beverton_holt(self._spawners[0] / self.b0, self.steepness) * shock * level
        self.numbers[:, 0] = recruits
        recruited = recruits * self.at_age.weight[:, 0]
        self.biomass = self._spawners[-1] = spawning + recruited * self.at_age.maturity[:, 0]
        self.vulnerable = vulnerable + recruited * self.at_age.selectivity[:, 0]
        return catch, f

    def reference_points(self) -> dict[str, Array]:
        f_msy = self.equilibrium.f_msy()
        numbers = self.r0[:, None] * self.equilibrium.numbers(f_msy)
        b_msy, msy = self.at_age.spawning_biomass(numbers), self.at_age.catch(numbers, f_msy)
        return {"b0": self.b0, "b_msy": b_msy, "f_msy": f_msy, "msy": msy}
