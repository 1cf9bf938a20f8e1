"""A study's statistics summarised over each scenario and each weighted set, and held to its limits."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mselib.errors import unknown
from mselib.loop.arrays import Array
from mselib.loop.selection import axes_of
from mselib.loop.statistics import PAST, Measure, Statistic, is_probability, summarised, usual_level
from mselib.loop.summaries import Level, Pool
from mselib.words import counted
from mselib.workbook.studies import drivers, gaps
from mselib.workbook.studies.performance import Finished, by_replicate, runs_at_once, summary
from mselib.workbook.studies.runs import Run, runs_in

_MEMBER = "scenario of the set"  # with spaces, so that no axis of a study can have this name


class Judging:
    """`where` is the name of a set or of a scenario. In a table, either is in the `scenario` column."""

    def __init__(self, book: Finished) -> None:
        self._book, self._file = book, book.file
        self._places = cache(self._places_in)
        self._worst_years = cache(lambda name, where: self._measured(self._measure(name), where))

    def level(self, name: str, quantile: Level | None = None) -> Level:
        """`quantile`, or else the statistic's usual summary over replicates."""
        usual = usual_level(self._measure(name), self._book.statistics[name])
        return usual if quantile is None else quantile

    def summarised(self, name: str, quantile: Level | None = None) -> str:
        """The same in words, such as "median"."""
        return summarised(self._measure(name), self.level(name, quantile), self._book.statistics[name])

    def runs(self, where: str) -> list[Run]:
        """For each candidate and schedule that is run in all of `where`, its run in the first scenario."""
        return [self._book.runs[places[0]] for places in self._places(where)]

    def values(self, statistic: str | Measure, where: str) -> xr.DataArray:
        """By those runs, any further dimension, the set's scenario and replicate."""
        if not isinstance(statistic, str):
            return self._measured(statistic, where)
        if getattr(self._measure(statistic), "type", None) == 3 and where in self._file.sets:
            return self._worst_years(statistic, where)  # a set has a worst year of its own
        places = xr.Variable(("run", _MEMBER), self._places(where))
        return self._labelled(
            self._book.statistics[statistic].reset_coords(drop=True).isel(run=places), where
        )

    def pooled(self, statistic: str | Measure, where: str, quantile: Level | None = None) -> xr.Dataset:
        """The `value` and `mc_error` over the replicates of `where`, by `runs(where)`."""
        values = self.values(statistic, where)
        measure = self._measure(statistic) if isinstance(statistic, str) else statistic
        level = usual_level(measure, values) if quantile is None else quantile
        pool = self._pool(values, where)
        found = {"value": pool.summary(level, self._file.quantile_window), "mc_error": pool.error(level)}
        return _by_run(values, found)

    def sample(self, where: str, names: Sequence[str]) -> xr.Dataset:
        """Some results for a figure, each replicate from one scenario, in proportion to the weights."""
        results, places = self._book.results, self._places(where)
        results = results[[name for each in names for name in (each, PAST + each) if name in results]]
        weights, count = list(self._file.weights(where).values()), results.sizes["replicate"]
        # Steps of the golden ratio spread the scenarios evenly, even over the first few replicates.
        member = np.cumsum(weights)[:-1].searchsorted(np.arange(count) * (np.sqrt(5) - 1) / 2 % 1, "right")
        parts = [results.isel(run=runs).reset_coords(drop=True) for runs in places.T]
        mixed = parts[0]
        for number, part in enumerate(parts[1:], 1):
            mixed = mixed.where(xr.DataArray(member != number, dims="replicate"), part)
        return self._labelled(mixed, where)

    def summaries(self, quantiles: Sequence[Level] | None = None) -> pd.DataFrame:
        """The axes and any further dimension, then statistic, quantile, value and mc_error."""
        tables = []
        for name, measure in self._book.measures.items():
            is_plain_median = self.level(name) == 0.5 and getattr(measure, "quantile", None) is None
            levels = quantiles or [*self._file.quantiles, *([] if is_plain_median else [self.level(name)])]
            levels = [self.level(name)] if getattr(measure, "risk", None) else levels
            for level in dict.fromkeys(levels):
                tables += [rows.assign(statistic=name, quantile=level) for rows in self._all(name, level)]
        return self._table(tables, ["statistic", "quantile", "value", "mc_error"], blank=True)

    def limits(self, everywhere: bool = False) -> pd.DataFrame:
        """The axes, then limit_name, value, mc_error and met, where each limit is judged.

        With `everywhere` it has every scenario and set, and the column `judged`.
        """
        last = ["limit_name", "value", "mc_error", "met", *["judged"] * everywhere]
        tables = []
        for name, limit in self._file.limits.items():
            low = -np.inf if limit.at_least is None else limit.at_least
            high = np.inf if limit.at_most is None else limit.at_most
            rows = pd.concat(self._all(limit.statistic, self.level(limit.statistic, limit.quantile)))
            judged = rows["scenario"].isin(self._file.judged_on(limit))
            rows = rows.assign(limit_name=name, met=rows["value"].between(low, high), judged=judged)
            tables.append(self._table([rows if everywhere else rows[judged]], last))
        if not tables:
            return pd.DataFrame(columns=last)
        table = pd.concat(tables, ignore_index=True)
        return table[[name for name in table if name not in last] + last]

    def changes(self) -> pd.DataFrame:
        """Each robustness trial against the reference set, for the procedures that are run in both.

        The axes, then statistic, quantile, reference, value, change, and the mc_error of the change.
        """
        reference, tables = self._file.where(), []
        last = ["statistic", "quantile", "reference", "value", "change", "mc_error"]
        known = {(run.candidate, run.schedule): place for place, run in enumerate(self.runs(reference))}
        for trial, name in product(self._file.trials, self._book.measures):
            matches = np.array(
                [known.get((run.candidate, run.schedule), -1) for run in self.runs(trial)], int
            )
            if not (both := np.flatnonzero(matches >= 0)).size:
                continue
            level, window = self.level(name), self._file.quantile_window
            values = self.values(name, trial).isel(run=both)
            now = self._pool(values, trial)
            before = self._pool(self.values(name, reference).isel(run=matches[both]), reference)
            found = {"reference": before.summary(level, window), "value": now.summary(level, window)}
            found |= {
                "change": found["value"] - found["reference"],
                "mc_error": now.error_of_change(before, level),
            }
            rows = self._rows(_by_run(values, found, last), trial, both)
            tables.append(rows.assign(statistic=name, quantile=level))
        return self._table(tables, last, blank=True)

    def drivers(self, statistic: str | Measure, where: str | None = None) -> pd.DataFrame:
        """How a statistic goes with each parameter that differs among replicates, the strongest first.

        The axes, then parameter, label, correlation (of ranks) with its mc_error, the statistic's mean in the
        `low` and the `high` third of the parameter, and the `share` of the set that has the parameter.
        """
        where = where or self._file.where()
        values = self.values(statistic, where)
        parameters = drivers.parameters_of(self._book.results.isel(run=self._places(where)[0]))
        weights, tables = list(self._file.weights(where).values()), []
        last = ["parameter", "label", *drivers.COLUMNS]
        for name, parameter in parameters.items():
            found = drivers.association(parameter.values, values.values, weights)
            rows = self._rows(_by_run(values, found, last), where)
            tables.append(rows.assign(parameter=name, label=parameter.attrs.get("long_name", name)))
        if tables:
            table = pd.concat(tables).dropna(subset="correlation")
            tables = [table.sort_values("correlation", key=abs, ascending=False, kind="stable")]
        return self._table(tables, last)

    def gaps(self) -> list[str]:
        """Why each statistic that is NaN somewhere is so."""
        return gaps.explained(self._book)

    def unsaid(self) -> dict[str, str]:
        """A sentence for each limit that is judged on a median which nobody asked for."""
        return {
            name: f'The limit "{name}" does not say how {limit.statistic} is summarised over replicates, so '
            "its median is judged. Give the statistic or the limit a `quantile`: mean, 0.5 or another."
            for name, limit in self._file.limits.items()
            for measure in [self._measure(limit.statistic)]
            if limit.quantile is None
            and getattr(measure, "quantile", None) is None
            and not is_probability(measure, self._book.statistics[limit.statistic])
        }

    def doubts(self) -> list[str]:
        """Limits that may mislead, as the median of a user's share of years hides its risk."""
        limits = self.limits()
        blank = limits.loc[limits["value"].isna(), "limit_name"].value_counts(sort=False)
        return [
            text
            for name, text in self.unsaid().items()
            if not isinstance(self._measure(self._file.limits[name].statistic), Statistic)
        ] + [
            f'The limit "{name}" counts as not met in {counted(count, "case")}, because '
            f"{self._file.limits[str(name)].statistic} has no value there."
            for name, count in blank.items()
        ]

    def _measure(self, name: str) -> Measure:
        if name not in self._book.measures:
            raise unknown("a statistic", name, self._book.measures)
        return self._book.measures[name]

    def _all(self, name: str, level: Level) -> list[pd.DataFrame]:
        """The rows of every run, and then those of each set."""
        by_run = summary(self._book, self._book.statistics[name], level).to_dataframe().reset_index()
        return [by_run, *(self._rows(self.pooled(name, where, level), where) for where in self._file.sets)]

    def _places_in(self, where: str) -> Any:
        """Positions in the study's runs, by (candidate and schedule, scenario)."""
        scenarios = self._file.weights(where)
        return np.array(runs_in(self._book.runs, scenarios), dtype=int).reshape(-1, len(scenarios))

    def _pool(self, values: xr.DataArray, where: str) -> Pool:
        return Pool(values.values, list(self._file.weights(where).values()))

    def _measured(self, measure: Measure, where: str) -> xr.DataArray:
        results, places, parts = self._book.results, self._places(where), []
        weights = list(self._file.weights(where).values())
        step = max(1, runs_at_once(results) // len(weights))
        for first in range(0, len(places), step):
            scenarios = [results.isel(run=runs) for runs in places[first : first + step].T]
            parts.append(xr.concat(by_replicate(measure, scenarios, weights), _MEMBER))
        return self._labelled(xr.concat(parts, "run"), where)

    def _labelled(self, data: Any, where: str) -> Any:
        first = self._places(where)[:, 0]
        axes = {axis: ("run", coord.values[first]) for axis, coord in axes_of(self._book.statistics).items()}
        data = data.assign_coords(axes | {"scenario": ("run", [where] * len(first))})
        return data.transpose("run", ..., _MEMBER, "replicate") if _MEMBER in data.dims else data

    def _rows(self, found: xr.Dataset, where: str, among: Any = slice(None)) -> pd.DataFrame:
        """Its `run` column orders the rows as the study does its runs, with each set after them."""
        rank = [*self._file.sets].index(where) + 1 if where in self._file.sets else 0
        order = self._places(where)[among, 0] + rank * len(self._book.runs)
        return found.assign_coords(run=order).to_dataframe().reset_index()

    def _table(self, parts: Sequence[pd.DataFrame], last: list[str], blank: bool = False) -> pd.DataFrame:
        axes = [_beside(axis, last) for axis in axes_of(self._book.statistics)]
        if not parts:
            return pd.DataFrame(columns=axes + last)
        table = pd.concat(parts).sort_values("run", kind="stable").reset_index(drop=True)
        further = [name for name in table if name not in [*axes, *last, "run", "judged"]]
        table = table[axes + further + last]
        return table.fillna(dict.fromkeys(further, "")) if blank else table


def _by_run(values: xr.DataArray, columns: Mapping[str, Array], taken: Sequence[str] = ()) -> xr.Dataset:
    """Summaries of `values`, with their labels."""
    form = values.isel({_MEMBER: 0, "replicate": 0}, drop=True).drop_attrs()
    form = form.rename({axis: _beside(axis, taken) for axis in axes_of(form) if axis in taken})
    return xr.Dataset({name: form.copy(data=numbers) for name, numbers in columns.items()})


def _beside(axis: str, taken: Sequence[str]) -> str:
    """A grid over a setting such as `share` cannot have the name of one of a table's own columns."""
    return f"{axis}_level" if axis in taken else axis
