"""`mse advise`: apply the procedures that were tested to new real data."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mselib.errors import MseError
from mselib.stocks.generic.series import read_catches, read_update
from mselib.version import __version__
from mselib.workbook.storage.folder import file_name
from mselib.workbook.storage.keys import key_of
from mselib.workbook.studies.loading import load_study
from mselib.workbook.studies.study import Study

if TYPE_CHECKING:
    import xarray as xr

    from mselib.loop.model import Model
    from mselib.workbook.commands.playback import RealData
    from mselib.workbook.studies.runs import Run

_RANGE = (0.025, 0.975)
_REVISED = 0.001  # a smaller change to a past value is rounding


def advice_for(source: str | Path, data: Path, results: Path | None = None) -> dict[str, Any]:
    """What `mse advise --json` prints. Each procedure is taken with the first scenario that it ran in."""
    study, simulated, warnings = _tested(load_study(source), results)
    first_runs: dict[object, int] = {}
    for position, run in enumerate(study.runs):
        first_runs.setdefault((run.candidate, run.schedule), position)

    models = {
        study.runs[k].scenario: study.model(study.runs[k].scenario, replicates=1) for k in first_runs.values()
    }
    real = {scenario: _real_data(model, data, warnings) for scenario, model in models.items()}
    advice = []
    for position in first_runs.values():
        run = study.runs[position]
        one = _advice(study, run, models[run.scenario], real[run.scenario])
        checks = [] if simulated is None else list(_checks(simulated.isel(run=position), real[run.scenario]))
        is_exceptional = any(check["outside"] for check in checks) if checks else None
        advice.append(one | {"exceptional_circumstances": is_exceptional, "checks": checks})
    return {
        "study": study.title,
        "year": advice[0]["year"],
        "advice": advice,
        "warnings": [*dict.fromkeys(warnings)],
    }


def _tested(study: Study, results: Path | None) -> tuple[Study, xr.Dataset | None, list[str]]:
    """The study as it was run, from its output folder's own copies."""
    from mselib.workbook.book import Workbook

    folder = results or Path("outputs") / file_name(study.name)
    if results is None and not folder.is_dir():
        warning = (
            f"There are no results in {folder}, so these procedures may be untested, and exceptional "
            "circumstances were not checked. Run the study, or give --results."
        )
        return study, None, [warning]
    book = Workbook(folder)
    if not _is_one_study(study, book):
        raise MseError(f'{folder} holds the results of "{book.title}", which is another study.')
    simulated = book.results
    warnings = []
    if (version := simulated.attrs["mselib_version"]) != __version__:
        warnings.append(
            f"The procedures were tested with mselib {version}, and this is {__version__}. They keep their "
            "tuning, but a shipped rule may have been corrected since."
        )
    if changed := list(_differences(study, book)):
        warnings.append(
            f"The study no longer matches its results: it differs in {', '.join(changed)}. This advice "
            f"is from what was tested, as {folder / 'study.yaml'} records it. Run the study again to test "
            "the changes."
        )
    return book, simulated, warnings


def _is_one_study(study: Study, tested: Study) -> bool:
    """Studies from `mse init` share their names, so the catches tell them apart. A few may be revised."""
    if study.stock != tested.stock or not study.file.procedures.keys() & tested.file.procedures.keys():
        return False
    if study.stock.name != "generic":
        return True
    now, then = (read_catches(each.settings().data) for each in (study, tested))
    same = [math.isclose(now[year], then[year], rel_tol=0.1) for year in now.keys() & then.keys()]
    return 2 * sum(same) > len(same)


def _differences(study: Study, tested: Study) -> Iterator[str]:
    def procedures(each: Study) -> dict[str, str]:
        return {
            one.label: key_of(one.identity, one.schedule_changes, one.tune, one.tuned_from)
            for one in each.candidates
        }

    def scenarios(each: Study) -> dict[str, Any]:
        # New years are expected in the data file, and are compared with the old ones by value.
        return {name: key_of(each.settings(name).model_dump(exclude={"data"})) for name in each.scenarios}

    for kind, now, then in (
        ("procedure", procedures(study), procedures(tested)),
        ("schedule", study.file.schedules, tested.file.schedules),
        ("scenario", scenarios(study), scenarios(tested)),
    ):
        yield from (f'{kind} "{name}"' for name in now | then if now.get(name) != then.get(name))  # type: ignore[operator]


def _real_data(model: Model[Any], path: Path, warnings: list[str]) -> RealData:
    observed = [name for name, each in model.variables.items() if each.lag is not None and name != "catch"]
    readable = [name for name in observed if not model.variables[name].dims]
    real = read_update(path, sorted(readable, key=lambda name: name != model.index))
    if (first := min(real["catch"])) > model.years.start:
        raise MseError(f"{path.name} starts in {first}, but every year from {model.years.start} needs a row.")
    if (year := _advice_year(model, real)) < model.years.start:
        raise MseError(
            f"{path.name} ends too early: with the study's lags it would set the TAC of {year}, and the "
            f"procedures start in {model.years.start}."
        )
    if year > model.years[-1]:
        warnings.append(f"The procedures were tested only up to {model.years[-1]}.")
    if absent := [name for name in observed if name not in real]:
        warnings.append(f"{path.name} has no {', '.join(absent)}: procedures see none of its new years.")
    for name in real.keys() & set(model.past.data_vars):
        past = dict(zip(model.past["year"].values.tolist(), model.past[name].values.ravel(), strict=False))
        shared = [
            year for year, value in real[name].items() if not math.isnan(value + past.get(year, math.nan))
        ]
        if revised := [
            year for year in shared if not math.isclose(real[name][year], past[year], rel_tol=_REVISED)
        ]:
            ratio = sum(real[name][year] for year in shared) / (
                sum(past[year] for year in shared) or math.nan
            )
            warnings.append(
                f"The past {name} differs from the study's in {len(revised)} of {len(shared)} years, from "
                f"{revised[0]}; its mean is {ratio:.3g} times the study's. The new values are used, but the "
                "simulations were on the old scale."
            )
    if year > model.years.start and math.isnan(real.get("tac", {}).get(year - 1, math.nan)):
        warnings.append(
            f"{path.name} gives no TAC for {year - 1}, so each procedure starts from the TAC that it "
            "would itself have set. Add a TAC column to start from the real one."
        )
    return real


def _advice_year(model: Model[Any], real: RealData) -> int:
    """The last year whose TAC the data are enough for."""
    ends = {name: max(values) for name, values in real.items() if name != "tac"}
    ends["catch"] = max(year for year, catch in real["catch"].items() if not math.isnan(catch))
    return min(end + (model.variables[name].lag or 0) for name, end in ends.items())


def _advice(study: Study, run: Run, model: Model[Any], real: RealData) -> dict[str, Any]:
    """Earlier decisions are made again, since a procedure may remember them."""
    from mselib.loop.advice import CONTROLS
    from mselib.loop.engine import steps
    from mselib.workbook.commands.playback import Playback
    from mselib.workbook.reporting.scores import run_label

    playback = Playback(model, real, _advice_year(model, real))
    schedule = study.schedule(run.schedule, run.candidate.name)
    taken = list(steps(playback, study.tunings.procedure(run.candidate), schedule, name=run.candidate.label))
    last = taken[-1]
    decision, control = last._decision, last._control
    if decision is None:
        note = (
            "preset by the schedule" if schedule.is_preset(last.year) else "no decision is due, so it stays"
        )
    elif decision.fallback[0]:
        note = "the procedure gave no usable advice, so it stays"
    else:
        note = (
            "as advised"
            if math.isclose(decision.advice[0], control.amount[0])
            else "held to the limit on change"
        )
        note += "; the procedure's fit failed or hit a bound" * bool(decision.fit_failed[0])
    terms = {} if decision is None else {**decision.terms, "advice": decision.advice}
    return {
        "procedure": run_label(study, run),
        "year": last.year,
        "tac": float(last.tac[0]),
        CONTROLS[control.kind[0]]: float(control.amount[0]),
        "unit": model.variables["catch"].units,
        "previous_tac": float(last.data.tac[0]),
        "allocation": {part: float(tac[0]) for part, tac in last.allocation.items()},
        "note": note,
        "terms": {name: float(values[0]) for name, values in terms.items()},
    }


def _checks(simulated: xr.Dataset, real: RealData) -> Iterator[dict[str, Any]]:
    """Each new index value against the range that the simulations gave for its year."""
    import numpy as np

    for name in [name for name in real if name not in ("catch", "tac") and name in simulated]:
        for year, value in real[name].items():
            if year in simulated["year"] and not math.isnan(value):
                low, high = np.quantile(simulated[name].sel(year=year).values, _RANGE).tolist()
                outside = value < low or value > high
                yield {
                    "index": name,
                    "year": year,
                    "value": value,
                    "low": low,
                    "high": high,
                    "outside": outside,
                }


def described(found: dict[str, Any]) -> str:
    """The same for a reader."""
    from mselib.loop.step_table import readable

    lines = [f"Advice for {found['year']}: {found['study']}"]
    for one in found["advice"]:
        kind = next(name for name in ("effort", "harvest_rate", "tac") if name in one)
        amount = (
            f"TAC {readable(one['tac'])} {one['unit']}" if kind == "tac" else f"{kind} {readable(one[kind])}"
        )
        lines += ["", f"{one['procedure']}: {amount} ({one['note']})"]
        shown = {"previous TAC": one["previous_tac"], **one["terms"], **one["allocation"]}
        lines += [f"    {name:<22}{readable(value):>12}" for name, value in shown.items()]
        lines += [
            f"    EXCEPTIONAL CIRCUMSTANCES: {check['index']} in {check['year']} is "
            f"{readable(check['value'])}, outside the simulated 95% range of "
            f"{readable(check['low'])} to {readable(check['high'])}."
            for check in one["checks"]
            if check["outside"]
        ]
        if one["exceptional_circumstances"] is False:
            lines.append("    Every new index value lies within the simulated 95% range.")
    if not any(one["checks"] for one in found["advice"]):
        lines += ["", "No new index value was checked against simulations."]
    return "\n".join([*lines, *(f"\n{textwrap.fill(f'Warning: {text}', 100)}" for text in found["warnings"])])
