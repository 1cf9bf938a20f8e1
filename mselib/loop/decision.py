"""One decision: advise, constrain, allocate."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mselib.errors import MseError
from mselib.loop.advice import Advice, Procedure, control_of, per_replicate, restated
from mselib.loop.arrays import Array, read_only
from mselib.loop.control import Control
from mselib.loop.limits import bounded, is_unlimited, limited
from mselib.loop.model import Model
from mselib.loop.observations import Observations
from mselib.loop.schedule import Schedule


@dataclass(frozen=True, eq=False)
class Decision:
    """The outcome of a decision, for each replicate."""

    control: Control
    advice: Array  # before the constraint
    terms: Mapping[str, Array]
    memory: Mapping[str, Array]
    fallback: Array  # the advice was unusable, so the control in force stays
    fit_failed: Array
    held: Array  # the procedure chose to keep the control in force
    stage_of: Mapping[str, str]  # which of "advise", "constrain" and "allocate" first gave each term
    unbounded: Array  # before the least and greatest TAC
    too_small: Array  # the advised change was under the least that is worth making

    def note(self, replicate: int) -> str:
        """Why the outcome is what was advised, or is not."""
        amount, advised = self.control.amount[replicate], self.advice[replicate]
        if self.fallback[replicate]:
            return "unusable advice: nothing changes"
        if not np.isclose(amount, unbounded := self.unbounded[replicate], rtol=1e-9, atol=0):
            return f"the {'least' if amount > unbounded else 'greatest'} TAC bound"
        if self.held[replicate]:
            return "the procedure keeps it as it is"
        if np.isclose(amount, advised):
            return "as advised"
        if self.too_small[replicate]:
            return "the change is too small to make"
        return f"the limit on {'decrease' if amount > advised else 'increase'} bound"


def decide(
    model: Model[Any], procedure: Procedure, schedule: Schedule, data: Observations, in_force: Control
) -> Decision:
    """Ask the procedure, then apply its own `constrain` and `allocate`, or else the usual ones.

    Each of those methods takes the advice so far and the data, and returns new advice.
    """
    count = len(in_force.tac)
    stages: dict[str, Callable[[Advice, Observations], Any] | None] = {
        "advise": lambda _, data: procedure(data),
        "constrain": getattr(procedure, "constrain", None),
        "allocate": getattr(procedure, "allocate", None),
    }
    schedule = Schedule() if is_unlimited(procedure) else schedule
    terms: dict[str, Array] = {}
    stage_of: dict[str, str] = {}
    memory = dict(data.memory)
    fallback, hold, fit_failed, too_small = np.zeros((4, count), dtype=bool)
    advice, control, amounts = Advice(tac=data.tac), in_force, []
    for stage_name, stage in stages.items():
        if stage:
            answer = stage(restated(advice, control, terms), data)
            advice = (
                answer if isinstance(answer, Advice) else Advice(tac=np.nan if answer is None else answer)
            )
            control = control_of(advice, model.controls, control)
            amounts.append(control.amount)
            hold = hold | np.asarray(advice.hold, dtype=bool)
            fit_failed = fit_failed | np.asarray(advice.fit_failed, dtype=bool)
            fallback = fallback | (_unusable(control, advice) & ~hold)
            terms |= {str(name): _term(name, value, count) for name, value in advice.terms.items()}
            stage_of = dict.fromkeys(terms, stage_name) | stage_of
            memory |= {name: read_only(np.array(value)) for name, value in advice.memory.items()}
            control = control.unless(fallback | hold, in_force)
        elif stage_name == "constrain":
            too_small = schedule.is_too_small(control.amount, in_force.amount)
            control = limited(control, in_force, schedule).unless(fallback | hold, in_force)
    final = bounded(control, in_force, schedule).unless(fallback, in_force)
    return Decision(
        final, amounts[0], terms, memory, fallback, fit_failed, hold, stage_of, control.amount, too_small
    )


def _unusable(control: Control, advice: Advice) -> Array:
    amounts = control.amounts if control.is_split.any() else control.amount[:, None]
    unusable: Any = ~((amounts >= 0) & (amounts < np.inf)).all(axis=1)
    for name in advice.measures:
        unusable |= ~np.isfinite(control.measures[name]) | (control.measures[name] < 0)
    return unusable


def _term(name: str, value: Any, count: int) -> Array:
    if np.shape(value) not in ((), (1,), (count,)):
        raise MseError(
            f'the term "{name}" has the shape {np.shape(value)}; give one number for each replicate.'
        )
    return per_replicate(value, count)
