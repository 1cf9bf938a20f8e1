"""One decision as a sum that can be redone by hand."""

import html
import math
import re
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from mselib.loop.advice import CONTROLS
from mselib.loop.decision import Decision
from mselib.loop.declarations import Term, declaration_of
from mselib.loop.formulas import figures, work_out
from mselib.loop.observations import Observations
from mselib.loop.rules import settings_of
from mselib.loop.schedule import Schedule

_WIDTH = 96
_KINDS = {"tac": "TAC", "effort": "effort", "harvest_rate": "harvest rate"}
# Each of a schedule's limits, as what it does to the advice. `{0}` is the amount in force.
_SCHEDULE_LIMITS = {
    "max_change": "clip(advice, {0} - max_change, {0} + max_change)",
    "max_change_percent": (
        "clip(advice, {0} * (1 - max_change_percent / 100), {0} * (1 + max_change_percent / 100))"
    ),
    "max_increase_percent": "min(advice, {0} * (1 + max_increase_percent / 100))",
    "max_decrease_percent": "max(advice, {0} * (1 - max_decrease_percent / 100))",
    "min_tac": "max(advice, min_tac)",
    "max_tac": "min(advice, max_tac)",
}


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


@dataclass(frozen=True, repr=False)
class WorkedSum:
    """The lines of one decision, in order. It prints as text, and shows as a table in a notebook."""

    lines: list[Line]

    def rows(self) -> list[tuple[str, str, str, str]]:
        """As text for a table: what it is, how it is worked out, its value with its unit, and a note."""
        return [
            (
                line.label if line.label == line.name else f"{line.label} ({line.name})",
                " = ".join(dict.fromkeys(filter(None, (line.formula, line.working)))),
                "none" if math.isnan(line.value) else f"{figures(line.value, 5, ',')} {line.unit}".strip(),
                line.note,
            )
            for line in self.lines
        ]

    def __repr__(self) -> str:
        text = []
        for label, working, value, note in self.rows():
            *above, last = textwrap.wrap(label, _WIDTH - 24) or [""]
            text += [*above, f"{last} {'.' * (_WIDTH - len(last) - len(value) - 2)} {value}"]
            parts = [working] if len(working) < _WIDTH - 24 else re.split(r" (?== )", working)
            for part in (*parts, note):
                text += textwrap.wrap(part, _WIDTH - 12, initial_indent=" " * 4, subsequent_indent=" " * 6)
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
    kind = CONTROLS[decision.control.kind[replicate]]
    in_force, outcome = float(data.tac[replicate]), float(decision.control.amount[replicate])
    own_unit = "catch" if kind == "tac" else declared.get("advice", Term("")).unit
    known = {"tac": in_force, "year": data.year, "decisions_made": data.decisions_made}
    sheet = _Sheet(known, settings_of(procedure), unit)

    def terms_of(stage: str) -> Iterator[Line]:
        order = {name: place for place, name in enumerate(declared)}
        names = [name for name in decision.terms if decision.stage_of[name] == stage]
        for name in sorted(names, key=lambda name: order.get(name, -1)):
            yield sheet.line(name, declared.get(name, Term(name)), decision.terms[name][replicate])

    lines = [] if math.isnan(in_force) else [sheet.given("tac", Term("TAC in force", "catch"), in_force)]
    lines += terms_of("advise")
    advice = sheet.line(
        "advice", declared.get("advice", Term("advice", own_unit)), decision.advice[replicate]
    )
    doubt = "the fit failed or stopped at a bound" * bool(decision.fit_failed[replicate])
    lines += [_noted(advice, doubt), *terms_of("constrain")]

    last = Term(f"{_KINDS[kind]} for {data.year}", own_unit)
    if decision.fallback[replicate] or decision.held[replicate]:
        cause = "there is no usable advice" if decision.fallback[replicate] else "the rule changes nothing"
        note = f"{cause}, so what is in force stays"
    elif getattr(procedure, "constrain", None) and "limited" in declared:
        last, note = last._replace(formula=declared["limited"].formula), ""
    elif _same(outcome, advice.value):
        last, note = last._replace(formula="advice"), ""
    elif getattr(procedure, "constrain", None):
        note = "set by the rule's own limits"
    else:
        last = last._replace(formula=sheet.binding_limit(schedule, outcome))
        note = "the schedule's limit binds"
    lines.append(
        _noted(sheet.line("limited", last, outcome), note)._replace(label=last.label, name="limited")
    )
    return WorkedSum([*lines, *terms_of("allocate")])


class _Sheet:
    """The numbers so far. A term hides a setting of its name, and a setting that is given hides `tac`."""

    def __init__(self, known: Mapping[str, float], settings: Mapping[str, Any], unit: str) -> None:
        self._unit = unit
        self._settings = {name for name, value in settings.items() if value is not None or name not in known}
        self._values = {**known, **{name: settings[name] for name in self._settings}}

    def given(self, name: str, term: Term, value: float) -> Line:
        label = re.sub(r"\{(\w+)\}", lambda found: str(self._values.get(found[1], found[0])), term.label)
        # With no unit of catch, a compound one such as "catch a year" would be left dangling.
        unit = term.unit.replace("catch", self._unit) if self._unit or "catch" not in term.unit else ""
        return Line(name, label, "", "", float(value), unit, "")

    def line(self, name: str, term: Term, value: float) -> Line:
        line = self.given(name, term, value)
        if term.formula and not math.isnan(value):
            line = self._worked(line, term.formula)
        self._values[name] = line.value
        self._settings.discard(name)
        return line

    def _worked(self, line: Line, formula: str) -> Line:
        """A formula that does not give the value, as in a subclass that works otherwise, is not shown."""
        try:
            working = work_out(formula, self._values, self._settings)
        except ValueError as error:
            return _noted(line, f"its declared formula cannot be worked out: {error}")
        if not _same(working.value, line.value):
            return _noted(line, f"its declared formula, {working.names}, gives {figures(working.value)}")
        return line._replace(formula=working.names, working=working.numbers, note="; ".join(working.notes))

    def binding_limit(self, schedule: Schedule | None, outcome: float) -> str:
        """The formula of the schedule's limit that gives the outcome, if one does."""
        limits = {name: getattr(schedule, name, None) for name in _SCHEDULE_LIMITS}
        for name, limit in limits.items():
            formula = _SCHEDULE_LIMITS[name].format("tac")
            if limit is not None and _same(work_out(formula, self._values | limits).value, outcome):
                self._values[name] = limit
                self._settings.add(name)
                return formula
        return ""


def _same(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-6, abs_tol=1e-9)


def _noted(line: Line, note: str) -> Line:
    return line._replace(note="; ".join(filter(None, (line.note, note))))
