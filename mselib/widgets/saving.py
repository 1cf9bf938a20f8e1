"""Save the explorer's present state, and its baseline, as a study file."""

import os
import tempfile
from dataclasses import is_dataclass, replace
from inspect import isfunction
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from mselib.errors import MseError
from mselib.loop.rules import name_of, parameters_of, settings_of, with_settings
from mselib.widgets.source import home_of, source_of
from mselib.widgets.what_if import WhatIf
from mselib.workbook.r.rule import RRule
from mselib.workbook.storage.folder import file_name
from mselib.workbook.studies.study import Study
from mselib.workbook.studies.study_file import FORMAT, OwnStatistic
from mselib.workbook.studies.user_code import shipped_rules, users_object
from mselib.workbook.studies.yaml_file import Document

_TITLE = "What if: "
_LONGEST_NAME = 89  # a study allows 100 characters, and the baseline's mark takes 11


def save_study(path: Path, now: WhatIf, baseline: WhatIf) -> None:
    """A procedure from a notebook goes into a Python file beside it. No file is ever overwritten."""
    if path.suffix not in (".yaml", ".yml"):
        raise MseError(f'"{path}" cannot be a study file. Give a name that ends in .yaml.')
    study, streams, folder = now.study, now.model.streams, path.absolute().parent
    cases = [now] if baseline.values == now.values else [now, baseline]
    code: dict[Path, str] = {}
    stated = study.restated(lambda named: _relative(named, folder))
    data: dict[str, Any] = {
        "format": FORMAT,
        "title": _TITLE + ". Baseline: ".join(case.caption for case in cases),
        "seed": streams.seed,
        "replicates": len(streams),
        "model": stated["model"],
        **({"files": stated["files"]} if study.file.files else {}),
        **{section: {} for section in ("scenarios", "schedules", "procedures")},
        "runs": [],
    }
    for case in cases:
        scenario = (stated.get("scenarios", {}).get(case.scenario) or {}) | {
            name.removeprefix("model."): v for name, v in case.moved.items() if name.startswith("model.")
        }
        entries = {
            "procedures": (case.name, {"rule": _rule(case, path, code), "settings": _settings(case)}),
            "scenarios": (_scenario_name(case), scenario),
            "schedules": (case.values["schedule"], case.schedule.model_dump(exclude_defaults=True)),
        }
        data["runs"].append({key: _entered(data[key], name, entry) for key, (name, entry) in entries.items()})
    runs = data["runs"]
    if data["runs"][0] == data["runs"][-1]:
        del data["runs"]
    data |= study.file.model_dump(
        include={"statistics", "quantiles", "quantile_window", "limits"}, exclude_defaults=True
    )
    for limit in data.get("limits", {}).values():
        limit.pop("set", None)  # the saved study has only the scenarios on the screen
    for name, entry in study.file.statistics.items():
        if isinstance(entry, OwnStatistic):
            data["statistics"][name]["function"] = stated["statistics"][name]["function"]

    text = yaml.safe_dump(
        _plain(data), sort_keys=False, allow_unicode=True, default_flow_style=None, width=110
    )
    files = {path: text, **code}
    for file in files:
        if file.exists():
            raise MseError(f"{file} exists already. Choose another name.")
    written: list[Path] = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file, contents in reversed(files.items()):
            with file.open("x", encoding="utf-8") as opened:
                written.append(file)
                opened.write(contents)
        _check_study(path, runs, cases)
    except (OSError, MseError) as error:
        for file in written:
            file.unlink()
        problem = error.strerror if isinstance(error, OSError) else str(error).rstrip(".")
        raise MseError(f"{path}: cannot be written: {problem}.") from None


def saved_baseline(study: Study) -> dict[str, str] | None:
    """The procedure, scenario and schedule of the baseline, in a study that `save_study` wrote."""
    if not study.file.title.startswith(_TITLE) or not len(study.file.runs) == len(study.runs) == 2:
        return None
    cross = study.file.runs[1]
    named = {"procedure": cross.procedures, "scenario": cross.scenarios, "schedule": cross.schedules}
    return {key: names[0] for key, names in named.items() if names}


def _scenario_name(case: WhatIf) -> str:
    """An altered scenario does not pass for the study's own."""
    changes = ", ".join(case.changes("model."))
    return f"{case.scenario} with {changes}"[:_LONGEST_NAME] if changes else case.scenario


def _check_study(path: Path, runs: list[dict[str, str]], cases: list[WhatIf]) -> None:
    """It names its files, which may have been edited since the explorer read them."""
    saved, shown = Study(Document.read(path)), cases[0].study
    if saved.stock.source_key == shown.stock.source_key:
        saved.fits = shown.fits
    for run, case in zip(runs, cases, strict=True):
        again = replace(
            case,
            study=saved,
            model=saved.model(run["scenarios"]),
            procedure=saved.procedure(run["procedures"]),
            schedule=saved.schedule(run["schedules"]),
        )
        for label, score in case.scores.items():
            if not np.allclose(score, again.scores.get(label, np.nan), rtol=1e-9, atol=0, equal_nan=True):
                raise MseError(
                    f"it would give other numbers for {label} than are shown. One of the study's files has "
                    "probably been edited. Undo that, or open the explorer again"
                )


def _entered(section: dict[str, Any], name: str, entry: Any) -> str:
    """The name under which the entry now stands. The baseline's is marked, where the two differ."""
    if section.setdefault(name, entry) != entry:
        name = f"{name} (baseline)"
        section[name] = entry
    return name


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return str(path)


def _definition(case: WhatIf) -> Any:
    procedure = case.procedure
    return type(procedure) if is_dataclass(procedure) else getattr(procedure, "func", procedure)


def _settings(case: WhatIf) -> dict[str, Any]:
    """Those that differ from the rule's defaults."""
    defaults = {parameter.name: parameter.default for parameter in parameters_of(_definition(case))}
    values = settings_of(case.procedure)
    changed = {name: value for name, value in values.items() if repr(value) != repr(defaults[name])}
    for name, value in changed.items():
        try:
            yaml.safe_dump(_plain(value))
        except yaml.YAMLError:
            kind = type(value).__name__
            raise MseError(
                f"{case.name} cannot be saved: a study file cannot hold {name}, a {kind}."
            ) from None
    return changed


def _rule(case: WhatIf, path: Path, code: dict[Path, str]) -> str:
    """How the study names the rule. Any Python file that it needs is added to `code`."""
    rule = _definition(case)
    for reference, shipped in shipped_rules().items():
        if shipped is rule:
            return reference
    if isinstance(rule, RRule):
        return f"{_relative(rule.path, path.absolute().parent)}:{rule.__name__}"
    try:
        if not (isfunction(rule) or isinstance(rule, type)):
            raise MseError("it is neither a function nor a dataclass")
        if file := getattr(home_of(rule), "__file__", None):
            _check(case, Path(file), rule.__name__)
            return f"{_relative(Path(file), path.absolute().parent)}:{rule.__name__}"
        text = source_of(rule)
        with tempfile.TemporaryDirectory() as trial:
            (Path(trial) / "rule.py").write_text(text, encoding="utf-8")
            _check(case, Path(trial) / "rule.py", rule.__name__)
    except MseError as error:
        advice = "Define it with `def` or as a dataclass, and make what it needs one of its settings."
        raise MseError(f"{name_of(rule)} cannot be saved: {str(error).rstrip('.')}. {advice}") from None
    target = path.with_name(file_name(f"{path.stem}_{rule.__name__}") + ".py")
    if code.setdefault(target, text) != text:
        target = target.with_stem(f"{target.stem}_baseline")
        code[target] = text
    return f"{target.name}:{rule.__name__}"


def _check(case: WhatIf, file: Path, name: str) -> None:
    """The rule, as `mse run` will load it, has to give the catches that are on the screen."""
    rule, settings = users_object(file, name), _settings(case)
    loaded = rule(**settings) if isinstance(rule, type) else with_settings(rule, settings)
    again = replace(case, procedure=loaded).results
    if not np.array_equal(again["catch"], case.results["catch"], equal_nan=True):
        raise MseError("run from its source, it gives other numbers than it does here")


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value
