"""A variable through the years: percentiles, envelopes and worms."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mselib.loop.arrays import Array
from mselib.plots.facets import Data, by_hue, facets, label_values, only, procedures_in
from mselib.plots.style import GREY, INK, legend


def trajectories(
    data: Data,
    *,
    row: str | None = None,
    col: str | None = None,
    hue: str | None = None,
    band: tuple[float, float] | None = (0.1, 0.9),
    lines: Sequence[float] = (0.5,),
    worms: int = 0,
    reference: float | None = None,
    wrap: int | None = None,
    height: float | None = None,
) -> Figure:
    """A variable through the years, as quantiles over the replicates.

    Args:
        data: Values by replicate, year and the dimensions named below, or a mapping from labels to several
            such.
        row: The dimension whose levels go down the page, a row of panels each.
        col: The dimension whose levels go across it. For either, "variable" stands for the keys of `data`.
        hue: The dimension whose levels share a panel, a colour each.
        band: The quantiles at the edges of the shaded band, or None for no band.
        lines: The quantiles to draw as lines. The median is solid, and the others are dashed.
        worms: How many single replicates to draw, from the first.
        reference: Where to draw a level line.
        wrap: The most panels side by side, where there is a `col` and no `row`.
        height: Of one row of panels, in inches. Left out: it suits the number of columns.

    Returns:
        The figure, which a notebook shows as it is.
    """
    figure, panels = facets(data, row, col, wrap=wrap, height=height)
    entries: dict[Any, Any] = {}
    for panel in panels:
        axes, years = panel.axes, panel.data["year"].values
        for level, series, colour in by_hue(panel, hue, procedures_in(panels)):
            values = only(
                series if "replicate" in series.dims else series.expand_dims("replicate"), "replicate", "year"
            )
            quantiles = _quantiles(values.values, [*lines, *(band or ())])
            if band:
                axes.fill_between(
                    years, *quantiles[-2:], color=colour, alpha=0.14 if hue else 0.22, linewidth=0
                )
            if worms:
                axes.plot(
                    years, values.values[:worms].T, color=colour if hue else INK, linewidth=0.5, alpha=0.5
                )
            for quantile, line in zip(lines, quantiles, strict=False):
                axes.plot(years, line, color=colour, **_stroke(quantile))
            if hue:
                entries[level] = Line2D([], [], color=colour, linewidth=2.5)
        if reference is not None:
            axes.axhline(reference, color=GREY, linewidth=0.9, linestyle=":")
        axes.margins(x=0)
        axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        axes.update_datalim([(years[0], 0)])
        for drawn in axes.lines:  # the scale starts at zero, with no margin below it
            drawn.sticky_edges.y.append(0)
        axes.tick_params(labelbottom=panel.is_bottom)
        axes.set_xlabel("Year" if panel.is_bottom else "")
        label_values(panel, col)

    if band or len(lines) > 1 or worms:
        entries |= {
            percentile(quantile): Line2D([], [], color=INK, **_stroke(quantile)) for quantile in lines
        }
    if band:
        entries[f"{100 * band[0]:g}–{100 * band[1]:g}% of replicates"] = Patch(
            color=GREY, alpha=0.35, linewidth=0
        )
    if worms:
        entries["single replicates"] = Line2D([], [], color=INK, linewidth=0.5)
    legend(figure, entries)
    return figure


def _quantiles(values: Array, levels: Sequence[float]) -> Array:
    """Of the replicates that have a value: in a set, only some may have a survey in that year."""
    found, is_missing = np.quantile(values, levels, axis=0), np.isnan(values)
    if (partly := is_missing.any(axis=0) & ~is_missing.all(axis=0)).any():
        found[:, partly] = np.nanquantile(values[:, partly], levels, axis=0)
    return found


def percentile(quantile: float) -> str:
    return "median" if quantile == 0.5 else f"{100 * quantile:g}% point"


def _stroke(quantile: float) -> dict[str, Any]:
    return {"linewidth": 1.9} if quantile == 0.5 else {"linewidth": 1.2, "linestyle": "--"}
