"""Procedures that suit any stock."""

from dataclasses import dataclass

from mselib.errors import MseError
from mselib.loop.advice import Advice
from mselib.loop.observations import Observations


@dataclass(frozen=True)
class ConstantCatch:
    """The same TAC at every decision: `tac`, or else the one in force."""

    tac: float | None = None

    def __post_init__(self) -> None:
        if self.tac is not None and not self.tac >= 0:
            raise MseError(f"ConstantCatch: tac is {self.tac}, but must be 0 or more.")

    def __call__(self, data: Observations) -> Advice:
        return Advice(tac=data.tac, hold=True) if self.tac is None else Advice(tac=self.tac)


@dataclass(frozen=True)
class NoCatch:
    """Close the fishery at the first decision, whatever the limit on change."""

    def __call__(self, data: Observations) -> Advice:
        return Advice(tac=0.0)

    def constrain(self, advice: Advice, data: Observations) -> Advice:
        return advice


@dataclass(frozen=True)
class MaximumDecrease:
    """Cut the TAC at every decision by as much as the schedule's limit on change allows."""

    def __call__(self, data: Observations) -> Advice:
        return Advice(tac=0.0)
