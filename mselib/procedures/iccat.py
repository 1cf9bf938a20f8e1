"""The procedures of the International Commission for the Conservation of Atlantic Tunas."""

from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar

import numpy as np

from mselib.loop.advice import Advice
from mselib.loop.declarations import Term, rule, setting
from mselib.loop.observations import Observations
from mselib.procedures.limits import (
    change_formula,
    require,
    require_rising,
    require_that,
    require_whole,
    within_change,
)
from mselib.procedures.observed import index_and, index_of, index_setting, mean_of_first_seen
from mselib.procedures.pieces import ramp, ramp_formula
from mselib.procedures.state_space_assessment import (
    SIZE_TERMS,
    STATUS_TERMS,
    FitsStateSpace,
    advice_from,
    status_terms,
)

_HIGH_STEPS = (1.15, 1.25, 1.35, 1.45, 1.55, 1.65, 1.75, 1.85)


@rule(
    terms={
        "recent_index": Term("mean index of the last {years} years with data"),
        "reference_index": Term("mean index of the reference years"),
        "ratio": Term("their ratio, R", "", "recent_index / reference_index"),
        "step": Term("the step that R is on", "", "lookup(ratio, edges, steps)"),
        "advice": Term("advised TAC", "catch", "base_tac * tuning * step"),
    },
    needs=index_and(),
    thread_safe=True,
)
@dataclass(frozen=True, kw_only=True)
class Swordfish:
    """12,600 t × 0.7562 × a step from 0.5 to 1.85, chosen by the recent index over that of 2017-2019.

    This is MCC11. It has no limit on change of its own. For another stock, set `base_tac` and
    `reference_years`, and tune `tuning`.

    Used by: ICCAT, for North Atlantic swordfish (Recommendation 24-10).

    Source: ICCAT's repository for that MSE.

    Checked against: the TAC adopted for 2025-2027, to the tonne.
    """

    usual_lag: ClassVar[int] = 3

    base_tac: float = setting(12_600.0, "The TAC that the steps multiply, before tuning.", unit="catch", ge=0)
    tuning: float = setting(0.756222283813747, "Multiplies the base. ICCAT tuned it for swordfish.", ge=0)
    years: int = setting(3, "Years with data that the recent index is a mean of.", unit="years", ge=1)
    reference_years: tuple[int, int] = setting(
        (2017, 2019), "The first and last year of the reference index."
    )
    edges: tuple[float, ...] = setting(
        (0.0, 0.5, 0.75, *_HIGH_STEPS), "The ratio at which each step begins, from 0 upwards.", ge=0
    )
    steps: tuple[float, ...] = setting((0.5, 0.75, 1.0, *_HIGH_STEPS), "The height of each step.", ge=0)
    interval: int | None = setting(3, "Years between decisions. None: the schedule's.", unit="years", ge=1)
    index: str | None = index_setting()

    def __post_init__(self) -> None:
        require_whole(self, "years", "interval")
        require_rising(self, "reference_years")
        rises = all(low < high for low, high in pairwise(self.edges))
        require_that(self, "edges", rises and tuple(self.edges[:1]) == (0,), "rising from 0")
        require_that(self, "steps", len(self.steps) == len(self.edges), "as many as the edges")

    def __call__(self, data: Observations) -> Advice:
        index = index_of(data, self.index)
        now = mean_of_first_seen(index.values[:, ::-1], self.years)
        reference = index.between(*self.reference_years).mean()
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = now / reference
        # Rounded, so that a ratio which is on an edge is not put below it by the arithmetic.
        place = np.searchsorted(self.edges, ratio.round(12), side="right") - 1
        step = np.where(np.isfinite(ratio), np.take(self.steps, place), np.nan)
        terms = {"recent_index": now, "reference_index": reference, "ratio": ratio, "step": step}
        return Advice(tac=self.base_tac * self.tuning * step, terms=terms)


@rule(
    terms={
        **SIZE_TERMS,
        **STATUS_TERMS,
        "f_over_fmsy": Term(
            "advised F/F_MSY",
            "",
            f"least_f + (target_f - least_f) * {ramp_formula('status', 'limit', 'threshold')}",
        ),
        "advice": Term("catch at that F", "catch", "f_over_fmsy * f_msy * biomass"),
        "limited": Term(
            "TAC",
            "catch",
            "min(advice if not limits_below_threshold and status < threshold else "
            f"({change_formula()}), max_tac)",
        ),
    },
    needs=index_and("catch"),
    thread_safe=True,
)
@dataclass(frozen=True, kw_only=True)
class Albacore(FitsStateSpace):
    """F × B, where F rises from 0.1 F_MSY at 0.4 B_MSY to 0.8 F_MSY at B_MSY; within −20% and +25%.

    The TAC is at most 50,000 t. The estimates are those of `fit_state_space`, and not of ICCAT's own
    production model. The target, the threshold and the lapse of the limits below it are recalled.

    Used by: ICCAT, for North Atlantic albacore.

    Source: ICCAT's repository for its current albacore MSE.

    Checked against: no worked case.
    """

    target_f: float = setting(0.8, "F/F_MSY at and above the threshold.", "recalled", ge=0)
    threshold: float = setting(1.0, "B/B_MSY below which F is reduced.", "recalled", gt=0)
    least_f: float = setting(0.1, "F/F_MSY at and below the limit.", ge=0)
    limit: float = setting(0.4, "B/B_MSY at which F reaches its least.", ge=0)
    max_increase: float = setting(0.25, "Largest rise of the TAC, as a share.", ge=0)
    max_decrease: float = setting(0.2, "Largest fall of the TAC, as a share.", ge=0, le=1)
    limits_below_threshold: bool = setting(
        False, "Whether the limits on change also hold below the threshold.", "recalled"
    )
    max_tac: float = setting(50_000.0, "Largest TAC.", unit="catch", ge=0)
    interval: int | None = setting(3, "Years between decisions. None: the schedule's.", unit="years", ge=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_whole(self, "interval")
        require(self, "limit", high=self.threshold)

    def __call__(self, data: Observations) -> Advice:
        fit = self._fit(data)
        terms = status_terms(fit)
        share = ramp(terms["status"], x=(self.limit, self.threshold), y=(self.least_f, self.target_f))
        return advice_from(fit, share * fit.f_msy * fit.b_now, terms | {"f_over_fmsy": share})

    def constrain(self, advice: Advice, data: Observations) -> Advice:
        """The procedure's limits on change, in place of the schedule's, and then its largest TAC."""
        is_free = (np.asarray(advice.terms["status"]) < self.threshold) & (not self.limits_below_threshold)
        held = within_change(advice.tac, data.tac, self.max_decrease, self.max_increase)
        return Advice(tac=np.minimum(np.where(is_free, np.asarray(advice.tac), held), self.max_tac))
