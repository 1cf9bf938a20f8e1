"""Real data beside what the simulations gave."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mselib.plots.lettering import wrapped
from mselib.plots.style import INK, colours, legend, panels

_RED = "#B2182B"


def real_over_simulated(real: pd.DataFrame, ranges: pd.DataFrame, tacs: pd.Series | None = None) -> Figure:
    """A panel for each series, with a bar for each procedure's simulated range in each year.

    Args:
        real: The real values, with years as the index and a column for each series.
        ranges: The columns series, procedure, year, low and high.
        tacs: The real TACs by year, which go in the last panel.
    """
    count = len(real.columns)
    columns = min(count, 2 if count <= 4 else 3)
    rows = -(-count // columns)
    figure, grid = panels(rows, columns, height=2.7 / rows**0.7)
    palette = colours(dict.fromkeys(ranges["procedure"]))
    width = 0.84 / max(len(palette), 1)
    for axes, (name, series) in zip(grid.flat, real.items(), strict=False):
        values, own = series.dropna(), ranges[ranges["series"] == name]
        for rank, (procedure, colour) in enumerate(palette.items()):
            bars = own[own["procedure"] == procedure]
            places = bars["year"] + (rank - (len(palette) - 1) / 2) * width
            style = {"color": colour, "edgecolor": colour, "linewidth": 0.6, "alpha": 0.45}
            if len(bars):
                axes.bar(
                    places, bars["high"] - bars["low"], width, bars["low"], label=f" {procedure}", **style
                )
        axes.plot(values.index, values, "o-", color=INK, markersize=4, linewidth=1, label="real data")
        seen = own.assign(value=own["year"].map(values))
        strays = seen[(seen["value"] < seen["low"]) | (seen["value"] > seen["high"])]
        if len(strays) and name != real.columns[-1]:  # a catch is judged against its TAC instead
            axes.scatter(
                strays["year"], strays["value"], 130, "none", edgecolors=_RED, label="outside a range"
            )
        axes.set(xlabel="Year", ylabel=wrapped(str(name), 30 // rows + 6))
        axes.xaxis.get_major_locator().set_params(integer=True)
        axes.use_sticky_edges = False
        axes.set_ylim(0, 1.08 * np.nanmax([*values, *own["high"], 1e-300]))
    if tacs is not None and len(tacs):
        axes.plot(tacs.index, tacs, "_", color=_RED, markersize=13, markeredgewidth=2, label="real TAC")
        axes.set_ylim(0, max(axes.get_ylim()[1], 1.08 * tacs.max()))
    for spare in grid.flat[count:]:
        spare.remove()
    legend(figure)
    return figure
