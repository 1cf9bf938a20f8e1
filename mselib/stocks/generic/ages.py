"""A stock as numbers at age: Baranov catches, a plus group and Beverton-Holt recruitment."""

from collections import deque
from collections.abc import Mapping
from copy import copy
from typing import Self

import numpy as np
import xarray as xr

from mselib.dynamics.baranov import fish_and_age
from mselib.dynamics.equilibrium import AtAge, Equilibrium
from mselib.dynamics.recruitment import beverton_holt
from mselib.loop.arrays import Array
from mselib.loop.kernels import over_replicates
from mselib.stocks.generic.life_schedules import schedules
from mselib.stocks.generic.settings import GenericSettings


class AgeStructured:
    """Each array has the replicates, or the draws, on its first axis.

    `biomass` is the mature biomass at the start of the year. `spawned` is what was left of it at the last
    spawning, which comes after the share `spawning_time` of a year.
    """

    def __init__(
        self,
        settings: GenericSettings,
        ages: Array,
        at_age: AtAge,
        steepness: Array,
        r0: Array,
        numbers: Array,
        spawning_time: float = 0,
    ) -> None:
        self.settings, self.ages, self.steepness, self.r0 = settings, ages, steepness, r0
        self.at_age = AtAge(*(np.require(values, float, ["C", "W"]) for values in at_age))
        self.spawning_time = spawning_time
        self.equilibrium = Equilibrium(self.at_age, steepness, settings.max_f, spawning_time)
        self.b0 = r0 * self.equilibrium.b0
        self.restart(numbers)

    def restart(self, numbers: Array) -> None:
        """Begin again from these numbers at age."""
        self.numbers = np.array(numbers, dtype=float, order="C")
        self.biomass = self.spawned = self.at_age.spawning_biomass(self.numbers)
        self.vulnerable = (self.numbers * self.at_age.weight * self.at_age.selectivity).sum(axis=1)
        # Recruits come from the spawners of as many years ago as their age. Today's stand for earlier ones.
        kept = int(self.ages[0]) + 1
        self._spawners = deque([self.biomass] * kept, maxlen=kept)

    @classmethod
    def initial(cls, settings: GenericSettings, parameters: Mapping[str, Array]) -> Self:
        ages = np.arange(1, settings.max_age + 1)
        at_age = schedules(settings, ages, parameters)
        time = settings.spawning_time if settings.past_fishing else 0
        equilibrium = Equilibrium(at_age, parameters["steepness"], settings.max_f, time)
        r0 = parameters["unfished_biomass"] / (equilibrium.unfished * at_age.weight).sum(axis=1)
        numbers = r0[:, None] * equilibrium.depleted_to(parameters["initial_depletion"])
        return cls(settings, ages, at_age, parameters["steepness"], r0, numbers, time)

    @classmethod
    def restored(cls, settings: GenericSettings, draws: xr.Dataset) -> Self:
        at_age = AtAge(*(draws[name].values for name in AtAge._fields))
        steepness, r0, numbers = (draws[name].values for name in ("steepness", "r0", "numbers"))
        time = settings.spawning_time if settings.past_fishing else 0
        return cls(settings, draws["age"].values, at_age, steepness, r0, numbers, time)

    def stored(self) -> dict[str, tuple[tuple[str, ...], Array]]:
        by_age = self.at_age._asdict() | {"numbers": self.numbers}
        return {
            **{name: (("draw", "age"), values) for name, values in by_age.items()},
            "age": (("age",), self.ages),
            "steepness": (("draw",), self.steepness),
            "r0": (("draw",), self.r0),
        }

    def advance(
        self, asked: Array, shock: Array | float = 1, level: Array | float = 1, mortality: Array | None = None
    ) -> tuple[Array, Array]:
        """Go on a year, and return the catch and F.

        `shock` and `level` multiply next year's recruits, and `mortality` this year's M.
        """
        at_age, time, out = (
            self.at_age.with_mortality(mortality),
            self.spawning_time,
            np.empty((4, len(asked))),
        )
        opening = self.numbers.copy() if time else self.numbers
        over_replicates(
            fish_and_age, len(asked), self.numbers, at_age, asked, float(self.settings.max_f), out
        )
        catch, f, spawning, vulnerable = out
        self.spawned = self._spawners[-1] = at_age.spawners(opening, f, time) if time else self.biomass
        self._spawners.append(spawning)
        recruits = self.r0 * beverton_holt(self._spawners[0] / self.b0, self.steepness) * shock * level
        self.numbers[:, 0] = recruits
        recruited = recruits * self.at_age.weight[:, 0]
        self.biomass = self._spawners[-1] = spawning + recruited * self.at_age.maturity[:, 0]
        self.vulnerable = vulnerable + recruited * self.at_age.selectivity[:, 0]
        return catch, f

    def catch_at(self, f: Array, mortality: Array | None = None) -> Array:
        """What this F would take in the coming year."""
        return self.at_age.with_mortality(mortality).catch(self.numbers, f)

    def expected_spawners(self, f: Array) -> Array:
        """The spawning biomass of the coming year, if it is fished at `f`."""
        return (
            self.at_age.spawners(self.numbers, f, self.spawning_time) if self.spawning_time else self.biomass
        )

    def copy(self) -> Self:
        """One that can go on without changing this."""
        other = copy(self)
        other.numbers, other._spawners = self.numbers.copy(), self._spawners.copy()
        return other

    def reference_points(self) -> dict[str, Array]:
        return self.equilibrium.reference_points(self.r0) | {"b0": self.b0}

    def shifted_points(self, level: Array, mortality: Array) -> dict[str, Array]:
        """The reference points that these multipliers of recruitment and M would lead to, if they lasted."""
        return self.equilibrium.shifted(level, mortality).reference_points(self.r0)
