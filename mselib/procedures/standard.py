"""Procedures that suit any stock, in any units.

Those that read an index use the stock's main one, or the one named by `index`, and skip years without a
value. Where too few are left there is no advice, so the TAC stays and the results count a fallback.
A limit on change, such as the 20% that goes with ICES's ratio rule, belongs to the schedule.
"""

from dataclasses import dataclass

import numpy as np

from mselib.errors import MseError, unknown
from mselib.estimators.production import Curve, fit_production, require_curve
from mselib.loop.advice import Advice
from mselib.loop.declarations import rule
from mselib.loop.observations import Observations, Series
from mselib.loop.yardstick import Yardstick as Yardstick
from mselib.procedures.limits import require, require_rising
from mselib.procedures.pieces import log_slope, ramp


@rule(thread_safe=True)
@dataclass(frozen=True)
class ConstantCatch:
    """The same TAC at every decision: `tac`, or else the one in force."""

    tac: float | None = None

    def __post_init__(self) -> None:
        if self.tac is not None:
            require(self, "tac")

    def __call__(self, data: Observations) -> Advice:
        return Advice(tac=data.tac, hold=True) if self.tac is None else Advice(tac=self.tac)


@rule(thread_safe=True)
@dataclass(frozen=True)
class NoCatch:
    """Close the fishery at the first decision, whatever the limit on change."""

    is_unlimited = True

    def __call__(self, data: Observations) -> Advice:
        return Advice(tac=0.0)

    def constrain(self, advice: Advice, data: Observations) -> Advice:
        return advice


@rule(thread_safe=True)
@dataclass(frozen=True)
class MaximumDecrease:
    """Cut the TAC at every decision by as much as the schedule's limit on change allows."""

    def __call__(self, data: Observations) -> Advice:
        return Advice(tac=0.0)


@rule(thread_safe=True)
@dataclass(frozen=True)
class IndexSlope:
    """TAC x multiplier x (1 + gain x s), where s is the slope of ln(index) over the last `years`."""

    gain: float = 1.5
    years: int = 5
    multiplier: float = 1.0
    index: str | None = None

    def __post_init__(self) -> None:
        require(self, "gain", "multiplier")
        require(self, "years", low=2)

    def __call__(self, data: Observations) -> Advice:
        slope = log_slope(_recent(_index(data, self.index), self.years))
        return Advice(
            tac=data.tac * self.multiplier * np.maximum(1 + self.gain * slope, 0), terms={"slope": slope}
        )


@rule(thread_safe=True)
@dataclass(frozen=True)
class IndexTarget:
    """TAC x (1 + gain x (I / I* - 1)), where I is the mean index of the last `years`.

    I* is `target` times the mean index over `reference_years`, or else over all the years that are known at
    the first decision.
    """

    target: float = 1.0
    gain: float = 0.3
    years: int = 3
    reference_years: tuple[int, int] | None = None
    index: str | None = None

    def __post_init__(self) -> None:
        require(self, "gain")
        require(self, "target", low=0.001)
        require(self, "years", low=1)
        if self.reference_years is not None:
            require_rising(self, "reference_years")

    def __call__(self, data: Observations) -> Advice:
        index = _index(data, self.index)
        if self.reference_years is not None:
            reference = index.between(*self.reference_years).mean()
        else:
            reference = data.memory["reference"] if "reference" in data.memory else index.mean()
        ratio = _recent(index, self.years).mean() / (self.target * reference)
        return Advice(
            tac=data.tac * np.maximum(1 + self.gain * (ratio - 1), 0),
            terms={"index_over_target": ratio},
            memory={"reference": reference},
        )


@rule(thread_safe=True)
@dataclass(frozen=True)
class IndexRatio:
    """TAC x multiplier x the mean index of the `recent` years over that of the `earlier` ones before them.

    The default is ICES's "2 over 3" rule.
    """

    recent: int = 2
    earlier: int = 3
    multiplier: float = 1.0
    index: str | None = None

    def __post_init__(self) -> None:
        require(self, "multiplier")
        require(self, "recent", "earlier", low=1)

    def __call__(self, data: Observations) -> Advice:
        window = _index(data, self.index).last(self.recent + self.earlier)
        before = window.between(window.years[0], window.years[self.earlier - 1])
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = window.last(self.recent).mean() / before.mean()
        return Advice(tac=data.tac * self.multiplier * ratio, terms={"ratio": ratio})


@rule(thread_safe=True)
@dataclass(frozen=True)
class HockeyStick:
    """Fit a production model, and take a share of its latest biomass.

    The share is `multiplier` x F_MSY where B/B_MSY is above `trigger`, and falls in a line to 0 at `limit`.
    """

    multiplier: float = 0.8
    trigger: float = 1.0
    limit: float = 0.4
    model: Curve = "schaefer"
    mid_year: bool = False
    estimate_start: bool = False
    index: str | None = None

    def __post_init__(self) -> None:
        require(self, "multiplier", "trigger")
        require(self, "limit", high=self.trigger)
        require_curve(self.model)

    def __call__(self, data: Observations) -> Advice:
        fit = fit_production(
            data["catch"],
            _index(data, self.index),
            self.model,
            mid_year=self.mid_year,
            estimate_start=self.estimate_start,
            start=data.memory,
        )
        status = fit.b_now / fit.b_msy
        rate = self.multiplier * fit.f_msy * ramp(status, x=(self.limit, self.trigger))
        terms = {"r": fit.r, "K": fit.K, "msy": fit.msy, "status": status, "harvest_rate": rate}
        return Advice(tac=rate * fit.b_now, terms=terms, memory=fit.memory, fit_failed=fit.failed)


def _index(data: Observations, name: str | None) -> Series:
    if name is not None and name not in data:
        raise unknown("an observed series", name, data)
    index = data.index if name is None else data[name]
    if index.labels:
        raise MseError(
            f"{index.name} is by {' and '.join(index.labels)}, but this rule reads a single index."
        )
    return index


def _recent(series: Series, years: int) -> Series:
    return series.last(min(years, len(series)))
