"""Project an assessed stock."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline

from mselib.dynamics.autoregression import autoregression
from mselib.dynamics.emulation import F_MULTIPLES, EmulatedAssessment
from mselib.dynamics.forms import is_by_year
from mselib.dynamics.status import point_variables, usual_statistics
from mselib.dynamics.trials import Points, Regime, Trials, without_fishing
from mselib.errors import MseError
from mselib.loop.advice import Advice
from mselib.loop.arrays import Array
from mselib.loop.control import TAC, Control
from mselib.loop.model import Model, Variable
from mselib.loop.statistics import Statistic
from mselib.loop.streams import Streams
from mselib.stocks.assessed import stored
from mselib.stocks.assessed.dynamics import Fish, Orders, advance, caught
from mselib.stocks.assessed.fishery import Fishery, Gear
from mselib.stocks.assessed.monitoring import Indices, Samples, chosen_indices
from mselib.stocks.assessed.recruitment import BEVERTON_HOLT, FLAT_TOP, Curves
from mselib.stocks.assessed.settings import AssessedSettings

_BLOCK_VALUES = 1_000_000  # in one array of a year's record
_FORECAST_AT = np.array([0, 0.5, 1, 1.5, 2])  # multiples of F_MSY, between which a spline fills in
_FORECAST_SPLINE = CubicSpline(_FORECAST_AT, np.eye(len(_FORECAST_AT)))(F_MULTIPLES)
_M_STEP = 0.02  # between the logs of the multipliers of M at which drawn reference points are worked out


class AssessedModel(Model[Fish]):
    """With past under-reporting, the stock is the assessment's over the share that was reported."""

    settings: AssessedSettings
    biomass = "biomass"
    controls = ("tac", "effort")
    thread_safe = True

    def __init__(self, settings: AssessedSettings, fit: xr.Dataset, streams: Streams) -> None:
        super().__init__(settings, fit, streams)
        first = int(fit["year"][-1]) + 1
        self.years = range(first, first + settings.years)
        self.block = int(np.clip(_BLOCK_VALUES // fit["mortality"].size // 64 * 64, 64, Model.block))
        self.fishery = fishery = Fishery(settings, fit)
        self.shares = {
            fishery.names[fleet]: float(share)
            for fleet, share in zip(fishery.managed, fishery.shares, strict=True)
        }
        last_seen = {
            name: int(fit["last_seen"][place]) for name, place in chosen_indices(settings, fit).items()
        }
        self.index = next(iter(last_seen))
        self.trials = Trials(settings, streams, self.years, last_seen)
        self.samples = Samples(fishery, self.trials)
        self.emulated = (
            EmulatedAssessment(settings, streams, self.years) if settings.emulate_assessment else None
        )
        self.labels = {"fleet": list(self.shares)} | self.samples.labels | EmulatedAssessment.labels  # type: ignore[operator]
        if "length" in fit:
            self.measures = {"least_size": Variable("cm", "Least size")}
        self._unit, self._size = str(fit.attrs["biomass_unit"]), 1 / float(fit.attrs["reported_share"])
        self._b_limit = settings.b_limit or fit.attrs.get("b_limit")
        self._follows = settings.reference_points == "follow"
        self._points_declared = point_variables(self._unit, "t")
        self.variables = self._declared()
        self.statistics = usual_statistics(settings.limit)
        if self._b_limit:
            risk = Statistic(
                share="biomass",
                over="b_limit",
                below=1,
                description="Share of years with biomass below the limit.",
            )
            self.statistics = {**self.statistics, "Risk": risk}

    def _declared(self) -> dict[str, Variable]:
        settings, fit = self.settings, self.fit
        variables = {
            "biomass": Variable(self._unit, "Spawning biomass"),
            "b_over_bmsy": Variable("1", "B/BMSY"),
            "f_over_fmsy": Variable("1", "F/FMSY"),
            **self.trials.catch_variables("t", settings.catch_lag),
            "shortfall": Variable("t", "Catch that the stock could not supply"),
            "recruitment": Variable("1", "Recruitment over unfished"),
            "landings": Variable("t", "Landings"),
            "discards": Variable("t", "Dead discards"),
        }
        if len(self.shares) > 1:
            variables["fleet_catch"] = Variable("t", "Catch by fleet", ("fleet",), dtype="float32")
        if not self.fishery.is_managed.all():
            variables["bycatch"] = Variable("t", "Dead catch outside the TAC")
        headers = dict(zip(fit["series"].values.tolist(), fit["header"].values.tolist(), strict=True))
        for name in self.trials.last_seen:
            variables[name] = Variable(
                "1", headers[name], lag=settings.of_index("index_lag", name), gaps=self.trials.has_gaps(name)
            )
        if settings.no_fishing_baseline:
            variables["b_no_fishing"] = Variable(self._unit, "Biomass had fishing stopped")
        variables |= self.samples.variables | (self._points_declared if self._follows else {})
        return variables | (self.emulated.variables("t", self._unit) if self.emulated else {})

    def history(self) -> xr.Dataset:
        fit, points, each = self.fit, self.usual_points, ("year", "replicate")
        scale = self._past_scale.T
        biomass = fit["past_biomass"].values[:, None] * scale
        fishing = fit["past_fishing"].values[:, None] * self._size / scale / points["f_msy"]
        dead, landed = (self._size * fit[name].values.sum(axis=1) for name in ("past_dead", "past_landings"))
        totals = self._totals(dead, landed)
        past: dict[str, Any] = {
            name: (("year", "fleet")[: values.ndim], values) for name, values in totals.items()
        }
        past |= {
            "biomass": (each, biomass),
            "b_over_bmsy": (each, biomass / points["b_msy"]),
            "f_over_fmsy": (each, fishing),
        }
        past["reported_catch"] = "year", totals["catch"] / self._size
        recruits = fit["past_recruits"].shift(year=self._lag).values
        past["recruitment"] = each, recruits[:, None] * self._size / self._unfished_recruits
        past |= {name: ("year", fit["observed"].values[place]) for name, place in self.indices.places.items()}
        past |= self.samples.history() | {
            name: (each, np.broadcast_to(values, biomass.shape)) for name, values in points.items()
        }
        for name, values in (
            self.emulated.fishing(self.years.start - 1, fishing[-1]) if self.emulated else {}
        ).items():
            past[name] = each, np.vstack([np.full(biomass[1:].shape, np.nan), values])
        return xr.Dataset(
            {name: values for name, values in past.items() if name in self.variables},
            {"year": fit["year"].values},
        )

    def constants(self) -> xr.Dataset:
        points, (sd, correlation) = self.usual_points, self._recruitment_parameters
        constants = {
            name: (points[name], each.attrs)
            for name, each in self._points_declared.items()
            if not self._follows
        }
        depletion = self.fit["past_biomass"].values[-1] * self._past_scale[:, -1] / points["b0"]
        parameters = {
            "present_depletion": depletion,
            "recruitment_sd": sd,
            "recruitment_correlation": correlation,
        }
        if np.isin(self.fit["kind"], (BEVERTON_HOLT, FLAT_TOP)).all() and "target_f" not in self.fit:
            parameters["steepness"] = self.curves.steepness
        for name, values in (parameters | self.trials.parameters()).items():
            constants[name] = values, Variable("1", name.replace("_", " ")).attrs | {"role": "parameter"}
        return xr.Dataset({name: ("replicate", *each) for name, each in constants.items()})

    def start(self) -> tuple[Fish, Advice]:
        fit, settings, fishery = self.fit, self.settings, self.fishery
        fish = Fish(*(fit[name].values[self._starts] * self._size for name in ("start_numbers", "born")))
        for ago, spawners in enumerate(fit["unseen_spawners"].values):
            fish.born[:, ago] = self.curves.recruits(spawners * self._size) * self._recruitment_scale(
                self.years.start - 1 - ago
            )
        for ago in range(fit.sizes["unseen"], self._lag) if is_by_year(settings.recruitment_scale) else ():
            fish.born[:, ago] *= self.trials.recruitment(self.years.start - 1 - ago + self._lag)
        tac = fishery.past_catch[-1][:, fishery.managed].sum() if settings.tac is None else settings.tac
        measures = (
            {"least_size": settings.least_size} if self.measures and settings.least_size is not None else {}
        )
        return fish, Advice(tac=tac, measures=measures)

    def observe(self, state: Fish, year: int) -> dict[str, Array]:
        """Spawning may come after some of the year's fishing, so the truth is known only as the year ends."""
        if not self.emulated:
            return {}
        points, count, nodes = self._points(year), len(self.streams), len(_FORECAST_AT)
        each = np.repeat(np.arange(count), nodes)
        fish, curves, life = (
            Fish(state.numbers[each], state.born[each]),
            self.curves.take(each),
            self.fishery.life,
        )
        scales = self.trials.mortality(year)[each], self.trials.recruitment(year)[each]
        orders = self.fishery.orders_at(np.outer(points["level"], _FORECAST_AT).ravel(), *scales)
        record = advance(fish, life.layout, life.rates, curves, orders)
        catch = caught(
            record, life.layout, (life.rates.counted * self.fishery.is_managed[:, None])[:, :, None]
        ).sum(axis=(1, 2, 3))
        biomass = record.spawning.sum(axis=1).reshape(count, nodes)[:, nodes // 2]
        later = advance(fish, life.layout, life.rates, curves, orders).spawning.sum(axis=1)
        catch, later = (
            np.maximum((values.reshape(count, 1, nodes) * _FORECAST_SPLINE).sum(axis=2), 0)
            for values in (catch, later)
        )
        return self.emulated.at_start(year, biomass, points, catch, later, 1 / self._size)

    def advance(self, state: Fish, year: int, control: Control) -> dict[str, Array]:
        is_catch, points = control.kinds == TAC, self._points(year)
        asked = self.trials.asked(year, control.allocation)
        amounts = asked if control.is_all_tac else np.where(is_catch, asked, control.amounts)
        orders = self.fishery.orders(
            amounts, is_catch, self.trials.mortality(year), self._recruitment_scale(year)
        )
        true = self._year_by_size(state, orders, control.measures.get("least_size"))
        if self._survival_sd:
            sd = self._survival_sd * self.trials.value("recruitment_sd_scale")[:, None, None]
            state.numbers[:] *= np.exp(
                sd * self.streams.normal("survival", year, state.numbers.shape[1:]) - sd**2 / 2
            )

        values = self._totals(true["dead"], true["landed"])
        gap = np.where(is_catch, asked - values["fleet_catch"], 0)
        values["shortfall"] = np.where(gap > 1e-8 * asked, gap, 0).sum(axis=1)
        values["catch"] = np.where(
            is_catch.all(axis=1) & (values["shortfall"] == 0),
            self.trials.asked(year, control.tac),
            values["catch"],
        )
        values |= {
            "biomass": true["biomass"],
            "b_over_bmsy": true["biomass"] / points["b_msy"],
            "f_over_fmsy": true["fishing"] / points["f_msy"],
            "recruitment": state.born[:, self._lag] / self._unfished_recruits,
            "reported_catch": self.trials.reported(year, values["catch"]),
        }
        values |= dict(points) | self.indices.observed(year, true) | self.samples.observed(year, true)
        if self.emulated:
            values |= self.emulated.fishing(year, values["f_over_fmsy"])
        if self.settings.no_fishing_baseline:
            values["b_no_fishing"] = self._without_fishing[year - self.years.start]
        return {name: each for name, each in values.items() if name in self.variables}

    def _year_by_size(self, fish: Fish, orders: Orders, least_size: Array | None) -> dict[str, Array]:
        """Replicates that share a least size share their gear, and go through the year together."""
        sizes, groups = np.unique(
            [0.0] if least_size is None else np.nan_to_num(least_size), return_inverse=True
        )
        if len(sizes) == 1:
            return self._year(fish, orders, self.curves, self.fishery.gear(sizes[0]))
        true: dict[str, Array] = {}
        for group, size in enumerate(sizes):
            rows = np.flatnonzero(groups == group)
            some, by_replicate = (
                Fish(fish.numbers[rows], fish.born[rows]),
                ("amount", "is_catch", "mortality_scale", "recruitment_scale"),
            )
            theirs = orders._replace(**{name: getattr(orders, name)[rows] for name in by_replicate})
            for name, values in self._year(
                some, theirs, self.curves.take(rows), self.fishery.gear(size)
            ).items():
                true.setdefault(name, np.empty((len(groups), *values.shape[1:])))[rows] = values
            fish.numbers[rows], fish.born[rows] = some
        return true

    def _year(self, fish: Fish, orders: Orders, curves: Curves, gear: Gear) -> dict[str, Array]:
        life, rates = self.fishery.life, gear.rates
        record = advance(fish, life.layout, rates, curves, orders)
        weights = caught(
            record, life.layout, np.stack([rates.killed_weight, rates.landed_weight], axis=2)
        ).sum(axis=1)
        true = {"biomass": record.spawning.sum(axis=1), "dead": weights[..., 0], "landed": weights[..., 1]}
        true["fishing"] = life.measure.of(record, life.layout, rates, orders.mortality_scale)
        return true | self.indices.signals(record, fish) | self.samples.landed(record, gear)

    def _totals(self, dead: Array, landed: Array) -> dict[str, Array]:
        """From catches whose last axis is the fleets."""
        is_managed = self.fishery.is_managed
        by_fleet = (landed if self.fishery.counts_landings else dead).take(self.fishery.managed, axis=1)
        return {
            "catch": by_fleet.sum(axis=1),
            "fleet_catch": by_fleet,
            "landings": (landed * is_managed).sum(axis=1),
            "discards": (np.maximum(dead - landed, 0) * is_managed).sum(axis=1),
            "bycatch": (dead * ~is_managed).sum(axis=1),
        }

    @cached_property
    def indices(self) -> Indices:
        return Indices(self.settings, self.fit, self.trials, self._past_scale)

    @cached_property
    def curves(self) -> Curves:
        curves = stored.curves_of(self.fit).take(self._draws)
        return curves._replace(r0=curves.r0 * self._size, s0=curves.s0 * self._size)

    @cached_property
    def _draws(self) -> Array:
        return (self.streams.uniform("draw") * self.fit.sizes["draw"]).astype(int)

    @property
    def _starts(self) -> Array:
        return self._draws % self.fit.sizes["start"]

    @cached_property
    def _past_scale(self) -> Array:
        return self.fit["past_scale"].values[self._starts] * self._size

    def _points(self, year: int) -> Points:
        return self._following_points[year] if self._follows else self.usual_points

    @cached_property
    def usual_points(self) -> Points:
        _, firsts, places = np.unique(self._draws, return_index=True, return_inverse=True)
        points = {
            name: values[places] for name, values in self.fishery.points(self.curves.take(firsts)).items()
        }
        if not (points["msy"] > 0).all():
            raise MseError(
                "The stock cannot replace itself, and so has no MSY, with this recruitment curve, "
                "biology and "
                "bycatch. See biology_years and bycatch_f."
            )
        return self._with_limit(points)

    @cached_property
    def _following_points(self) -> dict[int, Points]:
        return self.trials.following(lambda regime: self._with_limit(self._points_in(regime)))

    def _points_in(self, regime: Regime) -> Points:
        """A drawn multiplier of M lies between two of a fixed ladder, whose points are interpolated."""
        scales, is_drawn = (
            regime.mortality,
            any(name.startswith("natural_mortality") for name in self.trials.parameters()),
        )
        rung = np.log(scales) / _M_STEP
        sides = (
            [(np.exp(_M_STEP * (np.floor(rung) + up)), np.abs(1 - up - rung % 1)) for up in (0, 1)]
            if is_drawn
            else [(scales, np.ones(len(scales)))]
        )
        points: dict[str, Array] = {}
        for nodes, weights in sides:
            for node in np.unique(nodes):
                rows = np.flatnonzero(nodes == node)
                for name, values in self.fishery.points(
                    self.curves.take(rows), regime.recruitment[rows], node
                ).items():
                    points.setdefault(name, np.zeros(len(scales)))[rows] += weights[rows] * values
        return points

    def _with_limit(self, points: Points) -> Points:
        limit = (
            np.full(len(self.streams), self._b_limit * self._size)
            if self._b_limit
            else self.settings.limit * points["b_msy"]
        )
        return {**points, "b_limit": limit}

    @cached_property
    def _unfished_recruits(self) -> Array:
        return self.usual_points["b0"] / self.fishery.life.unfished_per_recruit

    @cached_property
    def _recruitment_parameters(self) -> list[Array]:
        stated = {
            name: getattr(self.settings, name) for name in ("recruitment_sd", "recruitment_correlation")
        }
        return [
            self.fit[name].values[self._draws] if value is None else np.full(len(self.streams), value)
            for name, value in stated.items()
        ]

    @cached_property
    def _lag(self) -> int:
        """Years from spawning, by which the fit dates recruits, to recruiting, by which results do."""
        return int(self.fishery.life.layout.entry_lag.min())

    def _recruitment_scale(self, year: int) -> Array:
        """Of the fish spawned in `year`. A trial counts from the year in which they recruit."""
        return self._deviations[year - self.years.start + self.fit.sizes["unseen"]] * self.trials.recruitment(
            year + self._lag
        )

    @cached_property
    def _deviations(self) -> Array:
        """Multipliers of mean 1: first for the cohorts that are spawned but unseen, then for each year."""
        (sd, correlation), scale = self._recruitment_parameters, self.trials.value("recruitment_sd_scale")
        years, last = (
            range(self.years.start - self.fit.sizes["unseen"], self.years.stop),
            self.fit["last_deviation"].values[self._draws],
        )
        errors = autoregression(self.streams, "recruitment", years, correlation, sd, last * (sd > 0))
        return np.exp(scale * errors - (scale * sd) ** 2 / 2)

    @cached_property
    def _survival_sd(self) -> float:
        own, stated = self.fit.attrs.get("survival_sd"), self.settings.survival_sd
        return 0.0 if own is None else float(own if stated is None else stated)

    @cached_property
    def _without_fishing(self) -> Array:
        return without_fishing(self)
