"""What fits to fewer years made of the last ones."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure

from mselib.plots.fits import draw_bands, label_years
from mselib.plots.lettering import wrapped
from mselib.plots.style import INK, legend, panels

_RETROSPECTIVE_YEARS, _HINDCAST_YEARS = 25, 15


def _peels(data: xr.DataArray) -> dict[int, tuple[str, tuple[float, ...]]]:
    """The label and colour of each peel that was fitted."""
    last, shades = int(data["year"][-1]), colormaps["plasma"](np.linspace(0.2, 0.85, data.sizes["peel"]))
    return {
        peel: (f"data to {last - peel}", tuple(shade))
        for peel, shade in zip(data["peel"].values.tolist(), shades, strict=True)
        if data.sel(peel=peel).notnull().any()
    }


def retrospective(
    series: Mapping[str, xr.DataArray], peeled: xr.DataArray, rho: Mapping[str, float]
) -> Figure:
    """The latest years of each quantity, as the whole fit and each peel estimate it.

    Args:
        series: The whole fit's draws of each quantity, by draw and year.
        peeled: The medians by peel, quantity and year. They are NaN in the hidden years.
        rho: Mohn's rho of each quantity.
    """
    figure, grid = panels(1, len(series), height=2.8)
    shown = {"year": slice(-_RETROSPECTIVE_YEARS, None)}
    for place, (axes, (name, draws)) in enumerate(zip(grid[0], series.items(), strict=True)):
        draw_bands(axes, draws.isel(shown), (0.9,), "all the data")
        for peel, (label, colour) in _peels(peeled).items():
            line = peeled.sel(peel=peel)[place].isel(shown).dropna("year")
            axes.plot(
                line["year"], line, "-o", markevery=[-1], markersize=4, linewidth=1, color=colour, label=label
            )
        unit = draws.attrs.get("units") if name == "Biomass" else None
        axes.set_ylabel(f"{name} ({unit})" if unit else name)
        axes.set_ylim(bottom=0)
        axes.set_title(f"Mohn's rho {rho[name]:z.2f}", fontsize=9.5, color=INK)
    label_years(grid[0])
    legend(figure)
    return figure


def hindcasts(observed: xr.DataArray, hindcast: xr.DataArray, scores: pd.DataFrame) -> Figure:
    """A panel for each index that could be forecast.

    Args:
        observed: The real indices, by series and year.
        hindcast: The lower limit, median and upper limit, by peel, series, year and level.
        scores: The `coverage` and `error` of each index to be drawn.
    """
    columns = min(len(scores), 3)
    figure, grid = panels(-(-len(scores) // columns), columns, height=2.8, sharex=True)
    for axes, (name, score) in zip(grid.flat, scores.iterrows(), strict=False):
        for peel, (label, colour) in _peels(hindcast).items():
            ahead = hindcast.sel(peel=peel, series=name).dropna("year")
            years, (low, middle, high) = ahead["year"].values + 0.08 * (3 - peel), ahead.values.T
            axes.vlines(years, low, high, color=colour, linewidth=2, alpha=0.45)
            axes.plot(years, middle, "-o", markersize=3, linewidth=1, color=colour, label=label)
        real = observed.sel(series=name)[-_HINDCAST_YEARS:].dropna("year")
        axes.plot(real["year"], real, "-o", color=INK, markersize=4, linewidth=1, label="real data")
        axes.set_ylim(bottom=0)
        axes.set_ylabel(wrapped(str(name), 32))
        axes.set_title(
            f"Coverage {score['coverage']:.0%}, error {score['error']:.2f}", fontsize=9.5, color=INK
        )
    label_years(grid[-1])
    for axes in grid.flat[len(scores) :]:
        axes.remove()
    legend(figure)
    return figure
