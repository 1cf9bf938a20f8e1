"""The explorer: move a setting, and see the envelopes and statistics beside a baseline's."""

import os
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from itertools import count
from pathlib import Path
from typing import Any

import ipywidgets as ui
import pandas as pd
import xarray as xr

from mselib.errors import MseError, unknown
from mselib.loop.advice import Procedure
from mselib.loop.model import Model
from mselib.loop.rules import with_settings
from mselib.loop.tuning import Tuning, tune
from mselib.resources import shipped_studies
from mselib.widgets import choices, controls
from mselib.widgets.panel import Panel
from mselib.widgets.saving import save_study
from mselib.widgets.view import View, button, labelled, toolbar
from mselib.widgets.what_if import WhatIf, picture
from mselib.widgets.worker import Worker
from mselib.workbook.studies.loading import load_study
from mselib.workbook.studies.study import Study

_REPLICATES = 500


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

    `study` is a stock's name, or a study or its name or file. `procedure` names one of the study's, or is
    your own, or a mapping of them. Left out, `replicates` is the study's number, but at most 500.
    """
    return Explorer(choices.study_of(study), procedure, scenario, schedule, replicates, seed)


class Explorer(View):
    """Get one from `explorer`. Each button is also a method, which raises what the button would show."""

    _now: WhatIf
    _baseline: WhatIf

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
        self._worker, self._own = Worker(), choices.own(procedure)
        self._replicates, self._seed = replicates, seed
        self._studies, self._study = {study.name: study}, study
        self._model = lru_cache(4)(self._new_model)  # a model keeps its shocks and its history
        self._lay_out()

        study.settings(scenario), study.schedule(schedule)  # each refuses an unknown name
        self._offer(study)
        first = {
            "procedure": choices.label_of(procedure, self._choices),
            "scenario": scenario,
            "schedule": schedule,
        }
        for name, value in first.items():
            self._menus[name].value = value or self._menus[name].value
        self._worker.queue(self._refresh).result()
        for menu in self._menus.values():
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
        return self._settled().statistics.assign(baseline=self._baseline.statistics["value"])

    def set(self, changes: Mapping[str, Any]) -> "Explorer":
        """Move menus and controls: `set({"scenario": "lowR2", "procedure.gain": 3})`."""
        self._worker.queue(partial(self._set, changes)).result()
        return self

    def pin(self) -> "Explorer":
        """Make the present state the baseline."""
        self._worker.queue(self._pin).result()
        return self

    def tune(self, setting: str, statistic: str, target: float) -> Tuning:
        """Move a setting of the procedure until a statistic's median, or a probability, meets a target."""
        return self._worker.queue(partial(self._tune, setting, statistic, target)).result()

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the present state and the baseline as a new study file, for `mse run`."""
        return self._worker.queue(partial(self._save, Path(path))).result()

    def __repr__(self) -> str:
        return f"{self._settled().caption}\n{self.statistics.to_string()}"

    def _lay_out(self) -> None:
        stocks = list(dict.fromkeys([*self._studies, *shipped_studies()]))
        self._menus = {"stock": labelled(ui.Dropdown, "Stock", 180, options=stocks)}
        for name, width in (("scenario", 200), ("procedure", 270), ("schedule", 170)):
            self._menus[name] = labelled(ui.Dropdown, name.capitalize(), width)
        self._panels = {name: Panel(name, self._changed) for name in ("procedure", "schedule", "model")}
        self._setting, self._statistic = (
            labelled(ui.Dropdown, "Move", 170),
            labelled(ui.Dropdown, "until", 190),
        )
        self._target, self._file = (
            labelled(ui.FloatText, "is", 100),
            labelled(ui.Text, "", 150, value=_free_name()),
        )
        self._statistic.observe(lambda _: self._suggest_target(), "value")

        def tune_as_asked() -> None:
            self._tune(self._setting.value, self._statistic.value, self._target.value)

        actions = toolbar(
            button("Pin as baseline", partial(self._press, self._pin)),
            button("Reset", partial(self._press, self._reset)),
            toolbar(
                self._setting,
                self._statistic,
                self._target,
                button("Tune", partial(self._press, tune_as_asked)),
            ),
            toolbar(
                self._file,
                button("Save study", partial(self._press, lambda: self._save(Path(self._file.value)))),
            ),
        )
        actions.layout.grid_gap = "0 8px"
        left = ui.VBox(
            [panel.widget for panel in self._panels.values()], layout={"flex": f"0 0 {controls.WIDTH}px"}
        )
        right = ui.VBox(
            [self._picture, self._message, actions], layout={"flex": "1 1 420px", "min_width": "0"}
        )
        body = ui.HBox([left, right], layout={"flex_flow": "row wrap"})
        self.widget = ui.VBox([toolbar(*self._menus.values()), body])

    def _changed(self) -> None:
        if not self._worker.is_calling:  # a job that moves controls draws for itself
            self._worker.request(partial(self._reported, self._refresh))

    def _press(self, action: Callable[[], object]) -> None:
        self._worker.queue(partial(self._reported, action))

    def _reported(self, action: Callable[[], object]) -> None:
        with self._reporting():
            action()

    def _settled(self) -> WhatIf:
        """The last good state, once all that was asked for has been done."""
        return self._worker.queue(lambda: self._now).result()

    # The rest runs on the worker's thread, which alone changes the state.

    def _new_model(self, study: Study, scenario: str, **changes: Any) -> Model[Any]:
        replicates = min(study.replicates, _REPLICATES) if self._replicates is None else self._replicates
        return study.model(scenario, replicates=replicates, seed=self._seed, **changes)

    def _offer(self, study: Study) -> None:
        self._study = study
        self._choices = self._own | {k: v for k, v in choices.offered(study).items() if k not in self._own}
        for name, options in (
            ("scenario", study.scenarios),
            ("procedure", self._choices),
            ("schedule", study.schedules),
        ):
            self._menus[name].options = list(options)
            self._menus[name].index = 0

    def _follow_menus(self) -> tuple[dict[str, str], Procedure, Any]:
        """Give each panel the controls of what the menus show, and return what they show."""
        stock = self._menus["stock"].value
        if stock != self._study.name:
            self._say(f"Loading {stock}…")
            if stock not in self._studies:
                self._studies[stock] = load_study(stock)
            self._offer(self._studies[stock])
        study, chosen = self._study, {name: menu.value for name, menu in self._menus.items()}
        choice, scenario = self._choices[chosen["procedure"]], chosen["scenario"]
        procedure = choice.build()
        schedule = study.schedule(chosen["schedule"]).changed(**choice.schedule_changes)
        hooks = [bool(getattr(procedure, hook, None)) for hook in ("interval", "constrain")]
        brings = " and ".join(
            what for what, own in zip(("interval", "limit on change"), hooks, strict=True) if own
        )
        self._panels["procedure"].offer(
            (stock, choice), lambda: controls.procedure_controls(procedure), choice.description
        )
        self._panels["schedule"].offer(
            (stock, schedule, hooks),
            lambda: controls.schedule_controls(schedule, self._model(study, scenario), procedure),
            f"This procedure has its own {brings}." if brings else "",
        )
        self._panels["model"].offer(
            (stock, scenario), lambda: controls.model_controls(study.settings(scenario))
        )
        return chosen, procedure, schedule

    def _refresh(self) -> None:
        chosen, procedure, schedule = self._follow_menus()
        values = {name: panel.values() for name, panel in self._panels.items()}
        moved = {name: panel.moved(values[name]) for name, panel in self._panels.items()}
        last, flat = getattr(self, "_now", None), chosen | _dotted(values)
        if last is None or flat != last.values:
            model = self._model(self._study, chosen["scenario"], **moved["model"])
            now = WhatIf(
                study=self._study,
                scenario=chosen["scenario"],
                model=model,
                name=self._choices[chosen["procedure"]].name,
                procedure=with_settings(procedure, moved["procedure"]) if moved["procedure"] else procedure,
                schedule=controls.changed_schedule(schedule, values["schedule"], model.years),
                values=flat,
                moved=_dotted(moved),
            )
            baseline = self._baseline if last and last.study is now.study else now
            self._show(picture(now, baseline))
            self._now, self._baseline = now, baseline
            self._offer_tuning()
        self._say()

    def _offer_tuning(self) -> None:
        numbers = [name for name, control in self._panels["procedure"].controls.items() if control.slider]
        single = [name for name in self._now.measures if name in self._now.scores]
        for menu, options in ((self._setting, numbers), (self._statistic, single)):
            if list(menu.options) != options:
                menu.options = options
                menu.index = 0 if options else None

    def _suggest_target(self) -> None:
        if self._statistic.value in self._now.scores:
            value = self._now.scores[self._statistic.value][0]
            self._target.value = float(f"{value:.2g}") if controls.is_number(value) else 0

    def _set(self, changes: Mapping[str, Any]) -> None:
        for name in [name for name in self._menus if name in changes]:
            value, menu = changes[name], self._menus[name]
            value = choices.label_of(value, self._choices) if name == "procedure" else value
            if value not in menu.options:
                raise unknown(f"a {name}", value, menu.options)
            menu.value = value
            self._follow_menus()
        known = _dotted({name: panel.controls for name, panel in self._panels.items()})
        for name in changes.keys() - self._menus.keys():
            if name not in known:
                raise unknown("a control", name, [*self._menus, *known])
            known[name].set(changes[name])
        self._refresh()

    def _reset(self) -> None:
        known = _dotted({name: panel.controls for name, panel in self._panels.items()})
        self._set({name: control.initial for name, control in known.items()})

    def _pin(self) -> None:
        self._refresh()
        self._baseline = self._now
        self._show(picture(self._now, self._baseline))

    def _tune(self, setting: str | None, statistic: str, target: float) -> Tuning:
        self._refresh()
        now = self._now
        if setting is None:
            raise MseError(f"{now.name} has no number to tune.")
        if statistic not in now.measures:
            raise unknown("a statistic", statistic, now.measures)
        self._say(f"Tuning {setting}…")
        try:
            found = tune(
                now.model,
                now.procedure,
                now.schedule,
                setting,
                statistic=now.measures[statistic],
                target=target,
            )
        finally:
            self._say()
        self._set({f"procedure.{setting}": found.value})
        self._say(
            f"{setting} = {found.value:.5g} gives {statistic} = {found.achieved:.4g}. "
            f"On fresh replicates it gives {found.confirmed:.4g} ± {found.mc_error:.2g}."
        )
        return found

    def _save(self, path: Path) -> Path:
        self._refresh()
        save_study(path, self._now, self._baseline)
        self._say(f'Saved. For the same numbers and a report: mse run "{path.absolute()}"')
        self._file.value = _free_name()
        return path


def _dotted(groups: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    return {f"{group}.{name}": value for group, values in groups.items() for name, value in values.items()}


def _free_name() -> str:
    return next(name for number in count(1) if not Path(name := f"what-if-{number}.yaml").exists())
