"""Output in the form of the authors' program, for comparing the two."""

import numpy as np
import pandas as pd
import xarray as xr

from mselib.loop.arrays import Array
from mselib.stocks.skipjack import hindcast, inputs
from mselib.stocks.skipjack.data import TAGGING_SIZES
from mselib.stocks.skipjack.dimensions import FIRST_YEAR, FISHERIES, REGIONS
from mselib.stocks.skipjack.equilibrium import equilibrium, msy_rate, unfished


def quarterly_table(record: Array, multipliers: Array, b0: float, first_year: int) -> pd.DataFrame:
    """One replicate's quarters, a row each."""
    now = np.arange(len(record))
    columns = {
        "year": first_year + now // 4,
        "quarter": now % 4 + 1,
        "recruit_multiplier": multipliers,
        "recruits_n": record["recruits"],
        "status": record["spawners"].sum(axis=1) / b0,
    }
    for field, parts, unit in (
        ("biomass", REGIONS, "_t"),
        ("spawners", REGIONS, "_t"),
        ("vulnerable", FISHERIES, "_t"),
        ("exploitation", FISHERIES, ""),
    ):
        values = record[field].reshape(len(record), -1)
        columns |= {f"{field}_{part}{unit}": values[:, place] for place, part in enumerate(parts)}
    columns |= {"catch_nominal_t": record["nominal_catch"].sum(axis=1), "f_mean_per_qtr": record["f_mean"]}
    return pd.DataFrame(columns)


def hindcast_table(biology: Array, record: Array, multipliers: Array) -> pd.DataFrame:
    """The first set's history. The program predicts tagging Z for 2005-2013 only."""
    table = quarterly_table(record[0], multipliers[0], biology["b0"][0], FIRST_YEAR)
    names = [f"z_{sizes.replace('-', '_')}" for sizes in TAGGING_SIZES]
    tagged = table["year"].between(2005, 2013).to_numpy()
    table[names] = np.where(tagged[:, None], hindcast.tagging_z(biology, record)[0], np.nan)
    return table


def points_table(fit: xr.Dataset, record: Array) -> pd.DataFrame:
    """The first set's unfished state, catchabilities and MSY, as name and value."""
    one = fit.isel(set=0)
    tally = hindcast.fishing_tally(record["exploitation"][:, hindcast.CATCHABILITY_STEPS])
    catchability = zip(FISHERIES, hindcast.catchability(*tally)[0].ravel(), strict=True)
    points = {
        "b0_t": one["parameters"].sel(parameter="b0_t"),
        "r0_n_per_qtr": one["r0"],
        **{f"s0_q{quarter}_t": one["s0"].sel(quarter=quarter) for quarter in (1, 2, 3, 4)},
        **{f"catchability_{fishery}": value for fishery, value in catchability},
        "e_msy_per_qtr": one["e_msy"],
        "f_msy_per_qtr": -np.log1p(-one["e_msy"]),
        "msy_t_per_qtr": one["yield_msy"],
        "b_msy_t": one["b_msy"],
    }
    return pd.DataFrame({"name": list(points), "value": [float(value) for value in points.values()]})


def stored_tables(fit: xr.Dataset) -> dict[str, pd.DataFrame]:
    """The tables "hindcast" and "points" of a fit to one parameter set. A sample has none."""
    if "hindcast" not in fit:
        return {}
    history = pd.DataFrame(fit["hindcast"].values, columns=fit["hindcast_column"].values)
    return {
        "hindcast": history.astype({"year": int, "quarter": int}),
        "points": pd.DataFrame({"name": fit["point"].values, "value": fit["points"].values}),
    }


def yield_report_biology() -> Array:
    """The three-region forerunner of the authors' yield report, as four regions with sw all but empty."""
    weights = {"sw": 1e-9, "nw": 1, "ma": 1, "ea": 1}
    moves = {"move_sw_nw": 0, "move_nw_ma": 0.1, "move_nw_ea": 0.05, "move_ma_ea": 0.1}
    changes = moves | {f"recruit_weight_{region}": weight for region, weight in weights.items()}
    return unfished(inputs.reference_parameters(b0_t=2e6, **changes))[0]


def yield_report() -> dict[str, float]:
    """Our values for the figures of that report, named as in params/published/skipjack_2015.csv."""
    biology = yield_report_biology()
    best, rates = msy_rate(biology[0]), [0.3, 0.2, 0.15]
    settled = equilibrium(biology.repeat(4), np.array([best, *rates]))
    return {
        "msy_t_per_qtr": settled["yield_t"][0],
        "e_msy_per_qtr": best,
        "b_msy_t": settled["spawners_t"][0],
        "b_msy_over_b0": settled["spawners_t"][0] / biology["b0"][0],
        **{f"yield_at_{rate}_t_per_qtr": settled["yield_t"][row] for row, rate in enumerate(rates, 1)},
    }
