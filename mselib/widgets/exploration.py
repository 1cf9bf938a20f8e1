"""What the explorer does: follow its controls to a state, and pin, tune or save that."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from mselib.errors import MseError, unknown
from mselib.loop.advice import Procedure
from mselib.loop.knobs import can_be_turned
from mselib.loop.model import Model
from mselib.loop.rules import with_settings
from mselib.loop.tuning import Tuning, tune
from mselib.widgets import choices, controls
from mselib.widgets.explorer_layout import Layout
from mselib.widgets.saving import save_study
from mselib.widgets.what_if import WhatIf, picture
from mselib.workbook.studies.loading import load_study
from mselib.workbook.studies.study import Study

_REPLICATES = 500


class Exploration:
    """Once it is made, only the explorer's worker thread calls it. It draws through `show` and `say`."""

    now: WhatIf
    baseline: WhatIf

    def __init__(
        self,
        study: Study,
        own: choices.Procedures,
        replicates: int | None,
        seed: int | None,
        layout: Layout,
        show: Callable[[str], None],
        say: Callable[..., None],
    ) -> None:
        self._own, self._replicates, self._seed = choices.own(own), replicates, seed
        self._layout, self._show, self._say = layout, show, say
        self._studies = {study.name: study}
        self._model = lru_cache(4)(self._new_model)  # a model keeps its shocks and its history
        self._offer(study)

    def choose(self, procedure: choices.Procedures, scenario: str | None, schedule: str | None) -> None:
        """Set the menus, where a choice is given."""
        self._study.settings(scenario), self._study.schedule(schedule)  # each refuses an unknown name
        label = choices.label_of(procedure, self._choices)
        for name, value in {"procedure": label, "scenario": scenario, "schedule": schedule}.items():
            self._layout.menus[name].value = value or self._layout.menus[name].value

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
            self._layout.menus[name].options = list(options)
            self._layout.menus[name].index = 0

    def _follow_menus(self) -> tuple[dict[str, str], Procedure, Any]:
        """Give each panel the controls of what the menus show, and return what they show."""
        stock = self._layout.menus["stock"].value
        if stock != self._study.name:
            self._say(f"Loading {stock}…")
            if stock not in self._studies:
                self._studies[stock] = load_study(stock)
            self._offer(self._studies[stock])
        study, chosen = self._study, {name: menu.value for name, menu in self._layout.menus.items()}
        choice, scenario = self._choices[chosen["procedure"]], chosen["scenario"]
        procedure = choice.build()
        schedule = study.schedule(chosen["schedule"]).changed(**choice.schedule_changes)
        hooks = [bool(getattr(procedure, hook, None)) for hook in ("interval", "constrain")]
        brings = " and ".join(
            what for what, own in zip(("interval", "limit on change"), hooks, strict=True) if own
        )
        self._layout.panels["procedure"].offer(
            (stock, choice), lambda: controls.procedure_controls(procedure), choice.description
        )
        self._layout.panels["schedule"].offer(
            (stock, schedule, hooks),
            lambda: controls.schedule_controls(schedule, self._model(study, scenario), procedure),
            f"This procedure has its own {brings}." if brings else "",
        )
        self._layout.panels["model"].offer(
            (stock, scenario), lambda: controls.model_controls(study.settings(scenario))
        )
        return chosen, procedure, schedule

    def refresh(self) -> None:
        chosen, procedure, schedule = self._follow_menus()
        values = {name: panel.values() for name, panel in self._layout.panels.items()}
        moved = {name: panel.moved(values[name]) for name, panel in self._layout.panels.items()}
        last, flat = getattr(self, "now", None), chosen | _dotted(values)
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
            baseline = self.baseline if last and last.study is now.study else now
            self._show(picture(now, baseline))
            self.now, self.baseline = now, baseline
            self._offer_tuning()
        self._say()

    def _offer_tuning(self) -> None:
        offered = self._layout.panels["procedure"].controls
        numbers = [name for name in offered if can_be_turned(self.now.procedure, name)]
        single = [name for name in self.now.measures if name in self.now.scores]
        for menu, options in ((self._layout.setting, numbers), (self._layout.statistic, single)):
            if list(menu.options) != options:
                menu.options = options
                menu.index = 0 if options else None

    def suggest_target(self) -> None:
        if self._layout.statistic.value in self.now.scores:
            value = self.now.scores[self._layout.statistic.value][0]
            self._layout.target.value = float(f"{value:.2g}") if controls.is_number(value) else 0

    def set(self, changes: Mapping[str, Any]) -> None:
        for name in [name for name in self._layout.menus if name in changes]:
            value, menu = changes[name], self._layout.menus[name]
            value = choices.label_of(value, self._choices) if name == "procedure" else value
            if value not in menu.options:
                raise unknown(f"a {name}", value, menu.options)
            menu.value = value
            self._follow_menus()
        known = _dotted({name: panel.controls for name, panel in self._layout.panels.items()})
        for name in changes.keys() - self._layout.menus.keys():
            if name not in known:
                raise unknown("a control", name, [*self._layout.menus, *known])
            known[name].set(changes[name])
        self.refresh()

    def reset(self) -> None:
        known = _dotted({name: panel.controls for name, panel in self._layout.panels.items()})
        self.set({name: control.initial for name, control in known.items()})

    def pin(self) -> None:
        self.refresh()
        self.baseline = self.now
        self._show(picture(self.now, self.baseline))

    def tune(self, setting: str | None, statistic: str, target: float) -> Tuning:
        self.refresh()
        now = self.now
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
        self.set({f"procedure.{setting}": found.value})
        self._say(
            f"{setting} = {found.value:.5g} gives {statistic} = {found.achieved:.4g}. "
            f"On fresh replicates it gives {found.confirmed:.4g} ± {found.mc_error:.2g}."
            + "".join(f" {doubt}" for doubt in found.doubts())
        )
        return found

    def save(self, path: Path) -> Path:
        self.refresh()
        save_study(path, self.now, self.baseline)
        self._say(f'Saved. For the same numbers and a report: mse run "{path.absolute()}"')
        self._layout.suggest_file()
        return path


def _dotted(groups: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    return {f"{group}.{name}": value for group, values in groups.items() for name, value in values.items()}
