"""What limits each fleet in one year."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mselib.errors import unknown
from mselib.loop.arrays import Array, read_only

CONTROLS = ("tac", "effort", "harvest_rate")
TAC, EFFORT, HARVEST_RATE = range(3)


@dataclass(frozen=True, eq=False)
class Control:
    """What the fishery works under in one year. Every array has the replicates on its first axis."""

    kinds: Array  # (replicate, fleet): TAC, EFFORT or HARVEST_RATE. A stock with no fleets has one.
    amounts: Array  # (replicate, fleet)
    tac: Array
    """The total TAC of the fleets that are under one. NaN where none is."""
    is_split: Array  # the amounts were given fleet by fleet, and not as one for the stock
    shares: Mapping[str, float] = field(default_factory=dict)
    measures: Mapping[str, Array] = field(default_factory=dict)
    """Each of the model's `measures`, such as a least size. NaN where none has been set."""

    @classmethod
    def of(cls, kind: int, amount: Array, shares: Mapping[str, float]) -> "Control":
        """One amount for the whole stock: a TAC split in fixed `shares`, or every fleet's effort or rate."""
        split = _split(shares)
        amounts = amount[:, None] * (split if kind == TAC else np.ones(len(split)))
        tac = amount if kind == TAC else np.full(len(amount), np.nan)
        return cls(np.full(amounts.shape, kind, np.int8), amounts, tac, np.zeros(len(amount), bool), shares)

    @classmethod
    def allocated(cls, amounts: Array, kinds: Array | int = TAC) -> "Control":
        """Amounts given as (replicate, fleet), with the kind of each fleet's."""
        kinds = np.full(amounts.shape, kinds, np.int8)
        tac = np.where((kinds == TAC).any(axis=1), np.where(kinds == TAC, amounts, 0).sum(axis=1), np.nan)
        return cls(kinds, amounts, tac, np.ones(len(amounts), bool))

    @property
    def effort(self) -> Array:
        """The effort, or the fleets' mean weighted by their shares. NaN where no fleet is under one."""
        return self.amount_of(EFFORT)

    @property
    def harvest_rate(self) -> Array:
        """Likewise the harvest rate."""
        return self.amount_of(HARVEST_RATE)

    def by_fleet(self, kind: str) -> dict[str, Array]:
        """Each fleet's or area's amount of one kind of control.

        Args:
            kind: "tac", "effort" or "harvest_rate".

        Returns:
            For each name in the model's `shares`, one value a replicate. NaN where another kind is in force.
        """
        if kind not in CONTROLS:
            raise unknown("a kind of control", kind, CONTROLS)
        amounts = read_only(np.where(self.kinds == CONTROLS.index(kind), self.amounts, np.nan))
        return dict(zip(self.shares, amounts.T, strict=False))

    @cached_property
    def is_all_tac(self) -> bool:
        return not self.kinds.any()

    @cached_property
    def allocation(self) -> Array:
        """The TACs by (replicate, fleet), which are 0 where another kind is in force."""
        return self.amounts if self.is_all_tac else np.where(self.kinds == TAC, self.amounts, 0)

    @cached_property
    def kind(self) -> Array:
        """The first of TAC, EFFORT and HARVEST_RATE that any fleet is under."""
        return self.kinds[:, 0] if self.is_all_tac else self.kinds.min(axis=1)

    @cached_property
    def amount(self) -> Array:
        """One number for the stock, of that `kind`."""
        return (
            self.tac if self.is_all_tac else np.choose(self.kind, [self.tac, self.effort, self.harvest_rate])
        )

    @cached_property
    def _levels(self) -> dict[int, Array]:
        return {kind: self._mean(self.kinds == kind) for kind in (EFFORT, HARVEST_RATE)}

    def amount_of(self, kind: int) -> Array:
        return self.tac if kind == TAC else self._levels[kind]

    def _mean(self, among: Array) -> Array:
        if not among.any():
            return np.full(len(among), np.nan)
        if (self.amounts == self.amounts[:, :1]).all() and (among == among[:, :1]).all():
            return np.where(among[:, 0], self.amounts[:, 0], np.nan)
        weights = among * np.maximum(_split(self.shares), 1e-100)
        # About one fleet's amount, so that a level which all share comes back exactly.
        base = np.take_along_axis(self.amounts, among.argmax(axis=1)[:, None], axis=1)
        with np.errstate(invalid="ignore"):
            return base[:, 0] + (weights * (self.amounts - base)).sum(axis=1) / weights.sum(axis=1)

    def unless(self, keep: Array, old: "Control") -> "Control":
        """This control, but the `old` one for the replicates marked `keep`."""
        if not keep.any():
            return self
        return Control(
            np.where(keep[:, None], old.kinds, self.kinds),
            np.where(keep[:, None], old.amounts, self.amounts),
            np.where(keep, old.tac, self.tac),
            np.where(keep, old.is_split, self.is_split),
            old.shares,
            {name: np.where(keep, was, self.measures.get(name, was)) for name, was in old.measures.items()},
        )

    def rescaled(self, among: Array, now: Array, wanted: Array, old: "Control") -> "Control":
        """The TACs of the fleets `among` moved from the total `now` to `wanted`, in proportion.

        TACs that are all 0 have no proportions of their own, so they take the `old` ones, or else the shares.
        """
        parts = np.where(among, self.amounts, 0)
        for stand_in in (old.allocation, np.maximum(_split(self.shares), 1e-100)):
            parts = np.where(parts.sum(axis=1, keepdims=True) > 0, parts, among * stand_in)
        scale = wanted / np.where(now > 0, now, np.maximum(parts.sum(axis=1), 1e-300))
        amounts = np.where(among & (wanted != now)[:, None], parts * scale[:, None], self.amounts)
        return replace(self, amounts=amounts, tac=(self.tac - now) + wanted)


def _split(shares: Mapping[str, float]) -> Array:
    return np.array(list(shares.values()) or [1], dtype=float)
