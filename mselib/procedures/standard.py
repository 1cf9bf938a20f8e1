"""Procedures that suit any stock, in any units.

Those that read an index use the stock's main one, or the one named by `index`, and skip years without a
value. Where too few are left there is no advice, so the TAC stays and the results count a fallback.
A limit on change, such as the 20% that goes with ICES's ratio rule, belongs to the schedule.
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from mselib.estimators.production import Curve, fit_production, require_curve
from mselib.loop.advice import Advice
from mselib.loop.arrays import Array
from mselib.loop.declarations import Term, rule, setting
from mselib.loop.observations import Observations
from mselib.loop.yardstick import Yardstick as Yardstick
from mselib.procedures.limits import require, require_one_of, require_rising, require_that
from mselib.procedures.observed import index_and, index_of, index_setting, recent
from mselib.procedures.pieces import log_slope, ramp, ramp_formula
from mselib.procedures.state_space_assessment import (
    SIZE_TERMS,
    STATUS_TERMS,
    advice_from,
    fit_to_advice_year,
    status_terms,
)

# The state-space fit's prior on B/K in the first year, as its median and log sd.
_UNFISHED_START, _UNKNOWN_START = (1.0, 0.1), (0.8, 0.5)


@rule(terms={"advice": Term("the constant TAC", "catch")}, thread_safe=True)
@dataclass(frozen=True)
class ConstantCatch:
    """The same TAC at every decision: `tac`, or else the one in force.

    Used by: studies, as a control.

    Source: a common control, which follows no one publication.
    """

    tac: float | None = setting(None, "The TAC. Left out: the one in force.", unit="catch", ge=0)

    def __call__(self, data: Observations) -> Advice:
        return Advice(tac=data.tac, hold=True) if self.tac is None else Advice(tac=self.tac)


@rule(terms={"advice": Term("no catch", "catch", "0")}, thread_safe=True)
@dataclass(frozen=True)
class NoCatch:
    """Close the fishery at the first decision, whatever the limit on change.

    Used by: studies, as a control.

    Source: a common control, which follows no one publication.
    """

    is_unlimited = True

    def __call__(self, data: Observations) -> Advice:
        return Advice(tac=0.0)

    def constrain(self, advice: Advice, data: Observations) -> Advice:
        return advice


@rule(terms={"advice": Term("no catch", "catch", "0")}, thread_safe=True)
@dataclass(frozen=True)
class MaximumDecrease:
    """Cut the TAC at every decision by as much as the schedule's limit on change allows.

    Used by: studies, as a control.

    Source: a common control, which follows no one publication.
    """

    def __call__(self, data: Observations) -> Advice:
        return Advice(tac=0.0)


@rule(
    terms={
        "slope": Term("slope of ln(index) over the last {years} years", "per year"),
        "advice": Term("advised TAC", "catch", "tac * multiplier * max(1 + gain * slope, 0)"),
    },
    needs=index_and(),
    thread_safe=True,
)
@dataclass(frozen=True)
class IndexSlope:
    """TAC × multiplier × (1 + gain × s), where s is the slope of ln(index) over the last `years`.

    Used by: studies, as a common form of empirical rule.

    Source: the general form, with defaults of our own. `dlmtool.Islope1` is a published rule of this kind.
    """

    gain: float = setting(1.5, "The response to the slope.", unit="years", ge=0)
    years: int = setting(5, "Years that the slope is fitted to.", unit="years", ge=2)
    multiplier: float = setting(1.0, "What a steady index does to the TAC at each decision.", ge=0)
    index: str | None = index_setting()

    def __call__(self, data: Observations) -> Advice:
        slope = log_slope(recent(index_of(data, self.index), self.years))
        return Advice(
            tac=data.tac * self.multiplier * np.maximum(1 + self.gain * slope, 0), terms={"slope": slope}
        )


@rule(
    terms={
        "recent_index": Term("mean index of the last {years} years"),
        "reference_index": Term("mean index of the reference years"),
        "index_over_target": Term("index over its target", "", "recent_index / (target * reference_index)"),
        "advice": Term("advised TAC", "catch", "tac * max(1 + gain * (index_over_target - 1), 0)"),
    },
    needs=index_and(),
    thread_safe=True,
)
@dataclass(frozen=True)
class IndexTarget:
    """TAC × (1 + gain × (I / I* − 1)), where I is the mean index of the last `years`.

    I* is `target` times the mean index over `reference_years`, or else over all the years that are known at
    the first decision.

    Used by: studies, as a common form of empirical rule.

    Source: the general form, with defaults of our own. `dlmtool.Itarget1` is a published rule of this kind.
    """

    target: float = setting(1.0, "The target index over that of the reference years.", ge=0.001)
    gain: float = setting(0.3, "The response to the index's distance from its target.", ge=0)
    years: int = setting(3, "Years that the recent index is a mean of.", unit="years", ge=1)
    reference_years: tuple[int, int] | None = setting(
        None, "The first and last reference year. Left out: all that are known at the first decision."
    )
    index: str | None = index_setting()

    def __post_init__(self) -> None:
        require_rising(self, "reference_years")

    def __call__(self, data: Observations) -> Advice:
        index = index_of(data, self.index)
        if self.reference_years is not None:
            reference = index.between(*self.reference_years).mean()
        else:
            reference = data.memory["reference"] if "reference" in data.memory else index.mean()
        now = recent(index, self.years).mean()
        ratio = now / (self.target * reference)
        return Advice(
            tac=data.tac * np.maximum(1 + self.gain * (ratio - 1), 0),
            terms={"recent_index": now, "reference_index": reference, "index_over_target": ratio},
            memory={"reference": reference},
        )


@rule(
    terms={
        "recent_index": Term("mean index of the last {recent} years"),
        "earlier_index": Term("mean index of the {earlier} years before"),
        "ratio": Term("their ratio", "", "recent_index / earlier_index"),
        "advice": Term("advised TAC", "catch", "tac * multiplier * ratio"),
    },
    needs=index_and(),
    thread_safe=True,
)
@dataclass(frozen=True)
class IndexRatio:
    """TAC × multiplier × the mean index of the `recent` years over that of the `earlier` ones before them.

    The default is the "2 over 3" rule. Its cap of 20% belongs to the schedule.

    Used by: ICES, until `ices.Rfb`, `ices.Rb` and `ices.Chr` replaced it.

    Source: the ratio in ICES's former advice for category 3 stocks, without its precautionary buffer.
    """

    recent: int = setting(2, "Years in the recent mean.", unit="years", ge=1)
    earlier: int = setting(3, "Years in the mean before it.", unit="years", ge=1)
    multiplier: float = setting(1.0, "What a steady index does to the TAC at each decision.", ge=0)
    index: str | None = index_setting()

    def __call__(self, data: Observations) -> Advice:
        window = index_of(data, self.index).last(self.recent + self.earlier)
        now = window.last(self.recent).mean()
        before = window.between(window.years[0], window.years[self.earlier - 1]).mean()
        with np.errstate(divide="ignore", invalid="ignore"):
            terms = {"recent_index": now, "earlier_index": before, "ratio": now / before}
        return Advice(tac=data.tac * self.multiplier * terms["ratio"], terms=terms)


@rule(
    terms={
        "r": Term("fitted growth rate", "per year"),
        **SIZE_TERMS,
        **STATUS_TERMS,
        "biomass": Term("latest fitted biomass", "catch"),
        "harvest_rate": Term(
            "advised harvest rate",
            "per year",
            f"multiplier * f_msy * {ramp_formula('status', 'limit', 'trigger')}",
        ),
        "advice": Term("advised TAC", "catch", "harvest_rate * biomass"),
    },
    needs=index_and("catch"),
    thread_safe=True,
)
@dataclass(frozen=True)
class HockeyStick:
    """multiplier × F_MSY × B from a production fit, falling to 0 as B/B_MSY goes from `trigger` to `limit`.

    Used by: studies, as the usual form of model-based rule.

    Source: the general form, with defaults of our own. `ices.MsyRule` is a published rule of this kind.
    """

    multiplier: float = setting(0.8, "F/F_MSY at and above the trigger.", ge=0)
    trigger: float = setting(1.0, "B/B_MSY below which F is reduced.", ge=0)
    limit: float = setting(0.4, "B/B_MSY below which there is no catch.", ge=0)
    model: Curve = setting("schaefer", "The production curve that is fitted.")  # noqa: RUF009
    mid_year: bool = setting(False, "The index follows the biomass at mid-year, and not at the start.")
    estimate_start: bool = setting(False, "The stock may have been fished before its first recorded catch.")
    index: str | None = index_setting()
    estimator: Literal["observation_error", "state_space"] = setting(
        "observation_error",
        "`fit_production`, or `fit_state_space`, which allows for process error and seldom fails.",
    )

    def __post_init__(self) -> None:
        require(self, "limit", high=self.trigger)
        require_curve(self.model)
        require_one_of(self, "estimator", "observation_error", "state_space")
        has_use = not self.mid_year or self.estimator == "observation_error"
        require_that(self, "mid_year", has_use, "false with the state-space fit")

    def __call__(self, data: Observations) -> Advice:
        if self.estimator == "state_space":
            first = _UNKNOWN_START if self.estimate_start else _UNFISHED_START
            with_errors = fit_to_advice_year(data, self.index, 1 if self.model == "fox" else 2, first)
            return advice_from(with_errors, *self._on_the_stick(with_errors))
        fit = fit_production(
            data["catch"],
            index_of(data, self.index),
            self.model,
            mid_year=self.mid_year,
            estimate_start=self.estimate_start,
            start=data.memory,
        )
        tac, terms = self._on_the_stick(fit)
        return Advice(tac=tac, terms=terms, memory=fit.memory, fit_failed=fit.failed)

    def _on_the_stick(self, fit: Any) -> tuple[Array, dict[str, Array]]:
        terms = {"r": fit.r, "K": fit.K, "msy": fit.msy, **status_terms(fit)}
        rate = self.multiplier * fit.f_msy * ramp(terms["status"], x=(self.limit, self.trigger))
        return rate * fit.b_now, terms | {"harvest_rate": rate}
