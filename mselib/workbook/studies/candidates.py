"""Expand a study's procedures into candidates: one for each variant and each point of a grid."""

import inspect
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from typing import Any

from pydantic import ConfigDict, PydanticUserError, TypeAdapter, ValidationError

from mselib.errors import MseError, nearest
from mselib.loop.advice import Procedure
from mselib.loop.aims import knobs_of, level_of
from mselib.loop.rules import name_of, parameters_of, with_settings
from mselib.loop.schedule import Schedule
from mselib.loop.yardstick import Yardstick
from mselib.workbook.studies.inputs import Inputs
from mselib.workbook.studies.study_file import ProcedureEntry, StudyFile, Tune, problem_of, validated
from mselib.workbook.studies.user_code import is_users, shipped_rule
from mselib.workbook.studies.yaml_file import Document, Place

MAX_RUNS = 10_000
POINT, STATED = "point", "stated"  # the axis of a searched procedure, and its level before the search
RESERVED = (
    *("procedure", "scenario", "schedule", "run", "unit", "replicate", "year", "term"),
    *("statistic", "quantile", "value", "mc_error", "limit_name", "met"),
)


@dataclass(frozen=True, eq=False)
class Candidate:
    """One procedure at one level of each of its axes, before any tuning."""

    name: str
    """The procedure's name in the study file."""
    levels: Mapping[str, str]
    """Its level on each axis of variants or of the grid, such as `{"tuning": "1.1"}`."""
    untuned: Procedure
    identity: tuple[str, Mapping[str, Any]]  # its rule's source and its stated settings
    schedule_changes: Mapping[str, Any]
    tune: Tune | None
    tuned_from: Mapping[str, str] | None
    tuning_place: Place
    searched: "Candidate | None" = None  # the one whose search this is a point of
    choice: str | None = None  # which point: an objective, or "balanced"

    @property
    def is_yardstick(self) -> bool:
        """It is told the truth, so it is shown for comparison and could never be adopted."""
        return isinstance(self.untuned, Yardstick)

    @property
    def label(self) -> str:
        """Its name and levels, as reports give them: "CMP_1 (tuning 1.1)"."""
        levels = ", ".join(f"{axis} {level}" for axis, level in self.levels.items())
        return f"{self.name} ({levels})" if levels else self.name


@dataclass(frozen=True)
class _Level:
    axis: str
    name: str
    values: Mapping[str, Any]
    place: Place


def candidates_of(
    name: str, entry: ProcedureEntry, document: Document, inputs: Inputs
) -> Iterator[Candidate]:
    place: Place = ("procedures", name)
    if is_users(entry.rule):
        rule, source = inputs.code((*place, "rule"), entry.rule)
    else:
        with document.at(*place, "rule"):
            rule, source = shipped_rule(entry.rule), entry.rule
    if rule is Yardstick and "yardstick" not in name.lower():
        problem = (
            'is told the truth, so its name must have the word "yardstick" in it, as in "FMSY yardstick". '
            "That marks it in every table, figure and export."
        )
        raise document.error(place, problem)
    validated(Schedule, entry.schedule, document, (*place, "schedule"))
    parameters = {parameter.name: parameter for parameter in parameters_of(rule)}

    axes = _axes(entry, document, place)
    if math.prod(map(len, axes)) > MAX_RUNS:
        raise document.error(
            place, f"has more than {MAX_RUNS:,} variants, which is the limit for a study's runs."
        )
    for levels in product(*axes):
        settings = {
            setting: _checked(rule, parameters, setting, value, document, (*at, setting))
            for values, at in [
                (entry.settings, (*place, "settings")),
                *((lv.values, lv.place) for lv in levels),
            ]
            for setting, value in values.items()
            if setting not in ("tune", "tuned_from")
        }
        for parameter in parameters.values():
            if parameter.default is parameter.empty and parameter.name not in settings:
                raise document.error([*place, "settings", parameter.name], "is missing, and has no default.")
        tuned, tuning_place = _tuning_entry(entry, levels, document, place)
        if tuned.tune and tuned.tune.setting not in parameters:
            hint = nearest(tuned.tune.setting, parameters)
            raise document.error(
                [*tuning_place, "tune", "setting"], f"{name_of(rule)} has no such setting. {hint}"
            )
        with document.at(*place):
            untuned = _built(rule, settings)
        yield Candidate(
            name=name,
            levels={level.axis: level.name for level in levels},
            untuned=untuned,
            identity=(source, settings),
            schedule_changes=entry.schedule,
            tune=tuned.tune,
            tuned_from={"procedure": tuned.tuned_from}
            if isinstance(tuned.tuned_from, str)
            else tuned.tuned_from,
            tuning_place=tuning_place,
        )


def with_chosen_points(
    candidates: Iterable[Candidate], file: StudyFile, document: Document
) -> list[Candidate]:
    """Each searched procedure as it is stated, followed by the points that are chosen from its frontier."""
    everyone = []
    for candidate in candidates:
        if file.search is None or candidate.name not in file.search.ranges:
            everyone.append(candidate)
            continue
        ranges, grid = file.search.ranges[candidate.name], file.procedures[candidate.name].grid
        with document.at("search", "ranges", candidate.name):
            knobs_of(candidate.untuned, ranges)
            if both := [setting for setting in ranges if setting in grid]:
                raise MseError(f"{both[0]} is also in the procedure's grid. Take it out of one.")
            if POINT in candidate.levels:
                raise MseError(f'a search adds the axis "{POINT}", which the procedure already has.')
        stated = replace(candidate, levels={**candidate.levels, POINT: STATED})
        everyone.append(stated)
        for choice in file.search.choices:
            levels = {**candidate.levels, POINT: level_of(choice)}
            everyone.append(
                replace(stated, levels=levels, tune=None, tuned_from=None, searched=stated, choice=choice)
            )
    return everyone


def _axes(entry: ProcedureEntry, document: Document, place: Place) -> list[list[_Level]]:
    axes = []
    for axis, levels in entry.variants.items():
        if axis in RESERVED or axis in entry.grid or not axis.isidentifier():
            problem = "cannot name an axis. Use one word that the results do not already use."
            raise document.error([*place, "variants", axis], problem)
        axes.append(
            [_Level(axis, name, values, (*place, "variants", axis, name)) for name, values in levels.items()]
        )
    for setting, values in entry.grid.items():
        if len(set(map(str, values))) < len(values):
            raise document.error([*place, "grid", setting], "has the same value twice.")
        axis = f"{setting}_level" if setting in RESERVED else setting
        axes.append([_Level(axis, str(value), {setting: value}, (*place, "grid")) for value in values])
    return axes


def _tuning_entry(
    entry: ProcedureEntry, levels: tuple[_Level, ...], document: Document, place: Place
) -> tuple[ProcedureEntry, Place]:
    """A variant that says anything about tuning replaces all that its procedure says."""
    for level in reversed(levels):
        if own := {key: level.values[key] for key in ("tune", "tuned_from") if key in level.values}:
            return validated(ProcedureEntry, {"rule": entry.rule, **own}, document, level.place), level.place
    return entry, place


def _checked(
    rule: Any,
    parameters: Mapping[str, inspect.Parameter],
    name: str,
    value: Any,
    document: Document,
    place: Place,
) -> Any:
    if name not in parameters:
        raise document.error(place, f"is not a setting of {name_of(rule)}. {nearest(name, parameters)}")
    kind, default = parameters[name].annotation, parameters[name].default
    if kind is inspect.Parameter.empty or isinstance(kind, str):
        if type(default) not in (int, float) or type(value) is int:
            return value
        kind = float
    try:
        return _adapter(kind).validate_python(value)
    except ValidationError as failure:
        raise document.error(place, problem_of(failure.errors()[0])) from None
    except PydanticUserError:  # a type that pydantic cannot check
        return value


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind, config=ConfigDict(allow_inf_nan=False))


def _built(rule: Any, settings: Mapping[str, Any]) -> Procedure:
    try:
        if isinstance(rule, type):
            return rule(**settings)
        return with_settings(rule, settings) if settings else rule
    except MseError:
        raise
    except Exception as error:
        raise MseError(f"{name_of(rule)} refused its settings: {type(error).__name__}: {error}") from None
