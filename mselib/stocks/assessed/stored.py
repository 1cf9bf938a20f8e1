"""The kernel's tables as a fit's arrays, and back."""

from typing import Any

import numpy as np
import xarray as xr

from mselib.loop.arrays import Array
from mselib.stocks.assessed.assessment import FishingMeasure, Look
from mselib.stocks.assessed.dynamics import Layout, Rates
from mselib.stocks.assessed.equilibrium import Life
from mselib.stocks.assessed.recruitment import Curves

Arrays = dict[str, tuple[tuple[str, ...] | str, Any]]

_DIMS = {
    "fleet_area": ("fleet",),
    **dict.fromkeys(("entry_season", "entry_age", "entry_lag", "recruit_shares"), ("area", "morph")),
    "movement": ("season", "area", "to_area", "cell"),
    "mortality": ("season", "area", "cell"),
    **dict.fromkeys(("fecundity", "m_before_spawning", "f_before_spawning", "stock_weight"), ("cell",)),
    **dict.fromkeys(
        ("killed", "killed_weight", "landed", "landed_weight", "counted"), ("season", "fleet", "cell")
    ),
}


def arrays_of(life: Life) -> Arrays:
    values = life.layout._asdict() | life.rates._asdict()
    return {name: (dims, values[name]) for name, dims in _DIMS.items()}


def attrs_of(life: Life) -> dict[str, Any]:
    numbers = {name: int(value) for name, value in life.layout._asdict().items() if name not in _DIMS}
    return numbers | {f"f_{name}": value for name, value in life.measure._asdict().items()}


def life_of(fit: xr.Dataset) -> Life:
    attrs = fit.attrs
    numbers = (
        int(attrs["ages"]),
        bool(attrs["is_pope"]),
        int(attrs["spawning_season"]),
        bool(attrs["spawns_late"]),
    )
    layout = Layout(*numbers, *(_array(fit, name) for name in Layout._fields[len(numbers) :]))
    measure = FishingMeasure(*(attrs[f"f_{name}"] for name in FishingMeasure._fields))
    return Life(layout, Rates(*(_array(fit, name) for name in Rates._fields)), measure)


def curves_of(fit: xr.Dataset) -> Curves:
    return Curves(*(_array(fit, name) for name in Curves._fields))


def look_of(fit: xr.Dataset, place: int) -> Look:
    kind, season, where, timing, weights = (fit[f"look_{name}"].values[place] for name in Look._fields)
    return Look(str(kind), int(season), int(where), float(timing), weights.copy())


def _array(fit: xr.Dataset, name: str) -> Array:
    """Always of one type, so that a kernel is compiled once."""
    return np.array(fit[name].values, np.int64 if fit[name].dtype.kind == "i" else float, order="C")
