"""Trap and hoop-net CPUE, the survey and the growth index: by area, and combined over areas."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import xarray as xr

from mselib.loop.arrays import Array
from mselib.loop.streams import Streams
from mselib.stocks.lobster.dynamics import B75, EXPLOITABLE, SURVEYED
from mselib.stocks.lobster.futures import FIRST_YEAR
from mselib.stocks.lobster.settings import LobsterSettings

GEARS = {"trap": "trap_cpue", "hoop": "hoop_cpue", "survey": "survey"}  # with each one's combined index
MONITORED = ("A3-4", "A7", "A8")
FIRST_INDEX_YEAR = 1992

_ERROR_LIMITS = (-2.0, 1.8)  # standard deviations
_CAP, _CAP_YEARS = 4, 5  # an index is at most 4 times its mean over the 5 seasons before
_GROWTH_DRAW = [0, 1, 0]  # A3-4 and A8 share one


class Monitoring:
    """Turns the truth, by (replicate, area), into indices by (replicate, gear, monitored area)."""

    def __init__(self, settings: LobsterSettings, fit: xr.Dataset, streams: Streams, last_year: int) -> None:
        self._settings, self._streams, self._last_year = settings, streams, last_year
        self._columns = [fit["area"].values.tolist().index(area) for area in MONITORED]
        monitored = fit.isel(area=self._columns)
        in_use = np.array([np.isin(MONITORED, getattr(settings, f"{gear}_areas")) for gear in GEARS])
        self._sd = np.where(in_use, settings.observation_sd_scale * monitored["index_sd"].values, np.nan)
        biomass = monitored["assessed_b75"].sel(year=slice(*settings.weighting_years)).values.mean(axis=1)
        self.weights = in_use * biomass / (in_use * biomass).sum(axis=1, keepdims=True)
        self._growth_weights = biomass / biomass.sum()

    def indices(self, year: int, biomass: Array, taken: Array) -> Array:
        """A season's indices, with error, and NaN where a gear is not used. CPUE is that of mid-season."""
        followed = B75 if self._settings.cpue_follows == "b75" else EXPLOITABLE
        fished = (biomass[..., followed] - taken / 2)[:, self._columns]
        return np.stack([fished, fished, biomass[:, self._columns, SURVEYED]], axis=1) * self._errors[year]

    def combined(self, indices: Array) -> dict[str, Array]:
        """Each gear's weighted mean over areas, of indices that are already on one scale."""
        means = np.where(self.weights > 0, indices * self.weights, 0).sum(axis=-1)
        return {name: means[..., gear] for gear, name in enumerate(GEARS.values())}

    def growth(self, increment: Array, error_year: int | None = None) -> Array:
        """The combined increment of a 70 mm male, with the tagging error of `error_year`."""
        seen = increment[..., self._columns]
        if error_year is not None:
            seen = seen + self._growth_errors[error_year]
        return np.maximum((seen * self._growth_weights).sum(axis=-1), self._settings.least_observed_growth_mm)

    @cached_property
    def _errors(self) -> dict[int, Array]:
        past_sd = self._settings.past_index_sd_scale * self._sd
        return {
            year: np.exp(
                (past_sd if year < FIRST_YEAR else self._sd)
                * np.clip(self._streams.normal("index", year, self._sd.shape), *_ERROR_LIMITS)
            )
            for year in range(FIRST_INDEX_YEAR, self._last_year + 1)
        }

    @cached_property
    def _growth_errors(self) -> dict[int, Array]:
        sd = self._settings.observation_sd_scale * np.array(self._settings.growth_sd_mm)
        return {
            year: sd * self._streams.normal("growth", year, (2,))[:, _GROWTH_DRAW]
            for year in range(FIRST_INDEX_YEAR, self._last_year + 1)
        }


def capped(indices: Array, before: Sequence[Array]) -> Array:
    """Indices with implausible leaps cut back."""
    return np.minimum(indices, _CAP * sum(before[-_CAP_YEARS:]) / _CAP_YEARS)
