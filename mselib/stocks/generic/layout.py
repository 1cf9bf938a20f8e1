"""Put a generic fit together with the data that it was fitted to."""

from dataclasses import replace

import numpy as np
import xarray as xr

from mselib.readers.fishery import FisheryData
from mselib.stocks.generic.settings import GenericSettings

_DESCRIPTIONS = {
    "catch": "Catch",
    "fleet_catch": "Catch of each fleet",
    "b0": "Unfished biomass",
    "b_msy": "Biomass at MSY",
    "msy": "MSY",
    "biomass": "Biomass at the start of the year",
    "present_biomass": "Biomass at the start of the projection",
}


def corrected(settings: GenericSettings, data: FisheryData) -> FisheryData:
    """What the model is fitted to: the catch that was really taken, and indices with no creep."""
    indices = {name: settings.without_creep(name, data.years, seen) for name, seen in data.indices.items()}
    return replace(data, catch=settings.true_catch(data.years, data.catch), indices=indices)


def with_data(fit: xr.Dataset, settings: GenericSettings, data: FisheryData) -> xr.Dataset:
    """Add the data as they were reported, and label it all."""
    years = list(data.years)
    observed = np.reshape(list(data.indices.values()), (-1, len(years)))
    fit = fit.assign(catch=("year", data.catch), observed=(("series", "year"), observed))
    fit = fit.assign_coords(
        year=years, series=list(data.indices), header=("series", [*data.headers.values()])
    )
    if data.mean_length:
        fit = fit.assign(mean_length=("year", data.mean_length))
    if data.zeros:
        zeros = [[year in data.zeros.get(name, ()) for year in years] for name in data.indices]
        fit = fit.assign(is_zero=(("series", "year"), np.array(zeros, dtype="i1")))
    if data.fleets:
        fit = fit.assign(fleet_catch=(("fleet", "year"), list(data.fleets.values())))
        fit = fit.assign_coords(fleet=list(data.fleets))
    for name in {"fitted", "hindcast"} & set(fit):
        creep = [settings.past_catchability(index, years) for index in data.indices]
        fit[name] = fit[name] * xr.Variable(("series", "year"), np.array(creep, dtype=fit[name].dtype))
    for key, variable in fit.data_vars.items():
        variable.attrs["units"] = data.catch_unit or "catch units" if key in _DESCRIPTIONS else "1"
        if key in _DESCRIPTIONS:
            variable.attrs["long_name"] = _DESCRIPTIONS[str(key)]
    return fit.assign_attrs(
        unused_columns=", ".join(data.unused), read=" ".join(data.account), doubts="\n".join(data.doubts)
    )
