"""The years of an assumed past, and the table of catches that may go with it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mselib.errors import MseError
from mselib.readers.fishery import FisheryData

if TYPE_CHECKING:
    from mselib.stocks.generic.settings import GenericSettings

INDEX = "index"  # the one that is simulated


def past_years(settings: GenericSettings) -> range:
    assert settings.past_fishing
    return range(min(settings.past_fishing), max(settings.past_fishing) + 1)


def read_catches(settings: GenericSettings) -> FisheryData | None:
    """The table, if there is one, once it is known to suit the assumed past."""
    if settings.data is None:
        return None
    data, years = settings.read(needs_index=False), past_years(settings)
    if data.years[0] < years[0] or data.years[-1] != years[-1]:
        raise MseError(
            f"{data.source} runs from {data.years[0]} to {data.years[-1]}, and model.past_fishing from "
            f"{years[0]} to {years[-1]}. past_fishing must start no later, and end in the same year."
        )
    if not any(data.catch[-settings.catch_scaling_years :]):
        raise MseError(
            f"{data.source}: the last {settings.catch_scaling_years} catches are zero, so they cannot set "
            "the stock's size. Raise model.catch_scaling_years."
        )
    return data
