"""The rock lobster operating model: five areas with no movement between them."""

from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType

import numpy as np
import xarray as xr

from mselib.loop.arrays import Array
from mselib.loop.control import Control
from mselib.loop.model import Model, Variable
from mselib.loop.statistics import Statistic
from mselib.loop.streams import Streams
from mselib.procedures.lobster_allocation import AREAS, LIMITED_RIGHTS_T, RECREATIONAL
from mselib.stocks.lobster.dynamics import B75, MALE_B75
from mselib.stocks.lobster.futures import FIRST_YEAR, Futures
from mselib.stocks.lobster.monitoring import FIRST_INDEX_YEAR, GEARS, MONITORED, Monitoring, capped
from mselib.stocks.lobster.population import Population
from mselib.stocks.lobster.settings import LobsterSettings

_HISTORY = range(1975, FIRST_YEAR)  # the fit has the whole of it, from 1910
_TAC_YEARS = (2006, 2015)

_VARIABLES = {
    "male_biomass": Variable("t", "Males of 75 mm and more"),
    "area_male_biomass": Variable("t", "Males of 75 mm and more, by area", ("area",)),
    "area_b75": Variable("t", "Lobsters of 75 mm and more, by area", ("area",), stored=False),
    "commercial_tac": Variable("t", "Commercial TAC", ("area",)),
    "offshore_tac": Variable("t", "Commercial TAC beyond the limited-rights quota", ("area",)),
    "recreational_tac": Variable("t", "Recreational allowance"),
    "catch": Variable("t", "Commercial and recreational catch", lag=1),
    "shortfall": Variable("t", "Legal catch that the stock could not supply"),
    "poached": Variable("t", "Poached catch", stored=False),
    "removals": Variable("t", "Intended removals, with poaching", lag=1, stored=False),
    "trap_cpue": Variable("1", "Trap CPUE, combined over areas", lag=1),
    "hoop_cpue": Variable("1", "Hoop-net CPUE, combined over areas", lag=1),
    "survey": Variable("1", "Survey index (FIMS), combined over areas", lag=1),
    "growth": Variable("mm", "Observed moult increment of a 70 mm male", lag=1),
    "area_index": Variable(
        "1", "Each gear's index in each area", ("gear", "monitored"), lag=1, stored=False, gaps=True
    ),
}
_STATISTICS = {
    "recovery": Statistic(
        ratio="male_biomass", year=2016, over=2006, description="Male biomass in 2016 over that in 2006."
    ),
    "mean_commercial_tac": Statistic(
        mean="commercial_tac",
        years=_TAC_YEARS,
        at={"area": "T"},
        description="Mean commercial TAC over 2006-2015, in tonnes.",
    ),
    "commercial_aav_percent": Statistic(
        aav="commercial_tac",
        years=_TAC_YEARS,
        at={"area": "T"},
        times=100,
        description="Mean change in the commercial TAC from one season to the next, in percent.",
    ),
}


@dataclass
class State:
    population: Population
    indices: list[Array]  # one a season, since the cap looks back


@dataclass(frozen=True)
class _Opening:
    """All that has happened by the start of the projection."""

    population: Population
    biomass: Array  # (year, replicate, area, kind)
    indices: Array  # (year, replicate, gear, monitored area), divided by `scale`
    scale: Array


class Lobster(Model[State]):
    """A TAC has six parts: each area's commercial TAC and the recreational allowance. Poaching is extra."""

    settings: LobsterSettings
    years = range(FIRST_YEAR, 2017)  # the season of 2016 is there for the biomass at its start
    biomass, index = "male_biomass", "trap_cpue"
    thread_safe = True
    variables = MappingProxyType(_VARIABLES)
    statistics = MappingProxyType(_STATISTICS)
    labels = MappingProxyType({"area": (*AREAS, "T"), "gear": tuple(GEARS), "monitored": MONITORED})

    def __init__(self, settings: LobsterSettings, fit: xr.Dataset, streams: Streams) -> None:
        super().__init__(settings, fit, streams)
        self._in_force = np.array([*settings.commercial_2006_t, settings.recreational_2006_t], dtype=float)
        shares = self._in_force / self._in_force.sum()
        self.shares = dict(zip((*AREAS, RECREATIONAL), shares.tolist(), strict=True))

    def history(self) -> xr.Dataset:
        opening = self._opening
        removals = self.fit["removals"].sel(year=_HISTORY).values.sum(axis=0)
        growth = [self._monitoring.growth(self._futures.measurable_increment(year)) for year in _HISTORY]
        indices = np.full((len(_HISTORY), *opening.indices.shape[1:]), np.nan)
        indices[-len(opening.indices) :] = opening.indices
        by_replicate = (
            _biomasses(opening.biomass) | self._monitoring.combined(indices) | {"area_index": indices}
        )
        catch = np.maximum(removals - self.settings.past_poaching_t, 0)
        return xr.Dataset(
            {name: (("year", "replicate", *_VARIABLES[name].dims), x) for name, x in by_replicate.items()}
            | {"removals": ("year", removals), "catch": ("year", catch), "growth": ("year", growth)},
            {"year": list(_HISTORY), "area": list(self.labels["area"])},
        )

    def constants(self) -> xr.Dataset:
        unfished = self.fit["biomass"].values[0, :, MALE_B75].sum()
        constants = {"b0": (np.full(len(self.streams), unfished), "t", "Male biomass in 1910")} | {
            f"{factor}_level": (level, "1", f"Level of {factor}: 0 low, 1 middle, 2 high")
            for factor, level in self._futures.levels.items()
        }
        return xr.Dataset(
            {
                name: ("replicate", values.astype(float), Variable(units, description).attrs)
                for name, (values, units, description) in constants.items()
            }
        )

    def start(self) -> tuple[State, Control]:
        state = State(self._opening.population.copy(), list(self._opening.indices))
        return state, Control.allocated(np.tile(self._in_force, (len(self.streams), 1)))

    def observe(self, state: State, year: int) -> dict[str, Array]:
        return _biomasses(state.population.biomass)

    def advance(self, state: State, year: int, control: Control) -> dict[str, Array]:
        commercial, recreational = control.allocation[:, :-1], control.allocation[:, -1]
        legal, poached = intended_catch(self.settings, commercial, recreational[:, None])
        asked, biomass = legal + poached, state.population.biomass
        taken = self._futures.advance(state.population, asked)
        # Where the cap binds, poachers and licence holders go short alike.
        supplied = np.divide(taken, asked, out=np.ones(asked.shape), where=asked > 0)

        indices = capped(self._monitoring.indices(year, biomass, taken) / self._opening.scale, state.indices)
        state.indices.append(indices)
        return self._monitoring.combined(indices) | {
            "area_index": indices,
            "growth": self._monitoring.growth(self._futures.measurable_increment(year), year),
            "commercial_tac": _with_total(commercial),
            "offshore_tac": _with_total(np.maximum(commercial - LIMITED_RIGHTS_T, 0)),
            "recreational_tac": recreational.copy(),
            "catch": (legal * supplied).sum(axis=1),
            "shortfall": (legal * (1 - supplied)).sum(axis=1),
            "poached": (poached * supplied).sum(axis=1),
            "removals": asked.sum(axis=1),
        }

    @cached_property
    def _futures(self) -> Futures:
        return Futures(self.settings, self.fit, self.streams)

    @cached_property
    def _monitoring(self) -> Monitoring:
        return Monitoring(self.settings, self.fit, self.streams, self.years[-1])

    @cached_property
    def _opening(self) -> _Opening:
        population, recent = self._futures.opening()
        shared = dict(zip(self.fit["year"].values.tolist(), self.fit["biomass"].values, strict=True))
        biomass = {
            year: np.broadcast_to((shared | recent)[year], population.biomass.shape) for year in _HISTORY
        }
        # The real series are not public, so the past ones are simulated too.
        indices = {}
        for year in range(FIRST_INDEX_YEAR, FIRST_YEAR):
            taken = population.supply(self.fit["removals"].sel(year=year).values, biomass[year])
            indices[year] = self._monitoring.indices(year, biomass[year], taken)
        first, last = self.settings.weighting_years
        scale = np.exp(sum(np.log(indices[year]) for year in range(first, last + 1)) / (last + 1 - first))
        return _Opening(
            population, np.array([*biomass.values()]), np.array([*indices.values()]) / scale, scale
        )


def intended_catch(settings: LobsterSettings, commercial: Array, recreational: Array) -> tuple[Array, Array]:
    """The legal and the poached catch that each area is asked for."""
    legal = commercial + recreational * np.array(settings.recreational_shares)
    return settings.catch_over_tac * legal, settings.poaching_t * np.array(settings.poaching_shares)


def _biomasses(biomass: Array) -> dict[str, Array]:
    males = _with_total(biomass[..., MALE_B75])
    return {
        "male_biomass": males[..., -1].copy(),
        "area_male_biomass": males,
        "area_b75": _with_total(biomass[..., B75]),
    }


def _with_total(by_area: Array) -> Array:
    return np.concatenate([by_area, by_area.sum(axis=-1, keepdims=True)], axis=-1)
