"""One year of one replicate, as a table that a person can read."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mselib.errors import MseError
from mselib.loop.arrays import Array
from mselib.loop.control import CONTROLS, TAC, Control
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
        yield (
            "advise",
            "advice",
            decision.advice[replicate],
            "the fit failed" * bool(decision.fit_failed[replicate]),
        )
        note = decision.note(replicate)
    yield from terms("constrain")
    yield "constrain", CONTROLS[kind], amount, note
    yield from terms("allocate")
    for part, own, value in zip(
        model.shares, control.kinds[replicate], control.amounts[replicate], strict=False
    ):
        if value > 0 if own == TAC else control.is_split[replicate]:
            yield "allocate", part, value, "" if own == TAC else CONTROLS[own]
    for name, values in control.measures.items():
        if not np.isnan(values[replicate]):
            yield "allocate", name, values[replicate], model.measures[name].units
