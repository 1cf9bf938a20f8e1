"""The procedures of Bentley and Adam (2015), and the rule that the IOTC adopted in Resolution 16/02.

Each acts on the first quarter's values, and its advice holds from the second quarter. TACs are for a year.
The errors of what they are told are settings of the model.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mselib.errors import MseError
from mselib.loop.advice import Advice
from mselib.loop.arrays import Array
from mselib.loop.declarations import rule, setting
from mselib.loop.observations import Observations
from mselib.procedures.limits import require, require_that
from mselib.procedures.pieces import ramp


def _require_interval(rule: "BRule | FRange | Resolution1602") -> None:
    holds = isinstance(rule.interval, int | np.integer) and rule.interval >= 1
    require_that(rule, "interval", bool(holds), "1 or more whole years")


def _require_ramp(rule: "BRule | IRate | Resolution1602") -> None:
    require(rule, "threshold", "limit")
    if rule.limit >= rule.threshold:
        raise MseError(
            f"{type(rule).__name__}: limit, {rule.limit:g}, must be below threshold, {rule.threshold:g}."
        )


def _limited(ratio: Array, max_change: float) -> Array:
    """The program's limit on change, which is even on a log scale: 0.4 allows +40% and -29%."""
    return np.clip(ratio, 1 / (1 + max_change), 1 + max_change)


@rule(thread_safe=True)
@dataclass(frozen=True)
class ConstCatch:
    """The same TAC every year."""

    tac: float = setting(429_564.0, "Tonnes a year: the mean catch of 2009-2013.", "published")

    def __post_init__(self) -> None:
        require(self, "tac")

    def __call__(self, data: Observations) -> Advice:
        return Advice(tac=self.tac)


@rule(thread_safe=True)
@dataclass(frozen=True)
class ConstEffort:
    """The same effort every year."""

    effort: float = setting(100.0, "Percent of the level of 2004-2013.", "published")

    def __post_init__(self) -> None:
        require(self, "effort")

    def __call__(self, data: Observations) -> Advice:
        return Advice(effort=self.effort)


@rule(thread_safe=True)
@dataclass(frozen=True)
class BRule:
    """Set the main fisheries' F from an estimate of B/B0: `f` above `threshold`, and 0 below `limit`."""

    f: float = setting(0.25, "Target F on fully selected sizes, per quarter.", "published")
    threshold: float = setting(0.4, "B/B0 below which F is reduced.", "published")
    limit: float = setting(0.05, "B/B0 below which F is 0.", "published")
    interval: int = setting(2, "Years between assessments.", "published")

    def __post_init__(self) -> None:
        require(self, "f")
        _require_ramp(self)
        _require_interval(self)

    def fishing_mortality(self, status: Array) -> Array:
        return self.f * ramp(status, x=(self.limit, self.threshold))

    def __call__(self, data: Observations) -> Advice:
        status = data["status_estimate"].latest
        f = self.fishing_mortality(status)
        return Advice(harvest_rate=-np.expm1(-f), terms={"status": status, "f": f})


@rule(thread_safe=True)
@dataclass(frozen=True)
class FRange:
    """Change effort only when estimated fishing intensity is more than `buffer` from `f`."""

    f: float = setting(0.25, "Centre of the target range.", "published")
    buffer: float = setting(0.02, "Half the width of the target range.", "published")
    max_change: float = setting(0.4, "Largest proportional change in effort.", "published")
    interval: int = setting(5, "Years between estimates.", "published")
    measure: Literal["exploitation", "annual_f"] = setting(
        "exploitation",
        "The paper's F: a quarter's mean exploitation rate, as in the program, or four times its mean F.",
        "assumed",
    )

    def __post_init__(self) -> None:
        require(self, "f", "buffer", "max_change")
        _require_interval(self)
        if self.measure not in ("exploitation", "annual_f"):
            raise MseError(f'FRange: measure is "{self.measure}", but must be exploitation or annual_f.')

    def effort_change(self, estimate: Array) -> Array:
        """The factor on effort, or NaN within the range."""
        outside = (estimate < self.f - self.buffer) | (estimate > self.f + self.buffer)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(outside, _limited(self.f / estimate, self.max_change), np.nan)

    def __call__(self, data: Observations) -> Advice:
        estimate = data[f"{self.measure}_estimate"].latest
        change = self.effort_change(estimate)
        # Within the range nothing changes, even if the fishery is still under its catches of 2012.
        within = np.isnan(change)
        effort = data.memory.get("effort", 100.0) * np.where(within, 1, change)
        return Advice(effort=effort, hold=within, memory={"effort": effort}, terms={"intensity": estimate})


@rule(thread_safe=True)
@dataclass(frozen=True)
class IRate:
    """Set a TAC in proportion to smoothed CPUE, at a rate that falls to 0 between `threshold` and `limit`."""

    multiplier: float = setting(1.0, "Target harvest rate, relative to that of 1994-2012.", "published")
    threshold: float = setting(0.7, "Index below which the harvest rate is reduced.", "published")
    limit: float = setting(0.1, "Index below which the harvest rate is 0.", "published")
    max_tac: float = setting(600_000.0, "Largest TAC, in tonnes a year.", "published")
    responsiveness: float = setting(0.5, "Weight of the newest index in the smoothed one.", "published")
    max_change: float = setting(0.4, "Largest proportional change in the TAC.", "published")
    scalar: float = setting(
        415_697.0, "Tonnes a year for each unit of the combined CPUE, over 1994-2012.", "reconstructed"
    )
    tac_follows: Literal["smoothed", "raw"] = setting(
        "smoothed",
        "The index that the rate multiplies: the paper's is smoothed, the program's raw.",
        "assumed",
    )
    reopens: bool = setting(
        True, "The limit on change does not apply to a TAC of 0. In the program that stays 0.", "assumed"
    )

    def __post_init__(self) -> None:
        require(self, "multiplier", "max_tac", "max_change", "scalar")
        require(self, "responsiveness", high=1)
        _require_ramp(self)
        if self.tac_follows not in ("smoothed", "raw"):
            raise MseError(f'IRate: tac_follows is "{self.tac_follows}", but must be smoothed or raw.')

    def harvest_rate(self, smoothed: Array) -> Array:
        """Tonnes a year for each unit of the index."""
        return self.multiplier * self.scalar * ramp(smoothed, x=(self.limit, self.threshold))

    def __call__(self, data: Observations) -> Advice:
        index, weight = data.index.latest, self.responsiveness
        smoothed = weight * index + (1 - weight) * data.memory.get("smoothed", index)
        tac = self.harvest_rate(smoothed) * (smoothed if self.tac_follows == "smoothed" else index)
        return Advice(
            tac=np.minimum(tac, self.max_tac),
            terms={"smoothed_index": smoothed},
            memory={"smoothed": smoothed},
        )

    def constrain(self, advice: Advice, data: Observations) -> Advice:
        if not data.decisions_made:
            return advice
        advised, is_open = np.asarray(advice.tac), data.tac > 0
        limited = data.tac * _limited(advised / np.where(is_open, data.tac, 1), self.max_change)
        return Advice(tac=np.where(is_open, limited, advised if self.reopens else 0))


@rule(thread_safe=True)
@dataclass(frozen=True)
class Resolution1602:
    """The IOTC's rule: a catch limit of intensity x E_targ x B, with intensity from a ramp on B/B0."""

    max_intensity: float = setting(
        1.0, "Share of the target rate that is taken above `threshold`.", "published"
    )
    threshold: float = setting(0.4, "B/B0 below which intensity is reduced.", "published")
    limit: float = setting(0.1, "B/B0 at or below which the fishery closes.", "published")
    max_tac: float = setting(900_000.0, "Largest catch limit, in tonnes a year.", "published")
    max_change: float = setting(0.3, "Largest proportional change, up or down.", "published")
    interval: int = setting(3, "Years between assessments.", "published")
    reopens: bool = setting(True, "The limit on change does not apply to a catch limit of 0.", "assumed")

    def __post_init__(self) -> None:
        require(self, "max_intensity", "max_tac", "max_change")
        _require_ramp(self)
        _require_interval(self)

    def __call__(self, data: Observations) -> Advice:
        spawners = data["spawners_estimate"].latest
        status = spawners / data["b0_estimate"].latest
        intensity = self.max_intensity * ramp(status, x=(self.limit, self.threshold))
        tac = np.minimum(intensity * data["target_rate_estimate"].latest * spawners, self.max_tac)
        return Advice(tac=tac, terms={"status": status, "intensity": intensity})

    def constrain(self, advice: Advice, data: Observations) -> Advice:
        advised = np.asarray(advice.tac)
        limited = np.clip(advised, data.tac * (1 - self.max_change), data.tac * (1 + self.max_change))
        tac = np.where(data.tac > 0, limited, advised if self.reopens else 0)
        is_closed = np.asarray(advice.terms["status"]) <= self.limit
        return Advice(tac=np.where(is_closed, 0, np.minimum(tac, self.max_tac)))
