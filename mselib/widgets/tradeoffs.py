"""Every state that the explorer has shown, as a point between two statistics, to click and go back to."""

import math
import threading
from collections.abc import Callable, Mapping
from html import escape
from typing import Any, NamedTuple

import ipywidgets as ui
import numpy as np

from mselib.widgets.chart import ticks
from mselib.widgets.explorer_picture import rounded
from mselib.widgets.view import in_words, labelled, offer, toolbar
from mselib.widgets.what_if import WhatIf

_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 560, 270, 62, 26, 14, 24
_NOTE = "Each point is a state that you tried: click one to go back. A hollow one is in another scenario."


class Tried(NamedTuple):
    """Enough to draw a state and to return to it. Its results are not kept."""

    values: Mapping[str, Any]
    caption: str
    scores: Mapping[str, float]


class TradeOffs:
    """The points are buttons that stand over an SVG frame, so a click needs no script of ours."""

    def __init__(self) -> None:
        self.on_click: Callable[[Mapping[str, Any]], None] = lambda values: None
        self._by_stock: dict[str, dict[str, Tried]] = {}
        self._tried: dict[str, Tried] = {}
        self._now = self._baseline = ""
        self._points: dict[str, ui.Button] = {}
        self._lock = threading.RLock()  # the worker adds points while the user changes the axes
        self._up, self._across = labelled(ui.Dropdown, "Up", 250), labelled(ui.Dropdown, "Across", 250)
        self._frame = ui.HTML()
        self._plot = ui.Box([self._frame]).add_class("mse--plot")
        parts = [toolbar(self._up, self._across), self._plot, ui.HTML(f"<small>{_NOTE}</small>")]
        self.widget = ui.VBox(parts, layout={"display": "none"})
        for menu in (self._up, self._across):
            menu.observe(lambda _: self._draw(), "value")

    def set_shown(self, is_shown: bool) -> None:
        self.widget.layout.display = None if is_shown else "none"
        self._draw()

    def add(self, now: WhatIf, baseline: WhatIf) -> None:
        with self._lock:
            self._tried = self._by_stock.setdefault(now.values["stock"], {})
            scores = {label: score[0] for label, score in now.scores.items()}
            self._tried[now.key] = Tried(now.values, now.caption, scores)
            self._now, self._baseline = now.key, baseline.key
            up, across = _usual_axes(now)
            offer(self._up, list(scores), up)
            offer(self._across, list(scores), across)
            self._draw()

    def _draw(self) -> None:
        if self.widget.layout.display == "none":
            return
        with self._lock:
            axes = self._across.value, self._up.value
            pairs = {key: [each.scores.get(n, math.nan) for n in axes] for key, each in self._tried.items()}
            pairs = {key: pair for key, pair in pairs.items() if np.isfinite(pair).all()}
            xs, ys = (_levels([pair[axis] for pair in pairs.values()]) for axis in (0, 1))
            places = {key: (_across(x, xs), _up(y, ys)) for key, (x, y) in pairs.items()}
            self._frame.value = _frame(xs, ys, self._names(places))
            for key, (x, y) in places.items():
                shown = ", ".join(
                    f"{in_words(name)} {rounded(v)}" for name, v in zip(axes, pairs[key], strict=True)
                )
                self._place(key, x, y, f"{self._tried[key].caption}: {shown}")
            self._plot.children = [self._frame, *(self._points[key] for key in places)]

    def _place(self, key: str, x: float, y: float, tooltip: str) -> None:
        values = self._tried[key].values
        if key not in self._points:
            self._points[key] = ui.Button().add_class("mse--point")
            self._points[key].on_click(lambda _: self.on_click(values))
        point = self._points[key]
        point.tooltip = tooltip
        with point.layout.hold_sync():
            point.layout.left, point.layout.top = f"{x / _WIDTH:.2%}", f"{y / _HEIGHT:.2%}"
        for kind, applies in (
            ("mse--now", key == self._now),
            ("mse--baseline", key == self._baseline),
            ("mse--elsewhere", values["scenario"] != self._tried[self._now].values["scenario"]),
        ):
            (point.add_class if applies else point.remove_class)(kind)

    def _names(self, places: Mapping[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
        """Each procedure's name stands by its first point."""
        return {self._tried[key].values["procedure"]: place for key, place in reversed(list(places.items()))}


def _usual_axes(now: WhatIf) -> tuple[str | None, str | None]:
    """A risk, or else the state of the stock, against the catch."""

    def first(*tests: Callable[[Any], object], but: str | None = None) -> str | None:
        labels = [label for label in now.scores if label != but]
        found = (label for test in tests for label in labels if test(now.measures.get(label)))
        return next(found, next(iter(labels), but))

    def is_of_biomass(measure: Any) -> bool:
        return getattr(measure, getattr(measure, "summary", ""), None) == now.model.biomass

    catch = first(lambda measure: getattr(measure, "mean", None) == "catch")
    return first(lambda measure: getattr(measure, "risk", None), is_of_biomass, but=catch), catch


def _levels(values: list[float]) -> list[float]:
    low, high = min(values, default=0), max(values, default=1)
    margin = max(0.05 * (high - low), 0.02 * abs(high), 0.02 * abs(low)) or 0.1
    return ticks(low - margin if low < 0 else max(low - margin, 0), high + margin, most=5)


def _across(value: float, levels: list[float]) -> float:
    return float(np.interp(value, (levels[0], levels[-1]), (_LEFT, _WIDTH - _RIGHT)))


def _up(value: float, levels: list[float]) -> float:
    return float(np.interp(value, (levels[0], levels[-1]), (_HEIGHT - _BOTTOM, _TOP)))


def _frame(xs: list[float], ys: list[float], names: Mapping[str, tuple[float, float]]) -> str:
    def text(x: float, y: float, anchor: str, words: str) -> str:
        return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(words)}</text>'

    def number(level: float) -> str:
        return f"{level / 1e6:,g}M" if abs(level) >= 1e6 else f"{level:,g}"

    grid = [f"M{_LEFT},{_up(y, ys):.1f}H{_WIDTH - _RIGHT}" for y in ys]
    grid += [f"M{_across(x, xs):.1f},{_TOP}V{_HEIGHT - _BOTTOM}" for x in xs]
    parts = [
        f'<path d="{"".join(grid)}" stroke="#e3e7eb"/>',
        *(text(_LEFT - 8, _up(y, ys) + 4, "end", number(y)) for y in ys),
        *(text(_across(x, xs), _HEIGHT - 6, "middle", number(x)) for x in xs),
        *(
            text(x + 11, y + 4, "start", name) if x < _WIDTH / 2 else text(x - 11, y + 4, "end", name)
            for name, (x, y) in names.items()
        ),
    ]
    return (
        f'<svg class="mathjax_ignore" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="Trade-offs">'
        f"{''.join(parts)}</svg>"
    )
