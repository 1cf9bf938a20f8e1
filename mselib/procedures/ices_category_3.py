"""ICES's rules for stocks with an index and no assessment: rfb, rb and chr."""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Literal

import numpy as np

from mselib.errors import warn
from mselib.loop.advice import Advice
from mselib.loop.arrays import Array
from mselib.loop.declarations import Term, rule, setting
from mselib.loop.observations import Observations, Series
from mselib.procedures.limits import (
    change_formula,
    require_one_of,
    require_rising,
    require_whole,
    warn_if_changed,
    within_change,
)
from mselib.procedures.observed import (
    index_of,
    index_setting,
    latest,
    mean_of,
    recent,
    set_once,
    window,
)
from mselib.procedures.pieces import product

_START = {"start": Term("advice in force, or the recent catch in its place", "catch")}
_TREND = {
    "recent_index": Term("mean index of the last 2 years"),
    "earlier_index": Term("mean index of the 3 years before"),
    "r": Term("trend in the index", "", "recent_index / earlier_index"),
}
_SAFEGUARD = {
    "latest_index": Term("latest index"),
    "lowest_index": Term("lowest index, fixed at the start"),
    "trigger": Term(
        "index trigger", "", "trigger_multiple * lowest_index if index_trigger is None else index_trigger"
    ),
    "b": Term("biomass safeguard", "", "min(latest_index / trigger, 1)"),
}
_CLAUSE = Term(
    "advice after the stability clause",
    "catch",
    "advice if not stability_clause or b < 1 else "
    f"({change_formula('tac')}) if starts_from == 'catch' else ({change_formula('start')})",
)


def _or_zero(formula: str) -> str:
    return f"0 if start == 0 or b == 0 or r == 0 else {formula}"


def _needs(rule: Any, *others: str) -> tuple[str, ...]:
    return (rule.index or "index", *others, *["catch"] * (rule.starts_from != "advice"))


def _lengths(rule: Any) -> tuple[str, ...]:
    return ("mean_length", *["reference_length"] * (rule.reference_length is None))


@dataclass(frozen=True, kw_only=True)
class _Category3:
    """The biomass safeguard and the stability clause, which the three rules share."""

    usual_lag: ClassVar[int] = 2

    growth_rate: float | None = setting(
        None, "The von Bertalanffy k. It says which rule suits, and sets rfb's m.", unit="per year", gt=0
    )
    reference_length: float | None = setting(
        None,
        "The mean length of the catch at F = M: 0.75 Lc + 0.25 L∞. Left out: the stock's own.",
        unit="as the mean length",
        gt=0,
    )
    index_years: int = setting(1, "Years that the latest index is a mean of.", unit="years", ge=1)
    skip_years: int = setting(
        0, "Latest years of the index that only the trigger is allowed to use.", unit="years", ge=0
    )
    trigger_multiple: float = setting(1.4, "The index trigger over the lowest index.", gt=0)
    trigger_years: tuple[int, int] | None = setting(
        None, "The first and last year in which to find the lowest index. Left out: all that are known."
    )
    index_trigger: float | None = setting(
        None, "The index trigger itself, where earlier advice has fixed it.", unit="as the index", gt=0
    )
    starts_from: Literal["advice", "first_catch", "catch"] = setting(
        "advice",
        "What is scaled: the advice in force; the recent catch at the first decision; or the recent catch at "
        "every decision, with the clause still held against the advice in force.",
    )
    catch_years: int = setting(3, "Years that the recent catch is a mean of.", unit="years", ge=1)
    stability_clause: bool = setting(True, "Whether the change is limited while b is 1.")
    max_increase: float = setting(0.2, "Largest rise under the stability clause, as a share.", ge=0)
    max_decrease: float = setting(0.3, "Largest fall under the stability clause, as a share.", ge=0, le=1)
    interval: int | None = setting(2, "Years between decisions. None: the schedule's.", unit="years", ge=1)
    index: str | None = index_setting()

    def __post_init__(self) -> None:
        require_whole(self, "index_years", "skip_years", "catch_years", "interval")
        require_rising(self, "trigger_years")
        require_one_of(self, "starts_from", "advice", "first_catch", "catch")
        if self.index_trigger is not None:
            warn_if_changed(self, "beside index_trigger", "trigger_multiple", "trigger_years")
        if self.starts_from == "advice":
            warn_if_changed(self, "where the rule starts from the advice", "catch_years")
        if not self.stability_clause:
            warn_if_changed(self, "with no stability clause", "max_increase", "max_decrease")

    def constrain(self, advice: Advice, data: Observations) -> Advice:
        """The stability clause, in place of the schedule's limits. It lapses once b is below 1."""
        if not self.stability_clause:
            return advice
        last = data.tac if self.starts_from == "catch" else np.asarray(advice.terms["start"])
        held = within_change(advice.tac, last, self.max_decrease, self.max_increase)
        return Advice(tac=np.where(np.asarray(advice.terms["b"]) < 1, np.asarray(advice.tac), held))

    def _warn_unless_suited(self, low: float, high: float) -> None:
        if self.growth_rate is not None and not low <= self.growth_rate < high:
            span = f"from {low:g} up to {high:g}" if low else f"below {high:g}"
            message = f"growth_rate is {self.growth_rate:g}, and ICES means this rule for a k {span}."
            warn(f"{type(self).__name__}: {message}")

    def _shared_terms(self, data: Observations) -> dict[str, Array]:
        index, count = index_of(data, self.index), len(data.tac)
        on_catch = self.starts_from == "catch" or (self.starts_from != "advice" and not data.decisions_made)
        terms = {"start": recent(data["catch"], self.catch_years).mean() if on_catch else data.tac}
        terms["latest_index"] = latest(self._followed(data), count, self.index_years)
        if self.index_trigger is None:
            lowest = partial(self._lowest, index, count)  # stated years count even if they are seen later
            terms["lowest_index"] = lowest() if self.trigger_years else set_once(data, "lowest_index", lowest)
            terms["trigger"] = self.trigger_multiple * terms["lowest_index"]
        else:
            terms["trigger"] = np.full(count, self.index_trigger)
        return terms | {"b": np.minimum(terms["latest_index"] / terms["trigger"], 1)}

    def _followed(self, data: Observations) -> Series:
        index = index_of(data, self.index)
        return (
            index.between(index.years.start, index.years[-1] - self.skip_years) if self.skip_years else index
        )

    def _lowest(self, index: Series, count: int) -> Array:
        """Above 0, since a trigger of 0 would switch the safeguard off."""
        first, last = self.trigger_years or (index.years.start, index.years.stop - 1)
        values = window(index, range(first, last + 1), count)
        return np.fmin.reduce(np.where(values > 0, values, np.nan), axis=1, initial=np.nan)

    def _own_or_stocks(self, data: Observations, name: str) -> Array:
        stated = getattr(self, name)
        return data[name].latest if stated is None else np.full(len(data.tac), float(stated))


def _trend(index: Series, count: int) -> dict[str, Array]:
    values = window(index, range(index.years.stop - 5, index.years.stop), count)
    now, before = mean_of(values[:, 3:]), mean_of(values[:, :3])
    with np.errstate(divide="ignore", invalid="ignore"):
        return {"recent_index": now, "earlier_index": before, "r": now / before}


def _advice(tac: Array, terms: dict[str, Array]) -> Advice:
    kept: dict[str, Array] = {name: terms[name] for name in ("lowest_index", "mean_rate") if name in terms}
    return Advice(tac=tac, terms=terms, memory=kept)


@rule(
    terms={
        **_START,
        **_TREND,
        "mean_length": Term("latest mean length of the catch"),
        "reference_length": Term("mean length expected at F = M"),
        "f": Term("proxy for F_MSY / F", "", "mean_length / reference_length"),
        **_SAFEGUARD,
        "growth_rate": Term("von Bertalanffy k", "per year"),
        "m": Term(
            "precautionary multiplier",
            "",
            "multiplier if multiplier is not None else 0.95 if growth_rate < 0.2 else 0.9",
        ),
        "advice": Term("advice before the stability clause", "catch", _or_zero("start * r * f * b * m")),
        "limited": _CLAUSE,
    },
    needs=lambda rule: _needs(
        rule, *_lengths(rule), *["growth_rate"] * (rule.growth_rate is None and rule.multiplier is None)
    ),
    thread_safe=True,
)
@dataclass(frozen=True, kw_only=True)
class Rfb(_Category3):
    """A × r × f × b × m, held within −30% and +20% of A unless b < 1.

    A is the advice in force, r the mean index of 2 years over that of the 3 before, f the mean length of the
    catch over the reference length, and b = min(1, index / trigger). The trigger is 1.4 times the lowest
    index at the first decision. m is 0.95 where k < 0.2, and else 0.9. An advice of 0 stays 0.

    Used by: ICES, for category 3 stocks with lengths and k < 0.32.

    Source: ICES's guidelines for categories 2 and 3 (2025), as the package cat3advice applies them.

    Checked against: ICES's advice for western Channel plaice for 2023, and each term, to every printed digit.
    """

    multiplier: float | None = setting(None, "m. Left out: it follows from the growth rate.", ge=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._warn_unless_suited(0, 0.32)

    def __call__(self, data: Observations) -> Advice:
        count = len(data.tac)
        terms = self._shared_terms(data) | _trend(self._followed(data), count)
        terms["mean_length"] = latest(data["mean_length"], count)
        terms["reference_length"] = self._own_or_stocks(data, "reference_length")
        terms["f"] = terms["mean_length"] / terms["reference_length"]
        if self.multiplier is None:
            terms["growth_rate"] = self._own_or_stocks(data, "growth_rate")
            terms["m"] = np.where(terms["growth_rate"] < 0.2, 0.95, 0.9)
        else:
            terms["m"] = np.full(count, self.multiplier)
        return _advice(product(*(terms[name] for name in ("start", "r", "f", "b", "m"))), terms)


@rule(
    terms={
        **_START,
        **_TREND,
        **_SAFEGUARD,
        "advice": Term("advice before the stability clause", "catch", _or_zero("start * r * b * multiplier")),
        "limited": _CLAUSE,
    },
    needs=_needs,
    thread_safe=True,
)
@dataclass(frozen=True, kw_only=True)
class Rb(_Category3):
    """A × r × b × 0.5, held within −30% and +20% of A unless b < 1.

    It is `Rfb` without the lengths, and with a smaller multiplier to make up for them.

    Used by: ICES, for category 3 stocks with no usable lengths.

    Source: ICES's guidelines for categories 2 and 3 (2025), as the package cat3advice applies them.

    Checked against: cat3advice's worked example for western Channel plaice, to every printed digit.
    """

    multiplier: float = setting(0.5, "m, the precautionary multiplier.", ge=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._warn_unless_suited(0, 0.45)
        warn_if_changed(self, "in a rule that reads no lengths", "reference_length")

    def __call__(self, data: Observations) -> Advice:
        terms = self._shared_terms(data) | _trend(self._followed(data), len(data.tac))
        return _advice(product(terms["start"], terms["r"], terms["b"], self.multiplier), terms)


def _chr_needs(rule: Any) -> tuple[str, ...]:
    finds_rate = rule.harvest_rate is None
    lengths = _lengths(rule) if finds_rate and rule.rate_years is None else ()
    catches = ("catch", "landings", "discards") if rule.discard_survival else ("catch",) * finds_rate
    return tuple(dict.fromkeys(_needs(rule, *catches, *lengths)))


@rule(
    terms={
        **_START,
        **_SAFEGUARD,
        "mean_rate": Term("mean of dead catch / index in the reference years", "catch per unit of index"),
        "target_rate": Term(
            "target harvest rate",
            "catch per unit of index",
            "rate_multiple * mean_rate if harvest_rate is None else harvest_rate",
        ),
        "dead_catch": Term("dead catch", "catch", "latest_index * target_rate * b * multiplier"),
        "discard_share": Term("mean share of the catch that is discarded"),
        "advice": Term(
            "advice before the stability clause",
            "catch",
            "dead_catch / (1 - discard_survival * discard_share) if discard_survival else dead_catch",
        ),
        "limited": _CLAUSE,
    },
    needs=_chr_needs,
    thread_safe=True,
)
@dataclass(frozen=True, kw_only=True)
class Chr(_Category3):
    """I × H × b × 0.5, held within −30% and +20% of the advice in force unless b < 1.

    I is the latest index. H is the mean of catch / index over the years whose mean length reached the
    reference length, and is set once. Until there is such a year, there is no advice. Where discards survive,
    H is a rate of dead catch, while the advice and its clause are in total catch.

    Used by: ICES, for category 3 stocks with k from 0.32 to 0.45, and in tuned forms for others.

    Source: ICES's guidelines for categories 2 and 3 (2025), as the package cat3advice applies them.

    Checked against: cat3advice's plain and tuned examples for western Channel plaice, to every printed digit.
    """

    multiplier: float = setting(0.5, "m, the precautionary multiplier.", ge=0)
    starts_from: Literal["advice", "first_catch"] = setting(
        "advice", "What the clause is held against at the first decision: the advice, or the recent catch."
    )
    interval: int | None = setting(1, "Years between decisions. None: the schedule's.", unit="years", ge=1)
    rate_years: tuple[int, int] | None = setting(
        None, "The first and last year of the mean that gives H. Left out: the lengths choose the years."
    )
    rate_multiple: float = setting(1.0, "H over that mean.", ge=0)
    harvest_rate: float | None = setting(
        None, "H itself, where earlier advice has fixed it.", unit="catch per unit of index", ge=0
    )
    discard_survival: float = setting(
        0.0, "The share of discards that survive. Above 0, it reads `landings` and `discards`.", ge=0, lt=1
    )
    discard_years: int = setting(3, "Years that the share discarded is a mean of.", unit="years", ge=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_one_of(self, "starts_from", "advice", "first_catch")
        require_rising(self, "rate_years")
        require_whole(self, "discard_years")
        self._warn_unless_suited(0.32, 0.45)
        if self.harvest_rate is not None:
            warn_if_changed(self, "beside harvest_rate", "rate_years", "rate_multiple", "reference_length")
        elif self.rate_years:
            warn_if_changed(self, "beside rate_years", "reference_length")
        if not self.discard_survival:
            warn_if_changed(self, "where no discards survive", "discard_years")

    def __call__(self, data: Observations) -> Advice:
        terms, count = self._shared_terms(data), len(data.tac)
        if self.harvest_rate is None:
            rate = partial(self._mean_rate, data)
            terms["mean_rate"] = rate() if self.rate_years else set_once(data, "mean_rate", rate)
            terms["target_rate"] = self.rate_multiple * terms["mean_rate"]
        else:
            terms["target_rate"] = np.full(count, self.harvest_rate)
        terms["dead_catch"] = terms["latest_index"] * terms["target_rate"] * terms["b"] * self.multiplier
        if not self.discard_survival:
            return _advice(terms["dead_catch"], terms)
        years = recent(data["catch"], self.discard_years).years
        with np.errstate(invalid="ignore"):
            shares = window(data["discards"], years, count) / window(data["catch"], years, count)
        terms["discard_share"] = mean_of(shares)
        return _advice(terms["dead_catch"] / (1 - self.discard_survival * terms["discard_share"]), terms)

    def _mean_rate(self, data: Observations) -> Array:
        index, count = index_of(data, self.index), len(data.tac)
        years = range(self.rate_years[0], self.rate_years[1] + 1) if self.rate_years else index.years
        abundance = window(index, years, count)
        dead = window(data["landings" if self.discard_survival else "catch"], years, count)
        if self.discard_survival:
            dead = dead + (1 - self.discard_survival) * window(data["discards"], years, count)
        counted = abundance > 0
        if not self.rate_years:
            reference = self._own_or_stocks(data, "reference_length")
            counted &= window(data["mean_length"], years, count) >= reference[:, None]
        return mean_of(dead / np.where(counted, abundance, np.nan))
