"""You are the manager: set each TAC from the data alone, and then see the truth."""

import re
from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from time import monotonic
from typing import Any

import ipywidgets as ui
import numpy as np
import pandas as pd
import xarray as xr
from traitlets import CUnicode

from mselib.errors import MseError
from mselib.loop.advice import Advice
from mselib.loop.engine import Step, steps
from mselib.loop.model import Model
from mselib.loop.observations import Observations
from mselib.loop.schedule import ON_CHANGE, Schedule
from mselib.loop.simulation import joined, simulate
from mselib.loop.statistics import with_history
from mselib.loop.step_table import observed_lines, readable
from mselib.plots.style import colours
from mselib.widgets import step_picture
from mselib.widgets.chart import Chart, legend, titled
from mselib.widgets.choices import Choice
from mselib.widgets.controls import is_number
from mselib.widgets.one_replicate import OneReplicate
from mselib.widgets.view import INK, button, cell, labelled, paragraph, row, table, toolbar
from mselib.widgets.what_if import measured

YOU = "You"
_CONTROLS = ("standard.NoCatch", "standard.MaximumDecrease")
_WITH_ENTER = 1.0  # seconds


class _Entry(ui.Text):
    """Text, since a box for numbers cannot be empty and does not report Enter."""

    value = CUnicode().tag(sync=True)


class Manager(OneReplicate):
    """Get one from `stepper(..., manager=True)`. Until the end it shows nothing but observed data."""

    def __init__(
        self, model: Model[Any], schedule: Schedule, replicate: int, rivals: Mapping[str, Choice]
    ) -> None:
        super().__init__(model, schedule, replicate)
        self._rivals = {f"{name} (procedure)" if name == YOU else name: each for name, each in rivals.items()}
        self._decision_years = schedule.decision_years(model.years)
        if not self._decision_years:
            raise MseError(f"The schedule has no decision from {model.years[0]} to {model.years[-1]}.")
        self._own_schedule, self._limited_as = _level_with(schedule, self._rivals)
        self._tac = labelled(_Entry, "TAC", 170, continuous_update=False)
        self._tac.on_msg(lambda _, message, __: self._enter() if message.get("event") == "submit" else None)
        self._tac.observe(lambda _: self._complete_entry(), "value")
        self._asked: dict[int, float] = {}
        self._entered: tuple[float, dict[int, float]] = (-np.inf, {})
        self._set = button("Set the TAC", lambda: self._reported(self._set_typed), primary=True)
        self._reveal = button("Keep it to the end, and reveal", lambda: self._reported(self._keep_typed))
        undo, again = (
            button("◀ Undo", lambda: self._reported(self.back)),
            button("Start again", lambda: self._reported(self._restart)),
        )
        self._restart()
        moves = toolbar(self._tac, self._set, undo, self._reveal, again)
        self.widget = ui.VBox([toolbar(self._replicate, self._series), moves, self._message, self._picture])

    @property
    def data(self) -> Observations:
        """All that you know at the present decision."""
        return self._steps[-1].data

    @property
    def results(self) -> xr.Dataset:
        """Your run and the procedures', as from `simulate`, once the truth is revealed."""
        if self._results is None:
            raise MseError("The truth is hidden until the last decision is made, or `reveal` is called.")
        return self._results

    def decide(self, tac: float) -> "Manager":
        """Set a TAC, and go on to the next decision.

        Args:
            tac: What you ask for, in the unit of the catch. The limit on change applies to it.

        Returns:
            The game, so that calls can be chained.
        """
        if self._results is not None:
            raise MseError("The truth has been revealed, so there is no decision left to make.")
        if not is_number(tac) or tac < 0:
            raise MseError(f"A TAC is a number, 0 or more, and not {tac!r}.")
        self._asked[self.data.year] = float(tac)
        return self._play(to_the_end=len(self._asked) == len(self._decision_years))

    def back(self) -> "Manager":
        """Take back the last decision, or the early end."""
        if self._asked and (self._results is None or len(self._asked) == len(self._decision_years)):
            self._asked.popitem()
        return self._play(to_the_end=False)

    def reveal(self) -> "Manager":
        """Keep the TAC in force to the end, and show the truth beside the procedures' results."""
        return self._play(to_the_end=True)

    def table(self) -> pd.DataFrame:
        """The latest data or, once the truth is revealed, the statistics for you and for each procedure."""
        if self._results is None:
            return self._steps[-1].table().query("stage == 'observe'")
        scores = {label: values[:, 0] for label, _, values in measured(self._model.statistics, self._results)}
        return pd.DataFrame(scores, index=self._results["procedure"].values).T

    def __repr__(self) -> str:
        table = self.table().to_string(index=self._results is not None)
        return "\n".join([self._heading, *self._overruled(), table])

    @property
    def _heading(self) -> str:
        if self._results is not None:
            return f"Replicate {self._replicate.value}: the truth, beside each procedure with the same luck"
        turn = f"decision {len(self._asked) + 1} of {len(self._decision_years)}"
        return f"Set the TAC for {self.data.year} ({turn})"

    def _set_typed(self) -> None:
        # A decision empties the box, so the second half of a double click finds nothing to set.
        if text := self._tac.value.strip():
            self.decide(_number_in(text))
        elif self._results is None:
            self._say(f"Type a TAC for {self.data.year} first.", "note")

    def _keep_typed(self) -> None:
        if self._tac.value.strip():
            self._set_typed()
        self.reveal()

    def _enter(self) -> None:
        before = dict(self._asked)
        self._reported(self._set_typed)
        self._entered = monotonic(), before

    def _complete_entry(self) -> None:
        """A browser reports Enter just before the text that it ends, which then replaces any older text."""
        (when, before), text = self._entered, self._tac.value
        if text and monotonic() - when < _WITH_ENTER:
            self._entered = -np.inf, {}
            if self._asked != before:
                self._asked = before
                self._play(to_the_end=False)
                self._tac.value = text
            self._reported(self._set_typed)

    def _you(self, data: Observations) -> Advice:
        return Advice(tac=self._asked.get(data.year, data.tac), hold=data.year not in self._asked)

    def _restart(self) -> None:
        self._model = self._chosen_replicate()
        self._asked = {}
        self._play(to_the_end=False)

    def _play(self, to_the_end: bool) -> "Manager":
        """Run again from the start, as far as the first decision that is not yet made."""
        self._steps: list[Step] = []
        for step in steps(self._model, self._you, self._own_schedule, name=YOU):
            self._steps.append(step)
            if step.advice is not None and step.year not in self._asked:
                break
        self._results = self._compared() if to_the_end else None
        self._tac.value, self._tac.placeholder = "", "" if to_the_end else f"for {self.data.year}"
        self._tac.disabled = self._set.disabled = self._reveal.disabled = to_the_end
        self._draw()
        return self

    def _compared(self) -> xr.Dataset:
        runs, self._failures = [simulate(self._model, {YOU: self._you}, self._own_schedule)], []
        for name, choice in self._rivals.items():
            try:
                schedule = self._schedule.changed(**choice.schedule_changes)
                runs.append(simulate(self._model, {name: choice.build()}, schedule))
            except MseError as error:
                self._failures.append(paragraph(str(error), "error"))
        return joined(runs, "procedure")

    def _draw(self) -> None:
        self._show(
            paragraph(self._heading, "heading")
            + "".join(paragraph(text, "error") for text in self._overruled())
            + (self._question() if self._results is None else self._answer())
        )

    def _overruled(self) -> list[str]:
        """A sentence if the latest TAC is not the one that was asked for."""
        unit = self._model.variables["catch"].units
        latest = [step for step in self._steps if step.year in self._asked][-1:]
        return [
            f"You asked for {readable(asked)} {unit} in {step.year}, but {step._decision.note(0)}, "
            f"so the TAC was {readable(step.tac[0])} {unit}."
            for step in latest
            if step._decision and not np.isclose(asked := self._asked[step.year], step.tac[0])
        ]

    def _room(self) -> str:
        """The TAC in force, and what the next may be."""
        schedule, tac, unit = self._own_schedule, self.data.tac, self._model.variables["catch"].units
        ends = schedule.limit(np.array([0, np.inf]), tac.repeat(2))
        low, high = np.clip(
            ends, schedule.min_tac or 0, np.inf if schedule.max_tac is None else schedule.max_tac
        )
        said = f"The TAC in force is {readable(tac[0])} {unit}."
        if low > 0 or np.isfinite(high):
            span = (
                f"from {readable(low)} to {readable(high)}"
                if np.isfinite(high)
                else f"{readable(low)} or more"
            )
            as_rival = f", as {self._limited_as}'s does" * bool(self._limited_as)
            said += f" The limit on change allows {span}{as_rival}."
        if schedule.min_change_percent:
            said += f" A change of under {schedule.min_change_percent:g}% is not made."
        return said

    def _question(self) -> str:
        model, data = self._model, self.data
        catch = data["catch"].years, np.ravel(list(data["catch"]))
        charts = [
            step_picture.data_chart(model, data, self._series.value, data),
            step_picture.catch_chart(model, catch, self._steps[:-1], data.year),
        ]
        seen = step_picture.sums(observed_lines(model, data, 0))
        return paragraph(self._room(), "done") + row(chart.html() for chart in charts) + seen

    def _answer(self) -> str:
        model, results, span = self._model, self.results, step_picture.span_of(self._model)
        names = results["procedure"].values.tolist()
        keys: dict[str, Any] = {YOU: ("line", INK)}
        keys |= {name: ("dashes", colour) for name, colour in colours(names[1:]).items()}
        charts = []
        for variable, lead in ((model.biomass, "True: "), ("catch", "")):
            chart = Chart(titled(model.variables[variable], lead), span, now=self._decision_years[0] - 0.5)
            series = with_history(results, variable, span[0]).isel(replicate=0)
            for name, (kind, colour) in reversed(keys.items()):
                chart.add(kind, series["year"], series.sel(procedure=name), colour)
            charts.append(chart.html())
        rows = ([cell(label), *map(readable, values)] for label, values in self.table().iterrows())
        note = "One replicate is one draw of luck. It cannot say which way of managing is best."
        return "".join(
            [
                row(charts),
                legend(keys),
                table(rows, ["Statistic", *names]),
                *self._failures,
                paragraph(note, "note"),
            ]
        )


def usual_rivals(offered: Mapping[str, Choice]) -> dict[str, Choice]:
    """Of each rule, its first procedure and the first with the rule's own defaults, which its authors chose.

    The controls that take nothing, or cut at every turn, are left out.
    """
    rivals: dict[str, Choice] = {}
    seen, seen_plain = set(_CONTROLS), set(_CONTROLS)
    for choice in offered.values():
        is_plain = _has_defaults(choice.untuned)
        if choice.rule not in (seen_plain if is_plain else seen):
            rivals.setdefault(choice.name, choice)
            seen.add(choice.rule)
            seen_plain |= {choice.rule} if is_plain else set()
    return rivals


def _level_with(schedule: Schedule, rivals: Mapping[str, Choice]) -> tuple[Schedule, str]:
    """The player's schedule. If it has no limit on change it takes a rival's own, and that rival is named."""
    for name, choice in () if schedule.stated(ON_CHANGE) else rivals.items():
        rise, fall = (getattr(choice.untuned, key, None) for key in ("max_increase", "max_decrease"))
        if hasattr(choice.untuned, "constrain") and rise is not None and fall is not None:
            return schedule.changed(max_increase_percent=100 * rise, max_decrease_percent=100 * fall), name
    return schedule, ""


def _has_defaults(procedure: object) -> bool:
    return is_dataclass(procedure) and all(
        each.default is not MISSING and getattr(procedure, each.name) == each.default
        for each in fields(procedure)
    )


def _number_in(text: str) -> float:
    """Commas or spaces may part the thousands. Any other comma is refused, since it may mark decimals."""
    is_grouped = re.fullmatch(r"[1-9]\d{0,2}([, ]\d{3})+(\.\d*)?", text)
    try:
        return float(re.sub("[, ]", "", text) if is_grouped else text)
    except ValueError:
        raise MseError(f'A TAC is a number, such as 1200 or 12.5, and not "{text}".') from None
