"""A stock as one number: B(y+1) = (B + g(B) - C) x process error."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr

from mselib.loop.arrays import Array
from mselib.stocks.generic.settings import GenericSettings

_LEAST_LEFT = 0.01  # far above K the curve would take more than there is


@dataclass
class Production:
    """Each array has one value for each replicate, or for each draw."""

    settings: GenericSettings
    r: Array
    b0: Array
    biomass: Array

    @classmethod
    def initial(cls, settings: GenericSettings, parameters: Mapping[str, Array]) -> Self:
        size = parameters["unfished_biomass"]
        return cls(settings, parameters["r"], size, size * parameters["initial_depletion"])

    @classmethod
    def restored(cls, settings: GenericSettings, draws: xr.Dataset) -> Self:
        return cls(settings, draws["r"].values, draws["b0"].values, draws["present_biomass"].values)

    def stored(self) -> dict[str, tuple[tuple[str, ...], Array]]:
        return {"r": (("draw",), self.r), "present_biomass": (("draw",), self.biomass)}

    @property
    def vulnerable(self) -> Array:
        return self.biomass

    def advance(
        self, asked: Array, shock: Array | float = 1, level: Array | float = 1, mortality: Array | None = None
    ) -> tuple[Array, Array]:
        """Go on a year, and return the catch and the harvest rate. `level` multiplies the production."""
        before, n = self.biomass, self.settings.exponent
        catch = np.minimum(asked, self.settings.max_harvest_rate * before)
        room = np.log(self.b0 / before) if n == 1 else (1 - (before / self.b0) ** (n - 1)) / (n - 1)
        left = before - catch
        after = np.maximum(left + level * self.r * before * room, _LEAST_LEFT * left) * shock
        self.biomass = np.maximum(after, 1e-100 * self.b0)  # so that a long collapse keeps a logarithm
        return catch, catch / before

    def catch_at(self, f: Array, mortality: Array | None = None) -> Array:
        """What this harvest rate would ask for in the coming year."""
        return f * self.biomass

    def expected_spawners(self, f: Array) -> Array:
        return self.biomass

    def copy(self) -> Self:
        """One that can go on without changing this."""
        return replace(self)

    def reference_points(self) -> dict[str, Array]:
        n = self.settings.exponent
        b_msy, f_msy = self.b0 / (math.e if n == 1 else n ** (1 / (n - 1))), self.r / n
        return {"b0": self.b0, "b_msy": b_msy, "f_msy": f_msy, "msy": b_msy * f_msy}

    def shifted_points(self, level: Array, mortality: Array) -> dict[str, Array]:
        """The reference points that this multiplier of production would lead to, if it lasted."""
        return replace(self, r=self.r * level).reference_points()
