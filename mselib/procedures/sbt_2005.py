"""The four candidate procedures of Branch and Parma (2005), with the constants of its 1.1 tuning.

The limit on change belongs to the schedule, which applies it last.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mselib.errors import unknown
from mselib.loop.advice import Advice
from mselib.loop.arrays import Array
from mselib.loop.declarations import Term, rule, setting
from mselib.loop.observations import Observations
from mselib.procedures.limits import require_rising
from mselib.procedures.pieces import log_slope, ramp, ramp_formula
from mselib.procedures.sbt_assessment import FIT_TERMS, FitsProduction

_RECENT_CUT, _EARLIER_CUT = (
    f"cut_per_share * max(weak_share - {share}, 0)" for share in ("recruits", "earlier_recruits")
)


@rule(
    terms={
        **FIT_TERMS,
        "preliminary": Term("preliminary TAC", "catch", "delta * msy * status"),
        "recruits": Term("share of age 4 in the longline catch, over the last 3 years"),
        "earlier_recruits": Term("the same over the 3 years before"),
        "cut": Term(
            "cut for weak recruitment",
            "catch",
            f"{_RECENT_CUT} if year <= 2010 else {_RECENT_CUT} + {_EARLIER_CUT} if cuts_add else "
            f"{_EARLIER_CUT} if earlier_recruits < weak_share else {_RECENT_CUT}",
        ),
        "ceiling": Term("ceiling: the TAC of {ceiling_year}, or the one in force until then", "catch"),
        "advice": Term(
            "advised TAC",
            "catch",
            "max(preliminary - cut if year > ceiling_until else "
            "min(preliminary - cut, ceiling if ceiling_last else ceiling - cut), 0)",
        ),
    },
    needs=("catch", "cpue_mass", "age_shares"),
    thread_safe=True,
)
@dataclass(frozen=True)
class FoxAndRecruits(FitsProduction):
    """CMP_1: delta MSY B(y)/B_MSY from a Fox fit to CPUE in mass, less a cut for each run of weak cohorts.

    Used by: the CCSBT's trials for southern bluefin tuna, as a final candidate.

    Source: Branch and Parma (2005).
    """

    delta: float = setting(1.643, "The multiple of MSY that is advised at B_MSY.", ge=0)
    ceiling_until: int = setting(2015, "Decisions made before this year cannot advise more than the ceiling.")
    ceiling_year: int = setting(2007, "The year whose TAC is the ceiling.", slider=(2004, 2007))
    ceiling_last: bool = setting(
        True,
        "CMP_1's ceiling is one of the constraints that come last, after the recruitment cuts.",
        "assumed",
    )
    weak_share: float = setting(
        0.125, "Recruitment is weak where age 4 is under this share of the longline catch.", ge=0, le=1
    )
    cut_per_share: float = setting(
        10 * 5000.0, "The cut for each unit of share that is lacking.", unit="t", ge=0
    )
    cuts_add: bool = setting(
        True, "CMP_1 subtracts both of its recruitment cuts, not just the later.", "assumed"
    )

    def __call__(self, data: Observations) -> Advice:
        y = data.year - 1
        stock = self._assess(data, "cpue_mass")
        preliminary = self.delta * stock.fit.msy * stock.status

        age4 = data["age_shares"].last(6).at(age=4)
        recent, earlier = age4.last(3).mean(), age4.between(age4.years[0], age4.years[2]).mean()
        terms, cut = {"preliminary": preliminary, "recruits": recent}, self._cut(recent)
        if y > 2009:
            terms["earlier_recruits"], second = earlier, self._cut(earlier)
            cut = cut + second if self.cuts_add else np.where(second > 0, second, cut)

        tac = preliminary - cut
        if y < self.ceiling_until:
            terms["ceiling"] = ceiling = data["tac"][self.ceiling_year] if y > self.ceiling_year else data.tac
            tac = np.minimum(tac, ceiling if self.ceiling_last else ceiling - cut)
        return stock.advise(np.maximum(tac, 0), **terms, cut=cut)

    def _cut(self, share: Array) -> Array:
        return self.cut_per_share * np.maximum(self.weak_share - share, 0)


# For CMP_2's first two decisions: the ages that count as young in each year, and the ramp on their share.
_YOUNG_AGES = (
    ({2004: [4, 5], 2005: [4, 5]}, (0.13, 0.20)),
    ({2006: [4, 5, 6], 2007: [5, 6, 7], 2008: [6, 7, 8]}, (0.16, 0.30)),
)

_FIRST_BONUS, _SECOND_BONUS = (ramp_formula("young_share", *map(str, knots)) for _, knots in _YOUNG_AGES)
_SMOOTHED = "carryover * tac + (1 - carryover) * target"


@rule(
    terms={
        **FIT_TERMS,
        "productivity": Term("g, the response to r", "", ramp_formula("r", "r_ramp[0]", "r_ramp[1]")),
        "cpue_ratio": Term("mean CPUE of the last 3 years over that of 1998-2002"),
        "abundance": Term(
            "h, the response to it", "", ramp_formula("cpue_ratio", "cpue_ramp[0]", "cpue_ramp[1]")
        ),
        "target": Term("target TAC", "catch", "alpha * msy * status ** gamma * productivity * abundance"),
        "young_share": Term("share of young fish in the longline catch"),
        "bonus": Term(
            "f, the rise for young fish",
            "",
            "1 if not young_share >= 0 else "
            f"1 + (largest_bonus - 1) * ({_FIRST_BONUS} if decisions_made == 0 else {_SECOND_BONUS})",
        ),
        "advice": Term(
            "advised TAC, which cannot rise at the first two decisions",
            "catch",
            f"min(({_SMOOTHED}) * bonus, tac) if decisions_made < {len(_YOUNG_AGES)} else {_SMOOTHED}",
        ),
    },
    needs=lambda rule: ("catch", rule.index, "age_shares"),
    thread_safe=True,
)
@dataclass(frozen=True)
class SmoothedFox(FitsProduction):
    """CMP_2: f [w TAC(y) + alpha (1 - w) MSY (B(y)/B_MSY)^gamma g h].

    g (`productivity`) falls with the Fox model's r, and h (`abundance`) with recent CPUE over 1998-2002's.
    At the first two decisions f rises with the share of young fish (`bonus`), and the TAC cannot go up.

    Used by: the CCSBT's trials for southern bluefin tuna, as a final candidate.

    Source: Branch and Parma (2005).
    """

    alpha: float = setting(1.402, "The multiple of MSY that is the target at B_MSY.", ge=0)
    carryover: float = setting(0.65, "w, the weight of the TAC in force.", ge=0, le=1)
    gamma: float = setting(0.6, "The power of B/B_MSY.", ge=0)
    r_ramp: tuple[float, float] = setting(
        (0.4, 1.0), "The values of r between which g rises from 0 to 1.", unit="per year"
    )
    cpue_ramp: tuple[float, float] = setting((0.5, 0.9), "The CPUE ratios between which h rises from 0 to 1.")
    largest_bonus: float = setting(1.2, "f where young fish are plentiful.", ge=0)
    index: Literal["cpue", "cpue_mass"] = setting(
        "cpue", "CMP_2 reads the CPUE as given, in numbers.", "assumed"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require_rising(self, "r_ramp", "cpue_ramp")
        if self.index not in ("cpue", "cpue_mass"):
            raise unknown("a bluefin CPUE", self.index, ["cpue", "cpue_mass"])

    def __call__(self, data: Observations) -> Advice:
        stock, cpue = self._assess(data, self.index), data[self.index]
        productivity = ramp(stock.r, x=self.r_ramp)
        ratio = cpue.last(3).mean() / cpue.between(1998, 2002).mean()
        abundance = ramp(ratio, x=self.cpue_ramp)
        target = self.alpha * stock.fit.msy * stock.status**self.gamma * productivity * abundance
        tac = self.carryover * data.tac + (1 - self.carryover) * target
        terms = {"productivity": productivity, "cpue_ratio": ratio, "abundance": abundance, "target": target}
        if data.decisions_made < len(_YOUNG_AGES):
            terms |= self._bonus(data)
            tac = np.minimum(tac * terms["bonus"], data.tac)
        return stock.advise(tac, **terms)

    def _bonus(self, data: Observations) -> dict[str, Array]:
        young_ages, knots = _YOUNG_AGES[data.decisions_made]
        shares = data["age_shares"]
        # An earlier schedule than the paper's has only some of these years, or none.
        seen = [
            shares.between(year, year).at(age=ages).latest.sum(axis=-1)
            for year, ages in young_ages.items()
            if year in shares.years
        ]
        if not seen:
            return {"young_share": np.full_like(data.tac, np.nan), "bonus": np.ones_like(data.tac)}
        young = np.mean(seen, axis=0)
        return {"young_share": young, "bonus": ramp(young, x=knots, y=(1, self.largest_bonus))}


@rule(
    terms={
        "slope": Term("slope of ln(CPUE) over the last 10 years", "per year"),
        "trend": Term("the trend's signal", "", "1 + gain * slope"),
        "cpue_age4": Term("mean CPUE of age 4 over the last 3 years"),
        "recruits": Term(
            "the recruits' signal",
            "",
            "deepest_cut + (largest_rise - deepest_cut) * "
            + ramp_formula("cpue_age4", "recruit_ramp[0]", "recruit_ramp[1]"),
        ),
        "advice": Term("advised TAC", "catch", "tac * max(min(trend, recruits), 0)"),
    },
    needs=("cpue", "cpue_age4"),
    thread_safe=True,
)
@dataclass(frozen=True)
class TrendAndRecruits:
    """CMP_3: TAC(y) times the more cautious of 1 + gain × the slope of ln CPUE, and a ramp on age-4 CPUE.

    Used by: the CCSBT's trials for southern bluefin tuna, as a final candidate.

    Source: Branch and Parma (2005).
    """

    gain: float = setting(2.5, "The response to the slope.", unit="years", ge=0)
    deepest_cut: float = setting(0.75, "The factor on the TAC where recruits are scarce.", ge=0)
    largest_rise: float = setting(1.10, "The factor on the TAC where they are plentiful.", ge=0)
    recruit_ramp: tuple[float, float] = setting(
        (0.025, 0.065), "The age-4 CPUE at which they are scarce, and plentiful."
    )

    def __post_init__(self) -> None:
        require_rising(self, "recruit_ramp")

    def __call__(self, data: Observations) -> Advice:
        slope = log_slope(data["cpue"], years=10)
        trend = 1 + self.gain * slope
        age4 = data["cpue_age4"].last(3).mean()
        recruits = ramp(age4, x=self.recruit_ramp, y=(self.deepest_cut, self.largest_rise))
        tac = data.tac * np.maximum(np.minimum(trend, recruits), 0)
        return Advice(
            tac=tac, terms={"slope": slope, "trend": trend, "cpue_age4": age4, "recruits": recruits}
        )


@rule(
    terms={
        "slope": Term("slope of ln(CPUE) over 5 years, or 10 in decisions from 2010", "per year"),
        "carryover": Term("w, the weight of the TAC in force", "", "0.7 if year <= 2010 else 0"),
        "damping": Term("k2, the damping", "", "0.9 if year <= 2010 else 0.5 if year <= 2021 else 0"),
        "response": Term(
            "response to the slope",
            "",
            "carryover + (1 - carryover) * (1 + gain * slope * (1 - damping * (1 - carryover)))",
        ),
        "multiplier": Term(
            "factor on the TAC",
            "",
            "clip(alpha * response, 0, 1) if year < no_rise_before else max(alpha * response, 0)",
        ),
        "advice": Term("advised TAC", "catch", "tac * multiplier"),
    },
    needs=("cpue",),
    thread_safe=True,
)
@dataclass(frozen=True)
class DampedTrend:
    """CMP_4: alpha TAC(y) [w + (1 - w)(1 + k1 s - k2 (1 - w) k1 s)], where s is the slope of ln CPUE.

    The window of the slope, the carryover w and the damping k2 change in 2010 and after 2020. We follow the
    paper's equation 3, because under its equation 5 a steady CPUE would mean a cut by half.

    Used by: the CCSBT's trials for southern bluefin tuna, as a final candidate.

    Source: Branch and Parma (2005).
    """

    alpha: float = setting(1.0538, "What a steady CPUE does to the TAC at each decision.", ge=0)
    gain: float = setting(10.0, "k1, the response to the slope.", unit="years", ge=0)
    no_rise_before: int = setting(2012, "The first year whose TAC may be a rise.")

    def __call__(self, data: Observations) -> Advice:
        y = data.year - 1
        years, carryover, damping = (5, 0.7, 0.9) if y < 2010 else (10, 0, 0.5) if y <= 2020 else (10, 0, 0)
        slope = log_slope(data["cpue"], years=years)
        predicted = (1 - carryover) * self.gain * slope
        response = carryover + (1 - carryover) * (1 + self.gain * slope - damping * predicted)
        multiplier = np.clip(self.alpha * response, 0, 1 if data.year < self.no_rise_before else np.inf)
        terms = {"slope": slope, "carryover": carryover, "damping": damping, "response": response}
        return Advice(tac=data.tac * multiplier, terms={**terms, "multiplier": multiplier})
