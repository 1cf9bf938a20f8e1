"""When decisions are made, and how far each may move the TAC."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from mselib.loop.arrays import Array
from mselib.loop.strict import Strict

Amount = Annotated[float, Field(ge=0)]
ON_CHANGE = (
    "max_change",
    "max_change_percent",
    "max_increase_percent",
    "max_decrease_percent",
    "min_change_percent",
)


class Schedule(Strict):
    """The years whose TAC a procedure sets, the limit on change, and any preset years.

    A TAC stays in force until it is changed. In a preset year the procedure is not asked. Advice first meets
    the least change, then the largest, and last the least and greatest TAC. Percentages also apply to each
    fleet's effort or harvest rate, but not where the kind of control changes.
    """

    decisions: tuple[int, ...] = Field(
        default=(),
        description="Years whose TAC the procedure sets. Left out: the first year of the projection.",
    )
    then_every: int | None = Field(
        default=1,
        ge=1,
        description="Years between decisions after the last one listed. None: there are no more.",
    )
    max_change: Amount | None = Field(
        default=None, description="Largest change at a decision, in the TAC's unit."
    )
    max_change_percent: Amount | None = Field(
        default=None, description="Largest change at a decision, in percent."
    )
    fixed: dict[int, Amount | dict[str, Amount]] = Field(
        default={},
        description="TACs that are imposed, by year: each a total, or one for every fleet or area.",
    )
    cuts: dict[int, Amount] = Field(
        default={},
        description="Imposed cuts, by year. Each comes off the TAC in force, in place of any decision.",
    )
    max_increase_percent: Amount | None = Field(
        default=None, description="Largest rise at a decision, in percent. Left out: max_change_percent."
    )
    max_decrease_percent: Annotated[Amount, Field(le=100)] | None = Field(
        default=None, description="Largest fall at a decision, in percent. Left out: max_change_percent."
    )
    min_change_percent: Amount | None = Field(
        default=None, description="Advice for a smaller change than this, in percent, changes nothing."
    )
    min_tac: Amount | None = Field(default=None, description="Least TAC that a decision may set.")
    max_tac: Amount | None = Field(default=None, description="Greatest TAC that a decision may set.")

    @field_validator("decisions")
    @classmethod
    def _is_not_empty(cls, years: tuple[int, ...]) -> tuple[int, ...]:
        if not years:
            raise ValueError("give at least one year, or leave it out to decide from the first year")
        return years

    @model_validator(mode="after")
    def _bounds_are_in_order(self) -> Self:
        if self.min_tac is not None and self.max_tac is not None and self.min_tac > self.max_tac:
            raise ValueError(f"min_tac, {self.min_tac:g}, is above max_tac, {self.max_tac:g}")
        return self

    def stated(self, keys: tuple[str, ...]) -> dict[str, float]:
        """Those of these limits that it has."""
        return {key: value for key in keys if (value := getattr(self, key)) is not None}

    def due_years(self, years: range, interval: int | None = None) -> list[int]:
        """When a decision is due within `years`. A procedure's own `interval` replaces `then_every`."""
        listed = sorted(set(self.decisions)) or [years.start]
        if every := interval or self.then_every:
            listed += range(listed[-1] + every, years.stop, every)
        return [year for year in listed if year in years]

    def decision_years(self, years: range, interval: int | None = None) -> list[int]:
        """Those of the `due_years` that are not preset."""
        return [year for year in self.due_years(years, interval) if not self.is_preset(year)]

    def is_preset(self, year: int) -> bool:
        return year in self.fixed or self.cuts.get(year, 0) > 0

    def is_too_small(self, advised: Array, in_force: Array) -> Array:
        # A change of exactly the least is made, whichever way it was rounded.
        return np.abs(advised - in_force) < in_force * ((self.min_change_percent or 0) / 100 * (1 - 1e-12))

    def limit(self, advised: Array, in_force: Array, in_tonnes: bool = True) -> Array:
        """The advised TAC, or else effort or rate, within the limits on change.

        A percentage of a closed fishery's TAC would keep it shut for good, so there it does not apply.
        """

        def room(percent: float | None) -> Array | float:
            most = self.max_change if in_tonnes and self.max_change is not None else np.inf
            percent = self.max_change_percent if percent is None else percent
            if percent is None:
                return most
            return np.where(in_force > 0, np.minimum(most, in_force * percent / 100), most)

        if self.min_change_percent:
            advised = np.where(self.is_too_small(advised, in_force), in_force, advised)
        least, most = in_force - room(self.max_decrease_percent), in_force + room(self.max_increase_percent)
        return np.fmin(np.fmax(advised, least), most)
