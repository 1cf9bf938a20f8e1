"""One decision as a sum that can be redone by hand."""

import html
import math
import re
import textwrap
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from mselib.loop.control import CONTROLS
from mselib.loop.decision import Decision
from mselib.loop.declarations import Term, declaration_of
from mselib.loop.formulas import figures, work_out
from mselib.loop.observations import Observations
from mselib.loop.rules import settings_of
from mselib.loop.schedule import Schedule

_WIDTH = 76
KINDS = {"tac": "TAC", "effort": "effort", "harvest_rate": "harvest rate"}
# Each of a schedule's limits, as what it does to the advice. `{0}` is the amount in force.
_ON_CHANGE = {
    "max_change": "clip(advice, {0} - max_change, {0} + max_change)",
    "max_change_percent": (
        "clip(advice, {0} * (1 - max_change_percent / 100), {0} * (1 + max_change_percent / 100))"
    ),
    "max_increase_percent": "min(advice, {0} * (1 + max_increase_percent / 100))",
    "max_decrease_percent": "max(advice, {0} * (1 - max_decrease_percent / 100))",
    "min_change_percent": "{0} if abs(advice - {0}) < {0} * min_change_percent / 100 else advice",
}
_ON_SIZE = {"min_tac": "max(limited, min_tac)", "max_tac": "min(limited, max_tac)"}


class Line(NamedTuple):
    """One number on the way to the TAC."""

    name: str
    label: str
    formula: str
    """In names. Empty for a number that is read or estimated from the data."""
    working: str
    """The same in numbers."""
    value: float
    unit: str
    note: str
    """Why this case applies, and each limit that bound."""
    stage: str = "advise"
    """The part of the loop that gave it, such as "advise", "constrain", "limit" or "allocate"."""

    def as_text(self) -> tuple[str, str, str, str]:
        """What it is, how it is worked out, its value with its unit, and a note."""
        return (
            self.label if self.label == self.name else f"{self.label} ({self.name})",
            f"{self.formula} = {self.working}" if self.formula != self.working else "",
            "none" if math.isnan(self.value) else f"{figures(self.value, 5, ',')} {self.unit}".strip(),
            self.note,
        )


@dataclass(frozen=True, repr=False)
class WorkedSum:
    """The lines of one decision, in order. It prints as text, and shows as a table in a notebook."""

    lines: list[Line]

    def rows(self) -> list[tuple[str, str, str, str]]:
        """As text for a table: what it is, how it is worked out, its value with its unit, and a note."""
        return [line.as_text() for line in self.lines]

    def __repr__(self) -> str:
        text = []
        for label, working, value, note in self.rows():
            *above, last = textwrap.wrap(label, max(_WIDTH - len(value) - 5, 20)) or [""]
            text += [*above, f"{last} {'.' * (_WIDTH - len(last) - len(value) - 2)} {value}"]
            parts = [working] if len(working) <= _WIDTH - 4 else re.split(r" (?== )", working)
            for part in (*parts, note):
                text += textwrap.wrap(part, _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 6)
        return "\n".join(text)

    def _repr_html_(self) -> str:
        cell = '<td style="text-align: {}">{}</td>'.format
        rows = [
            cell("left", label)
            + cell("left", "<br>".join(filter(None, (working, note and f"<em>{note}</em>"))))
            + cell("right; white-space: nowrap", value)
            for label, working, value, note in (map(html.escape, row) for row in self.rows())
        ]
        return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def worked_sum(
    procedure: Any,
    data: Observations,
    decision: Decision,
    *,
    replicate: int = 0,
    unit: str = "",
    schedule: Schedule | None = None,
) -> WorkedSum:
    """Each term of a decision in words, with its formula, its numbers and its unit.

    Args:
        procedure: The rule that decided. Terms that it has not declared are shown by name.
        data: What it saw.
        decision: What came of it.
        replicate: The position of the replicate to show.
        unit: The unit of the stock's catch.
        schedule: The schedule in force, so that a limit of its that bound is worked out too.
    """
    declared = declaration_of(procedure).terms
    in_force = {kind: float(getattr(data, kind)[replicate]) for kind in CONTROLS}
    known = in_force | {"year": data.year, "decisions_made": data.decisions_made}
    sheet = _Sheet(known, settings_of(procedure) if declared else {}, unit)
    kind = CONTROLS[decision.control.kind[replicate]]
    own_unit = "catch" if kind == "tac" else declared.get("advice", Term("")).unit

    def add(name: str, value: float, otherwise: Term, note: str = "") -> None:
        sheet.add(name, declared.get(name, otherwise), value, note)

    def add_terms(stage: str) -> None:
        sheet.stage = stage
        order = {name: place for place, name in enumerate(declared)}
        names = [name for name in decision.terms if decision.stage_of[name] == stage]
        for name in sorted(names, key=lambda name: order.get(name, -1)):
            add(name, decision.terms[name][replicate], Term(name))

    for each, amount in in_force.items():
        if not math.isnan(amount):
            term = Term(f"{KINDS[each]} in force", "catch" if each == "tac" else own_unit * (each == kind))
            sheet.lines.append(sheet.given(each, term, amount))
    add_terms("advise")
    advice, limited = float(decision.advice[replicate]), float(decision.unbounded[replicate])
    doubt = "the fit failed or stopped at a bound" * bool(decision.fit_failed[replicate])
    add("advice", advice, Term("advice", own_unit), doubt)
    add_terms("constrain")

    sheet.stage = "limit"
    final, outcome = f"{KINDS[kind]} for {data.year}", float(decision.control.amount[replicate])
    term = Term(final if _same(limited, outcome) else "within the limits on change", own_unit)
    has_own_limits = bool(getattr(procedure, "constrain", None))
    amounts = {kind: in_force[kind], "advice": advice, "limited": limited}
    if decision.fallback[replicate] or decision.held[replicate]:
        cause = "there is no usable advice" if decision.fallback[replicate] else "the rule changes nothing"
        sheet.add("limited", term, limited, f"{cause}, so what is in force stays")
    elif has_own_limits and "limited" in declared:
        sheet.add("limited", term._replace(formula=declared["limited"].formula), limited)
    elif _same(limited, advice):
        sheet.add("limited", term._replace(formula="advice"), limited)
    elif has_own_limits:
        sheet.add("limited", term, limited, "set by the rule's own limits")
    else:
        formulas = {name: formula.format(kind) for name, formula in _ON_CHANGE.items()}
        sheet.add_limit("limited", term, limited, formulas, amounts, schedule)
    if not _same(limited, outcome):
        sheet.add_limit("bounded", Term(final, own_unit), outcome, _ON_SIZE, amounts, schedule)

    add_terms("allocate")
    for part, tac in decision.control.by_fleet("tac").items() if decision.control.is_split[replicate] else ():
        if not math.isnan(tac[replicate]):
            add(f"tac_{part}", tac[replicate], Term(f"TAC of {part}", "catch"))
    return WorkedSum(sheet.lines)


class _Sheet:
    """The lines so far. In a formula a term hides a setting of its name, and a setting hides `known`."""

    def __init__(self, known: Mapping[str, float], settings: Mapping[str, Any], unit: str) -> None:
        self.lines: list[Line] = []
        self.stage = "advise"
        self._unit = unit
        self._settings, self._values = set(settings), {**known, **settings}

    def given(self, name: str, term: Term, value: float) -> Line:
        label = re.sub(r"\{(\w+)\}", lambda found: str(self._values.get(found[1], found[0])), term.label)
        # With no unit of catch, a compound one such as "catch a year" would be left dangling.
        unit = term.unit.replace("catch", self._unit) if self._unit or "catch" not in term.unit else ""
        return Line(name, label, "", "", float(value), unit, "", self.stage)

    def add(self, name: str, term: Term, value: float, note: str = "") -> None:
        line = _worked(self.given(name, term, value), term.formula, self._values, self._settings)
        self.lines.append(_noted(line, note))
        in_formulas = re.sub(r"\W", "_", name)
        self._values[in_formulas] = line.value
        self._settings.discard(in_formulas)

    def add_limit(
        self,
        name: str,
        term: Term,
        value: float,
        formulas: Mapping[str, str],
        amounts: Mapping[str, float],
        schedule: Schedule | None,
    ) -> None:
        """With the formula of whichever of the schedule's limits gives the value."""
        limits = {key: getattr(schedule, key) for key in formulas if getattr(schedule, key, None) is not None}
        line = self.given(name, term, value)
        tried = (_worked(line, formulas[key], {**amounts, **limits}, limits) for key in limits)
        self.lines.append(_noted(next((each for each in tried if each.formula), line), "the schedule binds"))


def _worked(line: Line, formula: str, values: Mapping[str, Any], settings: Collection[str]) -> Line:
    """A formula may not give the value, as in a subclass that works otherwise. The line then says so."""
    if not formula or math.isnan(line.value):
        return line
    try:
        working = work_out(formula, values, settings)
    except ValueError as error:
        return _noted(line, f"its declared formula cannot be worked out: {error}")
    if not _same(working.value, line.value):
        return _noted(line, f"its declared formula, {working.names}, gives {figures(working.value)}")
    return line._replace(formula=working.names, working=working.numbers, note="; ".join(working.notes))


def _same(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-6, abs_tol=1e-9)


def _noted(line: Line, note: str) -> Line:
    return line._replace(note="; ".join(filter(None, (line.note, note))))
