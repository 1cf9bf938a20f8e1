"""How a model fits its data, and what the data did to its priors."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from mselib.plots.lettering import wrapped
from mselib.plots.style import BLUE, GREY, INK, ORANGE, colours, legend, panels


def history(catch: xr.DataArray, series: Mapping[str, xr.DataArray]) -> Figure:
    """The catch, and beside it what a fit says of the past.

    Args:
        catch: By year, or by fleet and year.
        series: By their labels, each by draw and year. One that can be negative is drawn about 0, and others
            about 1.
    """
    count = len(series) + 1
    figure, grid = panels(*((2, 2) if count == 4 else (1, count)), height=2.4, sharex=True)
    (first, *others), years = grid.flat, catch["year"].values
    fleets = catch["fleet"].values.tolist() if "fleet" in catch.dims else [None]
    parts = catch.values.reshape(len(fleets), -1)
    for (fleet, colour), part, top in zip(
        colours(fleets, "fleet").items(), parts, parts.cumsum(0), strict=True
    ):
        first.bar(years, part, bottom=top - part, color=colour if fleet else GREY, label=fleet)
    unit = catch.attrs.get("units", "catch units")
    first.set_ylabel("Catch" if unit == "catch units" else f"Catch ({unit})")
    for axes, (label, draws) in zip(others, series.items(), strict=True):
        draw_bands(axes, draws, (0.5, 0.9))
        is_signed = bool((draws < 0).any())
        axes.axhline(0 if is_signed else 1, color=INK, linewidth=0.8, linestyle=":")
        axes.set_ylim(bottom=None if is_signed else 0)
        axes.set_ylabel(label)
    label_years(grid[-1])
    legend(figure)
    return figure


def draw_bands(axes: Axes, draws: xr.DataArray, shares: Sequence[float], label: str | None = None) -> None:
    """The median by year, and a central band for each share of the draws."""
    years = draws["year"].values
    for share in shares:
        ends = np.quantile(draws.values, [(1 - share) / 2, (1 + share) / 2], axis=0)
        axes.fill_between(years, *ends, color=BLUE, alpha=0.18, linewidth=0)
    axes.plot(years, np.median(draws.values, axis=0), color=BLUE, linewidth=1.8, label=label)


def label_years(row: Iterable[Any]) -> None:
    for axes in row:
        axes.set_xlabel("Year")
        axes.xaxis.get_major_locator().set_params(integer=True)


def index_fits(
    observed: xr.DataArray,
    fitted: xr.DataArray,
    simulated: xr.DataArray,
    forecast_errors: xr.DataArray | None = None,
) -> Figure:
    """A row for each `series`: the fit, simulated series beside the real one, and the residuals.

    Args:
        observed: The real indices, by series and year.
        fitted: Their expected values, by draw, series and year.
        simulated: The same with observation error.
        forecast_errors: Standardised residuals by series and year, to show in place of ln(real / fit).

    Returns:
        The figure, which a notebook shows as it is.
    """
    figure, grid = panels(observed.sizes["series"], 3, height=2.6, sharex=True)
    years = observed["year"].values
    for place, (fit, beside, residuals) in enumerate(grid):
        real, expected, drawn = (data.isel(series=place).values for data in (observed, fitted, simulated))
        median = np.median(expected, axis=0)
        bands = {"95% of simulated values": (drawn, 0.15), "95% interval of the fit": (expected, 0.3)}
        for label, (values, alpha) in bands.items():
            ends = np.quantile(values, [0.025, 0.975], axis=0)
            fit.fill_between(years, *ends, color=BLUE, alpha=alpha, linewidth=0, label=label)
        fit.plot(years, median, color=BLUE, linewidth=1.5, label="median fit")
        for series in drawn[:3]:
            beside.plot(years, series, color=ORANGE, linewidth=0.8, alpha=0.7, label="simulated series")
        beside.plot(years, real, color=INK, linewidth=1.2)
        beside.sharey(fit)
        for axes in (fit, beside):
            axes.plot(years, real, "o", color=INK, markersize=3, label="real data")
        fit.set_ylim(bottom=0)
        fit.set_ylabel(wrapped(str(observed["series"].values[place]), 32))
        misses = np.log(real / median) if forecast_errors is None else forecast_errors.values[place]
        residuals.bar(years, misses, color=GREY)
        residuals.set_ylabel("ln(real / fit)" if forecast_errors is None else "Forecast's miss (sd)")
    for top, title in zip(grid[0], ("Fit", "Simulated beside real", "Residuals"), strict=True):
        top.set_title(title, fontsize=9.5, color=INK)
    label_years(grid[-1])
    legend(figure)
    return figure


def priors_and_posteriors(prior: xr.DataArray, posterior: xr.DataArray) -> Figure:
    """A panel for each parameter, with its prior behind its posterior. A wide range gets a log scale.

    Args:
        prior: Draws from the prior, by `parameter` and then draw.
        posterior: Draws from the posterior, with the parameters in the same order.

    Returns:
        The figure, which a notebook shows as it is.
    """
    count = prior.sizes["parameter"]
    columns = min(count, 3 if count < 7 else 4)
    figure, grid = panels(-(-count // columns), columns, height=2.2, width=min(max(10 * columns / 3, 6), 10))
    for place, axes in enumerate(grid.flat[:count]):
        before, after = prior.isel(parameter=place).values, posterior.isel(parameter=place).values
        low, high = np.quantile(np.concatenate([before, after]), [0.001, 0.999])
        is_wide = low > 0 and high > 8 * low
        bins = (np.geomspace if is_wide else np.linspace)(low, high + (high == low), 46)
        for label, values, colour in (("prior", before, GREY), ("posterior", after, BLUE)):
            shares = 100 * np.histogram(values, bins)[0] / len(values)
            axes.stairs(shares, bins, fill=True, color=colour, alpha=0.6, label=label)
        if is_wide:
            axes.set_xscale("log")
            axes.xaxis.set_major_locator(LogLocator(subs=(1,) if high > 100 * low else (1, 3)))
        axes.set_xlabel(wrapped(str(prior["parameter"].values[place]), 40))
        axes.set_ylabel("" if place % columns else "Draws (%)")
    for axes in grid.flat[count:]:
        axes.remove()
    legend(figure)
    return figure
