"""Check a study's years and names against its models, before anything is simulated."""

from mselib.errors import MseError, unknown
from mselib.loop.schedule import Schedule
from mselib.loop.statistics import Statistic
from mselib.workbook.studies.study import Study
from mselib.workbook.studies.yaml_file import Place


def check_against_models(study: Study) -> None:
    """Scenarios that have yet to be conditioned are passed over."""
    for scenario in study.scenarios:
        runs = [run for run in study.runs if run.scenario == scenario]
        if not runs or study.fits.stored(study.settings(scenario)) is None:
            continue
        model = study.model(scenario, replicates=1)
        span = f"the projection, which runs from {model.years[0]} to {model.years[-1]}"

        schedules: dict[Place, Schedule] = {
            ("schedules", run.schedule): study.schedule(run.schedule) for run in runs
        }
        for name, schedule in dict.fromkeys((run.candidate.name, run.schedule) for run in runs):
            schedules["procedures", name, "schedule"] = study.schedule(schedule, name)
        for place, each in schedules.items():
            for part in ("decisions", "fixed", "cuts"):
                with study.at(*place, part):
                    for year in getattr(each, part):
                        if year not in model.years:
                            raise MseError(f"{year} is outside {span}.")

        variables = [name for name, variable in model.variables.items() if variable.stored]
        variables += [*model.controls, "fallback", "fit_failed"]
        for name, measure in study.measures.items():
            if isinstance(measure, Statistic):
                with study.at("statistics", name):
                    over = [measure.over] if isinstance(measure.over, str) else []
                    used = (
                        ["b_over_bmsy", "f_over_fmsy"]
                        if measure.kobe
                        else [getattr(measure, measure.summary)]
                    )
                    for variable in used + over:
                        if variable not in variables and variable not in (constants := model.constants()):
                            raise unknown("a variable of this stock", variable, [*variables, *constants])
                    last = measure.years[1] if measure.years else measure.year
                    if last is not None and last > model.years[-1]:
                        raise MseError(f"{last} is after {span}.")

        for name, limit in study.file.limits.items():
            with study.at("limits", name):
                if limit.statistic not in study.measures:
                    raise unknown("a statistic", limit.statistic, study.measures)
