"""List the values of a study that no paper published."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from mselib.loop.declarations import declaration_of
from mselib.loop.rules import settings_of
from mselib.words import named_or_counted
from mselib.workbook.studies.study import Study

_MOST_LISTED = 4


def assumptions_table(study: Study) -> pd.DataFrame:
    """A row for each unpublished value of the `study`: its part, setting, value, source and meaning."""
    rows = [*_of_the_model(study), *_of_the_procedures(study)]
    table = pd.DataFrame(rows, columns=["part", "setting", "value", "source", "meaning"])
    # Procedures that share a rule share its assumptions.
    grouped = table.groupby(["setting", "value", "source", "meaning"], sort=False)["part"].agg(", ".join)
    return grouped.reset_index()[table.columns]


def _of_the_model(study: Study) -> Iterator[tuple[str, ...]]:
    form = study.stock.settings
    for name, field in form.model_fields.items():
        source = form.notes(name).get("source", "published")
        using = [scenario for scenario in study.scenarios if name not in study.settings(scenario).unused()]
        if source != "published" and using:
            values = {scenario: getattr(study.settings(scenario), name) for scenario in using}
            # Calibration gave the default. A study that puts another value in its place assumes that one.
            if source == "calibrated" and field.get_default() not in values.values():
                source = "assumed"
            yield "model", name, _described(values), source, field.description or ""


def _of_the_procedures(study: Study) -> Iterator[tuple[str, ...]]:
    for name in study.file.procedures:
        candidates = [candidate for candidate in study.candidates if candidate.name == name]
        for key, declared in declaration_of(candidates[0].untuned).settings.items():
            if declared.source != "published":
                values = {
                    ", ".join(each.levels.values()): settings_of(each.untuned)[key] for each in candidates
                }
                yield name, key, _described(values), declared.source, declared.description
        for candidate in candidates:
            origin = study.tuned_source(candidate)
            for setting, value in study.tunings.tuned_settings(candidate).items():
                tune = candidate.tune
                if candidate.choice and setting in study.tunings.searches.of(candidate).ranges:
                    meaning = "Chosen by the search."
                elif tune and tune.setting == setting:
                    meaning = f"Tuned so that {tune.statistic} is {tune.target:g}."
                else:
                    meaning = f"As tuned for {(origin or candidate).label}."
                yield candidate.label, setting, as_text(value), "calibrated", meaning


def _described(values: Mapping[str, Any]) -> str:
    """The first value, then those that differ and where."""
    places: dict[str, list[str]] = {}
    for place, value in values.items():
        places.setdefault(as_text(value), []).append(place)
    first, *others = places
    if len(others) > _MOST_LISTED:
        return f"{first}, and {len(others)} other values that the study file lists"
    elsewhere = (f"{text} in {named_or_counted(places[text], _MOST_LISTED, 'case')}" for text in others)
    return "; ".join([first, *elsewhere])


def as_text(value: Any) -> str:
    """A setting's `value` as a reader would write it, with no brackets or quotes."""
    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {as_text(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(as_text, value))
    return f"{value:.6g}" if isinstance(value, float) else "none" if value is None else str(value)
