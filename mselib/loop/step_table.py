"""One year of one replicate, as a table that a person can read."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mselib.errors import MseError
from mselib.loop.arrays import Array
from mselib.loop.control import CONTROLS, TAC, Control
from mselib.loop.decision import Decision
from mselib.loop.formulas import figures
from mselib.loop.model import Model
from mselib.loop.observations import Observations
from mselib.loop.schedule import Schedule
from mselib.loop.worked_sum import KINDS, Line, worked_sum

_WIDTH, _NOTES_FROM = 110, 44


class StepTable(pd.DataFrame):
    """A DataFrame that is shown whole, since pandas would cut off the notes that hold the sums."""

    def __repr__(self) -> str:
        if list(self) != ["stage", "quantity", "value", "note"]:
            return super().__repr__()
        text = []
        for stage, quantity, value, note in self.astype(str).itertuples(index=False):
            start = f"{stage:<10}{quantity} {value:>{max(_NOTES_FROM - len(quantity) - 13, 0)}}  "
            text += textwrap.wrap(start + note, _WIDTH, subsequent_indent=" " * _NOTES_FROM)
        return "\n".join(text)

    def _repr_html_(self) -> str:
        return self.to_html(index=False)


def readable(value: float) -> str:
    """A number to about four figures, with no exponent in the usual range."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value + 0:.4g}"


def step_lines(
    model: Model[Any],
    truth: Mapping[str, Array],
    data: Observations,
    control: Control,
    decision: Decision | None,
    replicate: int,
    procedure: Any = None,
    schedule: Schedule | None = None,
) -> list[Line]:
    """The year in the order of events, with its decision as a worked sum."""
    if not 0 <= replicate < len(control.amount):
        raise MseError(f"There is no replicate {replicate}: they run from 0 to {len(control.amount) - 1}.")
    unit, kind = model.variables["catch"].units, int(control.kind[replicate])
    amount, worked = control.amount[replicate], []
    if decision:
        worked = worked_sum(
            procedure, data, decision, replicate=replicate, unit=unit, schedule=schedule
        ).lines
        note = decision.note(replicate)
    else:
        is_kept = kind != TAC or amount == data.tac[replicate]
        note = "no decision this year" if is_kept else "preset by the schedule"
    limits = [line for line in worked if line.stage == "limit"]
    is_limited = any(line.formula not in ("", "advice") for line in limits)
    own_unit = unit if kind == TAC else next((line.unit for line in limits), "")
    label = f"{KINDS[CONTROLS[kind]]} for {data.year}"
    return [
        _true(model, truth, "truth", model.biomass, replicate),
        *observed_lines(model, data, replicate),
        *(line for line in worked if line.stage in ("advise", "constrain")),
        *(line._replace(label="within the limits") for line in limits if is_limited),
        Line(CONTROLS[kind], label, "", "", amount, own_unit, note, "outcome"),
        *_allocated(model, control, [line for line in worked if line.stage == "allocate"], replicate),
        *_fished(model, truth, data, control, replicate),
    ]


def observed_lines(model: Model[Any], data: Observations, replicate: int) -> Iterator[Line]:
    """The latest value of each series that is one number a year."""
    for name, series in data.items():
        if len(series) and not series.labels:
            variable = model.variables["catch" if name == "tac" else name]
            label = f"{'TAC' if name == 'tac' else variable.description}, for {series.years[-1]}"
            yield Line(name, label, "", "", series.latest[replicate], _unit(variable.units), "", "observe")


def step_table(model: Model[Any], truth: Mapping[str, Array], data: Observations, *rest: Any) -> pd.DataFrame:
    """The `step_lines` of the same arguments, in the columns stage, quantity, value (as text) and note."""
    lines = step_lines(model, truth, data, *rest)
    terms = {line.name for line in lines if line.stage == "advise"} - set(CONTROLS)
    rows = []
    for line in lines:
        stage, name = line.stage, line.name
        if stage == "observe":
            year = data[name].years[-1]
            # A rule's term may have the name of the series that it is made from.
            name, note = f"{name} of {year}" if name in terms else name, f"for {year}"
        elif stage == "outcome":
            stage, note = "constrain", line.note
        elif stage == "truth" or (stage == "advance" and name in ("catch", "shortfall")):
            note = line.unit
        else:
            label = line.label * (line.label != name) + f" ({line.unit})" * bool(line.unit)
            note = "; ".join(filter(None, (label.strip(), line.as_text()[1], line.note)))
            if name in CONTROLS and line.label.endswith(" in force"):
                name = f"{name}_in_force"
        rows.append((stage, name, readable(line.value), note))
    return StepTable(rows, columns=["stage", "quantity", "value", "note"])


def _allocated(model: Model[Any], control: Control, worked: Iterable[Line], replicate: int) -> Iterator[Line]:
    """The rule's own terms, each fleet's control, and any measures."""
    by_name = {line.name: line for line in worked}
    sums = {part: by_name.pop(f"tac_{part}", None) for part in model.shares}
    yield from by_name.values()
    unit, total = model.variables["catch"].units, control.tac[replicate]
    for part, kind, value in zip(sums, control.kinds[replicate], control.amounts[replicate], strict=False):
        label = f"{KINDS[CONTROLS[kind]]} of {part}"
        line = Line(part, label, "", "", value, unit if kind == TAC else "", "", "allocate")
        if (own := sums[part]) and math.isclose(own.value, value):
            line = own._replace(name=part)
        elif kind == TAC and not control.is_split[replicate]:
            share = figures(model.shares[part])
            line = line._replace(formula="its share × TAC", working=f"{share} × {figures(total)}")
        if value > 0 if kind == TAC else control.is_split[replicate]:
            yield line
    if abs((shared := control.allocation[replicate].sum()) - total) > 1e-6 * total:
        note = f"the shares add up to {figures(sum(model.shares.values()))}"
        yield Line("allocated", "all of those together", "", "", shared, unit, note, "allocate")
    for name, values in control.measures.items():
        if not np.isnan(value := values[replicate]):
            measure = model.measures[name]
            yield Line(name, measure.description, "", "", value, _unit(measure.units), "", "allocate")


def _fished(
    model: Model[Any], truth: Mapping[str, Array], data: Observations, control: Control, replicate: int
) -> Iterator[Line]:
    """The catch and the shortfall, and whatever keeps them from adding up to the TAC."""
    catch, shortfall = (_true(model, truth, "advance", name, replicate) for name in ("catch", "shortfall"))
    due, before, delay = control.allocation[replicate].sum(), data.tac[replicate], model.control_delay
    if data.allocation and not np.isnan(before):
        before = sum(tacs[replicate] for tacs in data.allocation.values())
    is_under_tac = not control.kinds[replicate].any()
    if is_under_tac and delay and not math.isclose(due, before):
        formula = f"{delay:g} × the TACs before + {1 - delay:g} × these"
        working = f"{delay:g} × {figures(before)} + {1 - delay:g} × {figures(due)}"
        due = delay * before + (1 - delay) * due
        note = f"a new TAC starts {12 * delay:g} months into the year"
        formula, working = ("", "") if np.isnan(due) else (formula, working)
        yield Line("allowed", f"allowed in {data.year}", formula, working, due, catch.unit, note, "advance")
    yield from (catch, shortfall)
    if is_under_tac and abs(extra := catch.value + shortfall.value - due) > 1e-6 * max(due, 1e-3):
        working = f"{figures(catch.value)} + {figures(shortfall.value)} − {figures(due)}"
        note = "in this model the fleets do not seek exactly what is allowed"
        label, formula = "sought beyond what was allowed", "catch + shortfall − allowed"
        yield Line("overrun", label, formula, working, extra, catch.unit, note, "advance")


def _true(model: Model[Any], truth: Mapping[str, Array], stage: str, name: str, replicate: int) -> Line:
    variable = model.variables[name]
    return Line(name, variable.description, "", "", truth[name][replicate], variable.units, "", stage)


def _unit(units: str) -> str:
    return "" if units == "1" else units
