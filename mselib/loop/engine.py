"""The closed loop. There is only this one: results, lessons and tuning all run it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mselib.errors import MseError, cause_of, warn
from mselib.loop import contract
from mselib.loop.advice import Procedure
from mselib.loop.arrays import Array, read_only
from mselib.loop.control import Control
from mselib.loop.decision import Decision, decide
from mselib.loop.limits import imposed, unheeded, unheeded_without_tac
from mselib.loop.logbook import Logbook
from mselib.loop.model import Model
from mselib.loop.observations import Observations
from mselib.loop.rules import name_of
from mselib.loop.schedule import Schedule
from mselib.loop.step_table import step_table
from mselib.loop.yardstick import as_asked


def steps(
    model: Model[Any], procedure: Procedure, schedule: Schedule | None = None, *, name: str | None = None
) -> Iterator["Step"]:
    """Run the loop, handing out each year: observe, advise, constrain, allocate, advance.

    Args:
        model: The operating model, from `load_model`.
        procedure: A function of the observations, or a shipped rule.
        schedule: When it decides, and within what limits. Left out: every year, with none.
        name: What errors and warnings call the procedure. Left out: its own name.

    Yields:
        A `Step` for each year of the projection, once that year has been fished.
    """
    schedule, name = schedule or Schedule(), name or name_of(procedure)
    if not model.is_replay:
        contract.check_declarations(model)
        contract.check_needs(model, procedure, name)
        for text in unheeded(schedule, model.years, procedure, name):
            warn(text)
    decision_years = schedule.decision_years(model.years, getattr(procedure, "interval", None))
    state, control = contract.started(model)
    logbook = Logbook(model)
    memory: Mapping[str, Array] = {}
    warned = {""}

    for year in model.years:
        opening = contract.observed(model, state, year)
        logbook.record(opening)
        data = logbook.release(year, control, sum(made < year for made in decision_years), memory)

        decision = None
        if schedule.is_preset(year):
            control = imposed(control, schedule, year)
        elif year in decision_years:
            try:
                decision = decide(model, as_asked(procedure, model, state, control), schedule, data, control)
            except Exception as error:
                raise MseError(f"Procedure {name} failed in {year}: {cause_of(error)}") from error
            control, memory = decision.control, decision.memory
        if (decision or schedule.is_preset(year)) and not control.is_all_tac:
            for text in {unheeded_without_tac(schedule, year, procedure, name)} - warned:
                warn(text)
                warned.add(text)

        control = model.applied(year, control)
        fished = contract.advanced(model, state, year, control, opening)
        logbook.record(fished | {"tac": control.tac})
        truth = {variable: read_only(values) for variable, values in (opening | fished).items()}
        yield Step(year, truth, data, control, decision, model, procedure, schedule)


@dataclass(frozen=True, eq=False, repr=False)
class Step:
    """One year of the loop. Every array has the replicates on its first axis."""

    year: int
    """The calendar year."""
    truth: Mapping[str, Array]
    """The model's variables in this year."""
    data: Observations
    """What the procedure could see."""
    _control: Control
    _decision: Decision | None
    _model: Model[Any]
    _procedure: Procedure
    _schedule: Schedule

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
        return dict(zip(self._model.shares, self._control.allocation.T, strict=False))

    def table(self, replicate: int = 0) -> pd.DataFrame:
        """One replicate's year, in the order of events.

        Args:
            replicate: Its position among the model's replicates, from 0.

        Returns:
            A row for each quantity, from the true stock to the catch. The notes hold each sum, worked out.
        """
        year = self.truth, self.data, self._control, self._decision
        return step_table(self._model, *year, replicate, self._procedure, self._schedule)

    def __repr__(self) -> str:
        return f"{self.year}, the first replicate\n{self.table()}"
