"""Work out which units of a study are still to be simulated, and simulate them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

from mselib.loop.cluster import each_result
from mselib.loop.simulation import block_of, simulate_block
from mselib.loop.streams import Streams
from mselib.progress import report_progress
from mselib.workbook.storage import store
from mselib.workbook.storage.folder import Folder
from mselib.workbook.storage.keys import key_of
from mselib.workbook.studies.runs import Run
from mselib.workbook.studies.study import Study
from mselib.workbook.studies.user_modules import send_by_value

_RUNS_IN_A_FILE = 6  # bounds the memory of a task, and the work that a kill can lose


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

    @cached_property
    def all(self) -> list[Unit]:
        study, units = self._study, []
        for scenario in study.scenarios:
            runs = [run for run in study.runs if run.scenario == scenario]
            identities = {run: self._identity(run) for run in runs}
            model, size = study.model_key(scenario), block_of(study.model(scenario, replicates=1))
            for block in Streams.of(study.seed, study.replicates).blocks(size) if runs else []:
                for run in [None, *runs]:
                    key = key_of(model, block.replicates, identities[run] if run else None)
                    units.append(Unit(scenario, run, block, key))
        return units

    def _identity(self, run: Run) -> str:
        tuned = self._study.tunings.tuned_settings(run.candidate)
        return key_of(run.candidate.identity, tuned, self._study.schedule(run.schedule, run.candidate.name))

    def pending(self) -> list[Unit]:
        """The units that no file holds. Runs that come to the same thing count once."""
        stored = store.stored_units(self._folder)
        missing: dict[str, Unit] = {}
        for unit in self.all:
            if unit.key not in stored:
                missing.setdefault(unit.key, unit)
        return list(missing.values())

    def simulate(self, scenario: str, client: Any = None) -> int:
        """Compute and store a scenario's pending units, and return how many runs' blocks that was."""
        study, whole = self._study, self._study.model(scenario)
        model_of = lru_cache(maxsize=1)(whole.redrawn)
        pending = [unit for unit in self.pending() if unit.scenario == scenario]
        batches = list(_batches(pending))
        total, done = sum(map(len, batches)), 0

        def task(batch: list[Unit]) -> tuple[Any, ...]:
            runs = [unit.run for unit in batch if unit.run]
            return model_of(batch[0].streams), [
                (
                    run.candidate.label,
                    study.tunings.procedure(run.candidate),
                    study.schedule(run.schedule, run.candidate.name),
                )
                for run in runs
            ]

        for unit in pending:
            if unit.run is None:
                store.write_background(self._folder, model_of(unit.streams).background, unit.key)
        if client is not None:
            send_by_value()
        report_progress(0, total)
        for position, results in each_result(simulate_block, map(task, batches), client):
            batch = batches[position]
            axes = [unit.run.axes for unit in batch if unit.run]
            store.write_runs(self._folder, results, axes, [unit.key for unit in batch])
            del results  # before the next batch needs the memory
            done += len(batch)
            report_progress(done, total)
        return total

    def addresses(self) -> list[dict[str, Any]]:
        """The axes and files of each run that is whole, as the manifest lists them."""
        stored = store.stored_units(self._folder)
        keys: dict[Run | str, list[str]] = defaultdict(list)
        for unit in self.all:
            keys[unit.run or unit.scenario].append(unit.key)
        needed = {run: keys[run.scenario] + keys[run] for run in self._study.runs}
        return [
            {"axes": run.axes, "files": [stored[key] for key in wanted]}
            for run, wanted in needed.items()
            if all(key in stored for key in wanted)
        ]


def _batches(units: list[Unit]) -> Iterator[list[Unit]]:
    """Runs of one procedure on one block, which share their terms and so share a file."""
    groups = defaultdict(list)
    for unit in units:
        if unit.run:
            groups[unit.streams, unit.run.candidate.name].append(unit)
    for group in groups.values():
        for first in range(0, len(group), _RUNS_IN_A_FILE):
            yield group[first : first + _RUNS_IN_A_FILE]
