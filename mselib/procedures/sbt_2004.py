"""The procedures of Takahashi, Mori, Tsuji and Butterworth (2004)."""

from dataclasses import dataclass

from mselib.loop.advice import Advice
from mselib.loop.declarations import rule, setting
from mselib.loop.observations import Observations
from mselib.procedures.limits import require, require_rising
from mselib.procedures.pieces import ramp
from mselib.procedures.sbt_assessment import FitsProduction


@rule(thread_safe=True)
@dataclass(frozen=True)
class FoxWithAdjustment(FitsProduction):
    """TAC(y+1) = [w TAC(y) + alpha (1 - w) MSY (B(y)/B_MSY)^gamma g(r)] (1 + D).

    g is a ramp on r. D rises from 0 to `adjustment` with the mean age-4 CPUE of the last three years. The
    default is the paper's "no adjust"; its "adjust" has a carryover of 0.557 and an alpha of 0.3.
    """

    alpha: float = 0.58
    carryover: float = 0.7
    gamma: float = 0.6
    r_ramp: tuple[float, float] = (1.0, 1.5)
    r_ramp_divisor: float = setting(
        1.0, "Divides both ends of the ramp on r. The paper's is 1.", "calibrated"
    )
    adjustment: float = setting(
        0.0, "The height of D, whose figure is lost. 0 is no adjustment.", "calibrated"
    )
    recruit_ramp: tuple[float, float] = setting(
        (0.03, 0.18),
        "D's knots: the 10% and 90% points of the mean age-4 CPUE under a constant 10,000 t.",
        "assumed",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self, "alpha", "gamma", "adjustment")
        require(self, "carryover", high=1)
        require(self, "r_ramp_divisor", low=0.01)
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
