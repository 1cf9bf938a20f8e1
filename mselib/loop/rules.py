"""Read and change the settings of a procedure, be it a function or a dataclass."""

import dataclasses
import inspect
from collections.abc import Mapping
from functools import partial
from typing import Any

from mselib.errors import unknown
from mselib.loop.advice import Procedure
from mselib.loop.declarations import declaration_of


def name_of(procedure: Any) -> str:
    if isinstance(procedure, partial):
        return name_of(procedure.func)
    return getattr(procedure, "__name__", type(procedure).__name__)


def parameters_of(rule: Any) -> list[inspect.Parameter]:
    """The settings that a function, a class or a dataclass instance takes."""
    if dataclasses.is_dataclass(rule) and not isinstance(rule, type):
        rule = type(rule)
    try:
        signature = inspect.signature(rule, eval_str=True)
    except NameError:  # an annotation that was imported for type checkers only
        signature = inspect.signature(rule)
    named = [p for p in signature.parameters.values() if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return named if isinstance(rule, type) else named[1:]  # a function's first argument is the data


def settings_of(procedure: Procedure) -> dict[str, Any]:
    """A dataclass's fields, or a function's keyword arguments, with their present values."""
    if dataclasses.is_dataclass(procedure):
        return {p.name: getattr(procedure, p.name) for p in parameters_of(procedure)}
    return {p.name: None if p.default is p.empty else p.default for p in parameters_of(procedure)}


def with_settings(procedure: Any, changes: Mapping[str, Any]) -> Procedure:
    """A copy of the procedure with some settings changed."""
    known = settings_of(procedure)
    for name in changes:
        if name not in known:
            raise unknown(f"a setting of {name_of(procedure)}", name, known)
    if dataclasses.is_dataclass(procedure) and not isinstance(procedure, type):
        return dataclasses.replace(procedure, **changes)  # type: ignore[return-value]
    declaration_of(procedure).check(name_of(procedure), changes)
    changed = partial(procedure, **changes)
    for hook in ("interval", "constrain", "allocate"):
        if hasattr(procedure, hook):
            setattr(changed, hook, getattr(procedure, hook))
    return changed
