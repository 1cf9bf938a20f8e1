"""The studies and procedures that a widget offers."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from mselib.errors import MseError, unknown
from mselib.loop.advice import Procedure
from mselib.loop.model import Model
from mselib.loop.rules import name_of, parameters_of
from mselib.resources import shipped_studies
from mselib.stocks.stock import stock_named, stock_names
from mselib.workbook.studies.candidates import Candidate
from mselib.workbook.studies.loading import load_study, study_path
from mselib.workbook.studies.study import Study

Procedures = str | Procedure | Mapping[str, Procedure] | None
StudyLike = str | os.PathLike[str] | Study


@dataclass(frozen=True, eq=False)
class Choice:
    """A procedure on offer. It is built when it is chosen, since that may mean tuning it."""

    name: str
    build: Callable[[], Procedure]
    schedule_changes: Mapping[str, Any] = field(default_factory=dict)
    description: str = ""
    rule: str = ""  # as a study names it
    untuned: Procedure | None = None


def study_of(study: StudyLike) -> Study:
    """A stock's name means its shipped study."""
    if isinstance(study, Study):
        return study
    if isinstance(study, str) and study in stock_names():
        shipped = stock_named(study).study
        if shipped is None:
            raise MseError(f"The {study} stock has no study of its own. Name a study file instead.")
        return load_study(shipped)
    if isinstance(study, str) and study in shipped_studies():
        return load_study(study)
    # A notebook runs in its own folder, but its user may well think of the one that Jupyter started in.
    path = Path(study).expanduser()
    places = [path, Path(os.environ.get("PWD", "")) / path]
    try:
        found = study_path(next(filter(Path.exists, places), path))
    except MseError as error:
        raise MseError(f"{error} A relative path starts from {Path.cwd()}.") from None
    return load_study(found)


def offered(study: Study) -> dict[str, Choice]:
    """Each variant of each procedure, by its label. A grid is one choice, since its axes become sliders."""
    variants: dict[str, list[Candidate]] = {}
    for candidate in study.candidates:
        axes = study.file.procedures[candidate.name].variants
        levels = ", ".join(f"{axis} {candidate.levels[axis]}" for axis in axes)
        variants.setdefault(f"{candidate.name} ({levels})" if levels else candidate.name, []).append(
            candidate
        )
    choices = {}
    for label, grid in variants.items():
        candidate = max(grid, key=_settings_at_default)
        entry = study.file.procedures[candidate.name]
        build = partial(study.tunings.procedure, candidate)
        choices[label] = Choice(
            candidate.name, build, entry.schedule, entry.description, entry.rule, candidate.untuned
        )
    return choices


def own(procedures: Procedures) -> dict[str, Choice]:
    """The procedures that were passed as objects."""
    if procedures is None or isinstance(procedures, str):
        return {}
    named = procedures if isinstance(procedures, Mapping) else {name_of(procedures): procedures}
    for name, procedure in named.items():
        if isinstance(procedure, type):
            raise MseError(f"{name} is a class. Pass a procedure made from it: {procedure.__name__}().")
        if not callable(procedure):
            raise MseError(f"{procedure!r} is not a procedure. Pass a function of the data.")
    return {
        str(name): Choice(str(name), partial(lambda it: it, each), untuned=each)
        for name, each in named.items()
    }


def label_of(procedure: Procedures, choices: Mapping[str, Choice]) -> str:
    """The label of a named procedure's first variant. Without a name, the first label."""
    if not isinstance(procedure, str):
        return next(iter(choices))
    for label, choice in choices.items():
        if procedure in (label, choice.name):
            return label
    raise unknown("a procedure", procedure, [*(choice.name for choice in choices.values()), *choices])


def usual_for(model: Model[Any]) -> dict[str, Choice]:
    """The procedures of the shipped study of this model's stock, or else the standard ones."""
    for stock in map(stock_named, stock_names()):
        if stock.study and isinstance(model.settings, stock.settings):
            return offered(load_study(stock.study))

    from mselib.procedures.standard import ConstantCatch, IndexSlope, IndexTarget

    return {
        rule.__name__: Choice(rule.__name__, rule, rule=rule.__name__, untuned=rule())
        for rule in (IndexSlope, IndexTarget, ConstantCatch)
    }


def _settings_at_default(candidate: Candidate) -> int:
    rule, stated = getattr(candidate.untuned, "func", candidate.untuned), candidate.identity[1]
    return sum(p.name in stated and stated[p.name] == p.default for p in parameters_of(rule))
