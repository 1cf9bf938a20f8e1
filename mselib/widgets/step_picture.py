"""The pictures of one replicate's year: the truth, the data, the catch, and the way from data to TAC."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from mselib.loop.arrays import Array
from mselib.loop.engine import Step
from mselib.loop.model import Model
from mselib.loop.observations import Observations
from mselib.loop.step_table import readable
from mselib.loop.worked_sum import Line
from mselib.widgets.chart import Chart, titled
from mselib.widgets.view import BLUE, GREY, INK, ORANGE, YEARS_OF_HISTORY, cell
from mselib.workbook.commands.playback import readable_series

_STAGES = {
    "observe": "Observe",
    "advise": "Advise",
    **dict.fromkeys(("constrain", "limit", "outcome"), "Constrain"),
    "allocate": "Allocate",
    "advance": "Advance",
}
_IN_FORMULAS = ("advise", "constrain", "limit", "allocate")
_SUMS_STYLE = """
div.mse table.mse-sums { max-width: 820px; }
div.mse .mse-sums tr { background: none; }
div.mse .mse-sums th { position: static; padding-top: 8px; border-bottom: 2px solid #0072b2; }
div.mse .mse-sums td { vertical-align: top; }
div.mse .mse-sums td div { padding-left: 16px; color: #566372; overflow-wrap: anywhere; }
div.mse .mse-sums code { padding: 0 3px; background: #f0f3f6; color: #566372; font-size: 11.5px; }
div.mse .mse-sums em { color: #a63d00; font-weight: normal; }
div.mse .mse-sums tr.mse-outcome { background: #eef5fa; font-weight: 600; }
"""
_WIDTH = 320


def span_of(model: Model[Any]) -> tuple[int, int]:
    return max(model.years[0] - YEARS_OF_HISTORY, int(model.past["year"][0])), model.years[-1]


def observed_names(model: Model[Any]) -> list[str]:
    """The observed series that are one number a year, the main index first."""
    return list(dict.fromkeys([model.index, *readable_series(model)]))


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
    chart.add("dots", [year], now, INK, f"{readable(now[0])}, hidden from the procedure")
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


def sums(lines: Iterable[Line]) -> str:
    """A year's lines as one table, with a heading for each stage. The truth has its own chart."""
    rows = []
    for title, among in groupby(lines, lambda line: _STAGES.get(line.stage)):
        if title:
            rows += [f'<tr><th colspan="2">{title}</th></tr>', *map(_sum_row, among)]
    return f'<style>{_SUMS_STYLE}</style><table class="mse-sums">{"".join(rows)}</table>'


def _sum_row(line: Line) -> str:
    _, working, value, note = line.as_text()
    is_said = line.label == line.name or line.label.endswith(f" of {line.name}")
    name = f" <code>{cell(line.name)}</code>" * (line.stage in _IN_FORMULAS and not is_said)
    said = cell(_capital(line.label) if line.label != line.name else line.name) + name
    said += f"<div>{cell(working)}</div>" * bool(working)
    said += f"<div><em>{cell(_capital(note))}.</em></div>" * bool(note)
    kind = ' class="mse-outcome"' * (line.stage == "outcome")
    return f"<tr{kind}><td>{said}</td><td>{cell(value)}</td></tr>"


def _capital(text: str) -> str:
    """A symbol such as g or alpha_scale keeps its case."""
    first = text.partition(" ")[0]
    return text[0].upper() + text[1:] if first.rstrip(":").isalpha() else text


def _chart(model: Model[Any], name: str, lead: str, year: int, values: Any) -> Chart:
    top = float(np.max(values, initial=0, where=np.isfinite(values)))
    return Chart(titled(model.variables[name], lead), span_of(model), top, year, _WIDTH)
