"""The stepper: one replicate of the closed loop, forward and back a year at a time."""

from collections.abc import Mapping
from typing import Any

import ipywidgets as ui
import pandas as pd

from mselib.errors import MseError, unknown
from mselib.loop.declarations import series_needed
from mselib.loop.engine import Step, steps
from mselib.loop.model import Model
from mselib.loop.schedule import Schedule
from mselib.loop.step_table import step_lines
from mselib.loop.worked_sum import Line
from mselib.widgets import choices, step_picture
from mselib.widgets.manager import Manager, usual_rivals
from mselib.widgets.one_replicate import OneReplicate
from mselib.widgets.view import button, labelled, paragraph, row, toolbar


def stepper(
    model: Model[Any] | choices.StudyLike,
    procedure: choices.Procedures = None,
    schedule: Schedule | None = None,
    *,
    replicate: int = 0,
    year: int | None = None,
    manager: bool = False,
) -> "Stepper | Manager":
    """A widget that steps through the loop: `mse.stepper(model, my_rule, schedule)`.

    Args:
        model: An operating model. Or a stock or a study, which brings its own model and schedule, as in
            `mse.stepper("sbt", "CMP_2")`.
        procedure: A procedure, a mapping of several, or a published one's name. Left out: the published ones.
        schedule: When decisions are made. Left out: the study's, or else every year with no limit on change.
        replicate: The one to follow.
        year: Where it opens. Left out: at the first decision.
        manager: Whether you set each TAC from the data alone, and are then compared with the procedures.

    Returns:
        The widget, which a notebook shows: a `Stepper`, or with `manager` a `Manager`.
    """
    named = choices.own(procedure)
    if not isinstance(model, Model):
        study = choices.study_of(model)
        model, schedule = study.model(), schedule or study.schedule()
        offered = named or choices.offered(study)
    else:
        offered = named or choices.usual_for(model)
    label, schedule = choices.label_of(procedure, offered), schedule or Schedule()
    if manager:
        rivals = {label: offered[label]} if isinstance(procedure, str) else named or usual_rivals(offered)
        return Manager(model, schedule, replicate, rivals)
    return Stepper(model, schedule, replicate, offered, label, year)


class Stepper(OneReplicate):
    """Get one from `stepper`. Printed, it is the year's table."""

    def __init__(
        self,
        model: Model[Any],
        schedule: Schedule,
        replicate: int,
        offered: Mapping[str, choices.Choice],
        label: str,
        year: int | None,
    ) -> None:
        super().__init__(model, schedule, replicate)
        self._offered = offered
        self._procedure = labelled(ui.Dropdown, "Procedure", 270, options=list(offered), value=label)
        self._year = labelled(ui.IntSlider, "Year", 300, min=model.years[0], max=model.years[-1])
        self._back = button("◀ Back", self.back)
        self._forward = button("Forward ▶", self.forward, primary=True)
        self._next = button("Next decision", self._next_decision)
        self._run()
        self.go_to(next(iter(self._decision_years), model.years[0]) if year is None else year)
        self._draw()

        self._year.observe(lambda _: self._reported(self._draw), "value")
        self._procedure.observe(lambda _: self._reported(self._restart), "value")
        moves = toolbar(self._back, self._forward, self._next, self._year)
        menus = toolbar(*([self._procedure] if len(offered) > 1 else []), self._replicate, self._series)
        self.widget = ui.VBox([menus, moves, self._message, self._picture])

    @property
    def step(self) -> Step:
        """The year that is shown. Its arrays hold the one replicate."""
        return self._steps[self._year.value - self._year.min]

    def table(self) -> pd.DataFrame:
        """The year that is shown, in the order of events."""
        return self.step.table()

    def go_to(self, year: int) -> "Stepper":
        """Show a year.

        Args:
            year: A calendar year of the projection. If the procedure failed before it, the last good one is
                shown.

        Returns:
            The stepper, so that calls can be chained.
        """
        if year not in (years := self._model.years):
            raise unknown("a year of the projection", year, [f"{years[0]} to {years[-1]}"])
        self._year.value = year
        return self

    def forward(self) -> "Stepper":
        """Show the next year, and return the stepper."""
        self._year.value += 1  # the slider stops at its ends
        return self

    def back(self) -> "Stepper":
        """Show the year before, and return the stepper."""
        self._year.value -= 1
        return self

    def __repr__(self) -> str:
        return f"{self._heading}\n{self.table()}"

    @property
    def _heading(self) -> str:
        return f"{self.step.year}: {self._label}, replicate {self._model.streams.replicates[0]}"

    @property
    def _decision_years(self) -> list[int]:
        return [step.year for step in self._steps if step.advice is not None]

    def _next_decision(self) -> None:
        now = self._year.value
        self._year.value = next((year for year in self._decision_years if year > now), now)

    def _run(self) -> None:
        """A procedure that fails can still be followed up to the year before, which helps to find out why."""
        label, model = self._procedure.value, self._chosen_replicate()
        choice, done, failure = self._offered[label], [], ""
        try:
            for step in steps(
                model, choice.build(), self._schedule.changed(**choice.schedule_changes), name=label
            ):
                done.append(step)
        except MseError as error:
            if not done:
                raise
            failure = paragraph(str(error), "error")
        self._model, self._label, self._steps, self._failure = model, label, done, failure
        self._year.max = done[-1].year

    def _restart(self) -> None:
        shown = self._label, self._model.streams.replicates[0]
        if (self._procedure.value, self._replicate.value) == shown:
            return
        try:
            self._run()
        except Exception:
            self._procedure.value, self._replicate.value = shown  # the menus name the picture that stays
            raise
        self._draw()

    def _lines(self) -> list[Line]:
        """Of the data, only what the rule reads, where it says: another estimate beside it would mislead."""
        step = self.step
        needs = {self._model.index if name == "index" else name for name in series_needed(step._procedure)}
        year = step.truth, step.data, step._control, step._decision
        lines = step_lines(self._model, *year, 0, step._procedure, step._schedule)
        return [line for line in lines if line.stage != "observe" or line.name in needs or not needs]

    def _draw(self) -> None:
        model, step, every = self._model, self.step, self._steps
        shown = every[: every.index(step) + 1]
        scale = [*step_picture.true_series(model, every, "catch")[1], *step_picture.advised_tacs(every)]
        scale += [each.tac[0] for each in every]
        charts = [
            step_picture.truth_chart(model, every, len(shown)),
            step_picture.data_chart(model, step.data, self._series.value, every[-1].data),
            step_picture.catch_chart(
                model, step_picture.true_series(model, shown, "catch"), shown, step.year, scale
            ),
        ]
        self._back.disabled, self._forward.disabled = step is every[0], step is every[-1]
        self._next.disabled = all(year <= step.year for year in self._decision_years)
        heading = paragraph(self._heading, "heading") + self._failure
        self._show(heading + row(chart.html() for chart in charts) + step_picture.sums(self._lines()))
