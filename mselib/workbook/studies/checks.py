"""Check a study's years and names against its models, before anything is simulated."""

from collections.abc import Sequence
from typing import Any

from mselib.errors import MseError, unknown
from mselib.loop.model import Model
from mselib.loop.sets import ModelSet
from mselib.loop.statistics import Statistic
from mselib.workbook.studies.runs import Run
from mselib.workbook.studies.study import Study
from mselib.workbook.studies.yaml_file import Place


def check_against_models(study: Study) -> None:
    """Scenarios that have yet to be conditioned are passed over."""
    for scenario in study.scenarios:
        runs = [run for run in study.runs if run.scenario == scenario]
        if not runs or study.fits.stored(study.settings(scenario)) is None:
            continue
        model = study.model(scenario, replicates=1)
        _check_schedules(study, runs, model)
        for name, measure in study.measures.items():
            if isinstance(measure, Statistic):
                with study.at("statistics", name):
                    _check_statistic(measure, model)
        for name, limit in study.file.limits.items():
            with study.at("limits", name):
                if limit.statistic not in study.measures:
                    raise unknown("a statistic", limit.statistic, study.measures)
    for name, weights in study.file.sets.items():
        if all(study.fits.stored(study.settings(scenario)) is not None for scenario in weights):
            with study.at("sets", name):
                ModelSet.of({study.model(each, replicates=1): weight for each, weight in weights.items()})


def _check_schedules(study: Study, runs: Sequence[Run], model: Model[Any]) -> None:
    """The study's own come first, so that a procedure is blamed only for the years that it changes."""
    stated: dict[Place, tuple[str, str | None]] = {
        ("schedules", run.schedule): (run.schedule, None) for run in runs
    }
    for run in runs:
        stated["procedures", run.candidate.name, "schedule"] = run.schedule, run.candidate.name
    for place, names in stated.items():
        schedule = study.schedule(*names)
        for part in ("decisions", "fixed", "cuts"):
            if outside := [year for year in getattr(schedule, part) if year not in model.years]:
                with study.at(*place, part):
                    raise MseError(f"{outside[0]} is outside {_span(model)}.")


def _check_statistic(measure: Statistic, model: Model[Any]) -> None:
    variables = [name for name, variable in model.variables.items() if variable.stored]
    variables += [*model.controls, "fallback", "fit_failed"]
    used = ["b_over_bmsy", "f_over_fmsy"] if measure.kobe else [getattr(measure, measure.summary)]
    used += [measure.over] if isinstance(measure.over, str) else []
    for variable in used:
        if variable not in variables and variable not in (constants := model.constants()):
            raise unknown("a variable of this stock", variable, [*variables, *constants])
    if measure.last_year is not None and measure.last_year > model.years[-1]:
        raise MseError(f"{measure.last_year} is after {_span(model)}.")


def _span(model: Model[Any]) -> str:
    return f"the projection, which runs from {model.years[0]} to {model.years[-1]}"
