"""Stock size and fishing pressure, relative to their values at MSY."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from mselib.plots.facets import facets, only
from mselib.plots.style import INK, legend

# Name, colour, whether the stock is at least B_MSY, and whether fishing is above F_MSY.
_QUADRANTS = (
    ("healthy", "#009E73", True, False),
    ("overfished", "#F0E442", False, False),
    ("overfishing", "#E69F00", True, True),
    ("overfished and overfishing", "#B2182B", False, True),
)
_MOST_DOTS = 500


def kobe(
    b_over_bmsy: xr.DataArray, f_over_fmsy: xr.DataArray, *, col: str | None = "procedure", wrap: int = 3
) -> Figure:
    """The path of the medians, and replicates in the last year. Those off the scale sit on its edge.

    Args:
        b_over_bmsy: Biomass over B_MSY, by replicate, year and `col`.
        f_over_fmsy: Fishing pressure over F_MSY, with the same dimensions.
        col: The dimension that gets a panel for each level, or None for one panel.
        wrap: The most panels side by side.

    Returns:
        The figure, which a notebook shows as it is.
    """
    figure, panels = facets(b_over_bmsy, None, col, wrap=wrap, height=2.9)
    right, top = (
        float(np.clip(np.nanquantile(values.isel(year=-1), 0.98) * 1.05, 2, 6))
        for values in (b_over_bmsy, f_over_fmsy)
    )
    right = max(right, min(6, float(b_over_bmsy.median("replicate").max()) * 1.05))
    for panel in panels:
        axes = panel.axes
        stock = np.minimum(only(panel.data, "replicate", "year").values, right)
        fishing = np.minimum(only(f_over_fmsy.sel(panel.where), "replicate", "year").values, top)
        for _, colour, large, heavy in _QUADRANTS:
            size = (right if large else 1, top if heavy else 1)
            axes.add_patch(Rectangle((large, heavy), *size, color=colour, alpha=0.25, linewidth=0))
        axes.scatter(
            stock[:_MOST_DOTS, -1], fishing[:_MOST_DOTS, -1], 5, INK, alpha=0.3, linewidths=0, clip_on=False
        )
        path = np.median(stock, axis=0), np.median(fishing, axis=0)
        axes.plot(*path, color="#0b3c8e", linewidth=1.5)
        axes.plot(path[0][0], path[1][0], "s", color="#0b3c8e", markersize=5)
        axes.plot(path[0][-1], path[1][-1], "o", color="#0b3c8e", markerfacecolor="white", markersize=7)
        axes.set(xlim=(0, right), ylim=(0, top))
        axes.set(
            xlabel="B / B at MSY" if panel.is_bottom else "", ylabel="F / F at MSY" if panel.is_left else ""
        )
        axes.grid(False)
    first, last = b_over_bmsy["year"].values[[0, -1]]
    entries = {
        f"median in {first}": Line2D([], [], color="#0b3c8e", marker="s"),
        f"median in {last}": Line2D([], [], color="#0b3c8e", marker="o", markerfacecolor="white"),
        f"replicates in {last}": Line2D([], [], color=INK, marker=".", linestyle="", alpha=0.5),
    }
    legend(figure, entries)
    return figure


def kobe_by_year(
    b_over_bmsy: xr.DataArray, f_over_fmsy: xr.DataArray, *, col: str | None = "procedure", wrap: int = 3
) -> Figure:
    """The share of replicates in each quadrant of the Kobe plot, year by year.

    Args:
        b_over_bmsy: Biomass over B_MSY, by replicate, year and `col`.
        f_over_fmsy: Fishing pressure over F_MSY, with the same dimensions.
        col: The dimension that gets a panel for each level, or None for one panel.
        wrap: The most panels side by side.

    Returns:
        The figure, which a notebook shows as it is.
    """
    figure, panels = facets(b_over_bmsy, None, col, wrap=wrap, height=2.2)
    for panel in panels:
        stock = only(panel.data, "replicate", "year").values
        fishing = only(f_over_fmsy.sel(panel.where), "replicate", "year").values
        is_known = ~np.isnan(stock + fishing)
        shares = [
            100 * (is_known & ((stock >= 1) == large) & ((fishing > 1) == heavy)).mean(axis=0)
            for *_, large, heavy in _QUADRANTS
        ]
        panel.axes.stackplot(
            panel.data["year"], shares, colors=[colour for _, colour, *_ in _QUADRANTS], alpha=0.85
        )
        panel.axes.set(
            xlabel="Year" if panel.is_bottom else "", ylabel="Replicates (%)" if panel.is_left else ""
        )
        panel.axes.set_ylim(0, 100)
        panel.axes.margins(x=0)
    legend(figure, {name: Patch(color=colour) for name, colour, *_ in _QUADRANTS})
    return figure
