"""Statistics side by side, each as a median and an interval."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mselib.plots.facets import Data, by_hue, facets, label_values, labelled, levels_of, only, procedures_in
from mselib.plots.lettering import width_of, wrapped
from mselib.plots.style import GREY, INK, colours, legend


def intervals(
    data: Data,
    x: str,
    *,
    hue: str | None = None,
    row: str | None = None,
    col: str | None = None,
    band: tuple[float, float] = (0.1, 0.9),
    published: Data | None = None,
    reference: float | None = None,
    share_y: bool = True,
    wrap: int = 3,
    height: float | None = None,
) -> Figure:
    """Statistics side by side, each as its median and an interval.

    Args:
        data: A statistic by replicate and the dimensions named below, or a mapping from labels to several,
            which get a panel each.
        x: The dimension along the bottom of a panel, such as "procedure".
        hue: The dimension whose levels stand side by side, a colour each.
        row: The dimension whose levels go down the page, a row of panels each.
        col: The dimension whose levels go across it. For either, "variable" stands for the keys of `data`.
        band: The quantiles at the two ends of an interval.
        published: Values to draw in grey beside ours. They have the form of `data`, with a `quantile`
            dimension in place of `replicate`.
        reference: Where to draw a level line.
        share_y: Whether the panels of one statistic share a scale.
        wrap: The most panels side by side, where there is a `col` and no `row`.
        height: Of one row of panels, in inches. Left out: it suits the number of columns.

    Returns:
        The figure, which a notebook shows as it is.
    """
    figure, panels = facets(data, row, col, wrap=wrap, height=height, share_y=share_y)
    printed = {} if published is None else labelled(published)
    if len(printed) == 1 and len(labelled(data)) == 1:
        printed = {panels[0].label: next(iter(printed.values()))}
    entries: dict[Any, Any] = {}
    for panel in panels:
        axes, names = panel.axes, levels_of(panel.data, x)
        groups = list(by_hue(panel, hue, procedures_in(panels)))
        width, bars, tints = 0.76 / len(groups), [], []
        for rank, (level, values, colour) in enumerate(groups):
            places = np.arange(len(names)) + (rank - (len(groups) - 1) / 2) * width
            sample = only(values, x, "replicate").values
            shades = list(colours(names).values()) if x == "procedure" and not hue else [colour] * len(names)
            if panel.label in printed:
                theirs = printed[panel.label].reindex({x: names, "quantile": [band[0], 0.5, band[1]]})
                where = {**panel.where, **({hue: level} if hue else {})}
                theirs = theirs.reindex({dim: [at] for dim, at in where.items() if dim in theirs.dims})
                low, middle, high = only(theirs, "quantile", x).values
                axes.vlines(places + 0.18 * width, low, high, color=GREY, linewidth=1.3)
                axes.scatter(places + 0.18 * width, middle, 20, "white", marker="D", edgecolors=INK, zorder=3)
                places = places - 0.18 * width
            with np.errstate(invalid="ignore"):
                bars.append([places, *np.quantile(sample, [band[0], 0.5, band[1]], axis=-1)])
            tints += shades
            if hue:
                entries[level] = Line2D([], [], color=colour, marker="o", markersize=4)
        places, low, middle, high = np.concatenate(bars, axis=1)  # all at once is several times faster
        axes.vlines(places, low, high, color=tints, linewidth=1.5)
        axes.scatter(places, middle, 18, tints, zorder=3)
        if reference is not None:
            axes.axhline(reference, color=GREY, linewidth=0.9, linestyle=":")
        texts = [wrapped(str(name), 28, most_lines=2) for name in names]
        room = 115 / axes.get_gridspec().ncols  # type: ignore[union-attr]
        slant: Any = (
            {"rotation": 40, "ha": "right"} if len(texts) * (max(map(width_of, texts)) + 2) > room else {}
        )
        axes.set_xticks(range(len(texts)), texts, rotation_mode="anchor", **slant)
        axes.set_xlim(-0.55, len(texts) - 0.45)
        label_values(panel, col)

    span = f"median and {100 * band[0]:g}–{100 * band[1]:g}%"
    entries[f"ours: {span}" if printed else span] = Line2D([], [], color=INK, marker="o", markersize=4)
    if printed:
        entries["published"] = Line2D([], [], color=GREY, marker="D", markersize=4.5, mfc="white", mec=INK)
    legend(figure, entries)
    return figure
