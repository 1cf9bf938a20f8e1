"""A study's statistics: for each replicate, and summarised over replicates."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from mselib.errors import MseError, cause_of
from mselib.loop.selection import axes_of
from mselib.loop.statistics import Measure, Statistic
from mselib.loop.summaries import Level, monte_carlo_error, summarise
from mselib.workbook.studies.study import Study

_REPLICATE_RUNS_AT_ONCE = 64_000  # bounds the memory


def in_parts(results: xr.Dataset, dim: str) -> Iterator[xr.Dataset]:
    """As many runs at a time as fit in memory."""
    step = max(1, _REPLICATE_RUNS_AT_ONCE // results.sizes["replicate"])
    return (results.isel({dim: slice(first, first + step)}) for first in range(0, results.sizes[dim], step))


def measured(study: Study, results: xr.Dataset) -> xr.Dataset:
    """Each statistic by run and replicate."""
    parts: dict[str, list[xr.DataArray]] = {name: [] for name in study.measures}
    for some in in_parts(results, "run"):
        for name, measure in study.measures.items():
            with study.at("statistics", name):
                parts[name].append(_one(measure, some))
    joined = {
        name: xr.concat(values, "run", coords="minimal", compat="override") for name, values in parts.items()
    }
    return xr.Dataset(joined, axes_of(results))


def _one(measure: Measure, results: xr.Dataset) -> xr.DataArray:
    if isinstance(measure, Statistic):
        if (name := getattr(measure, measure.summary)) in results:
            results[name].variable.load()  # several statistics usually share it
        values = measure(results)
    else:
        try:
            values = measure(results)
        except Exception as error:
            raise MseError(f"the function failed: {cause_of(error)}") from error
    if (
        not isinstance(values, xr.DataArray)
        or not {"run", "replicate"} <= set(values.dims)
        or "year" in values.dims
    ):
        raise MseError('the function must reduce over "year" only, as results["catch"].mean("year") does.')
    numbers = values.reset_coords(drop=True).drop_attrs().astype(float).transpose("run", "replicate", ...)
    return numbers.assign_attrs(is_probability=1) if values.dtype == bool else numbers


def usual_level(measure: Measure, values: xr.DataArray) -> Level:
    """The median, or the mean of a probability. A user's function states one by answering yes or no."""
    stated = getattr(measure, "is_probability", False) or values.attrs.get("is_probability")
    return "mean" if stated or values.dtype == bool else 0.5


def summary(study: Study, values: xr.DataArray, level: Level) -> xr.Dataset:
    """`value` and `mc_error` of one statistic over replicates."""
    values = values.transpose(..., "replicate")
    form = values.isel(replicate=0, drop=True)
    value = summarise(values.values, level, study.file.quantile_window)
    return xr.Dataset(
        {"value": form.copy(data=value), "mc_error": form.copy(data=monte_carlo_error(values.values, level))}
    )


def summary_table(
    study: Study, statistics: xr.Dataset, levels: Sequence[Level] | None = None
) -> pd.DataFrame:
    """The axes and any further dimension such as area, then statistic, quantile, value and mc_error."""
    tables = []
    for name, measure in study.measures.items():
        usual = {usual_level(measure, statistics[name])}
        for level in dict.fromkeys(levels or [*study.file.quantiles, *usual - {0.5}]):
            table = summary(study, statistics[name], level).to_dataframe().reset_index()
            tables.append(table.assign(statistic=name, quantile=level))
    table = pd.concat(tables).sort_values("run", kind="stable").drop(columns="run").reset_index(drop=True)
    axes = list(axes_of(statistics))
    last = ["statistic", "quantile", "value", "mc_error"]
    further = [name for name in table if name not in axes + last]
    return table[axes + further + last].fillna(dict.fromkeys(further, ""))


def limits_table(study: Study, statistics: xr.Dataset) -> pd.DataFrame:
    """The axes, then limit_name, value, mc_error and met."""
    tables = []
    for name, limit in study.file.limits.items():
        measure, values = study.measures[limit.statistic], statistics[limit.statistic]
        level = usual_level(measure, values) if limit.quantile is None else limit.quantile
        table = summary(study, values, level).to_dataframe().reset_index()
        low = -np.inf if limit.at_least is None else limit.at_least
        high = np.inf if limit.at_most is None else limit.at_most
        tables.append(
            table.drop(columns="run").assign(limit_name=name, met=table["value"].between(low, high))
        )
    if not tables:
        return pd.DataFrame(columns=["limit_name", "value", "mc_error", "met"])
    table = pd.concat(tables, ignore_index=True)
    last = ["limit_name", "value", "mc_error", "met"]
    return table[[name for name in table if name not in last] + last]
