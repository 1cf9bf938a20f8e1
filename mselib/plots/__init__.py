"""Figures. Each function takes xarray and returns a matplotlib Figure, which a notebook shows as it is.

`data` is one DataArray, or a mapping from an axis label to a DataArray. `row`, `col` and `hue` name its
dimensions; "variable" stands for the keys of the mapping.
"""

from mselib.plots.agreement import agreement
from mselib.plots.fits import index_fits, priors_and_posteriors
from mselib.plots.histograms import histograms
from mselib.plots.intervals import intervals
from mselib.plots.kobe import kobe, kobe_by_year
from mselib.plots.shaded_table import shaded_table
from mselib.plots.style import colours, legend, panels
from mselib.plots.tradeoff import tradeoff, unbeaten
from mselib.plots.trajectories import trajectories

__all__ = [
    "agreement",
    "colours",
    "histograms",
    "index_fits",
    "intervals",
    "kobe",
    "kobe_by_year",
    "legend",
    "panels",
    "priors_and_posteriors",
    "shaded_table",
    "tradeoff",
    "trajectories",
    "unbeaten",
]
