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
    """The percentage of replicates in each bin.

    Args:
        data: Values by replicate and the dimensions named below, or a mapping from labels to several such.
        row: The dimension whose levels go down the page, a row of panels each.
        col: The dimension whose levels go across it. For either, "variable" stands for the keys of `data`.
        hue: The dimension whose levels overlap in one panel, a colour each.
        bins: How many, or their edges. Values beyond the edges count in the end bins.
        reference: Where to draw an upright line.
        wrap: The most panels side by side, where there is a `col` and no `row`.
        height: Of one row of panels, in inches. Left out: it suits the number of columns.

    Returns:
        The figure, which a notebook shows as it is.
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
