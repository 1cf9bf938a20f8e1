"""One state of the explorer, what comes of it, and its picture beside the baseline's."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mselib.loop.advice import Procedure
from mselib.loop.arrays import Array
from mselib.loop.limits import unheeded, unheeded_in_tonnes
from mselib.loop.model import Model
from mselib.loop.schedule import Schedule
from mselib.loop.simulation import simulate
from mselib.loop.statistics import Measure, with_history
from mselib.loop.step_table import readable
from mselib.loop.summaries import Level, summarise
from mselib.widgets.chart import Chart, legend, titled
from mselib.widgets.view import BLUE, GREY, ORANGE, YEARS_OF_HISTORY, cell, paragraph, row, table
from mselib.workbook.reporting.scores import flattened
from mselib.workbook.studies.performance import usual_level
from mselib.workbook.studies.study import Study
from mselib.workbook.studies.unused import no_part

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

    @property
    def caption(self) -> str:
        chosen = f"{self.values['procedure']} in {self.scenario}, schedule {self.values['schedule']}"
        moved = (
            f"{name.partition('.')[2]} {f'{value:.5g}' if isinstance(value, float) else value}"
            for name, value in self.moved.items()
        )
        return "; ".join([chosen, *moved])

    @property
    def measures(self) -> Mapping[str, Measure]:
        return self.study.measures if self.study.file.statistics else self.model.statistics

    @cached_property
    def results(self) -> xr.Dataset:
        return simulate(self.model, {self.name: self.procedure}, self.schedule)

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
        idle = self.model.settings.unused()
        return [
            *unheeded(self.schedule, self.model.years, self.procedure, self.name),
            *unheeded_in_tonnes(self.schedule, self.model.years, self.procedure, self.name, self.results),
            *self.model.settings.unheeded(self.model),
            *(
                no_part(key, self.moved[name], "this model")
                for key in idle
                if (name := f"model.{key}") in self.moved
            ),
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


def picture(now: WhatIf, baseline: WhatIf) -> str:
    """Envelopes of biomass and catch, and a table of the statistics."""
    charts = []
    model, start = now.model, now.model.years[0]
    titles = {
        model.biomass: f"{model.variables[model.biomass].description}, relative to {start}",
        "catch": titled(model.variables["catch"]),
    }
    for name, title in titles.items():
        years, points = now.envelopes[name]
        chart = Chart(title, (years[0], max(model.years[-1], baseline.model.years[-1])), now=start)
        _add_envelope(chart, years[years <= start], points[:, years <= start], GREY, "line")
        for case, colour, line in ((baseline, ORANGE, "dashes"), (now, BLUE, "line")):
            if colour == BLUE or baseline.values != now.values:
                years, points = case.envelopes[name]
                _add_envelope(chart, years[years >= start], points[:, years >= start], colour, line)
        charts.append(chart.html())

    keys = legend({f"Now: {now.caption}": ("line", BLUE)})
    keys += legend({f"Baseline: {baseline.caption}": ("dashes", ORANGE)})
    rows = [
        [cell(label), _score(score), _score(pinned), cell(_change(score[0], pinned[0]))]
        for label, score in now.scores.items()
        for pinned in [baseline.scores.get(label, (np.nan,) * 3)]
    ]
    count = len(now.model.streams)
    note = (
        f"Medians and 10–90% ranges of {count:,} replicates, with the same random numbers for both. "
        "For a probability, the mean."
    )
    parts = [
        row(charts),
        keys,
        table(rows, ["Statistic", "Now", "Baseline", "Change"]),
        paragraph(note, "note"),
    ]
    parts += [paragraph(text, "note") for text in now.unheeded]
    for flag, what in (
        ("fallback", "gave unusable advice, so nothing changed"),
        ("fit_failed", "had a failed fit"),
    ):
        if failures := int(now.results[flag].values.sum()):
            decisions = count * now.results.sizes["decision_year"]
            parts.append(paragraph(f"{failures:,} of {decisions:,} decisions {what}.", "note"))
    return "".join(parts)


def _add_envelope(chart: Chart, years: Array, points: Array, colour: str, line: Any) -> None:
    chart.add("band", years, points[::2], colour)
    chart.add(line, years, points[1], colour)


def _score(score: tuple[float, ...]) -> str:
    return (
        ""
        if np.isnan(score[0])
        else cell(readable(score[0]), f"({readable(score[1])} to {readable(score[2])})")
    )


def _change(now: float, before: float) -> str:
    return (
        ""
        if now == before or np.isnan(now - before)
        else ("+" if now > before else "−") + readable(abs(now - before))
    )
