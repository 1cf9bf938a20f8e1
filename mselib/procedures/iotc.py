"""The procedure that the Indian Ocean Tuna Commission adopted for bigeye tuna."""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import ClassVar

import numpy as np

from mselib.estimators.state_space import StateSpacePriors, fit_state_space
from mselib.loop.advice import Advice
from mselib.loop.arrays import Array
from mselib.loop.declarations import Term, rule, setting
from mselib.loop.observations import Observations, Series
from mselib.procedures.limits import change_formula, require_that, require_whole, within_change
from mselib.procedures.observed import index_and, index_of, index_setting, mean_of_first_seen
from mselib.procedures.pieces import ramp, ramp_formula
from mselib.procedures.state_space_assessment import SIZE_TERMS, advice_from

_SHAPE = 0.84
# MSY and K are multiples of the mean of the five largest catches. K has only its range.
_PRIORS = StateSpacePriors(
    msy=(0.8, 0.25),
    K=(11.3, math.inf),
    K_range=(0.8 * 5, 0.8 * 40),
    process_sd=(0.15, 0.2),
    index_sd=(0.15, 0),
    first_depletion=(1, 0.05),
)
_COLLAPSED = 0.1


@rule(
    terms={
        "index_ratio": Term("mean of the last 2 index values over that of the first 5"),
        **SIZE_TERMS,
        "process_sd": Term("fitted sd of the process error"),
        "biomass": Term("fitted biomass at the start of the last data year", "catch"),
        "biomass_se": Term("its standard error", "catch"),
        "cautious_biomass": Term(
            "its percentile, B*", "catch", "max(biomass + qnorm(percentile / 100) * biomass_se, 0)"
        ),
        "share": Term("share of the full F", "", ramp_formula("cautious_biomass / K", "limit", "threshold")),
        "f": Term("fishing mortality", "per year", "-tuning * ln(1 - msy / K) * share"),
        "unlimited_tac": Term(
            "TAC before the limit on change",
            "catch",
            f"(1 - max_change) * tac if index_ratio < {_COLLAPSED} else cautious_biomass * (1 - exp(-f))",
        ),
        "advice": Term("advice", "catch", "unlimited_tac"),
        "limited": Term("TAC", "catch", change_formula(fall="max_change", rise="max_change")),
    },
    needs=index_and("catch"),
    thread_safe=True,
)
@dataclass(frozen=True, kw_only=True)
class Bigeye:
    """B* (1 − exp(−F)), where F = −3.718 ln(1 − MSY/K) falls to 0 as B*/K goes from 0.4 to 0.1; within 15%.

    B* is the 40th percentile of the biomass at the start of the last data year, from a state-space
    Pella-Tomlinson model fitted by the Laplace approximation. If the index has fallen to under a tenth of its
    first level, there is no fit, and the TAC is cut by 15%.

    Used by: the IOTC, for bigeye tuna (Resolution 22/03).

    Source: CSIRO's package for the adopted procedure.

    Checked against: the commission's program, rerun on four spans of its data: within 0.1% before the limit
    on change.
    """

    usual_lag: ClassVar[int] = 3

    tuning: float = setting(3.718027, "Multiplies the rate MSY/K. The IOTC tuned it for bigeye.", ge=0)
    percentile: float = setting(40.0, "The percentile of the biomass.", unit="%", gt=0, lt=100)
    threshold: float = setting(0.4, "B*/K below which F is reduced.", gt=0)
    limit: float = setting(0.1, "B*/K below which F is 0.", ge=0)
    max_change: float = setting(0.15, "Largest change in the TAC, as a share.", ge=0, le=1)
    interval: int | None = setting(3, "Years between decisions. None: the schedule's.", unit="years", ge=1)
    index: str | None = index_setting()

    def __post_init__(self) -> None:
        require_whole(self, "interval")
        require_that(self, "limit", self.limit < self.threshold, f"below the threshold of {self.threshold:g}")

    def __call__(self, data: Observations) -> Advice:
        index, catch = index_of(data, self.index), data["catch"]
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = mean_of_first_seen(index.values[:, ::-1], 2) / mean_of_first_seen(index.values, 5)
        has_collapsed = ratio < _COLLAPSED
        # Without the last data year's catch, the fit's final biomass is that at the start of the year.
        fit = fit_state_space(
            catch.between(catch.years.start, min(index.years[-1] - 1, catch.years[-1])),
            _without(index, has_collapsed),
            _SHAPE,
            priors=_PRIORS,
            laplace=True,
            catch_scale=np.sort(catch.values, axis=1)[:, -5:].mean(axis=1),
            start=data.memory,
        )
        error = fit.b_now * fit.b_now_sd
        cautious = np.maximum(fit.b_now + NormalDist().inv_cdf(self.percentile / 100) * error, 0)
        share = ramp(cautious / fit.K, x=(self.limit, self.threshold))
        with np.errstate(divide="ignore", invalid="ignore"):
            f = -self.tuning * np.log1p(-fit.msy / fit.K) * share
        tac = np.where(has_collapsed, (1 - self.max_change) * data.tac, -cautious * np.expm1(-f))
        terms = {
            "index_ratio": ratio,
            "process_sd": fit.process_sd,
            "biomass": fit.b_now,
            "biomass_se": error,
        }
        terms |= {"cautious_biomass": cautious, "share": share, "f": f, "unlimited_tac": tac}
        return replace(advice_from(fit, tac, terms), fit_failed=fit.failed & ~has_collapsed)

    def constrain(self, advice: Advice, data: Observations) -> Advice:
        """The procedure's limit on change, in place of the schedule's."""
        return Advice(tac=within_change(advice.tac, data.tac, self.max_change, self.max_change))


def _without(index: Series, replicates: Array) -> Series:
    return Series(index.name, index.years, list(np.where(replicates, np.nan, index.values.T)))
