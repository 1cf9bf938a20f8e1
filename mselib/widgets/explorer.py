"""The explorer: move a setting, and see the envelopes and statistics beside a baseline's."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from mselib.loop.tuning import Tuning
from mselib.resources import shipped_studies
from mselib.widgets import choices
from mselib.widgets.exploration import Exploration, Screen
from mselib.widgets.explorer_layout import Layout
from mselib.widgets.view import View
from mselib.widgets.what_if import WhatIf
from mselib.widgets.worker import Result, Worker
from mselib.workbook.studies.study import Study


def explorer(
    study: choices.StudyLike = "sbt",
    procedure: choices.Procedures = None,
    *,
    scenario: str | None = None,
    schedule: str | None = None,
    replicates: int | None = None,
    seed: int | None = None,
) -> "Explorer":
    """A what-if widget for a notebook: `mse.explorer("sbt", "CMP_3")`.

    Args:
        study: A stock's name, or a study or its name or file. One that the explorer saved opens with its
            baseline.
        procedure: The name of one of the study's, or your own, or a mapping of your own by name.
        scenario: The scenario to begin in. Left out: the first.
        schedule: The schedule to begin with. Left out: the first.
        replicates: How many to simulate. Left out: the study's number, but at most 500.
        seed: Of their random numbers. Left out: the study's.

    Returns:
        The widget, which a notebook shows.
    """
    return Explorer(choices.study_of(study), procedure, scenario, schedule, replicates, seed)


class Explorer(View):
    """Get one from `explorer`. Each button is also a method, which raises what the button would show."""

    def __init__(
        self,
        study: Study,
        procedure: choices.Procedures,
        scenario: str | None,
        schedule: str | None,
        replicates: int | None,
        seed: int | None,
    ) -> None:
        super().__init__()
        self._worker = Worker()
        self._layout = layout = Layout(list(dict.fromkeys([study.name, *shipped_studies()])), self._changed)
        screen = Screen(layout, self._show, self._say, self._worker.is_wanted)
        self._state = state = Exploration(study, procedure, replicates, seed, screen)
        actions: dict[str, Callable[[], None]] = {
            "Pin as baseline": partial(self._press, state.pin),
            "Reset": partial(self._press, state.reset),
            "Tune": self._press_tune,
            "Stop": state.stopping.set,
            "Save study": partial(self._press, state.save_as_typed),
        }
        self.widget = layout.arranged(self._picture, self._message, actions)
        layout.statistic.observe(lambda _: state.suggest_target(), "value")
        layout.tradeoffs.on_click = lambda values: self._press(partial(state.set, values))

        self._awaited(partial(state.open, procedure, scenario, schedule))
        for menu in layout.menus.values():
            menu.observe(lambda _: self._changed(), "value")

    @property
    def settings(self) -> dict[str, Any]:
        """The value of every menu and control, by the names that `set` takes."""
        return dict(self._settled().values)

    @property
    def results(self) -> xr.Dataset:
        """What `simulate` gives for the picture that is shown."""
        return self._settled().results

    @property
    def statistics(self) -> pd.DataFrame:
        """The table that is shown: each statistic's `value`, its 10% and 90% points, and the `baseline`."""
        return self._settled().statistics.assign(baseline=self._state.baseline.statistics["value"])

    def set(self, changes: Mapping[str, Any]) -> "Explorer":
        """Move menus and controls: `set({"scenario": "lowR2", "procedure.gain": 3})`.

        Args:
            changes: New values, by the names that `settings` lists.

        Returns:
            The explorer, once it has redrawn.
        """
        self._awaited(partial(self._state.set, changes))
        return self

    def pin(self) -> "Explorer":
        """Make the present state the baseline."""
        self._awaited(self._state.pin)
        return self

    def tune(self, setting: str, statistic: str, target: float) -> Tuning:
        """Move a setting of the procedure until a statistic meets a target.

        Args:
            setting: The setting to move.
            statistic: The name of one of the study's statistics.
            target: The value wanted for its median, or for the probability if it is one.

        Returns:
            The value that was found, and how near it came.
        """
        return self._awaited(partial(self._state.tune, setting, statistic, target))

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the present state and the baseline as a new study file, for `mse run`.

        Args:
            path: The file to write.

        Returns:
            The path of the file.
        """
        return self._awaited(partial(self._state.save, Path(path)))

    def __repr__(self) -> str:
        return f"{self._settled().caption}\n{self.statistics.to_string()}"

    def _changed(self) -> None:
        if not self._worker.is_calling:  # a job that moves controls draws for itself
            self._worker.request(partial(self._reported, self._state.refresh))

    def _press(self, action: Callable[[], object]) -> None:
        self._worker.queue(partial(self._reported, action))

    def _press_tune(self) -> None:
        layout, button = self._layout, self._layout.buttons["Tune"]

        def tune() -> None:
            try:
                self._state.tune(layout.setting.value, layout.statistic.value, layout.target.value)
            finally:
                button.disabled = False

        if not button.disabled:  # the second half of a double click
            button.disabled = True
            self._press(tune)

    def _awaited(self, job: Callable[[], Result]) -> Result:
        try:
            return self._worker.queue(job).result()
        except KeyboardInterrupt:  # the worker would otherwise go on tuning
            self._state.stopping.set()
            raise

    def _reported(self, action: Callable[[], object]) -> None:
        with self._reporting():
            action()

    def _settled(self) -> WhatIf:
        """The last good state, once all that was asked for has been done."""
        return self._awaited(lambda: self._state.now)
