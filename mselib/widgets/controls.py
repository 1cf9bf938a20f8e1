"""One setting's control: its label and help, a slider, a box, and a line for what is amiss."""

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from html import escape
from typing import Any, Literal, get_args, get_origin

import ipywidgets as ui
import numpy as np
import yaml
from pydantic import ConfigDict, PydanticUserError, TypeAdapter, ValidationError

from mselib.errors import MseError
from mselib.widgets.chart import ticks
from mselib.widgets.view import in_words
from mselib.widgets.worker import may_draw_from_a_thread
from mselib.workbook.studies.study_file import problem_of

Span = tuple[float, float]


@dataclass(frozen=True)
class About:
    """What a control says of itself. With no `label`, it shows its name in words and its description."""

    description: str = ""
    unit: str = ""
    allowed: str = ""
    source: str = ""
    label: str = ""


class Control:
    """One setting. A number has a slider, and a box that takes values beyond the slider's ends."""

    def __init__(self, name: str, value: Any, kind: Any, about: About, span: Span | None = None) -> None:
        self.name, self.initial, self.entered = name, value, value
        self.last_good = value
        self.on_change: Callable[[], None] = lambda: None
        self._check = _checker(kind)
        self.slider: Any = None
        label = about.label or in_words(name.removesuffix("_t"))
        if isinstance(value, bool):
            self.box = ui.Checkbox(value, indent=False)
        elif get_origin(kind) is Literal and value in get_args(kind):
            self.box = ui.Dropdown(options=get_args(kind), value=value, description=label)
        else:
            self.box = ui.Text(_text(value), description=label, placeholder="none", continuous_update=False)
            if span or is_number(value):
                whole = kind is int or (int in get_args(kind) and not isinstance(value, float))
                # The slider counts notches. Given the value, the browser would round it for us.
                self.notches = _notches(*(span or _span(value, whole)), whole)
                self._ends = 0, len(self.notches) - 1
                self.slider = ui.IntSlider(
                    max=self._ends[1], readout=False, continuous_update=may_draw_from_a_thread()
                )
                self._place_slider()
                self.slider.observe(self._slid, "value")
        self.box.observe(self._typed, "value")
        self._note = ui.HTML()
        unit = ui.Label(about.unit).add_class("mse--unit")
        self._row = ui.HBox([part for part in (self.slider, self.box, unit) if part])
        self.widget = ui.VBox([ui.HTML(_heading(name, label, value, about)), self._row, self._note])
        self.widget.add_class("mse--control").add_class(f"mse-{name}")

    @property
    def value(self) -> Any:
        """The value, once it is found to be of the setting's type."""
        value = self.entered
        try:
            return value if value is self.initial else self._check(value)
        except ValidationError as failure:
            raise MseError(f"{self.name} {problem_of(failure.errors()[0])}") from None

    def set(self, value: Any) -> None:
        if not isinstance(self.box, ui.Text):
            allowed = getattr(self.box, "options", (True, False))
            if value not in allowed:
                raise MseError(f"{self.name} should be one of {', '.join(map(str, allowed))}, not {value!r}.")
        self.entered = value
        self._place_slider()
        self.box.value = _text(value) if isinstance(self.box, ui.Text) else value

    def remark(self, text: str = "", is_fault: bool = False) -> None:
        """Say beneath it why it has no effect, or what is wrong with its value."""
        kind = "mse--fault" if is_fault else "mse--idle"
        self._note.value = f'<div class="{kind} mathjax_ignore">{escape(text)}</div>' if text else ""
        (self.widget.add_class if is_fault else self.widget.remove_class)("mse--marked")

    def trim(self, accepts: Callable[[float], bool]) -> None:
        """End the slider at the last notches that `accepts`, going outwards from its value."""
        if not self.slider:
            return
        notches, at = self.notches, self._notch_of_value()
        near = (index for index in (at, at - 1, at + 1) if 0 <= index < len(notches))
        start = next((index for index in near if accepts(notches[index])), None)
        if start is None:
            return

        def reach(outwards: range) -> int:
            if accepts(notches[outwards[-1]]):
                return outwards[-1]
            return outwards[bisect_left(outwards, True, key=lambda index: not accepts(notches[index])) - 1]

        ends = reach(range(start, -1, -1)), reach(range(start, len(notches)))
        if ends != self._ends:
            self._ends = ends
            # Widened first, since a slider that is pushed by its ends would seem to have been moved.
            self.slider.min, self.slider.max = min(ends[0], self.slider.min), max(ends[1], self.slider.max)
            self._place_slider()
            self.slider.min, self.slider.max = ends

    def close(self) -> None:
        for part in (*self._row.children, *self.widget.children, self.widget):
            part.close()

    def _slid(self, change: Any) -> None:
        if change.new != self._place():
            self.entered = self.notches[change.new]
            self.box.value = _text(self.entered)
            self.on_change()

    def _typed(self, change: Any) -> None:
        if not isinstance(self.box, ui.Text):
            self.entered = change.new
        elif change.new != _text(self.entered):
            self.entered = _parsed(change.new, self.initial)
            self._place_slider()
        else:  # the box is only following the value, which may have more digits than it shows
            return
        self.on_change()

    def _notch_of_value(self) -> int:
        if is_number(self.entered):
            return int(np.abs(np.subtract(self.notches, self.entered)).argmin())
        return len(self.notches) - 1 if self.name.startswith("max_") else 0  # no limit is the loosest

    def _place(self) -> int:
        return min(max(self._notch_of_value(), self._ends[0]), self._ends[1])

    def _place_slider(self) -> None:
        if self.slider:
            self.slider.value = self._place()


def is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.number) and not isinstance(value, bool) and math.isfinite(value)


def _heading(name: str, label: str, value: Any, about: About) -> str:
    """The label and the first sentence, and the rest for when the pointer rests there."""
    first = about.description.partition(". ")[0]
    if value is None or len(first) < 12:  # the rest says what an empty box means, or what a symbol is
        first = about.description
    first = "" if about.label else first.rstrip(".")
    facts = [
        about.description or "It has no description: declare one with mse.setting.",
        f"Unit: {about.unit}." * bool(about.unit)
        or "A pure number." * bool(about.description and is_number(value)),
        f"It must be {about.allowed}." * bool(about.allowed),
        f"It starts at {_text(value) or 'none'}.",
        f"Its default is {about.source}." * (about.source not in ("", "published")),
        f"In a study file: {name}.",
    ]
    return (
        f'<div class="mse--label mathjax_ignore" tabindex="0"><b>{escape(label)}</b> '
        f"<small>{escape(first)}</small>"
        f'<span class="mse--help" role="tooltip">{escape(" ".join(filter(None, facts)))}</span></div>'
    )


def _checker(kind: Any) -> Callable[[Any], Any]:
    try:
        return TypeAdapter(kind, config=ConfigDict(allow_inf_nan=False)).validate_python
    except PydanticUserError:  # a type that pydantic cannot check
        return lambda value: value


def _span(value: float, whole: bool) -> Span:
    if whole:
        return (value - 10, value + 10) if 1900 < value < 2200 else (min(value, 1), max(2 * value, value + 5))
    reach = ticks(0, 2 * abs(value))[-1]
    return (0 if value > 0 else -reach), reach


def _notches(low: float, high: float, whole: bool) -> list[float]:
    """The round values at which a slider can stand."""
    step = 10.0 ** math.floor(math.log10((high - low or 1) / 50))
    step = max(step, 1) if whole else step
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [_whole_if_it_is(float(f"{count * step:.12g}")) for count in counts]


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {_text(each)}" for key, each in value.items())
    if isinstance(value, tuple | list):
        return ", ".join(map(_text, value))
    if is_number(value):
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"
    return "" if value is None else str(value)


def _parsed(text: str, like: Any) -> Any:
    if not text.strip():
        return None
    if not isinstance(like, str):
        with suppress(ValueError, yaml.YAMLError):
            if ":" in text:  # by year, as in "2030: 0.5, 2035: 1"
                return yaml.safe_load(f"{{{text.strip().strip('{}')}}}")
            numbers = [_whole_if_it_is(float(part)) for part in text.split(",")]
            if isinstance(like, tuple | list) or (like is None and len(numbers) > 1):
                return tuple(numbers)
            if len(numbers) == 1:
                return numbers[0]
    return text.strip()


def _whole_if_it_is(number: float) -> float:
    return int(number) if number.is_integer() else number
