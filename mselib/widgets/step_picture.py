"""The pictures of one replicate's year: the truth, the data, the catch, and the way from data to TAC."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mselib.loop.arrays import Array
from mselib.loop.engine import Step
from mselib.loop.model import Model
from mselib.loop.observations import Observations
from mselib.loop.step_table import readable
from mselib.widgets.chart import Chart, titled
from mselib.widgets.view import BLUE, GREY, INK, ORANGE, YEARS_OF_HISTORY, cell, row, table

_STAGES = {
    "observe": "Observe",
    "advise": "Advise",
    "constrain": "Constrain",
    "allocate": "Allocate",
    "advance": "Advance",
}
_WIDTH = 320


def span_of(model: Model[Any]) -> tuple[int, int]:
    return max(model.years[0] - YEARS_OF_HISTORY, int(model.past["year"][0])), model.years[-1]


def observed_names(model: Model[Any]) -> list[str]:
    """The observed series that are one number a year, the main index first."""
    names = [name for name, each in model.variables.items() if each.lag is not None and not each.dims]
    return list(dict.fromkeys([model.index, *(name for name in names if name != "catch")]))


def true_series(model: Model[Any], steps: Sequence[Step], name: str) -> tuple[Array, Array]:
    """The years and values of a model with one replicate, from the start of the picture to the last step."""
    years, values = [step.year for step in steps], [step.truth[name][0] for step in steps]
    if name in model.past:
        past = model.past[name].sel(year=slice(span_of(model)[0], None))
        years, values = [*past["year"].values, *years], [*past.values.ravel(), *values]
    return np.array(years), np.array(values)


def truth_chart(model: Model[Any], steps: Sequence[Step], shown: int) -> Chart:
    """The first `shown` steps, on a scale that suits them all."""
    years, biomass = true_series(model, steps, model.biomass)
    year = steps[shown - 1].year
    chart = _chart(model, model.biomass, "True: ", year, biomass)
    chart.add("line", years[years <= year], biomass[years <= year], INK)
    now = biomass[years == year]
    chart.add("dots", [year], now, INK, f"{readable(now[0])}, which the procedure never sees")
    return chart


def data_chart(model: Model[Any], data: Observations, name: str, scale: Observations) -> Chart:
    """A series as far as it is known, on a scale that suits the data of `scale`."""
    series, whole = data[name], scale[name]
    in_view = np.array(whole.years) >= span_of(model)[0]
    chart = _chart(model, name, "Seen: ", data.year, np.ravel(list(whole))[in_view])
    chart.add("line", series.years, np.ravel(list(series)), "#a6cee3")
    chart.add("dots", series.years, np.ravel(list(series)), BLUE, f"known to {series.years.stop - 1}")
    if series.years.stop <= data.year:
        chart.add("span", [series.years.stop - 0.5, data.year], [0, 0], GREY, "not yet known")
    return chart


def catch_chart(
    model: Model[Any], catch: tuple[Any, Any], steps: Sequence[Step], year: int, top: Any = 0
) -> Chart:
    """The catch as (years, values), with the TAC and the advice of `steps`."""
    chart = _chart(model, "catch", "", year, top)
    years = np.array([step.year for step in steps])
    chart.add("dots", *catch, INK, "catch")
    edges = np.ravel([years - 0.5, years + 0.5], order="F")
    chart.add("line", edges, np.repeat([step.tac[0] for step in steps], 2), BLUE, "TAC")
    chart.add("rings", years, advised_tacs(steps), ORANGE, "advice")
    return chart


def advised_tacs(steps: Iterable[Step]) -> list[float]:
    """NaN in a year with no decision, and for advice that is not a TAC."""
    return [
        step.advice[0]
        if step.advice is not None and step.advice[0] >= 0 and np.isfinite(step.tac[0])
        else np.nan
        for step in steps
    ]


def cards(year: pd.DataFrame) -> str:
    """A step's table, as one card for each stage. The truth has its own chart."""
    parts = []
    for stage, rows in year.query("stage != 'truth'").groupby("stage", sort=False):
        entries = list(zip(rows["quantity"], rows["value"].replace("nan", "none"), rows["note"], strict=True))
        # A long note gets a line of its own, below the numbers.
        grid = table(
            [cell(name), cell(value, note if len(note) < 10 else "")] for name, value, note in entries
        )
        notes = "".join(
            f"<p><em>{cell(note.capitalize())}.</em></p>" for *_, note in entries if len(note) >= 10
        )
        parts.append(f'<div class="mse-card"><b>{_STAGES[str(stage)]}</b>{grid}{notes}</div>')
    return row(parts)


def _chart(model: Model[Any], name: str, lead: str, year: int, values: Any) -> Chart:
    top = float(np.max(values, initial=0, where=np.isfinite(values)))
    return Chart(titled(model.variables[name], lead), span_of(model), top, year, _WIDTH)
