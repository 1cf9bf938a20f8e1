"""How a what-if differs from the shipped study whose report it uses."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from mselib.errors import unknown
from mselib.resources import PARAMS, shipped_studies
from mselib.workbook.studies.study import Study
from mselib.workbook.studies.study_file import StudyFile, read_study_file
from mselib.workbook.studies.yaml_file import Document

_MOST_LISTED = 12
_NO_WHAT_IF = {"title", "seed", "replicates", "report"}


class Paper(NamedTuple):
    """The shipped study that a report was written for."""

    name: str
    file: StudyFile


def paper_of(study: Study, name: str | None = None) -> Paper | None:
    """The shipped study that a study was made from.

    Args:
        study: A shipped study, a what-if on one, or a user's own.
        name: The shipped study's name, if it is known. Else it is told by the report or by the title.

    Returns:
        Its name and file, or None for a user's own study.
    """
    shipped = shipped_studies()
    if name is not None and name not in shipped:
        raise unknown("a shipped study", name, shipped)
    if known := name or (study.file.report if study.file.report in shipped else None):
        return Paper(known, read_study_file(Document.read(shipped[known])))
    # A copy may have been made from an earlier release, so it is of whichever it is nearest to.
    paths = [*shipped.values(), *sorted(PARAMS.glob("earlier/*/*.yaml"))] if study.file.report else []
    papers = [
        Paper(path.stem, read_study_file(document))
        for path in paths
        if (document := Document.read(path)).data.get("title") == study.title
    ]
    return min(papers, key=lambda paper: len(_departures(study, paper)), default=None)


def what_if_notice(study: Study, paper: Paper | None = None) -> str:
    """Say how a study departs from the shipped one whose report it uses.

    Args:
        study: The study as it is run.
        paper: The shipped study. Left out, it is found by `paper_of`.

    Returns:
        A few sentences, or "" where nothing but the seed, the replicates or the title differs.
    """
    if not (paper := paper or paper_of(study)):
        return ""
    if not (changes := _departures(study, paper)):
        return ""
    if len(changes) > _MOST_LISTED:
        changes[_MOST_LISTED:] = [f"and {len(changes) - _MOST_LISTED} more"]
    return (
        f"This is a what-if on {paper.name}: {'; '.join(changes)}. Our figures, tables and findings are "
        "computed from the changed study. The published values, and the prose that explains the results, "
        "still describe the original, so a gap between ours and the published now includes your change."
    )


def _departures(study: Study, paper: Paper) -> list[str]:
    return list(_changes(_resolved(study, paper.file), _resolved(study, study.file)))


def _resolved(study: Study, file: StudyFile) -> dict[str, Any]:
    data = file.model_dump(mode="json", exclude=_NO_WHAT_IF)
    return data | {"model": study.stock.settings.defaults() | data["model"]}


def _changes(old: Mapping[str, Any], new: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key in {**old, **new}:
        if key == "hold":  # a copy that was made before this key is no what-if for lacking it
            continue
        if key not in old or key not in new:
            yield f"{prefix}{key} is {'added' if key in new else 'left out'}"
        elif isinstance(old[key], dict) and isinstance(new[key], dict):
            yield from _changes(old[key], new[key], f"{prefix}{key}.")
        elif old[key] != new[key]:
            value = json.dumps(new[key], ensure_ascii=False)
            yield f"{prefix}{key} is {value if len(value) < 40 else 'changed'}"
