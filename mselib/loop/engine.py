"""The closed loop. There is only this one: results, lessons and tuning all run it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mselib.errors import MseError, cause_of
from mselib.loop.advice import TAC, Control, Procedure
from mselib.loop.arrays import Array, read_only
from mselib.loop.decision import Decision, decide
from mselib.loop.logbook import Logbook
from mselib.loop.model import Model
from mselib.loop.observations import Observations
from mselib.loop.rules import name_of
from mselib.loop.schedule import Schedule
from mselib.loop.step_table import step_table


def steps(
    model: Model[Any], procedure: Procedure, schedule: Schedule | None = None, *, name: str | None = None
) -> Iterator["Step"]:
    """Run the loop, handing out each year: observe, advise, constrain, allocate, advance.

    With no `schedule` there is a decision every year, with no limit on change. Errors call the
    procedure by `name`.
    """
    schedule = schedule or Schedule()
    decision_years = schedule.decision_years(model.years, getattr(procedure, "interval", None))
    state, control = model.start()
    logbook = Logbook(model)
    memory: Mapping[str, Array] = {}

    for year in model.years:
        opening = model.observe(state, year)
        logbook.record(opening)
        data = logbook.release(year, control, sum(made < year for made in decision_years), memory)

        decision = None
        if schedule.is_preset(year):
            imposed = schedule.preset(year, control.tac)
            control = Control.of(TAC, imposed, model.shares).unless(np.isnan(imposed), control)
        elif year in decision_years:
            try:
                decision = decide(model, procedure, schedule, data, control)
            except Exception as error:
                cause = cause_of(error)
                raise MseError(f"Procedure {name or name_of(procedure)} failed in {year}: {cause}") from error
            control, memory = decision.control, decision.memory

        fished = model.advance(state, year, control)
        logbook.record(fished | {"tac": control.tac})
        truth = {variable: read_only(values) for variable, values in (opening | fished).items()}
        yield Step(year, truth, data, control, decision, model)


@dataclass(frozen=True, eq=False, repr=False)
class Step:
    """One year of the loop. Every array has the replicates on its first axis."""

    year: int
    truth: Mapping[str, Array]
    """The model's variables in this year."""
    data: Observations
    """What the procedure could see."""
    _control: Control
    _decision: Decision | None
    _model: Model[Any]

    @property
    def advice(self) -> Array | None:
        """What the procedure advised, before the limit on change. None in a year with no decision."""
        return self._decision.advice if self._decision else None

    @property
    def terms(self) -> Mapping[str, Array]:
        """The named quantities on the way from the data to the TAC."""
        return self._decision.terms if self._decision else {}

    @property
    def tac(self) -> Array:
        """The TAC in force. NaN where an effort or a harvest rate is in force."""
        return self._control.tac

    @property
    def allocation(self) -> Mapping[str, Array]:
        """The TAC of each area or fleet, where the stock has them."""
        return dict(zip(self._model.shares, self._control.allocation.T, strict=True))

    def table(self, replicate: int = 0) -> pd.DataFrame:
        """One replicate's year, in the order of events."""
        return step_table(self._model, self.truth, self.data, self._control, self._decision, replicate)

    def __repr__(self) -> str:
        return f"{self.year}, the first replicate\n{self.table().to_string(index=False)}"
