"""Project a generic stock: each replicate is one draw of the fit, with its own errors."""

from __future__ import annotations

import re
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from mselib.dynamics.autoregression import autoregression
from mselib.dynamics.emulation import F_MULTIPLES, EmulatedAssessment
from mselib.dynamics.forms import is_by_year
from mselib.dynamics.priors import quantile
from mselib.dynamics.status import POINTS, point_variables, usual_statistics
from mselib.dynamics.trials import Points, Trials, without_fishing
from mselib.errors import MseError
from mselib.loop.arrays import Array
from mselib.loop.control import TAC, Control
from mselib.loop.model import Model, Variable
from mselib.loop.streams import Streams
from mselib.stocks.generic.history import followed, log_signal, population_class
from mselib.stocks.generic.production import Production
from mselib.stocks.generic.settings import RANGES, GenericSettings

if TYPE_CHECKING:
    from mselib.stocks.generic.history import Population
    from mselib.stocks.generic.projection_samples import CatchSamples


def build(settings: GenericSettings, fit: xr.Dataset, streams: Streams) -> GenericModel:
    if not settings.past_fishing:
        return GenericModel(settings, fit, streams)
    from mselib.stocks.generic.assumed_model import AssumedModel

    return AssumedModel(settings, fit, streams)


class GenericModel(Model["Population"]):
    settings: GenericSettings
    biomass = "biomass"
    thread_safe = True

    def __init__(self, settings: GenericSettings, fit: xr.Dataset, streams: Streams) -> None:
        super().__init__(settings, fit, streams)
        first = int(fit["year"][-1]) + 1
        self.years = range(first, first + settings.years)
        self.indices = [str(name) for name in fit["series"].values]
        self.index = self.indices[0]
        self.statistics = usual_statistics(settings.limit)
        gaps = np.isnan(fit["observed"].values[:, ::-1]).argmin(axis=1) + 1
        self.trials = Trials(
            settings, streams, self.years, dict(zip(self.indices, (first - gaps).tolist(), strict=True))
        )
        self._unit = unit = settings.catch_unit or fit["catch"].attrs["units"]
        self._has_ages = settings.dynamics == "age_structured"
        self._follows = settings.reference_points == "follow"
        self._points_declared = point_variables(unit, unit)
        self._spawns_later = bool(settings.past_fishing and settings.spawning_time)
        self._assessment = (
            EmulatedAssessment(settings, streams, self.years) if settings.emulate_assessment else None
        )
        self.samples = self._samples()
        self.labels = {
            axis: labels
            for part in (self._assessment, self.samples)
            if part
            for axis, labels in part.labels.items()
        }
        self.variables = self._declared()
        self._at_start = [name for name in self.indices if settings.of_index("index_timing", name) == "start"]

    def _samples(self) -> CatchSamples | None:
        settings = self.settings
        if not (settings.has_life_history and (settings.asymptotic_length or settings.age_sample_size)):
            return None
        from mselib.stocks.generic.projection_samples import CatchSamples  # a production model needs no numba

        return CatchSamples(self)

    def _declared(self) -> dict[str, Variable]:
        settings, unit = self.settings, self._unit
        variables = {
            "biomass": Variable(unit, "Spawning biomass" if self._has_ages else "Biomass"),
            "b_over_bmsy": Variable("1", "B/BMSY"),
            "f_over_fmsy": Variable("1", "F/FMSY"),
            **self.trials.catch_variables(unit, settings.catch_lag),
            "shortfall": Variable(unit, "Catch that the stock could not supply"),
        }
        if self._has_ages:
            variables["recruitment"] = Variable("1", "Recruitment over unfished")
        optional = {}
        if settings.no_fishing_baseline:
            optional["b_no_fishing"] = Variable(unit, "Biomass had fishing stopped")
        optional |= self.samples.variables if self.samples else {}
        optional |= self._assessment.variables(unit, unit) if self._assessment else {}
        optional |= self._points_declared if self._follows else {}
        for name, header in zip(self.indices, self.fit["header"].values, strict=True):
            if name in variables or name in optional:
                raise MseError(
                    f'The index "{header}" would be called {name}, which this model has another use for. '
                    "Give its column another header."
                )
            lag = settings.of_index("index_lag", name)
            variables[name] = Variable("1", str(header), lag=lag, gaps=self.trials.has_gaps(name))
        return variables | optional

    @cached_property
    def draws(self) -> xr.Dataset:
        """The fit, with one draw for each replicate."""
        return self._drawn_from_fit()

    def _drawn_from_fit(self) -> xr.Dataset:
        return self.fit.isel(draw=(self.streams.uniform("draw") * self.fit.sizes["draw"]).astype(int))

    def history(self) -> xr.Dataset:
        draws, years = self.draws.variables, self.fit["year"].values  # bare variables need no aligning
        reported, observed = draws["catch"], draws["observed"]
        observed = observed.where(draws["is_zero"] == 0, 0) if "is_zero" in draws else observed
        past = {"catch": reported} | {name: observed.isel(series=k) for k, name in enumerate(self.indices)}
        if "reported_catch" in self.variables:
            past |= {"catch": reported / self._past_shares, "reported_catch": reported}
        if "biomass" not in draws:
            return xr.Dataset(past, {"year": years})
        past["biomass"] = draws["biomass"]
        past["b_over_bmsy"] = draws["biomass"] / draws["b_msy"]
        past["f_over_fmsy"] = fishing = draws["fishing"] / draws["f_msy"]
        for name, values in self._fitted_points.items() if self._follows else ():
            past[name] = xr.Variable("draw", values).set_dims(fishing.sizes)
        if self._assessment:
            for name, last in self._assessment.fishing(self.years.start - 1, fishing.values[:, -1]).items():
                past[name] = xr.Variable(fishing.dims, np.where(years == years[-1], last[:, None], np.nan))
        past |= self.samples.past() if self.samples else {}
        return xr.Dataset(past, {"year": years}).rename_dims(draw="replicate")

    @cached_property
    def _past_shares(self) -> Array:
        return np.array([self.settings.reported_share_in(year) for year in self.fit["year"].values.tolist()])

    @cached_property
    def _past_reported_share(self) -> Array:
        """Of all the past catch together, or of the last year's where there was none."""
        reported, shares = self.draws["catch"].values, self._past_shares
        weights = np.where(
            reported.any(axis=-1, keepdims=True), reported, np.arange(len(shares)) == len(shares) - 1
        )
        return weights.sum(axis=-1) / (weights / shares).sum(axis=-1)

    def constants(self) -> xr.Dataset:
        points = {} if self._follows else self._points_declared
        constants = {name: (self._fitted_points[name], each.attrs) for name, each in points.items()}
        for name, values in self._parameters().items():
            label = Variable(self._unit if name == "unfished_biomass" else "1", name.replace("_", " "))
            key = re.sub(r"\W+", "_", name)
            key = f"true_{key}" if key in self.variables or key in POINTS else key
            constants[key] = (values.astype(float), label.attrs | {"role": "parameter"})
        return xr.Dataset({name: ("replicate", *each) for name, each in constants.items()})

    def parameter(self, name: str) -> Array:
        """Each replicate's value of a setting that the fit may have drawn."""
        if name in self._posterior:
            return self._posterior[name]
        return np.full(len(self.streams), getattr(self.settings, name))

    @cached_property
    def _posterior(self) -> dict[str, Array]:
        if "posterior" not in self.draws:
            return {"steepness": self.draws["steepness"].values} if self._has_ages else {}
        return dict(zip(self.draws["parameter"].values.tolist(), self.draws["posterior"].values, strict=True))

    def _parameters(self) -> dict[str, Array]:
        """All that is drawn for a replicate, and the biology that a scenario may change."""
        stated, replaced = self.settings.parameters.items(), self.settings.replaced_by_age()
        values = {
            name: np.full(len(self.streams), value) for name, value in stated if isinstance(value, float)
        }
        if self.settings.is_stochastic:  # what is left out may have been moved by the pace
            values = {name: each for name, each in values.items() if name in self.settings.model_fields_set}
        values |= self._posterior | dict(zip(self._process_names, self._process_parameters, strict=True))
        values |= {"present_depletion": self.draws["present_depletion"].values} | self.trials.parameters()
        return {name: each for name, each in values.items() if name not in replaced}

    def start(self) -> tuple[Population, Control]:
        tac = self.draws["catch"].values[..., -1] if self.settings.tac is None else self.settings.tac
        population = population_class(self.settings).restored(self.settings, self.draws)
        is_dated = is_by_year(self.settings.recruitment_scale)  # a plain number acts from the second year
        if (self._unseen or is_dated) and not isinstance(population, Production):
            numbers = population.numbers.copy()
            numbers[:, : self._unseen] *= self._process[: self._unseen][::-1].T
            numbers[:, 0] *= self.trials.recruitment(self.years.start) if is_dated else 1
            population.restart(numbers)
        return population, Control.of(TAC, np.full(len(self.streams), tac, dtype=float), self.shares)

    def observe(self, state: Population, year: int) -> dict[str, Array]:
        seen = {} if self._spawns_later else self._status(state.biomass, year)
        if not isinstance(state, Production):
            seen["recruitment"] = state.numbers[:, 0] / state.r0
        if self._follows:
            seen |= self._points(year)
        if self.settings.no_fishing_baseline:
            seen["b_no_fishing"] = self._without_fishing[year - self.years.start]
        if self._assessment:
            seen |= self._assessment.at_start(year, *self._forecast(state, year), self._past_reported_share)
        return seen | {name: self._index(name, year, self._followed(name, state)) for name in self._at_start}

    def advance(self, state: Population, year: int, control: Control) -> dict[str, Array]:
        before = {name: self._followed(name, state) for name in self.indices if name not in self._at_start}
        opening = state.copy() if self.samples else None
        asked, (level, mortality) = self.trials.asked(year, control.tac), self._multipliers(year)
        catch, f = state.advance(
            asked, self._process[self._unseen + year - self.years.start], level, mortality
        )
        fished = {"catch": catch, "shortfall": asked - catch, "f_over_fmsy": f / self._points(year)["f_msy"]}
        if "reported_catch" in self.variables:
            fished["reported_catch"] = self.trials.reported(year, catch)
        if self._assessment:
            fished |= self._assessment.fishing(year, fished["f_over_fmsy"])
        if self._spawns_later and not isinstance(state, Production):
            fished |= self._status(state.spawned, year)
        if self.samples and opening and not isinstance(opening, Production):
            fished |= self.samples.observe(
                year, opening.at_age.with_mortality(mortality).caught(opening.numbers, f)
            )
        return fished | {
            name: self._index(name, year, (biomass + self._followed(name, state)) / 2)
            for name, biomass in before.items()
        }

    def _status(self, biomass: Array, year: int) -> dict[str, Array]:
        return {"biomass": biomass, "b_over_bmsy": biomass / self._points(year)["b_msy"]}

    def _forecast(self, state: Population, year: int) -> tuple[Array, Points, Array, Array]:
        """The truth that an assessment estimates. It knows of a new regime if the reference points do."""
        points, (level, mortality) = (
            self._points(year),
            self._multipliers(year) if self._follows else (1, None),
        )
        catches, biomasses = [], []
        for multiple in F_MULTIPLES:
            trial, f = state.copy(), multiple * points["f_msy"]
            catches.append(trial.advance(trial.catch_at(f, mortality), 1, level, mortality)[0])
            biomasses.append(trial.expected_spawners(f))
        return (
            state.expected_spawners(points["f_msy"]),
            points,
            np.transpose(catches),
            np.transpose(biomasses),
        )

    def _multipliers(self, year: int) -> tuple[Array, Array | None]:
        """Of the step out of `year`: its production or the next year's recruits, and its M."""
        mortality = None if self.settings.natural_mortality_scale == 1 else self.trials.mortality(year)
        return self.trials.recruitment(year + self._has_ages), mortality

    def _followed(self, index: str, state: Population) -> Array:
        return followed(self.settings, index, state)

    def _index(self, name: str, year: int, biomass: Array) -> Array:
        log_index = (
            log_signal(self.settings, name, biomass) + self._log_q_and_error[name][year - self.years.start]
        )
        return np.exp(log_index) * self.trials.catchability(name, year)

    def _points(self, year: int) -> Points:
        return self._following_points[year] if self._follows else self._fitted_points

    @cached_property
    def _fitted_points(self) -> Points:
        return self._with_limit({name: self.draws[name].values for name in ("b0", "b_msy", "f_msy", "msy")})

    @cached_property
    def _following_points(self) -> dict[int, Points]:
        stock = self.start()[0]
        return self.trials.following(
            lambda regime: self._with_limit(stock.shifted_points(regime.recruitment, regime.mortality))
        )

    def _with_limit(self, points: dict[str, Array]) -> Points:
        return points | {"b_limit": self.settings.limit * points["b_msy"]}

    @cached_property
    def _without_fishing(self) -> Array:
        return without_fishing(self)

    @cached_property
    def _unseen(self) -> int:
        """How many of the youngest cohorts had not reached 50% in any index when it was last taken.

        A deterministic history gives them the curve's recruitment, so their size is left to chance here.
        """
        if self.settings.kind != "life_history" or "process_error" in self.draws:
            return 0
        youngest = []
        for name, last in self.trials.last_seen.items():
            ogive = (
                "maturity" if self.settings.of_index("index_biomass", name) == "spawning" else "selectivity"
            )
            youngest.append(
                int((np.median(self.fit[ogive].values, axis=0) < 0.499).sum()) + self.years.start - last
            )
        return min(*youngest, self.fit.sizes["age"] - 1)

    @property
    def _process_names(self) -> list[str]:
        return [f"{'recruitment' if self._has_ages else 'process'}_{each}" for each in ("sd", "correlation")]

    @cached_property
    def _process_parameters(self) -> list[Array]:
        """The sd and the correlation: each replicate's own where they were fitted."""
        if "process_sd" in self.fit:
            return [self.draws[name].values for name in ("process_sd", "process_correlation")]
        return [
            quantile(getattr(self.settings, name), self.streams.uniform(f"setting {name}"), RANGES[name])
            for name in self._process_names
        ]

    @cached_property
    def _process(self) -> Array:
        """Multipliers of mean 1, by year: first for the unseen cohorts, then for each projected step."""
        sd, correlation = self._process_parameters
        last = self.draws["process_error"].values[:, -1] if "process_error" in self.draws else None
        years = range(self.years.start - self._unseen, self.years.stop)
        errors = autoregression(self.streams, "process", years, correlation, sd, last)
        scale = self.trials.value("recruitment_sd_scale")
        return self._shocks(scale * errors, scale * sd)

    def past_shocks(self) -> Array:
        """What multiplied the step out of each past year, by (year, replicate)."""
        if "process_error" not in self.draws:
            return np.ones((self.draws.sizes["year"], 1))
        return self._shocks(self.draws["process_error"].values.T, self._process_parameters[0])

    def _shocks(self, errors: Array, sd: Array) -> Array:
        return np.exp(errors - sd**2 / 2)

    @cached_property
    def _log_q_and_error(self) -> dict[str, Array]:
        s, scale, logs = self.settings, self.trials.value("observation_sd_scale"), {}
        for place, name in enumerate(self.indices):
            fitted = {
                key: (each.values[:, place] if "series" in each.dims else each.values)
                for key, each in self.draws.variables.items()
                if each.dims in (("draw",), ("draw", "series"))
            }
            sd, correlation = s.of_index("index_sd", name), s.of_index("index_correlation", name)
            sd = np.maximum(fitted["residual_sd"], s.min_index_sd) if sd is None else sd
            correlation = fitted["residual_correlation"] if correlation is None else correlation
            last, gap = fitted["last_residual"], self.years.start - self.trials.last_seen[name]
            errors = autoregression(self.streams, f"index {place}", self.years, correlation, sd, last, gap)
            logs[name] = fitted["log_q"] + scale * errors
            if "last_drift" in fitted:  # the drift so far is part of q, so only what is new is scaled
                sd, last = scale * fitted["drift_sd"], fitted["last_drift"]
                rho = s.index_drift_correlation
                logs[name] += autoregression(self.streams, f"drift {place}", self.years, rho, sd, last)
        return logs
