"""How a what-if differs from the shipped study whose report it uses."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from mselib.resources import shipped_studies
from mselib.workbook.studies.study import Study
from mselib.workbook.studies.study_file import StudyFile, read_study_file
from mselib.workbook.studies.yaml_file import Document

_MOST_LISTED = 12
_NO_WHAT_IF = {"title", "seed", "replicates", "report"}


def what_if_notice(study: Study) -> str:
    """A few sentences, or nothing. A copy from `mse init --from` is known by its title."""
    for name, path in shipped_studies().items() if study.file.report else ():
        shipped = read_study_file(Document.read(path))
        if study.file.report == name or study.title == shipped.title:
            changes = list(_changes(_resolved(study, shipped), _resolved(study, study.file)))
            if not changes:
                break
            if len(changes) > _MOST_LISTED:
                changes[_MOST_LISTED:] = [f"and {len(changes) - _MOST_LISTED} more"]
            return (
                f"This is a what-if on {name}: {'; '.join(changes)}. The report is written for the paper's "
                "design, and its prose and published values still describe that. With --set report=null "
                "you get the general report, which suits any study."
            )
    return ""


def _resolved(study: Study, file: StudyFile) -> dict[str, Any]:
    data = file.model_dump(mode="json", exclude=_NO_WHAT_IF)
    return data | {"model": study.stock.settings.defaults() | data["model"]}


def _changes(old: Mapping[str, Any], new: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key in {**old, **new}:
        if key not in old or key not in new:
            yield f"{prefix}{key} is {'added' if key in new else 'left out'}"
        elif isinstance(old[key], dict) and isinstance(new[key], dict):
            yield from _changes(old[key], new[key], f"{prefix}{key}.")
        elif old[key] != new[key]:
            value = json.dumps(new[key], ensure_ascii=False)
            yield f"{prefix}{key} is {value if len(value) < 40 else 'changed'}"
