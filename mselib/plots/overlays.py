"""Our results drawn over an assessment's."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mselib.plots.lettering import wrapped
from mselib.plots.style import BLUE, GREY, INK, ORANGE, legend, panels

_STYLES: dict[str, dict[str, Any]] = {
    "theirs": {
        "marker": "o",
        "linestyle": "",
        "color": INK,
        "markersize": 4.5,
        "fillstyle": "none",
        "markeredgewidth": 0.7,
    },
    "data": {"marker": "o", "linestyle": "", "color": GREY, "markersize": 3},
    "ours": {"color": BLUE, "linewidth": 1.5},
    "our point": {"marker": "D", "linestyle": "", "color": BLUE, "markersize": 7},
    "their point": {"marker": "x", "linestyle": "", "color": ORANGE, "markersize": 9, "markeredgewidth": 2},
}


def overlays(frames: Sequence[Mapping[str, Any]], labels: Mapping[str, str], columns: int = 2) -> Figure:
    """A panel for each of `frames`.

    Args:
        frames: Each has a "title", the labels "x" and "y", and any of "theirs", "data", "ours", "our point"
            and "their point" as (x, y), and "band" as (x, low, high). Gaps are skipped.
        labels: What the legend calls each of those.
        columns: The most panels side by side.
    """
    columns = min(columns, len(frames))
    figure, grid = panels(-(-len(frames) // columns), columns, height=2.9 if columns < 3 else 2.2)
    for axes, frame in zip(grid.flat, frames, strict=False):
        if "band" in frame:
            axes.fill_between(*frame["band"], color=BLUE, alpha=0.18, linewidth=0, label=labels["band"])
        for name, style in _STYLES.items():
            x, y = np.array(frame.get(name, ([], [])), dtype=float).reshape(2, -1)
            if (known := ~np.isnan(x + y)).any():
                axes.plot(x[known], y[known], label=labels[name], **style)
        axes.set_title(wrapped(frame["title"], 120 // columns), fontsize=9.5, color=INK)
        axes.set(xlabel=frame["x"], ylabel=wrapped(frame["y"], 32))
        axes.set_ylim(bottom=0)
        axes.xaxis.get_major_locator().set_params(integer=frame["x"] in ("Year", "Age"), nbins=5)
    for axes in grid.flat[len(frames) :]:
        axes.remove()
    legend(figure)
    return figure
