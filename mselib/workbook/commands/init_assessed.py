"""`mse init --assessment`: write a study whose operating model is an existing assessment."""

import json
import warnings
from collections.abc import Sequence
from pathlib import Path
from string import Template
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mselib.errors import MseError
from mselib.loop.streams import Streams
from mselib.readers.reading import as_yaml
from mselib.resources import PARAMS, TEMPLATES
from mselib.stocks.assessed.conditioning import condition
from mselib.stocks.assessed.diagnostics import cautions, checks_of, verdict
from mselib.stocks.assessed.model import AssessedModel
from mselib.stocks.assessed.settings import LENGTHS_ONLY, AssessedSettings
from mselib.stocks.assessed.synthesis.uncertainty import NoCovarianceError
from mselib.workbook.commands.init import write_study
from mselib.workbook.storage.folder import file_name

EXAMPLE = PARAMS / "examples" / "assessment"
_SECTIONS = {
    "assessment": "What is read, and what is projected",
    "fbar_ages": "The fit of an ICES stock",
    "tac": "Management",
    "indices": "The data to come. For several indices, a setting may name each: {cpue: 1, survey: 2}",
    "recruitment_scale": "For scenarios. A multiplier may change by year: {2030: 0.5, 2035: 1}",
    "first_capture_length": "Samples of the landings",
    "emulate_assessment": "The assessment that procedures see",
}


class _Run(NamedTuple):
    name: str
    source: Path
    stated: dict[str, Any]
    fit: xr.Dataset


def start_assessed(folder: Path, assessments: Sequence[Path]) -> str:
    """Import each assessment, and write a study with copies of them. Return what to tell the user."""
    is_example = [str(path) == "example" and not path.exists() for path in assessments]
    runs: list[_Run] = []
    for path, is_made_up in zip(assessments, is_example, strict=True):
        name = (
            file_name((path if path.is_dir() or is_made_up else path.parent).resolve().name) or "assessment"
        )
        name += f"-{len(runs) + 1}" * (name.lower() in [run.name.lower() for run in runs])
        runs.append(_imported(name, EXAMPLE if is_made_up else path))
    if len({int(run.fit["year"][-1]) for run in runs}) > 1:
        ends = ", ".join(f"{run.name} in {int(run.fit['year'][-1])}" for run in runs)
        raise MseError(f"The assessments of a set must end in the same year, and these end: {ends}.")

    files: dict[str, bytes] = {}
    notes = []
    for run in runs:
        inside = f"assessments/{run.name}" if len(runs) > 1 else "assessment"
        files |= {
            f"{inside}/{file.name}": file.read_bytes() for file in AssessedSettings.files_of(run.source)
        }
        run.stated["assessment"] = inside if run.source.is_dir() else f"{inside}/{run.source.name}"
        notes += _told(run)
    if any(is_example):
        notes.insert(0, "The example is made up, and describes no real stock.")
    files |= {name: text.encode() for name, text in _study(runs).items()}
    return "\n".join([*notes, write_study(folder, files)])


def _imported(name: str, source: Path) -> _Run:
    """With its uncertainty, where it has any. `regime` only matters where there are several."""
    settings = AssessedSettings(assessment=source, regime="virgin")
    files = settings.synthesis_files()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*The self-check warns")  # it is told below
        try:
            settings = settings.changed(assessment_uncertainty=bool(files and files.covariance))
            fit = condition(settings)
        except NoCovarianceError:
            settings = settings.changed(assessment_uncertainty=False)
            fit = condition(settings)
    return _Run(name, source, {"assessment_uncertainty": settings.assessment_uncertainty}, fit)


def _regimes(run: _Run) -> list[str]:
    return json.loads(run.fit.attrs.get("regimes", "[]"))


def _told(run: _Run) -> list[str]:
    facts, settings = json.loads(run.fit.attrs["facts"]), AssessedSettings(assessment=run.source)
    checks = checks_of(run.fit).query("must_agree")
    is_index = checks.index.str.startswith("Index ")
    errors = dict(checks["error"][~is_index]) | (
        {"Indices": checks["error"][is_index].max()} if is_index.any() else {}
    )
    lines = [
        f"Read {run.name}: {facts['Source']}; {facts['Years and ages']}; {facts['Structure']}; "
        f"fleets {facts['Fleets']}."
    ]
    lines += [verdict(run.fit), *(f"    {quantity:<36}{error:.0e}" for quantity, error in errors.items())]
    lines += [f"{item}: {value}." for item, value in facts.items() if item.startswith("CV ")]
    if "target_f" in run.fit:
        f_msy, f_05 = run.fit["their_points"].sel(point="f_msy").values[:2]
        lines.append(
            f"By EqSim's method, F_MSY is {f_msy:.3f} and F at 5% risk is {f_05:.3f}. B_lim is "
            f"{facts['B_lim']}."
        )
    lines += json.loads(run.fit.attrs["notes"])
    lines += [f"Caution: {text}" for text in cautions(settings, run.fit) if "regime is projected" not in text]
    if regimes := _regimes(run):
        lines.append(
            "Caution: Recruitment changes regime in this assessment. The study has a scenario for "
            "each regime "
            f"({', '.join(regimes)}): choose the regime to project, and delete the others."
        )
    return lines


def _study(runs: list[_Run]) -> dict[str, str]:
    first, fit = runs[0], runs[0].fit
    model = AssessedModel(AssessedSettings(assessment=first.source), fit, Streams.of(1, 1))
    every = {name: gap for name, place in model.indices.places.items() if (gap := _usual_gap(fit, place)) > 1}
    is_shared = all(run.fit["series"].values.tolist() == fit["series"].values.tolist() for run in runs)
    stated = (
        first.stated | {"emulate_assessment": True} | ({"index_every": every} if every and is_shared else {})
    )
    scenarios = {}
    for run in runs:
        own = {name: value for name, value in run.stated.items() if value != stated[name]}
        for regime in _regimes(run) or [""]:
            name = (
                ", ".join(filter(None, [run.name * (len(runs) > 1), regime and f"{regime} regime"])) or "base"
            )
            scenarios[name] = own | ({"regime": regime} if regime else {})
    sets = (
        "\n# Procedures are tuned and judged on this set. Give each scenario its "
        f"weight.\nsets:\n  reference: {as_yaml(dict.fromkeys(scenarios, 1))}\n"
    )

    # A rule has to look far enough back to find the main index's last values, where it has gaps.
    seen = fit["year"].values[~np.isnan(fit["observed"].values[0])]
    gap, since = every.get(model.index, 1), model.years.start - seen[-3:]
    f_msy, f_05 = fit["their_points"].sel(point="f_msy").values[:2] if "target_f" in fit else (1, 1)
    common = (TEMPLATES / "study.yaml").read_text(encoding="utf-8")
    mean_years, procedures = (
        max(3, gap, since.min()),
        (TEMPLATES / "procedures.py.txt").read_text(encoding="utf-8"),
    )
    study = Template((TEMPLATES / "assessed.yaml").read_text(encoding="utf-8")).substitute(
        title=as_yaml(
            "A made-up assessment"
            if first.source == EXAMPLE
            else first.name[:1].upper() + first.name[1:].replace("_", " ").replace("-", " ")
        ),
        settings=_settings(
            AssessedSettings.model_validate(stated),
            model.settings.unused()
            - {
                *stated,
                "assessment_bias",
                "assessment_sd",
                "assessment_correlation",
                "implementation_correlation",
            },
            model,
        ),
        scenarios="\n".join(f"  {as_yaml(name)}: {as_yaml(changes)}" for name, changes in scenarios.items()),
        sets=sets if len(runs) > 1 else "",
        first_year=model.years.start,
        later_year=model.years.start + 5,
        last_catch=f"{model.start()[1].tac:.0f}",
        index=model.index,
        slope_years=max(5, 3 * gap, since.max()),
        mean_years=mean_years,
        multiplier=round(f_05 / f_msy, 2) if 0 < f_05 < f_msy else 1.0,  # ICES caps F_MSY at the F of 5% risk
    )
    return {
        "study.yaml": study + common[common.index("# Each gives a number") :],
        "procedures.py": procedures.replace(".last(3)", f".last({mean_years})"),
    }


def _usual_gap(fit: xr.Dataset, place: int) -> int:
    """The years between an index's last three values, if they are evenly spaced."""
    gaps = np.diff(fit["year"].values[~np.isnan(fit["observed"].values[place])][-3:])
    return int(gaps[0]) if len(gaps) == 2 and gaps[0] == gaps[1] <= 5 else 1


def _settings(settings: AssessedSettings, unused: set[str], model: AssessedModel) -> str:
    """Every setting that plays a part, with its description as a comment."""
    unused |= set() if model.measures else LENGTHS_ONLY
    unused |= set() if "regimes" in model.fit.attrs else {"regime"}
    choices = {
        "tac_shares": ("Its fleets", model.fishery.names),
        "indices": ("Its indices", list(model.indices.places)),
    }
    lines = []
    for name, value in settings.model_dump(mode="json").items():
        lines += (
            ["", f"  # {_SECTIONS[name]}."]
            if name in _SECTIONS and (name != "fbar_ages" or name not in unused)
            else []
        )
        lines += (
            [f"  # {choices[name][0]}: {', '.join(map(as_yaml, choices[name][1]))}."]
            if name in choices
            else []
        )
        if name not in unused:
            comment = str(AssessedSettings.model_fields[name].description).replace("Left out", "If null")
            lines.append(f"{f'  {name}: {as_yaml(value)}':<35} # {comment}")
    return "\n".join(lines)
