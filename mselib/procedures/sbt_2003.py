"""The procedures of Butterworth and Mori (2003)."""

from dataclasses import dataclass

import numpy as np

from mselib.estimators.production import Curve, require_curve
from mselib.loop.advice import Advice
from mselib.loop.declarations import Term, rule, setting
from mselib.loop.observations import Observations
from mselib.procedures.sbt_assessment import FIT_TERMS, FitsProduction


@rule(
    terms={
        **FIT_TERMS,
        "r_star": Term(
            "r, lowered if it is small", "per year", "r * (r / max(r, r_threshold)) ** (power - 1)"
        ),
        "target": Term("target TAC", "catch", "msy * r_star / r * status ** gamma"),
        "advice": Term("advised TAC", "catch", "carryover * tac + (1 - carryover) * target"),
    },
    needs=("catch", "cpue"),
    thread_safe=True,
)
@dataclass(frozen=True)
class SmoothedMsy(FitsProduction):
    """TAC(y+1) = w TAC(y) + (1 - w) MSY (B(y)/B_MSY)^gamma, from a Fox or Schaefer fit. The default is fox06.

    With a `power` p above 1 it is the r* variant: where r is under the threshold t, MSY is computed from
    r* = t (r/t)^p, which is r^p at the paper's t of 1.

    Used by: the CCSBT's trials for southern bluefin tuna, as a candidate.

    Source: Butterworth and Mori (2003).
    """

    model: Curve = setting("fox", "The production curve that is fitted.")  # noqa: RUF009
    gamma: float = setting(
        0.6,
        "The paper's value. Its place, as the power of B/B_MSY, is from the 2004 paper.",
        "reconstructed",
        ge=0,
    )
    carryover: float = setting(0.7, "w, the weight of the TAC in force.", ge=0, le=1)
    power: float = setting(
        1.0, "p of the r* variant: MSY uses r^p where r is under 1.", "reconstructed", ge=1
    )
    r_threshold: float = setting(
        1.0,
        "r* replaces an r under this. 1 is the paper's, and a retuned value is calibrated.",
        "reconstructed",
        unit="per year",
        ge=0,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require_curve(self.model)

    def __call__(self, data: Observations) -> Advice:
        stock = self._assess(data, "cpue", self.model)
        r_star = stock.r * (stock.r / np.maximum(stock.r, self.r_threshold)) ** (self.power - 1)
        target = stock.fit.msy * r_star / stock.r * stock.status**self.gamma
        return stock.advise(
            self.carryover * data.tac + (1 - self.carryover) * target, r_star=r_star, target=target
        )
