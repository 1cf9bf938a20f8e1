"""How a model fits its data, and what the data did to its priors."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from mselib.plots.lettering import wrapped
from mselib.plots.style import GREY, INK, legend, panels

_BLUE, _ORANGE = "#0072B2", "#D55E00"


def index_fits(observed: xr.DataArray, fitted: xr.DataArray, simulated: xr.DataArray) -> Figure:
    """A row for each `series`: the fit, simulated series beside the real one, and the residuals.

    `observed` is by series and year. The others are by draw, series and year.
    """
    figure, grid = panels(observed.sizes["series"], 3, height=2.6, sharex=True)
    years = observed["year"].values
    for place, (fit, beside, residuals) in enumerate(grid):
        real, expected, drawn = (data.isel(series=place).values for data in (observed, fitted, simulated))
        median = np.median(expected, axis=0)
        bands = {"95% of simulated values": (drawn, 0.15), "95% interval of the fit": (expected, 0.3)}
        for label, (values, alpha) in bands.items():
            ends = np.quantile(values, [0.025, 0.975], axis=0)
            fit.fill_between(years, *ends, color=_BLUE, alpha=alpha, linewidth=0, label=label)
        fit.plot(years, median, color=_BLUE, linewidth=1.5, label="median fit")
        for series in drawn[:3]:
            beside.plot(years, series, color=_ORANGE, linewidth=0.8, alpha=0.7, label="simulated series")
        beside.plot(years, real, color=INK, linewidth=1.2)
        beside.sharey(fit)
        for axes in (fit, beside):
            axes.plot(years, real, "o", color=INK, markersize=3, label="real data")
        fit.set_ylim(bottom=0)
        fit.set_ylabel(wrapped(str(observed["series"].values[place]), 32))
        residuals.bar(years, np.log(real / median), color=GREY)
        residuals.set_ylabel("ln(real / fit)")
    for top, bottom, title in zip(
        grid[0], grid[-1], ("Fit", "Simulated beside real", "Residuals"), strict=True
    ):
        top.set_title(title, fontsize=9.5, color=INK)
        bottom.set_xlabel("Year")
        bottom.xaxis.get_major_locator().set_params(integer=True)
    legend(figure)
    return figure


def priors_and_posteriors(prior: xr.DataArray, posterior: xr.DataArray) -> Figure:
    """A panel for each `parameter`, from draws by parameter and draw. A wide range gets a log scale."""
    count = prior.sizes["parameter"]
    columns = min(count, 3)
    figure, grid = panels(-(-count // columns), columns, height=2.2, width=max(10 * columns / 3, 6))
    for place, axes in enumerate(grid.flat[:count]):
        before, after = prior.isel(parameter=place).values, posterior.isel(parameter=place).values
        low, high = np.quantile(np.concatenate([before, after]), [0.001, 0.999])
        is_wide = low > 0 and high > 8 * low
        bins = (np.geomspace if is_wide else np.linspace)(low, high + (high == low), 46)
        for label, values, colour in (("prior", before, GREY), ("posterior", after, _BLUE)):
            shares = 100 * np.histogram(values, bins)[0] / len(values)
            axes.stairs(shares, bins, fill=True, color=colour, alpha=0.6, label=label)
        if is_wide:
            axes.set_xscale("log")
            axes.xaxis.set_major_locator(LogLocator(subs=(1,) if high > 100 * low else (1, 3)))
        axes.set_xlabel(str(prior["parameter"].values[place]))
        axes.set_ylabel("" if place % columns else "Draws (%)")
    for axes in grid.flat[count:]:
        axes.remove()
    legend(figure)
    return figure
