"""A study's statistics: for each replicate, and summarised over replicates."""

from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import xarray as xr

from mselib.errors import MseError, cause_of, warn
from mselib.loop.selection import axes_of
from mselib.loop.statistics import TAC_IN_FORCE, Measure, Statistic
from mselib.loop.statistics import usual_level as usual_level
from mselib.loop.summaries import Level, monte_carlo_error, summarise
from mselib.workbook.storage.netcdf import kept_open
from mselib.workbook.studies.view import StudyView

_REPLICATE_RUNS_AT_ONCE = 64_000  # bounds the memory


class Finished(StudyView, Protocol):
    """A study that has been run."""

    @property
    def results(self) -> xr.Dataset: ...
    @property
    def statistics(self) -> xr.Dataset: ...


def runs_at_once(results: xr.Dataset) -> int:
    return max(1, _REPLICATE_RUNS_AT_ONCE // results.sizes["replicate"])


def in_parts(results: xr.Dataset, dim: str) -> Iterator[xr.Dataset]:
    """As many runs at a time as fit in memory."""
    step = runs_at_once(results)
    return (results.isel({dim: slice(first, first + step)}) for first in range(0, results.sizes[dim], step))


@kept_open()
def measured(study: StudyView, results: xr.Dataset) -> xr.Dataset:
    """Each statistic by run and replicate."""
    changes = [name for name, each in study.measures.items() if getattr(each, "starts_from_tac_in_force", 0)]
    if changes and TAC_IN_FORCE not in results:
        warn(
            f"{' and '.join(changes)}: these results were stored without the TAC that was in force, so its "
            "first change is not counted. Run the study again to count it."
        )
    parts: dict[str, list[xr.DataArray]] = {name: [] for name in study.measures}
    for some in in_parts(results, "run"):
        for name, measure in study.measures.items():
            with study.at("statistics", name):
                parts[name].append(_one(measure, some))
    joined = {
        name: xr.concat(values, "run", coords="minimal", compat="override") for name, values in parts.items()
    }
    return xr.Dataset(joined, axes_of(results))


def by_replicate(
    measure: Measure, scenarios: Sequence[xr.Dataset], weights: Sequence[float]
) -> list[xr.DataArray]:
    """A statistic by run and replicate, in each scenario of a set."""
    if isinstance(measure, Statistic) and measure.type == 3:
        return [_as_numbers(values) for values in measure.in_worst_year(scenarios, weights)]
    return [_one(measure, results) for results in scenarios]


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
    return _as_numbers(values)


def _as_numbers(values: Any) -> xr.DataArray:
    if (
        not isinstance(values, xr.DataArray)
        or not {"run", "replicate"} <= set(values.dims)
        or "year" in values.dims
    ):
        raise MseError('the function must reduce over "year" only, as results["catch"].mean("year") does.')
    numbers = values.reset_coords(drop=True).drop_attrs().astype(float).transpose("run", "replicate", ...)
    return numbers.assign_attrs(is_probability=1) if values.dtype == bool else numbers


def summary(study: StudyView, values: xr.DataArray, level: Level) -> xr.Dataset:
    """`value` and `mc_error` of one statistic over replicates."""
    values = values.transpose(..., "replicate")
    form = values.isel(replicate=0, drop=True)
    value = summarise(values.values, level, study.file.quantile_window)
    return xr.Dataset(
        {"value": form.copy(data=value), "mc_error": form.copy(data=monte_carlo_error(values.values, level))}
    )
