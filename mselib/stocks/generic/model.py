"""Project a generic stock: each replicate is one draw of the fit, with its own errors."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from mselib.loop.advice import TAC, Control
from mselib.loop.arrays import Array
from mselib.loop.model import Model, Variable
from mselib.loop.statistics import Statistic
from mselib.loop.streams import Streams
from mselib.stocks.generic.history import followed, log_signal, population_class
from mselib.stocks.generic.production import Production
from mselib.stocks.generic.settings import GenericSettings

if TYPE_CHECKING:
    from mselib.stocks.generic.history import Population


def usual_statistics(limit: float) -> dict[str, Statistic]:
    return {
        "Final B/BMSY": Statistic(value="b_over_bmsy", description="Biomass over B_MSY in the last year."),
        "Mean F/FMSY": Statistic(mean="f_over_fmsy", description="Mean fishing pressure over F_MSY."),
        "Green": Statistic(kobe="green", description="Share of years in the Kobe plot's green quadrant."),
        "Risk": Statistic(
            share="b_over_bmsy",
            below=limit,
            description=f"Share of years with biomass below {limit:g} B_MSY.",
        ),
        "Mean catch": Statistic(mean="catch", description="Mean yearly catch."),
        "Catch/MSY": Statistic(mean="catch", over="msy", description="Mean yearly catch over MSY."),
        "TAC change (%)": Statistic(
            aav="tac", times=100, description="Mean change in the TAC from year to year."
        ),
    }


class GenericModel(Model["Population"]):
    settings: GenericSettings
    biomass = "biomass"

    def __init__(self, settings: GenericSettings, fit: xr.Dataset, streams: Streams) -> None:
        super().__init__(settings, fit, streams)
        first = int(fit["year"][-1]) + 1
        self.years = range(first, first + settings.years)
        self.indices = [str(name) for name in fit["series"].values]
        self.index = self.indices[0]
        self.statistics = usual_statistics(settings.limit)
        self._unit = unit = settings.catch_unit or fit["catch"].attrs["units"]
        has_ages = settings.dynamics == "age_structured"
        self.variables = {
            "biomass": Variable(unit, "Spawning biomass" if has_ages else "Biomass"),
            "b_over_bmsy": Variable("1", "B/BMSY"),
            "f_over_fmsy": Variable("1", "F/FMSY"),
            "catch": Variable(unit, "Catch", lag=settings.catch_lag),
            "shortfall": Variable(unit, "Catch that the stock could not supply"),
        }
        if has_ages:
            self.variables["recruitment"] = Variable("1", "Recruitment over unfished")
        for name, header in zip(self.indices, fit["header"].values, strict=True):
            self.variables[name] = Variable("1", str(header), lag=settings.of_index("index_lag", name))
        self._at_start = [name for name in self.indices if settings.of_index("index_timing", name) == "start"]

    @cached_property
    def draws(self) -> xr.Dataset:
        """The fit, with one draw for each replicate."""
        return self.fit.isel(draw=(self.streams.uniform("draw") * self.fit.sizes["draw"]).astype(int))

    def history(self) -> xr.Dataset:
        draws = self.draws
        past = {"catch": draws["catch"]} | {
            name: draws["observed"].sel(series=name, drop=True) for name in self.indices
        }
        if "biomass" in draws:
            past["biomass"] = draws["biomass"]
            past["b_over_bmsy"] = draws["biomass"] / draws["b_msy"]
            past["f_over_fmsy"] = draws["fishing"] / draws["f_msy"]
        return xr.Dataset(past).rename({"draw": "replicate"} if "biomass" in draws else {})

    def constants(self) -> xr.Dataset:
        labels = {"b0": "Unfished biomass", "b_msy": "Biomass at MSY", "msy": "MSY"}
        points = {name: (self._values[name], Variable(self._unit, text)) for name, text in labels.items()}
        points["b_limit"] = (
            self.settings.limit * self._values["b_msy"],
            Variable(self._unit, "Limit biomass"),
        )
        points["f_msy"] = (self._values["f_msy"], Variable("1/year", "Fishing pressure at MSY"))
        return xr.Dataset(
            {name: ("replicate", values, label.attrs) for name, (values, label) in points.items()}
        )

    def start(self) -> tuple[Population, Control]:
        tac = float(self.fit["catch"][-1]) if self.settings.tac is None else self.settings.tac
        population = population_class(self.settings).restored(self.settings, self._present)
        return population, Control.of(TAC, np.full(len(self.streams), float(tac)), self.shares)

    def observe(self, state: Population, year: int) -> dict[str, Array]:
        seen = {"biomass": state.biomass, "b_over_bmsy": state.biomass / self._values["b_msy"]}
        if not isinstance(state, Production):
            seen["recruitment"] = state.numbers[:, 0] / state.r0
        return seen | {
            name: self._index(name, year, followed(self.settings, name, state)) for name in self._at_start
        }

    def advance(self, state: Population, year: int, control: Control) -> dict[str, Array]:
        settings, row = self.settings, year - self.years.start
        before = {
            name: followed(settings, name, state) for name in self.indices if name not in self._at_start
        }
        asked = control.amount * self._implementation[row]
        catch, f = state.advance(asked, self._process[self._unseen + row], settings.recruitment_scale)
        return {"catch": catch, "shortfall": asked - catch, "f_over_fmsy": f / self._values["f_msy"]} | {
            name: self._index(name, year, (biomass + followed(settings, name, state)) / 2)
            for name, biomass in before.items()
        }

    def _index(self, name: str, year: int, biomass: Array) -> Array:
        return np.exp(
            log_signal(self.settings, name, biomass) + self._log_q_and_error[name][year - self.years.start]
        )

    @cached_property
    def _values(self) -> dict[str, Array]:
        return {name: self.draws[name].values for name in ("b0", "b_msy", "f_msy", "msy")}

    @cached_property
    def _years_since_seen(self) -> dict[str, int]:
        """From each index's last value to the first year of the projection."""
        gaps = np.isnan(self.fit["observed"].values[:, ::-1]).argmin(axis=1) + 1
        return dict(zip(self.indices, gaps.tolist(), strict=True))

    @cached_property
    def _unseen(self) -> int:
        """How many of the youngest cohorts had not reached 50% in any index when it was last taken."""
        if self.settings.kind != "life_history":
            return 0
        youngest = []
        for name, gap in self._years_since_seen.items():
            ogive = (
                "maturity" if self.settings.of_index("index_biomass", name) == "spawning" else "selectivity"
            )
            youngest.append(int((np.median(self.fit[ogive].values, axis=0) < 0.499).sum()) + gap)
        return min(*youngest, self.fit.sizes["age"] - 1)

    @cached_property
    def _present(self) -> xr.Dataset:
        if not self._unseen:
            return self.draws
        numbers = self.draws["numbers"].copy()
        numbers.values[:, : self._unseen] *= self._process[: self._unseen][::-1].T
        return self.draws.assign(numbers=numbers)

    @cached_property
    def _process(self) -> Array:
        """Multipliers of mean 1, by year: first for the unseen cohorts, then for each projected step."""
        s = self.settings
        is_production = s.dynamics == "production"
        sd = (s.process_sd if is_production else s.recruitment_sd) * s.recruitment_sd_scale
        correlation = s.process_correlation if is_production else s.recruitment_correlation
        years = range(self.years.start - self._unseen, self.years.stop)
        return np.exp(sd * self._autocorrelated("process", years, correlation) - sd**2 / 2)

    @cached_property
    def _implementation(self) -> Array:
        s, sd = self.settings, self.settings.implementation_sd
        if not sd:
            return np.full(len(self.years), s.catch_over_tac)
        errors = self._autocorrelated("implementation", self.years, s.implementation_correlation)
        return s.catch_over_tac * np.exp(sd * errors - sd**2 / 2)

    @cached_property
    def _log_q_and_error(self) -> dict[str, Array]:
        s, logs = self.settings, {}
        for place, name in enumerate(self.indices):
            fitted = self.draws.isel(series=place)
            sd, correlation = s.of_index("index_sd", name), s.of_index("index_correlation", name)
            sd = np.maximum(fitted["residual_sd"].values, s.min_index_sd) if sd is None else sd
            correlation = fitted["residual_correlation"].values if correlation is None else correlation
            # The last residual fades as the new errors take over.
            kept = np.ones(len(self.streams)) * correlation ** self._years_since_seen[name]
            new = self._autocorrelated(f"index {place}", self.years, correlation, np.sqrt(1 - kept**2))
            fading = np.cumprod(
                [kept, *[np.broadcast_to(correlation, kept.shape)] * (len(self.years) - 1)], axis=0
            )
            errors = sd * new + fading * fitted["last_residual"].values
            logs[name] = fitted["log_q"].values + s.observation_sd_scale * errors
        return logs

    def _autocorrelated(
        self, stream: str, years: range, correlation: Array | float, first_sd: Array | float = 1
    ) -> Array:
        """AR(1) errors by (year, replicate), whose sd is 1 in the long run."""
        errors = [first_sd * self.streams.normal(stream, years[0])]
        fresh = np.sqrt(1 - correlation**2)
        for year in years[1:]:
            errors.append(correlation * errors[-1] + fresh * self.streams.normal(stream, year))
        return np.array(errors)
