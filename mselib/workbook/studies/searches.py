"""The searches that a study asks for. An output folder keeps each as it goes, so that it can be taken up."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from mselib.errors import MseError, unknown
from mselib.loop.frontier import Search
from mselib.loop.knobs import turned
from mselib.loop.search import Criterion, Searcher
from mselib.loop.sets import ModelSet
from mselib.progress import report_progress
from mselib.workbook.storage.folder import Folder
from mselib.workbook.storage.keys import key_of
from mselib.workbook.studies.candidates import POINT, Candidate
from mselib.workbook.studies.study_file import Limit, SearchEntry
from mselib.workbook.studies.view import StudyView


class Searches:
    """`tuned` gives a candidate's tuned settings, which hold wherever the search does not move them."""

    def __init__(
        self, study: StudyView, folder: Folder | None, tuned: Callable[[Candidate], Mapping[str, float]]
    ) -> None:
        self._study, self._folder, self._tuned = study, folder, tuned
        self._found: dict[Candidate, dict[str, Any]] = {}
        self.asked = list(dict.fromkeys(each.searched for each in study.candidates if each.searched))
        self.where = study.file.where(study.file.search)

    def of(self, candidate: Candidate) -> Search:
        """The search of a procedure, or the one that a point was chosen from. It is run now if need be."""
        candidate = candidate.searched or candidate
        if candidate not in self.asked:
            raise MseError(f"{candidate.name} is not among the `ranges` of the study's `search`.")
        if candidate not in self._found:
            with self._study.at("search", "ranges", candidate.name):
                stored = self._stored(candidate)
                self._found[candidate] = (
                    stored if stored and self._is_done(stored) else self._run(candidate, stored)
                )
        return Search(self._procedure(candidate), self._found[candidate], self._entry.choices)

    def doubts(self) -> list[str]:
        return [f"{self.label(each)}: {doubt}" for each in self.asked for doubt in self.of(each).doubts()]

    @staticmethod
    def label(candidate: Candidate) -> str:
        """What a search is called: its procedure, with any levels but the point."""
        return replace(
            candidate, levels={a: level for a, level in candidate.levels.items() if a != POINT}
        ).label

    def is_stored(self, candidate: Candidate) -> bool:
        return self._is_done(self._stored(candidate) or {})

    def recall(self, files: Mapping[str, str]) -> None:
        """Use these stored searches, by label, even though another version of mselib may have run them."""
        for candidate in self.asked:
            record = self._folder and self._folder.read_json(files[candidate.label])
            if record and self._is_done(record):
                self._found[candidate] = record

    def file(self, candidate: Candidate) -> str:
        """Its key leaves out the number of trials and the choices, so a change to them loses nothing."""
        study, entry = self._study, self._entry

        def keys(statistic: str, places: list[str]) -> Any:
            if statistic not in study.measures:
                raise unknown("a statistic", statistic, study.measures)
            weights = [study.file.weights(where).items() for where in places]
            return study.measure_key(statistic), [
                [(study.model_key(s), w) for s, w in each] for each in weights
            ]

        key = key_of(
            [(name, way, keys(name, [self.where])) for name, way in entry.objectives.items()],
            [
                (name, limit, keys(limit.statistic, self._judged_on(limit, candidate)))
                for name, limit in study.file.limits.items()
            ],
            entry.ranges[candidate.name],
            entry.replicates or study.replicates,
            entry.margin,
            study.file.quantile_window,
            study.schedule(entry.schedule, candidate.name),
            candidate.identity,
            self._tuned(candidate),
        )
        return f"model/search-{key}.json"

    @property
    def _entry(self) -> SearchEntry:
        assert self._study.file.search is not None
        return self._study.file.search

    def _procedure(self, candidate: Candidate) -> Any:
        tuned = self._tuned(candidate)
        return turned(candidate.untuned, tuned) if tuned else candidate.untuned

    def _stored(self, candidate: Candidate) -> dict[str, Any] | None:
        name = self.file(candidate)
        return self._folder.read_json(name) if self._folder else None

    def _is_done(self, record: Mapping[str, Any]) -> bool:
        return "picks" in record and record["count"] == self._entry.trials

    def _judged_on(self, limit: Limit, candidate: Candidate) -> list[str]:
        """Where the report will judge the limit, unless the search names a place and the limit does not."""
        if limit.set is None and (self._entry.set or self._entry.scenario):
            return [self.where]
        run = {run.scenario for run in self._study.runs if run.candidate.name == candidate.name}
        places = self._study.file.judged_on(limit)
        return [where for where in places if where in (*run, *self._study.file.sets, self.where)]

    def _run(self, candidate: Candidate, stored: dict[str, Any] | None) -> dict[str, Any]:
        study, entry, name = self._study, self._entry, self.file(candidate)
        model = cache(lambda scenario: study.model(scenario, replicates=entry.replicates))

        def criterion(label: str, statistic: str, places: list[str], **aim: Any) -> Criterion:
            sets = [
                ModelSet.of({model(s): w for s, w in study.file.weights(each).items()}) for each in places
            ]
            return Criterion(label, study.measures[statistic], sets, window=study.file.quantile_window, **aim)

        def keep(record: dict[str, Any]) -> None:
            done = self.asked.index(candidate) * entry.trials + min(len(record["trials"]), entry.trials)
            report_progress(done, len(self.asked) * entry.trials)
            if self._folder:
                self._folder.write_json(name, {"procedure": candidate.label, **record})

        objectives = [criterion(each, each, [self.where], way=way) for each, way in entry.objectives.items()]
        limits = [
            criterion(
                label,
                limit.statistic,
                self._judged_on(limit, candidate),
                bounds=(limit.at_least, limit.at_most),
                quantile=limit.quantile,
            )
            for label, limit in study.file.limits.items()
        ]
        schedule, ranges = study.schedule(entry.schedule, candidate.name), entry.ranges[candidate.name]
        searcher = Searcher(
            self._procedure(candidate), schedule, ranges, objectives, limits, study.seed, entry.margin
        )
        return searcher.run(entry.trials, stored, keep)
