"""A study, checked and resolved: its models, procedures, schedules and statistics."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mselib.errors import MseError, nearest, unknown, warn
from mselib.loop.statistics import Measure, Statistic
from mselib.resources import NOTEBOOKS, shipped_studies
from mselib.stocks.stock import Settings, Stock, stock_named, stock_names
from mselib.workbook.storage.folder import Folder
from mselib.workbook.storage.keys import key_of, source_key
from mselib.workbook.studies.candidates import (
    MAX_RUNS,
    RESERVED,
    Candidate,
    candidates_of,
    with_chosen_points,
)
from mselib.workbook.studies.holding import basis_of
from mselib.workbook.studies.inputs import Inputs
from mselib.workbook.studies.runs import Run, runs_of
from mselib.workbook.studies.study_file import MAX_REPLICATES, StudyFile, read_study_file, validated
from mselib.workbook.studies.unused import no_part, unused_in
from mselib.workbook.studies.user_code import is_users
from mselib.workbook.studies.yaml_file import Document, Place

if TYPE_CHECKING:
    import xarray as xr

    from mselib.loop.advice import Procedure
    from mselib.loop.frontier import Search
    from mselib.loop.model import Model
    from mselib.loop.schedule import Schedule
    from mselib.loop.tuning import Tuning
    from mselib.workbook.studies.fits import Fits
    from mselib.workbook.studies.tunings import Tunings

_SIMULATING = [f"{room}/**/*.py" for room in ("loop", "dynamics", "estimators", "procedures")] + [
    "stocks/*.py",
    "workbook/r/*.*",
]


class Study:
    """A study file, checked and ready to use. Get one from `load_study`.

    Where a scenario or schedule is left out, the study's first is meant. The members on the API page are
    kept for good. The others serve the workbook, and may change.
    """

    title: str
    """Its report's title."""
    seed: int
    """Of all its random numbers."""
    replicates: int
    """How many futures each run simulates."""
    scenarios: list[str]
    """Their names, in the file's order."""
    schedules: list[str]
    """Their names, in the file's order."""
    file: StudyFile
    """The study file, with its keys as attributes: `study.file.procedures["CMP_1"].description`."""
    candidates: list[Candidate]
    """Each procedure at each level of its variants and grid."""
    runs: list[Run]
    """In the order of the results' `run` dimension."""

    def __init__(self, document: Document, folder: Folder | None = None, *, is_checked: bool = False) -> None:
        self._document, self._folder = document, folder
        self._shipped: dict[str, Study] = {}
        self.file = file = read_study_file(document)
        if len(file.scenarios) > MAX_RUNS:  # now, since each takes a while to check
            problem = f"there are {len(file.scenarios):,}, but a study may have at most {MAX_RUNS:,} runs."
            raise document.error(["scenarios"], problem)
        self.inputs = Inputs(document, file.files, is_saved=folder is not None)
        path = document.path.absolute()
        self.name = path.parent.name if path.stem == "study" else path.stem
        self.title = file.title or self.name
        self.seed, self.replicates = file.seed, file.replicates
        self.scenarios, self.schedules = list(file.scenarios), list(file.schedules)

        if "stock" not in file.model:
            raise document.error(["model", "stock"], f"is missing. {nearest('', stock_names())}")
        self.stock = self._stock(str(file.model["stock"]))
        self._settings = {scenario: self._scenario_settings(scenario) for scenario in self.scenarios}
        stated = [
            candidate
            for name, entry in file.procedures.items()
            for candidate in candidates_of(name, entry, document, self.inputs)
        ]
        self.candidates = with_chosen_points(stated, file, document)
        self.runs = runs_of(file, self.candidates, document)
        self._measures = {name: self._measure(name) for name in file.statistics}
        self.report_notebook = self._report_notebook()
        if is_checked:
            return
        self._check_references()
        # Last, being the slowest. Stored results open even where a later reader would refuse their table.
        for scenario in self.scenarios if folder is None else ():
            self._check_files(scenario)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name!r}: {len(self.runs)} runs of {self.replicates} replicates)"

    def settings(self, scenario: str | None = None) -> Any:
        """The model's settings in a scenario.

        Args:
            scenario: One of the study's. Left out: the first.

        Returns:
            The stock's `Settings`, with each as an attribute.
        """
        return self._settings[_chosen(scenario, self.scenarios, "a scenario")]

    def fit(self, scenario: str | None = None) -> xr.Dataset:
        """A scenario's fitted model. It is conditioned now if no fit is stored.

        Args:
            scenario: One of the study's. Left out: the first.

        Returns:
            The fit. Its `origin` attribute is "shipped" or "fitted".
        """
        return self.fits.get(self.settings(scenario))

    def model(
        self,
        scenario: str | None = None,
        *,
        replicates: int | None = None,
        seed: int | None = None,
        **changes: Any,
    ) -> Model[Any]:
        """A scenario's operating model.

        Args:
            scenario: One of the study's. Left out: the first.
            replicates: How many futures to simulate. Left out: the study's.
            seed: Of their random numbers. Left out: the study's.
            changes: Changes to the model's settings.

        Returns:
            The model, for `simulate` or `steps`.
        """
        settings = self.settings(scenario)
        if changes:
            settings = settings_from(type(settings), settings.model_dump(exclude_unset=True), changes)
        count = self.replicates if replicates is None else replicates
        return built_model(self.fits, settings, count, self.seed if seed is None else seed)

    def schedule(self, name: str | None = None, procedure: str | None = None) -> Schedule:
        """One of the study's schedules.

        Args:
            name: The schedule's. Left out: the first.
            procedure: A procedure whose own `schedule` entry is to be applied.

        Returns:
            The schedule, with any changes that the procedure makes to it.
        """
        schedule = self.file.schedules[_chosen(name, self.schedules, "a schedule")]
        if procedure is None:
            return schedule
        entry = self.file.procedures[_chosen(procedure, list(self.file.procedures), "a procedure")]
        return schedule.changed(**entry.schedule)

    def procedure(self, name: str, /, **levels: Any) -> Procedure:
        """A procedure as the study runs it, tuning included: `study.procedure("CMP_2", tuning="1.1")`.

        Args:
            name: One of the study's procedures.
            levels: A level for each of its axes. An axis that is left out takes its first.

        Returns:
            The procedure. It is tuned now if its tuning is not stored.
        """
        return self.tunings.procedure(self.candidate(name, levels))

    def tuning(self, name: str, /, **levels: Any) -> Tuning:
        """How a procedure with a `tune` entry was tuned.

        Args:
            name: One of the study's procedures.
            levels: A level for each of its axes. An axis that is left out takes its first.

        Returns:
            The tuning. One that has `hold` describes the shipped study that it was done on.
        """
        return self.tunings.of(self.candidate(name, levels))

    def search(self, name: str, /, **levels: Any) -> Search:
        """What the study's `search` found for a procedure.

        Args:
            name: One of the study's procedures.
            levels: A level for each of its axes. An axis that is left out takes its first.

        Returns:
            The search, which is done now if it is not stored.
        """
        return self.tunings.searches.of(self.candidate(name, levels))

    @cached_property
    def measures(self) -> Mapping[str, Measure]:
        """The definitions of the statistics, by name."""
        if self._measures:
            return {name: measure for name, (measure, _) in self._measures.items()}
        return self.model(replicates=1).statistics

    def candidate(self, name: str, levels: Mapping[str, Any]) -> Candidate:
        _chosen(name, list(self.file.procedures), "a procedure")
        found = [candidate for candidate in self.candidates if candidate.name == name]
        for axis, level in levels.items():
            _chosen(axis, list(found[0].levels), f"an axis of {name}")
            _chosen(
                str(level), list(dict.fromkeys(each.levels[axis] for each in found)), f"a level of {axis}"
            )
            found = [candidate for candidate in found if candidate.levels[axis] == str(level)]
        return found[0]

    def tuned_source(self, candidate: Candidate) -> Candidate | None:
        """The candidate whose tuned settings this one takes."""
        if candidate.tuned_from is None:
            return None
        levels = dict(candidate.tuned_from)
        with self.at(*candidate.tuning_place, "tuned_from"):
            return self.candidate(levels.pop("procedure", candidate.name), levels)

    def shipped(self, name: str) -> Study:
        """A shipped study with this one's seed and replicates, for a what-if to be held to."""
        if name not in self._shipped:
            studies = shipped_studies()
            document = Document.read(studies[_chosen(name, list(studies), "a shipped study")])
            document.data |= {"seed": self.seed, "replicates": self.replicates}
            self._shipped[name] = found = Study(document, is_checked=True)
            if found.stock is self.stock:
                found.fits = self.fits
        return self._shipped[name]

    @cached_property
    def fits(self) -> Fits:
        from mselib.workbook.studies.fits import Fits

        return Fits(self.stock, self._folder)

    @cached_property
    def tunings(self) -> Tunings:
        from mselib.workbook.studies.tunings import Tunings

        return Tunings(self, self._folder)

    @cached_property
    def unused(self) -> list[str]:
        """A sentence for each thing that it states and never uses."""
        sources = {source.name for each in self.candidates if (source := self.tuned_source(each))}
        return unused_in(self.file, self._settings, self.runs, self.candidates, sources)

    def as_simulated(self, run: Run) -> tuple[str, Procedure, Schedule]:
        """A run's label, its tuned procedure and its schedule."""
        candidate = run.candidate
        return candidate.label, self.tunings.procedure(candidate), self.schedule(run.schedule, candidate.name)

    def model_key(self, scenario: str | None) -> str:
        """A hash of all that a scenario's replicates depend on, but for which replicates they are."""
        settings = self.settings(scenario)
        source = source_key(*_SIMULATING), self.stock.source_key
        count = self.replicates if settings.is_stratified else None
        return key_of(source, settings, self.fit(scenario).attrs["checksum"], self.seed, count)

    def measure_key(self, name: str) -> Any:
        return self._measures[name][1] if self._measures else self.measures[name]

    def at(self, *place: str | int) -> Any:
        """A context that gives this place in the study file to any error raised inside it."""
        return self._document.at(*place)

    def restated(self, name_of: Callable[[Path], str]) -> dict[str, Any]:
        """The study file's contents, with each path as `name_of` gives it."""
        return self.inputs.restated(self._document.data, name_of)

    def save(self, folder: Folder) -> None:
        """Write the study as resolved, with every model setting spelt out and copies of its input files."""
        data = {"format": 1, "title": self.title, "seed": self.seed, "replicates": self.replicates}
        data |= self._document.data
        stated, defaults = self.file.model, self.stock.settings.defaults()
        skipped = set(stated).union(*(self.settings(name).left_open() for name in self.scenarios))
        data["model"] = stated | {name: value for name, value in defaults.items() if name not in skipped}
        self.inputs.save(folder, data)

    def _stock(self, reference: str) -> Stock:
        if is_users(reference) or reference.endswith(".py"):
            return self.inputs.stock(("model", "stock"), reference)
        with self.at("model", "stock"):
            return stock_named(reference)

    def _scenario_settings(self, scenario: str) -> Settings:
        form, place = self.stock.settings, ("scenarios", scenario)
        homes: dict[str, Place] = dict.fromkeys(self.file.model, ("model",))
        homes |= dict.fromkeys(self.file.scenarios[scenario], place)
        values = {name: value for name, value in self.file.model.items() if name != "stock"}
        values |= self.file.scenarios[scenario]
        for name, value in values.items():
            if isinstance(value, list) and form.names_files(name):
                at = (*homes[name], name)
                values[name] = [
                    self.inputs.path((*at, n), each, form.files_of) for n, each in enumerate(value)
                ]
            elif value is not None and form.names_files(name):
                values[name] = self.inputs.path((*homes[name], name), value, form.files_of)
        return validated(
            form, values, self._document, place if self.file.scenarios[scenario] else ("model",), homes
        )

    def _measure(self, name: str) -> tuple[Measure, Any]:
        """The statistic, and what identifies it."""
        if name in RESERVED or any(name in candidate.levels for candidate in self.candidates):
            raise self._document.error(
                ["statistics", name], "is already the name of an axis. Choose another."
            )
        entry = self.file.statistics[name]
        if isinstance(entry, Statistic):
            return entry, entry
        return entry.measure(*self.inputs.code(("statistics", name, "function"), entry.function))

    def _report_notebook(self) -> Path:
        report = self.file.report
        if report is None:
            return NOTEBOOKS / "stages" / "report.ipynb"
        if report.endswith(".ipynb"):
            return self.inputs.path(("report",), report)
        # A shipped study's own report is taken on trust, so that it can be run while it is being written.
        shipped = {path.stem for path in (NOTEBOOKS / "papers").glob("*.ipynb")} | set(shipped_studies())
        with self.at("report"):
            return NOTEBOOKS / "papers" / f"{_chosen(report, sorted(shipped), 'a shipped report')}.ipynb"

    def _check_files(self, scenario: str) -> None:
        """An error that opens with one of the model's settings is given that setting's place in the file."""
        try:
            self._settings[scenario].check_files()
        except MseError as error:
            if not (named := re.fullmatch(r"model\.(\w+):? (.*)", str(error), re.DOTALL)):
                raise
            home = ("scenarios", scenario) if named[1] in self.file.scenarios[scenario] else ("model",)
            raise self._document.error([*home, named[1]], named[2]) from None

    def _check_references(self) -> None:
        for name, limit in self.file.limits.items():
            self._check_statistic(limit.statistic, ("limits", name, "statistic"))
        for candidate in self.candidates:
            if tune := candidate.tune:
                place = (*candidate.tuning_place, "tune")
                self._check_statistic(tune.statistic, (*place, "statistic"))
                with self.at(*place):
                    self.settings(tune.scenario), self.schedule(tune.schedule)
                with self.at(*place, "hold"):
                    basis_of(self, candidate)
            chain = [candidate]
            while source := self.tuned_source(chain[-1]):
                if source in chain or not (source.tune or source.tuned_from):
                    problem = (
                        "the tunings go round in a circle."
                        if source in chain
                        else f"{source.label} is not tuned."
                    )
                    raise self._document.error([*candidate.tuning_place, "tuned_from"], problem)
                chain.append(source)

    def _check_statistic(self, name: str, place: Place) -> None:
        if self._measures:  # the stock's own are known only once it is conditioned
            with self.at(*place):
                _chosen(name, list(self._measures), "one of the study's statistics")


def _chosen(name: str | None, names: Sequence[str], kind: str) -> str:
    if name is not None and name not in names:
        raise unknown(kind, name, names)
    return names[0] if name is None else name


def settings_from(form: type[Settings], values: dict[str, Any], changes: dict[str, Any]) -> Settings:
    settings = validated(form, values | changes, Document(Path("the model's settings"), values | changes), ())
    settings.check_files()
    for name in sorted(changes.keys() & settings.unused()):
        if not settings.is_default(name):
            warn(no_part(name, changes[name], "this model"))
    return settings


def built_model(fits: Fits, settings: Settings, replicates: int, seed: int) -> Model[Any]:
    from mselib.loop.streams import Streams

    if not 1 <= replicates <= MAX_REPLICATES:
        raise MseError(f"replicates must be from 1 to {MAX_REPLICATES:,}, not {replicates}.")
    return fits.stock.build(settings, fits.get(settings), Streams.of(seed, replicates))
