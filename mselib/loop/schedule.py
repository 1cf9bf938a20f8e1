"""When decisions are made, and how far each may move the TAC."""

from typing import Annotated

import numpy as np
from pydantic import Field, field_validator

from mselib.loop.arrays import Array
from mselib.loop.strict import Strict

Amount = Annotated[float, Field(ge=0)]


class Schedule(Strict):
    """The years whose TAC a procedure sets, the limit on change, and any preset years.

    A TAC stays in force until it is changed. In a preset year the procedure is not asked.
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
    fixed: dict[int, Amount] = Field(default={}, description="TACs that are imposed, by year.")
    cuts: dict[int, Amount] = Field(default={}, description="Cuts to the TAC that are imposed, by year.")

    @field_validator("decisions")
    @classmethod
    def _is_not_empty(cls, years: tuple[int, ...]) -> tuple[int, ...]:
        if not years:
            raise ValueError("give at least one year, or leave it out to decide from the first year")
        return years

    def decision_years(self, years: range, interval: int | None = None) -> list[int]:
        """The decisions within `years`. A procedure's own `interval` replaces `then_every`."""
        listed = sorted(set(self.decisions)) or [years.start]
        if every := interval or self.then_every:
            listed += range(listed[-1] + every, years.stop, every)
        return [year for year in listed if year in years and not self.is_preset(year)]

    def is_preset(self, year: int) -> bool:
        return year in self.fixed or self.cuts.get(year, 0) > 0

    def preset(self, year: int, tac: Array) -> Array:
        """The TAC that is imposed in a preset year."""
        if year in self.fixed:
            tac = np.full_like(tac, self.fixed[year])
        return np.maximum(tac - self.cuts.get(year, 0), 0)

    def limit(self, advised: Array, in_force: Array) -> Array:
        """The advised TAC within the limits on change.

        A percentage of a closed fishery's TAC would keep it shut for good, so there it does not apply.
        """
        room = np.full_like(advised, np.inf if self.max_change is None else self.max_change)
        if self.max_change_percent is not None:
            room = np.where(in_force > 0, np.minimum(room, in_force * self.max_change_percent / 100), room)
        return np.fmin(np.fmax(advised, in_force - room), in_force + room)
