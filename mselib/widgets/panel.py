"""A titled group of controls, which is rebuilt when a menu chooses something else."""

from collections.abc import Callable, Mapping
from html import escape
from typing import Any

import ipywidgets as ui

from mselib.widgets.controls import Control

_IN_VIEW = 5  # any more controls are folded away


class Panel:
    def __init__(self, title: str, on_change: Callable[[], None]) -> None:
        self._title, self._on_change = title.capitalize(), on_change
        self._key: object = None
        self._heading, self._more = ui.HTML(), ui.VBox()
        self._fold = ui.Accordion([self._more], titles=["More settings"])
        self._more.layout.margin = "-10px -14px"  # takes back the fold's padding
        self.controls: dict[str, Control] = {}
        self.widget = ui.VBox()

    def offer(self, key: object, make: Callable[[], list[Control]], note: str = "") -> None:
        """Show new controls, unless the present ones were made for the same `key`."""
        if key == self._key:
            return
        old, self.controls = self.controls, {control.name: control for control in make()}
        self._key = key
        for control in self.controls.values():
            control.on_change = self._on_change
        rows = [control.widget for control in self.controls.values()]
        shown = len(rows) if len(rows) <= _IN_VIEW + 1 else _IN_VIEW
        heading = f"<b>{self._title}</b> <small>{escape(note)}</small>"
        self._heading.value = f'<div style="line-height:1.3;margin-top:8px">{heading}</div>'
        self._more.children = rows[shown:]
        self.widget.children = [self._heading, *rows[:shown], *([self._fold] if rows[shown:] else [])]
        for control in old.values():
            control.close()

    def values(self) -> dict[str, Any]:
        return {name: control.value for name, control in self.controls.items()}

    def moved(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Those of `values` that are not where their controls started."""
        return {name: value for name, value in values.items() if value != self.controls[name].initial}
