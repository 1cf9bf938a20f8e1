"""One state of the explorer, and what comes of it."""

import hashlib
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mselib.errors import MseWarning
from mselib.loop.advice import Procedure
from mselib.loop.arrays import Array
from mselib.loop.limits import unheeded, unheeded_in_tonnes
from mselib.loop.model import Model
from mselib.loop.schedule import Schedule
from mselib.loop.simulation import simulate
from mselib.loop.statistics import Measure, with_history
from mselib.loop.summaries import Level, summarise
from mselib.widgets.view import YEARS_OF_HISTORY
from mselib.workbook.reporting.scores import flattened
from mselib.workbook.studies.performance import usual_level
from mselib.workbook.studies.study import Study

_BAND = (0.1, 0.9)


@dataclass(frozen=True, eq=False)
class WhatIf:
    study: Study
    scenario: str
    model: Model[Any]
    name: str
    procedure: Procedure
    schedule: Schedule
    values: Mapping[str, Any]
    """Of every menu and control, by such names as "scenario" and "procedure.gain"."""
    moved: Mapping[str, Any]
    """Those of the controls that are not where they started."""
    idle: set[str] = field(default_factory=set)
    """Those of `moved` that have been found to change nothing."""

    @property
    def key(self) -> str:
        return key_of(self.values)

    @property
    def caption(self) -> str:
        chosen = f"{self.values['procedure']} in {self.scenario}, schedule {self.values['schedule']}"
        return "; ".join([chosen, *self.changes()])

    def changes(self, group: str = "") -> list[str]:
        """Each move in words, or only those of one group of controls."""
        return [
            f"{name.partition('.')[2]} {_shown(value)}{' (no effect)' * (name in self.idle)}"
            for name, value in self.moved.items()
            if name.startswith(group)
        ]

    @property
    def measures(self) -> Mapping[str, Measure]:
        return self.study.measures if self.study.file.statistics else self.model.statistics

    @cached_property
    def results(self) -> xr.Dataset:
        with warnings.catch_warnings(action="ignore", category=MseWarning):  # the picture has `unheeded`
            return simulate(self.model, {self.name: self.procedure}, self.schedule)

    @cached_property
    def fingerprint(self) -> bytes:
        """The same for two states whose biomass, catch and statistics are."""
        arrays = [
            self.results[self.model.biomass].values,
            self.results["catch"].values,
            [*self.scores.values()],
        ]
        return hashlib.sha256(b"".join(np.asarray(each, np.float32).tobytes() for each in arrays)).digest()

    @cached_property
    def scores(self) -> dict[str, tuple[float, float, float]]:
        """Each statistic's median, or a probability's mean, and then its 10% and 90% points."""
        window = self.study.file.quantile_window
        return {
            label: tuple(float(summarise(values[0], level, window)) for level in (usual, *_BAND))  # type: ignore[misc]
            for label, usual, values in measured(self.measures, self.results)
        }

    @property
    def unheeded(self) -> list[str]:
        """What the controls state, and the run did not do."""
        return [
            *unheeded(self.schedule, self.model.years, self.procedure, self.name),
            *unheeded_in_tonnes(self.schedule, self.model.years, self.procedure, self.name, self.results),
            *self.model.settings.unheeded(self.model),
        ]

    @property
    def statistics(self) -> pd.DataFrame:
        return pd.DataFrame(self.scores, index=["value", "10%", "90%"]).T.rename_axis("statistic")

    @cached_property
    def envelopes(self) -> dict[str, tuple[Array, Array]]:
        """For the relative biomass and the catch: the years, and the 10%, 50% and 90% points."""
        since, found = self.model.years[0] - YEARS_OF_HISTORY, {}
        for name in (self.model.biomass, "catch"):
            series = with_history(self.results, name, since).transpose("procedure", "replicate", "year")
            if name != "catch":  # replicates differ far more in their size than in what becomes of them
                series = series / series.sel(year=self.model.years[0], drop=True)
            found[name] = (
                series["year"].values,
                np.quantile(series.values[0], (_BAND[0], 0.5, _BAND[1]), axis=0),
            )
        return found


def measured(measures: Mapping[str, Measure], results: xr.Dataset) -> Iterator[tuple[str, Level, Array]]:
    """Each statistic's usual summary, and its values by (procedure, replicate).

    One with a further axis comes last, once for each label.
    """
    runs = results.rename(procedure="run")
    found = {name: measure(runs).transpose(..., "run", "replicate") for name, measure in measures.items()}
    for name, values in sorted(found.items(), key=lambda item: item[1].ndim):
        for label, part in flattened(name, values, "{}, {}"):
            yield label, usual_level(measures[name], values), part.values.astype(float)


def key_of(values: Mapping[str, Any]) -> str:
    """The same for the same values, whether a number was typed as 2 or as 2.0."""
    return repr(sorted((name, float(v) if type(v) is int else v) for name, v in values.items()))


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.5g}"
    return "none" if value is None else str(value)
