"""One summary against another, a point for each candidate."""

from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from mselib.loop.arrays import Array
from mselib.plots.facets import label_of
from mselib.plots.lettering import wrapped
from mselib.plots.style import GREY, INK, MARKERS, colours, legend, panels


def tradeoff(
    x: xr.DataArray,
    y: xr.DataArray,
    *,
    hue: str = "procedure",
    marker: str | None = None,
    labels: tuple[str, str] | None = None,
    ringed: ArrayLike | None = None,
    ringed_label: str = "no other beats it",
    axes: Axes | None = None,
) -> Figure:
    """One summary against another, with a point for each candidate.

    Args:
        x: The values across, such as each candidate's median catch.
        y: The values up, with the same dimensions.
        hue: The coordinate of `x` that sets a point's colour.
        marker: The coordinate that sets its shape.
        labels: For the two axes. Left out: the names and units of `x` and `y`.
        ringed: True for each point that gets a ring, as from `unbeaten`.
        ringed_label: What the legend says of a ring.
        axes: A panel to draw in. The legend is then left to `legend(figure)`.

    Returns:
        The figure, which a notebook shows as it is.
    """
    figure: Any
    figure, own = (axes.figure, axes) if axes else _alone()
    y = y.transpose(*x.dims)
    across, up = x.values.ravel(), y.values.ravel()
    hues, marks = (_levels(x, name) for name in (hue, marker))
    shapes = dict(zip(dict.fromkeys(marks), cycle(MARKERS), strict=False))
    size = 48 if len(across) < 60 else 16
    for level, colour in colours(dict.fromkeys(hues), hue).items():
        for mark, shape in shapes.items():
            chosen = (hues == level) & (marks == mark)
            own.scatter(
                across[chosen], up[chosen], size, colour, marker=shape, edgecolors="white", linewidths=0.4
            )
        own.add_line(Line2D([], [], color=colour, marker="o", linestyle="", label=_visible(level)))
    for mark, shape in shapes.items() if marker else ():
        own.add_line(Line2D([], [], color=GREY, marker=shape, linestyle="", label=_visible(mark)))
    if ringed is not None:
        chosen = np.ravel(ringed).astype(bool)
        own.scatter(
            across[chosen], up[chosen], 2.6 * size, "none", edgecolors=INK, linewidths=0.7, label=ringed_label
        )
    own.grid(axis="x", color="#e8ebee", linewidth=0.7)
    inches = own.get_position().size * figure.get_size_inches()
    across_label, up_label = labels or (label_of(x), label_of(y))
    own.set_xlabel(wrapped(across_label, int(15 * inches[0])))
    own.set_ylabel(wrapped(up_label, int(15 * inches[1])))
    if axes is None:
        legend(figure)
    return figure


def unbeaten(*scores: ArrayLike) -> Array:
    """Find the points that no other matches on every score and betters on one.

    Args:
        *scores: An array for each score, with one value a point. Higher is better, so negate a risk.

    Returns:
        True or false for each point, as a flat array. A point with a NaN is false.
    """
    points = np.stack([np.ravel(score) for score in scores], axis=1)
    beaten = [((points >= point).all(axis=1) & (points > point).any(axis=1)).any() for point in points]
    return ~np.array(beaten) & ~np.isnan(points).any(axis=1)


def _alone() -> tuple[Any, Axes]:
    figure, grid = panels(width=8, height=4.6)
    return figure, grid[0, 0]


def _levels(data: xr.DataArray, name: str | None) -> Array:
    if name is None:
        return np.full(data.size, "")
    return data[name].broadcast_like(data).transpose(*data.dims).values.ravel()


def _visible(label: Any) -> str:
    """Matplotlib leaves a label out of the legend if it starts with an underscore."""
    return f" {label}" if str(label).startswith("_") else str(label)
