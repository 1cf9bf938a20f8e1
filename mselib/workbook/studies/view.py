"""What tunings and searches need of the study that holds them."""

from collections.abc import Mapping
from typing import Any, Protocol

from mselib.loop.model import Model
from mselib.loop.schedule import Schedule
from mselib.loop.statistics import Measure
from mselib.stocks.stock import Stock
from mselib.workbook.studies.candidates import Candidate
from mselib.workbook.studies.runs import Run
from mselib.workbook.studies.study_file import StudyFile


class StudyView(Protocol):
    file: StudyFile
    stock: Stock
    candidates: list[Candidate]
    runs: list[Run]
    replicates: int
    seed: int

    @property
    def measures(self) -> Mapping[str, Measure]: ...
    def settings(self, scenario: str | None = None) -> Any: ...
    def shipped(self, name: str) -> "StudyView": ...
    def model(self, scenario: str | None = None, *, replicates: int | None = None) -> Model[Any]: ...
    def schedule(self, name: str | None = None, procedure: str | None = None) -> Schedule: ...
    def tuned_source(self, candidate: Candidate) -> Candidate | None: ...
    def model_key(self, scenario: str | None) -> str: ...
    def measure_key(self, name: str) -> Any: ...
    def at(self, *place: str | int) -> Any: ...
