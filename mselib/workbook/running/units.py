"""Work out which units of a study are still to be simulated, and simulate them."""

import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any

from mselib.loop.cluster import each_result
from mselib.loop.model import Model
from mselib.loop.simulation import Runs, block_of, joined, simulate_block
from mselib.loop.streams import Streams
from mselib.progress import report_progress
from mselib.workbook.running.workers import each_run
from mselib.workbook.storage import store
from mselib.workbook.storage.folder import Folder
from mselib.workbook.storage.keys import key_of
from mselib.workbook.studies.runs import Run
from mselib.workbook.studies.study import Study
from mselib.workbook.studies.user_modules import send_by_value

_RUNS_IN_A_FILE = 6  # bounds the memory of a task, and the work that a kill can lose

_File = tuple[str, bytes | memoryview | Path]  # its name in the folder, and what goes there


@dataclass(frozen=True)
class Unit:
    """One block of replicates of one run or, with no run, of the history that a scenario's runs share."""

    scenario: str
    run: Run | None
    streams: Streams
    key: str


class Units:
    def __init__(self, study: Study, folder: Folder) -> None:
        self._study, self._folder = study, folder
        self._found: dict[str, list[Unit]] = {}

    def of(self, scenario: str | None = None) -> list[Unit]:
        """A scenario's units, or else all. Each scenario's need its model, so they are found on demand."""
        if scenario is None:
            return [unit for each in self._study.scenarios for unit in self.of(each)]
        if scenario not in self._found:
            study = self._study
            runs = [run for run in study.runs if run.scenario == scenario]
            identities: dict[Run | None, str | None] = {None: None} | {
                run: self._identity(run) for run in runs
            }
            model, size = study.model_key(scenario), block_of(study.model(scenario, replicates=1))
            self._found[scenario] = [
                Unit(scenario, run, block, key_of(model, block.replicates, identity))
                for block in (Streams.of(study.seed, study.replicates).blocks(size) if runs else [])
                for run, identity in identities.items()
            ]
        return self._found[scenario]

    def are_all_stored(self) -> bool:
        stored = store.stored_units(self._folder)
        # The last scenarios are the likeliest to be unfinished.
        return all(unit.key in stored for each in reversed(self._study.scenarios) for unit in self.of(each))

    def _identity(self, run: Run) -> str:
        tuned = self._study.tunings.tuned_settings(run.candidate)
        return key_of(run.candidate.identity, tuned, self._study.schedule(run.schedule, run.candidate.name))

    def pending(self, scenario: str | None = None) -> list[Unit]:
        """The units that no file holds. Runs that come to the same thing count once."""
        stored = store.stored_units(self._folder)
        missing: dict[str, Unit] = {}
        for unit in self.of(scenario):
            if unit.key not in stored:
                missing.setdefault(unit.key, unit)
        return list(missing.values())

    def simulate(self, scenario: str, client: Any = None, workers: int | None = None) -> int:
        """Compute and store a scenario's pending units, and return how many runs' blocks that was."""
        model_of = lru_cache(maxsize=1)(self._study.model(scenario).redrawn)
        pending = self.pending(scenario)
        batches = list(_batches(pending))
        total, done = sum(map(len, batches)), 0
        for unit in pending:
            if unit.run is None:
                store.write_background(self._folder, model_of(unit.streams).background, unit.key)
        report_progress(0, total)
        if workers and batches:
            finished = self._in_processes(batches, workers)
        else:
            finished = self._here_or_on_cluster(batches, model_of, client)
        for position, (name, contents) in finished:
            self._folder.write(name, contents)
            del contents  # before the next batch needs the memory
            done += len(batches[position])
            report_progress(done, total)
        return total

    def _here_or_on_cluster(
        self, batches: list[list[Unit]], model_of: Callable[[Streams], Model[Any]], client: Any
    ) -> Iterator[tuple[int, _File]]:
        sign = None
        if client is not None:
            send_by_value()
            self._folder.scratch.mkdir(parents=True, exist_ok=True)
            (sign := self._folder.scratch / uuid.uuid4().hex).touch()
        runs = [[self._study.as_simulated(unit.run) for unit in batch if unit.run] for batch in batches]
        tasks = (
            (model_of(batch[0].streams), own, *_labels(batch), sign)
            for batch, own in zip(batches, runs, strict=True)
        )
        return each_result(_simulated_file, tasks, client)

    def _in_processes(self, batches: list[list[Unit]], workers: int) -> Iterator[tuple[int, _File]]:
        place = {run: position for position, run in enumerate(self._study.runs)}
        runs = [(place[unit.run], unit.streams) for batch in batches for unit in batch if unit.run]
        with closing(each_run(self._folder.path, runs, workers)) as results:
            for position, batch in enumerate(batches):
                yield (
                    position,
                    store.file_of_runs(joined(list(islice(results, len(batch))), "run"), *_labels(batch)),
                )

    def addresses(self, scenario: str | None = None) -> list[dict[str, Any]]:
        """The axes and files of each run that is whole, as the manifest lists them."""
        stored = store.stored_units(self._folder)
        keys: dict[Run | str, list[str]] = defaultdict(list)
        for unit in self.of(scenario):
            keys[unit.run or unit.scenario].append(unit.key)
        needed = {run: keys[run.scenario] + keys[run] for run in self._study.runs if run in keys}
        return [
            {"axes": run.axes, "files": [stored[key] for key in wanted]}
            for run, wanted in needed.items()
            if all(key in stored for key in wanted)
        ]


def _labels(batch: list[Unit]) -> tuple[list[dict[str, str]], list[str]]:
    return [unit.run.axes for unit in batch if unit.run], [unit.key for unit in batch]


def _simulated_file(
    model: Model[Any], runs: Runs, axes: list[dict[str, str]], keys: list[str], sign: Path | None
) -> _File:
    """A worker that sees the `sign` shares the output folder. It leaves the file there, and names it."""
    name, contents = store.file_of_runs(simulate_block(model, runs), axes, keys)
    if sign is None:
        return name, contents
    with suppress(OSError):
        if sign.is_file():
            (draft := sign.with_name(uuid.uuid4().hex)).write_bytes(contents)
            return name, draft
    return name, bytes(contents)


def _batches(units: list[Unit]) -> Iterator[list[Unit]]:
    """Runs of one procedure on one block, which share their terms and so share a file."""
    groups = defaultdict(list)
    for unit in units:
        if unit.run:
            groups[unit.streams, unit.run.candidate.name].append(unit)
    for group in groups.values():
        for first in range(0, len(group), _RUNS_IN_A_FILE):
            yield group[first : first + _RUNS_IN_A_FILE]
