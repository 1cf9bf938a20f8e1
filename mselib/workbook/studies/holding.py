"""What a tuning is done on, and whether a what-if on a shipped study has changed that."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import yaml

from mselib.errors import MseError
from mselib.loop.rules import settings_of
from mselib.loop.schedule import Schedule
from mselib.resources import shipped_studies
from mselib.workbook.studies.candidates import Candidate
from mselib.workbook.studies.study_file import Tune
from mselib.workbook.studies.view import StudyView


@dataclass(frozen=True)
class Basis:
    """The models, procedure, schedule and statistic of one tuning."""

    asked: Tune
    home: StudyView  # of the models
    candidate: Candidate
    schedule: Schedule
    measured_in: StudyView

    @property
    def weights(self) -> dict[str, float]:
        return self.home.file.weights(self.home.file.where(self.asked))

    def is_like(self, other: "Basis") -> bool:
        return self._contents() == other._contents()

    def _contents(self) -> tuple[Any, ...]:
        models = [(self.home.settings(name).identity(), share) for name, share in self.weights.items()]
        rule = self.candidate.identity[0], settings_of(self.candidate.untuned)
        measure = self.measured_in.file.statistics.get(self.asked.statistic)
        defined = measure and measure.model_dump(exclude={"description"})
        return self.home.stock.source_key, models, rule, self.schedule.model_dump(), defined


def stated_basis(study: StudyView, candidate: Candidate) -> Basis:
    """As the study itself has it, with any what-if."""
    assert candidate.tune is not None
    return Basis(
        candidate.tune, study, candidate, study.schedule(candidate.tune.schedule, candidate.name), study
    )


def basis_of(study: StudyView, candidate: Candidate) -> Basis:
    """What the tuning is done on. With `hold`, the shipped study gives all that it has."""
    stated = stated_basis(study, candidate)
    asked = stated.asked
    if asked.hold is None:
        return stated
    shipped = study.shipped(asked.hold)
    twin = _twin(shipped, candidate)
    try:
        shipped.file.weights(shipped.file.where(asked))
        schedule = shipped.schedule(asked.schedule).changed(**(twin or candidate).schedule_changes)
    except MseError as error:
        raise MseError(f"in {asked.hold}, {error} To tune on this study's own, take out `hold`.") from None
    measured_in = shipped if asked.statistic in shipped.file.statistics else study
    held = Basis(asked, shipped, twin or candidate, schedule, measured_in)
    return stated if held.is_like(stated) else held


def is_held(study: StudyView, candidate: Candidate) -> bool:
    """Whether `hold` is keeping a what-if out of this tuning."""
    return basis_of(study, candidate).home is not study


def what_if_notices(study: StudyView, values: Mapping[Candidate, float]) -> Iterator[str]:
    """A sentence on the tuned `values` that a what-if has moved, and one on those held through it."""
    origin = _origin(study) if values else None
    held: dict[str | None, list[str]] = {}
    retuned = []
    for candidate, value in values.items():
        assert candidate.tune is not None
        text = f"{candidate.tune.setting} of {candidate.label} = {value:.5g}"
        if origin and _is_retuned(study, study.shipped(origin), candidate):
            retuned.append(f"{text}, for a {candidate.tune.statistic} of {candidate.tune.target:g}")
        elif is_held(study, candidate):
            held.setdefault(candidate.tune.hold, []).append(text)
    for name, texts in held.items():
        yield (
            f"Held as tuned on {name}, so the targets need not be met in this what-if: {'; '.join(texts)}. "
            "To tune again, take `hold` out of the `tune` entry."
        )
    if retuned:
        yield (
            f"Retuned for this what-if: {'; '.join(retuned)}. A tuned statistic meets its target whatever "
            f"is changed in the model. To keep a value as it was, add `hold: {origin}` to its `tune` entry."
        )


def _is_retuned(study: StudyView, shipped: StudyView, candidate: Candidate) -> bool:
    """Whether its value rests on something other than it does in the shipped study."""
    twin, source = _twin(shipped, candidate), study.tuned_source(candidate)
    if twin is None or twin.tune is None or candidate.tune is None:
        return bool(source and _is_retuned(study, shipped, source))
    aim = {"setting", "statistic", "target", "quantile"}
    return (
        candidate.tune.model_dump(include=aim) != twin.tune.model_dump(include=aim)
        or not basis_of(study, candidate).is_like(stated_basis(shipped, twin))
        or bool(source and _is_retuned(study, shipped, source))
    )


def _twin(shipped: StudyView, candidate: Candidate) -> Candidate | None:
    """The shipped study's candidate of the same name and rule. A what-if may have added axes to it."""
    for each in shipped.candidates:
        is_same_rule = (each.name, each.identity[0]) == (candidate.name, candidate.identity[0])
        if is_same_rule and each.levels.items() <= candidate.levels.items():
            return each
    return None


def _origin(study: StudyView) -> str | None:
    """The shipped study that this one is, or is a copy of: by its `hold`, its report or its title."""
    holds = (each.tune.hold for each in study.candidates if each.tune)
    named = next((name for name in (*holds, study.file.report) if name in shipped_studies()), None)
    return named or _shipped_titles().get(study.file.title)


@cache
def _shipped_titles() -> dict[str, str]:
    """From that line alone, since parsing every shipped study would slow each run of a user's own."""
    texts = {name: path.read_text(encoding="utf-8") for name, path in shipped_studies().items()}
    lines = {name: re.search(r"(?m)^title:.*", text) for name, text in texts.items()}
    return {yaml.safe_load(line[0])["title"]: name for name, line in lines.items() if line}
