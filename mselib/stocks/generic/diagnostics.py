"""What a generic fit estimates, and how far it can be trusted."""

import numpy as np
import pandas as pd
import xarray as xr

from mselib.loop.arrays import Array
from mselib.stocks.generic.settings import GenericSettings

_HARDLY_MOVED = 0.2  # the largest gap between the prior's and the posterior's distribution functions
_QUANTILES = {"5%": 0.05, "median": 0.5, "95%": 0.95}


def estimates(fit: xr.Dataset) -> pd.DataFrame:
    """The posterior of each uncertain parameter, and of what follows from them."""
    draws = {str(name): fit["posterior"].sel(parameter=name).values for name in _parameters(fit)}
    draws |= {
        "MSY": fit["msy"].values,
        "B at MSY": fit["b_msy"].values,
        "F at MSY": fit["f_msy"].values,
        "present depletion": fit["present_depletion"].values,
        "present B/BMSY": (fit["present_depletion"] * fit["b0"] / fit["b_msy"]).values,
    }
    for name in fit["series"].values:
        draws[f"{name}: residual sd"] = fit["residual_sd"].sel(series=name).values
        draws[f"{name}: autocorrelation"] = fit["residual_correlation"].sel(series=name).values
    rows = {name: np.quantile(values, list(_QUANTILES.values())) for name, values in draws.items()}
    return pd.DataFrame.from_dict(rows, orient="index", columns=list(_QUANTILES)).rename_axis("quantity")


def cautions(settings: GenericSettings, fit: xr.Dataset) -> list[str]:
    """A sentence for each thing that a reader of the results should know."""
    notes = []
    for name in _parameters(fit):
        one = fit.sel(parameter=name)
        if not one["is_grid"] and _distance(one["prior"].values, one["posterior"].values) < _HARDLY_MOVED:
            notes.append(
                f"The data have hardly moved the prior of {name}, so the results rest on that prior."
            )
    if "posterior" in fit:
        low, high = np.log(float(fit["catch"].max()) * np.array(settings.size_range))
        size = (np.log(fit["posterior"].sel(parameter="unfished_biomass").values) - low) / (high - low)
        if (share := np.mean(size > 0.9)) > 0.05:
            notes.append(
                f"The data set no upper limit on the stock's size: {share:.0%} of the posterior lies in "
                "the top tenth of size_range, which makes risks look small. A prior on present_depletion "
                "would help."
            )
    for name, correlation in fit["residual_correlation"].median("draw").to_series().items():
        if correlation > 0.6:
            advice = " If fishing began before the data did, give initial_depletion a prior."
            is_unfished = settings.parameters.get("initial_depletion") == 1
            notes.append(
                f"The model follows {name} poorly: its residuals run in streaks (autocorrelation "
                f"{correlation:.2f}), so the posterior is too narrow.{advice * is_unfished}"
            )
    if settings.kind == "life_history":
        main = ("natural_mortality", "steepness", "growth_rate", "maturity_age", "selectivity_age")
        fields = type(settings).model_fields
        if default := [name for name in main if getattr(settings, name) == fields[name].default]:
            notes.append(
                f"These are at their defaults, which describe no real species: {', '.join(default)}."
            )
    if unused := fit.attrs["unused_columns"]:
        notes.append(f"These columns of the data were not used: {unused}.")
    return notes


def simulated_indices(fit: xr.Dataset, count: int = 1000) -> xr.DataArray:
    """Indices for the years of the data, as the fitted model would have given them: (draw, series, year)."""
    random = np.random.default_rng(1)
    draws = fit.isel(draw=random.integers(fit.sizes["draw"], size=count))
    correlation, errors = draws["residual_correlation"].values, random.standard_normal(draws["fitted"].shape)
    for year in range(1, fit.sizes["year"]):
        errors[..., year] = (
            correlation * errors[..., year - 1] + np.sqrt(1 - correlation**2) * errors[..., year]
        )
    return draws["fitted"] * np.exp(draws["residual_sd"].values[..., None] * errors)


def _parameters(fit: xr.Dataset) -> list[str]:
    return fit["parameter"].values.tolist() if "parameter" in fit.coords else []


def _distance(first: Array, second: Array) -> float:
    both = np.concatenate([first, second])
    shares = [
        np.searchsorted(np.sort(values), both, side="right") / len(values) for values in (first, second)
    ]
    return float(np.abs(shares[0] - shares[1]).max())
