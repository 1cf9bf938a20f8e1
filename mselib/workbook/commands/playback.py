"""Real data in the place of an operating model, so that real advice comes from the same loop as the tests."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from mselib.loop.arrays import Array
from mselib.loop.contract import started
from mselib.loop.control import TAC, Control
from mselib.loop.model import Model
from mselib.loop.streams import Streams

RealData = Mapping[str, Mapping[int, float]]


class Playback(Model[None]):
    """One replicate, with the series and lags of `tested`, up to the decision for `last_year`.

    Where `real` has no entry, the tested model's history stands in, if that was not itself simulated.
    """

    is_replay = True

    def __init__(self, tested: Model[Any], real: RealData, last_year: int) -> None:
        super().__init__(tested.settings, tested.fit, Streams.of(tested.streams.seed, 1))
        self.years = range(tested.years.start, last_year + 1)
        self.variables = {name: each for name, each in tested.variables.items() if each.lag is not None}
        self.biomass, self.index, self.labels = tested.biomass, tested.index, tested.labels
        self.shares, self.controls, self.measures = tested.shares, tested.controls, tested.measures
        self._tested, self._real = tested, real

    def history(self) -> xr.Dataset:
        past = self._tested.redrawn(Streams.of(self.streams.seed, 2)).past
        known = {}
        for name in {*self.variables, "tac"} & set(past.data_vars):
            series = past[name].astype(float)
            if "replicate" in series.dims:
                first, second = (series.isel(replicate=k, drop=True) for k in (0, 1))
                series = first.where(first == second)
            for year in self._real.get(name, {}).keys() & set(series["year"].values.tolist()):
                if not np.isnan(self._real[name][year]):  # a blank does not erase what the study knew
                    series.loc[year] = self._real[name][year]
            known[name] = series
        return xr.Dataset(known)

    def start(self) -> tuple[None, Control]:
        return None, self.applied(self.years.start - 1, started(self._tested.redrawn(self.streams))[1])

    def observe(self, state: None, year: int) -> dict[str, Array]:
        return self._values(year, [name for name, each in self.variables.items() if each.lag == 0])

    def advance(self, state: None, year: int, control: Control) -> dict[str, Array]:
        return self._values(year, [name for name, each in self.variables.items() if each.lag])

    def _values(self, year: int, names: list[str]) -> dict[str, Array]:
        shapes = {name: [len(self.labels[dim]) for dim in self.variables[name].dims] for name in names}
        return {
            name: np.full((1, *shapes[name]), self._real.get(name, {}).get(year, np.nan)) for name in names
        }

    def applied(self, year: int, control: Control) -> Control:
        """Managers may not have followed the procedure. The next decision starts from the TAC they set."""
        tac = self._real.get("tac", {}).get(year, np.nan)
        if np.isnan(tac) or year == self.years[-1]:
            return control
        return replace(Control.of(TAC, np.array([tac]), self.shares), measures=control.measures)
