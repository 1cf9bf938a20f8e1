"""The explorer's present state beside its baseline: envelopes of biomass and catch, and the statistics."""

from collections.abc import Iterator, Sequence
from html import escape

import numpy as np

from mselib.loop.arrays import Array
from mselib.loop.step_table import readable
from mselib.widgets.chart import Chart, Kind, legend, titled
from mselib.widgets.view import BLUE, GREY, ORANGE, cell, in_words, paragraph, row, table
from mselib.widgets.what_if import WhatIf

_CHART_WIDTH = 310  # two fit side by side on a laptop, with their lettering at nearly full size


def picture(now: WhatIf, baseline: WhatIf, cautions: Sequence[str] = ()) -> str:
    """`cautions` are the checks that the model's fit failed."""
    keys = legend({f"Now: {now.caption}": ("line", BLUE)})
    keys += legend({f"Baseline: {baseline.caption}": ("dashes", ORANGE)})
    rows = [
        [_name(now, label), _score(score), _score(pinned), cell(_change(score[0], pinned[0]))]
        for label, score in now.scores.items()
        for pinned in [baseline.scores.get(label, (np.nan,) * 3)]
    ]
    note = (
        f"Medians and 10–90% ranges of {len(now.model.streams):,} replicates, with the same random numbers "
        "for both. A probability has its mean instead, and a statistic that names a quantile has that."
    )
    doubts = "".join(f"<li>{escape(text)}</li>" for text in cautions)
    heading = f"The model's fit has {len(cautions)} caution{'s' * (len(cautions) > 1)}"
    parts = [
        f'<details class="mse-doubt"><summary>{heading}</summary><ul>{doubts}</ul></details>'
        * bool(cautions),
        row(_charts(now, baseline)),
        keys,
        *(paragraph(text, "doubt") for text in [*_failures(now), *now.unheeded]),
        table(rows, ["Statistic", "Now", "Baseline", "Change"]),
        paragraph(note, "note"),
    ]
    return f'<div class="mse-what-if">{"".join(parts)}</div>'


def rounded(value: float) -> str:
    """A number to four figures, or a large one to three."""
    if not 1e4 <= abs(value) < np.inf:
        return readable(value)
    value = float(f"{value:.3g}")
    if abs(value) >= 1e12:
        return f"{value:.3g}"
    return f"{value / 1e6:,g}M" if abs(value) >= 1e6 else f"{value:,.0f}"


def _charts(now: WhatIf, baseline: WhatIf) -> Iterator[str]:
    model, start = now.model, now.model.years[0]
    titles = {
        model.biomass: f"{model.variables[model.biomass].description}, relative to {start}",
        "catch": titled(model.variables["catch"]),
    }
    cases: list[tuple[WhatIf, str, Kind]] = [(baseline, ORANGE, "dashes"), (now, BLUE, "line")]
    for name, title in titles.items():
        years, points = now.envelopes[name]
        last = max(model.years[-1], baseline.model.years[-1])
        chart = Chart(title, (years[0], last), now=start, width=_CHART_WIDTH)
        _add_envelope(chart, years[years <= start], points[:, years <= start], GREY, "line")
        for case, colour, line in cases[baseline.values == now.values :]:
            years, points = case.envelopes[name]
            _add_envelope(chart, years[years >= start], points[:, years >= start], colour, line)
        yield chart.html()


def _add_envelope(chart: Chart, years: Array, points: Array, colour: str, line: Kind) -> None:
    chart.add("band", years, points[::2], colour)
    chart.add(line, years, points[1], colour)


def _failures(now: WhatIf) -> Iterator[str]:
    decisions = len(now.model.streams) * now.results.sizes["decision_year"]
    for flag, what in (
        ("fallback", "gave unusable advice, so nothing changed"),
        ("fit_failed", "had a failed fit"),
    ):
        if failures := int(now.results[flag].values.sum()):
            yield f"{failures:,} of {decisions:,} decisions {what}."


def _name(now: WhatIf, label: str) -> str:
    meaning = getattr(now.study.file.statistics.get(label) or now.measures.get(label), "description", "")
    return f'<span title="{escape(str(meaning or ""))}">{escape(in_words(label))}</span>'


def _score(score: tuple[float, ...]) -> str:
    if np.isnan(score[0]):
        return ""
    low, high = (rounded(float(f"{each:.3g}")) for each in score[1:])
    return cell(rounded(score[0]), f"({low} to {high})")


def _change(now: float, before: float) -> str:
    if now == before or np.isnan(now - before):
        return ""
    return ("+" if now > before else "−") + rounded(float(f"{abs(now - before):.3g}"))
