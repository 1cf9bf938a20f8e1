"""The procedures (OMPs) of Johnston and Butterworth (2007) for west coast rock lobster."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from mselib.loop.advice import Advice
from mselib.loop.arrays import Array
from mselib.loop.declarations import Term, rule, setting
from mselib.loop.observations import Observations
from mselib.procedures.limits import require_that
from mselib.procedures.lobster_allocation import (
    AREA_NEEDS,
    AREA_TERMS,
    AREAS,
    LAST_GLOBAL_TERM,
    RECREATIONAL,
    AreaRules,
    last_global_tac,
    pooled_slope,
)
from mselib.procedures.pieces import log_trend, ramp, ramp_formula

_BASE_YEARS = {"trap_cpue": (1993, 1995), "hoop_cpue": (1993, 1995), "survey": (1992, 1995)}
_GROWTH_BASE_YEARS = (1989, 2004)
_FIRST_FITTED_YEAR = 1992
_GEARS = {"trap_cpue": "trap CPUE", "hoop_cpue": "hoop-net CPUE", "survey": "survey index"}
_RATIO_TERMS = {
    f"{name}_ratio": Term(f"{_GEARS[name]} of the last 3 seasons over {first}-{last}'s, as geometric means")
    for name, (first, last) in _BASE_YEARS.items()
}
_TOWARDS_TERMS = {
    "advice": Term("advised global TAC", "catch", "carry_over * last_global_tac + (1 - carry_over) * target"),
    **AREA_TERMS,
}


@rule(terms={"advice": Term("the constant TAC", "catch", "commercial_t + recreational_t")}, thread_safe=True)
@dataclass(frozen=True, kw_only=True)
class ConstantCatch:
    """CC2200, or OMP A: the same area TACs every season, with no limit on change.

    Used by: South Africa's trials for west coast rock lobster, as a candidate.

    Source: Johnston and Butterworth (2007).
    """

    commercial_t: float = setting(2200.0, "The commercial TAC.", unit="t", ge=0)
    recreational_t: float = setting(
        320.0, "The paper gives it for its replacement yields only.", "assumed", unit="t", ge=0
    )
    area_split: tuple[float, float, float] = setting(
        (230, 590, 1310),
        "Proportions of A3-4, A7 and A8, printed for 2200 t and kept for other totals. "
        "A1-2 and A5-6 stay at 30 and 40 t.",
        "assumed",
    )

    def __post_init__(self) -> None:
        split = self.area_split
        require_that(self, "area_split", min(split) >= 0 and sum(split) > 0, "at least 0, and not all 0")

    def by_area(self) -> Array:
        """The commercial TACs. The two fixed areas are served first."""
        fixed = min(self.commercial_t, 70.0)
        a34, a7, a8 = (self.commercial_t - fixed) * np.array(self.area_split) / sum(self.area_split)
        return np.array([fixed * 30 / 70, a34, fixed * 40 / 70, a7, a8])

    def __call__(self, data: Observations) -> Advice:
        return Advice(
            tac={**dict(zip(AREAS, self.by_area(), strict=True)), RECREATIONAL: self.recreational_t}
        )

    def constrain(self, advice: Advice, data: Observations) -> Advice:
        return advice


@dataclass(frozen=True, kw_only=True)
class _Smoothed(AreaRules):
    """A rule that moves the global TAC part of the way to a target."""

    carry_over: float = setting(0.5, "Weight of last season's global TAC.", "published", ge=0, le=1)

    def towards(self, target: Array, data: Observations) -> Array:
        return self.carry_over * last_global_tac(data) + (1 - self.carry_over) * target

    def _advise(self, target: Array, data: Observations, terms: dict[str, Any]) -> Advice:
        terms = {"last_global_tac": last_global_tac(data), **terms, "target": target}
        return Advice(tac=self.towards(target, data), terms=terms)


@dataclass(frozen=True, kw_only=True)
class _ByRatios(_Smoothed):
    """A rule whose target is α times a power of the indices, each relative to the early 1990s."""

    alpha: float
    gear_weights: tuple[float, float, float] = setting(
        (0.4, 0.4, 0.2), "Weights of trap CPUE, hoop-net CPUE and the survey.", "published"
    )
    power: float = setting(0.5, "Power of the weighted index ratio.", "published")

    def __post_init__(self) -> None:
        super().__post_init__()
        are_shares = min(self.gear_weights) >= 0 and abs(sum(self.gear_weights) - 1) < 1e-9
        require_that(self, "gear_weights", are_shares, "three shares that sum to 1")

    @staticmethod
    def ratios(data: Observations) -> dict[str, Array]:
        return {
            f"{name}_ratio": data[name].last(3).geometric_mean() / data[name].between(*base).geometric_mean()
            for name, base in _BASE_YEARS.items()
        }


@rule(
    terms={
        **LAST_GLOBAL_TERM,
        "growth_ratio": Term(
            "growth of the last {growth_years} seasons over 1989-2004's, as geometric means"
        ),
        "growth_response": Term(
            "response to growth",
            "",
            "(1 + response[0]) / (1 + response[0] * exp(-(growth_ratio - response[1]) / response[2]))",
        ),
        "fitted_biomass_1992": Term("fitted biomass of 1992", "catch"),
        "fitted_productivity": Term("fitted production for each mm of growth", "catch per mm"),
        "biomass_ratio": Term("fitted biomass now, over that of 1992"),
        **_RATIO_TERMS,
        "index_ratio": Term(
            "their weighted mean",
            "",
            " + ".join(f"gear_weights[{k}] * {name}" for k, name in enumerate(_RATIO_TERMS)),
        ),
        "target": Term(
            "target TAC",
            "catch",
            "alpha * alpha_scale * growth_response * biomass_ratio * index_ratio ** power",
        ),
        **_TOWARDS_TERMS,
        "largest_cut": Term(
            "largest fall that is allowed",
            "",
            "max_decrease if year < deeper_cuts_from else "
            "max_decrease_in_poor_growth + (max_decrease - max_decrease_in_poor_growth) * "
            + ramp_formula("growth_ratio", "poor_growth[0]", "poor_growth[1]"),
        ),
    },
    needs=(*_GEARS, "growth", "removals", *AREA_NEEDS),
    thread_safe=True,
)
@dataclass(frozen=True, kw_only=True)
class ModelBased(_ByRatios):
    """OMP2: halfway to α × response to growth × fitted biomass over that of 1992 × √(weighted index ratio).

    The response is h(x) = (1 + P1) / (1 + P1 exp(−(x − P2) / P3)), where x is recent growth over that of
    1989-2004. Each index is its last three seasons over the early 1990s. With `growth_years=3` it is OMP1,
    which is also OMP B.

    Used by: South Africa's trials for west coast rock lobster, as a candidate.

    Source: Johnston and Butterworth (2007).
    """

    alpha: float = setting(3400.0, "α, the target TAC where all is as in the early 1990s.", unit="t", ge=0)
    alpha_scale: float = setting(
        1.0, "k, which multiplies α, since α's level rests on series that are not public.", "calibrated", ge=0
    )
    growth_years: int = setting(
        5, "Seasons over which recent growth is averaged.", "published", unit="years", ge=1, le=30
    )
    response: tuple[float, float, float] = setting(
        (0.15, 1.0, 0.08), "P1, P2 and P3 of the logistic response to growth.", "published"
    )
    max_decrease_in_poor_growth: float = setting(
        0.2, "Largest fall when growth is poor.", "published", ge=0, lt=1
    )
    poor_growth: tuple[float, float] = setting(
        (0.85, 0.95), "Growth ratios between which the largest fall goes from 20% to 10%.", "recalled"
    )
    deeper_cuts_from: int = setting(
        2009, "First season in which poor growth allows a deeper cut.", "published"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require_that(self, "growth_years", self.growth_years % 1 == 0, "a whole number")
        require_that(self, "response", self.response[0] >= 0 and self.response[2] > 0, "(P1 ≥ 0, P2, P3 > 0)")
        require_that(
            self, "poor_growth", self.poor_growth[0] <= self.poor_growth[1], "the lower, then the upper"
        )

    def __call__(self, data: Observations) -> Advice:
        # Imported here so that checking a study file need not load numba.
        from mselib.estimators.lobster_fit import fit_growth_model

        growth, span = data["growth"], (_FIRST_FITTED_YEAR, data.year - 1)
        recent_growth = growth.last(self.growth_years).geometric_mean()
        growth_ratio = recent_growth / growth.between(*_GROWTH_BASE_YEARS).geometric_mean()
        response = self.growth_response(growth_ratio)

        indices = np.stack([data[name].between(*span).values for name in _BASE_YEARS], axis=1)
        indices[:, :2, 0] = np.nan  # the CPUE series are fitted from 1993
        fit = fit_growth_model(indices, growth.between(*span).values, data["removals"].between(*span).values)
        biomass_ratio = fit.biomass / fit.first_biomass

        ratios = self.ratios(data)
        index_ratio = sum(w * ratio for w, ratio in zip(self.gear_weights, ratios.values(), strict=True))
        target = self.alpha * self.alpha_scale * response * biomass_ratio * index_ratio**self.power
        terms = {
            "growth_ratio": growth_ratio,
            "growth_response": response,
            "fitted_biomass_1992": fit.first_biomass,
            "fitted_productivity": fit.productivity,
            "biomass_ratio": biomass_ratio,
            **ratios,
            "index_ratio": index_ratio,
        }
        return replace(self._advise(target, data, terms), fit_failed=~fit.converged)

    def growth_response(self, growth_ratio: ArrayLike) -> Array:
        """h(x) = (1 + P1) / (1 + P1 exp(-(x - P2) / P3)): poor growth cuts far more than good growth adds.

        Args:
            growth_ratio: x, recent growth over that of 1989-2004, in any shape.

        Returns:
            The factor on the target TAC, in that shape.
        """
        rise, centre, width = self.response
        return (1 + rise) / (1 + rise * np.exp(-(np.asarray(growth_ratio) - centre) / width))

    def cut_allowed(self, growth_ratio: ArrayLike) -> Array:
        """The largest fall of the TAC, once deeper cuts are allowed.

        Args:
            growth_ratio: x, recent growth over that of 1989-2004, in any shape.

        Returns:
            The share by which the TAC may fall in a season, in that shape.
        """
        return ramp(growth_ratio, x=self.poor_growth, y=(self.max_decrease_in_poor_growth, self.max_decrease))

    def largest_cut(self, advice: Advice, data: Observations) -> Array:
        if data.year < self.deeper_cuts_from:
            return super().largest_cut(advice, data)
        return self.cut_allowed(advice.terms["growth_ratio"])


@rule(
    terms={
        **LAST_GLOBAL_TERM,
        **_RATIO_TERMS,
        "index_ratio": Term(
            "their weighted geometric mean",
            "",
            " * ".join(f"{name} ** gear_weights[{k}]" for k, name in enumerate(_RATIO_TERMS)),
        ),
        "target": Term("target TAC", "catch", "alpha * index_ratio ** power"),
        **_TOWARDS_TERMS,
    },
    needs=(*_GEARS, *AREA_NEEDS),
    thread_safe=True,
)
@dataclass(frozen=True, kw_only=True)
class IndexRatio(_ByRatios):
    """OMP C: halfway to α × √(weighted geometric mean of the index ratios).

    Used by: South Africa's trials for west coast rock lobster, as a candidate.

    Source: Johnston and Butterworth (2007).
    """

    alpha: float = setting(2550.0, "α, the target TAC where all is as in the early 1990s.", unit="t", ge=0)

    def __call__(self, data: Observations) -> Advice:
        ratios = self.ratios(data)
        index_ratio = np.prod([r**w for w, r in zip(self.gear_weights, ratios.values(), strict=True)], axis=0)
        target = self.alpha * index_ratio**self.power
        return self._advise(target, data, {**ratios, "index_ratio": index_ratio})


@rule(
    terms={
        **LAST_GLOBAL_TERM,
        **{
            f"{name}_slope": Term(f"slope of ln({gear}) since {{first_year}}", "per year")
            for name, gear in _GEARS.items()
        },
        "pooled_slope": Term("their mean, weighted by the inverses of their variances", "per year"),
        "slope": Term(
            "the slope that is followed",
            "per year",
            "".join(f"{name}_slope if index == '{name}' else " for name in _GEARS)
            + "clip(pooled_slope, -max_pooled_slope, max_pooled_slope)",
        ),
        "target": Term("target TAC", "catch", "last_global_tac * max(1 + drift + gain * slope, 0)"),
        **_TOWARDS_TERMS,
    },
    needs=lambda rule: (*(_GEARS if rule.index == "all" else [rule.index]), *AREA_NEEDS),
    thread_safe=True,
)
@dataclass(frozen=True, kw_only=True)
class IndexTrend(_Smoothed):
    """OMPs D, E and F: halfway to last season's global TAC × (1 + drift + gain × slope since 2000).

    D follows `trap_cpue` with a drift of 0.014, E the `survey` with -0.038, and F `all` three with -0.04.

    Used by: South Africa's trials for west coast rock lobster, as a candidate.

    Source: Johnston and Butterworth (2007).
    """

    index: Literal["trap_cpue", "hoop_cpue", "survey", "all"] = setting(
        "trap_cpue", "The index that is followed."
    )
    drift: float = setting(0.014, "The rise of the target over the TAC where the index is steady.")
    gain: float = setting(1.0, "The response to the slope.", unit="years")
    first_year: int = setting(2000, "First season of the regression.", "published", ge=1992, le=2003)
    max_pooled_slope: float = setting(
        0.1,
        "OMP F's slope is clipped at this, either way. The paper's figure of it was not seen.",
        "assumed",
        unit="per year",
        ge=0,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require_that(
            self, "index", self.index in (*_BASE_YEARS, "all"), f"one of {', '.join(_BASE_YEARS)}, all"
        )
        require_that(self, "first_year", self.first_year % 1 == 0, "a whole number")

    def __call__(self, data: Observations) -> Advice:
        names = list(_BASE_YEARS) if self.index == "all" else [self.index]
        trends = [log_trend(data[name].between(self.first_year, data.year - 1)) for name in names]
        terms = {f"{name}_slope": slope for name, (slope, _) in zip(names, trends, strict=True)}
        slope = trends[0][0]
        if self.index == "all":
            terms["pooled_slope"] = pooled_slope(*np.stack(trends, axis=-1))
            slope = self.clipped(terms["pooled_slope"])
        target = last_global_tac(data) * np.maximum(1 + self.drift + self.gain * slope, 0)
        return self._advise(target, data, {**terms, "slope": slope})

    def clipped(self, slope: ArrayLike) -> Array:
        """The slope that OMP F acts on.

        Args:
            slope: The pooled slope of the log indices, per year, in any shape.

        Returns:
            That slope, held within `max_pooled_slope` either way.
        """
        return np.clip(np.asarray(slope), -self.max_pooled_slope, self.max_pooled_slope)
