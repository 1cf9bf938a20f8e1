"""The explorer's menus, panels and buttons, and where each stands."""

from collections.abc import Callable, Mapping, Sequence
from itertools import count
from pathlib import Path

import ipywidgets as ui

from mselib.widgets import controls
from mselib.widgets.panel import Panel
from mselib.widgets.view import button, labelled, toolbar


class Layout:
    """It holds what the user has chosen and typed, and computes nothing."""

    def __init__(self, stocks: Sequence[str], on_change: Callable[[], None]) -> None:
        self.menus = {"stock": labelled(ui.Dropdown, "Stock", 180, options=stocks)}
        for name, width in (("scenario", 200), ("procedure", 270), ("schedule", 170)):
            self.menus[name] = labelled(ui.Dropdown, name.capitalize(), width)
        self.panels = {name: Panel(name, on_change) for name in ("procedure", "schedule", "model")}
        self.setting = labelled(ui.Dropdown, "Move", 170)
        self.statistic = labelled(ui.Dropdown, "until", 190)
        self.target = labelled(ui.FloatText, "is", 100)
        self.file = labelled(ui.Text, "", 150)
        self.suggest_file()

    def arranged(self, shown: Sequence[ui.Widget], actions: Mapping[str, Callable[[], None]]) -> ui.Widget:
        """Around what is `shown`, with a button for each of "pin", "reset", "tune" and "save"."""
        buttons = toolbar(
            button("Pin as baseline", actions["pin"]),
            button("Reset", actions["reset"]),
            toolbar(self.setting, self.statistic, self.target, button("Tune", actions["tune"])),
            toolbar(self.file, button("Save study", actions["save"])),
        )
        buttons.layout.grid_gap = "0 8px"
        panels = [panel.widget for panel in self.panels.values()]
        left = ui.VBox(panels, layout={"flex": f"0 0 {controls.WIDTH}px"})
        right = ui.VBox([*shown, buttons], layout={"flex": "1 1 420px", "min_width": "0"})
        return ui.VBox(
            [toolbar(*self.menus.values()), ui.HBox([left, right], layout={"flex_flow": "row wrap"})]
        )

    def suggest_file(self) -> None:
        self.file.value = next(name for n in count(1) if not Path(name := f"what-if-{n}.yaml").exists())
