"""What a stock's settings and a procedure declare about themselves."""

import dataclasses
import inspect
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial, wraps
from numbers import Real
from typing import Any, Literal, NamedTuple, TypeVar

from mselib.errors import MseError

Rule = TypeVar("Rule", bound=Callable[..., Any])
Source = Literal["published", "recalled", "reconstructed", "assumed", "calibrated"]

_DECLARED = "_mselib_declaration"
_LIMITS = {
    "ge": (operator.ge, "{:g} or more"),
    "gt": (operator.gt, "above {:g}"),
    "le": (operator.le, "{:g} or less"),
    "lt": (operator.lt, "below {:g}"),
}


def setting(
    default: Any,
    description: str,
    source: Source | None = None,
    *,
    unit: str = "",
    fit: bool = False,
    slider: tuple[float, float] | None = None,
    **limits: Any,
) -> Any:
    """Declare one setting of a model's `Settings` or of a `rule`, in the place of its default.

    Args:
        default: Its value where a study gives none, or `...` where a study has to.
        description: What it means, as a sentence.
        source: Where the default comes from: "published", "recalled", "reconstructed", "assumed" or
            "calibrated". A report lists all but the published ones.
        unit: Such as "t" or "per year". Left out: a pure number.
        fit: Whether a change conditions the model again. For a model's settings only.
        slider: The range that the explorer offers.
        limits: The values that are allowed: any of `ge`, `gt`, `le` and `lt`, as in `gt=0, le=1`.

    Returns:
        A dataclass field, which stands where the default would.
    """
    notes = {"source": source, "unit": unit, "fit": fit, "slider": list(slider) if slider else None}
    # Dataclasses keep this metadata, and pydantic reads it as the arguments of its own Field.
    metadata = {"description": description, "json_schema_extra": {k: v for k, v in notes.items() if v}}
    return field(default=dataclasses.MISSING if default is ... else default, metadata=metadata | limits)


class Term(NamedTuple):
    """One named quantity on the way from the data to the advice."""

    label: str
    """What it is, in words."""
    unit: str = ""
    """Left out: a pure number. "catch" stands for the unit of the stock's catch."""
    formula: str = ""
    """Arithmetic on the rule's settings, its earlier terms and `tac`, the TAC in force, as in
    "tac * (1 + gain * slope)". Left out: it is read or estimated from the data."""


@dataclass(frozen=True)
class Setting:
    """What `setting` was told about one of a rule's settings."""

    description: str
    source: str
    unit: str
    slider: tuple[float, float] | None
    limits: Mapping[str, float]

    @classmethod
    def of(cls, metadata: Mapping[str, Any]) -> "Setting":
        notes, limits = metadata["json_schema_extra"], {k: metadata[k] for k in _LIMITS if k in metadata}
        slider = tuple(notes["slider"]) if "slider" in notes else None
        source, unit = notes.get("source", "published"), notes.get("unit", "")
        return cls(metadata["description"], source, unit, slider, limits)

    @property
    def allowed(self) -> str:
        """Its range, in words."""
        if self.limits.keys() == {"ge", "le"}:
            return f"from {self.limits['ge']:g} to {self.limits['le']:g}"
        return " and ".join(_LIMITS[kind][1].format(limit) for kind, limit in self.limits.items())

    def allows(self, value: Any) -> bool:
        """Each of several values must be in range. None, which leaves a setting out, always is."""
        if value is None or not self.limits:
            return True
        if isinstance(value, tuple | list):
            return all(map(self.allows, value))
        is_number = isinstance(value, Real) and math.isfinite(value)
        return is_number and all(_LIMITS[kind][0](value, limit) for kind, limit in self.limits.items())


@dataclass(frozen=True)
class Declaration:
    """All that a procedure has declared. A plain function's is empty."""

    settings: Mapping[str, Setting] = field(default_factory=dict)
    terms: Mapping[str, Term] = field(default_factory=dict)
    needs: Sequence[str] | Callable[[Any], Sequence[str]] = ()
    thread_safe: bool = False

    def check(self, name: str, values: Mapping[str, Any]) -> None:
        """Refuse a value that is outside its setting's range."""
        for key, declared in self.settings.items():
            if key in values and not declared.allows(values[key]):
                raise MseError(f"{name}: {key} is {values[key]}, but must be {declared.allowed}.")


def rule(
    *,
    terms: Mapping[str, Term] | None = None,
    needs: Sequence[str] | Callable[[Any], Sequence[str]] = (),
    thread_safe: bool = False,
) -> Callable[[Rule], Rule]:
    """Decorator: declare a procedure, be it a function or a dataclass. A plain function needs none of this.

    Settings whose default is a `setting(...)` are then held to their range.

    Args:
        terms: The label, unit and formula of each term that its advice carries.
        needs: The observed series that it reads, with "index" for the stock's main one. A stock without them
            is refused before the run. Where they depend on its settings, give a function of the procedure.
        thread_safe: True if it keeps no state between calls, so that threads may share it. A subclass has
            to say so again.

    Returns:
        The decorator, which gives back the same function or class.
    """

    def declare(target: Any) -> Any:
        is_class = isinstance(target, type)
        if is_class and not dataclasses.is_dataclass(target):
            raise MseError(f"{target.__name__}: put @dataclass on the line after @rule.")
        fields = {f.name: f for f in dataclasses.fields(target)} if is_class else _taken_defaults(target)
        settings = {
            name: Setting.of(each.metadata)
            for name, each in fields.items()
            if "json_schema_extra" in each.metadata
        }
        inherited = declaration_of(target).terms
        wanted = (needs,) if isinstance(needs, str) else needs
        declaration = Declaration(settings, {**inherited, **(terms or {})}, wanted, thread_safe)
        setattr(target, _DECLARED, declaration)
        if is_class:
            _hold_to_ranges(target)
        return target

    return declare


def declaration_of(procedure: Any) -> Declaration:
    """Of a function, a class or an instance, with or without changed settings."""
    if isinstance(procedure, partial):
        return declaration_of(procedure.func)
    home = procedure if inspect.isfunction(procedure) or isinstance(procedure, type) else type(procedure)
    declared = getattr(home, _DECLARED, Declaration())
    return declared if _DECLARED in vars(home) else dataclasses.replace(declared, thread_safe=False)


def is_declared(procedure: Any) -> bool:
    """Whether this very function or class has `@rule`, and not only a class that it extends."""
    return _DECLARED in getattr(procedure, "__dict__", ())


def series_needed(procedure: Any) -> Sequence[str]:
    needs = declaration_of(procedure).needs
    return needs(procedure) if callable(needs) else needs


def _taken_defaults(function: Any) -> dict[str, dataclasses.Field[Any]]:
    """Put each `setting(...)` among a function's defaults aside, and its value in its place."""
    parameters = inspect.signature(function).parameters.values()
    fields = {p.name: p.default for p in parameters if isinstance(p.default, dataclasses.Field)}
    if lacking := [name for name, each in fields.items() if each.default is dataclasses.MISSING]:
        raise MseError(f"{function.__name__}: give {lacking[0]} a default, or make the rule a dataclass.")

    def plain(default: Any) -> Any:
        return default.default if isinstance(default, dataclasses.Field) else default

    if fields:
        function.__defaults__ = tuple(map(plain, function.__defaults__ or ()))
        function.__kwdefaults__ = {k: plain(v) for k, v in (function.__kwdefaults__ or {}).items()}
    return fields


def _hold_to_ranges(target: Any) -> None:
    """In `__post_init__`, so that a dataclass which extends the rule is checked too."""
    initialise, own_checks = target.__init__, getattr(target, "__post_init__", None)

    def check(self: Any) -> None:
        declaration_of(self).check(
            type(self).__name__, {f.name: getattr(self, f.name, None) for f in dataclasses.fields(self)}
        )
        if own_checks:
            own_checks(self)

    @wraps(initialise)
    def checked(self: Any, *arguments: Any, **keywords: Any) -> None:
        initialise(self, *arguments, **keywords)
        check(self)

    target.__post_init__ = check
    if not own_checks:  # its __init__ was written before there was anything to call
        target.__init__ = checked
