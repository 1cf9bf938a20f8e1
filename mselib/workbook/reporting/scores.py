"""A study's runs and statistics as flat, labelled lists, for the general report and the exports."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import xarray as xr

from mselib.loop.statistics import Measure, Statistic, summarised, usual_level
from mselib.loop.summaries import Level
from mselib.workbook.book import Workbook
from mselib.workbook.studies.runs import Run
from mselib.workbook.studies.study import Study


def run_label(study: Study, run: Run) -> str:
    """What is compared in a `run`: its procedure and levels, and its schedule if the `study` has several."""
    return f"{run.candidate.label}, {run.schedule}" if len(study.schedules) > 1 else run.candidate.label


def scenarios_run(study: Study) -> list[str]:
    """The scenarios of the `study` that have any run, in its order."""
    return [name for name in study.scenarios if any(run.scenario == name for run in study.runs)]


def role_of(study: Study, scenario: str) -> str:
    """The sets of a `scenario` and its weight in each, in words. A `study` with no sets gives ""."""
    file = study.file
    roles = [
        f"{name} ({file.weights(name)[scenario]:.0%})" for name in file.sets if scenario in file.weights(name)
    ]
    return ", ".join(roles) or ("robustness trial" if file.sets else "")


class Score(NamedTuple):
    """One statistic, at one label of any further dimension such as area."""

    values: xr.DataArray  # by run and replicate
    measure: Measure
    description: str
    is_lower_better: bool

    @property
    def level(self) -> Level:
        """How it is usually summarised over replicates: a quantile, or "mean"."""
        return usual_level(self.measure, self.values)

    @property
    def summarised(self) -> str:
        """Its `level` in words."""
        return summarised(self.measure, self.level, self.values)


def scores_of(book: Workbook) -> dict[str, Score]:
    """The statistics of a finished `book`, by name, with one for each area or fleet."""
    scores = {}
    for name, measure in book.measures.items():
        description = getattr(book.file.statistics.get(name, measure), "description", "")
        for label, values in flattened(name, book.statistics[name]):
            scores[label] = Score(values, measure, description, _is_lower_better(book, name))
    return scores


def flattened(name: str, values: xr.DataArray, form: str = "{} ({})") -> Iterator[tuple[str, xr.DataArray]]:
    """A label and the `values` for each area or fleet of a statistic. `form` joins its `name` to theirs."""
    further = [dim for dim in values.dims if dim not in ("run", "replicate")]
    for labels in product(*(values[dim].values.tolist() for dim in further)):
        label = form.format(name, ", ".join(map(str, labels))) if labels else name
        yield label, values.sel(dict(zip(further, labels, strict=True)), drop=True)


def _is_lower_better(study: Study, name: str) -> bool:
    for limit in study.file.limits.values():
        if limit.statistic == name and (limit.at_most is None) != (limit.at_least is None):
            return limit.at_least is None
    measure = study.measures[name]
    if not isinstance(measure, Statistic):
        return False
    if measure.summary == "risk":
        return True
    is_harm = measure.summary in ("aav", "variance", "largest_decrease") or (
        getattr(measure, measure.summary) in ("red", "f_over_fmsy", "shortfall", "fallback", "fit_failed")
    )
    return is_harm != (measure.below is not None and measure.above is None)


def total(values: xr.DataArray) -> xr.DataArray:
    """The `values` summed over any area or fleet."""
    further = [dim for dim in values.dims if dim not in ("run", "procedure", "replicate", "year")]
    return values.sum(further, skipna=False, keep_attrs=True) if further else values
