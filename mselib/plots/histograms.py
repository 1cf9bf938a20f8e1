"""How a value is spread over replicates."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from mselib.plots.facets import Data, by_hue, facets, labelled, only, procedures_in
from mselib.plots.lettering import wrapped
from mselib.plots.style import INK, legend


def histograms(
    data: Data,
    *,
    row: str | None = None,
    col: str | None = None,
    hue: str | None = None,
    bins: int | ArrayLike = 30,
    reference: float | None = None,
    wrap: int | None = None,
    height: float | None = None,
) -> Figure:
    """The percentage of replicates in each bin. Values beyond given `bins` count in the end ones.

    `reference` draws an upright line.
    """
    figure, panels = facets(data, row, col, wrap=wrap, height=height)
    edges = {
        label: np.histogram_bin_edges(values.values[np.isfinite(values.values)], bins)  # type: ignore[arg-type]
        for label, values in labelled(data).items()
    }
    entries: dict[Any, Any] = {}
    for panel in panels:
        axes, edge = panel.axes, edges[panel.label]
        for level, values, colour in by_hue(panel, hue, procedures_in(panels)):
            sample = only(values, "replicate").values
            shares = 100 * np.histogram(np.clip(sample, edge[0], edge[-1]), edge)[0] / len(sample)
            axes.stairs(shares, edge, fill=True, color=colour, alpha=0.25 if hue else 0.85)
            if hue:
                axes.stairs(shares, edge, color=colour, linewidth=1.3)
                entries[level] = Patch(color=colour)
        if reference is not None:
            axes.axvline(reference, color=INK, linewidth=0.9, linestyle=":")
        if panel.is_left:
            axes.set_ylabel("Replicates (%)")
        titled = "".join(panel.label.split()) == "".join(axes.get_title().split())
        if not titled and (panel.is_bottom or len(edges) > 1):
            axes.set_xlabel(wrapped(panel.label, 110 // axes.get_gridspec().ncols))  # type: ignore[union-attr]
        axes.tick_params(labelbottom=panel.is_bottom or len(edges) > 1)
    legend(figure, entries)
    return figure
