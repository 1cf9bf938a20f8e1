"""The bluefin operating model: each replicate draws one fitted cell, and projects it."""

from functools import cached_property

import numpy as np
import xarray as xr

from mselib.dynamics.autoregression import autoregression
from mselib.loop.arrays import Array, aligned
from mselib.loop.control import TAC, Control
from mselib.loop.kernels import over_replicates
from mselib.loop.model import Model, Variable
from mselib.loop.statistics import Statistic
from mselib.loop.streams import Streams
from mselib.stocks.sbt import shocks
from mselib.stocks.sbt.biology import (
    CATCH_2004,
    CPUE_SCALING_AGES,
    FIRST_CATCH_YEAR,
    FIRST_CPUE_YEAR,
    FLEETS,
    SHARE_AGES,
    natural_mortality,
)
from mselib.stocks.sbt.dynamics import LL1, Biology, Population, Year, fish_one_year, population
from mselib.stocks.sbt.settings import AXES, LIMIT_YEAR, BluefinSettings
from mselib.stocks.sbt.weights import cell_weights


class Bluefin(Model[Population]):
    """Ages 0-30, four fleets, and two pulses of fishing a year."""

    settings: BluefinSettings
    biomass, index = "spawning_biomass", "cpue"
    thread_safe = True

    def __init__(self, settings: BluefinSettings, fit: xr.Dataset, streams: Streams) -> None:
        super().__init__(settings, fit, streams)
        self.years = range(settings.first_year, settings.first_year + settings.years)
        self.labels = {"age": list(SHARE_AGES)}
        self.shares = dict(zip(FLEETS, fit["catch_share"].values.tolist(), strict=True))
        self.variables = _variables(settings)
        self.statistics = _statistics(self.years)

    @cached_property
    def cells(self) -> Array:
        """The cell of the grid, or the posterior draw, of each replicate."""
        edges = np.cumsum(cell_weights(self.settings, self.fit))
        return np.searchsorted(edges, self.streams.uniform("cell") * edges[-1])

    def history(self) -> xr.Dataset:
        fit = self.fit.sel(year=slice(FIRST_CATCH_YEAR, self.years.start - 1))
        by_replicate = ("year", "replicate")
        biomass = self._drawn(fit["spawning_biomass"])
        cpue, weight, shares = (fit[name].variable for name in ("cpue", "longline_weight", "age_shares"))
        if unseen := range(self.settings.last_data_year + 1, self.years.start):
            # These years were fished before the projection, but their CPUE was not yet known.
            cpue, weight, shares = (
                xr.Variable(
                    (*by_replicate, *seen.dims[1:]), np.repeat(seen.values[:, None], len(self.cells), 1)
                )
                for seen in (cpue, weight, shares)
            )
            for year in unseen:
                row, expected = year - FIRST_CATCH_YEAR, fit.sel(year=year, unseen_year=year)
                cpue[row] = self._drawn(expected["fitted_cpue"]) * self._cpue_errors[year]
                weight[row] = self._drawn(expected["unseen_longline_weight"])
                shares[row] = self._drawn(expected["unseen_age_shares"]).T
        past = {
            "spawning_biomass": (by_replicate, biomass),
            "catch": fit["catch"].variable,
            "cpue": cpue,
            "cpue_mass": cpue * weight,
            "cpue_age4": cpue * shares.isel(share_age=0),
            "age_shares": ((*shares.dims[:-1], "age"), shares.values),
            "b_over_bmsy": (by_replicate, biomass / self._b_msy),
            "f_over_fmsy": (by_replicate, self._drawn(fit["harvest_rate"]) / self._f_msy),
        }
        return xr.Dataset(past, {"year": fit["year"].values, "age": list(SHARE_AGES)})

    def constants(self) -> xr.Dataset:
        constants = {
            name: ("replicate", self._drawn(self.fit[name]), self.fit[name].attrs)
            for name in ("b0", "b_msy", "msy", "f_msy", *AXES)
        }
        if self.years.start == LIMIT_YEAR:
            for age, caught in CATCH_2004.items():
                attrs = {"units": "1", "long_name": f"The reported catch over abundance at age {age} in 2004"}
                constants[f"catch_ratio_age{age}"] = ("replicate", caught / self._first_numbers[age], attrs)
        return xr.Dataset(constants)

    def start(self) -> tuple[Population, Control]:
        tac = self.settings.first_tac_t
        if tac is None:
            tac = float(self.fit["catch"].sel(year=self.settings.last_catch_year))
        stock = population(self._first_numbers, self.biology.spawning_weight)
        return stock, Control.of(TAC, np.full(len(self.streams), tac), self.shares)

    def observe(self, state: Population, year: int) -> dict[str, Array]:
        return {
            "spawning_biomass": state.spawning_biomass.copy(),
            "b_over_bmsy": state.spawning_biomass / self._b_msy,
            "recruits": state.numbers[0].copy(),
        }

    def advance(self, state: Population, year: int, control: Control) -> dict[str, Array]:
        count, overrun = len(self.streams), self.settings.catch_over_tac
        catch_at_f_msy = np.maximum(state.fished_biomass * self._f_msy, 1e-100)
        rows = aligned(np.empty((3 + len(SHARE_AGES), count)))
        out = Year(rows[0], rows[1], rows[2], rows[3:])
        sought = control.allocation if overrun == 1 else control.allocation * overrun
        over_replicates(fish_one_year, count, state, self.biology, sought, self._recruitment[year + 1], out)

        catch = np.maximum(control.tac * overrun - out.shortfall, 0)
        cpue = self._cpue_factors[year] * out.longline_numbers**self._omega
        return {
            "catch": catch,
            "shortfall": out.shortfall,
            "f_over_fmsy": catch / catch_at_f_msy,
            "cpue": cpue,
            "cpue_mass": cpue * out.longline_weight * 1000,
            "cpue_age4": cpue * out.age_shares[0],
            "age_shares": out.age_shares.T,
        }

    @cached_property
    def biology(self) -> Biology:
        """Each replicate's parameters, as the kernel takes them."""
        fit, settings = self.fit, self.settings
        mortality = natural_mortality(fit["m0"].values, fit["m10"].values, settings.mortality_power)
        return Biology(
            selectivity=aligned(self._drawn(fit["selectivity"]).astype(np.float32)),
            half_survival=aligned(np.exp(-mortality / 2).T.take(self.cells, axis=1)),
            catch_weight=fit["catch_weight"].values / 1000,
            spawning_weight=fit["spawning_weight"].values / 1000,
            b0=self._drawn(fit["b0"]),
            r0=self._drawn(fit["r0"]),
            steepness=self._drawn(fit["steepness"]),
            depensation=settings.depensation,
            max_harvest_rate=settings.max_harvest_rate,
            # Over all cells, so that it does not depend on which the replicates drew.
            is_caught=np.asarray(
                (fit["selectivity"].transpose("cell", "fleet", "age").values > 0).any(axis=0)
            ),
        )

    def _drawn(self, by_cell: xr.DataArray) -> Array:
        """A fitted quantity by (..., replicate)."""
        return by_cell.variable.transpose(..., "cell").values.astype(float).take(self.cells, axis=-1)

    @cached_property
    def _b_msy(self) -> Array:
        return self._drawn(self.fit["b_msy"])

    @cached_property
    def _f_msy(self) -> Array:
        return self._drawn(self.fit["f_msy"])

    @cached_property
    def _omega(self) -> Array:
        return self._drawn(self.fit["omega"])

    @cached_property
    def _recruitment(self) -> dict[int, Array]:
        """What multiplies each cohort that was not fitted. Those already born are already bias-corrected."""
        settings, last = self.settings, self.settings.last_cohort
        fitted = self._drawn(self.fit["deviation"].sel(year=[last - 1, last]))
        rho = self._drawn(self.fit["recruitment_autocorrelation"])
        level = settings.recruitment_scale * np.exp(-(settings.recruitment_sd**2) / 2)
        return {
            year: np.exp(deviation) * (level if year > self.years.start else 1)
            for year, deviation in shocks.recruitment_deviations(settings, self.streams, fitted, rho).items()
        }

    @cached_property
    def _first_numbers(self) -> Array:
        settings, start = self.settings, self.years.start
        numbers = self._drawn(self.fit["numbers"])
        for cohort in range(settings.last_cohort + 1, start + 1):
            numbers[start - cohort] *= self._recruitment[cohort]
        for cohort in (settings.last_cohort - 1, settings.last_cohort):
            age, least = start - cohort, None
            if age == 3 and settings.harvest_limit != "none":
                least = CATCH_2004[age] / self.biology.half_survival[age]
            uniform = self.streams.uniform("recent_cohort", cohort)
            numbers[age] = shocks.recent_cohort(settings, uniform, numbers[age], least)
        youngest = start - settings.last_cohort + 2
        numbers[youngest : youngest + 5] *= np.exp(settings.older_cohort_shift)
        return numbers

    @cached_property
    def _cpue_errors(self) -> dict[int, Array]:
        """What multiplies the CPUE in each year after the data."""
        settings, fit = self.settings, self.fit
        years = range(settings.last_data_year + 1, self.years.stop)
        last = fit.sel(year=settings.last_data_year)
        residual = np.log(float(last["cpue"]) / self._drawn(last["fitted_cpue"]))
        sd = np.maximum(self._drawn(fit["cpue_sd"]), settings.least_cpue_sd) * settings.observation_sd_scale
        rho = self._drawn(fit["cpue_autocorrelation"])
        errors = autoregression(self.streams, "cpue", years, rho, sd, residual)
        return {year: np.exp(error) for year, error in zip(years, errors, strict=True)}

    @cached_property
    def _cpue_factors(self) -> dict[int, Array]:
        """CPUE over (sum of s N*)^omega, by year."""
        by_cell = self.fit["selectivity"].astype(float)[:, LL1, CPUE_SCALING_AGES].mean("age")
        q = self._drawn(self.fit["catchability"]) / self._drawn(by_cell) ** self._omega
        creep = self.settings.catchability_creep
        return {
            year: q * (1 + creep * (year - FIRST_CPUE_YEAR)) * self._cpue_errors[year] for year in self.years
        }


def _variables(settings: BluefinSettings) -> dict[str, Variable]:
    lag, status = settings.cpue_lag, settings.status_series
    return {
        "spawning_biomass": Variable("t", "Spawning biomass"),
        "recruits": Variable("fish", "Recruits at age 0", stored=False),
        "b_over_bmsy": Variable("1", "Spawning biomass over B_MSY", stored=status),
        "f_over_fmsy": Variable("1", "Harvest rate over F_MSY", stored=status),
        "catch": Variable("t", "Catch", lag=settings.catch_lag),
        "shortfall": Variable("t", "Catch that the stock could not supply"),
        "cpue": Variable("1", "Longline CPUE", lag=lag),
        "cpue_mass": Variable("kg", "Longline CPUE in mass", lag=lag, stored=False),
        "cpue_age4": Variable("1", "Longline CPUE of age 4", lag=lag, stored=False),
        "age_shares": Variable("1", "Share of the LL1 catch of ages 4+", ("age",), lag=lag, stored=False),
    }


def _statistics(years: range) -> dict[str, Statistic]:
    """Those of the 2005 paper, as far as the projection reaches."""
    start, end, biomass = years[0], years[:20][-1], "spawning_biomass"
    usual = {
        f"B{year}/B{start}": Statistic(ratio=biomass, year=year, over=start)
        for year in [year for year in (2014, 2022) if year in years] or [end]
    }
    if 2009 in years:
        usual[f"CPUE2009/CPUE{start}"] = Statistic(ratio="cpue", year=2009, over=start)
    for span in (5, 10, 20):
        if span <= len(years):
            usual[f"mean_catch_{span}"] = Statistic(mean="catch", years=(start, start + span - 1))
    return usual | {
        "AAV": Statistic(aav="catch", years=(start, end)),
        "largest_decrease": Statistic(largest_decrease="tac", years=(start, end)),
        f"minB/B{start}": Statistic(min=biomass, years=(start, end), over=start),
    }
