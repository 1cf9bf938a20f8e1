"""The explorer's controls, made from the settings of a procedure, a schedule and a model."""

import inspect
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, Literal, get_args, get_origin

import ipywidgets as ui
import numpy as np
from pydantic import ConfigDict, PydanticUserError, TypeAdapter, ValidationError

from mselib.errors import MseError
from mselib.loop.advice import Procedure
from mselib.loop.contract import started
from mselib.loop.declarations import declaration_of
from mselib.loop.model import Model
from mselib.loop.rules import parameters_of, settings_of
from mselib.loop.schedule import Schedule
from mselib.stocks.stock import Settings
from mselib.widgets.chart import ticks
from mselib.workbook.studies.study_file import problem_of

WIDTH = 350  # pixels
_STRETCH = {"flex": "1", "width": "0", "min_width": "0"}


class Control:
    """One setting. A number has a slider, and a box that takes values beyond the slider's ends."""

    def __init__(
        self, name: str, value: Any, kind: Any, about: str = "", span: tuple[float, float] | None = None
    ) -> None:
        self.name, self.initial, self._value = name, value, value
        self.on_change: Callable[[], None] = lambda: None
        self._check = _checker(kind)
        self.slider: Any = None
        if isinstance(value, bool):
            self.box = ui.Checkbox(value, indent=False)
        elif get_origin(kind) is Literal and value in get_args(kind):
            self.box = ui.Dropdown(options=get_args(kind), value=value)
        else:
            self.box = ui.Text(_text(value), placeholder="none", continuous_update=False)
            if span or is_number(value):
                whole = kind is int or int in get_args(kind)
                # The slider counts notches. Given the value, the browser would round it for us.
                self.notches = _notches(*(span or _span(value, whole)), whole)
                self.slider = ui.IntSlider(max=len(self.notches) - 1, readout=False, layout=_STRETCH)
                self._place_slider()
                self.slider.observe(self._slid, "value")
        self.box.layout = {"width": "72px", "flex": "none"} if self.slider else _STRETCH
        self.box.observe(self._typed, "value")
        label = ui.Label(name, tooltip=f"{name}: {about}" if about else name)
        label.layout = {"width": "146px", "flex": "none"}
        self.widget = ui.HBox([part for part in (label, self.slider, self.box) if part])
        self.widget.add_class(f"mse-{name}")

    @property
    def value(self) -> Any:
        """The value, once it is found to be of the setting's type."""
        value = self._value
        try:
            return value if value is self.initial else self._check(value)
        except ValidationError as failure:
            raise MseError(f"{self.name} {problem_of(failure.errors()[0])}") from None

    def set(self, value: Any) -> None:
        if not isinstance(self.box, ui.Text):
            allowed = getattr(self.box, "options", (True, False))
            if value not in allowed:
                raise MseError(f"{self.name} should be one of {', '.join(map(str, allowed))}, not {value!r}.")
        self._value = value
        self._place_slider()
        self.box.value = _text(value) if isinstance(self.box, ui.Text) else value

    def close(self) -> None:
        for part in (*self.widget.children, self.widget):
            part.close()

    def _slid(self, change: Any) -> None:
        if change.new != self._nearest_notch():
            self._value = self.notches[change.new]
            self.box.value = _text(self._value)
            self.on_change()

    def _typed(self, change: Any) -> None:
        if not isinstance(self.box, ui.Text):
            self._value = change.new
        elif change.new != _text(self._value):
            self._value = _parsed(change.new, self.initial)
            self._place_slider()
        else:  # the box is only following the value, which may have more digits than it shows
            return
        self.on_change()

    def _nearest_notch(self) -> int | None:
        return (
            int(np.abs(np.subtract(self.notches, self._value)).argmin()) if is_number(self._value) else None
        )

    def _place_slider(self) -> None:
        if self.slider and is_number(self._value):
            self.slider.value = self._nearest_notch()


def procedure_controls(procedure: Procedure) -> list[Control]:
    """Single numbers first, and among them a rule's own before those that it inherits."""
    values = settings_of(procedure)
    about = {name: each.description for name, each in declaration_of(procedure).settings.items()}
    own = list(inspect.get_annotations(type(procedure)))
    controls = [
        Control(p.name, values[p.name], _kind(p, values[p.name]), about.get(p.name, ""))
        for p in parameters_of(procedure)
        if _can_be_typed(values[p.name])
    ]
    return sorted(controls, key=lambda control: (control.slider is None, control.name not in own))


def schedule_controls(schedule: Schedule, model: Model[Any], procedure: Procedure) -> list[Control]:
    """The interval and the limits, unless the procedure brings its own, and one imposed cut."""
    about = {name: each.description or "" for name, each in Schedule.model_fields.items()}
    tonnes = (0, ticks(0, float(np.median(started(model)[1].amount)))[-1])
    spans: dict[str, tuple[Any, tuple[float, float]]] = {}
    if not getattr(procedure, "interval", None):
        spans["then_every"] = int | None, (1, 10)
    if not getattr(procedure, "constrain", None):
        spans |= {"max_change": (float | None, tonnes), "max_change_percent": (float | None, (0, 100))}
    years = model.years
    year = min(schedule.cuts, default=max(min(schedule.decisions, default=years[0]) - 1, years[0]))
    return [
        *(
            Control(name, getattr(schedule, name), kind, about[name], span)
            for name, (kind, span) in spans.items()
        ),
        Control(
            "cut",
            schedule.cuts.get(year, 0.0),
            float,
            "Comes off the TAC that was in force before cut_year.",
            tonnes,
        ),
        Control(
            "cut_year",
            year,
            int,
            "The procedure is not asked in this year, so the catch may rise.",
            (years[0], years[-1]),
        ),
    ]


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
        raise MseError(
            f"{'cut' if error['loc'][0] == 'cuts' else error['loc'][0]} {problem_of(error)}"
        ) from None


def model_controls(settings: Settings) -> list[Control]:
    return [
        Control(name, getattr(settings, name), each.annotation, each.description or "", tuple(span))
        for name, each in type(settings).model_fields.items()
        if (span := settings.notes(name).get("slider"))
    ]


def is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.number) and not isinstance(value, bool) and math.isfinite(value)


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


def _checker(kind: Any) -> Callable[[Any], Any]:
    try:
        return TypeAdapter(kind, config=ConfigDict(allow_inf_nan=False)).validate_python
    except PydanticUserError:  # a type that pydantic cannot check
        return lambda value: value


def _span(value: float, whole: bool) -> tuple[float, float]:
    if whole:
        return (value - 10, value + 10) if 1900 < value < 2200 else (min(value, 1), max(2 * value, value + 5))
    reach = ticks(0, 2 * abs(value))[-1]
    return (0 if value > 0 else -reach), reach


def _notches(low: float, high: float, whole: bool) -> list[float]:
    """The round values at which a slider can stand."""
    step = 10.0 ** math.floor(math.log10((high - low) / 50))
    step = max(step, 1) if whole else step
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [_whole_if_it_is(float(f"{count * step:.12g}")) for count in counts]


def _text(value: Any) -> str:
    if isinstance(value, tuple | list):
        return ", ".join(map(_text, value))
    return "" if value is None else f"{value:.6g}" if is_number(value) else str(value)


def _parsed(text: str, like: Any) -> Any:
    if not text.strip():
        return None
    if not isinstance(like, str):
        with suppress(ValueError):
            numbers = [_whole_if_it_is(float(part)) for part in text.split(",")]
            if isinstance(like, tuple | list) or (like is None and len(numbers) > 1):
                return tuple(numbers)
            if len(numbers) == 1:
                return numbers[0]
    return text.strip()


def _whole_if_it_is(number: float) -> float:
    return int(number) if number.is_integer() else number
