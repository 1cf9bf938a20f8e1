"""The controls that the explorer offers, made from what a procedure, a schedule and a model declare."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, get_args

import numpy as np
from pydantic import ValidationError

from mselib.errors import MseError
from mselib.loop.advice import Procedure
from mselib.loop.contract import started
from mselib.loop.declarations import Setting, declaration_of
from mselib.loop.model import Model
from mselib.loop.rules import parameters_of, settings_of
from mselib.loop.schedule import ON_CHANGE, Schedule
from mselib.stocks.stock import Settings
from mselib.widgets.chart import ticks
from mselib.widgets.controls import About, Control, Span, is_number
from mselib.workbook.studies.study_file import problem_of

_UNDECLARED = Setting("", "", "", None, {})
_PERCENT = 0, 100


def procedure_controls(procedure: Procedure, model: Model[Any]) -> list[Control]:
    """Single numbers first, and among them a rule's own before those that it inherits."""
    values, declared = settings_of(procedure), declaration_of(procedure).settings
    controls = []
    for parameter in parameters_of(procedure):
        value, told = values[parameter.name], declared.get(parameter.name, _UNDECLARED)
        kind, span, unit = _kind(parameter, value), told.slider, told.unit
        if unit == "catch":
            unit = model.variables["catch"].units
            span = span or (None if value or float not in (kind, *get_args(kind)) else (0, 2 * _catch(model)))
        about = About(told.description, unit, told.allowed, told.source)
        if _can_be_typed(value):
            controls.append(Control(parameter.name, value, kind, about, span))
    own = list(inspect.get_annotations(type(procedure)))
    return sorted(controls, key=lambda control: (control.slider is None, control.name not in own))


def schedule_controls(schedule: Schedule, model: Model[Any], procedure: Procedure) -> list[Control]:
    """The interval and the limits, unless the procedure brings its own, and one imposed cut."""
    unit, catch, years = model.variables["catch"].units, _catch(model), model.years

    def stated(name: str, label: str, unit: str, span: Span, kind: Any = float | None) -> Control:
        about = About(Schedule.model_fields[name].description or "", unit, label=label)
        return Control(name, getattr(schedule, name), kind, about, span)

    year = min(schedule.cuts, default=max(min(schedule.decisions, default=years[0]) - 1, years[0]))
    cut = About(
        "Comes off the TAC in force. A study file has it under `cuts`.", unit, label="Imposed cut in the TAC"
    )
    when = About(
        "The cut replaces any decision, so the catch may be higher than the procedure would have set.",
        "year",
        label="Year of the cut",
    )
    controls = [
        stated("then_every", "Time between decisions", "years", (1, 10), int | None),
        stated("max_change", "Largest change in the TAC", unit, (0, catch)),
        stated("max_change_percent", "Largest change, in percent", "%", _PERCENT),
        Control("cut", schedule.cuts.get(year, 0.0), float, cut, (0, catch)),
        Control("cut_year", year, int, when, (years[0], years[-1])),
        stated("max_increase_percent", "Largest rise", "%", _PERCENT),
        stated("max_decrease_percent", "Largest fall", "%", _PERCENT),
        stated("min_change_percent", "Least change worth making", "%", (0, 50)),
        stated("min_tac", "Least TAC", unit, (0, 2 * catch)),
        stated("max_tac", "Greatest TAC", unit, (0, 2 * catch)),
    ]
    own = ["then_every"] * bool(getattr(procedure, "interval", None))
    own += ON_CHANGE * bool(getattr(procedure, "constrain", None))
    for control in controls:
        if control.name in own:
            control.close()
    return [control for control in controls if control.name not in own]


def changed_schedule(schedule: Schedule, changes: Mapping[str, Any], years: range) -> Schedule:
    """The schedule with the values of its controls. `cut` replaces its first cut."""
    changes = dict(changes)
    year, cut = changes.pop("cut_year"), changes.pop("cut")
    if cut and year not in years:
        raise MseError(f"cut_year is {year}, but the projection runs from {years[0]} to {years[-1]}.")
    cuts = dict(sorted(schedule.cuts.items())[1:]) | ({year: cut} if cut else {})
    try:
        return schedule.changed(**changes, cuts=cuts)
    except ValidationError as failure:
        error = failure.errors()[0]
        name = "".join("cut " if part == "cuts" else f"{part} " for part in error["loc"][:1])
        raise MseError(name + problem_of(error)) from None


def model_controls(settings: Settings) -> list[Control]:
    """Those that declare a slider."""
    form, stated, controls = type(settings), settings.model_dump(exclude_unset=True), []
    for name, each in form.model_fields.items():
        notes = settings.notes(name)
        if span := notes.get("slider"):
            limits = {
                k: getattr(m, k) for m in each.metadata for k in ("ge", "gt", "le", "lt") if hasattr(m, k)
            }
            allowed = Setting("", "", "", None, limits).allowed
            unit = notes.get("unit") or _unit_by_name(name)
            about = About(each.description or "", unit, allowed, notes.get("source", ""))
            controls.append(Control(name, getattr(settings, name), each.annotation, about, tuple(span)))
            controls[-1].trim(accepted_by(lambda changes: form.model_validate(stated | changes), name))
    return controls


def accepted_by(build: Callable[[dict[str, Any]], object], name: str) -> Callable[[float], bool]:
    """Whether `build` takes a value of this setting."""

    def accepts(value: float) -> bool:
        try:
            build({name: value})
        except Exception:  # a user's rule may refuse in any way
            return False
        return True

    return accepts


def _catch(model: Model[Any]) -> float:
    """A round number at or above the TAC in force."""
    return ticks(0, float(np.median(started(model)[1].amount)))[-1]


def _unit_by_name(name: str) -> str:
    if name.endswith("_scale") or name == "catch_over_tac":
        return "times"
    return "t" if name.endswith("_t") else ""


def _can_be_typed(value: Any) -> bool:
    if isinstance(value, tuple | list):
        return len(value) > 0 and all(map(is_number, value))
    return value is None or isinstance(value, str | bool | int | float | np.number)


def _kind(parameter: inspect.Parameter, value: Any) -> Any:
    if parameter.annotation is not parameter.empty and not isinstance(parameter.annotation, str):
        return parameter.annotation
    if not is_number(value):
        return Any
    # `gain=2` may take fractions, while `years=10` has to stay whole.
    return float | int if isinstance(value, int) else float
