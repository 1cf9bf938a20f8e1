"""Fishing at F_MSY with perfect knowledge: a yardstick for procedures, and not one of them."""

from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any, final

import numpy as np

from mselib.errors import MseError
from mselib.loop.advice import Advice, Procedure
from mselib.loop.arrays import Array
from mselib.loop.control import TAC, Control
from mselib.loop.declarations import rule, setting
from mselib.loop.model import Model
from mselib.loop.observations import Observations

_TOLERANCE = 1e-5  # of ln F
_MOST_STEPS = 30


@final
@rule(thread_safe=True)
@dataclass(frozen=True)
class Yardstick:
    """Told the truth, it sets the TAC at which F = multiplier x F_MSY, every year and with no limits.

    Nobody could follow it. It shows what is lost by not knowing the stock. The loop works out its TAC, by
    trying the year on copies of the true stock, so the truth is never among a procedure's observations.

    Source: our own. It is a benchmark, and follows no publication.
    """

    multiplier: float = setting(1.0, "The fishing pressure, over F_MSY.", gt=0, le=5, slider=(0.1, 2))

    interval = 1
    is_unlimited = True

    def __call__(self, data: Observations) -> Advice:
        raise MseError(
            "the yardstick is told the truth by the loop, so it cannot advise on data, or be called or "
            "extended by another procedure."
        )


def as_asked(procedure: Procedure, model: Model[Any], state: Any, in_force: Control) -> Procedure:
    """The procedure itself, unless it is the yardstick. No code but this is then run on the truth."""
    if type(procedure) is not Yardstick or model.is_replay:
        return procedure

    def told(data: Observations) -> Advice:
        if "f_over_fmsy" not in model.variables or "tac" not in model.controls:
            raise MseError("the yardstick needs a stock that takes a TAC and reports f_over_fmsy.")

        def log_miss(log_tac: Array) -> Array:
            control = replace(Control.of(TAC, np.exp(log_tac), model.shares), measures=in_force.measures)
            fished = model.advance(deepcopy(state), data.year, model.applied(data.year, control))
            # It aims a hair low, so that rounding is never counted as overfishing.
            return np.log(np.clip(fished["f_over_fmsy"] / procedure.multiplier, 1e-9, 1e9)) + 2 * _TOLERANCE

        log_tac = np.log(np.where(in_force.tac > 0, in_force.tac, 1))
        miss, slope = log_miss(log_tac), np.ones(len(log_tac))
        low, high = np.full((2, len(log_tac)), [[-np.inf], [np.inf]])
        for _ in range(_MOST_STEPS):
            if not (is_open := np.abs(miss) > _TOLERANCE).any():
                break
            # The secant method, kept inside what is known, since F is flat where the stock cannot give more.
            low, high = np.where(miss < 0, log_tac, low), np.where(miss > 0, log_tac, high)
            step = np.clip(-miss / slope, -5, 5)
            with np.errstate(divide="ignore", invalid="ignore"):
                is_inside = (low < log_tac + step) & (log_tac + step < high)
                step = np.where(is_open, np.where(is_inside, step, (low + high) / 2 - log_tac), 0)
                log_tac, before = log_tac + step, miss
                miss = log_miss(log_tac)
                slope = np.fmax((miss - before) / step, 0.3)
        return Advice(tac=np.exp(log_tac), fit_failed=~(np.abs(miss) <= _TOLERANCE))

    told.is_unlimited = True  # type: ignore[attr-defined]
    return told
