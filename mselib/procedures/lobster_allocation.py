"""From a global rock lobster TAC to area TACs: the steps that every feedback procedure shares."""

from dataclasses import dataclass

import numpy as np

from mselib.loop.advice import Advice
from mselib.loop.arrays import Array, read_only
from mselib.loop.declarations import setting
from mselib.loop.observations import Observations
from mselib.procedures.limits import require_finite, require_that
from mselib.procedures.pieces import log_trend

AREAS = ("A1-2", "A3-4", "A5-6", "A7", "A8")
RECREATIONAL = "recreational"
LIMITED_RIGHTS_T = read_only([30.0, 90.0, 40.0, 0.0, 400.0])  # set aside for small-scale fishers

_QUOTAS = dict(zip(AREAS, LIMITED_RIGHTS_T.tolist(), strict=True))


@dataclass(frozen=True, kw_only=True)
class AreaRules:
    """The limits on change, the recreational share, limited rights, the split and the transfer.

    A subclass advises a global TAC, which is commercial and recreational together.
    """

    max_increase: float = setting(0.1, "Largest rise of the TAC in a season.", "published")
    max_decrease: float = setting(0.1, "Largest fall of the TAC in a season.", "published")
    recreational_share: float = setting(
        0.1, "Share of the global TAC when the allowance is reset.", "recalled"
    )
    recreational_band: tuple[float, float] = setting(
        (0.08, 0.12), "The allowance is reset once its share of the global TAC leaves this band.", "recalled"
    )
    max_recreational_t: float = setting(450.0, "Largest recreational allowance.", "recalled")
    split_years: int = setting(7, "Seasons in the trend that moves an area's offshore TAC.", "recalled")
    max_area_trend: float = setting(0.15, "Limit on that trend, either way.", "recalled")
    transfer: float = setting(0.02, "Share of the TAC of A8 that moves to A3-4 each season.", "published")

    def __post_init__(self) -> None:
        require_finite(self)
        for name in ("max_decrease", "recreational_share", "max_area_trend", "transfer"):
            require_that(self, name, 0 <= getattr(self, name) < 1, "at least 0 and below 1")
        for name in ("max_increase", "max_recreational_t"):
            require_that(self, name, getattr(self, name) >= 0, "at least 0")
        low, high = self.recreational_band
        require_that(
            self, "recreational_band", low <= self.recreational_share <= high, "around recreational_share"
        )
        require_that(self, "split_years", self.split_years in range(3, 15), "a whole number from 3 to 14")

    def largest_cut(self, advice: Advice, data: Observations) -> Array:
        """The share by which the TAC may fall this season."""
        return np.full(len(data.tac), self.max_decrease)

    def constrain(self, advice: Advice, data: Observations) -> Advice:
        """Limit the global TAC, take off the recreational allowance, and limit what is left."""
        cut = self.largest_cut(advice, data)
        global_tac = self._limited(np.asarray(advice.tac), last_global_tac(data), cut)

        allowance, (low, high) = data.allocation[RECREATIONAL], self.recreational_band
        in_band = (allowance >= low * global_tac) & (allowance <= high * global_tac)
        allowance = np.where(in_band, allowance, self.recreational_share * global_tac)
        allowance = np.minimum(allowance, self.max_recreational_t)

        last_commercial = np.sum([data.allocation[area] for area in AREAS], axis=0)
        limited = self._limited(global_tac - allowance, last_commercial, cut)
        commercial = np.maximum(limited, LIMITED_RIGHTS_T.sum())
        return Advice(
            tac=commercial + allowance,
            terms={
                "largest_cut": cut,
                "global_tac": global_tac,
                "recreational": allowance,
                "commercial_before_limit": global_tac - allowance,
                "commercial": commercial,
            },
            memory={"global_tac": global_tac, "issued": commercial + allowance},
        )

    def allocate(self, advice: Advice, data: Observations) -> Advice:
        """Set the limited rights aside, split the rest by area trends, and move some from A8 to A3-4."""
        offshore = np.asarray(advice.terms["commercial"]) - LIMITED_RIGHTS_T.sum()
        trends = self.area_trends(data)
        held = {area: np.maximum(data.allocation[area] - _QUOTAS[area], 0) for area in trends}
        # After a season with no offshore fishing there are no shares to carry on, so the areas start level.
        is_open = sum(held.values()) > 0
        claims = {area: np.where(is_open, held[area], 1) * (1 + trend) for area, trend in trends.items()}
        split = {area: offshore * claim / sum(claims.values()) for area, claim in claims.items()}

        tacs = {area: quota + split.get(area, np.zeros_like(offshore)) for area, quota in _QUOTAS.items()}
        moved = np.minimum(self.transfer * tacs["A8"], tacs["A8"] - _QUOTAS["A8"])
        tacs |= {"A8": tacs["A8"] - moved, "A3-4": tacs["A3-4"] + moved}
        return Advice(
            tac={**tacs, RECREATIONAL: advice.terms["recreational"]},
            terms={
                "limited_rights": LIMITED_RIGHTS_T.sum(),
                "offshore": offshore,
                **{f"trend_{area}": trend for area, trend in trends.items()},
                **{f"offshore_{area}": amount for area, amount in split.items()},
                "transfer": moved,
            },
        )

    def area_trends(self, data: Observations) -> dict[str, Array]:
        """The recent trend of each monitored area, over the gears in use there."""
        series = data["area_index"].last(self.split_years)
        trends = np.clip(pooled_slope(*log_trend(series)), -self.max_area_trend, self.max_area_trend)
        return dict(zip(series.labels["monitored"], trends.T, strict=True))

    def _limited(self, advised: Array, last: Array, cut: Array) -> Array:
        # A percentage of a closed fishery's TAC would keep it shut for good.
        return np.clip(advised, (1 - cut) * last, np.where(last > 0, (1 + self.max_increase) * last, np.inf))


def last_global_tac(data: Observations) -> Array:
    """Last season's global TAC. The second limit on change can make it differ from the TAC issued."""
    if "global_tac" not in data.memory:
        return data.tac
    was_imposed = ~np.isclose(data.memory["issued"], data.tac, rtol=1e-12)
    return np.where(was_imposed, data.tac, data.memory["global_tac"])


def pooled_slope(slopes: Array, variances: Array) -> Array:
    """The inverse-variance mean over axis 1, skipping NaN. With no slope at all it is 0."""
    weights = np.where(np.isnan(slopes), 0, 1 / np.maximum(variances, 1e-30))
    return (np.nan_to_num(slopes) * weights).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-300)
