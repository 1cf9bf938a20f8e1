"""Condition the model: choose parameter sets, run their histories, and store what a projection needs."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from mselib.errors import MseError
from mselib.loop.arrays import Array
from mselib.stocks.skipjack import data, diagnostics
from mselib.stocks.skipjack.biology import LENGTHS
from mselib.stocks.skipjack.dimensions import FIRST_YEAR, GEARS, PROJECTED_FROM, RANDOM_FROM, REGIONS, step
from mselib.stocks.skipjack.equilibrium import reference_points, unfished
from mselib.stocks.skipjack.feasibility import feasible_sample
from mselib.stocks.skipjack.hindcast import (
    CATCHABILITY_STEPS,
    CPUE_BASE_YEARS,
    by_year,
    fishing_tally,
    hindcast,
    index_biomass,
    recruit_multipliers,
)
from mselib.stocks.skipjack.parameters import NAMES
from mselib.stocks.skipjack.program_tables import hindcast_table, points_table
from mselib.stocks.skipjack.settings import SkipjackSettings
from mselib.stocks.skipjack.user_files import read_parameters, read_recruitment

_POINTS = {
    "e": ("1/quarter", "Rate of the main fisheries"),
    "yield": ("t/quarter", "Yield"),
    "b": ("t", "Spawners"),
    "f_mean": ("1/quarter", "Mean F"),
}
# Bits of a sample's values that are kept. The rest are zeros, which compress to nothing.
_BITS = {"numbers": 16, "log_rate_sum": 20, "spawners": 11, "f_mean": 9, "index_biomass": 11}


def condition(settings: SkipjackSettings, fit_of: Callable[[SkipjackSettings], xr.Dataset]) -> xr.Dataset:
    given = read_recruitment(settings.future_recruitment) if settings.future_recruitment else {}
    if settings.parameters:
        values = read_parameters(settings.parameters)
        fit = fixed_fit(values, data.quarterly_catches(settings.catch_2013_2014), given)
    elif given:
        fit = fit_of(settings.changed(future_recruitment=None))
    else:
        data.download_all()
        grid = data.assessment_grid() if settings.conditioning == "grid" else None
        catches = data.quarterly_catches(settings.catch_2013_2014)
        fit = sample_fit(settings, catches, grid, data.size_compositions())
    return with_recruitment(fit, given)


def with_recruitment(fit: xr.Dataset, given: dict[tuple[int, int], float]) -> xr.Dataset:
    """The fit, with multipliers by (year, quarter) that take the place of random ones."""
    if not given:
        return fit
    multipliers = pd.Series(given).sort_index().unstack().reindex(columns=[1, 2, 3, 4])
    coords = {"given_year": multipliers.index.to_numpy(), "quarter": [1, 2, 3, 4]}
    return fit.assign(given_recruitment=xr.DataArray(multipliers.to_numpy(), coords, attrs={"units": "1"}))


def sample_fit(
    settings: SkipjackSettings, catches: Array, grid: pd.DataFrame | None, sizes: pd.DataFrame
) -> xr.Dataset:
    """The fit for a feasible sample. Sizes are predicted for the quarters and fisheries in `sizes`."""
    sample = feasible_sample(settings, catches, grid)
    fit, biology, record = _histories(sample.parameters, sample.recruitment_2013, catches)
    for name, bits in _BITS.items():
        fraction, exponent = np.frexp(fit[name].values)
        fit[name].values = np.ldexp(np.round(fraction * 2**bits), exponent - bits).astype(np.float32)
    multipliers = recruit_multipliers(sample.parameters, sample.recruitment_2013)
    return fit.merge(diagnostics.predictions(biology, record)).assign(
        rejected=xr.DataArray(
            list(sample.rejected.values()), {"test": list(sample.rejected)}, attrs={"units": "trials"}
        ),
        predicted_sizes=diagnostics.predicted_sizes(sample.parameters, multipliers, catches, sizes),
    )


def fixed_fit(values: dict[str, float], catches: Array, given: dict[tuple[int, int], float]) -> xr.Dataset:
    """The fit for one parameter set. Its tables take average recruitment from 2013, unless it is `given`."""
    parameters = pd.DataFrame([values], columns=NAMES, dtype=float)
    quarters = [(year, quarter) for year in range(RANDOM_FROM, PROJECTED_FROM) for quarter in (1, 2, 3, 4)]
    recent = np.array([[given.get(quarter, 1.0) for quarter in quarters]])
    fit, biology, record = _histories(parameters, recent, catches)
    table = hindcast_table(biology, record, recruit_multipliers(parameters, recent))
    points = points_table(fit, record)
    return fit.merge(diagnostics.predictions(biology, record)).assign(
        hindcast=(("hindcast_row", "hindcast_column"), table.to_numpy(float), {"units": "in each name"}),
        hindcast_column=list(table),
        points=xr.DataArray(points["value"].to_numpy(), {"point": list(points["name"])}),
    )


def _histories(parameters: pd.DataFrame, recent: Array, catches: Array) -> tuple[xr.Dataset, Array, Array]:
    """The fit up to the end of 2012, the schedules, and the quarterly record to the end of `recent`."""
    with np.errstate(all="ignore"):
        biology, numbers = unfished(parameters)
    if not (np.isfinite(numbers).all() and (biology["s0"] > 0).all()):
        raise MseError(
            "With these parameters no fish lives to spawn. Check m_1kg_per_yr, m_exponent, the weight and "
            "growth parameters, and maturity_l50_cm."
        )
    multipliers = recruit_multipliers(parameters, recent)
    known = hindcast(biology, numbers, multipliers[:, : step(RANDOM_FROM)], catches)
    later = hindcast(biology, numbers.copy(), multipliers, catches, step(RANDOM_FROM))

    log_sum, fished = fishing_tally(known["exploitation"][:, CATCHABILITY_STEPS])
    first_quarters = known["vulnerable"][:, step(CPUE_BASE_YEARS.start) :: 4]
    yearly, fishery = by_year(known), ("region", "gear")
    variables = {
        "parameters": (("parameter", "set"), parameters.to_numpy().T, "in each name", "Parameter values"),
        "r0": (("set",), biology["r0"], "fish/quarter", "Unfished recruitment"),
        "s0": (("set", "quarter"), biology["s0"], "t", "Unfished spawning biomass"),
        "numbers": (("set", "region", "length"), numbers, "fish", "Numbers at the start of 2013"),
        "spawners": (("set", "year"), yearly["spawners"].sum(-1).mean(-1), "t", "Spawners, the year's mean"),
        "f_mean": (("set", "year"), yearly["f_mean"].sum(-1), "1/year", "Mean F over regions and sizes"),
        "index_biomass": (
            ("set", "index_year"),
            index_biomass(first_quarters),
            "t",
            "What the index follows",
        ),
        "log_rate_sum": (("set", *fishery), log_sum, "1", "Sum of ln(exploitation rate) from late 2004"),
        "quarters_fished": (fishery, fished[0], "quarters", "The terms of that sum"),
        "catch": (("year",), by_year(catches[None, : known.shape[1]])[0].sum((1, 2, 3)), "t", "Catch"),
        "recent_catch": (("recent_quarter", *fishery), catches[step(RANDOM_FROM) :], "t", "Catch, 2013-2014"),
    }
    for name, values in reference_points(biology).items():
        quantity, _, point = str(name).rpartition("_")
        units, description = _POINTS[quantity]
        where = "MSY" if point == "msy" else "40% of B0"
        variables[str(name)] = (("set",), values.to_numpy(), units, f"{description} at {where}")
    fit = xr.Dataset(
        {
            name: (dims, np.array(values), {"units": units, "long_name": description})
            for name, (dims, values, units, description) in variables.items()
        },
        {
            "parameter": NAMES,
            "quarter": [1, 2, 3, 4],
            "region": list(REGIONS),
            "gear": list(GEARS),
            "length": ("length", LENGTHS, {"units": "cm"}),
            "year": np.arange(FIRST_YEAR, RANDOM_FROM),
            "index_year": np.arange(CPUE_BASE_YEARS.start, RANDOM_FROM),
        },
    )
    return fit, biology, np.concatenate([known, later], axis=1)
