"""Our values against the published ones."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mselib.plots.lettering import wrapped
from mselib.plots.style import GREY, INK, WIDTH, colours, legend, panels

_MARKS = {"predicted": ("o", 4), "informed": ("^", 5), "calibrated": ("s", 4.5)}


def agreement(
    comparison: pd.DataFrame, *, col: str | None = None, hue: str = "procedure", wrap: int = 3
) -> Figure:
    """Our values against the published ones. A bar is two Monte Carlo errors either way.

    Args:
        comparison: Rows of a comparison.csv, with `published`, `reproduced`, `mc_error` and `role`. The role
            sets a point's marker: only predicted values are filled.
        col: The column that gets a panel for each of its values. Left out: one panel.
        hue: The column that sets the colour.
        wrap: The most panels side by side.

    Returns:
        The figure, which a notebook shows as it is.
    """
    groups = list(comparison.groupby(col, sort=False)) if col else [("", comparison)]
    columns = min(wrap, len(groups))
    width = WIDTH if columns > 1 else 7
    figure, grid = panels(
        -(-len(groups) // columns), columns, width=width, height=min(5, 0.92 * width / columns)
    )
    palette = colours(dict.fromkeys(comparison[hue]), hue)
    for axes, (title, rows) in zip(grid.flat, groups, strict=False):
        for (level, role), points in rows.groupby([hue, "role"], sort=False):
            axes.errorbar(
                points["published"],
                points["reproduced"],
                2 * points["mc_error"].fillna(0),
                color=palette[level],
                elinewidth=0.7,
                **_point(role, palette[level]),
            )
        limits = (*axes.get_xlim(), *axes.get_ylim())
        axes.set(
            xlim=(min(limits), max(limits)),
            ylim=(min(limits), max(limits)),
            xlabel="Published",
            ylabel="Ours",
        )
        axes.axline((min(limits), min(limits)), slope=1, color=GREY, linewidth=0.9, zorder=1)
        axes.set_title(wrapped(str(title), 110 // columns), fontsize=9.5)
    for axes in grid.flat[len(groups) :]:
        axes.remove()
    entries = {level: Line2D([], [], color=colour, linewidth=3) for level, colour in palette.items()}
    roles = [role for role in _MARKS if role in set(comparison["role"])]
    legend(figure, entries | {role: Line2D([], [], color=INK, **_point(role, INK)) for role in roles})
    return figure


def _point(role: Any, colour: str) -> dict[str, Any]:
    marker, size = _MARKS.get(role, _MARKS["predicted"])
    fill = colour if marker == "o" else "white"
    return {"linestyle": "", "marker": marker, "markersize": size, "markerfacecolor": fill}
