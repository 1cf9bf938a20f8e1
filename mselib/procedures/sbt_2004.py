"""The procedures of Takahashi, Mori, Tsuji and Butterworth (2004)."""

from dataclasses import dataclass

from mselib.loop.advice import Advice
from mselib.loop.declarations import Term, rule, setting
from mselib.loop.observations import Observations
from mselib.procedures.limits import require_rising
from mselib.procedures.pieces import ramp, ramp_formula
from mselib.procedures.sbt_assessment import FIT_TERMS, FitsProduction


@rule(
    terms={
        **FIT_TERMS,
        "productivity": Term(
            "g, the response to r", "", ramp_formula("r * r_ramp_divisor", "r_ramp[0]", "r_ramp[1]")
        ),
        "target": Term("target TAC", "catch", "alpha * msy * status ** gamma * productivity"),
        "recruits": Term("mean CPUE of age 4 over the last 3 years"),
        "adjustment": Term(
            "D, the rise for good recruitment",
            "",
            f"adjustment * {ramp_formula('recruits', 'recruit_ramp[0]', 'recruit_ramp[1]')}",
        ),
        "advice": Term(
            "advised TAC", "catch", "(carryover * tac + (1 - carryover) * target) * (1 + adjustment)"
        ),
    },
    needs=("catch", "cpue", "cpue_age4"),
    thread_safe=True,
)
@dataclass(frozen=True)
class FoxWithAdjustment(FitsProduction):
    """TAC(y+1) = [w TAC(y) + alpha (1 - w) MSY (B(y)/B_MSY)^gamma g(r)] (1 + D).

    g is a ramp on r. D rises from 0 to `adjustment` with the mean age-4 CPUE of the last three years. The
    default is the paper's "no adjust"; its "adjust" has a carryover of 0.557 and an alpha of 0.3.

    Used by: the CCSBT's trials for southern bluefin tuna, as a candidate.

    Source: Takahashi, Mori, Tsuji and Butterworth (2004).
    """

    alpha: float = setting(0.58, "The share of MSY that is the target at B_MSY.", ge=0)
    carryover: float = setting(0.7, "w, the weight of the TAC in force.", ge=0, le=1)
    gamma: float = setting(0.6, "The power of B/B_MSY.", ge=0)
    r_ramp: tuple[float, float] = setting(
        (1.0, 1.5), "The values of r between which g rises from 0 to 1.", unit="per year"
    )
    r_ramp_divisor: float = setting(
        1.0, "Divides both ends of the ramp on r. The paper's is 1.", "calibrated", ge=0.01
    )
    adjustment: float = setting(
        0.0, "The height of D, whose figure is lost. 0 is no adjustment.", "calibrated", ge=0
    )
    recruit_ramp: tuple[float, float] = setting(
        (0.03, 0.18),
        "D's knots: the 10% and 90% points of the mean age-4 CPUE under a constant 10,000 t.",
        "assumed",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require_rising(self, "r_ramp", "recruit_ramp")

    def __call__(self, data: Observations) -> Advice:
        stock = self._assess(data, "cpue")
        productivity = ramp(stock.r * self.r_ramp_divisor, x=self.r_ramp)
        target = self.alpha * stock.fit.msy * stock.status**self.gamma * productivity
        unadjusted = self.carryover * data.tac + (1 - self.carryover) * target
        recruits = data["cpue_age4"].last(3).mean()
        adjustment = ramp(recruits, x=self.recruit_ramp, y=(0, self.adjustment))
        return stock.advise(
            unadjusted * (1 + adjustment),
            productivity=productivity,
            target=target,
            recruits=recruits,
            adjustment=adjustment,
        )
