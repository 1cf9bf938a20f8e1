"""A setting of a procedure that tuning or a search may move."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, get_args

from mselib.errors import MseError, unknown
from mselib.loop.advice import Procedure
from mselib.loop.rules import name_of, parameters_of, settings_of, with_settings


@dataclass(frozen=True)
class Knob:
    value: float | None
    is_declared_whole: bool  # it is annotated as an int
    may_be_whole: bool  # or it has no annotation and an int for its value, as in `gain=1` or `years=5`

    @classmethod
    def of(cls, procedure: Procedure, setting: str) -> "Knob":
        settings = settings_of(procedure)
        if setting not in settings:
            raise unknown(f"a setting of {name_of(procedure)}", setting, settings)
        value = settings[setting]
        parameter = next(each for each in parameters_of(procedure) if each.name == setting)
        kinds = {parameter.annotation, *get_args(parameter.annotation)}
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        is_unannotated = parameter.annotation is parameter.empty or isinstance(parameter.annotation, str)
        if not is_number and not (value is None and (is_unannotated or kinds & {int, float})):
            raise MseError(f"{setting} is {value!r}. Only a number can be tuned or searched.")
        whole = int in kinds and float not in kinds
        return cls(value, whole, whole or (float not in kinds and type(value) is int))

    def is_whole(self, near: float, run: Callable[[float], Any]) -> bool:
        """Where that is not declared, it is whether `run` fails on the fractions next to a value."""
        if self.is_declared_whole or not self.may_be_whole:
            return self.is_declared_whole
        for fraction in (round(near) + 0.5, round(near) - 0.5):
            try:
                run(fraction)
            except MseError:
                continue
            return False
        return True


def can_be_turned(procedure: Procedure, setting: str) -> bool:
    try:
        Knob.of(procedure, setting)
    except MseError:
        return False
    return True


def turned(procedure: Procedure, values: Mapping[str, float]) -> Procedure:
    """The procedure at other settings. However it refuses them, that is an MseError."""
    try:
        return with_settings(procedure, values)
    except MseError:
        raise
    except Exception as error:
        raise MseError(
            f"{name_of(procedure)} refused its settings: {type(error).__name__}: {error}"
        ) from None
