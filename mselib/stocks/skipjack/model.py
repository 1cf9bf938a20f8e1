"""Skipjack in the closed loop.

Procedures act on the first quarter's values, so a step of the loop runs from the second quarter of one
year to the first of the next. Results are by calendar year, and the state carries that first quarter over.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from mselib.loop.arrays import Array
from mselib.loop.control import EFFORT, TAC, Control
from mselib.loop.model import Model, Variable
from mselib.loop.streams import Streams
from mselib.stocks.skipjack import hindcast, inputs
from mselib.stocks.skipjack.biology import schedules
from mselib.stocks.skipjack.dimensions import FIRST_YEAR, GEARS, MAIN_GEARS, PROJECTED_FROM, RANDOM_FROM
from mselib.stocks.skipjack.dynamics import MAIN, run_quarters
from mselib.stocks.skipjack.performance import QUARTERLY, RATE_FISHERIES, table_3
from mselib.stocks.skipjack.priors import lognormal
from mselib.stocks.skipjack.settings import SkipjackSettings

_TRUTH = {
    "spawning_biomass": Variable("t", "Yearly mean spawning biomass"),  # of the four quarters' starts
    "b_over_bmsy": Variable("1", "B/Bmsy"),
    "f_over_fmsy": Variable("1", "F/Fmsy"),
    "catch": Variable("t", "Catch", lag=1),
    "shortfall": Variable("t", "Catch that was sought and not taken"),
    "catch_by_gear": Variable("t", "Catch by gear", ("gear",), dtype="float32"),
    "catch_rate": Variable("1", "Catch rate relative to early 2015", ("fishery",), dtype="float32"),
}
_OF_A_QUARTER = {"spawning_biomass": Variable("t", "Spawning biomass at the start of the quarter")}
_OBSERVED = {
    "cpue": Variable("1", "Combined CPUE in the first quarter", lag=0, dtype="float32"),
    "status_estimate": Variable("1", "Estimate of B/B0", lag=0, stored=False),
    "exploitation_estimate": Variable(
        "1/quarter", "Estimate of the mean exploitation rate", lag=0, stored=False
    ),
    "annual_f_estimate": Variable("1/year", "Estimate of the mean F", lag=0, stored=False),
    "spawners_estimate": Variable("t", "Assessed spawning biomass", lag=0, stored=False),
    "b0_estimate": Variable("t", "Assessed unfished spawning biomass", lag=0, stored=False),
    "target_rate_estimate": Variable("1/year", "Assessed yield over B at 40% of B0", lag=0, stored=False),
}
_ERRORS = {
    "cpue": "cpue_sd",
    "status": "status_sd",
    "f": "f_sd",
    "spawners": "assessment_sd",
    "b0": "assessment_sd",
    "target_rate": "assessment_sd",
    "implementation": "implementation_sd",
}


@dataclass
class State:
    numbers: Array  # (replicate, region, size), at the start of the second quarter
    quarters: Array  # `QUARTER` records of the step that was run last; the last one is a first quarter


class Skipjack(Model[State]):
    """Each replicate is one conditioned parameter set, drawn with replacement."""

    settings: SkipjackSettings
    biomass, index = "spawning_biomass", "cpue"
    thread_safe = True
    control_delay = 0.25
    controls = ("tac", "effort", "harvest_rate")

    def __init__(self, settings: SkipjackSettings, fit: xr.Dataset, streams: Streams) -> None:
        super().__init__(settings, fit, streams)
        self.years = range(PROJECTED_FROM, settings.last_year + 1)
        self.shares = inputs.allocation()
        self.labels = {"gear": GEARS, "fishery": tuple(RATE_FISHERIES), "quarter": (1, 2, 3, 4)}
        self._by_quarter = settings.statistics_by == "quarter"
        self.statistics = table_3(self._by_quarter)
        self.variables = _TRUTH | _OBSERVED
        if self._by_quarter:
            self.variables |= {
                QUARTERLY + name: replace(each, dims=("quarter", *each.dims), lag=None, dtype="float64")
                for name, each in (_TRUTH | _OF_A_QUARTER).items()
            }
        self._drawn: dict[tuple[str, int], Array] = {}

    def history(self) -> xr.Dataset:
        recent = hindcast.by_year(self._opening.quarters[:, :-1])
        spawners = np.hstack([self._own["spawners"], _spawners(recent).mean(axis=-1)])
        f_mean = np.hstack([self._own["f_mean"], recent["f_mean"].sum(axis=-1)])
        recent_catch = self.fit["recent_catch"].values.reshape(2, -1).sum(axis=1)
        cpue = np.full(spawners.shape, np.nan)
        index = np.hstack([self._own["index_biomass"], hindcast.index_biomass(recent["vulnerable"][:, :, 0])])
        for year, biomass in enumerate(index.T, hindcast.CPUE_BASE_YEARS.start):
            cpue[:, year - FIRST_YEAR] = self._cpue(biomass, year)
        dims = ("replicate", "year")
        past = {
            "spawning_biomass": (dims, spawners),
            "b_over_bmsy": (dims, spawners / self._own["b_msy"][:, None]),
            "f_over_fmsy": (dims, f_mean / 4 / self._f_at("msy")[:, None]),
            "catch": ("year", np.append(self.fit["catch"].values, recent_catch)),
            "cpue": (dims, cpue),
        }
        return xr.Dataset(past, {"year": np.arange(FIRST_YEAR, PROJECTED_FROM)})

    def constants(self) -> xr.Dataset:
        own, target = self._own, self.settings.target.rstrip("%")
        constants = {
            "b0": (self._biology["b0"].copy(), "t", "Unfished spawning biomass"),
            "b_msy": (own["b_msy"], "t", "Spawning biomass at MSY"),
            "msy": (4 * own["yield_msy"], "t", "MSY, for a year"),
            "e_msy": (own["e_msy"], "1/quarter", "Rate of the main fisheries at MSY"),
            "b_target_over_bmsy": (own[f"b_{target}"] / own["b_msy"], "1", "Target B/Bmsy"),
            "f_target_over_fmsy": (self._f_at(target) / self._f_at("msy"), "1", "Target F/Fmsy"),
            "parameter_set": (self._sets, "1", "Position in the conditioned sample"),
        }
        return xr.Dataset(
            {
                name: ("replicate", values, Variable(units, description).attrs)
                for name, (values, units, description) in constants.items()
            }
        )

    def start(self) -> tuple[State, Control]:
        in_force = np.tile(4 * self.fit["recent_catch"].values[-1].ravel(), (len(self.streams), 1))
        return replace(self._opening, numbers=self._opening.numbers.copy()), Control.allocated(in_force)

    def observe(self, state: State, year: int) -> dict[str, Array]:
        first = state.quarters[:, -1]
        spawners, b0, f_error = _spawners(first), self._biology["b0"], self._error("f", year)
        target_rate = 4 * self._own["yield_40"] / self._own["b_40"]
        return {
            "cpue": self._cpue(hindcast.index_biomass(first["vulnerable"]), year),
            "status_estimate": spawners / b0 * self._error("status", year),
            "exploitation_estimate": -np.expm1(-first["f_mean"]) * f_error,
            "annual_f_estimate": 4 * first["f_mean"] * f_error,
            "spawners_estimate": spawners * self._error("spawners", year),
            "b0_estimate": b0 * self._error("b0", year),
            "target_rate_estimate": target_rate * self._error("target_rate", year),
        }

    def advance(self, state: State, year: int, control: Control) -> dict[str, Array]:
        multipliers = np.hstack([self._recruitment(year)[:, 1:], self._recruitment(year + 1)[:, :1]])
        levels = self._levels(control, year)[:, None]
        first = state.quarters[:, -1:]
        state.quarters = run_quarters(
            self._biology, state.numbers, 2, multipliers, control.kinds.reshape(-1, 4, 4) == TAC, levels
        )

        def calendar(field: str) -> Array:
            return np.concatenate([first[field], state.quarters[field][:, :3]], axis=1)

        spawners = _total(calendar("spawners"), -1)
        by_gear = calendar("nominal_catch" if self.settings.nominal_catch else "catch")
        catch = _total(by_gear, -1)
        quarterly = {
            "spawning_biomass": spawners,
            "b_over_bmsy": spawners / self._own["b_msy"][:, None],
            "f_over_fmsy": calendar("f_mean") / self._f_at("msy")[:, None],
            "catch": catch,
            "shortfall": _shortfall(calendar("sought"), catch),
            "catch_by_gear": by_gear,
            "catch_rate": _rate_biomass(calendar("vulnerable")) / self._rate_base,
        }
        yearly = {
            name: _total(quarterly[name], 1) / 4
            for name in ("spawning_biomass", "b_over_bmsy", "f_over_fmsy")
        }
        yearly |= {name: _total(quarterly[name], 1) for name in ("catch", "shortfall", "catch_by_gear")}
        yearly["catch_rate"] = np.sqrt(np.sqrt(quarterly["catch_rate"].prod(axis=1)))
        if self._by_quarter:
            yearly |= {QUARTERLY + name: values for name, values in quarterly.items()}
        return yearly

    def _levels(self, control: Control, year: int) -> Array:
        """A quarter's catch or exploitation rate, by (replicate, region, gear)."""
        overrun = self.settings.catch_over_tac * self._error("implementation", year)
        catches = control.allocation.reshape(-1, 4, 4) * (overrun / 4)[:, None, None]
        if control.is_all_tac:
            return catches
        kind, amount = control.kinds.reshape(-1, 4, 4), control.amounts.reshape(-1, 4, 4)
        # One rate for the stock is the main fisheries', as in the program. A rate by fleet is that fleet's.
        fished = np.where(control.is_split[:, None, None], 1, MAIN)
        return np.where(kind == TAC, catches, amount * np.where(kind == EFFORT, self._catchability, fished))

    def _recruitment(self, year: int) -> Array:
        """Multipliers by (replicate, quarter)."""
        if ("recruitment", year) not in self._drawn:
            settings, is_future = self.settings, year >= PROJECTED_FROM
            sd = self._recruit_sd * (settings.recruitment_sd_scale if is_future else 1)
            drawn = lognormal(sd[:, None], self.streams.normal("recruitment", year, (4,)))
            if "given_year" in self.fit.coords and year in self.fit["given_year"]:
                given = self.fit["given_recruitment"].sel(given_year=year).values
                drawn = np.where(np.isnan(given), drawn, given)
            self._drawn["recruitment", year] = drawn * (settings.recruitment_scale if is_future else 1)
        return self._drawn["recruitment", year]

    def _error(self, name: str, year: int) -> Array:
        if (name, year) not in self._drawn:
            scale = 1 if name == "implementation" else self.settings.observation_sd_scale
            shocks = self.streams.normal(f"{name} error", year)
            self._drawn[name, year] = lognormal(getattr(self.settings, _ERRORS[name]) * scale, shocks)
        return self._drawn[name, year]

    def _cpue(self, biomass: Array, year: int) -> Array:
        return biomass / self._cpue_base * self._error("cpue", year)

    def _f_at(self, point: str) -> Array:
        """What a quarter's mean F is compared with, at "msy" or at "40" percent of B0."""
        if self.settings.f_msy == "mean":
            return self._own[f"f_mean_{point}"]
        return -np.log1p(-self._own[f"e_{point}"])

    @cached_property
    def _sets(self) -> Array:
        return (self.streams.uniform("parameter set") * self.fit.sizes["set"]).astype(int)

    @cached_property
    def _own(self) -> dict[str, Array]:
        """Each replicate's rows of the fit."""
        by_set = {str(name): each for name, each in self.fit.data_vars.items() if each.dims[0] == "set"}
        return {name: np.ascontiguousarray(each.values[self._sets], float) for name, each in by_set.items()}

    @cached_property
    def _recruit_sd(self) -> Array:
        return self.fit["parameters"].sel(parameter="recruit_sd").values[self._sets]

    @cached_property
    def _biology(self) -> Array:
        biology = schedules(self.fit["parameters"].T.to_pandas().iloc[self._sets])
        biology["r0"], biology["s0"] = self._own["r0"], self._own["s0"]
        return biology

    @cached_property
    def _opening(self) -> State:
        """The state at the first decision. Each replicate draws its own recruitment from 2013."""
        numbers, catches = self._own["numbers"].copy(), self.fit["recent_catch"].values
        multipliers = np.hstack([self._recruitment(year) for year in range(RANDOM_FROM, PROJECTED_FROM + 1)])
        levels = np.concatenate([catches, catches[-1:]])[None]
        return State(numbers, run_quarters(self._biology, numbers, 1, multipliers[:, :9], True, levels))

    @cached_property
    def _catchability(self) -> Array:
        log_sum, quarters = hindcast.fishing_tally(self._opening.quarters["exploitation"][:, :4])
        return hindcast.catchability(
            self._own["log_rate_sum"] + log_sum, self.fit["quarters_fished"].values + quarters
        )

    @cached_property
    def _cpue_base(self) -> Array:
        in_2013 = hindcast.index_biomass(self._opening.quarters["vulnerable"][:, :1])
        return np.exp(np.log(np.hstack([self._own["index_biomass"], in_2013])).mean(axis=1))

    @cached_property
    def _rate_base(self) -> Array:
        return _rate_biomass(self._opening.quarters["vulnerable"][:, -1:])


def _total(values: Array, axis: int) -> Array:
    """The sum over an axis of four, which NumPy's own sum is slow at."""
    a, b, c, d = np.moveaxis(values, axis, 0)
    return a + b + c + d


def _spawners(record: Array) -> Array:
    return _total(record["spawners"], -1)


def _shortfall(sought: Array, catch: Array) -> Array:
    # A catch that was taken in full comes back through a division and a product, and so with rounding.
    return np.where(catch < sought * (1 - 1e-12), sought - catch, 0)


def _rate_biomass(vulnerable: Array) -> Array:
    """The vulnerable biomass of each of `RATE_FISHERIES`, on a last axis."""
    main = [vulnerable[..., region, gear] for region, gear in enumerate(MAIN_GEARS)]
    return np.stack([main[0] + main[1], *main], axis=-1)
