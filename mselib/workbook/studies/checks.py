"""Check a study's years and names against its models, before anything is simulated."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from mselib.errors import MseError, unknown
from mselib.loop.advice import misallocated
from mselib.loop.contract import check_needs
from mselib.loop.model import Model
from mselib.loop.sets import ModelSet
from mselib.loop.simulation import fleet_axis, recorded_variables
from mselib.loop.statistics import TAC_IN_FORCE, Statistic
from mselib.workbook.studies.runs import Run
from mselib.workbook.studies.study import Study
from mselib.workbook.studies.yaml_file import Place


def check_against_models(study: Study, fitted: Study | None = None) -> None:
    """Errors cite `study`. The models are those of `fitted`, its copy in an output folder, if that is given.

    Of a scenario that has yet to be conditioned, only the years are checked.
    """
    fitted = fitted or study
    by_scenario: dict[str, list[Run]] = {}
    for run in study.runs:
        by_scenario.setdefault(run.scenario, []).append(run)
    for scenario, runs in by_scenario.items():
        settings = fitted.settings(scenario)
        if fitted.fits.stored(settings) is not None:
            _check_model(study, runs, fitted.model(scenario, replicates=1), fitted)
        elif span := settings.span():
            _check_schedules(study, runs, span[1])
            _check_years(study, range(span[0], span[1].stop))
    for name, weights in study.file.sets.items():
        if all(fitted.fits.stored(fitted.settings(scenario)) is not None for scenario in weights):
            with study.at("sets", name):
                ModelSet.of({fitted.model(each, replicates=1): weight for each, weight in weights.items()})


def _check_model(study: Study, runs: Sequence[Run], model: Model[Any], fitted: Study) -> None:
    _check_schedules(study, runs, model.years)
    for name, procedure in dict.fromkeys((run.schedule, run.candidate.name) for run in runs):
        for year, tacs in study.schedule(name, procedure).fixed.items():
            if isinstance(tacs, dict) and (problem := misallocated({"tac": tacs}, model.shares)):
                with study.at("schedules", name, "fixed"):
                    raise MseError(f"in {year}, {problem}")
    for candidate in dict.fromkeys(run.candidate for run in runs):
        with study.at("procedures", candidate.name):
            check_needs(model, candidate.untuned, candidate.label)
    results = _made_up_results(model)
    for name, measure in fitted.measures.items():
        if isinstance(measure, Statistic):
            with study.at("statistics", name):
                measure(results)
    for name, limit in study.file.limits.items():
        with study.at("limits", name):
            if limit.statistic not in fitted.measures:
                raise unknown("a statistic", limit.statistic, fitted.measures)


def _check_schedules(study: Study, runs: Sequence[Run], years: range) -> None:
    """The study's own come first, so that a procedure is blamed only for the years that it changes."""
    stated: dict[Place, tuple[str, str | None]] = {
        ("schedules", run.schedule): (run.schedule, None) for run in runs
    }
    for run in runs:
        stated["procedures", run.candidate.name, "schedule"] = run.schedule, run.candidate.name
    for place, names in stated.items():
        schedule = study.schedule(*names)
        for part in ("decisions", "fixed", "cuts"):
            if outside := [year for year in getattr(schedule, part) if year not in years]:
                with study.at(*place, part):
                    span = f"which runs from {years[0]} to {years[-1]}"
                    raise MseError(f"{outside[0]} is outside the projection, {span}.")


def _check_years(study: Study, years: range) -> None:
    for name, entry in study.file.statistics.items():
        for year in (entry.year, *(entry.years or ()), entry.over) if isinstance(entry, Statistic) else ():
            if isinstance(year, int) and year not in years:
                with study.at("statistics", name):
                    raise MseError(
                        f"the model runs from {years[0]} to {years[-1]}, so it has no value in {year}."
                    )


def _made_up_results(model: Model[Any]) -> xr.Dataset:
    """With the names, years and labels that a run will have, so that a statistic meets any error now."""
    labels = {"run": [0], "replicate": [0], "year": model.years, **model.labels}
    made_up = {}
    for name, variable in recorded_variables(model).items():
        axes = {dim: list(labels[dim]) for dim in ("run", "replicate", "year", *variable.dims)}
        made_up[name] = xr.DataArray(np.ones([len(each) for each in axes.values()]), axes, list(axes))
    made_up[TAC_IN_FORCE] = made_up["tac"].isel(year=0, drop=True)
    if model.shares:
        fleets = {fleet_axis(model): list(model.shares)}
        made_up |= {f"{kind}_by_fleet": made_up[kind].expand_dims(fleets) for kind in model.controls}
    return model.background.assign(made_up)
