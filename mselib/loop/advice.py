"""What a procedure returns, and the control that the fishery then works under."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from mselib.errors import MseError
from mselib.loop.arrays import Array
from mselib.loop.observations import Observations

CONTROLS = ("tac", "effort", "harvest_rate")
TAC, EFFORT, HARVEST_RATE = range(3)


@dataclass(frozen=True, eq=False)
class Advice:
    """A TAC, an effort or a harvest rate: one number, or one for each replicate."""

    tac: ArrayLike | Mapping[str, ArrayLike] | None = None
    """The catch for a year: a total, or a mapping from each of the stock's areas or fleets to its TAC."""
    effort: ArrayLike | None = None
    harvest_rate: ArrayLike | None = None
    terms: Mapping[str, ArrayLike] = field(default_factory=dict)
    """The named quantities behind the advice, which the results keep."""
    memory: Mapping[str, ArrayLike] = field(default_factory=dict)
    """Values that come back as `data.memory` at later decisions."""
    hold: ArrayLike = False
    """True for replicates where the control in force is to stay as it is."""
    fit_failed: ArrayLike = False
    """True for replicates whose fit did not converge or stopped at a bound. The results count them."""

    def __post_init__(self) -> None:
        if sum(getattr(self, name) is not None for name in CONTROLS) != 1:
            raise MseError("Advice takes exactly one of tac, effort and harvest_rate.")

    @property
    def kind(self) -> str:
        """Which of "tac", "effort" and "harvest_rate" is advised."""
        return next(name for name in CONTROLS if getattr(self, name) is not None)


Procedure = Callable[[Observations], Advice | ArrayLike]


@dataclass(frozen=True, eq=False)
class Control:
    """What limits the fishery in one year, for each replicate."""

    kind: Array  # TAC, EFFORT or HARVEST_RATE
    amount: Array
    allocation: Array  # (replicate, area or fleet), zero unless the kind is TAC

    @classmethod
    def of(cls, kind: int, amount: Array, shares: Mapping[str, float]) -> "Control":
        """One kind of control for all replicates, with a TAC split in fixed `shares`."""
        split = np.array(list(shares.values()), dtype=float) * (kind == TAC)
        return cls(np.full(len(amount), kind, dtype=np.int8), amount, amount[:, None] * split)

    @classmethod
    def allocated(cls, allocation: Array) -> "Control":
        """A TAC given as (replicate, area or fleet)."""
        return cls(np.full(len(allocation), TAC, dtype=np.int8), allocation.sum(axis=1), allocation)

    def amount_of(self, kind: int) -> Array:
        """The amount where this kind of control is in force, and NaN elsewhere."""
        return np.where(self.kind == kind, self.amount, np.nan)

    @property
    def tac(self) -> Array:
        return self.amount_of(TAC)

    def unless(self, keep: Array, old: "Control") -> "Control":
        """This control, but the `old` one for the replicates marked `keep`."""
        if not keep.any():
            return self
        return Control(
            np.where(keep, old.kind, self.kind),
            np.where(keep, old.amount, self.amount),
            np.where(keep[:, None], old.allocation, self.allocation),
        )
