"""Build a stock from its life history alone. Its past is simulated with each replicate, and not here."""

import numpy as np
import xarray as xr

from mselib.dynamics.priors import quantile
from mselib.dynamics.uncertain import Grid, Prior
from mselib.stocks.generic.assumed_table import INDEX, past_years, read_catches
from mselib.stocks.generic.settings import RANGES, GenericSettings

_SEED = 1


def condition(settings: GenericSettings) -> xr.Dataset:
    """Draws from the priors of the life history, each at the start of the past. With no priors, one draw."""
    from mselib.stocks.generic.ages import AgeStructured

    uncertain = [name for name, value in settings.parameters.items() if isinstance(value, Grid | Prior)]
    count, random = settings.draws if uncertain else 1, np.random.default_rng(_SEED)
    values = {
        name: quantile(stated, random.permutation((np.arange(count) + 0.5) / count), RANGES[name])
        for name, stated in settings.parameters.items()
    }
    of_unit_size = AgeStructured.initial(settings, values | {"unfished_biomass": np.ones(count)})
    size = settings.unfished_spawning_biomass / of_unit_size.b0
    population = AgeStructured.initial(settings, values | {"unfished_biomass": size})
    by_draw = population.reference_points() | {"f_crash": population.equilibrium.f_crash()}

    data, years = read_catches(settings), past_years(settings)
    unit = data.catch_unit if data else None
    variables = {name: ("draw", each) for name, each in by_draw.items()} | {
        "catch": (
            "year",
            _ending_with(data.catch if data else None, years),
            {"units": unit or "catch units"},
        ),
        "mean_length": ("year", _ending_with(data.mean_length if data else None, years)),
        "observed": (("series", "year"), [_ending_with(None, years)]),
        "posterior": (("parameter", "draw"), np.reshape([values[name] for name in uncertain], (-1, count))),
    }
    coords = {
        "year": list(years),
        "series": [INDEX],
        "header": ("series", ["Simulated index"]),
        "parameter": np.array(uncertain, dtype=str),
    }
    unused = [*data.headers.values(), *data.unused] if data else []
    notes = {"unused_columns": ", ".join(unused), "read": " ".join(data.account) if data else ""}
    notes["doubts"] = "\n".join(data.doubts) if data else ""
    return xr.Dataset(population.stored() | variables, coords, notes)


def _ending_with(values: list[float] | None, years: range) -> list[float]:
    return [np.nan] * (len(years) - len(values or ())) + (values or [])
