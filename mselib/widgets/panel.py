"""A titled group of controls, which is rebuilt when a menu chooses something else."""

from collections.abc import Callable, Hashable, Mapping
from html import escape
from typing import Any

import ipywidgets as ui

from mselib.widgets.controls import Control

_IN_VIEW = 5  # any more controls are folded away


class Panel:
    def __init__(self, title: str, on_change: Callable[[], None]) -> None:
        self._title, self._on_change = title.capitalize(), on_change
        self._key: object = None
        self._family: Hashable = None
        self._kept: dict[str, Any] = {}
        self._heading, self._more = ui.HTML(), ui.VBox(layout={"display": "none"})
        self._fold = ui.ToggleButton().add_class("mse--fold")
        self._fold.observe(lambda _: self._show_fold(), "value")
        self.controls: dict[str, Control] = {}
        self.widget = ui.VBox().add_class(f"mse--panel-{title}")

    def offer(
        self, key: object, make: Callable[[], list[Control]], note: str = "", family: Hashable = None
    ) -> None:
        """Show new controls, unless the present ones were made for the same `key`.

        Within a `family`, what the user has moved stays moved.
        """
        if key == self._key:
            return
        old, self.controls = self.controls, {control.name: control for control in make()}
        self._keep(old, family)
        self._key = key
        for name, control in self.controls.items():
            if name in self._kept:
                control.set(self._kept[name])
            control.on_change = self._on_change
        rows = [control.widget for control in self.controls.values()]
        shown = len(rows) if len(rows) <= _IN_VIEW + 1 else _IN_VIEW
        note = note if rows else f"{note} It has no settings to move.".strip()
        heading = f"<b>{self._title}</b> <small>{escape(note)}</small>"
        self._heading.value = f'<div class="mse--panel mathjax_ignore">{heading}</div>'
        self._more.children = rows[shown:]
        self._show_fold()
        self.widget.children = [
            self._heading,
            *rows[:shown],
            *([self._fold, self._more] * (shown < len(rows))),
        ]
        for control in old.values():
            control.close()

    def moved(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Those of `values` that are not where their controls started."""
        return {name: value for name, value in values.items() if value != self.controls[name].initial}

    def reset(self) -> None:
        self._kept = {}
        for control in self.controls.values():
            control.set(control.initial)

    def reveal(self, control: Control) -> None:
        if control.widget in self._more.children:
            self._fold.value = True

    def _keep(self, old: Mapping[str, Control], family: Hashable) -> None:
        for name, control in old.items():
            if control.entered != control.initial:
                self._kept[name] = control.entered
            elif self._kept.get(name) != control.entered:
                self._kept.pop(name, None)
        if family is None or family != self._family:
            self._kept = {}
        self._family = family

    def _show_fold(self) -> None:
        self._more.layout.display = None if self._fold.value else "none"
        count = len(self._more.children)
        self._fold.description = "Fewer settings" if self._fold.value else f"{count} more settings"
