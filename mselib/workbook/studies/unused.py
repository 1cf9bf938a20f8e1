"""Find what a study states and never uses, so that nothing in it is ignored in silence."""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence

from mselib.stocks.stock import Settings
from mselib.workbook.studies.candidates import Candidate
from mselib.workbook.studies.runs import Run
from mselib.workbook.studies.study_file import StudyFile


def unused_in(
    file: StudyFile,
    settings: Mapping[str, Settings],
    runs: Sequence[Run],
    candidates: Sequence[Candidate],
    tuned_from: Collection[str],
) -> list[str]:
    """A sentence for each. `settings` are by scenario, and `tuned_from` are procedures that lend a tuning."""
    tunes = [candidate.tune for candidate in candidates if candidate.tune]
    used: dict[str, set[str | None]] = {
        "scenario": {run.scenario for run in runs} | {tune.scenario for tune in tunes},
        "schedule": {run.schedule for run in runs} | {tune.schedule for tune in tunes},
        "procedure": {*(run.candidate.name for run in runs), *tuned_from},
    }
    never_run = [
        f'The {kind} "{name}" is in none of the study\'s `runs`, so it has no results.'
        for kind, names in used.items()
        for name in getattr(file, f"{kind}s")
        if name not in names
    ]
    return [*_settings(file, settings), *never_run]


def _settings(file: StudyFile, settings: Mapping[str, Settings]) -> Iterator[str]:
    """A value that is its setting's default changes nothing in any case, so it is passed over."""
    idle = {name: each.unused() for name, each in settings.items()}
    defaults = next(iter(settings.values())).defaults()
    for key, value in file.model.items():
        heirs = [name for name, changes in file.scenarios.items() if key not in changes]
        if key == "stock" or any(key not in idle[name] for name in heirs):
            continue
        if heirs and not settings[heirs[0]].is_default(key):
            yield no_part(f"model.{key}", value, "the model of any scenario")
        elif not heirs and value not in [defaults.get(key), *(each[key] for each in file.scenarios.values())]:
            yield f"model.{key} is {_shown(value)}, but every scenario replaces it, so it does nothing."
    for name, changes in file.scenarios.items():
        for key, value in changes.items():
            if key in idle[name] and not settings[name].is_default(key):
                yield no_part(f"scenarios.{name}.{key}", value, "that scenario's model")


def no_part(place: str, value: object, model: str) -> str:
    return f"{place} is {_shown(value)}, but it plays no part in {model}, so it does nothing."


def _shown(value: object) -> str:
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= 60 else f"{text[:57]}..."
