"""The rules that set catch limits in the United States."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, ClassVar

import numpy as np

from mselib.estimators.loess import last_weights
from mselib.loop.advice import Advice
from mselib.loop.arrays import Array
from mselib.loop.declarations import Term, rule, setting
from mselib.loop.observations import Observations
from mselib.procedures.limits import require_that, require_whole
from mselib.procedures.observed import index_of, index_setting, mean_of, recent, window

_SPAN_YEARS = 9.9


@rule(
    terms={
        "first_smooth": Term("smoothed index two years before the last"),
        "middle_smooth": Term("smoothed index a year before the last"),
        "last_smooth": Term("smoothed index in the last year"),
        "slope": Term(
            "slope of the logarithm of those that are above 0",
            "per year",
            "ln(last_smooth / middle_smooth) if not first_smooth > 0 else "
            "ln(middle_smooth / first_smooth) if not last_smooth > 0 else ln(last_smooth / first_smooth) / 2",
        ),
        "multiplier": Term("catch multiplier", "", "exp(slope)"),
        "recent_catch": Term("mean catch of the last {catch_years} years", "catch"),
        "advice": Term("advised catch", "catch", "multiplier * recent_catch"),
    },
    needs=lambda rule: (rule.index or "index", "catch", *filter(None, [rule.second_index])),
    thread_safe=True,
)
@dataclass(frozen=True, kw_only=True)
class Ismooth:
    """Recent catch × exp(s), where s is the slope of ln(smoothed index) over the last three years.

    The index of the last 33 years, zeros included, is smoothed by loess with a span of 9.9 years. Years with
    no index, or with a smooth of 0 or less, are left out of the slope. It was once called PlanBsmooth.

    Used by: NOAA in the Northeast United States, where an assessment model has been rejected.

    Source: NOAA's package PlanBsmooth, which stops at the multiplier.

    Checked against: 60 multipliers from PlanBsmooth, on real surveys, to 1e-9; and R's loess on short series
    and series with gaps.
    """

    catch_years: int = setting(3, "Years that the recent catch is a mean of.", "assumed", unit="years", ge=1)
    years: int = setting(33, "Years of the index that are smoothed.", unit="years", ge=5)
    index: str | None = index_setting()
    second_index: str | None = setting(
        None,
        "A second survey on the same scale. The rule then takes the mean of the two, or whichever exists.",
    )
    second_index_lag: int = setting(
        0, "1 pairs each year's index with the second survey of the year before.", unit="years", ge=0
    )

    def __post_init__(self) -> None:
        require_whole(self, "catch_years", "years", "second_index_lag")
        has_use = self.second_index is not None or not self.second_index_lag
        require_that(self, "second_index_lag", has_use, "0 where there is no second_index")

    def __call__(self, data: Observations) -> Advice:
        first, middle, last = _last_three_smoothed(self._index(data)).T
        with np.errstate(divide="ignore", invalid="ignore"):
            early, mid, late = (np.log(np.where(each > 0, each, np.nan)) for each in (first, middle, last))
        slope = np.select([np.isnan(early), np.isnan(late)], [late - mid, mid - early], (late - early) / 2)
        catch = recent(data["catch"], self.catch_years).mean()
        smooths = {"first_smooth": first, "middle_smooth": middle, "last_smooth": last}
        terms = smooths | {"slope": slope, "multiplier": np.exp(slope), "recent_catch": catch}
        return Advice(tac=terms["multiplier"] * catch, terms=terms)

    def _index(self, data: Observations) -> Array:
        index, count = index_of(data, self.index), len(data.tac)
        years = range(index.years.stop - self.years, index.years.stop)
        values = window(index, years, count)
        if self.second_index is None:
            return values
        second = window(index_of(data, self.second_index), [y - self.second_index_lag for y in years], count)
        return mean_of(np.stack([values, second], axis=1))


def _last_three_smoothed(index: Array) -> Array:
    """Replicates that share their gaps share their weights."""
    smooth, seen = np.full((len(index), 3), np.nan), ~np.isnan(index)
    for pattern in seen[:1] if (seen == seen[0]).all() else np.unique(seen, axis=0):
        years, among = np.flatnonzero(pattern), np.flatnonzero((seen == pattern).all(axis=1))
        places = np.flatnonzero(pattern[-3:])
        if len(places):
            span = _SPAN_YEARS / (years[-1] - years[0] + 1)
            weights = last_weights(tuple((years - years[0]).tolist()), span, len(places))
            smooth[np.ix_(among, places)] = (index[np.ix_(among, years)][:, None] * weights).sum(axis=2)
    return smooth


@rule(
    terms={
        "ofl": Term("overfishing limit: the catch at F_MSY or its proxy", "catch"),
        "years_since": Term("years since the assessment", "years"),
        "sigma_now": Term(
            "uncertainty of the OFL", "", "min(sigma * (1 + sigma_growth * (years_since - 1)), 2)"
        ),
        "buffer": Term("buffer for that uncertainty", "", "round(exp(sigma_now * qnorm(p_star)), 3)"),
        "abc": Term("acceptable biological catch", "catch", "buffer * ofl"),
        "depletion": Term("spawning output over unfished"),
        "reduction": Term(
            "share of the ABC that is allowed",
            "",
            "clip(target / depletion * (depletion - limit) / (target - limit), 0, 1)",
        ),
        "advice": Term("annual catch limit", "catch", "abc * reduction"),
    },
    needs=("estimated_depletion", "forecast_catch"),
    thread_safe=True,
)
@dataclass(frozen=True, kw_only=True)
class PStar:
    """OFL × exp(σ Φ⁻¹(P*)) × (0.4 / d) (d − 0.1) / 0.3, with the last factor held from 0 to 1.

    The OFL is the catch at F_MSY, and d is spawning output over unfished. So below the target it is the
    catch, and not the harvest rate, that falls in a line. σ grows with the age of the assessment. For the
    flatfish 25-5 rule, set `target` to 0.25 and `limit` to 0.05.

    Used by: the Pacific Fishery Management Council, for west coast groundfish.

    Source: Wetzel and Hamel (2023), as the package PEPtools applies it.

    Checked against: 20 years of projections for petrale sole and quillback rockfish: each buffer exactly, and
    each catch limit to the tables' rounding.
    """

    usual_lag: ClassVar[int] = 0

    p_star: float = setting(0.45, "The accepted probability of overfishing.", gt=0, le=0.5)
    sigma: float = setting(0.5, "The log sd of the OFL: 0.5, 1 or 2 for categories 1, 2 and 3.", ge=0, le=2)
    sigma_growth: float = setting(
        0.075, "Its growth as the assessment ages. Where M is above 0.15, use 0.52 M.", unit="per year", ge=0
    )
    target: float = setting(0.4, "The depletion below which the catch is reduced.", gt=0, le=1)
    limit: float = setting(0.1, "The depletion below which there is no catch.", ge=0)
    assessment_year: int | None = setting(
        None,
        "The year of the assessment. Left out: two years before each decision, the earliest in practice.",
    )
    assessed_every: int | None = setting(
        None, "Years from that assessment to each later one. Left out: there is none.", unit="years", ge=1
    )

    def __post_init__(self) -> None:
        require_whole(self, "assessment_year", "assessed_every")
        require_that(self, "limit", self.limit < self.target, f"below the target of {self.target:g}")
        has_use = self.assessed_every is None or self.assessment_year is not None
        require_that(self, "assessed_every", has_use, "left out where there is no assessment_year")

    def __call__(self, data: Observations) -> Advice:
        forecast, depletion = data["forecast_catch"], data["estimated_depletion"].latest
        ofl = forecast.last(1).at(f_multiple=1.0).latest if forecast.labels else forecast.latest
        years = self._years_since(data.year)
        sigma = min(self.sigma * (1 + self.sigma_growth * (years - 1)), 2)
        buffer = np.round(np.exp(sigma * NormalDist().inv_cdf(self.p_star)), 3)
        with np.errstate(divide="ignore", invalid="ignore"):
            line = self.target / depletion * (depletion - self.limit) / (self.target - self.limit)
        terms: dict[str, Any] = {
            "ofl": ofl,
            "years_since": years,
            "sigma_now": sigma,
            "buffer": buffer,
            "abc": buffer * ofl,
        }
        terms |= {"depletion": depletion, "reduction": np.clip(line, 0, 1)}
        return Advice(tac=terms["abc"] * terms["reduction"], terms=terms)

    def _years_since(self, year: int) -> int:
        if self.assessment_year is None:
            return 2
        require_that(self, "assessment_year", self.assessment_year < year, f"before the advice year, {year}")
        years = year - self.assessment_year
        return 2 + (years - 2) % self.assessed_every if self.assessed_every and years > 2 else years
