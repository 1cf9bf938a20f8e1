"""One decision: advise, constrain, allocate."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mselib.errors import MseError
from mselib.loop.advice import CONTROLS, TAC, Advice, Control, Procedure
from mselib.loop.arrays import Array, read_only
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


def decide(
    model: Model[Any], procedure: Procedure, schedule: Schedule, data: Observations, in_force: Control
) -> Decision:
    """Ask the procedure, then apply its own `constrain` and `allocate`, or else the usual ones.

    Each of those methods takes the advice so far and the data, and returns new advice.
    """
    count = len(in_force.amount)
    stages: list[Callable[[Advice, Observations], Any]] = [
        lambda _, data: procedure(data),
        getattr(procedure, "constrain", None) or (lambda advice, data: _limited(advice, data, schedule)),
    ]
    if allocate := getattr(procedure, "allocate", None):
        stages.append(allocate)

    terms: dict[str, Array] = {}
    stage_of: dict[str, str] = {}
    memory = dict(data.memory)
    fallback, hold, fit_failed = np.zeros((3, count), dtype=bool)
    advice, amounts = Advice(tac=data.tac), []
    for stage, stage_name in zip(stages, ("advise", "constrain", "allocate"), strict=False):
        answer = stage(advice, data)
        advice = answer if isinstance(answer, Advice) else Advice(tac=np.nan if answer is None else answer)
        control = _as_control(advice, model, count)
        amounts.append(control.amount)
        hold = hold | np.asarray(advice.hold, dtype=bool)
        fit_failed = fit_failed | np.asarray(advice.fit_failed, dtype=bool)
        fallback = fallback | (_unusable(control) & ~hold)
        terms |= {str(name): _term(name, value, count) for name, value in advice.terms.items()}
        stage_of = dict.fromkeys(terms, stage_name) | stage_of
        memory |= {name: read_only(np.array(value)) for name, value in advice.memory.items()}
        advice = _tidied(advice, control.unless(fallback | hold, in_force), model, terms)
    return Decision(
        control.unless(fallback | hold, in_force),
        amounts[0],
        terms,
        memory,
        fallback,
        fit_failed,
        hold,
        stage_of,
    )


def _limited(advice: Advice, data: Observations, schedule: Schedule) -> Advice:
    if advice.tac is None:
        return advice
    if not isinstance(advice.tac, Mapping):
        return replace(advice, tac=schedule.limit(np.asarray(advice.tac), data.tac))
    parts = np.array(list(advice.tac.values()))
    total = parts.sum(axis=0)
    # Advice to close every area has no proportions of its own, so it keeps those in force.
    parts = np.where(total > 0, parts, np.array(list(data.allocation.values())))
    scale = schedule.limit(total, data.tac) / np.maximum(parts.sum(axis=0), np.finfo(float).tiny ** 0.5)
    return replace(advice, tac=dict(zip(advice.tac, parts * scale, strict=True)))


def _as_control(advice: Advice, model: Model[Any], count: int) -> Control:
    if advice.kind not in model.controls:
        raise MseError(
            f"this stock cannot follow advice on {advice.kind}; it takes {', '.join(model.controls)}."
        )
    amount = getattr(advice, advice.kind)
    if not isinstance(amount, Mapping):
        return Control.of(CONTROLS.index(advice.kind), _per_replicate(amount, count), model.shares)
    if not amount or set(amount) != set(model.shares):
        return Control.of(TAC, np.full(count, np.nan), model.shares)
    return Control.allocated(np.stack([_per_replicate(amount[part], count) for part in model.shares], axis=1))


def _per_replicate(value: Any, count: int) -> Array:
    """One float a replicate, or NaN where `value` has any other shape."""
    try:
        return np.array(np.broadcast_to(np.asarray(value, dtype=float), count))
    except (TypeError, ValueError):
        return np.full(count, np.nan)


def _unusable(control: Control) -> Array:
    return ~np.isfinite(control.amount) | (control.amount < 0) | (control.allocation < 0).any(axis=1)


def _term(name: str, value: Any, count: int) -> Array:
    if np.shape(value) not in ((), (1,), (count,)):
        raise MseError(
            f'the term "{name}" has the shape {np.shape(value)}; give one number for each replicate.'
        )
    return _per_replicate(value, count)


def _tidied(advice: Advice, control: Control, model: Model[Any], terms: Mapping[str, Array]) -> Advice:
    """The advice as the next stage gets it: usable arrays, with the terms so far."""
    by_part = isinstance(advice.tac, Mapping)
    amount: Any = dict(zip(model.shares, control.allocation.T, strict=True)) if by_part else control.amount
    return Advice(**{advice.kind: amount}, terms=dict(terms))
