"""The unfished state, the yield curve and the reference points."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize_scalar
from threadpoolctl import threadpool_limits

from mselib.dynamics.recruitment import equilibrium_recruits
from mselib.loop.arrays import Array
from mselib.stocks.skipjack.biology import schedules
from mselib.stocks.skipjack.dimensions import MAIN_GEARS, SIZES
from mselib.stocks.skipjack.dynamics import settle

RATES = (0.01, 0.99)  # the range that is searched
TARGET_STATUS = 0.4  # of Resolution 16/02


def unfished(parameters: pd.DataFrame) -> tuple[Array, Array]:
    """Each row's complete `BIOLOGY` record, and its numbers at the start of 1950."""
    biology = schedules(parameters)
    numbers, year = settle(biology, 0.0, fixed_recruits=True)
    spawners = year["spawners"].sum(axis=-1)
    scale = biology["b0"] / spawners[:, -1]
    biology["r0"] = scale * year["recruits"][:, -1]
    biology["s0"] = scale[:, None] * spawners * biology["spawning"]
    return biology, numbers * scale[:, None, None]


def equilibrium(biology: Array, rate: Array | float) -> pd.DataFrame:
    """A quarter's yield, the spawners and the mean F, once each stock has settled at the main `rate`."""
    last = settle(biology, rate)[1][:, -1]
    return pd.DataFrame(
        {
            "yield_t": last["nominal_catch"].sum(axis=-1),
            "spawners_t": last["spawners"].sum(axis=-1),
            "f_mean": last["f_mean"],
        }
    )


def exact_equilibrium(stock: Array, rate: float) -> tuple[float, float]:
    """One stock's yield in a quarter and its B/B0, by solving for numbers per recruit.

    Unlike the stopping rule of `settle`, this is smooth in the rate, so a search can rely on it.
    """
    taken = rate * stock["selectivity"][list(MAIN_GEARS)]
    survival = stock["survival"] * (1 - taken)
    moved = stock["movement"].T[:, None, :, None] * survival
    transition = (moved * stock["growth"][None, :, None, :]).reshape(4 * SIZES, -1)
    recruit = np.outer(stock["recruit_regions"], stock["recruit_sizes"])
    numbers = np.linalg.solve(np.eye(4 * SIZES) - transition, recruit.ravel()).reshape(4, SIZES)

    per_recruit = ((numbers - recruit) * stock["weight"] * stock["maturity"]).sum()
    ratio = per_recruit * stock["r0"] / stock["b0"]
    status = float(ratio * equilibrium_recruits(ratio, stock["steepness"]))
    return status * stock["b0"] / per_recruit * (numbers * taken * stock["weight"]).sum(), status


def msy_rate(stock: Array) -> float:
    # A coarse look first, because yield is flat at zero beyond the rate that crashes the stock.
    low, high = RATES
    while high > 2 * low and exact_equilibrium(stock, high / 2)[0] == 0:
        high /= 2
    best = minimize_scalar(
        lambda rate: -exact_equilibrium(stock, rate)[0], bounds=(low, high), options={"xatol": 1e-5}
    )
    return float(best.x)


def target_rate(stock: Array) -> float:
    """The rate that holds the stock at 40% of B0, or the highest rate if none takes it so low."""

    def excess(rate: float) -> float:
        return exact_equilibrium(stock, rate)[1] - TARGET_STATUS

    return RATES[1] if excess(RATES[1]) > 0 else float(brentq(excess, 0, RATES[1], xtol=1e-7))


def reference_points(biology: Array) -> pd.DataFrame:
    """For each stock: the rate, yield, spawners and mean F at MSY and at 40% of B0, all for a quarter."""
    points: dict[str, Array] = {}
    for name, search in (("msy", msy_rate), ("40", target_rate)):
        with threadpool_limits(1):  # on systems so small, BLAS threads only wait for each other
            rate = np.array([search(stock) for stock in biology])
        settled = equilibrium(biology, rate)
        points |= {
            f"e_{name}": rate,
            f"yield_{name}": settled["yield_t"],
            f"b_{name}": settled["spawners_t"],
            f"f_mean_{name}": settled["f_mean"],
        }
    return pd.DataFrame(points)
