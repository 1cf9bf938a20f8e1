"""Tidy tables: a row for each run, replicate and year, and a column for each variable."""

from collections import defaultdict

import pandas as pd
import xarray as xr

from mselib.loop.selection import axes_of
from mselib.loop.statistics import PAST
from mselib.workbook.book import Workbook
from mselib.workbook.exports.writer import Writer
from mselib.workbook.reporting.scores import scores_of
from mselib.workbook.storage.folder import file_name


def write(book: Workbook, writer: Writer) -> list[str]:
    """Write tidy tables of the results.

    Args:
        book: A finished study.
        writer: Where the files go.

    Returns:
        What to tell the user, a line each.
    """
    results = book.results
    runs = range(results.sizes["run"])
    first_of_scenario = {book.runs[k].scenario: k for k in reversed(runs)}

    groups: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for name, values in results.data_vars.items():
        groups[tuple(str(dim) for dim in values.dims if dim not in ("run", "replicate"))].append(str(name))
    described = []
    for dims, names in groups.items():
        # History and constants belong to a scenario, and are written once for it.
        is_shared = not {"year", "decision_year"} & set(dims)
        stem = {"year": "projection", PAST + "year": "history", "decision_year": "terms"}
        further = [file_name(dim) for dim in dims if dim not in (*stem, "term")]
        file = "_by_".join([next((stem[dim] for dim in dims if dim in stem), "constants"), *further]) + ".csv"
        chosen = sorted(first_of_scenario.values()) if is_shared else runs
        writer.table(file, (_rows(results[names], k, is_shared) for k in chosen))
        described += [
            (
                file,
                name.removeprefix(PAST),
                results[name].attrs.get("units"),
                results[name].attrs.get("long_name"),
            )
            for name in names
        ]

    scores = scores_of(book)
    statistics = xr.Dataset({name: score.values for name, score in scores.items()}, axes_of(book.statistics))
    writer.table("statistics.csv", (_rows(statistics, k, False) for k in runs))
    described += [("statistics.csv", name, "", score.description) for name, score in scores.items()]
    if book.file.sets:
        weights = [(name, *each) for name in book.file.sets for each in book.file.weights(name).items()]
        writer.table("sets.csv", pd.DataFrame(weights, columns=["set", "scenario", "weight"]))
    writer.table("columns.csv", pd.DataFrame(described, columns=["file", "column", "units", "meaning"]))
    return ["columns.csv says what each column holds."]


def _rows(data: xr.Dataset, run: int, is_shared: bool) -> pd.DataFrame:
    one = data.isel(run=run)
    axes = {str(name): coord.item() for name, coord in one.coords.items() if not coord.dims}
    axes = {"scenario": axes["scenario"]} if is_shared else axes
    values = one.reset_coords(drop=True)
    table = values.to_dataframe(sorted(values.sizes, key=lambda dim: dim != "replicate"))
    table = table.dropna(how="all").reset_index()
    if is_shared:
        table = table.rename(columns=lambda name: name.removeprefix(PAST))
    for place, (name, level) in enumerate(axes.items()):
        table.insert(place, name, level)
    return table
