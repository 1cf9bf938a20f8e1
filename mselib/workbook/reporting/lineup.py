"""Which of a paper's runs a study still has, and what its user has added."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from mselib.errors import unknown
from mselib.loop.selection import Results, as_levels, axes_of, select
from mselib.workbook.book import Workbook
from mselib.workbook.reporting.departures import Paper

_SECTIONS = {"procedure": "procedures", "scenario": "scenarios", "schedule": "schedules"}
_MOST_NAMED = 4


class Lineup:
    """The runs of `book`, seen from the report of `paper`. `Report` documents these methods."""

    def __init__(self, book: Workbook, paper: Paper | None) -> None:
        self._book, self._paper = book, paper
        self._runs = [run.axes for run in book.runs]

    def added(self, axis: str) -> list[str]:
        """The levels of `axis` that are run, and that the paper's study lacks."""
        if axis not in _SECTIONS:
            raise unknown("a kind of addition", axis, _SECTIONS)
        if self._paper is None:
            return []
        ours, theirs = (getattr(file, _SECTIONS[axis]) for file in (self._book.file, self._paper.file))
        return [name for name in ours if name not in theirs and self._is_run({axis: name})]

    def levels(self, axis: str, papers: Sequence[str], where: Mapping[str, Any]) -> list[str]:
        """The levels of `axis` that are run in `where`: first those of `papers`, and then the added ones."""
        wanted = dict.fromkeys([*as_levels(papers), *(self.added(axis) if axis in _SECTIONS else [])])
        found = {run.get(axis) for run in self._matching({**where, axis: list(wanted)})}
        return [level for level in wanted if level in found]

    def lacking(self, where: Mapping[str, Any]) -> str:
        """What the study lacks of every combination in `where`, as words to follow "has no", or ""."""
        wanted = {axis: as_levels(levels) for axis, levels in where.items()}
        if absent := [name for name in wanted.pop("statistic", []) if name not in self._book.measures]:
            return f"statistic {_named(absent)}"
        for axis, levels in wanted.items():
            if not levels:
                return f"{axis} that it would show"
            if absent := [level for level in levels if all(run.get(axis) != level for run in self._runs)]:
                return f"run with {axis} {_named(absent)}"
        for combination in product(*wanted.values()):
            if not self._is_run(one := dict(zip(wanted, combination, strict=True))):
                return "run with " + ", ".join(f"{axis} {level}" for axis, level in one.items())
        return ""

    def select(self, values: Results, by: str | Sequence[str], where: Mapping[str, Any]) -> Results:
        """The runs of `values` in `where`, unstacked `by` some axes, as `Report.select` describes."""
        axes = pd.DataFrame({name: each.values.astype(str) for name, each in axes_of(values).items()})
        kept = {}
        for axis, levels in where.items():
            present = [level for level in as_levels(levels) if axis in axes and level in set(axes[axis])]
            if axis in axes or axis not in self._papers_axes():  # else it went with its procedures
                kept[axis] = present or levels
        chosen: Any = values.isel(run=np.flatnonzero(self._at_first(axes, [*as_levels(by), *where])))
        return select(chosen, by, **kept)

    def beside(
        self, statistics: Mapping[str, str], where: Mapping[str, Any]
    ) -> Iterator[tuple[str, pd.DataFrame]]:
        """Each kind of addition that there is, and a table of its `statistics` in the main case, `where`."""
        rows = pd.concat(
            self._book.summary(name)["value"].to_dataframe().reset_index().assign(statistic=label)
            for name, label in statistics.items()
        )
        rows = rows.drop(columns="run").fillna({name: "" for name in rows if name != "value"})
        for axis in _SECTIONS:
            if added := self.added(axis):
                yield axis, _beside(rows, axis, added, {name: str(level) for name, level in where.items()})

    def _at_first(self, axes: pd.DataFrame, asked: Sequence[str]) -> np.ndarray:
        """Which runs are at the first level of each axis that the notebook could not know of."""
        keep = np.ones(len(axes), bool)
        if self._paper is None or "procedure" not in axes:
            return keep
        added, known, firsts = self.added("procedure"), self._papers_axes(), dict[str, Mapping[str, str]]()
        for run in self._book.runs:
            firsts.setdefault(run.candidate.name, run.candidate.levels)
        for name, levels in firsts.items():
            for axis, level in levels.items():
                if axis in axes and axis not in asked and (name in added or axis not in known):
                    keep &= ((axes["procedure"] != name) | (axes[axis] == level)).to_numpy()
        return keep

    def _papers_axes(self) -> set[str]:
        entries = self._paper.file.procedures.values() if self._paper else ()
        return {axis for entry in entries for axis in (*entry.variants, *entry.grid)}

    def _matching(self, where: Mapping[str, Any]) -> Iterator[dict[str, str]]:
        """A run that lacks an axis matches any level of it, as in `select`."""
        wanted = {axis: as_levels(levels) for axis, levels in where.items()}
        return (
            run for run in self._runs if all(run[axis] in wanted[axis] for axis in wanted.keys() & run.keys())
        )

    def _is_run(self, where: Mapping[str, Any]) -> bool:
        return next(self._matching(where), None) is not None


def _beside(rows: pd.DataFrame, axis: str, added: Sequence[str], main: Mapping[str, str]) -> pd.DataFrame:
    """Each addition in the main case, or the nearest that it was run in, with the paper's runs there."""
    labels = [name for name in rows if name not in ("statistic", "value")]
    main = {name: level for name, level in main.items() if name in labels}
    main = {name: rows[name].iloc[0] for name in ("schedule", "scenario")} | main
    keep = np.zeros(len(rows), bool)
    for name in added:
        own, place = rows[rows[axis] == name], {}
        for other, level in main.items():
            if other != axis:
                levels = [each for each in own[other].unique() if each]
                place[other] = level if level in levels or not levels else levels[0]
                own = own[own[other].isin([place[other], ""])]
        there = np.all([rows[other].isin([level, ""]) for other, level in place.items()], axis=0)
        if axis != "procedure":
            there &= rows[axis].isin([name, main[axis]]) & rows["procedure"].isin(own["procedure"])
        keep |= there
    rows = rows[keep]
    labels = [name for name in labels if rows[name].any()]
    labels.sort(key=lambda name: (name != "procedure", name != axis))
    table = rows.set_index([*labels, "statistic"])["value"].unstack()
    order = pd.MultiIndex.from_frame(rows[labels].drop_duplicates())
    table = table.reindex(order, columns=rows["statistic"].unique()).rename_axis(columns=None).reset_index()
    if axis == "procedure":  # the added ones lead
        table = table.sort_values(axis, key=lambda names: ~names.isin(added), kind="stable")
    return table.reset_index(drop=True)


def _named(names: Sequence[str]) -> str:
    rest = [f"{len(names) - _MOST_NAMED} more"] if len(names) > _MOST_NAMED else []
    *first, last = [*names[:_MOST_NAMED], *rest]
    return f"{', '.join(first)} or {last}" if first else last
