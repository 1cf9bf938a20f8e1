"""One year of one replicate, as a table that a person can read."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mselib.errors import MseError
from mselib.loop.advice import CONTROLS, TAC, Control
from mselib.loop.arrays import Array
from mselib.loop.decision import Decision
from mselib.loop.model import Model
from mselib.loop.observations import Observations

Row = tuple[str, str, float, str]


def step_table(
    model: Model[Any],
    truth: Mapping[str, Array],
    data: Observations,
    control: Control,
    decision: Decision | None,
    replicate: int,
) -> pd.DataFrame:
    """Columns: stage, quantity, value (as text) and note."""
    if not 0 <= replicate < len(control.amount):
        raise MseError(f"There is no replicate {replicate}: they run from 0 to {len(control.amount) - 1}.")

    def true(stage: str, name: str) -> Row:
        return stage, name, truth[name][replicate], model.variables[name].units

    rows = [true("truth", model.biomass)]
    for name, series in data.items():
        if len(series) and not series.labels:
            rows.append(("observe", name, series.latest[replicate], f"for {series.years[-1]}"))
    rows += _decision_rows(model, data, control, decision, replicate)
    rows += [true("advance", "catch"), true("advance", "shortfall")]
    table = pd.DataFrame(rows, columns=["stage", "quantity", "value", "note"])
    return table.assign(value=table["value"].map(readable))


def readable(value: float) -> str:
    """A number to about four figures, with no exponent in the usual range."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value + 0:.4g}"


def _decision_rows(
    model: Model[Any], data: Observations, control: Control, decision: Decision | None, replicate: int
) -> Iterator[Row]:
    def terms(stage: str) -> Iterator[Row]:
        for name, values in decision.terms.items() if decision else ():
            if decision and decision.stage_of[name] == stage:
                yield stage, name, values[replicate], ""

    kind, amount = int(control.kind[replicate]), control.amount[replicate]
    if decision is None:
        kept = kind != TAC or amount == data.tac[replicate]
        note = "no decision this year" if kept else "preset by the schedule"
    else:
        yield from terms("advise")
        advised = decision.advice[replicate]
        yield "advise", "advice", advised, "the fit failed" if decision.fit_failed[replicate] else ""
        if decision.fallback[replicate]:
            note = "unusable advice: nothing changes"
        elif decision.held[replicate]:
            note = "the procedure keeps it as it is"
        elif np.isclose(amount, advised):
            note = "as advised"
        else:
            note = f"the limit on {'decrease' if amount > advised else 'increase'} bound"
    yield from terms("constrain")
    yield "constrain", CONTROLS[kind], amount, note
    yield from terms("allocate")
    for part, tac in zip(model.shares, control.allocation[replicate], strict=True):
        if tac > 0:
            yield "allocate", part, tac, ""
