"""The state-space production fit, as the rules that use it make it and report it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mselib.estimators.state_space import LEANING, StateSpaceFit, StateSpacePriors, fit_state_space
from mselib.loop.advice import Advice
from mselib.loop.arrays import Array
from mselib.loop.declarations import Term, setting
from mselib.loop.observations import Observations, Series
from mselib.procedures.observed import index_of, index_setting

SIZE_TERMS = {
    "K": Term("fitted unfished biomass", "catch"),
    "msy": Term("fitted MSY", "catch"),
    "prior_share": Term("share of the prior variance of MSY or K that the data leave"),
    "leans_on_prior": Term(
        "the fit leans on its priors (1 is yes)", "", f"1 if prior_share > {LEANING} else 0"
    ),
}
STATUS_TERMS = {
    "b_msy": Term("fitted biomass at MSY", "catch"),
    "biomass": Term("fitted biomass at the start of the advice year", "catch"),
    "status": Term("B/B_MSY", "", "biomass / b_msy"),
    "f_msy": Term("harvest rate at MSY", "per year", "msy / b_msy"),
}


def fit_to_advice_year(
    data: Observations, index: str | None, shape: float, first_depletion: tuple[float, float]
) -> StateSpaceFit:
    """The TAC in force, or with none the last catch, stands for each catch that is not yet known."""
    known = data["catch"]
    assumed = [np.where(np.isnan(data.tac), known.latest, data.tac)] * (data.year - known.years.stop)
    rows = [*known, *assumed]
    catch = Series(known.name, range(known.years.start, known.years.start + len(rows)), rows, known.labels)
    return fit_state_space(
        catch,
        index_of(data, index),
        shape,
        priors=StateSpacePriors(first_depletion=first_depletion),
        catch_scale=known.values.max(axis=1),
        start=data.memory,
    )


def status_terms(fit: StateSpaceFit) -> dict[str, Array]:
    return {"b_msy": fit.b_msy, "biomass": fit.b_now, "status": fit.b_now / fit.b_msy, "f_msy": fit.f_msy}


def advice_from(fit: StateSpaceFit, tac: ArrayLike, terms: dict[str, Array]) -> Advice:
    """Advice that carries the fit's estimates, its doubts and a start for the next one."""
    size = {"K": fit.K, "msy": fit.msy, "prior_share": fit.prior_share, "leans_on_prior": fit.leans_on_prior}
    return Advice(tac=tac, terms=size | terms, memory=fit.memory, fit_failed=fit.failed)


@dataclass(frozen=True, kw_only=True)
class FitsStateSpace:
    """The settings of the fit, which the rules' sources leave to the assessment."""

    shape: float = setting(
        2.0, "Pella and Tomlinson's n: 2 is Schaefer's curve, and 1 Fox's.", "assumed", gt=0
    )
    first_depletion: tuple[float, float] = setting(
        (1.0, 0.1), "The prior on B/K in the first year of catch: its median and log sd.", "assumed", ge=0
    )
    index: str | None = index_setting()

    def __post_init__(self) -> None:
        StateSpacePriors(first_depletion=self.first_depletion)

    def _fit(self, data: Observations) -> StateSpaceFit:
        return fit_to_advice_year(data, self.index, self.shape, self.first_depletion)
