"""A stock as one number: B(y+1) = (B + g(B) - C) x process error."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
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

    def advance(self, asked: Array, shock: Array | float = 1, level: float = 1) -> tuple[Array, Array]:
        """Go on a year, and return the catch and the harvest rate. `level` multiplies the production."""
        before = self.biomass
        catch = np.minimum(asked, self.settings.max_harvest_rate * before)
        room = np.log(self.b0 / before) if self.settings.shape == "fox" else 1 - before / self.b0
        left = before - catch
        after = np.maximum(left + level * self.r * before * room, _LEAST_LEFT * left) * shock
        self.biomass = np.maximum(after, 1e-100 * self.b0)  # so that a long collapse keeps a logarithm
        return catch, catch / before

    def reference_points(self) -> dict[str, Array]:
        b_msy, f_msy = (
            (self.b0 / math.e, self.r) if self.settings.shape == "fox" else (self.b0 / 2, self.r / 2)
        )
        return {"b0": self.b0, "b_msy": b_msy, "f_msy": f_msy, "msy": b_msy * f_msy}
