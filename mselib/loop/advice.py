"""What a procedure returns, and the control that it comes to."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mselib.errors import MseError, nearest, unknown, warn
from mselib.loop.arrays import Array
from mselib.loop.control import CONTROLS, EFFORT, HARVEST_RATE, TAC, Control
from mselib.loop.observations import Observations

__all__ = ["CONTROLS", "EFFORT", "HARVEST_RATE", "TAC", "Advice", "Control", "Procedure"]

Amount = ArrayLike | Mapping[str, ArrayLike]


@dataclass(frozen=True, eq=False)
class Advice:
    """A TAC, an effort or a harvest rate. Each value is one number, or one for each replicate.

    Each may also be a mapping from areas or fleets to their own amounts, and then the kinds may be mixed:
    `Advice(tac={"trawl": 900}, effort={"line": 80})`. Every fleet needs exactly one, and a kind that is not a
    mapping goes to all the fleets that no mapping names.
    """

    tac: Amount | None = None
    """The catch for a year. A total is split among the fleets in their usual shares."""
    effort: Amount | None = None
    """Percent of the recent level."""
    harvest_rate: Amount | None = None
    """The share of the exploitable biomass to take."""
    terms: Mapping[str, ArrayLike] = field(default_factory=dict)
    """The named quantities behind the advice, which the results keep."""
    memory: Mapping[str, ArrayLike] = field(default_factory=dict)
    """Values that come back as `data.memory` at later decisions."""
    hold: ArrayLike = False
    """True for replicates where the control in force is to stay as it is."""
    fit_failed: ArrayLike = False
    """True for replicates whose fit did not converge or stopped at a bound. The results count them."""
    measures: Mapping[str, ArrayLike] = field(default_factory=dict)
    """Any of the model's own measures, such as {"least_size": 40}. Each stays until it is changed."""

    def __post_init__(self) -> None:
        stated = self._stated
        if not stated or sum(not isinstance(amount, Mapping) for amount in stated.values()) > 1:
            raise MseError(
                "Advice takes exactly one of tac, effort and harvest_rate, or else mappings that give each "
                "fleet one of them."
            )

    @property
    def kind(self) -> str:
        """The first of "tac", "effort" and "harvest_rate" that is advised."""
        return next(iter(self._stated))

    @property
    def _stated(self) -> dict[str, Amount]:
        return {name: amount for name in CONTROLS if (amount := getattr(self, name)) is not None}


Procedure = Callable[[Observations], Advice | ArrayLike]


def control_of(advice: Advice, kinds: tuple[str, ...], old: Control) -> Control:
    """The control that follows `old`, on a stock that takes these `kinds`. Misshapen advice gives NaN."""
    stated, shares, count = advice._stated, old.shares, len(old.tac)
    for kind in stated:
        if kind not in kinds:
            raise MseError(f"this stock cannot follow advice on {kind}; it takes {', '.join(kinds)}.")
    for name in advice.measures:
        if name not in old.measures:
            raise unknown("a measure of this stock", name, old.measures)
    measures = {**old.measures, **{name: per_replicate(v, count) for name, v in advice.measures.items()}}
    if not any(isinstance(amount, Mapping) for amount in stated.values()):
        control = Control.of(CONTROLS.index(advice.kind), per_replicate(stated[advice.kind], count), shares)
    elif problem := misallocated(stated, shares):
        warn(f"Advice by fleet is unusable, so the control in force stays: {problem}")
        control = Control.of(TAC, np.full(count, np.nan), shares)
    else:
        control = _by_fleet(stated, shares, count)
    return replace(control, shares=shares, measures=measures)


def restated(advice: Advice, control: Control, terms: Mapping[str, Array]) -> Advice:
    """`control` in the form of `advice`, as the next stage of a decision gets it."""
    stated, columns = advice._stated, dict(zip(control.shares, control.amounts.T, strict=False))
    amounts: dict[str, Any] = {}
    for kind, amount in stated.items():
        if isinstance(amount, Mapping):
            amounts[kind] = {name: v for name, v in columns.items() if name in amount or len(stated) == 1}
        else:
            amounts[kind] = control.amount if len(stated) == 1 else control.amount_of(CONTROLS.index(kind))
    measures = {name: control.measures[name] for name in advice.measures}
    return Advice(**amounts, terms=dict(terms), measures=measures)


def per_replicate(value: Any, count: int) -> Array:
    """One float a replicate, or NaN where `value` has any other shape."""
    try:
        return np.array(np.broadcast_to(np.asarray(value, dtype=float), count))
    except (TypeError, ValueError):
        return np.full(count, np.nan)


def _named(stated: Mapping[str, Amount]) -> list[str]:
    return [name for amount in stated.values() if isinstance(amount, Mapping) for name in amount]


def misallocated(stated: Mapping[str, Amount], shares: Mapping[str, float]) -> str:
    """Why these amounts, by kind, do not give each fleet exactly one control. Empty if they do."""
    named, for_the_rest = _named(stated), [kind for kind, v in stated.items() if not isinstance(v, Mapping)]
    rest = [name for name in shares if name not in named]
    if not shares:
        return "this stock has no areas or fleets."
    if strangers := [name for name in named if name not in shares]:
        return f'"{strangers[0]}" is not an area or fleet. {nearest(strangers[0], shares)}'
    if twice := [name for name in named if named.count(name) > 1]:
        return f'"{twice[0]}" has two kinds of control.'
    if for_the_rest:
        return "" if rest else f"no fleet is left for the {for_the_rest[0]}."
    return f"it says nothing of {', '.join(rest)}." if rest else ""


def _by_fleet(stated: Mapping[str, Amount], shares: Mapping[str, float], count: int) -> Control:
    named = _named(stated)
    rest = {name: max(share, 1e-100) for name, share in shares.items() if name not in named}
    each: dict[str, tuple[int, Array]] = {}
    for kind, amount in stated.items():
        if isinstance(amount, Mapping):
            given = {name: per_replicate(value, count) for name, value in amount.items()}
        else:
            weights = {
                name: share / sum(rest.values()) if kind == "tac" else 1 for name, share in rest.items()
            }
            given = {name: per_replicate(amount, count) * weight for name, weight in weights.items()}
        each |= {name: (CONTROLS.index(kind), values) for name, values in given.items()}
    kinds, amounts = zip(*(each[name] for name in shares), strict=True)
    return Control.allocated(np.stack(amounts, axis=1), np.array(kinds))
