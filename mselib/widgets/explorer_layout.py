"""The explorer's menus, panels and buttons, and where each stands."""

from collections.abc import Callable, Mapping, Sequence
from itertools import count
from pathlib import Path

import ipywidgets as ui

from mselib.widgets.controls import Control
from mselib.widgets.panel import Panel
from mselib.widgets.tradeoffs import TradeOffs
from mselib.widgets.view import button, labelled, toolbar


class Layout:
    """It holds what the user has chosen and typed, and computes nothing."""

    def __init__(self, stocks: Sequence[str], on_change: Callable[[], None]) -> None:
        self.menus = {"stock": labelled(ui.Dropdown, "Stock", 170, options=stocks)}
        for name, width in (("scenario", 200), ("procedure", 270), ("schedule", 170)):
            self.menus[name] = labelled(ui.Dropdown, name.capitalize(), width)
        self.panels = {name: Panel(name, on_change) for name in ("procedure", "schedule", "model")}
        self.tradeoffs = TradeOffs()
        self.setting = labelled(ui.Dropdown, "Move", 170)
        self.statistic = labelled(ui.Dropdown, "until", 190)
        self.target = labelled(ui.FloatText, "is", 100)
        self.file = labelled(ui.Text, "File", 160)
        self.buttons: dict[str, ui.Button] = {}
        self.suggest_file()

    @property
    def controls(self) -> dict[str, Control]:
        """By such names as "procedure.gain"."""
        return {
            f"{key}.{name}": c for key, panel in self.panels.items() for name, c in panel.controls.items()
        }

    def arranged(
        self, picture: ui.Widget, message: ui.Widget, actions: Mapping[str, Callable[[], None]]
    ) -> ui.Widget:
        """Buttons and messages stand above the picture, where they are in sight however long its table is."""
        self.buttons = made = {label: button(label, action) for label, action in actions.items()}
        made["Stop"].disabled = True
        view = ui.ToggleButtons(options=["Projection", "Trade-offs"], style={"button_width": "auto"})
        left = ui.VBox([panel.widget for panel in self.panels.values()]).add_class("mse--left")
        bars = [
            toolbar(view, made["Pin as baseline"], made["Reset"]),
            message.add_class("mse--message"),
        ]
        right = ui.VBox([*bars, self.tradeoffs.widget, picture]).add_class("mse--right")

        def switch(_: object) -> None:
            self.tradeoffs.set_shown(is_shown := view.value == "Trade-offs")
            (right.add_class if is_shown else right.remove_class)("mse--trading")

        view.observe(switch, "value")
        tools = toolbar(
            toolbar(self.setting, self.statistic, self.target, made["Tune"], made["Stop"]),
            toolbar(self.file, made["Save study"]),
        ).add_class("mse--tools")
        style = (Path(__file__).parent / "explorer.css").read_text(encoding="utf-8")
        parts = [
            ui.HTML(f"<style>{style}</style>", layout={"display": "none"}),
            toolbar(*self.menus.values()).add_class("mse--menus"),
            tools,
            ui.HBox([left, right], layout={"flex_flow": "row wrap"}),
        ]
        return ui.VBox(parts).add_class("mse--explorer")

    def suggest_file(self) -> None:
        self.file.value = next(name for n in count(1) if not Path(name := f"what-if-{n}.yaml").exists())
        self.suggested = self.file.value
