"""Hold a model to what it declares, so that a slip in it is an error and never a number."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mselib.errors import MseError, cause_of, nearest, unknown
from mselib.loop.advice import Advice, control_of
from mselib.loop.arrays import Array
from mselib.loop.control import CONTROLS, TAC, Control
from mselib.loop.declarations import declaration_of, series_needed
from mselib.loop.model import Model, Variable

# The results use these for themselves.
_TAKEN = (
    *CONTROLS,
    "tac_in_force",
    "fallback",
    "fit_failed",
    "terms",
    "term",
    "year",
    "replicate",
    "run",
    "procedure",
)


def check_declarations(model: Model[Any]) -> None:
    """All that can be checked before the model is run."""
    name = type(model).__name__
    for attribute in ("years", "variables", "biomass", "index"):
        if not hasattr(model, attribute):
            raise MseError(f"The model {name} has no `{attribute}`.")
    if not isinstance(model.years, range) or not model.years or model.years.step != 1:
        raise MseError(f"{name}.years must be a range of years, such as range(2025, 2045).")
    for key, variable in {**model.variables, **model.measures}.items():
        if not isinstance(variable, Variable):
            raise MseError(f'{name}: declare "{key}" as a Variable, with its units and description.')
        if key in _TAKEN or (key in model.variables and key in model.measures):
            raise MseError(f'{name}: the results already have a "{key}". Give the variable another name.')
        if variable.lag is not None and variable.lag < 0:
            raise MseError(f'{name}: "{key}" has a lag of {variable.lag}, which would show the future.')
        if lacking := [dim for dim in variable.dims if dim not in model.labels]:
            raise MseError(f'{name}: "{key}" has the axis "{lacking[0]}", which `labels` lacks.')
    for key in ("catch", "shortfall", model.biomass, model.index):
        if key not in model.variables:
            raise MseError(f'{name}.variables has no "{key}". {nearest(key, model.variables)}')
    if model.variables[model.index].lag is None:
        raise MseError(f'{name}: the index, "{model.index}", needs a lag, so that procedures can see it.')
    if strangers := [kind for kind in model.controls if kind not in CONTROLS]:
        raise unknown(f"a kind of control for {name}", strangers[0], CONTROLS)
    if model.shares and (min(model.shares.values()) < 0 or abs(sum(model.shares.values()) - 1) > 0.01):
        raise MseError(f"{name}.shares must be 0 or more and sum to 1, not {sum(model.shares.values()):g}.")


def check_needs(model: Model[Any], procedure: Any, name: str) -> None:
    """Refuse a procedure that has declared a series which the model does not observe."""
    observed = [key for key, variable in model.variables.items() if variable.lag is not None]
    for series in series_needed(procedure):
        if series not in (*observed, "index", "tac"):
            raise MseError(
                f'{name} needs the series "{series}", which this stock does not observe. '
                f"It observes {', '.join(observed)}."
                + f" Or give the rule its setting `{series}`."
                * (series in declaration_of(procedure).settings)
            )


def started(model: Model[Any]) -> tuple[Any, Control]:
    """The model's first state, and the control in force with its fleets and measures named."""
    answer = _called(model, "start", model.years.start)
    if not isinstance(answer, tuple) or len(answer) != 2 or not isinstance(answer[1], Advice | Control):
        raise MseError(
            f"{type(model).__name__}.start must return its state and Advice(tac=the TAC in force)."
        )
    state, opening = answer
    unset = np.full(len(model.streams), np.nan)
    measures = dict.fromkeys(model.measures, unset)
    if isinstance(opening, Control):
        return state, replace(opening, shares=model.shares, measures=measures | dict(opening.measures))
    control = control_of(
        opening, model.controls, replace(Control.of(TAC, unset, model.shares), measures=measures)
    )
    if not (control.amounts >= 0).all():
        raise MseError(f"{type(model).__name__}.start: the {opening.kind} in force must be 0 or more.")
    return state, control


def observed(model: Model[Any], state: Any, year: int) -> dict[str, Array]:
    values = _checked(model, "observe", year, state)
    for name, variable in () if model.is_replay else model.variables.items():
        if variable.lag == 0 and name not in values:
            raise _fault(model, "observe", year, f'no "{name}", whose lag of 0 needs it before the decision')
    return values


def advanced(
    model: Model[Any], state: Any, year: int, control: Control, opening: Mapping[str, Array]
) -> dict[str, Array]:
    values = _checked(model, "advance", year, state, control)
    if not model.is_replay:
        if twice := values.keys() & opening.keys():
            raise _fault(model, "advance", year, f'"{min(twice)}", which `observe` has given already')
        if missing := model.variables.keys() - values.keys() - opening.keys():
            raise _fault(model, "advance", year, f'no "{min(missing)}", and nor did `observe`')
    return values


def _called(model: Model[Any], method: str, year: int, *arguments: Any) -> Any:
    try:
        return getattr(model, method)(*arguments)
    except Exception as error:
        raise MseError(f"{type(model).__name__}.{method} failed in {year}: {cause_of(error)}") from error


def _checked(model: Model[Any], method: str, year: int, state: Any, *more: Any) -> dict[str, Array]:
    answer = _called(model, method, year, state, year, *more)
    if model.is_replay:
        return answer
    if not isinstance(answer, Mapping):
        raise _fault(model, method, year, f"{type(answer).__name__}, and not a dict of its variables")
    values = {}
    for name, given in answer.items():
        if (variable := model.variables.get(name)) is None:
            hint = nearest(name, model.variables)
            raise _fault(model, method, year, f'"{name}", which `variables` does not declare', f" {hint}")
        # A copy, since the model may go on to change the same array in place.
        values[name] = array = np.array(given)
        shape = (len(model.streams), *(len(model.labels[dim]) for dim in variable.dims))
        if array.shape != shape or array.dtype.kind not in "fiub":
            found = f"the shape {array.shape}" if array.shape != shape else "values that are not numbers"
            axes = ", ".join(("replicate", *variable.dims))
            raise _fault(model, method, year, f'"{name}" with {found}', f" It must be {shape}: by {axes}.")
        if not variable.gaps and np.isnan(array).any():
            first = model.streams.replicates[np.argwhere(np.isnan(array))[0, 0]]
            hint = " Declare it with gaps=True if it may be missing." * (variable.lag is not None)
            raise _fault(model, method, year, f'NaN for "{name}", first in replicate {first}', hint)
    return values


def _fault(model: Model[Any], method: str, year: int, what: str, hint: str = "") -> MseError:
    return MseError(f"In {year}, {type(model).__name__}.{method} returned {what}.{hint}")
