"""The plateau rules of New Zealand's rock lobster fisheries. Each fishery has constants of its own."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from mselib.loop.advice import Advice
from mselib.loop.arrays import Array
from mselib.loop.declarations import Term, rule, setting
from mselib.loop.observations import Observations
from mselib.procedures.limits import require_that
from mselib.procedures.observed import index_and, index_of, index_setting, latest
from mselib.procedures.pieces import ramp, ramp_formula

_CPUE = "as the index"


def _terms(above: str) -> dict[str, Term]:
    below = ramp_formula("cpue", "closed_below", "plateau_from")
    return {
        "cpue": Term("latest CPUE"),
        "height": Term("TAC over that on the plateau", "", f"{above} if cpue > plateau_to else {below}"),
        "advice": Term("advised TAC", "catch", "plateau_tac * height"),
    }


@dataclass(frozen=True, kw_only=True)
class _Plateau(ABC):
    plateau_tac: float = setting(..., "P, the TAC on the plateau.", unit="catch", ge=0)
    closed_below: float = setting(0.0, "a, the CPUE up to which the TAC is 0.", unit=_CPUE, ge=0)
    plateau_from: float = setting(..., "b, the CPUE at which the plateau begins.", unit=_CPUE, gt=0)
    plateau_to: float = setting(..., "c, the CPUE at which it ends.", unit=_CPUE, gt=0)
    index: str | None = index_setting()

    def __post_init__(self) -> None:
        require_that(self, "plateau_from", self.plateau_from > self.closed_below, "above closed_below")
        require_that(self, "plateau_to", self.plateau_to >= self.plateau_from, "plateau_from or more")

    def __call__(self, data: Observations) -> Advice:
        cpue = latest(index_of(data, self.index), len(data.tac))
        below = ramp(cpue, x=(self.closed_below, self.plateau_from))
        height = np.where(cpue > self.plateau_to, self._above(cpue - self.plateau_to), below)
        return Advice(tac=self.plateau_tac * height, terms={"cpue": cpue, "height": height})

    @abstractmethod
    def _above(self, excess: Array) -> Array: ...


@rule(
    terms=_terms("(1 + step_height) ** (1 + floor((cpue - plateau_to) / step_width))"),
    needs=index_and(),
    thread_safe=True,
)
@dataclass(frozen=True, kw_only=True)
class PlateauStep(_Plateau):
    """0 up to a CPUE of a, a line to P at b, P up to c, and then P (1 + h)^(1 + floor((CPUE − c) / w)).

    A least or a greatest change belongs to the schedule. There is no latent year.

    Used by: New Zealand, for rock lobster.

    Source: the package rlsd.

    Checked against: no worked case.
    """

    step_width: float = setting(..., "w, the width of each step above the plateau.", unit=_CPUE, gt=0)
    step_height: float = setting(..., "h, the rise at each step, as a share.", ge=0)

    def _above(self, excess: Array) -> Array:
        # Rounded, so that a CPUE which is on an edge is not put below it by the arithmetic.
        return (1 + self.step_height) ** (1 + np.floor((excess / self.step_width).round(12)))


@rule(
    terms=_terms("1 + 0.5 * (cpue - plateau_to) / (half_again_at - plateau_to)"),
    needs=index_and(),
    thread_safe=True,
)
@dataclass(frozen=True, kw_only=True)
class PlateauSlope(_Plateau):
    """0 up to a CPUE of a, a line to P at b, P up to c, and then P (1 + 0.5 (CPUE − c) / (d − c)).

    A least or a greatest change belongs to the schedule. There is no latent year.

    Used by: New Zealand, for rock lobster.

    Source: the package rlsd.

    Checked against: no worked case.
    """

    half_again_at: float = setting(..., "d, the CPUE at which the TAC is 1.5 P.", unit=_CPUE, gt=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_that(self, "half_again_at", self.half_again_at > self.plateau_to, "above plateau_to")

    def _above(self, excess: Array) -> Array:
        return 1 + 0.5 * excess / (self.half_again_at - self.plateau_to)
