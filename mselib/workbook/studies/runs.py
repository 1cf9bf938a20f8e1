"""Cross a study's candidates, schedules and scenarios into runs."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import product

from mselib.errors import nearest, unknown
from mselib.workbook.studies.candidates import MAX_RUNS, Candidate
from mselib.workbook.studies.study_file import Cross, StudyFile, check_where
from mselib.workbook.studies.yaml_file import Document, Place

MAX_REPLICATE_RUNS = 20_000_000


@dataclass(frozen=True)
class Run:
    """One candidate under one schedule in one scenario."""

    candidate: Candidate
    """The procedure, at one level of each of its axes."""
    schedule: str
    """The schedule's name."""
    scenario: str
    """The scenario's name."""

    @property
    def axes(self) -> dict[str, str]:
        """Its level on each axis, as `select` takes them."""
        levels = self.candidate.levels
        return {
            "procedure": self.candidate.name,
            **levels,
            "schedule": self.schedule,
            "scenario": self.scenario,
        }


def runs_of(file: StudyFile, candidates: Sequence[Candidate], document: Document) -> list[Run]:
    runs: dict[Run, None] = {}
    for candidate in candidates:
        if candidate.tune:
            check_where(file, candidate.tune, document, (*candidate.tuning_place, "tune"))
    for number, cross in enumerate(file.runs):
        place: Place = ("runs", number)
        chosen = _candidates(cross, file, candidates, document, place)
        schedules = _named(cross.schedules, file.schedules, "a schedule", document, (*place, "schedules"))
        named = _named(
            cross.scenarios, [*file.scenarios, *file.sets], "a scenario", document, (*place, "scenarios")
        )
        scenarios = dict.fromkeys(scenario for where in named for scenario in file.weights(where))
        for combination in product(chosen, schedules, scenarios):
            runs[Run(*combination)] = None
            if len(runs) > MAX_RUNS:
                raise document.error(["runs"], f"a study may have at most {MAX_RUNS:,} runs.")
    if len(runs) * file.replicates > MAX_REPLICATE_RUNS:
        problem = f"times {len(runs):,} runs, that is past the limit of {MAX_REPLICATE_RUNS:,} in all."
        raise document.error(["replicates"], problem)
    for name, weights in file.sets.items():
        if not runs_in(list(runs), weights):
            problem = (
                "no procedure is run in all of its scenarios, so none could be judged on it. See `runs`."
            )
            raise document.error(["sets", name], problem)
    # In the order that the study defines things, whatever the order of its crosses.
    order = {item: rank for items in (candidates, file.schedules) for rank, item in enumerate(items)}
    scenario_order = {name: rank for rank, name in enumerate(file.scenarios)}
    return sorted(
        runs, key=lambda run: (order[run.candidate], order[run.schedule], scenario_order[run.scenario])
    )


def runs_in(runs: Sequence[Run], scenarios: Collection[str]) -> list[list[int]]:
    """For each candidate and schedule that is run in all these scenarios, the position of its run in each."""
    places = {run: place for place, run in enumerate(runs)}
    found = [
        [places.get(Run(run.candidate, run.schedule, scenario), -1) for scenario in scenarios]
        for run in runs
        if run.scenario == next(iter(scenarios))
    ]
    return [each for each in found if -1 not in each]


def _candidates(
    cross: Cross, file: StudyFile, candidates: Sequence[Candidate], document: Document, place: Place
) -> list[Candidate]:
    names = _named(cross.procedures, file.procedures, "a procedure", document, (*place, "procedures"))
    chosen = [candidate for candidate in candidates if candidate.name in names]
    axes = {axis for candidate in candidates for axis in candidate.levels}
    for axis, wanted in (cross.model_extra or {}).items():
        if axis not in axes:
            raise document.error(
                [*place, axis], f"is not an axis. {nearest(axis, [*Cross.model_fields, *axes])}"
            )
        levels = dict.fromkeys(candidate.levels[axis] for candidate in candidates if axis in candidate.levels)
        _named(wanted, levels, f"a level of {axis}", document, (*place, axis))
        chosen = [candidate for candidate in chosen if candidate.levels.get(axis, wanted[0]) in wanted]
    if not chosen:
        raise document.error(place, "no procedure has these levels.")
    return chosen


def _named(
    wanted: list[str] | None, known: Collection[str], kind: str, document: Document, place: Place
) -> list[str]:
    for name in wanted or []:
        if name not in known:
            raise document.error(place, str(unknown(kind, name, known)))
    return wanted or list(known)
