"""What the stepper's two modes share: a choice of replicate, and of the observed series to draw."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import ipywidgets as ui

from mselib.errors import MseError
from mselib.loop.model import Model
from mselib.loop.schedule import Schedule
from mselib.widgets.step_picture import observed_names
from mselib.widgets.view import View, labelled


class OneReplicate(View, ABC):
    """A replicate is the same alone as in a batch, so only the chosen one is run."""

    def __init__(self, model: Model[Any], schedule: Schedule, replicate: int) -> None:
        super().__init__()
        known = model.streams.replicates
        if replicate not in known:
            raise MseError(f"There is no replicate {replicate}: they run from {known[0]} to {known[-1]}.")
        self._model, self._schedule = model, schedule
        self._replicate = labelled(
            ui.BoundedIntText, "Replicate", 140, value=replicate, min=known[0], max=known[-1]
        )
        self._series = labelled(ui.Dropdown, "Show", 200, options=observed_names(model))
        self._replicate.observe(lambda _: self._reported(self._restart), "value")
        self._series.observe(lambda _: self._reported(self._draw), "value")

    @abstractmethod
    def _restart(self) -> None:
        """Run the replicate that is now chosen, and draw it."""

    @abstractmethod
    def _draw(self) -> None: ...

    def _chosen_replicate(self) -> Model[Any]:
        chosen = range(self._replicate.value, self._replicate.value + 1)
        return self._model.redrawn(replace(self._model.streams, replicates=chosen))

    def _reported(self, action: Callable[[], object]) -> None:
        self._say()
        with self._reporting():
            action()
