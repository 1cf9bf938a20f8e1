"""The data-limited benchmarks of DLMtool 6.0.7, with its random draws set to their means.

What DLMtool fixes at the last historical year is fixed here at the first decision.
"""

from dataclasses import dataclass

import numpy as np

from mselib.loop.advice import Advice
from mselib.loop.arrays import Array
from mselib.loop.declarations import Term, rule, setting
from mselib.loop.observations import Observations, Series
from mselib.procedures.limits import require_that, require_whole
from mselib.procedures.observed import index_and, index_of, index_setting, recent, recent_mean, set_once
from mselib.procedures.pieces import log_slope, product

_FIRST_CATCH = {"first_catch": Term("mean catch of the {years} years before the first decision", "catch")}
_SLOPE = {"slope": Term("slope of ln(index) over the last {years} years", "per year")}


def _level_terms(what: str) -> dict[str, Term]:
    return {
        **_FIRST_CATCH,
        "recent": Term(f"{what} over the last {{years}} years"),
        "reference": Term(f"{what} over twice as many years before the first decision"),
        "ratio": Term("their ratio", "", "recent / reference"),
    }


def _target_terms(what: str) -> dict[str, Term]:
    height = (
        "(ratio / threshold) ** 2 if ratio <= threshold else 1 + (ratio - threshold) / (target - threshold)"
    )
    return _level_terms(what) | {
        "height": Term("TAC over that at the threshold", "", height),
        "advice": Term("advised TAC", "catch", "0.5 * multiplier * first_catch * height"),
    }


@dataclass(frozen=True, kw_only=True)
class _Recent:
    years: int = setting(5, "Years that count as recent.", unit="years", ge=2)

    def __post_init__(self) -> None:
        require_whole(self, "years")

    def _first_catch(self, data: Observations) -> Array:
        return set_once(data, "first_catch", lambda: recent(data["catch"], self.years).mean())

    def _levels(self, data: Observations, series: Series) -> dict[str, Array]:
        now = recent_mean(series, self.years, len(data.tac))
        reference = set_once(data, "reference", lambda: recent_mean(series, 2 * self.years, len(data.tac)))
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = now / reference
        return {"first_catch": self._first_catch(data), "recent": now, "reference": reference, "ratio": ratio}


def _remembering(tac: Array, terms: dict[str, Array]) -> Advice:
    kept: dict[str, Array] = {name: terms[name] for name in ("first_catch", "reference") if name in terms}
    return Advice(tac=tac, terms=terms, memory=kept)


@dataclass(frozen=True, kw_only=True)
class _Target(_Recent):
    target: float
    threshold: float
    multiplier: float = setting(1.0, "The TAC at the target, over the first mean catch.", ge=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_that(
            self, "target", self.target > self.threshold, f"above the threshold of {self.threshold:g}"
        )

    def _advise(self, data: Observations, series: Series) -> Advice:
        terms = self._levels(data, series)
        ratio, low = terms["ratio"], self.threshold
        terms["height"] = np.where(ratio <= low, (ratio / low) ** 2, 1 + (ratio - low) / (self.target - low))
        return _remembering(0.5 * self.multiplier * terms["first_catch"] * terms["height"], terms)


@rule(terms=_target_terms("mean index"), needs=index_and("catch"), thread_safe=True)
@dataclass(frozen=True, kw_only=True)
class Itarget1(_Target):
    """0.5 C (1 + (R − 0.8) / (1.5 − 0.8)) if R > 0.8, and else 0.5 C (R / 0.8)².

    R is the mean index of the last 5 years over that of the 10 before the first decision. C is the mean catch
    of the 5 years before the first decision.

    Used by: studies, as a benchmark. We found no quota that it sets.

    Source: DLMtool 6.0.7.

    Checked against: DLMtool's function, rerun on Namibian hake and South Atlantic albacore, to 1e-7.
    """

    target: float = setting(1.5, "The index ratio at which the TAC is the first mean catch.", gt=0)
    threshold: float = setting(0.8, "The index ratio below which the TAC falls as its square.", gt=0)
    index: str | None = index_setting()

    def __call__(self, data: Observations) -> Advice:
        return self._advise(data, index_of(data, self.index))


@rule(terms=_target_terms("mean length"), needs=("mean_length", "catch"), thread_safe=True)
@dataclass(frozen=True, kw_only=True)
class Ltarget1(_Target):
    """0.5 C (1 + (R − 0.9) / (1.05 − 0.9)) if R > 0.9, and else 0.5 C (R / 0.9)².

    It is `Itarget1` on the mean length of the catch.

    Used by: studies, as a benchmark. We found no quota that it sets.

    Source: DLMtool 6.0.7.

    Checked against: no worked case.
    """

    target: float = setting(1.05, "The length ratio at which the TAC is the first mean catch.", gt=0)
    threshold: float = setting(0.9, "The length ratio below which the TAC falls as its square.", gt=0)

    def __call__(self, data: Observations) -> Advice:
        return self._advise(data, data["mean_length"])


@rule(
    terms={
        **_FIRST_CATCH,
        "start": Term("what is scaled", "catch", "first_share * first_catch if decisions_made == 0 else tac"),
        **_SLOPE,
        "advice": Term("advised TAC", "catch", "start * max(1 + gain * slope, 0)"),
    },
    needs=index_and("catch"),
    thread_safe=True,
)
@dataclass(frozen=True, kw_only=True)
class Islope1(_Recent):
    """TAC × (1 + 0.4 s), where s is the 5-year slope of ln(index), starting from 0.8 of the recent catch.

    Used by: studies, as a benchmark. We found no quota that it sets.

    Source: DLMtool 6.0.7.

    Checked against: DLMtool's function, rerun on Namibian hake and South Atlantic albacore, to 1e-7.
    """

    gain: float = setting(0.4, "The response to the slope.", unit="years", ge=0)
    first_share: float = setting(0.8, "The share of the recent catch that the first decision scales.", ge=0)
    index: str | None = index_setting()

    def __call__(self, data: Observations) -> Advice:
        catch, slope = self._first_catch(data), log_slope(recent(index_of(data, self.index), self.years))
        start = data.tac if data.decisions_made else self.first_share * catch
        terms = {"first_catch": catch, "start": start, "slope": slope}
        return _remembering(start * np.maximum(1 + self.gain * slope, 0), terms)


@rule(
    terms={
        "last_catch": Term("latest catch", "catch"),
        **_SLOPE,
        "advice": Term(
            "advised TAC", "catch", "last_catch * clip(1 + gain * slope, 1 - max_change, 1 + max_change)"
        ),
    },
    needs=index_and("catch"),
    thread_safe=True,
)
@dataclass(frozen=True, kw_only=True)
class GB_slope(_Recent):
    """The latest catch × (1 + s), within 20% of that catch, where s is the slope of ln(index) over 5 years.

    Used by: studies, as a benchmark. We found no quota that it sets.

    Source: DLMtool 6.0.7.

    Checked against: DLMtool's function, rerun on Namibian hake and South Atlantic albacore, to 1e-7.
    """

    gain: float = setting(1.0, "The response to the slope.", unit="years", ge=0)
    max_change: float = setting(0.2, "Largest difference from the latest catch, as a share.", ge=0, le=1)
    index: str | None = index_setting()

    def __call__(self, data: Observations) -> Advice:
        catch, slope = data["catch"].latest, log_slope(recent(index_of(data, self.index), self.years))
        change = np.clip(1 + self.gain * slope, 1 - self.max_change, 1 + self.max_change)
        return Advice(tac=catch * change, terms={"last_catch": catch, "slope": slope})


@rule(
    terms={
        **_level_terms("mean length"),
        "start": Term("what is scaled", "catch", "first_catch if decisions_made == 0 else tac"),
        "steps": Term(
            "steps up or down",
            "",
            "-2 if ratio < edges[0] else -1 if ratio < edges[1] else 1 if ratio > edges[2] else 0",
        ),
        "advice": Term("advised TAC", "catch", "0 if start == 0 else start * (1 + step * steps)"),
    },
    needs=("mean_length", "catch"),
    thread_safe=True,
)
@dataclass(frozen=True, kw_only=True)
class LstepCC1(_Recent):
    """TAC × 0.9 if R < 0.96, × 0.95 if R < 0.98, and × 1.05 if R > 1.05, starting from the recent catch.

    R is the mean length of the last 5 years over that of the 10 before the first decision.

    Used by: studies, as a benchmark. We found no quota that it sets.

    Source: DLMtool 6.0.7.

    Checked against: no worked case.
    """

    step: float = setting(0.05, "One step in the TAC, as a share.", ge=0, le=0.5)
    edges: tuple[float, float, float] = setting(
        (0.96, 0.98, 1.05), "The length ratios for two steps down, one down and one up.", gt=0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        is_in_order = len(self.edges) == 3 and list(self.edges) == sorted(self.edges)
        require_that(self, "edges", is_in_order, "three ratios, from the lowest up")

    def __call__(self, data: Observations) -> Advice:
        terms = self._levels(data, data["mean_length"])
        ratio, (lowest, low, high) = terms["ratio"], self.edges
        terms["start"] = data.tac if data.decisions_made else terms["first_catch"]
        terms["steps"] = np.select(
            [ratio < lowest, ratio < low, ratio <= high, ratio > high], [-2, -1, 0, 1], np.nan
        )
        return _remembering(product(terms["start"], 1 + self.step * terms["steps"]), terms)


@rule(
    terms={
        "total_catch": Term("sum of the catches before the first decision", "catch"),
        "years": Term("years of those catches", "years"),
        "windfall": Term(
            "the fall in biomass, in years of sustainable catch",
            "years",
            "(1 - depletion) / (natural_mortality * f_msy_over_m * b_msy_over_k)",
        ),
        "advice": Term("depletion-corrected average catch", "catch", "total_catch / (years + windfall)"),
    },
    needs=("catch",),
    thread_safe=True,
)
@dataclass(frozen=True, kw_only=True)
class DCAC:
    """ΣC / (years + (1 − depletion) / (M × F_MSY/M × B_MSY/K)), set once.

    The depletion is a guess that you give. It is never told the true one.

    Used by: studies, as a benchmark. We found no quota that this form sets.

    Source: DLMtool 6.0.7.

    Checked against: no worked case.
    """

    depletion: float = setting(0.4, "B/K at the first decision.", "assumed", ge=0, le=1)
    natural_mortality: float = setting(0.2, "M.", "assumed", unit="per year", gt=0)
    f_msy_over_m: float = setting(0.8, "F_MSY over M.", "assumed", gt=0)
    b_msy_over_k: float = setting(0.4, "B_MSY over K.", "assumed", gt=0, lt=1)

    def __call__(self, data: Observations) -> Advice:
        catches = data["catch"].values
        past = {
            "total_catch": set_once(data, "total_catch", lambda: np.nansum(catches, axis=1)),
            "years": set_once(data, "years", lambda: np.sum(~np.isnan(catches), axis=1)),
        }
        windfall = (1 - self.depletion) / (self.natural_mortality * self.f_msy_over_m * self.b_msy_over_k)
        tac = past["total_catch"] / (past["years"] + windfall)
        return Advice(tac=tac, terms={**past, "windfall": windfall}, memory=past)
