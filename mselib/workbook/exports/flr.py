"""FLR's long tables: quantities for each operating model and procedure, and one performance table."""

import json
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from mselib.loop.statistics import Statistic, with_history
from mselib.workbook.book import Workbook
from mselib.workbook.exports.writer import Writer, yearly
from mselib.workbook.reporting.scores import run_label, scenarios_run, scores_of

_UNUSED = {"age": "all", "year": 1, "unit": "unique", "season": "all", "area": "unique"}
# mseviz's Kobe plot looks for these codes.
_STATUS = {"SBMSY": ("b_over_bmsy", "SB/SB[MSY]"), "FMSY": ("f_over_fmsy", "F/F[MSY]")}


def write(book: Workbook, writer: Writer) -> list[str]:
    """Write FLR's tables and read_flr.R.

    Args:
        book: A finished study.
        writer: Where the files go.

    Returns:
        What to tell the user, a line each.
    """
    results, listed = book.results, []
    names = [name for name in yearly(results) if name not in ("fallback", "fit_failed")]
    for position, run in enumerate(book.runs):
        file, one = f"quants/run_{position + 1:04d}.csv", results.isel(run=position)
        writer.table(file, (_quant(with_history(one, name), name) for name in names))
        listed.append((file, run.scenario, run_label(book, run)))
    writer.table("runs.csv", pd.DataFrame(listed, columns=["file", "om", "mp"]))
    writer.table(
        "units.csv", pd.DataFrame({"qname": names, "units": [results[n].attrs["units"] for n in names]})
    )
    writer.table("performance.csv", _performance(book))
    notes = [f"In R: source({json.dumps(writer.script('read_flr.R').as_posix())}, chdir = TRUE)"]
    if len(oms := scenarios_run(book)) > 1:
        notes.append(
            f"The performance table holds {len(oms)} scenarios, which a summary or a plot by mp would pool. "
            f"Filter by om first: subset(performance, om == {json.dumps(oms[0], ensure_ascii=False)})"
        )
    return notes


def _quant(values: xr.DataArray, name: str) -> pd.DataFrame:
    """An area, region or fleet takes FLR's `area`, and a second such dimension its `unit`."""
    values = values.reset_coords(drop=True).dropna("year", how="all")  # years of other scenarios only
    others = [dim for dim in values.dims if dim not in ("replicate", *_UNUSED)]
    free = [column for column in ("area", "unit") if column not in values.dims]
    values = values.rename(dict(zip(others, free, strict=False)))
    order = ["replicate", *(dim for dim in reversed(_UNUSED) if dim in values.dims)]
    table = values.to_dataframe("data", order).reset_index()
    table = table.assign(
        iter=table["replicate"] + 1, qname=name, **{k: v for k, v in _UNUSED.items() if k not in table}
    )
    return table[[*_UNUSED, "iter", "data", "qname"]]


def _performance(book: Workbook) -> Iterator[pd.DataFrame]:
    scores = scores_of(book)
    last_years = {scenario: book.model(scenario, replicates=1).years[-1] for scenario in book.scenarios}
    for position, run in enumerate(book.runs):
        last, rows = last_years[run.scenario], []
        for code, score in scores.items():
            stated = score.measure.last_year if isinstance(score.measure, Statistic) else None
            # FLR parses a name as R's plotmath. In quotes it is only text.
            name = json.dumps(code, ensure_ascii=False)
            rows.append(
                (code, name, stated or last, score.description or code, score.values[position].values)
            )
        for code, (variable, name) in _STATUS.items():
            if variable in book.results and code not in scores:
                values = book.results[variable].isel(run=position).sel(year=last).values
                rows.append((code, name, last, f"{name.replace('[', '').replace(']', '')} in {last}", values))
        variant = ", ".join([*run.candidate.levels.values(), run.schedule])
        for code, name, year, description, values in rows:
            label = run_label(book, run)
            yield pd.DataFrame(
                {"om": run.scenario, "biol": book.stock.name, "mp": label, "year": year, "statistic": code}
                | {
                    "name": name,
                    "iter": np.arange(len(values)) + 1,
                    "data": values,
                    "type": run.candidate.name,
                }
                | {"run": variant, "label": label, "desc": description}
            )
