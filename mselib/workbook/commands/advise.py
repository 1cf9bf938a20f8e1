"""`mse advise`: apply the procedures that were tested to new real data."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from mselib.errors import MseError, unknown
from mselib.loop.control import CONTROLS
from mselib.loop.engine import Step, steps
from mselib.loop.model import Model
from mselib.loop.worked_sum import WorkedSum, worked_sum
from mselib.readers.reading import Reading
from mselib.workbook.book import Workbook
from mselib.workbook.commands.advise_checks import Findings, check_data, check_procedure
from mselib.workbook.commands.advise_study import as_tested
from mselib.workbook.commands.advise_text import described
from mselib.workbook.commands.playback import Playback, RealData, readable_series
from mselib.workbook.doubts import doubts_of
from mselib.workbook.reporting.scoreboard import Scoreboard
from mselib.workbook.reporting.scores import run_label, total
from mselib.workbook.storage.results import MANIFEST
from mselib.workbook.studies.loading import load_study, study_path
from mselib.workbook.studies.runs import Run
from mselib.workbook.studies.study import Study

__all__ = ["advice_for", "described"]


@dataclass(frozen=True)
class Advised:
    """One procedure's advice as JSON has it, with the data and the simulations behind it."""

    advice: dict[str, Any]
    playback: Playback
    simulated: xr.Dataset | None
    working: WorkedSum | None


def advice_for(
    source: str | Path,
    data: Path | Sequence[Path],
    results: Path | None = None,
    *,
    year: int | None = None,
    procedure: str | None = None,
    reading: Reading | None = None,
    writes_sheet: bool = False,
) -> dict[str, Any]:
    """What `mse advise --json` prints.

    Args:
        source: A study's file or output folder, or a shipped study's name.
        data: The table of real data, or several.
        results: The study's output folder. Left out: outputs/<study>, if there is one.
        year: The year to advise for. Left out: the latest that the data allow.
        procedure: One procedure, or one variant by its full label. Left out: all of them.
        reading: What the table's columns are, where they differ from the study's.
        writes_sheet: Whether to write the advice sheet in the output folder.
    """
    if results is None and ((folder := study_path(source).parent) / MANIFEST).is_file():
        results = folder
    study, warnings = as_tested(load_study(source), results)
    runs, is_asked = _chosen(study, procedure), year is not None
    playbacks: dict[str, tuple[Playback, Findings]] = {}
    for scenario in dict.fromkeys(run.scenario for run in runs):
        model = study.model(scenario, replicates=1)
        real = RealData.read(data, model, reading)
        year = _advice_year(model, real, year)
        # Unless a year is asked for, even data that come too late for this advice are checked.
        playback = Playback(model, real.as_of(year, model) if is_asked else real, year)
        playbacks[scenario] = playback, check_data(playback)
        warnings += [*playbacks[scenario][1].warnings, *real.doubts, *_gaps(playback)]
    advised = [_advised(study, run, *playbacks[run.scenario]) for run in runs]
    doubts = _doubts(study, runs, advised) if isinstance(study, Workbook) else []
    found: dict[str, Any] = {
        "study": study.title,
        "year": year,
        "read": advised[0].playback.real.account,
        "advice": [each.advice for each in advised],
        "warnings": [*dict.fromkeys(warnings)],
        "doubts": doubts,
    }
    if writes_sheet and isinstance(study, Workbook):
        from mselib.workbook.commands.advise_sheet import write_sheet

        try:
            found["sheet"] = [str(path) for path in write_sheet(study, found, advised, procedure)]
        except MseError as error:  # the advice stands without it
            found["warnings"].append(f"There is no advice sheet. {error}")
    return found


def _doubts(book: Workbook, runs: Sequence[Run], advised: Sequence[Advised]) -> list[str]:
    """About the tests themselves. A procedure that failed a limit in them gets a warning of its own."""
    try:
        board = Scoreboard(book)
        limits, doubts = board.limits, doubts_of(book, {run.candidate.name for run in runs})
    except MseError as error:  # as in a folder that cannot be written, which still gives advice
        return [f"The results could not be checked for doubts. {error}"]
    for each in advised:
        own = limits[limits["procedure"] == each.advice["procedure"]]
        if failed := ", ".join(f'"{name}"' for name in own.loc[own["met"].eq(False), "limit"].unique()):
            each.advice["warnings"].append(
                f"In its tests this procedure did not meet the study's limit {failed}."
            )
        elif each.advice["procedure"] in board.unconfirmed:
            each.advice["warnings"].append("On the search's fresh replicates this procedure broke a limit.")
    return doubts


def _chosen(study: Study, procedure: str | None) -> list[Run]:
    """Each procedure in the first scenario that it ran in, or the first of the reference set."""
    reference = list(study.file.weights(study.file.reference)) if study.file.reference else []
    first: dict[object, Run] = {}
    for run in sorted(study.runs, key=lambda run: run.scenario not in reference):
        first.setdefault((run.candidate, run.schedule), run)
    runs = [run for run in study.runs if first[run.candidate, run.schedule] is run]
    if procedure is not None:
        names = [(run.candidate.name, run.candidate.label, run_label(study, run)) for run in runs]
        runs = [run for run, its in zip(runs, names, strict=True) if procedure in its]
        if not runs:
            raise unknown("a procedure of the study", procedure, [name for its in names for name in its])
    if all(run.candidate.is_yardstick for run in runs):
        raise MseError(
            "A yardstick is told the true stock, which no one knows, so it can give no real advice."
        )
    return [run for run in runs if not run.candidate.is_yardstick]


def _advice_year(model: Model[Any], real: RealData, asked: int | None) -> int:
    """The year that was asked for, or else the last whose TAC the data are enough for."""
    start = model.years.start
    if (first := min(real.series["catch"])) > start:
        raise MseError(f"{real.source} starts in {first}, but every year from {start} needs a row.")
    ends = {"catch": max(real.known("catch"), default=first - 1)}
    ends |= {name: max(values) for name, values in real.series.items() if name not in ("catch", "tac")}
    latest = {name: end + (model.variables[name].lag or 0) for name, end in ends.items()}
    short = min(latest, key=latest.__getitem__)
    if asked is not None and asked < start:
        raise MseError(f"--year is {asked}, but the procedures start in {start}.")
    if asked is not None and asked > latest[short]:
        raise MseError(
            f"The advice for {asked} needs the {short} up to {asked - latest[short] + ends[short]}, but in "
            f"{real.source} it ends in {ends[short]}. It can advise up to {latest[short]}."
        )
    if latest[short] < start:
        raise MseError(
            f"{real.source} ends too early: with the study's lags it would set the TAC of {latest[short]}, "
            f"and the procedures start in {start}."
        )
    return latest[short] if asked is None else asked


def _gaps(playback: Playback) -> Iterator[str]:
    real, year = playback.real, playback.years[-1]
    if year > playback.tested.years[-1]:
        yield f"The procedures were tested only up to {playback.tested.years[-1]}."
    # Of any other series, only a rule that reads it is told.
    usual = [name for name in readable_series(playback) if name == playback.index or playback.studied(name)]
    if absent := [name for name in usual if name not in real.series and name not in playback.fixed]:
        yield f"{real.source} has no {', '.join(absent)}: procedures see none of its new years."
    early = [name for name in real.series if min(real.known(name), default=year) < playback.years.start]
    if unseen := [name for name in early if name != "tac" and name not in playback.as_studied]:
        yield (
            f"The model has no history of {', '.join(unseen)}, so procedures see none before "
            f"{playback.years.start}, as in their tests."
        )
    tacs = [real.value("tac", year - 1), *(each.get(year - 1, math.nan) for each in real.fleet_tacs.values())]
    if year > playback.years.start and all(map(math.isnan, tacs)):
        yield (
            f"{real.source} gives no TAC for {year - 1}, so each procedure starts from the TAC that it "
            "would itself have set. Add a TAC column to start from the real one."
        )


def _advised(study: Study, run: Run, playback: Playback, in_data: Findings) -> Advised:
    """Earlier decisions are made again, since a procedure may remember them."""
    procedure, schedule = (
        study.tunings.procedure(run.candidate),
        study.schedule(run.schedule, run.candidate.name),
    )
    try:
        taken = list(steps(playback, procedure, schedule, name=run.candidate.label))
    except MseError as error:
        unreal = [str(name) for name, past in playback.as_studied.items() if past.isnull().all()]
        hint = f" The study simulated the past of {', '.join(unreal)}, so the table has to give it."
        raise MseError(f"{error}{hint * bool(unreal)}") from error
    simulated = _simulated(study, run, playback) if isinstance(study, Workbook) else None
    found = check_procedure(playback, procedure, taken, simulated)
    reasons, last = [*in_data.reasons, *found.reasons], taken[-1]
    decision, control, unit = last._decision, last._control, playback.variables["catch"].units
    terms = {} if decision is None else {**decision.terms, "advice": decision.advice}
    working = worked_sum(procedure, last.data, decision, unit=unit, schedule=schedule) if decision else None
    advice = {
        "procedure": run_label(study, run),
        "year": last.year,
        "tac": float(last.tac[0]),
        CONTROLS[control.kind[0]]: float(control.amount[0]),
        "unit": unit,
        "previous_tac": float(last.data.tac[0]),
        "allocation": {part: float(tac[0]) for part, tac in last.allocation.items()},
        "by_fleet": {
            fleet: {CONTROLS[kind]: float(amount)}
            for fleet, kind, amount in zip(
                playback.shares, control.kinds[0], control.amounts[0], strict=False
            )
        },
        "measures": {
            name: float(each[0]) for name, each in control.measures.items() if not math.isnan(each[0])
        },
        "note": _note(last, schedule.is_preset(last.year)),
        "terms": {name: float(values[0]) for name, values in terms.items()},
        "working": str(working).splitlines() if working else [],
        "exceptional_circumstances": True if reasons else False if found.checks else None,
        "reasons": reasons,
        "warnings": found.warnings,
        "checks": found.checks,
    }
    return Advised(advice, playback, simulated, working)


def _note(step: Step, is_preset: bool) -> str:
    decision = step._decision
    if decision is None:
        return "preset by the schedule" if is_preset else "no decision is due, so it stays"
    if decision.fallback[0]:
        return "the procedure gave no usable advice, so it stays"
    note = "held to the limit on change" if decision.note(0).startswith("the limit") else decision.note(0)
    return note + "; the procedure's fit failed or hit a bound" * bool(decision.fit_failed[0])


def _simulated(book: Workbook, run: Run, playback: Playback) -> xr.Dataset:
    """The series as the procedure saw them in its tests: over the reference set, if it faced all of that."""
    variables = playback.tested.variables
    sources = {name: variables[name].reported or name for name in ["catch", *readable_series(playback)]}
    sources = {name: source for name, source in sources.items() if source in book.results}
    pooled = book.judging.runs(book.file.reference) if book.file.reference else []
    places = [
        k for k, each in enumerate(pooled) if (each.candidate, each.schedule) == (run.candidate, run.schedule)
    ]
    if places:
        data = book.judging.sample(book.file.where(), [*sources.values(), "tac"]).isel(run=places[0])
    else:
        data = book.results.isel(run=book.runs.index(run))
    seen = xr.Dataset({name: data[source].reset_coords(drop=True) for name, source in sources.items()}).load()
    tac = data["tac"].reset_coords(drop=True)
    return seen.assign(catch=total(seen["catch"]), catch_over_tac=total(seen["catch"]) / tac.where(tac > 0))
