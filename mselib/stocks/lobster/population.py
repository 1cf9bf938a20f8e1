"""The lobsters of every replicate and area, moved on a season at a time."""

from copy import copy
from typing import Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from mselib.loop.arrays import Array
from mselib.loop.kernels import over_replicates
from mselib.stocks.lobster.dynamics import EXPLOITABLE, LENGTHS, REACH, Biology, pass_season, weigh
from mselib.stocks.lobster.settings import LobsterSettings

_SIZE_LIMIT_MM = 75.0


class Population:
    """`numbers` (replicate, area, sex, length) and `biomass` (replicate, area, kind) as `year` opens."""

    def __init__(self, settings: LobsterSettings, fit: xr.Dataset, numbers: Array, year: int) -> None:
        self._settings, self._biology = settings, _biology(settings, fit)
        self._is_north = fit["area"].values == "A1-2"
        self.numbers, self.year = numbers, year
        self._weigh()

    def copy(self) -> Self:
        twin = copy(self)
        twin.numbers = self.numbers.copy()
        return twin

    def advance(self, asked_t: ArrayLike, increment_mm: ArrayLike, recruits: ArrayLike) -> Array:
        """Fish, then moult and recruit into the next season. Returns what was taken, by (replicate, area)."""
        exploitable = self.biomass[..., EXPLOITABLE]
        taken = self.supply(asked_t, self.biomass)
        harvest_rate = np.divide(taken, exploitable, out=np.zeros(taken.shape), where=taken > 0)
        increment_mm, recruits = (np.broadcast_to(x, taken.shape).copy() for x in (increment_mm, recruits))
        arguments = (self._biology, self.numbers, self._size_limit(), harvest_rate, increment_mm, recruits)
        over_replicates(pass_season, len(taken), *arguments)
        self.year += 1
        self._weigh()
        return taken

    def supply(self, asked_t: ArrayLike, biomass: Array) -> Array:
        """As much of what is asked as the cap on the harvest rate allows."""
        return np.minimum(asked_t, self._settings.max_harvest_rate * biomass[..., EXPLOITABLE])

    def _weigh(self) -> None:
        self.biomass = np.empty((*self.numbers.shape[:2], 4))
        over_replicates(
            weigh, len(self.numbers), self._biology, self.numbers, self._size_limit(), self.biomass
        )

    def _size_limit(self) -> Array:
        early, in_1992, northern = self._settings.early_size_limits_mm
        north = early if self.year < 1959 else northern if self.year < 1992 else _SIZE_LIMIT_MM
        south = early if self.year < 1992 else in_1992 if self.year == 1992 else _SIZE_LIMIT_MM
        return np.where(self._is_north, float(north), float(south))


def average_increment(fit: xr.Dataset, since: int = 1989) -> Array:
    """Each area's mean increment of a 70 mm male, from `since` to 2004."""
    return fit["increment"].sel(year=slice(since, 2004)).values.mean(axis=1)


def _biology(settings: LobsterSettings, fit: xr.Dataset) -> Biology:
    def by_area(name: str) -> Array:
        return np.array(fit[name].values)

    def by_sex(male: ArrayLike, female: str) -> Array:
        return np.stack(np.broadcast_arrays(male, by_area(female)), axis=1)

    lengths, offsets = np.arange(1.0, LENGTHS + 1), np.arange(-REACH, REACH + 1)
    spread = np.exp(-0.5 * (offsets / np.array(settings.moult_sd_mm)[:, None]) ** 2)
    average = average_increment(fit)
    return Biology(
        weight_g=np.array([a * lengths**b for a, b in (settings.male_weight, settings.female_weight)]),
        spread=spread / spread.sum(axis=1, keepdims=True),
        survival=by_sex(settings.male_survival, "female_survival"),
        selectivity=by_sex(1.0, "female_selectivity"),
        adult_mm=by_sex(average, "female_increment_mm"),
        adult_response=by_sex(1.0, "female_response"),
        adult_slope=by_sex(by_area("male_slope"), "female_slope"),
        juvenile_mm=by_area("juvenile_increment_mm"),
        juvenile_response=by_area("juvenile_response"),
        average_mm=average,
        recruit_scale=by_area("recruit_scale"),
        discard_mortality=float(settings.discard_mortality),
    )
