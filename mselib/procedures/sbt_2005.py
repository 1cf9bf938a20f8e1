"""The four candidate procedures of Branch and Parma (2005), with the constants of its 1.1 tuning.

The limit on change belongs to the schedule, which applies it last.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mselib.errors import unknown
from mselib.loop.advice import Advice
from mselib.loop.arrays import Array
from mselib.loop.declarations import rule, setting
from mselib.loop.observations import Observations
from mselib.procedures.limits import require, require_rising
from mselib.procedures.pieces import log_slope, ramp
from mselib.procedures.sbt_assessment import FitsProduction


@rule(thread_safe=True)
@dataclass(frozen=True)
class FoxAndRecruits(FitsProduction):
    """CMP_1: delta MSY B(y)/B_MSY from a Fox fit to CPUE in mass, less a cut for each run of weak cohorts."""

    delta: float = 1.643
    ceiling_until: int = 2015
    """Decisions made before this year cannot advise more than the TAC of `ceiling_year`."""
    ceiling_year: int = 2007
    ceiling_last: bool = setting(
        True,
        "CMP_1's ceiling is one of the constraints that come last, after the recruitment cuts.",
        "assumed",
    )
    weak_share: float = 0.125
    """Recruitment is weak where age 4 is under this share of the longline catch, over three years."""
    cut_per_share: float = 10 * 5000.0
    cuts_add: bool = setting(
        True, "CMP_1 subtracts both of its recruitment cuts, not just the later.", "assumed"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self, "delta", "cut_per_share")
        require(self, "weak_share", high=1)

    def __call__(self, data: Observations) -> Advice:
        y = data.year - 1
        stock = self._assess(data, "cpue_mass")
        preliminary = self.delta * stock.fit.msy * stock.status

        age4 = data["age_shares"].last(6).at(age=4)
        recent, earlier = age4.last(3).mean(), age4.between(age4.years[0], age4.years[2]).mean()
        cut = self._cut(recent)
        if y > 2009:
            second = self._cut(earlier)
            cut = cut + second if self.cuts_add else np.where(second > 0, second, cut)

        tac = preliminary - cut
        if y < self.ceiling_until:
            ceiling = data["tac"][self.ceiling_year] if y > self.ceiling_year else data.tac
            tac = np.minimum(tac, ceiling if self.ceiling_last else ceiling - cut)
        return stock.advise(np.maximum(tac, 0), preliminary=preliminary, recruits=recent, cut=cut)

    def _cut(self, share: Array) -> Array:
        return self.cut_per_share * np.maximum(self.weak_share - share, 0)


# For CMP_2's first two decisions: the ages that count as young in each year, and the ramp on their share.
_YOUNG_AGES = (
    ({2004: [4, 5], 2005: [4, 5]}, (0.13, 0.20)),
    ({2006: [4, 5, 6], 2007: [5, 6, 7], 2008: [6, 7, 8]}, (0.16, 0.30)),
)


@rule(thread_safe=True)
@dataclass(frozen=True)
class SmoothedFox(FitsProduction):
    """CMP_2: f [w TAC(y) + alpha (1 - w) MSY (B(y)/B_MSY)^gamma g h].

    g (`productivity`) falls with the Fox model's r, and h (`abundance`) with recent CPUE over 1998-2002's.
    At the first two decisions f rises with the share of young fish (`bonus`), and the TAC cannot go up.
    """

    alpha: float = 1.402
    carryover: float = 0.65
    gamma: float = 0.6
    r_ramp: tuple[float, float] = (0.4, 1.0)
    cpue_ramp: tuple[float, float] = (0.5, 0.9)
    largest_bonus: float = 1.2
    index: Literal["cpue", "cpue_mass"] = setting(
        "cpue", "CMP_2 reads the CPUE as given, in numbers.", "assumed"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self, "alpha", "gamma", "largest_bonus")
        require(self, "carryover", high=1)
        require_rising(self, "r_ramp", "cpue_ramp")
        if self.index not in ("cpue", "cpue_mass"):
            raise unknown("a bluefin CPUE", self.index, ["cpue", "cpue_mass"])

    def __call__(self, data: Observations) -> Advice:
        stock, cpue = self._assess(data, self.index), data[self.index]
        productivity = ramp(stock.r, x=self.r_ramp)
        abundance = ramp(cpue.last(3).mean() / cpue.between(1998, 2002).mean(), x=self.cpue_ramp)
        target = self.alpha * stock.fit.msy * stock.status**self.gamma * productivity * abundance
        tac = self.carryover * data.tac + (1 - self.carryover) * target
        terms = {"productivity": productivity, "abundance": abundance, "target": target}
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
            return {"bonus": np.ones_like(data.tac)}
        young = np.mean(seen, axis=0)
        return {"young_share": young, "bonus": ramp(young, x=knots, y=(1, self.largest_bonus))}


@rule(thread_safe=True)
@dataclass(frozen=True)
class TrendAndRecruits:
    """CMP_3: follow the more cautious of two signals, the trend in CPUE and the level of age-4 CPUE."""

    gain: float = 2.5
    deepest_cut: float = 0.75
    largest_rise: float = 1.10
    recruit_ramp: tuple[float, float] = (0.025, 0.065)

    def __post_init__(self) -> None:
        require(self, "gain", "deepest_cut", "largest_rise")
        require_rising(self, "recruit_ramp")

    def __call__(self, data: Observations) -> Advice:
        trend = 1 + self.gain * log_slope(data["cpue"], years=10)
        age4 = data["cpue_age4"].last(3).mean()
        recruits = ramp(age4, x=self.recruit_ramp, y=(self.deepest_cut, self.largest_rise))
        tac = data.tac * np.maximum(np.minimum(trend, recruits), 0)
        return Advice(tac=tac, terms={"trend": trend, "cpue_age4": age4, "recruits": recruits})


@rule(thread_safe=True)
@dataclass(frozen=True)
class DampedTrend:
    """CMP_4: alpha TAC(y) [w + (1 - w)(1 + k1 s - k2 (1 - w) k1 s)], where s is the slope of ln CPUE.

    The window of the slope, the carryover w and the damping k2 change in 2010 and after 2020. We follow the
    paper's equation 3, because under its equation 5 a steady CPUE would mean a cut by half.
    """

    alpha: float = 1.0538
    gain: float = 10.0
    no_rise_before: int = 2012

    def __post_init__(self) -> None:
        require(self, "alpha", "gain")

    def __call__(self, data: Observations) -> Advice:
        y = data.year - 1
        years, carryover, damping = (5, 0.7, 0.9) if y < 2010 else (10, 0, 0.5) if y <= 2020 else (10, 0, 0)
        slope = log_slope(data["cpue"], years=years)
        predicted = (1 - carryover) * self.gain * slope
        response = carryover + (1 - carryover) * (1 + self.gain * slope - damping * predicted)
        multiplier = np.clip(self.alpha * response, 0, 1 if data.year < self.no_rise_before else np.inf)
        return Advice(tac=data.tac * multiplier, terms={"slope": slope, "multiplier": multiplier})
