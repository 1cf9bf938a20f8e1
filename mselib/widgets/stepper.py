"""The stepper: one replicate of the closed loop, forward and back a year at a time."""

from collections.abc import Mapping
from typing import Any

import ipywidgets as ui
import pandas as pd

from mselib.errors import MseError, unknown
from mselib.loop.engine import Step, steps
from mselib.loop.model import Model
from mselib.loop.schedule import Schedule
from mselib.widgets import choices, step_picture
from mselib.widgets.manager import Manager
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

    In place of a model, a stock or a study brings its own, and its schedule: `mse.stepper("sbt", "CMP_2")`.
    `procedure` may be a mapping of several. Left out, the stock's published ones are offered.
    It opens at `year`, or else at the first decision.

    With `manager`, you set each TAC from the data alone, and are then compared with the procedures.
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
        rivals = {label: offered[label]} if isinstance(procedure, str) else named or choices.rivals(offered)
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
        self._run()
        decided = (step.year for step in self._steps if step.advice is not None)
        self.go_to(next(decided, model.years[0]) if year is None else year)
        self._draw()

        self._year.observe(lambda _: self._reported(self._draw), "value")
        self._procedure.observe(lambda _: self._reported(self._restart), "value")
        moves = toolbar(
            button("◀ Back", self.back),
            button("Forward ▶", self.forward, primary=True),
            button("Next decision", self._next_decision),
            self._year,
        )
        menus = toolbar(*([self._procedure] if len(offered) > 1 else []), self._replicate, self._series)
        self.widget = ui.VBox([menus, moves, self._message, self._picture])

    @property
    def step(self) -> Step:
        """The year that is shown. Its arrays hold the one replicate."""
        return self._steps[min(self._year.value - self._year.min, len(self._steps) - 1)]

    def table(self) -> pd.DataFrame:
        """The year that is shown, in the order of events."""
        return self.step.table()

    def go_to(self, year: int) -> "Stepper":
        if year not in self._model.years:
            raise unknown("a year of the projection", year, [f"{self._year.min} to {self._year.max}"])
        self._year.value = year
        return self

    def forward(self) -> "Stepper":
        self._year.value += 1  # the slider stops at its ends
        return self

    def back(self) -> "Stepper":
        self._year.value -= 1
        return self

    def __repr__(self) -> str:
        return f"{self._heading}\n{self.table().to_string(index=False)}"

    @property
    def _heading(self) -> str:
        return f"{self.step.year}: {self._label}, replicate {self._model.streams.replicates[0]}"

    def _next_decision(self) -> None:
        later = (step.year for step in self._steps if step.advice is not None and step.year > self.step.year)
        self._year.value = next(later, self._year.max)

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

    def _restart(self) -> None:
        self._run()
        self._draw()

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
        heading = paragraph(self._heading, "heading") + self._failure
        self._show(heading + row(chart.html() for chart in charts) + step_picture.cards(self.table()))
