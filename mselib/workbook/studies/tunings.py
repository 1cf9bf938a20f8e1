"""The tunings that a study asks for. Each is found once, and an output folder keeps it."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import pandas as pd

from mselib.errors import MseError, unknown
from mselib.loop.advice import Procedure
from mselib.loop.rules import with_settings
from mselib.loop.tuning import Tuning, tune
from mselib.progress import report_progress
from mselib.workbook.storage.folder import Folder
from mselib.workbook.storage.keys import key_of
from mselib.workbook.studies.candidates import Candidate
from mselib.workbook.studies.holding import basis_of, is_held, what_if_notices
from mselib.workbook.studies.searches import Searches
from mselib.workbook.studies.view import StudyView

_NUMBERS = ("setting", "value", "target", "achieved", "confirmed", "mc_error")


class Tunings:
    def __init__(self, study: StudyView, folder: Folder | None) -> None:
        self._study, self._folder = study, folder
        self._found: dict[Candidate, dict[str, Any]] = {}
        self._model = cache(lambda home, name, replicates: home.model(name, replicates=replicates))
        self.asked = [candidate for candidate in study.candidates if candidate.tune]
        self.searches = Searches(study, folder, self.tuned_settings)

    def tuned_settings(self, candidate: Candidate) -> dict[str, float]:
        """The values that tuning gives this candidate: those it inherits, and then its own."""
        if candidate.searched and candidate.choice:
            point = self.searches.of(candidate).settings(candidate.choice)
            return self.tuned_settings(candidate.searched) | point
        own = {candidate.tune.setting: self._record(candidate)["value"]} if candidate.tune else {}
        return self._inherited(candidate) | own

    def procedure(self, candidate: Candidate) -> Procedure:
        settings = self.tuned_settings(candidate)
        with self._study.at(*candidate.tuning_place):
            return with_settings(candidate.untuned, settings) if settings else candidate.untuned

    def of(self, candidate: Candidate) -> Tuning:
        record = self._record(candidate)
        numbers = {name: record[name] for name in _NUMBERS}
        path = pd.DataFrame(record["path"])
        return Tuning(self.procedure(candidate), **numbers, path=path, missed=record.get("missed", False))

    def table(self) -> pd.DataFrame:
        """One row for each tuning, found now if need be."""
        rows = []
        for done, candidate in enumerate(self.asked):
            report_progress(done, len(self.asked))
            record = self._record(candidate)
            names = ("setting", "value", "statistic", *_NUMBERS[2:])
            rows.append(
                {"procedure": candidate.label}
                | {name: record[name] for name in names}
                | {"missed": record.get("missed", False), "on": self._place(candidate)}
            )
        return pd.DataFrame(rows)

    def doubts(self) -> list[str]:
        """A sentence for each missed target and each fresh check that disagrees, searches included.

        In a what-if on a shipped study, it also says which values were held and which were retuned.
        """
        own = [f"{each.label}: {doubt}" for each in self.asked for doubt in self.of(each).doubts()]
        values = {each: self._record(each)["value"] for each in self.asked}
        return [*what_if_notices(self._study, values), *own, *self.searches.doubts()]

    def recall(self, files: Mapping[str, str]) -> None:
        """Use these stored tunings, by label, even though another version of mselib may have found them."""
        for candidate in self.asked:
            if self._folder and (record := self._folder.read_json(files[candidate.label])):
                self._found[candidate] = record

    def is_stored(self, candidate: Candidate) -> bool:
        source = self._study.tuned_source(candidate)
        if self._folder is None or (source and not self.is_stored(source)):
            return False
        return not candidate.tune or self._folder.read_json(self.file(candidate)) is not None

    def file(self, candidate: Candidate) -> str:
        study, asked = self._study, candidate.tune
        if asked is None:
            raise MseError(f"{candidate.label} has no `tune` entry.")
        basis = basis_of(study, candidate)
        if asked.statistic not in basis.measured_in.measures:
            raise unknown("a statistic", asked.statistic, study.measures)
        key = key_of(
            [(basis.home.model_key(name), share) for name, share in basis.weights.items()],
            asked.replicates or study.replicates,
            basis.schedule,
            basis.measured_in.measure_key(asked.statistic),
            basis.candidate.identity,
            self._inherited(candidate),
            asked.model_dump(exclude={"hold"}),
        )
        return f"model/tuning-{key}.json"

    def _place(self, candidate: Candidate) -> str:
        basis = basis_of(self._study, candidate)
        where = basis.home.file.where(basis.asked)
        return f"{where} as in {basis.asked.hold}" if is_held(self._study, candidate) else where

    def _inherited(self, candidate: Candidate) -> dict[str, float]:
        source = self._study.tuned_source(candidate)
        return self.tuned_settings(source) if source else {}

    def _record(self, candidate: Candidate) -> dict[str, Any]:
        if candidate not in self._found:
            with self._study.at(*candidate.tuning_place, "tune"):
                name = self.file(candidate)
                record = self._folder.read_json(name) if self._folder else None
                if record is None:
                    record = self._search(candidate)
                    if self._folder:
                        self._folder.write_json(name, record)
            self._found[candidate] = record
        return self._found[candidate]

    def _search(self, candidate: Candidate) -> dict[str, Any]:
        basis, inherited = basis_of(self._study, candidate), self._inherited(candidate)
        asked, untuned = basis.asked, basis.candidate.untuned
        found = tune(
            {self._model(basis.home, name, asked.replicates): share for name, share in basis.weights.items()},
            with_settings(untuned, inherited) if inherited else untuned,
            basis.schedule,
            statistic=basis.measured_in.measures[asked.statistic],
            **asked.model_dump(include={"setting", "target", "quantile", "bounds", "tolerance"}),
        )
        record = {
            "procedure": candidate.label,
            "statistic": asked.statistic,
            "missed": found.missed,
            "path": found.path.to_dict("list"),
        }
        return record | {name: getattr(found, name) for name in _NUMBERS}
