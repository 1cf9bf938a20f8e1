"""Real data in the place of an operating model, so that real advice comes from the same loop as the tests."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mselib.loop.arrays import Array
from mselib.loop.contract import started
from mselib.loop.control import TAC, Control
from mselib.loop.model import Model
from mselib.loop.streams import Streams
from mselib.readers.reading import Reading
from mselib.readers.updates import read_update

Yearly = Mapping[str, Mapping[int, float]]


@dataclass(frozen=True)
class RealData:
    """A table of real data, under a model's names. A blank is NaN."""

    series: Yearly  # the catch, the observed series that it has, and any "tac"
    fleet_catches: Yearly
    fleet_tacs: Yearly
    source: str
    account: list[str]
    doubts: list[str]

    @classmethod
    def read(cls, data: Path | Sequence[Path], model: Model[Any], reading: Reading | None) -> "RealData":
        table = read_update(
            data,
            readable_series(model),
            reading,
            like=model.settings.read(needs_index=False) if _has_table(model.settings) else None,
            catch_unit=model.variables["catch"].units,
            fleets=list(model.shares),
        )
        catches, tacs = (
            {fleet: dict(zip(table.years, values, strict=True)) for fleet, values in part.items()}
            for part in (table.fleets, table.fleet_tacs)
        )
        return cls(table.by_year(), catches, tacs, table.source, table.account, table.doubts)

    def as_of(self, year: int, model: Model[Any]) -> "RealData":
        """Without what would not be known when the TAC of this year is set."""

        def cut(values: Yearly, lag: int | None = None) -> Yearly:
            return {
                name: {
                    at: value
                    for at, value in own.items()
                    if at <= year - (lags[name] if lag is None else lag)
                }
                for name, own in values.items()
            }

        lags = {name: each.lag or 0 for name, each in model.variables.items()} | {"tac": 1}
        by_fleet = cut(self.fleet_catches, lags["catch"]), cut(self.fleet_tacs, 1)
        return RealData(cut(self.series), *by_fleet, self.source, self.account, self.doubts)

    def value(self, name: str, year: int) -> float:
        return self.series.get(name, {}).get(year, math.nan)

    def known(self, name: str) -> dict[int, float]:
        """Without its blanks."""
        return {year: value for year, value in self.series.get(name, {}).items() if not math.isnan(value)}


def _has_table(settings: Any) -> bool:
    """Whether a stock is conditioned on a table of its user's, whose layout new years will then share."""
    return isinstance(getattr(settings, "reading", None), Reading) and bool(settings.data)


def readable_series(model: Model[Any]) -> list[str]:
    """What a table can hold of the observed series besides the catch, with the main index first."""
    names = [name for name, each in model.variables.items() if each.lag is not None and not each.dims]
    return sorted((name for name in names if name != "catch"), key=lambda name: name != model.index)


def _is_fleets_catch(model: Model[Any], name: str) -> bool:
    dims = model.variables[name].dims
    return "catch" in name and len(dims) == 1 and list(model.labels[dims[0]]) == list(model.shares)


def _real_history(tested: Model[Any]) -> xr.Dataset:
    """The past as procedures saw it, without the values that were themselves simulated."""
    past = tested.redrawn(Streams.of(tested.streams.seed, 2)).past
    sources = {name: each.reported or name for name, each in tested.variables.items() if each.lag is not None}
    known = {}
    for name, source in (sources | {"tac": "tac"}).items():
        if source in past:
            known[name] = series = past[source].astype(float)
            if "replicate" in series.dims:
                first, second = (series.isel(replicate=k, drop=True) for k in (0, 1))
                known[name] = first.where(first == second)
    return xr.Dataset(known, {"year": past["year"]})


class Playback(Model[None]):
    """One replicate, with the series and lags of `tested`, up to the decision for `last_year`.

    Where `real` has no entry, the tested model's history stands in, if that was not itself simulated.
    """

    is_replay = True

    def __init__(self, tested: Model[Any], real: RealData, last_year: int) -> None:
        super().__init__(tested.settings, tested.fit, Streams.of(tested.streams.seed, 1))
        self.years = range(tested.years.start, last_year + 1)
        self.variables = {
            name: replace(each, reported=None)
            for name, each in tested.variables.items()
            if each.lag is not None
        }
        self.biomass, self.index, self.labels = tested.biomass, tested.index, tested.labels
        self.shares, self.controls, self.measures = tested.shares, tested.controls, tested.measures
        self.tested, self.real = tested, real
        self.as_studied = _real_history(tested)
        # A model may tell its rules a fixed figure, such as a growth rate, as an unstored series.
        unstored = [name for name in readable_series(self) if not self.variables[name].stored]
        pasts = {name: set(self.studied(name).values()) for name in unstored}
        self.fixed = {name: values.pop() for name, values in pasts.items() if len(values) == 1}

    def studied(self, name: str) -> dict[int, float]:
        """The real values that the study had of a yearly total."""
        past = self.as_studied
        return past[name].to_series().dropna().to_dict() if name in past and past[name].ndim == 1 else {}

    def history(self) -> xr.Dataset:
        known = self.as_studied.copy(deep=True)
        for name in map(str, known):
            for year in known["year"].values.tolist():
                value = self._value(name, year)
                if not np.isnan(value).any():  # a blank does not erase what the study knew
                    known[name].loc[year] = value
        return known

    def start(self) -> tuple[None, Control]:
        return None, self.applied(self.years.start - 1, started(self.tested.redrawn(self.streams))[1])

    def observe(self, state: None, year: int) -> dict[str, Array]:
        return {name: self._value(name, year)[None] for name, each in self.variables.items() if each.lag == 0}

    def advance(self, state: None, year: int, control: Control) -> dict[str, Array]:
        return {name: self._value(name, year)[None] for name, each in self.variables.items() if each.lag}

    def applied(self, year: int, control: Control) -> Control:
        """Managers may not have followed the procedure. The next decision starts from the TACs they set."""
        if year == self.years[-1]:
            return control
        tacs, total = self._by_fleet(self.real.fleet_tacs, year), self.real.value("tac", year)
        if not np.isnan(tacs).all():  # a fleet with none stays under what the procedure gave it
            kept = np.isnan(tacs)
            real = Control.allocated(
                np.where(kept, control.amounts, tacs), np.where(kept, control.kinds, TAC)
            )
        elif np.isnan(total):
            return control
        elif control.is_all_tac or np.isnan(control.tac[0]):
            real = Control.of(TAC, np.array([total]), self.shares)
        else:  # the fleets under an effort stay under it
            real = control.rescaled(control.kinds == TAC, control.tac, np.array([total]), control)
        return replace(real, shares=self.shares, measures=control.measures)

    def _value(self, name: str, year: int) -> Array:
        dims = self.variables[name].dims if name in self.variables else ()
        if not dims:
            value = self.real.value(name, year)
            return np.array(self.fixed.get(name, value) if math.isnan(value) else value)
        if _is_fleets_catch(self, name):
            return self._by_fleet(self.real.fleet_catches, year)
        return np.full([len(self.labels[dim]) for dim in dims], self.real.value(name, year))

    def _by_fleet(self, values: Yearly, year: int) -> Array:
        return np.array([values.get(fleet, {}).get(year, np.nan) for fleet in self.shares])
