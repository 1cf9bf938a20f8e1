"""You are the manager: set each TAC from the data alone, and then see the truth."""

from collections.abc import Mapping
from typing import Any

import ipywidgets as ui
import numpy as np
import pandas as pd
import xarray as xr

from mselib.errors import MseError
from mselib.loop.advice import Advice
from mselib.loop.engine import Step, steps
from mselib.loop.model import Model
from mselib.loop.observations import Observations
from mselib.loop.schedule import Schedule
from mselib.loop.simulation import joined, simulate
from mselib.loop.statistics import with_history
from mselib.loop.step_table import readable
from mselib.plots.style import colours
from mselib.widgets import step_picture
from mselib.widgets.chart import Chart, legend, titled
from mselib.widgets.choices import Choice
from mselib.widgets.controls import is_number
from mselib.widgets.one_replicate import OneReplicate
from mselib.widgets.view import INK, button, cell, labelled, paragraph, row, table, toolbar
from mselib.widgets.what_if import measured

YOU = "You"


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
        self._tac = labelled(ui.FloatText, "TAC", 150)
        self._set = button(
            "Set the TAC", lambda: self._reported(lambda: self.decide(self._tac.value)), primary=True
        )
        self._reveal = button("Keep it to the end, and reveal", lambda: self._reported(self.reveal))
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
        """Ask for this TAC, subject to the limit on change, and go on to the next decision."""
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
        return f"{self._heading}\n{self.table().to_string(index=self._results is not None)}"

    @property
    def _heading(self) -> str:
        if self._results is not None:
            return f"Replicate {self._replicate.value}: the truth, beside each procedure with the same luck"
        turn = f"decision {len(self._asked) + 1} of {len(self._decision_years)}"
        return f"Set the TAC for {self.data.year} ({turn})"

    def _you(self, data: Observations) -> Advice:
        return Advice(tac=self._asked.get(data.year, data.tac), hold=data.year not in self._asked)

    def _restart(self) -> None:
        self._model = self._chosen_replicate()
        self._asked: dict[int, float] = {}
        self._play(to_the_end=False)

    def _play(self, to_the_end: bool) -> "Manager":
        """Run again from the start, as far as the first decision that is not yet made."""
        self._steps: list[Step] = []
        for step in steps(self._model, self._you, self._schedule):
            self._steps.append(step)
            if step.advice is not None and step.year not in self._asked:
                break
        self._results = self._compared() if to_the_end else None
        self._tac.value = float(f"{self.data.tac[0]:.6g}")
        self._tac.disabled = self._set.disabled = self._reveal.disabled = to_the_end
        self._draw()
        return self

    def _compared(self) -> xr.Dataset:
        runs, self._failures = [simulate(self._model, {YOU: self._you}, self._schedule)], []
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
            + (self._question() if self._results is None else self._answer())
        )

    def _question(self) -> str:
        model, data, unit = self._model, self.data, self._model.variables["catch"].units
        catch = data["catch"].years, np.ravel(list(data["catch"]))
        charts = [
            step_picture.data_chart(model, data, self._series.value, data),
            step_picture.catch_chart(model, catch, self._steps[:-1], data.year),
        ]
        low, high = self._schedule.limit(np.array([0, np.inf]), data.tac.repeat(2))
        limits = f"The TAC in force is {readable(data.tac[0])} {unit}."
        if np.isfinite(high):
            limits += f" The limit on change allows from {readable(low)} to {readable(high)}."
        return paragraph(limits, "done") + row(
            [*(chart.html() for chart in charts), step_picture.cards(self.table())]
        )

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
