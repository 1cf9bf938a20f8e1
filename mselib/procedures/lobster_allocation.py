"""From a global rock lobster TAC to area TACs: the steps that every feedback procedure shares."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mselib.loop.advice import Advice
from mselib.loop.arrays import Array, read_only
from mselib.loop.declarations import Term, setting
from mselib.loop.observations import Observations
from mselib.procedures.limits import change_formula, require_finite, require_that, within_change
from mselib.procedures.pieces import log_trend

AREAS = ("A1-2", "A3-4", "A5-6", "A7", "A8")
RECREATIONAL = "recreational"
LIMITED_RIGHTS_T = read_only([30.0, 90.0, 40.0, 0.0, 400.0])  # set aside for small-scale fishers

_ByName = dict[str, Array]

_QUOTAS = dict(zip(AREAS, LIMITED_RIGHTS_T.tolist(), strict=True))
_OFFSHORE = {area: area.replace("-", "_") for area in ("A3-4", "A7", "A8")}  # each as a formula spells it
_FIXED_T = sum(quota for area, quota in _QUOTAS.items() if area not in _OFFSHORE)


def _limit_formula(advised: str, last: str) -> str:
    return change_formula(last, fall="largest_cut", advised=advised)


AREA_NEEDS = ("area_index",)
LAST_GLOBAL_TERM = {"last_global_tac": Term("last season's global TAC", "catch")}
AREA_TERMS = {
    "largest_cut": Term("largest fall that is allowed", "", "max_decrease"),
    "global_tac": Term("global TAC", "catch", _limit_formula("advice", "last_global_tac")),
    "last_recreational": Term("last season's recreational allowance", "catch"),
    "recreational": Term(
        "recreational allowance, kept while its share is within the band",
        "catch",
        "min(recreational_share * global_tac if last_recreational < recreational_band[0] * global_tac or "
        "last_recreational > recreational_band[1] * global_tac else last_recreational, max_recreational_t)",
    ),
    "commercial_before_limit": Term("what that leaves", "catch", "global_tac - recreational"),
    "last_commercial": Term("last season's commercial TAC", "catch"),
    "commercial": Term(
        "commercial TAC, which covers the limited rights at least",
        "catch",
        f"max({_limit_formula('commercial_before_limit', 'last_commercial')}, {LIMITED_RIGHTS_T.sum():g})",
    ),
    "limited": Term("TAC", "catch", "commercial + recreational"),
    "limited_rights": Term("set aside for limited rights", "catch"),
    "offshore": Term("offshore TAC", "catch", "commercial - limited_rights"),
    **{
        f"last_offshore_{area}": Term(
            f"last season's offshore TAC of {area}, or 1 if no area had any", "catch"
        )
        for area in _OFFSHORE
    },
    **{
        f"last_tac_{area}": Term(f"last season's TAC of {area}, or 1 if none of the three had any", "catch")
        for area in _OFFSHORE
    },
    **{
        f"trend_{area}": Term(f"trend of the indices in {area}, held within ±{{max_area_trend}}", "per year")
        for area in _OFFSHORE
    },
    "claims": Term(
        "those TACs together, moved by their trends",
        "catch",
        " + ".join(f"last_offshore_{name} * (1 + trend_{name})" for name in _OFFSHORE.values()),
    ),
    "whole_claims": Term(
        "those TACs together, moved by their trends",
        "catch",
        " + ".join(f"last_tac_{name} * (1 + trend_{name})" for name in _OFFSHORE.values()),
    ),
    **{
        f"beyond_rights_{area}": Term(
            f"the share of {area} beyond its limited rights",
            "catch",
            f"max((commercial - {_FIXED_T:g}) * last_tac_{name} * (1 + trend_{name}) / whole_claims"
            f" - {_QUOTAS[area]:g}, 0)",
        )
        for area, name in _OFFSHORE.items()
    },
    "beyond_rights": Term(
        "those together", "catch", " + ".join(f"beyond_rights_{name}" for name in _OFFSHORE.values())
    ),
    **{
        f"offshore_{area}": Term(
            f"offshore TAC of {area}",
            "catch",
            f"offshore * last_offshore_{name} * (1 + trend_{name}) / claims if split == 'offshore' else "
            f"offshore * beyond_rights_{name} / beyond_rights if beyond_rights > 0 else 0",
        )
        for area, name in _OFFSHORE.items()
    },
    "transfer": Term(
        "moved from A8 to A3-4", "catch", f"min(transfer * ({_QUOTAS['A8']:g} + offshore_A8), offshore_A8)"
    ),
    **{
        f"tac_{area}": Term(
            f"TAC of {area}, with its limited rights", "catch", f"{_QUOTAS[area]:g}{offshore}"
        )
        for area, offshore in zip(
            AREAS,
            ("", " + offshore_A3_4 + transfer", "", " + offshore_A7", " + offshore_A8 - transfer"),
            strict=True,
        )
    },
}


@dataclass(frozen=True, kw_only=True)
class AreaRules:
    """The limits on change, the recreational share, limited rights, the split and the transfer.

    A subclass advises a global TAC, which is commercial and recreational together.
    """

    max_increase: float = setting(0.1, "Largest rise of the TAC in a season.", "published", ge=0)
    max_decrease: float = setting(0.1, "Largest fall of the TAC in a season.", "published", ge=0, lt=1)
    recreational_share: float = setting(
        0.1, "Share of the global TAC when the allowance is reset.", "recalled", ge=0, lt=1
    )
    recreational_band: tuple[float, float] = setting(
        (0.08, 0.12), "The allowance is reset once its share of the global TAC leaves this band.", "recalled"
    )
    max_recreational_t: float = setting(450.0, "Largest recreational allowance.", "recalled", unit="t", ge=0)
    split_years: int = setting(
        7, "Seasons in the trend that moves an area's TAC.", "recalled", unit="years", ge=3, le=14
    )
    max_area_trend: float = setting(
        0.15, "Limit on that trend, either way.", "recalled", unit="per year", ge=0, lt=1
    )
    transfer: float = setting(
        0.02, "Share of the TAC of A8 that moves to A3-4 each season.", "published", ge=0, lt=1
    )
    split: Literal["offshore", "whole"] = setting(
        "offshore",
        "What an area's trend moves: the offshore part of its TAC, or the whole of it, after which any "
        "limited rights are restored from the other areas.",
        "assumed",
    )

    def __post_init__(self) -> None:
        require_finite(self)
        require_that(self, "split", self.split in ("offshore", "whole"), "offshore or whole")
        low, high = self.recreational_band
        require_that(
            self, "recreational_band", low <= self.recreational_share <= high, "around recreational_share"
        )
        require_that(self, "split_years", self.split_years % 1 == 0, "a whole number")

    def largest_cut(self, advice: Advice, data: Observations) -> Array:
        """The share by which the TAC may fall this season."""
        return np.full(len(data.tac), self.max_decrease)

    def constrain(self, advice: Advice, data: Observations) -> Advice:
        """Limit the global TAC, take off the recreational allowance, and limit what is left."""
        cut = self.largest_cut(advice, data)
        global_tac = within_change(advice.tac, last_global_tac(data), cut, self.max_increase)

        allowance, (low, high) = data.allocation[RECREATIONAL], self.recreational_band
        in_band = (allowance >= low * global_tac) & (allowance <= high * global_tac)
        allowance = np.where(in_band, allowance, self.recreational_share * global_tac)
        allowance = np.minimum(allowance, self.max_recreational_t)

        last_commercial = np.sum([data.allocation[area] for area in AREAS], axis=0)
        limited = within_change(global_tac - allowance, last_commercial, cut, self.max_increase)
        commercial = np.maximum(limited, LIMITED_RIGHTS_T.sum())
        return Advice(
            tac=commercial + allowance,
            terms={
                "largest_cut": cut,
                "global_tac": global_tac,
                "last_recreational": data.allocation[RECREATIONAL],
                "recreational": allowance,
                "commercial_before_limit": global_tac - allowance,
                "last_commercial": last_commercial,
                "commercial": commercial,
            },
            memory={"global_tac": global_tac, "issued": commercial + allowance},
        )

    def allocate(self, advice: Advice, data: Observations) -> Advice:
        """Set the limited rights aside, split the rest by area trends, and move some from A8 to A3-4."""
        offshore = np.asarray(advice.terms["commercial"]) - LIMITED_RIGHTS_T.sum()
        trends = self.area_trends(data)
        split, working = (_split_whole if self.split == "whole" else _split_offshore)(offshore, trends, data)

        tacs = {area: quota + split.get(area, np.zeros_like(offshore)) for area, quota in _QUOTAS.items()}
        moved = np.minimum(self.transfer * tacs["A8"], tacs["A8"] - _QUOTAS["A8"])
        tacs |= {"A8": tacs["A8"] - moved, "A3-4": tacs["A3-4"] + moved}
        return Advice(
            tac={**tacs, RECREATIONAL: advice.terms["recreational"]},
            terms={
                "limited_rights": LIMITED_RIGHTS_T.sum(),
                "offshore": offshore,
                **working,
                **_named("offshore", split),
                "transfer": moved,
            },
        )

    def area_trends(self, data: Observations) -> dict[str, Array]:
        """The recent trend of each monitored area, over the gears in use there."""
        series = data["area_index"].last(self.split_years)
        trends = np.clip(pooled_slope(*log_trend(series)), -self.max_area_trend, self.max_area_trend)
        return dict(zip(series.labels["monitored"], trends.T, strict=True))


def _split_offshore(offshore: Array, trends: _ByName, data: Observations) -> tuple[_ByName, _ByName]:
    """Each area's offshore TAC, and the terms that gave it, where trends move only that part."""
    held = _level_if_closed({area: np.maximum(data.allocation[area] - _QUOTAS[area], 0) for area in trends})
    claims = {area: held[area] * (1 + trend) for area, trend in trends.items()}
    total = np.sum(list(claims.values()), axis=0)
    working = _named("last_offshore", held) | _named("trend", trends) | {"claims": total}
    return {area: offshore * claim / total for area, claim in claims.items()}, working


def _split_whole(offshore: Array, trends: _ByName, data: Observations) -> tuple[_ByName, _ByName]:
    """The same, where trends move whole TACs. Rights are restored from what others have beyond theirs."""
    held = _level_if_closed({area: data.allocation[area] for area in trends})
    claims = {area: held[area] * (1 + trend) for area, trend in trends.items()}
    total, shared = np.sum(list(claims.values()), axis=0), offshore + LIMITED_RIGHTS_T.sum() - _FIXED_T
    beyond = {area: np.maximum(shared * claim / total - _QUOTAS[area], 0) for area, claim in claims.items()}
    spare = np.sum(list(beyond.values()), axis=0)
    working = _named("last_tac", held) | _named("trend", trends) | {"whole_claims": total}
    working |= _named("beyond_rights", beyond) | {"beyond_rights": spare}
    return {area: offshore * each / np.where(spare > 0, spare, 1) for area, each in beyond.items()}, working


def _level_if_closed(held: _ByName) -> _ByName:
    """After a season with no fishing there are no shares to carry on, so the areas start level."""
    is_open = sum(held.values()) > 0
    return {area: np.where(is_open, amount, 1) for area, amount in held.items()}


def _named(term: str, by_area: _ByName) -> _ByName:
    return {f"{term}_{area}": values for area, values in by_area.items()}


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
