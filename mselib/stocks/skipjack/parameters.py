"""The parameters of the model, and the values that each can take."""

from collections.abc import Mapping
from math import inf
from typing import NamedTuple

from mselib.stocks.skipjack.dimensions import GEARS, KNOTS_CM, RECDEV_YEARS, REGIONS


class Limits(NamedTuple):
    low: float = -inf
    high: float = inf
    low_allowed: bool = True

    def allow(self, value: float) -> bool:
        return self.low < value <= self.high or (self.low_allowed and value == self.low)

    def __str__(self) -> str:
        low = f"{'at least' if self.low_allowed else 'above'} {self.low:g}"
        return low if self.high == inf else f"{low} and at most {self.high:g}"


def _above(low: float, high: float = inf) -> Limits:
    return Limits(low, high, low_allowed=False)


SPAWNING = [f"spawning_q{quarter}" for quarter in (1, 2, 3, 4)]
RECRUIT_WEIGHTS = [f"recruit_weight_{region}" for region in REGIONS]
MOVES = ["move_sw_nw", "move_nw_ma", "move_nw_ea", "move_ma_ea"]
KNOTS = {gear: [f"sel_{gear}_{length}" for length in KNOTS_CM] for gear in GEARS}
RECDEVS = [f"recdev_{year}" for year in RECDEV_YEARS]

LIMITS: Mapping[str, Limits] = {
    "b0_t": _above(0),
    "steepness": _above(0.2, 1),
    "recruit_sd": Limits(0),
    **dict.fromkeys(SPAWNING, _above(0, 1)),
    **dict.fromkeys(RECRUIT_WEIGHTS, Limits(0)),
    "recruit_length_mean_cm": _above(0, 80),
    "recruit_length_cv": _above(0),
    "weight_a": _above(0),
    "weight_b": _above(0, 10),
    "maturity_l50_cm": _above(0, 80),
    "maturity_width_cm": _above(0),
    "m_1kg_per_yr": _above(0),
    "m_exponent": Limits(-5, 5),
    "growth_k_per_yr": _above(0),
    "growth_linf_cm": _above(0),
    "growth_sd_cm": Limits(0),
    "growth_cv": Limits(0),
    **dict.fromkeys(MOVES, Limits(0, 1)),
    # A negative knot is allowed: the line is cut off at 0.
    **{knot: Limits() for knots in KNOTS.values() for knot in knots},
    **dict.fromkeys(RECDEVS, Limits(-20, 20)),
}
NAMES = list(LIMITS)
