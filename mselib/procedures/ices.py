"""The advice rules of the International Council for the Exploration of the Sea."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import ClassVar

import numpy as np

from mselib.errors import MseError
from mselib.loop.advice import Advice
from mselib.loop.arrays import Array
from mselib.loop.declarations import Term, rule, setting
from mselib.loop.observations import Observations, Series
from mselib.procedures.ices_category_3 import Chr, Rb, Rfb
from mselib.procedures.ices_lengths import first_capture, mean_length, reference_length
from mselib.procedures.limits import require
from mselib.procedures.observed import index_and
from mselib.procedures.state_space_assessment import (
    SIZE_TERMS,
    STATUS_TERMS,
    FitsStateSpace,
    advice_from,
    status_terms,
)

__all__ = ["CatchFractile", "Chr", "MsyRule", "Rb", "Rfb", "first_capture", "mean_length", "reference_length"]

_TRIGGER_OVER_LIMIT = 1.4  # ICES's usual step from B_lim to B_pa


@rule(
    terms={
        "biomass": Term("assessed spawning biomass at the start of the advice year", "catch"),
        "b_limit": Term("B_lim", "catch"),
        "b_trigger": Term(
            "MSY B_trigger", "catch", f"{_TRIGGER_OVER_LIMIT} * b_limit if b_trigger is None else b_trigger"
        ),
        "f_wanted": Term("F/F_MSY by the rule", "", "multiplier * min(biomass / b_trigger, 1)"),
        "f_at_limit": Term("largest F/F_MSY in the forecast that leaves B_lim a year later, or 0"),
        "f_advised": Term("advised F/F_MSY", "", "min(f_wanted, f_at_limit)"),
        "f_below": Term("F/F_MSY in the forecast's row below that"),
        "catch_below": Term("its catch", "catch"),
        "f_above": Term("F/F_MSY in the row above"),
        "catch_above": Term("its catch", "catch"),
        "advice": Term(
            "catch at the advised F",
            "catch",
            "catch_below + (catch_above - catch_below) * (f_advised - f_below) / (f_above - f_below)",
        ),
    },
    needs=lambda rule: (
        "estimated_biomass",
        "forecast_catch",
        "forecast_biomass",
        *["estimated_b_limit"] * (rule.b_limit is None),
    ),
    thread_safe=True,
)
@dataclass(frozen=True, kw_only=True)
class MsyRule:
    """The catch at F = F_MSY × min(1, SSB / MSY B_trigger), or less if that would leave SSB below B_lim.

    SSB is that at the start of the advice year. Where the F would leave it below B_lim a year later, the rule
    takes the F that just reaches B_lim, and no catch if none does. Both come from the assessment's forecast.

    Used by: ICES, for category 1 stocks.

    Source: a public MSE program that quotes ICES's advice rule.

    Checked against: no worked case.
    """

    usual_lag: ClassVar[int] = 0

    multiplier: float = setting(1.0, "The target F over the assessment's F_MSY.", ge=0)
    b_trigger: float | None = setting(
        None, "MSY B_trigger. Left out: 1.4 times B_lim.", "assumed", unit="catch", gt=0
    )
    b_limit: float | None = setting(None, "B_lim. Left out: the assessment's.", unit="catch", ge=0)

    def __post_init__(self) -> None:
        if self.b_limit is not None and self.b_trigger is not None:
            require(self, "b_limit", high=self.b_trigger)

    def __call__(self, data: Observations) -> Advice:
        biomass, multiples = data["estimated_biomass"].latest, self._multiples(data["forecast_catch"])
        if self._multiples(data["forecast_biomass"]).tolist() != multiples.tolist():
            raise MseError("forecast_catch and forecast_biomass must be for the same values of f_multiple.")
        limit = data["estimated_b_limit"].latest if self.b_limit is None else 0 * biomass + self.b_limit
        trigger = _TRIGGER_OVER_LIMIT * limit if self.b_trigger is None else self.b_trigger
        with np.errstate(divide="ignore", invalid="ignore"):
            wanted = self.multiplier * np.minimum(biomass / trigger, 1)
        at_limit = _leaving(limit, multiples, data["forecast_biomass"].latest)
        advised = np.minimum(wanted, at_limit)

        above = np.clip(np.searchsorted(multiples, advised), 1, len(multiples) - 1)
        low, high = np.take_along_axis(data["forecast_catch"].latest, np.c_[above - 1, above], axis=1).T
        part = (advised - multiples[above - 1]) / (multiples[above] - multiples[above - 1])
        terms = {
            "biomass": biomass,
            "b_limit": limit,
            "b_trigger": trigger,
            "f_wanted": wanted,
            "f_at_limit": at_limit,
            "f_advised": advised,
            "f_below": multiples[above - 1],
            "catch_below": low,
            "f_above": multiples[above],
            "catch_above": high,
        }
        return Advice(tac=low + (high - low) * part, terms=terms)

    def _multiples(self, forecast: Series) -> Array:
        multiples = np.array(forecast.labels.get("f_multiple", ()), dtype=float)
        if len(multiples) < 2 or multiples[0] != 0 or multiples[-1] < self.multiplier:
            raise MseError(f"{forecast.name} must be by f_multiple, from 0 to at least {self.multiplier:g}.")
        return multiples


def _leaving(limit: Array, multiples: Array, left: Array) -> Array:
    """Where the biomass that is `left` first falls to the limit, along a line between the forecast's rows."""
    is_short = left < limit[:, None]
    first = np.maximum(is_short.argmax(axis=1), 1)
    more, less = np.take_along_axis(left, np.c_[first - 1, first], axis=1).T
    with np.errstate(divide="ignore", invalid="ignore"):
        crossing = multiples[first - 1] + np.diff(multiples)[first - 1] * (more - limit) / (more - less)
    cases = [np.isnan(left.sum(axis=1) + limit), is_short[:, 0], is_short.any(axis=1)]
    return np.select(cases, [np.nan, 0, crossing], multiples[-1])


@rule(
    terms={
        **SIZE_TERMS,
        **STATUS_TERMS,
        "rate": Term("harvest rate", "per year", "0 if status < limit else f_msy * min(status / trigger, 1)"),
        "median_catch": Term("median catch at that rate", "catch", "rate * biomass"),
        "catch_sd": Term("sd of the logarithm of that catch"),
        "advice": Term("its percentile", "catch", "median_catch * exp(qnorm(percentile / 100) * catch_sd)"),
    },
    needs=index_and("catch"),
    thread_safe=True,
)
@dataclass(frozen=True, kw_only=True)
class CatchFractile(FitsStateSpace):
    """The 35th percentile of the catch at F = F_MSY × min(1, (B/B_MSY) / 0.5), or 0 if B/B_MSY < 0.3.

    The estimates are those of `fit_state_space`, in yearly steps with exact catches. ICES applies the rule to
    a model in continuous time with error in the catches, so real advice will differ. The catch's log sd is
    that of F_MSY × B.

    Used by: ICES, for category 2 stocks, with a production model of its own.

    Source: ICES's guidelines of 2025, as the package spict 1.3.9 applies them.

    Checked against: spict's advice for South Atlantic albacore, in the last step alone.
    """

    percentile: float = setting(35.0, "The percentile of the predicted catch.", unit="%", gt=0, lt=100)
    trigger: float = setting(0.5, "B/B_MSY below which F is reduced.", gt=0)
    limit: float = setting(0.3, "B/B_MSY below which there is no catch.", ge=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self, "limit", high=self.trigger)

    def __call__(self, data: Observations) -> Advice:
        fit = self._fit(data)
        terms = status_terms(fit)
        share = np.minimum(terms["status"] / self.trigger, 1)
        terms["rate"] = np.where(terms["status"] < self.limit, 0, fit.f_msy * share)
        terms["median_catch"] = terms["rate"] * fit.b_now
        # F_MSY × B is in proportion to MSY × B/K.
        terms["catch_sd"] = np.sqrt(fit.covariance[:, ::2, ::2].sum(axis=(1, 2)))
        return advice_from(fit, self._percentile_of(terms["median_catch"], terms["catch_sd"]), terms)

    def _percentile_of(self, median: Array, log_sd: Array) -> Array:
        return median * np.exp(NormalDist().inv_cdf(self.percentile / 100) * log_sd)
