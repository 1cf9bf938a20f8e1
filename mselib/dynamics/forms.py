"""The forms that a setting may take besides one value: values by year, and a value for each index."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import Discriminator, Field, Tag

from mselib.dynamics.uncertain import Grid, Prior, Uncertain, is_uncertain, stated_values

Value = TypeVar("Value")
Lag = Annotated[int, Field(ge=0, le=5)]
Spread = Annotated[float, Field(ge=0, le=3)]
Correlation = Annotated[float, Field(gt=-1, lt=1)]


def is_by_year(value: Any) -> bool:
    """JSON writes a year as text. No index's name is a number."""
    return isinstance(value, Mapping) and any(str(key).isdigit() for key in value)


def is_per_index(value: Any) -> bool:
    return isinstance(value, Mapping) and not is_by_year(value) and not is_uncertain(value)


ByYear = Annotated[
    Annotated[Value, Tag("always")] | Annotated[dict[int, Value], Tag("by year")],
    Discriminator(lambda value: "by year" if is_by_year(value) else "always"),
]
PerIndex = Annotated[
    Annotated[Value, Tag("all")] | Annotated[dict[str, Value], Tag("each")],
    Discriminator(lambda value: "each" if is_per_index(value) else "all"),
]
Multiplier = ByYear[Uncertain]


def year_in_force(stated: Mapping[int, Any], year: int) -> int | None:
    """The latest of the stated years up to `year`. None before the first."""
    return max((since for since in stated if since <= year), default=None)


def single_values(stated: Any) -> Iterator[float | Grid | Prior]:
    """The numbers, grids and priors in a setting, of whatever index and year."""
    if isinstance(stated, Mapping):
        for each in stated.values():
            yield from single_values(each)
    elif stated is not None:
        yield stated


def check_range(stated: Any, limits: tuple[float, float]) -> None:
    """For a validator: refuse a setting, of any form, that states a number outside the `limits`."""
    low, high = limits
    for each in single_values(stated):
        for number in stated_values(each):
            if not low <= number <= high:
                raise ValueError(f"{number:g} is outside the range from {low:g} to {high:g}")
