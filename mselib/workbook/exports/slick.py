"""Tables for Slick, and the R script that turns them into a .slick file.

Every value is written with its position on each axis, and R puts it there. So no order of rows, and no
difference between NumPy's and R's layout, can swap two axes.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from mselib.loop.statistics import with_history
from mselib.plots.style import colours
from mselib.workbook.book import Workbook
from mselib.workbook.exports.writer import Writer
from mselib.workbook.reporting.scores import role_of, run_label, scenarios_run, scores_of, total
from mselib.workbook.studies import performance

MOST_VALUES = 22_000_000  # at 8 bytes each, within the 200 MB that Slick accepts

Place = dict[str, int]


def write(book: Workbook, writer: Writer) -> list[str]:
    results, scores = book.results, scores_of(book)
    labels = [run_label(book, run) for run in book.runs]
    mps = list(dict.fromkeys(labels))
    oms = scenarios_run(book)
    places = [
        {"om": oms.index(run.scenario) + 1, "mp": mps.index(label) + 1}
        for run, label in zip(book.runs, labels, strict=True)
    ]

    status = [name for name in ("b_over_bmsy", "f_over_fmsy") if name in results]
    series = {"timeseries": [results.attrs["biomass"], "catch", *status], "kobe": status * (len(status) == 2)}
    projected = results["year"].values.tolist()
    years = {"timeseries": sorted({*results["past_year"].values.tolist(), *projected}), "kobe": projected}
    each = (
        len(mps) * len(oms) * (len(scores) + sum(len(series[chart]) * len(years[chart]) for chart in series))
    )
    count = max(1, min(book.replicates, MOST_VALUES // each))
    kept = results.isel(replicate=slice(count))

    indicators = [
        ("statistics", name, f"{score.description} Summary: {score.summarised}.".strip())
        for name, score in scores.items()
    ]
    for chart, names in series.items():
        if names:
            writer.table(f"{chart}.csv", _series(kept, names, years[chart], places))
            indicators += [(chart, *_described(results[name])) for name in names]
    writer.table(
        "boxplot.csv",
        (
            pd.DataFrame(
                {"sim": range(1, count + 1), **place, "pi": pi, "value": score.values[run, :count].values}
            )
            for run, place in enumerate(places)
            for pi, score in enumerate(scores.values(), 1)
        ),
    )
    summaries = []
    for pi, score in enumerate(scores.values(), 1):
        values = performance.summary(book, score.values, score.level)["value"].values
        summaries.append(
            pd.DataFrame(places).assign(pi=pi, value=values, scaled=_scaled(values, score.is_lower_better))
        )
    writer.table("summaries.csv", summaries)

    entries = {
        label: book.file.procedures[run.candidate.name] for label, run in zip(labels, book.runs, strict=True)
    }
    about = f"From mselib: {count:,} of {book.replicates:,} replicates, seed {book.seed}."
    for name, table in {
        "mps": {"label": mps, "description": [entry.description or entry.rule for entry in entries.values()]}
        | {"color": list(colours(mps, None).values())},
        "oms": {"label": oms, "description": [_changes(book, name) for name in oms]},
        "indicators": dict(
            zip(["chart", "label", "description"], zip(*indicators, strict=True), strict=True)
        ),
        "about": {"title": [book.title], "introduction": [about], "last_past_year": [projected[0] - 1]},
    }.items():
        writer.table(f"{name}.csv", pd.DataFrame(table).map(_inert))

    notes = [
        f'To make study.slick, in R with Slick installed:\n    Rscript "{writer.script("make_slick.R")}"'
    ]
    if count < book.replicates:
        notes.append(f"To stay within Slick's 200 MB, charts of replicates have the first {count:,} of them.")
    if len(places) < len(mps) * len(oms):
        notes.append("Some procedures were not run in every scenario. Those values are NA.")
    return notes + ["Slick gives all scenarios the same weight."] * (len(oms) > 1)


def _series(
    results: xr.Dataset, names: list[str], years: list[int], places: list[Place]
) -> Iterator[pd.DataFrame]:
    for run, place in enumerate(places):
        for pi, name in enumerate(names, 1):
            values = (
                total(with_history(results.isel(run=run), name))
                .reindex(year=years)
                .transpose("replicate", "year")
            )
            where = pd.DataFrame({"sim": range(1, len(values) + 1), **place, "pi": pi})
            yield pd.concat([where, pd.DataFrame(values.values, columns=years)], axis=1)


def _described(values: xr.DataArray) -> tuple[str, str]:
    name, units = values.attrs["long_name"], values.attrs["units"]
    short = {"b_over_bmsy": "B/BMSY", "f_over_fmsy": "F/FMSY"}.get(str(values.name), name)
    return short if units == "1" else f"{short} ({units})", name


def _scaled(values: np.ndarray, is_lower_better: bool) -> np.ndarray:
    """For the spider chart: 0 for the worst run and 1 for the best."""
    finite = pd.Series(values).where(np.isfinite(values))
    span = finite.max() - finite.min()
    behind = finite - finite.min() if is_lower_better else finite.max() - finite
    return (1 - behind / (span or 1)).to_numpy()


def _changes(book: Workbook, scenario: str) -> str:
    changes = ", ".join(f"{key} {value}" for key, value in book.file.scenarios[scenario].items())
    return "; ".join(filter(None, [changes or "The base model", role_of(book, scenario)]))


def _inert(text: object) -> object:
    """Slick shows text as Markdown and HTML, so what would open a tag or a link gets a look-alike."""
    return text.translate(str.maketrans("<>", "‹›")).replace("](", "] (") if isinstance(text, str) else text
