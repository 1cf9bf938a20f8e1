"""A rule on length-based SPR, for a stock with length samples and no index."""

from dataclasses import dataclass

import numpy as np

from mselib.errors import MseError
from mselib.estimators.length_spr import check_life_history, fit_length_spr
from mselib.loop.advice import Advice
from mselib.loop.declarations import Term, rule, setting
from mselib.loop.observations import Observations
from mselib.procedures.limits import require_whole
from mselib.procedures.observed import recent, set_once
from mselib.procedures.pieces import product

_LENGTH = "as the samples"


@rule(
    terms={
        "sl50": Term("fitted length at 50% selectivity"),
        "sl95": Term("fitted length at 95% selectivity"),
        "f_over_m": Term("fitted F/M"),
        "spr": Term("spawning potential ratio at that fit"),
        "previous_spr": Term("that of the decision before, or at first the same"),
        "advice": Term(
            "advised TAC",
            "catch",
            "0 if tac == 0 else tac * spr / previous_spr * (1 + gain * (spr / target - 1))",
        ),
    },
    needs=("length_sample",),
    thread_safe=True,
)
@dataclass(frozen=True, kw_only=True)
class SprTarget:
    """TAC × SPR / the SPR before × (1 + 0.05 (SPR / 0.4 − 1)), with the SPR fitted to the latest lengths.

    The ratio lets the catch follow the stock. Without it the TAC overshoots, and the stock can collapse.
    The estimator is `fit_length_spr`. It takes the life history from the settings, so a study can test a
    wrong one. It assumes an equilibrium, and so lags behind a change in fishing.

    Used by: studies, as a benchmark. The estimator is widely used; the step from SPR to TAC is ours.

    Source: Hordyk and others (2016), as the package LBSPR 0.1.9 applies it.

    Checked against: the four fits in LBSPR's manual, to 0.003 in SPR. The TAC has no worked case.
    """

    asymptotic_length: float = setting(..., "The von Bertalanffy L∞.", unit=_LENGTH, gt=0)
    maturity: tuple[float, float] = setting(..., "The lengths at 50% and 95% maturity.", unit=_LENGTH, gt=0)
    m_over_k: float = setting(1.5, "Natural mortality over the growth rate.", "assumed", gt=0)
    length_cv: float = setting(0.1, "The CV of L∞ among fish.", "assumed", gt=0, lt=0.5)
    target: float = setting(0.4, "The SPR that the rule steers towards.", "assumed", gt=0, lt=1)
    gain: float = setting(0.05, "The response to the SPR's distance from its target.", "assumed", ge=0, le=1)
    years: int = setting(1, "Years whose samples are pooled.", unit="years", ge=1)

    def __post_init__(self) -> None:
        require_whole(self, "years")
        check_life_history(self.asymptotic_length, self.maturity, self.m_over_k, self.length_cv)

    def __call__(self, data: Observations) -> Advice:
        samples = recent(data["length_sample"], self.years)
        if list(samples.labels) != ["length"] or len(edges := np.array(samples.labels["length"], float)) < 2:
            raise MseError("length_sample must be by length, with each class labelled by its lower edge.")
        fit = fit_length_spr(
            edges + (edges[1] - edges[0]) / 2,
            sum(map(np.nan_to_num, samples), np.zeros((len(data.tac), len(edges)))),
            asymptotic_length=self.asymptotic_length,
            maturity=self.maturity,
            m_over_k=self.m_over_k,
            length_cv=self.length_cv,
        )
        previous = set_once(data, "spr", lambda: fit.spr)
        terms = {"sl50": fit.sl50, "sl95": fit.sl95, "f_over_m": fit.f_over_m, "spr": fit.spr}
        return Advice(
            tac=product(data.tac, fit.spr / previous, 1 + self.gain * (fit.spr / self.target - 1)),
            terms=terms | {"previous_spr": previous},
            memory={"spr": np.where(np.isnan(fit.spr), previous, fit.spr)},
            fit_failed=fit.failed & ~np.isnan(fit.spr),
        )
