"""The production model that the bluefin procedures fit at each decision."""

import math
from dataclasses import dataclass

import numpy as np

from mselib.estimators.production import Curve, FitBounds, ProductionFit, fit_production
from mselib.loop.advice import Advice
from mselib.loop.arrays import Array
from mselib.loop.declarations import Term, setting
from mselib.loop.observations import Observations

# Near the fits to the real series. It only saves time at the first decision.
_FIRST_GUESS = {"fox": {"r": 0.08, "K": 850_000.0}, "schaefer": {"r": 0.11, "K": 950_000.0}}

FIT_TERMS = {
    "r": Term("fitted growth rate in the papers' form: for the Fox model, the usual r × ln K", "per year"),
    "K": Term("fitted unfished biomass", "catch"),
    "msy": Term("fitted MSY", "catch"),
    "status": Term("fitted B/B_MSY at the start of the year of the decision"),
}


@dataclass(frozen=True, eq=False)
class Assessment:
    """A fit, in the papers' terms."""

    fit: ProductionFit
    r: Array  # r ln K for the Fox model, with K in tonnes
    status: Array  # B(y) / B_MSY

    def advise(self, tac: Array, **terms: Array) -> Advice:
        """Advice that carries this fit's estimates, its failures and a start for the next one."""
        estimates = {"r": self.r, "K": self.fit.K, "msy": self.fit.msy, "status": self.status}
        return Advice(tac=tac, terms=estimates | terms, memory=self.fit.memory, fit_failed=self.fit.failed)


@dataclass(frozen=True, kw_only=True)
class FitsProduction:
    """The settings of the fit, which the papers leave open."""

    mid_year: bool = setting(
        True, "The CPUE follows the production model's mid-year biomass.", "reconstructed"
    )
    r_bounds: tuple[float, float] = setting(
        (0.05, 4.0), "Bounds on the papers' r in the fit.", "assumed", unit="per year"
    )
    log_k_bounds: tuple[float, float] = setting(
        (12.5, 15.5), "Bounds on ln K in the fit, K in tonnes.", "assumed"
    )
    floor: float = setting(
        1000.0, "The fit raises a lower biomass to this many tonnes, at a cost.", "assumed", unit="t"
    )

    def __post_init__(self) -> None:
        self._bounds()

    def _bounds(self) -> FitBounds:
        lowest, highest = (math.exp(min(bound, 700)) for bound in self.log_k_bounds)
        return FitBounds(r=self.r_bounds, K=(lowest, highest), floor=self.floor, on_r_log_k=True)

    def _assess(self, data: Observations, index: str, model: Curve = "fox") -> Assessment:
        catch, start = data["catch"], data.memory or _FIRST_GUESS[model]
        fit = fit_production(
            catch, data[index], model, mid_year=self.mid_year, bounds=self._bounds(), start=start
        )
        # The rules use B(y), also where the catch of y is already known.
        biomass = fit.biomass[:, min(data.year - 1 - catch.years.start, len(catch))]
        return Assessment(fit, fit.r_log_k if model == "fox" else fit.r, np.asarray(biomass / fit.b_msy))
