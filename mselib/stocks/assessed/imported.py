"""What an import gives, whatever its source, and the checks that it must pass."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from mselib.errors import MseError
from mselib.loop.arrays import Array
from mselib.stocks.assessed.assessment import Assessment
from mselib.stocks.assessed.dynamics import Fish
from mselib.stocks.assessed.recruitment import Curves
from mselib.stocks.assessed.replay import Replay

WARN, REFUSE = 1e-3, 2e-2
MOST_CORRELATION = 0.9


class Check(NamedTuple):
    quantity: str
    error: float  # the worst, relative
    place: str = ""
    must_agree: bool = True  # false where a difference is to be expected, and is only shown

    @classmethod
    def of(
        cls, quantity: str, ours: Array, theirs: Array, years: Array | range, must_agree: bool = True
    ) -> "Check":
        """Years with no value of theirs are skipped."""
        errors = np.abs(ours - theirs) / np.maximum(theirs, 1e-9 * np.fmax.reduce(theirs, initial=1e-100))
        errors = np.where(np.isnan(theirs), -1, np.nan_to_num(errors, nan=np.inf))
        worst = int(errors.argmax())
        return cls(
            quantity, float(errors[worst]) if errors[worst] >= 0 else np.nan, str(years[worst]), must_agree
        )

    def refuse_if_far(self, file: str, advice: str) -> "Check":
        if self.error > REFUSE:
            raise MseError(
                f"{file}: the self-check failed. {self.quantity} in {self.place} is "
                f"{self.error:.1%} away from "
                f"the assessment's, and the limit is {REFUSE:.0%}. {advice}"
            )
        return self


class Recruitment(NamedTuple):
    """By draw, or one for all."""

    curves: Curves  # of mean recruitment
    sd: Array
    correlation: Array
    last_deviation: Array
    past: pd.DataFrame  # by the year of spawning: spawners, recruits and deviation


class Start(NamedTuple):
    """The stock as the projection begins, by draw or one for all."""

    fish: Fish
    unseen_spawners: Array  # (years ago,): those whose recruits the assessment has yet to see
    past_scale: Array  # (draw, year): the draw's spawning biomass over the assessment's


@dataclass(frozen=True, eq=False)
class Imported:
    assessment: Assessment
    replay: Replay
    usual_rows: list[int]  # whose mean is projected, unless the study says otherwise
    recruitment: Recruitment
    start: Start
    mix: Array  # (season, fleet): f at MSY, which is fixed for bycatch and relative for the others
    checks: list[Check]
    facts: dict[str, str]  # what was read and chosen, for the report
    cautions: list[str]
    points: dict[str, dict[str, float]] = field(default_factory=dict)  # others' reference points, by source
    arrays: dict[str, tuple[tuple[str, ...] | str, Array]] = field(default_factory=dict)  # for the fit
    attrs: dict[str, float | str] = field(default_factory=dict)


def lag_one_correlation(series: pd.Series) -> float:
    """Between consecutive years. 0 where there are too few to tell."""
    series = series.dropna()
    following = series.reindex(series.index + 1).to_numpy()
    pairs = np.array([series.to_numpy(), following])[:, ~np.isnan(following)]
    if pairs.shape[1] < 8 or pairs.std(axis=1).min() < 1e-4:
        return 0.0
    return float(np.corrcoef(pairs)[0, 1])


def rows_of(stated: tuple[int, int] | None, years: range, usual: list[int]) -> list[int]:
    """The rows whose biology and selectivity are projected."""
    if stated is None:
        return usual
    if not all(year in years for year in stated):
        raise MseError(
            f"model.biology_years must be among the assessment's years, {years[0]} to {years[-1]}."
        )
    return list(range(years.index(stated[0]), years.index(stated[1]) + 1))
