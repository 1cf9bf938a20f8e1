"""Series through the years, as SVG text.

Matplotlib would take longer to draw than the loop takes to run. This takes about a millisecond, needs no
script in the browser, and is the same picture in a widget and in a static page.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from html import escape
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mselib.loop.arrays import Array
from mselib.loop.model import Variable

Kind = Literal["line", "dashes", "band", "dots", "rings", "span"]

_HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 230, 52, 16, 8, 22
_STYLES = {
    "line": 'fill="none" stroke="{0}" stroke-width="2" stroke-linejoin="round"',
    "dashes": 'fill="none" stroke="{0}" stroke-width="1.6" stroke-dasharray="5 3"',
    "band": 'fill="{0}" fill-opacity=".2"',
    "span": 'fill="{0}" fill-opacity=".2"',
    "dots": 'fill="{0}"',
    "rings": 'fill="none" stroke="{0}" stroke-width="1.6"',
}


@dataclass
class Chart:
    """One panel. Its scale runs from 0, or the least value, to at least `top`."""

    title: str
    years: tuple[int, int]
    top: float = 0
    now: float | None = None  # a year to mark with a vertical rule
    width: int = 360
    _marks: list[tuple[Kind, Array, Array, str]] = field(default_factory=list)
    _keys: dict[str, tuple[Kind, str]] = field(default_factory=dict)

    def add(self, kind: Kind, years: ArrayLike, values: ArrayLike, colour: str, label: str = "") -> None:
        """A band takes its lower and upper values as two rows. A span shades the full height."""
        x, y = np.asarray(years, dtype=float), np.atleast_2d(np.asarray(values, dtype=float))
        in_view = x >= self.years[0] - 0.5
        if np.isfinite(y[:, in_view]).any():
            self._marks.append((kind, x[in_view], y[:, in_view], colour))
            if label:
                self._keys[label] = kind, colour

    def html(self) -> str:
        values = np.concatenate([[0, self.top], *(y[np.isfinite(y)] for _, _, y, _ in self._marks)])
        levels = ticks(values.min(), values.max())
        first, last = self.years[0] - 0.5, self.years[1] + 0.5

        def across(year: ArrayLike) -> Array:
            return np.asarray(np.interp(np.asarray(year), (first, last), (_LEFT, self.width - _RIGHT)))

        def up(value: ArrayLike) -> Array:
            return np.asarray(
                np.interp(np.asarray(value), (levels[0], levels[-1]), (_HEIGHT - _BOTTOM, _TOP))
            )

        parts = [
            f'<path d="M{_LEFT},{up(level):.1f}H{self.width - _RIGHT}" stroke="#e3e7eb"/>'
            f'<text x="{_LEFT - 5}" y="{up(level) + 4:.1f}" text-anchor="end">{_label(level, levels)}</text>'
            for level in levels
        ]
        parts += [
            f'<text x="{across(year):.1f}" y="{_HEIGHT - 5}" text-anchor="middle">{year:.0f}</text>'
            for year in ticks(first, last, most=self.width // 60)
            if first <= year <= last and year == round(year)
        ]
        if self.now is not None:
            parts.append(f'<path d="M{across(self.now):.1f},{_TOP}V{_HEIGHT - _BOTTOM}" stroke="#8a949e"/>')
        for kind, x, y, colour in self._marks:
            heights = np.array([[_TOP] * len(x), [_HEIGHT - _BOTTOM] * len(x)]) if kind == "span" else up(y)
            parts.append(_shape(kind, across(x), np.where(np.isfinite(y), heights, np.nan), colour))
        title = escape(self.title)
        return (
            f'<div class="mse-chart" style="flex-basis:{0.65 * self.width:.0f}px"><b>{title}</b>'
            f'<svg viewBox="0 0 {self.width} {_HEIGHT}" role="img" aria-label="{title}">'
            f"{''.join(parts)}</svg>{legend(self._keys)}</div>"
        )


def legend(keys: Mapping[str, tuple[Kind, str]]) -> str:
    def sample(kind: Kind, colour: str) -> str:
        x = np.array([9.0] if kind in ("dots", "rings") else [0.0, 18.0])
        y = np.array([[1.0], [11.0]] if kind in ("band", "span") else [[6.0]]).repeat(len(x), axis=1)
        return f'<svg viewBox="0 0 18 12">{_shape(kind, x, y, colour)}</svg>'

    entries = (f"<span>{sample(*key)}{escape(label)}</span>" for label, key in keys.items())
    return f'<div class="mse-legend">{"".join(entries)}</div>'


def titled(variable: Variable, lead: str = "") -> str:
    """A variable's name with its units."""
    return lead + variable.description + ("" if variable.units == "1" else f" ({variable.units})")


def ticks(low: float, high: float, most: int = 6) -> list[float]:
    """Round numbers that enclose `low` and `high`, about `most` steps apart or fewer."""
    if not high - low > 1e-300:
        high = low + 1
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(
        power * factor for factor in (1, 2, 5, 10) if power * factor * most >= (high - low) * 0.999999
    )
    return [step * n for n in range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)]


def _label(value: float, levels: list[float]) -> str:
    return f"{value / 1e6:.4g}M" if value and 1e6 <= levels[-1] < 1e10 else f"{value:,.6g}"


def _shape(kind: Kind, x: Array, y: Array, colour: str) -> str:
    style, seen = _STYLES[kind].format(colour), np.isfinite(y).all(axis=0)
    if kind in ("dots", "rings"):
        radius = 2.6 if kind == "dots" else 4
        points = zip(x[seen], y[0, seen], strict=True)
        return (
            f"<g {style}>"
            + "".join(f'<circle cx="{a:.1f}" cy="{b:.1f}" r="{radius}"></circle>' for a, b in points)
            + "</g>"
        )
    path = ""
    # A missing year breaks a line, and is not bridged.
    for run in np.split(np.flatnonzero(seen), np.flatnonzero(np.diff(np.flatnonzero(seen)) > 1) + 1):
        outline = [*zip(x[run], y[0, run], strict=True)]
        if len(y) > 1:
            outline += zip(x[run[::-1]], y[1, run[::-1]], strict=True)
        path += "M" + " ".join(f"{a:.1f},{b:.1f}" for a, b in outline)
    return f'<path d="{path}" {style}></path>'
