"""What a study tested, as tables: its cycle of decisions, its scenarios and its procedures."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import pandas as pd

from mselib.loop.limits import is_unlimited
from mselib.loop.model import Model
from mselib.loop.rules import settings_of
from mselib.loop.step_table import readable
from mselib.workbook.book import Workbook
from mselib.workbook.reporting.assumptions import as_text
from mselib.workbook.reporting.scores import role_of
from mselib.workbook.reporting.tables import with_errors
from mselib.workbook.studies.runs import Run
from mselib.workbook.studies.study import Study

_LIMITS = {
    "max_change": "a change of at most {:,.10g} {unit}",
    "max_change_percent": "a change of at most {:g}%",
    "max_increase_percent": "a rise of at most {:g}%",
    "max_decrease_percent": "a cut of at most {:g}%",
    "min_change_percent": "no change of under {:g}%",
    "min_tac": "a TAC of at least {:,.10g} {unit}",
    "max_tac": "a TAC of at most {:,.10g} {unit}",
}


def data_known(model: Model[Any]) -> str:
    """A sentence on the lags with which the `model` releases each series."""
    lags: dict[int, list[str]] = {}
    for name, variable in model.variables.items():
        if variable.lag is not None:
            lags.setdefault(variable.lag, []).append(name)
    parts = [
        f"{' and '.join(filter(None, [', '.join(names[:-1]), names[-1]]))} up to y{f' − {lag}' * (lag > 0)}"
        for lag, names in sorted(lags.items())
    ]
    return f"The decision for year y sees {'; '.join(parts)}. It stays in force until the next."


def cycles_table(study: Study, model: Model[Any]) -> pd.DataFrame:
    """A row for each distinct cycle of decisions in the `study`, in the years and units of its `model`."""
    sharing: dict[tuple[str, ...], dict[str, None]] = {}
    for run in study.runs:
        sharing.setdefault(_cycle(study, run, model), {})[run.candidate.name] = None
    everyone = {run.candidate.name for run in study.runs}
    rows = [
        (*cycle, "all" if set(names) == everyone else ", ".join(names)) for cycle, names in sharing.items()
    ]
    return _filled(pd.DataFrame(rows, columns=["schedule", "decisions", "limits", "preset", "procedures"]))


def _cycle(study: Study, run: Run, model: Model[Any]) -> tuple[str, ...]:
    schedule, rule = study.schedule(run.schedule, run.candidate.name), run.candidate.untuned
    unit = model.variables["catch"].units
    has_own, is_free = getattr(rule, "constrain", None), is_unlimited(rule)
    limits = ["the rule's own"] * bool(has_own) + [
        words.format(value, unit=unit)
        for name, words in _LIMITS.items()
        if (value := getattr(schedule, name)) is not None
        and not is_free
        and (name.endswith("_tac") or not has_own)
    ]
    preset = [f"a TAC of {_amounts(tac, unit)} in {year}" for year, tac in schedule.fixed.items()]
    preset += [f"a cut of {_amounts(cut, unit)} in {year}" for year, cut in schedule.cuts.items() if cut]
    years = schedule.decision_years(model.years, getattr(rule, "interval", None))
    return run.schedule, _years(years), "; ".join(limits) or "none", "; ".join(preset)


def _amounts(tac: float | Mapping[str, float], unit: str) -> str:
    if isinstance(tac, Mapping):
        return ", ".join(f"{_amounts(amount, unit)} for {fleet}" for fleet, amount in tac.items())
    return f"{tac:,.10g} {unit}"


def _years(years: list[int]) -> str:
    """Any uneven start, and then the rhythm."""
    gaps = [after - before for before, after in pairwise(years)]
    start = next((place for place in range(len(gaps) - 1) if len(set(gaps[place:])) == 1), None)
    if start is None:
        return ", ".join(map(str, years)) or "none"
    every = "year" if gaps[-1] == 1 else f"{gaps[-1]} years"
    return f"{', '.join(map(str, years[: start + 1]))}, then every {every} to {years[-1]}"


def scenarios_table(study: Study) -> pd.DataFrame:
    """A row for each scenario of the `study`, with its sets and its changes to the model."""
    rows = [
        (name, role_of(study, name), _settings(changes) or "none")
        for name, changes in study.file.scenarios.items()
    ]
    return _filled(pd.DataFrame(rows, columns=["scenario", "set and weight", "changes to the model"]))


def procedures_table(study: Study) -> pd.DataFrame:
    """A row for each procedure of the `study`, as it was run. Variants get rows for what differs."""
    rows = []
    for name, entry in study.file.procedures.items():
        own = {}
        for candidate in (each for each in study.candidates if each.name == name):
            tuned, found = (
                study.tunings.tuned_settings(candidate),
                "searched" if candidate.choice else "tuned",
            )
            own[candidate.label] = {
                key: as_text(value) + f" ({found})" * (key in tuned)
                for key, value in (settings_of(candidate.untuned) | tuned).items()
            }
        first = next(iter(own.values()))
        shared = {
            key: text for key, text in first.items() if all(each.get(key) == text for each in own.values())
        }
        rows.append((name, entry.rule.removeprefix("inputs/"), _settings(shared), entry.description))
        for label, values in own.items() if len(own) > 1 else ():
            rows.append((label, "", _settings({k: v for k, v in values.items() if k not in shared}), ""))
    return _filled(pd.DataFrame(rows, columns=["procedure", "rule", "settings", "description"]))


def tunings_shown(study: Workbook, tunings: pd.DataFrame) -> pd.DataFrame:
    """The table of `tunings` of the `study`, as text for the page."""
    asked = [candidate.tune for candidate in study.tunings.asked if candidate.tune]
    shown = {
        "setting": tunings["setting"] + " = " + tunings["value"].map(readable),
        "statistic": [
            f"{tune.statistic} ({study.judging.summarised(tune.statistic, tune.quantile)})" for tune in asked
        ],
        "on": tunings["on"],
        "target": tunings["target"].map(readable),
        "reached": [
            f"{'✗' if missed else '✓'} {readable(value)}"
            for missed, value in zip(tunings["missed"], tunings["achieved"], strict=True)
        ],
        "on fresh replicates": with_errors(tunings.assign(value=tunings["confirmed"])),
    }
    return pd.DataFrame(shown).set_index(tunings["procedure"])


def rounded(value: Any) -> str:
    """A `value` as text, to three figures."""
    return value if isinstance(value, str) else readable(float(f"{value:.3g}"))


def _settings(values: dict[str, Any]) -> str:
    return "; ".join(f"{key} {as_text(value).removeprefix('inputs/')}" for key, value in values.items())


def _filled(table: pd.DataFrame) -> pd.DataFrame:
    return table.loc[:, table.ne("").any()]
