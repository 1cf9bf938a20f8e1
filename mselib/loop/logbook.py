"""The record of observed series, which releases each year's values only after their lag."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from mselib.loop.arrays import Array, read_only
from mselib.loop.control import Control
from mselib.loop.model import Model
from mselib.loop.observations import Observations, Series, Table


class Logbook:
    """Holds observed variables only, so that the truth cannot reach a procedure through it."""

    def __init__(self, model: Model[Any]) -> None:
        observed = {name: variable for name, variable in model.variables.items() if variable.lag is not None}
        self._lags = {name: variable.lag or 0 for name, variable in observed.items()} | {"tac": 1}
        self._labels = {
            name: {dim: tuple(model.labels[dim]) for dim in variable.dims}
            for name, variable in observed.items()
        }
        self._index, self._parts = model.index, list(model.shares)
        self._sources = {name: variable.reported or name for name, variable in observed.items()} | {
            "tac": "tac"
        }
        self._rows = {name: _past_rows(model, source) for name, source in self._sources.items()}
        self._first_year = {name: model.years.start - len(rows) for name, rows in self._rows.items()}
        self._tables = {name: Table(model.years.stop - first) for name, first in self._first_year.items()}

    def record(self, values: Mapping[str, Array]) -> None:
        """Add a year to each observed series among `values`."""
        for name, source in self._sources.items():
            if source in values:
                self._rows[name].append(read_only(values[source]))

    def release(
        self, year: int, in_force: Control, decisions_made: int, memory: Mapping[str, Array]
    ) -> Observations:
        """What is known when the TAC of `year` is set."""
        series = {}
        for name, rows in self._rows.items():
            years = range(self._first_year[name], year - self._lags[name] + 1)
            released = tuple(rows[: len(years)])
            series[name] = Series(name, years, released, self._labels.get(name, {}), self._tables[name])
        allocation = dict(zip(self._parts, read_only(in_force.allocation).T, strict=False))
        return Observations(
            year=year,
            tac=read_only(in_force.tac),
            allocation=MappingProxyType(allocation),
            decisions_made=decisions_made,
            memory=MappingProxyType(dict(memory)),
            _series=series,
            _index=self._index,
            _in_force=in_force,
        )


def _past_rows(model: Model[Any], name: str) -> list[Array]:
    """One array a year, from the first year with a value."""
    if name not in model.past.variables:
        return []
    past = model.past.variables[name]
    values = past.values if "replicate" in past.dims else past.values[:, None]
    seen = np.flatnonzero(~np.isnan(values[:, 0]).reshape(len(values), -1).all(axis=1))
    values = values[seen[0] :] if len(seen) else values[:0]
    return list(np.broadcast_to(values, (len(values), len(model.streams), *values.shape[2:])))
