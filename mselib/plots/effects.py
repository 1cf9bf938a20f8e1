"""How far each of several causes moves a statistic."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mselib.plots.lettering import wrapped
from mselib.plots.style import INK, colours, legend, panels


def effects(table: pd.DataFrame, cause: str, effect: str, label: str) -> Figure:
    """A panel for each statistic and a row for each cause, with a dot for each procedure.

    Args:
        table: Has the columns statistic, procedure and mc_error. A bar is two errors either way.
        cause: The column that names the rows, such as the trial.
        effect: The column to draw, where 0 is no effect.
        label: Of the axis.
    """
    causes, palette = list(dict.fromkeys(table[cause])), colours(dict.fromkeys(table["procedure"]))
    groups = list(table.groupby("statistic", sort=False))
    height = 1.0 + len(causes) * max(0.4, 0.09 * len(palette))
    figure, grid = panels(1, len(groups), height=height, sharey=True)
    step = 0.76 / len(palette)
    for axes, (statistic, rows) in zip(grid[0], groups, strict=True):
        for rank, (procedure, colour) in enumerate(palette.items()):
            own = rows[rows["procedure"] == procedure]
            places = np.array([causes.index(each) for each in own[cause]]) + (rank + 0.5) * step - 0.38
            errors = 2 * own["mc_error"].fillna(0)
            axes.errorbar(own[effect], places, xerr=errors, fmt="o", color=colour, markersize=4, elinewidth=1)
        axes.axvline(0, color=INK, linewidth=0.8)
        axes.set_title(wrapped(str(statistic), 90 // len(groups)), fontsize=9.5, color=INK)
        axes.set_xlabel(label)
        axes.grid(False)
        axes.tick_params(axis="y", length=0)
        for place in range(0, len(causes), 2):
            axes.axhspan(place - 0.5, place + 0.5, color="#f3f5f7", linewidth=0, zorder=0)
    axes.set_yticks(range(len(causes)), [wrapped(str(each), 32, most_lines=2) for each in causes])
    axes.set_ylim(len(causes) - 0.5, -0.5)
    legend(figure, {name: Line2D([], [], color=colour, marker="o") for name, colour in palette.items()})
    return figure
