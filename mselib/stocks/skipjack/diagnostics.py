"""What the accepted histories predict of the observations. No likelihood uses these."""

import numpy as np
import pandas as pd
import xarray as xr

from mselib.loop.arrays import Array
from mselib.stocks.skipjack import hindcast
from mselib.stocks.skipjack.biology import LENGTHS
from mselib.stocks.skipjack.data import TAGGING_SIZES
from mselib.stocks.skipjack.dimensions import FISHERIES, SIZES, step
from mselib.stocks.skipjack.equilibrium import unfished

QUANTILES = [0.05, 0.25, 0.5, 0.75, 0.95]


def predictions(biology: Array, record: Array) -> xr.Dataset:
    """Quantiles over the sets of both indices and of tagging Z, with times in decimal years."""

    def spread(values: Array, units: str, **coords: object) -> xr.DataArray:
        coords = {"quantile": QUANTILES, **coords}
        return xr.DataArray(np.quantile(values, QUANTILES, axis=0), coords, attrs={"units": units})

    with np.errstate(divide="ignore", invalid="ignore"):  # a stock that has died out has no index
        maldives, purse_seine = hindcast.maldives_cpue(record), hindcast.purse_seine_cpue(record)
    z = hindcast.tagging_z(biology, record[:, step(2005) : step(2010)])
    status = record["spawners"][:, step(2013) : step(2014)].sum(axis=-1).mean(axis=1) / biology["b0"]
    return xr.Dataset(
        {
            "maldives_cpue": spread(maldives, "1", maldives_time=np.arange(2004.125, 2013, 0.25)),
            "purse_seine_cpue": spread(purse_seine, "1", purse_seine_year=np.arange(1984, 2014)),
            "tagging_z": spread(
                z, "1/quarter", tagging_time=np.arange(2005.125, 2010, 0.25), sizes=list(TAGGING_SIZES)
            ),
            "status_2013": ("set", status.astype(np.float32), {"units": "1"}),
            "highest_rate": (
                "set",
                record["exploitation"].max(axis=(1, 2, 3)).astype(np.float32),
                {"units": "1"},
            ),
        }
    )


def _sampled(sizes: pd.DataFrame) -> pd.DataFrame:
    """The size samples of the years that trials run through."""
    return sizes[sizes["year"] <= 2013]


def observed_sizes(sizes: pd.DataFrame) -> pd.DataFrame:
    """Each fishery's (rows) mean share by length (columns), over the quarters in which it was sampled."""
    mean = _sampled(sizes).pivot_table("proportion", "fishery", "length_cm", "sum")
    return mean.div(mean.sum(axis=1), axis=0)


def predicted_sizes(
    parameters: pd.DataFrame, multipliers: Array, catches: Array, sizes: pd.DataFrame
) -> xr.DataArray:
    """Quantiles over the sets of what `observed_sizes` measures."""
    sizes = _sampled(sizes)
    sampled = np.zeros((multipliers.shape[1], len(FISHERIES)))
    sampled[step(sizes["year"], sizes["quarter"]), sizes["fishery"].map(FISHERIES.index)] = 1

    biology, numbers = unfished(parameters)
    total = np.zeros((len(biology), len(FISHERIES), SIZES))
    for now, weights in enumerate(sampled):
        hindcast.hindcast(biology, numbers, multipliers[:, : now + 1], catches, now)
        if weights.any():
            total += weights[:, None] * hindcast.size_composition(biology, numbers).reshape(total.shape)
    seen = np.flatnonzero(sampled.any(axis=0))
    mean = total[:, seen] / sampled.sum(axis=0)[seen, None]
    coords = {"quantile": QUANTILES, "fishery": [FISHERIES[place] for place in seen], "length": LENGTHS}
    return xr.DataArray(np.quantile(mean, QUANTILES, axis=0).astype(np.float32), coords, attrs={"units": "1"})
