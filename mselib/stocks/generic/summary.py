"""What is said alike of a generic stock whose past is fitted, and of one whose past is assumed."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from mselib.loop.arrays import Array

MAIN_LIFE_HISTORY = ("natural_mortality", "steepness", "growth_rate", "maturity_age", "selectivity_age")
_QUANTILES = {"5%": 0.05, "median": 0.5, "95%": 0.95}


def present_status(fit: xr.Dataset) -> Array:
    """B/B_MSY after the last year, by draw."""
    return (fit["present_depletion"] * fit["b0"] / fit["b_msy"]).values


def quantile_table(draws: Mapping[str, Array | xr.DataArray]) -> pd.DataFrame:
    """A row for each quantity, with its median and 90% interval."""
    rows = {name: np.quantile(values, list(_QUANTILES.values())) for name, values in draws.items()}
    return pd.DataFrame.from_dict(rows, orient="index", columns=list(_QUANTILES)).rename_axis("quantity")


def default_cautions(names: Sequence[str]) -> list[str]:
    """For the parts of a life history that the study leaves as they are."""
    text = f"These are at their defaults, which describe no real species: {', '.join(names)}."
    return [text] if names else []


def unused_column_cautions(fit: xr.Dataset) -> list[str]:
    unused = fit.attrs["unused_columns"]
    return [f"These columns of the data were not used: {unused}."] if unused else []
