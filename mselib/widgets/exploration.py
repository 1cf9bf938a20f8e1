"""What the explorer does: follow its controls to a state, and pin, tune or save that."""

import re
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, lru_cache
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from mselib.errors import MseError, MseWarning, unknown
from mselib.loop.advice import Procedure
from mselib.loop.knobs import can_be_turned
from mselib.loop.model import Model
from mselib.loop.rules import with_settings
from mselib.loop.schedule import Schedule
from mselib.loop.sets import before_trial
from mselib.loop.tuning import Tuning, tune
from mselib.widgets import choices, effects, offers
from mselib.widgets.controls import is_number
from mselib.widgets.explorer_layout import Layout
from mselib.widgets.explorer_picture import picture
from mselib.widgets.saving import save_study, saved_baseline
from mselib.widgets.view import offer
from mselib.widgets.what_if import WhatIf, key_of
from mselib.workbook.studies.loading import load_study
from mselib.workbook.studies.study import Study

_REPLICATES = 500


class Screen(NamedTuple):
    layout: Layout
    show: Callable[[str], None]
    say: Callable[..., None]
    is_out_of_date: Callable[[], bool]  # the user has moved something since the present job began


class _StoppedError(Exception):
    """No MseError, which a tuning would take for a refused value."""


class Exploration:
    """Only the explorer's worker calls it, but for `stopping`, which any thread may set."""

    now: WhatIf
    baseline: WhatIf

    def __init__(
        self, study: Study, own: choices.Procedures, replicates: int | None, seed: int | None, screen: Screen
    ) -> None:
        self._own, self._replicates, self._seed = choices.own(own), replicates, seed
        self._layout, self._show, self._say, self._is_out_of_date = screen
        self._studies = {study.name: study}
        self._left: dict[str, tuple[WhatIf, WhatIf]] = {}  # each stock's last state and its baseline
        self._fingerprints: dict[str, bytes] = {}
        self._saved: tuple[object, Path] | None = None
        self._model = lru_cache(6)(self._new_model)  # a model keeps its shocks and its history
        self._cautions = cache(lambda it, name: it.stock.cautions(it.settings(name), it.fit(name)))
        self.stopping = threading.Event()
        self._offer(study)

    def open(self, procedure: choices.Procedures, scenario: str | None, schedule: str | None) -> None:
        """Draw the first state. A study that the explorer saved opens with its baseline."""
        self._study.settings(scenario), self._study.schedule(schedule)  # each refuses an unknown name
        asked = {
            "procedure": choices.label_of(procedure, self._choices),
            "scenario": scenario,
            "schedule": schedule,
        }
        first = {name: value or self._layout.menus[name].value for name, value in asked.items()}
        for chosen in filter(None, [saved_baseline(self._study), first]):
            for name, value in chosen.items():
                self._layout.menus[name].value = value
            self.refresh()

    def refresh(self) -> None:
        try:
            self._draw()
        except Exception as error:
            self._mark(str(error))
            raise
        self._review()

    def set(self, changes: Mapping[str, Any]) -> None:
        for name in [name for name in self._layout.menus if name in changes]:
            value, menu = changes[name], self._layout.menus[name]
            if name == "procedure" and value not in menu.options:
                value = choices.label_of(value, self._choices)
            if value not in menu.options:
                raise unknown(f"a {name}", value, menu.options)
            menu.value = value
            if name == "stock":
                self._follow_stock()
        if changes.keys() & self._layout.menus.keys():
            self._follow_menus()
        self._set_controls(changes)
        self.refresh()

    def reset(self) -> None:
        for panel in self._layout.panels.values():
            panel.reset()
        self.refresh()

    def pin(self) -> None:
        self.refresh()
        self._present(self.now, self.now)

    def suggest_target(self) -> None:
        if self._layout.statistic.value in self.now.scores:
            value = self.now.scores[self._layout.statistic.value][0]
            self._layout.target.value = float(f"{value:.2g}") if is_number(value) else 0

    def tune(self, setting: str | None, statistic: str, target: float) -> Tuning:
        self.refresh()
        now, layout = self.now, self._layout
        if setting is None:
            raise MseError(f"{now.name} has no number to tune.")
        if statistic not in now.measures:
            raise unknown("a statistic", statistic, now.measures)
        if setting in dict(layout.setting.options).values() and statistic in now.scores:
            layout.setting.value, layout.statistic.value = setting, statistic
            layout.target.value = target
        with self._trials(f"Tuning {setting}"):
            measure = now.measures[statistic]
            found = tune(now.model, now.procedure, now.schedule, setting, statistic=measure, target=target)
        self.set({**now.values, f"procedure.{setting}": found.value})  # the menus may have moved meanwhile
        self._say(
            f"{setting} = {found.value:.5g} gives {statistic} = {found.achieved:.4g}. "
            f"On fresh replicates it gives {found.confirmed:.4g} ± {found.mc_error:.2g}."
            + "".join(f" {doubt}" for doubt in found.doubts()),
            "doubt" if found.doubts() else "done",
        )
        return found

    def save(self, path: Path) -> Path:
        self.refresh()
        self._say("Saving…", "busy")
        path = path.expanduser()
        try:
            save_study(path, self.now, self.baseline)
        finally:
            self._say()
        self._saved = (self.now.key, self.baseline.key), path
        self._say_saved(path)
        self._layout.suggest_file()
        return path

    def save_as_typed(self) -> None:
        """A second click, with nothing changed, writes no second file."""
        self.refresh()
        state, path = self._saved or (None, Path())
        is_same = state == (self.now.key, self.baseline.key) and path.exists()
        if is_same and self._layout.file.value == self._layout.suggested:
            self._say_saved(path)
        else:
            self.save(Path(self._layout.file.value.strip()))

    def _say_saved(self, path: Path) -> None:
        self._say(f'Saved. For the same numbers and a report: mse run "{path.absolute()}"')

    def _new_model(self, study: Study, scenario: str, changes: "_Changes") -> Model[Any]:
        replicates = min(study.replicates, _REPLICATES) if self._replicates is None else self._replicates
        with warnings.catch_warnings(action="ignore", category=MseWarning):  # an idle control says so itself
            return study.model(scenario, replicates=replicates, seed=self._seed, **changes)

    def _offer(self, study: Study) -> None:
        self._study = study
        self._choices = self._own | {k: v for k, v in choices.offered(study).items() if k not in self._own}
        offered = {"scenario": study.scenarios, "procedure": self._choices, "schedule": study.schedules}
        for name, options in offered.items():
            self._layout.menus[name].options = list(options)
            self._layout.menus[name].index = 0

    def _follow_stock(self) -> None:
        """A stock that was open before comes back as it was left."""
        stock = self._layout.menus["stock"].value
        if stock == self._study.name:
            return
        self._say(f"Loading {stock}…", "busy")
        if stock not in self._studies:
            self._studies[stock] = load_study(stock)
        self._offer(self._studies[stock])
        if stock in self._left:
            values = self._left[stock][0].values
            for name, menu in self._layout.menus.items():
                menu.value = values[name]
            self._follow_menus()
            self._set_controls(values)

    def _follow_menus(self) -> tuple[dict[str, str], Procedure, Schedule]:
        """Give each panel the controls of what the menus show, and return what they show."""
        study, chosen = self._study, {name: menu.value for name, menu in self._layout.menus.items()}
        chosen["stock"] = stock = study.name
        choice, scenario, panels = self._choices[chosen["procedure"]], chosen["scenario"], self._layout.panels
        with self._trials(f"Tuning {choice.name}, as the study asks", undoes=True):
            procedure = choice.build()
        if not hasattr(self, "now") or not chosen.items() <= self.now.values.items():
            self._say("Simulating…", "busy")
        schedule = study.schedule(chosen["schedule"]).changed(**choice.schedule_changes)
        hooks = {"interval": "interval", "constrain": "limit on change"}
        brings = " and ".join(words for hook, words in hooks.items() if getattr(procedure, hook, None))

        def model() -> Model[Any]:
            return self._model(study, scenario, _Changes({}))

        panels["procedure"].offer(
            (stock, choice), lambda: offers.procedure_controls(procedure, model()), choice.description
        )
        panels["schedule"].offer(
            (stock, chosen["schedule"], schedule, brings),
            lambda: offers.schedule_controls(schedule, model(), procedure),
            f"This procedure has its own {brings}." if brings else "",
            family=(stock, chosen["schedule"]),
        )
        panels["model"].offer(
            (stock, scenario), lambda: offers.model_controls(study.settings(scenario)), family=stock
        )
        return chosen, procedure, schedule

    def _set_controls(self, changes: Mapping[str, Any]) -> None:
        known = self._layout.controls
        for name in changes.keys() - self._layout.menus.keys():
            if name not in known:
                raise unknown("a control", name, [*self._layout.menus, *known])
            known[name].set(changes[name])

    def _state(self, values: Mapping[str, Any]) -> WhatIf:
        """With these values of the present menus and controls."""
        procedure, schedule = self._unmoved
        groups = {group: _within(values, group) for group in self._layout.panels}
        moved = {group: panel.moved(groups[group]) for group, panel in self._layout.panels.items()}
        model = self._model(self._study, values["scenario"], _Changes(moved["model"]))
        return WhatIf(
            study=self._study,
            scenario=values["scenario"],
            model=model,
            name=self._choices[values["procedure"]].name,
            procedure=with_settings(procedure, moved["procedure"]) if moved["procedure"] else procedure,
            schedule=offers.changed_schedule(schedule, groups["schedule"], model.years),
            values=values,
            moved={f"{group}.{name}": v for group, each in moved.items() for name, v in each.items()},
        )

    def _draw(self) -> None:
        self._follow_stock()
        chosen, procedure, schedule = self._follow_menus()
        self._unmoved = procedure, schedule
        values = chosen | {name: control.value for name, control in self._layout.controls.items()}
        last, news = getattr(self, "now", None), ""
        if last is None or values != last.values:
            now = self._state(values)
            self._fingerprints[now.key] = now.fingerprint
            now.idle.update(name for name in now.moved if self._without(now, name) == now.fingerprint)
            self._present(now, self._left.get(self._study.name, (now, now))[1])
            if last and last.study is not now.study:
                news = f"Each stock has its own baseline. That of {last.study.name} is kept for your return."
            numbers = [
                n for n in self._layout.panels["procedure"].controls if can_be_turned(now.procedure, n)
            ]
            offer(self._layout.setting, numbers)
            offer(self._layout.statistic, [name for name in now.measures if name in now.scores])
        self._say(news)
        self._remark()

    def _present(self, now: WhatIf, baseline: WhatIf) -> None:
        self._show(picture(now, baseline, self._cautions(now.study, now.scenario)))
        self.now, self.baseline = self._left[now.study.name] = now, baseline
        self._layout.tradeoffs.add(now, baseline)

    def _without(self, now: WhatIf, name: str, may_simulate: bool = False) -> bytes | None:
        """The fingerprint of this state with one move undone."""
        values = {**now.values, name: self._layout.controls[name].initial}
        if may_simulate and key_of(values) not in self._fingerprints:
            try:
                self._fingerprints[key_of(values)] = self._state(values).fingerprint
            except MseError:  # the other moves need this one
                self._fingerprints[key_of(values)] = b""
        return self._fingerprints.get(key_of(values))

    def _review(self) -> None:
        """Once the picture is drawn, and while the user moves nothing: find idle moves, and valid ends."""
        now, known = self.now, set(self.now.idle)
        for name in now.moved:
            if not self._is_out_of_date() and self._without(now, name, may_simulate=True) == now.fingerprint:
                now.idle.add(name)
        if now.idle != known:
            self._present(now, self.baseline)
            self._remark()
        schedule = _within(now.values, "schedule")
        builders: dict[str, Callable[[dict[str, Any]], object]] = {
            "procedure": lambda change: with_settings(now.procedure, change),
            "schedule": lambda change: offers.changed_schedule(
                now.schedule, schedule | change, now.model.years
            ),
        }
        for group, build in builders.items():
            for name, control in self._layout.panels[group].controls.items():
                if not self._is_out_of_date():
                    control.trim(offers.accepted_by(build, name))

    def _remark(self) -> None:
        now = self.now
        reasons = {name: why for name, why in effects.foreseen(now).items() if name not in now.moved}
        reasons |= {name: effects.explained(now, name) for name in now.idle}
        for name, control in self._layout.controls.items():
            control.remark(f"No effect: {reasons[name]}." if name in reasons else "")
            control.last_good = now.values[name]

    def _mark(self, problem: str) -> None:
        """Mark the controls that have changed since the last good state, or those of them that are named."""
        changed = [each for each in self._layout.controls.values() if each.entered != each.last_good]
        named = [each for each in changed if re.search(rf"\b{each.name}\b", problem)]
        for control in changed:
            is_fault = control in (named or changed)
            control.remark(problem * is_fault, is_fault)
            for panel in self._layout.panels.values() if is_fault else ():
                panel.reveal(control)

    @contextmanager
    def _trials(self, doing: str, undoes: bool = False) -> Iterator[None]:
        """Count a tuning's trials, and let it be stopped. Then, if it `undoes`, go back to the last state."""
        trials, stop = count(1), self._layout.buttons["Stop"]

        def counted() -> None:
            if self.stopping.is_set():
                raise _StoppedError
            stop.disabled = False
            self._say(f"{doing}: trial {next(trials)}…", "busy")

        self.stopping.clear()
        token = before_trial.set(counted)
        try:
            yield
        except _StoppedError:
            if undoes and hasattr(self, "now"):
                self.set(self.now.values)
            raise MseError("The tuning was stopped, and nothing has changed.") from None
        finally:
            before_trial.reset(token)
            if not stop.disabled:
                stop.disabled = True
                self._say()


class _Changes(dict[str, Any]):
    """Changes to a model's settings, as a cache's key. A value may itself be a mapping, by year."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(key_of(self))


def _within(values: Mapping[str, Any], group: str) -> dict[str, Any]:
    return {name.partition(".")[2]: value for name, value in values.items() if name.startswith(f"{group}.")}
