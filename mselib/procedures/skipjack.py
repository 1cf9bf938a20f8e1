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
from mselib.loop.declarations import Term, rule, setting
from mselib.loop.observations import Observations
from mselib.procedures.limits import change_formula, require_that
from mselib.procedures.pieces import ramp, ramp_formula

_YEARLY_TAC = "TAC for a year, which holds from the second quarter"
_EFFORT = "% of 2004-2013"


def _require_interval(rule: "BRule | FRange | Resolution1602") -> None:
    holds = isinstance(rule.interval, int | np.integer) and rule.interval >= 1
    require_that(rule, "interval", bool(holds), "1 or more whole years")


def _require_ramp(rule: "BRule | IRate | Resolution1602") -> None:
    if rule.limit >= rule.threshold:
        raise MseError(
            f"{type(rule).__name__}: limit, {rule.limit:g}, must be below threshold, {rule.threshold:g}."
        )


def _limited(ratio: Array, max_change: float) -> Array:
    """The program's limit on change, which is even on a log scale: 0.4 allows +40% and -29%."""
    return np.clip(ratio, 1 / (1 + max_change), 1 + max_change)


def _limited_formula(ratio: str) -> str:
    return f"clip({ratio}, 1 / (1 + max_change), 1 + max_change)"


@rule(terms={"advice": Term(f"the constant {_YEARLY_TAC}", "catch")}, thread_safe=True)
@dataclass(frozen=True)
class ConstCatch:
    """The same TAC every year.

    Used by: the IOTC's trials for skipjack tuna, as a control.

    Source: Bentley and Adam (2015).
    """

    tac: float = setting(
        429_564.0, "Tonnes a year: the mean catch of 2009-2013.", "published", unit="t", ge=0
    )

    def __call__(self, data: Observations) -> Advice:
        return Advice(tac=self.tac)


@rule(terms={"advice": Term("the constant effort", _EFFORT)}, thread_safe=True)
@dataclass(frozen=True)
class ConstEffort:
    """The same effort every year.

    Used by: the IOTC's trials for skipjack tuna, as a control.

    Source: Bentley and Adam (2015).
    """

    effort: float = setting(100.0, "Percent of the level of 2004-2013.", "published", unit="%", ge=0)

    def __call__(self, data: Observations) -> Advice:
        return Advice(effort=self.effort)


@rule(
    terms={
        "status": Term("estimate of B/B0, whose error is its own and not that of the biomass or of B0"),
        "f": Term("advised F", "per quarter", f"f * {ramp_formula('status', 'limit', 'threshold')}"),
        "advice": Term("advised harvest rate", "per quarter", "1 - exp(-f)"),
    },
    needs=("status_estimate",),
    thread_safe=True,
)
@dataclass(frozen=True)
class BRule:
    """F = f × clip((B/B0 − limit) / (threshold − limit), 0, 1), from an estimate of B/B0.

    The main fisheries are fished at a rate of 1 − exp(−F) a quarter, and the others close.

    Used by: the IOTC's trials for skipjack tuna, as a candidate.

    Source: Bentley and Adam (2015).
    """

    f: float = setting(
        0.25, "Target F on fully selected sizes, per quarter.", "published", unit="per quarter", ge=0
    )
    threshold: float = setting(0.4, "B/B0 below which F is reduced.", "published", ge=0)
    limit: float = setting(0.05, "B/B0 below which F is 0.", "published", ge=0)
    interval: int = setting(2, "Years between assessments.", "published", unit="years", ge=1)

    def __post_init__(self) -> None:
        _require_ramp(self)
        _require_interval(self)

    def fishing_mortality(self, status: Array) -> Array:
        """The F that the rule advises.

        Args:
            status: B/B0, in any shape.

        Returns:
            F on fully selected sizes, per quarter, in that shape.
        """
        return self.f * ramp(status, x=(self.limit, self.threshold))

    def __call__(self, data: Observations) -> Advice:
        status = data["status_estimate"].latest
        f = self.fishing_mortality(status)
        return Advice(harvest_rate=-np.expm1(-f), terms={"status": status, "f": f})


@rule(
    terms={
        "intensity": Term("estimated fishing intensity"),
        "previous_effort": Term("the effort that the rule last set, or 100 at first", _EFFORT),
        "change": Term(
            "factor on the effort",
            "",
            f"{_limited_formula('f / intensity')} if intensity < f - buffer or intensity > f + buffer else 1",
        ),
        "advice": Term("advised effort", _EFFORT, "previous_effort * change"),
    },
    needs=lambda rule: (f"{rule.measure}_estimate",),
    thread_safe=True,
)
@dataclass(frozen=True)
class FRange:
    """Effort × f / estimated fishing intensity, if the two are more than `buffer` apart.

    That factor is held between 1 / (1 + max_change) and 1 + max_change.

    Used by: the IOTC's trials for skipjack tuna, as a candidate.

    Source: Bentley and Adam (2015).
    """

    f: float = setting(0.25, "Centre of the target range.", "published", ge=0)
    buffer: float = setting(0.02, "Half the width of the target range.", "published", ge=0)
    max_change: float = setting(0.4, "Largest proportional change in effort.", "published", ge=0)
    interval: int = setting(5, "Years between estimates.", "published", unit="years", ge=1)
    measure: Literal["exploitation", "annual_f"] = setting(
        "exploitation",
        "The paper's F: a quarter's mean exploitation rate, as in the program, or four times its mean F.",
        "assumed",
    )

    def __post_init__(self) -> None:
        _require_interval(self)
        if self.measure not in ("exploitation", "annual_f"):
            raise MseError(f'FRange: measure is "{self.measure}", but must be exploitation or annual_f.')

    def effort_change(self, estimate: Array) -> Array:
        """What the rule does to effort.

        Args:
            estimate: Fishing intensity, as `measure` defines it, in any shape.

        Returns:
            The factor on effort, in that shape, or NaN where the estimate is within the range.
        """
        outside = (estimate < self.f - self.buffer) | (estimate > self.f + self.buffer)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(outside, _limited(self.f / estimate, self.max_change), np.nan)

    def __call__(self, data: Observations) -> Advice:
        estimate = data[f"{self.measure}_estimate"].latest
        change = self.effort_change(estimate)
        # Within the range nothing changes, even if the fishery is still under its catches of 2012.
        within = np.isnan(change)
        previous, change = data.memory.get("effort", 100.0), np.where(within, 1, change)
        terms = {"intensity": estimate, "previous_effort": previous, "change": change}
        return Advice(
            effort=previous * change, hold=within, memory={"effort": previous * change}, terms=terms
        )


@rule(
    terms={
        "latest_index": Term("latest index"),
        "previous_index": Term("smoothed index of the decision before, or at first the latest"),
        "smoothed_index": Term(
            "smoothed index", "", "responsiveness * latest_index + (1 - responsiveness) * previous_index"
        ),
        "rate": Term(
            "harvest rate",
            "catch per unit of index",
            f"multiplier * scalar * {ramp_formula('smoothed_index', 'limit', 'threshold')}",
        ),
        "advice": Term(
            f"advised {_YEARLY_TAC}",
            "catch",
            "min(rate * (smoothed_index if tac_follows == 'smoothed' else latest_index), max_tac)",
        ),
        "limited": Term(
            "TAC",
            "catch",
            "advice if decisions_made == 0 else (advice if reopens else 0) if not tac > 0 else "
            f"tac * {_limited_formula('advice / tac')}",
        ),
    },
    needs=("index",),
    thread_safe=True,
)
@dataclass(frozen=True)
class IRate:
    """TAC = multiplier × scalar × clip((I − limit) / (threshold − limit), 0, 1) × I, up to `max_tac`.

    I is smoothed CPUE: responsiveness × the latest index + (1 − responsiveness) × the last I. After the first
    decision, the TAC changes by a factor between 1 / (1 + max_change) and 1 + max_change.

    Used by: the IOTC's trials for skipjack tuna, as a candidate.

    Source: Bentley and Adam (2015).
    """

    multiplier: float = setting(1.0, "Target harvest rate, relative to that of 1994-2012.", "published", ge=0)
    threshold: float = setting(0.7, "Index below which the harvest rate is reduced.", "published", ge=0)
    limit: float = setting(0.1, "Index below which the harvest rate is 0.", "published", ge=0)
    max_tac: float = setting(600_000.0, "Largest TAC, in tonnes a year.", "published", unit="t", ge=0)
    responsiveness: float = setting(
        0.5, "Weight of the newest index in the smoothed one.", "published", ge=0, le=1
    )
    max_change: float = setting(0.4, "Largest proportional change in the TAC.", "published", ge=0)
    scalar: float = setting(
        415_697.0,
        "Tonnes a year for each unit of the combined CPUE, over 1994-2012.",
        "reconstructed",
        unit="t",
        ge=0,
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
        _require_ramp(self)
        if self.tac_follows not in ("smoothed", "raw"):
            raise MseError(f'IRate: tac_follows is "{self.tac_follows}", but must be smoothed or raw.')

    def harvest_rate(self, smoothed: Array) -> Array:
        """The rate that turns the index into a TAC.

        Args:
            smoothed: The smoothed index, in any shape.

        Returns:
            Tonnes a year for each unit of the index, in that shape.
        """
        return self.multiplier * self.scalar * ramp(smoothed, x=(self.limit, self.threshold))

    def __call__(self, data: Observations) -> Advice:
        index, weight = data.index.latest, self.responsiveness
        previous = data.memory.get("smoothed", index)
        smoothed = weight * index + (1 - weight) * previous
        rate = self.harvest_rate(smoothed)
        tac = rate * (smoothed if self.tac_follows == "smoothed" else index)
        return Advice(
            tac=np.minimum(tac, self.max_tac),
            terms={
                "latest_index": index,
                "previous_index": previous,
                "smoothed_index": smoothed,
                "rate": rate,
            },
            memory={"smoothed": smoothed},
        )

    def constrain(self, advice: Advice, data: Observations) -> Advice:
        if not data.decisions_made:
            return advice
        advised, is_open = np.asarray(advice.tac), data.tac > 0
        limited = data.tac * _limited(advised / np.where(is_open, data.tac, 1), self.max_change)
        return Advice(tac=np.where(is_open, limited, advised if self.reopens else 0))


@rule(
    terms={
        "spawners": Term("estimated spawning biomass", "catch"),
        "b0": Term("estimated unfished spawning biomass", "catch"),
        "status": Term("B/B0", "", "spawners / b0"),
        "intensity": Term(
            "share of the target rate", "", f"max_intensity * {ramp_formula('status', 'limit', 'threshold')}"
        ),
        "target_rate": Term("estimated target exploitation rate", "per year"),
        "advice": Term(f"advised {_YEARLY_TAC}", "catch", "min(intensity * target_rate * spawners, max_tac)"),
        "limited": Term(
            "TAC",
            "catch",
            "0 if status <= limit or (not reopens and not tac > 0) else "
            f"min({change_formula(fall='max_change', rise='max_change')}, max_tac)",
        ),
    },
    needs=("spawners_estimate", "b0_estimate", "target_rate_estimate"),
    thread_safe=True,
)
@dataclass(frozen=True)
class Resolution1602:
    """Catch limit = max_intensity × clip((B/B0 − limit) / (threshold − limit), 0, 1) × E_targ × B.

    B is assessed spawning biomass, and E_targ the yearly rate that would hold it at 40% of B0. The limit is
    at most `max_tac`, and moves by at most `max_change` unless the fishery closes.

    Used by: the IOTC, which adopted it for skipjack tuna in 2016.

    Source: IOTC Resolution 16/02.
    """

    max_intensity: float = setting(
        1.0, "Share of the target rate that is taken above `threshold`.", "published", ge=0
    )
    threshold: float = setting(0.4, "B/B0 below which intensity is reduced.", "published", ge=0)
    limit: float = setting(0.1, "B/B0 at or below which the fishery closes.", "published", ge=0)
    max_tac: float = setting(900_000.0, "Largest catch limit, in tonnes a year.", "published", unit="t", ge=0)
    max_change: float = setting(0.3, "Largest proportional change, up or down.", "published", ge=0)
    interval: int = setting(3, "Years between assessments.", "published", unit="years", ge=1)
    reopens: bool = setting(True, "The limit on change does not apply to a catch limit of 0.", "assumed")

    def __post_init__(self) -> None:
        _require_ramp(self)
        _require_interval(self)

    def __call__(self, data: Observations) -> Advice:
        told = {name: data[f"{name}_estimate"].latest for name in ("spawners", "b0", "target_rate")}
        status = told["spawners"] / told["b0"]
        intensity = self.max_intensity * ramp(status, x=(self.limit, self.threshold))
        tac = np.minimum(intensity * told["target_rate"] * told["spawners"], self.max_tac)
        return Advice(tac=tac, terms=told | {"status": status, "intensity": intensity})

    def constrain(self, advice: Advice, data: Observations) -> Advice:
        advised = np.asarray(advice.tac)
        limited = np.clip(advised, data.tac * (1 - self.max_change), data.tac * (1 + self.max_change))
        tac = np.where(data.tac > 0, limited, advised if self.reopens else 0)
        is_closed = np.asarray(advice.terms["status"]) <= self.limit
        return Advice(tac=np.where(is_closed, 0, np.minimum(tac, self.max_tac)))
