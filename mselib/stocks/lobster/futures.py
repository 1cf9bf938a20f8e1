"""The 27 weighted scenarios, and each replicate's growth and recruitment from 1995."""

import numpy as np
import xarray as xr

from mselib.loop.arrays import Array
from mselib.loop.streams import Streams
from mselib.stocks.lobster.population import Population, average_increment
from mselib.stocks.lobster.settings import LobsterSettings

LAST_SHARED_YEAR = 1995  # replicates are alike until it opens
FIRST_YEAR = 2006

_LEVELS = {"low": 0, "medium": 1, "best": 1, "high": 2}
_KNOT_SPACING = 5
_RANDOM_KNOTS = (2005, 2010, 2015, 2020)
_YEARS_TO_RECOVER = np.array([np.inf, 10, 3])  # growth, at the low, medium and high level


class Futures:
    """What sets one replicate apart from another. Arrays are (replicate, area)."""

    def __init__(self, settings: LobsterSettings, fit: xr.Dataset, streams: Streams) -> None:
        self._settings, self._fit = settings, fit
        self.levels = _scenario_levels(settings, fit, streams)
        self._knots = self._recruitment_knots(streams)
        self._past_increment = dict(zip(fit["year"].values.tolist(), fit["increment"].values.T, strict=True))
        self._average = average_increment(fit)
        self._offset = fit["offset_low_mm"].values
        recovered = average_increment(fit, since=1968) + fit["offset_high_mm"].values
        # The authors' scenarios leave growth in A1-2 as it is.
        self._recovery = np.where(fit["area"].values == "A1-2", 0, recovered - self._average - self._offset)

    def recruits(self, year: int) -> Array:
        """Millions, on straight lines between the knots."""
        knot, past = divmod(year - LAST_SHARED_YEAR, _KNOT_SPACING)
        return self._knots[knot] + (self._knots[knot + 1] - self._knots[knot]) * past / _KNOT_SPACING

    def increment(self, year: int) -> Array:
        """The true increment of a 70 mm male at the moult that leads into `year`."""
        if year < FIRST_YEAR:
            return self._past_increment[year]
        return self.measurable_increment(year) + self._offset

    def measurable_increment(self, year: int) -> Array:
        """What tagging would find with no error. The calibrated offset stands for misfit, so is not seen."""
        if year < FIRST_YEAR:
            return self._past_increment[year]
        recovered = np.minimum((year - 2004) / _YEARS_TO_RECOVER[self.levels["future_growth"]], 1)
        return self._average + self._recovery * recovered[:, None]

    def advance(self, population: Population, asked_t: Array) -> Array:
        """Take `population` through a season. Returns what was taken."""
        following = population.year + 1
        return population.advance(asked_t, self.increment(following), self.recruits(following))

    def opening(self) -> tuple[Population, dict[int, Array]]:
        """The population as the projection opens, and its biomasses since replicates parted."""
        count = len(self._knots[0])
        numbers = np.repeat(self._fit["numbers"].values[None], count, axis=0)
        population = Population(self._settings, self._fit, numbers, LAST_SHARED_YEAR)
        biomass = {}
        for removals in self._fit["removals"].sel(year=slice(LAST_SHARED_YEAR, None)).values.T:
            biomass[population.year] = population.biomass
            self.advance(population, removals)
        return population, biomass

    def _recruitment_knots(self, streams: Streams) -> list[Array]:
        settings, assessed = self._settings, self._fit["recruits"]
        recent, sd = recent_recruitment(self._fit)
        steps_up = self.levels["recruitment_2000"][:, None]  # the assessment's series holds the low variant
        in_2000 = assessed.sel(knot=2000).values * np.exp(steps_up * settings.recruitment_2000_sds * sd)
        level = settings.recruitment_scale * recent[self.levels["future_recruitment"]]
        spread = settings.recruitment_sd_scale * self._fit["recruit_spread"].values * sd
        draw = streams.latin_normal if settings.stratified else streams.normal
        future = [level * np.exp(spread * draw("recruitment", year, sd.shape)) for year in _RANDOM_KNOTS]
        return [np.broadcast_to(assessed.sel(knot=LAST_SHARED_YEAR).values, level.shape), in_2000, *future]


def recent_recruitment(fit: xr.Dataset) -> tuple[Array, Array]:
    """The least, median and greatest of the knots of 1975-1995, and the standard deviation of their logs."""
    knots = fit["recruits"].sel(knot=range(1975, 2000, _KNOT_SPACING)).values
    return np.quantile(knots, [0, 0.5, 1], axis=1), np.log(knots).std(axis=1, ddof=1)


def _scenario_levels(settings: LobsterSettings, fit: xr.Dataset, streams: Streams) -> dict[str, Array]:
    """Each factor's level in each replicate: 0, 1 or 2. Fixing one factor leaves the others as they were."""
    weights = fit["scenario_weight"].values
    cumulative = np.einsum("i,j,k->ijk", *weights).cumsum()
    draws = streams.strata() if settings.stratified else streams.uniform("scenario")
    scenario = np.searchsorted(cumulative[:-1], draws - 1e-12)  # a stratum can lie exactly on a boundary
    levels = dict(zip(fit["factor"].values.tolist(), np.unravel_index(scenario, (3, 3, 3)), strict=True))
    for factor in levels:
        if (chosen := getattr(settings, factor)) != "weighted":
            levels[factor] = np.full(len(streams), _LEVELS[chosen])
    return levels
