"""Candidates by statistics, with each column shaded from its least value to its greatest."""

from collections.abc import Collection

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from mselib.loop.step_table import readable
from mselib.plots.lettering import width_of, wrapped
from mselib.plots.style import INK, panels


def shaded_table(values: xr.DataArray, *, lower_is_better: Collection[str] = ()) -> Figure:
    """A table in which each column is shaded from its worst value, pale, to its best, dark.

    Args:
        values: Numbers with two dimensions: the rows, such as procedures, and then the statistics.
        lower_is_better: The statistics whose lowest value is the darkest.

    Returns:
        The figure, which a notebook shows as it is.
    """
    rows, columns = ([str(label) for label in values[dim].values] for dim in values.dims)
    numbers = values.values.astype(float)
    low, high = np.fmin.reduce(numbers, axis=0), np.fmax.reduce(numbers, axis=0)
    shade = np.divide(numbers - low, high - low, out=np.full_like(numbers, 0.5), where=high > low)
    shade = np.where([name in lower_is_better for name in columns], 1 - shade, shade)

    names = [wrapped(name, 40, most_lines=3) for name in rows]
    room = 125 - max(25, *(width_of(name) for name in names))
    headings = [
        wrapped(name.replace("_", "_ "), max(8, room // len(columns)), most_lines=6).replace("_ ", "_")
        for name in columns
    ]
    tall_row, tall_heading = (max(text.count("\n") for text in texts) for texts in (names, headings))
    figure, grid = panels(height=(0.33 + 0.1 * tall_row) * len(rows) + 0.3 + 0.15 * max(tall_heading - 2, 0))
    axes = grid[0, 0]
    axes.pcolormesh(shade, cmap="Blues", vmin=-0.05, vmax=1.3, edgecolors="white", linewidth=1.5)
    for (row, column), number in np.ndenumerate(numbers):
        text = "" if np.isnan(number) else readable(float(f"{number:.3g}"))
        text = f"{number:.3g}" if abs(number) >= 1e8 else text  # written out, it would spill over its cell
        colour = "white" if shade[row, column] > 0.75 else INK
        axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", fontsize=9, color=colour)
    axes.set_xticks(np.arange(len(columns)) + 0.5, headings)
    axes.set_yticks(np.arange(len(rows)) + 0.5, names)
    axes.tick_params(length=0, labeltop=True, labelbottom=False, labelsize=9)
    axes.invert_yaxis()
    axes.grid(False)
    axes.spines[:].set_visible(False)
    return figure
