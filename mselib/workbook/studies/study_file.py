"""The form of a study file. It is kept for good: a change needs a new format number and a migration."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from mselib.errors import nearest, unknown
from mselib.loop.aims import BALANCED, MOST_MARGIN, MOST_TRIALS, check_objectives
from mselib.loop.schedule import Schedule
from mselib.loop.statistics import Measure, Statistic, Summarised
from mselib.loop.strict import Strict, listed
from mselib.loop.summaries import Level
from mselib.workbook.studies.yaml_file import Document, Place, PlacedError

FORMAT = 1
MAX_REPLICATES = 1_000_000

Section = TypeVar("Section", bound=BaseModel)

_BLANK_IS_EMPTY = BeforeValidator(lambda value: {} if value is None else value)
_ONE_OR_MANY = BeforeValidator(listed, json_schema_input_type=list[str | float] | str | float)

Name = Annotated[str, Field(min_length=1, max_length=100, pattern=r"^[^\x00-\x1f]*$")]
Names = Annotated[list[Name], Field(min_length=1), _ONE_OR_MANY]
Values = Annotated[dict[str, Any], _BLANK_IS_EMPTY]
Weights = Annotated[
    dict[Name, Annotated[float, Field(gt=0)]],
    Field(min_length=1),
    BeforeValidator(
        lambda value: dict.fromkeys(map(str, value), 1) if isinstance(value, list) else value,
        json_schema_input_type=dict[str, float] | list[str],
    ),
]

_USUAL_SUMMARY = "Left out: the statistic's own, or else the median, or the mean of a probability."


class Tune(Strict):
    """Find one setting of a procedure once, and use it in all of the procedure's runs."""

    setting: str = Field(description="The setting to move.")
    statistic: Name = Field(description="The name of one of the study's statistics.")
    target: float
    quantile: Level | None = Field(default=None, description=_USUAL_SUMMARY)
    bounds: tuple[float, float] | None = Field(default=None, description="The range to search.")
    tolerance: float | None = Field(default=None, gt=0, description="Left out: 0.1% of the target.")
    scenario: Name | None = Field(
        default=None, description="Left out: the first set, or else the first scenario."
    )
    schedule: Name | None = Field(default=None, description="Left out: the first schedule.")
    replicates: int | None = Field(
        default=None, ge=1, le=MAX_REPLICATES, strict=True, description="Left out: as many as the study has."
    )
    set: Name | None = Field(default=None, description="The set to tune on, in place of a `scenario`.")
    hold: Name | None = Field(
        default=None,
        description="A shipped study. The tuning is done on the model, schedule and procedure as they are "
        "there, so that a what-if does not move the value. Left out: a what-if is tuned again.",
    )


class ProcedureEntry(Strict):
    """A rule and its settings. Variants and a grid multiply it into several candidates."""

    rule: str = Field(description="A shipped rule, such as sbt.TrendAndRecruits, or procedures.py:my_rule.")
    description: str = ""
    settings: Values = {}
    variants: dict[Name, Annotated[dict[Name, Values], Field(min_length=1)]] = Field(
        default={},
        description="Axes of named levels. A level gives settings, and may give tune or tuned_from.",
    )
    grid: dict[Name, Annotated[list[Any], Field(min_length=1)]] = Field(
        default={}, description="For each setting, the values to cross."
    )
    schedule: Values = Field(
        default={}, description="Changes to each run's schedule, for this procedure only."
    )
    tune: Tune | None = None
    tuned_from: Name | dict[Name, Name] | None = Field(
        default=None,
        description="Take the tuned settings of this procedure, or of {procedure: name, axis: level}.",
    )


class Cross(Strict):
    """Some of the runs. An axis that is left out means all of it. Other keys are axes of variants."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Names] = Field(init=False)

    procedures: Names | None = None
    scenarios: Names | None = None
    schedules: Names | None = None


class OwnStatistic(Strict):
    """A user's function, which takes the results and returns a value for each replicate."""

    function: str = Field(description="Such as procedures.py:my_statistic.")
    description: str = ""
    quantile: Level | None = Field(
        default=None,
        description="Its summary over replicates: mean, or a quantile such as 0.1. "
        "Left out: the median, or the mean of a function that answers yes or no.",
    )

    def measure(self, function: Measure, key: str) -> tuple[Measure, Any]:
        """The function with its summary, and what identifies the two."""
        if self.quantile is None:
            return function, key
        return Summarised(function, self.quantile), (key, self.quantile)


class Limit(Strict):
    """A standard that a procedure has to meet."""

    statistic: Name
    quantile: Level | None = Field(default=None, description=_USUAL_SUMMARY)
    at_most: float | None = None
    at_least: float | None = None
    set: Name | None = Field(
        default=None,
        description="The set that it is judged on. Left out: the first or, with no sets, every scenario.",
    )

    @model_validator(mode="after")
    def _has_a_bound(self) -> Self:
        if self.at_most is None and self.at_least is None:
            raise ValueError("give at_most or at_least")
        return self


class SearchEntry(Strict):
    """Look for the best trade-offs among procedures' settings, within the study's limits."""

    ranges: dict[Name, Annotated[dict[Name, tuple[float, float]], Field(min_length=1)]] = Field(
        min_length=1, description="For each procedure, the least and greatest value of some of its settings."
    )
    maximise: Names | None = Field(default=None, description="Statistics of which more is better.")
    minimise: Names | None = Field(default=None, description="And less. There must be two or three in all.")
    trials: int = Field(
        default=200, ge=1, le=MOST_TRIALS, strict=True, description="Combinations to try, for each procedure."
    )
    margin: float = Field(
        default=0,
        ge=0,
        le=MOST_MARGIN,
        description="Monte Carlo errors that a trial must keep inside each limit.",
    )
    choose: Names | None = Field(
        default=None,
        description="Points of each frontier to run as procedures: an objective, for the point that is best "
        "at it, or balanced. Left out: the first objective.",
    )
    set: Name | None = Field(default=None, description="Left out: the first set.")
    scenario: Name | None = Field(default=None, description="In place of a set. With no sets: the first.")
    schedule: Name | None = Field(default=None, description="Left out: the first schedule.")
    replicates: int | None = Field(
        default=None, ge=1, le=MAX_REPLICATES, strict=True, description="Left out: as many as the study has."
    )

    @property
    def objectives(self) -> dict[str, str]:
        return dict.fromkeys(self.maximise or (), "max") | dict.fromkeys(self.minimise or (), "min")

    @property
    def choices(self) -> list[str]:
        return list(dict.fromkeys(self.choose or list(self.objectives)[:1]))

    @model_validator(mode="after")
    def _has_objectives(self) -> Self:
        check_objectives([*(self.maximise or ()), *(self.minimise or ())])
        return self


class StudyFile(Strict):
    """A study of mselib: a stock, and what to try on it."""

    format: Literal[1]
    title: str = ""
    seed: int = Field(default=1, ge=0, strict=True)
    replicates: int = Field(default=1000, ge=1, le=MAX_REPLICATES, strict=True)
    model: dict[str, Any] = Field(description="`stock`, and any of that stock's settings.")
    scenarios: dict[Name, Values] = Field(
        default={"base": {}}, min_length=1, description="Each changes some of the model's settings."
    )
    schedules: dict[Name, Annotated[Schedule, _BLANK_IS_EMPTY]] = Field(
        default={"yearly": Schedule()}, min_length=1
    )
    procedures: dict[Name, ProcedureEntry] = Field(min_length=1)
    runs: list[Cross] = Field(default=[Cross()], min_length=1, description="Left out: everything is crossed.")
    statistics: dict[Name, Statistic | OwnStatistic] = Field(
        default={}, description="Left out: the stock's usual ones."
    )
    quantiles: list[Level] = Field(
        default=[0.1, 0.5, 0.9], min_length=1, description="The rows of statistics.csv."
    )
    quantile_window: float = Field(
        default=0,
        ge=0,
        le=0.25,
        description="Average the order statistics within this of each quantile but the median.",
    )
    limits: dict[Name, Limit] = {}
    files: list[str] = Field(
        default=[],
        description="Files or folders that the study's own code reads. They are tracked and copied.",
    )
    report: str | None = Field(
        default=None, description="A shipped report's name, or a notebook. Left out: the general one."
    )
    sets: dict[Name, Weights] = Field(
        default={},
        description="Scenarios with their weights. The first is the reference set, which procedures are "
        "tuned and judged on. A scenario in no set is a robustness trial.",
    )
    search: SearchEntry | None = None

    @property
    def reference(self) -> str | None:
        """The name of the reference set."""
        return next(iter(self.sets), None)

    @property
    def trials(self) -> list[str]:
        """The robustness trials. A study with no sets has none."""
        members = {scenario for weights in self.sets.values() for scenario in weights}
        return [name for name in self.scenarios if self.sets and name not in members]

    def weights(self, where: str) -> dict[str, float]:
        """The share of each scenario in a set. A scenario is a set of one."""
        if where not in self.sets and where not in self.scenarios:
            raise unknown("a set or a scenario", where, [*self.sets, *self.scenarios])
        weights = self.sets.get(where, {where: 1.0})
        return {scenario: weight / sum(weights.values()) for scenario, weight in weights.items()}

    def where(self, entry: Tune | SearchEntry | None = None) -> str:
        """The set or scenario that an entry names, or else the usual one."""
        named = entry and (entry.set or entry.scenario)
        return named or self.reference or next(iter(self.scenarios))

    def judged_on(self, limit: Limit) -> list[str]:
        """The set that a limit is judged on, or else every scenario."""
        return [limit.set or self.reference] if self.reference else list(self.scenarios)


def read_study_file(document: Document) -> StudyFile:
    version = document.data.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise document.error(
            ["format"], f"is {version}, but this mselib reads up to format {FORMAT}. Upgrade it."
        )
    # Each statistic is checked as the one kind that it means to be, which gives a far clearer error.
    statistics = document.data.get("statistics")
    for name, entry in statistics.items() if isinstance(statistics, dict) else ():
        kind = OwnStatistic if isinstance(entry, dict) and "function" in entry else Statistic
        validated(kind, entry, document, ("statistics", name))
    file = validated(StudyFile, document.data, document, ())
    _check_sets(file, document)
    if file.search:
        _check_search(file, file.search, document)
    return file


def _check_search(file: StudyFile, search: SearchEntry, document: Document) -> None:
    check_where(file, search, document, ("search",))
    statistics = file.statistics or search.objectives  # the stock's own are known once it is conditioned
    for key, kind, known in (
        ("ranges", "a procedure", file.procedures),
        ("maximise", "one of the study's statistics", statistics),
        ("minimise", "one of the study's statistics", statistics),
        ("choose", "an objective", [*search.objectives, BALANCED]),
        ("scenario", "a scenario", file.scenarios),
        ("schedule", "a schedule", file.schedules),
    ):
        named = getattr(search, key) or []
        for name in [named] if isinstance(named, str) else named:
            if name not in known:
                raise document.error(["search", key], str(unknown(kind, name, known)))


def _check_sets(file: StudyFile, document: Document) -> None:
    for name, weights in file.sets.items():
        if name in file.scenarios:
            raise document.error(["sets", name], "is already the name of a scenario. Choose another.")
        for scenario in weights:
            if scenario not in file.scenarios:
                raise document.error(["sets", name], str(unknown("a scenario", scenario, file.scenarios)))
    for name, limit in file.limits.items():
        check_where(file, limit, document, ("limits", name))
        if getattr(file.statistics.get(limit.statistic), "risk", None) and limit.quantile not in (
            None,
            "mean",
        ):
            problem = f"{limit.statistic} is a probability, so it has no quantile."
            raise document.error(["limits", name, "quantile"], problem)


def check_where(file: StudyFile, entry: Tune | Limit | SearchEntry, document: Document, place: Place) -> None:
    """Refuse an entry whose `set` is not one of the study's."""
    if entry.set is not None and getattr(entry, "scenario", None) is not None:
        raise document.error(place, "give a set or a scenario, but not both.")
    if entry.set is not None and entry.set not in file.sets:
        raise document.error([*place, "set"], str(unknown("a set", entry.set, file.sets)))


def validated(
    form: type[Section], data: Any, document: Document, place: Place, moved: Mapping[str, Place] | None = None
) -> Section:
    """`data` as a `form`, or an error that names its place. `moved` has keys that stand somewhere else."""
    try:
        return form.model_validate(data)
    except ValidationError as failure:
        # A misspelt key also makes the right one missing, and it is the misspelling that helps.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        start = (moved or {}).get(str(error["loc"][0]), place) if error["loc"] else place
        raise _explained(error, form, data, document, start) from None


def _explained(error: Any, form: type[BaseModel], data: Any, document: Document, start: Place) -> PlacedError:
    path = _real_path(error["loc"], data)
    if error["type"] == "extra_forbidden":
        choices = _form_at(form, error["loc"][:-1]).model_fields
        hint = nearest(path[-1], choices)
        if "rule" in choices and not hint.startswith("Did"):
            hint = "A rule's own settings go under `settings`."
        return document.error([*start, *path], f"is not a setting. {hint}")
    if error["type"] == "missing":
        return document.error([*start, *path, error["loc"][-1]], "is missing.")
    return document.error([*start, *path], problem_of(error))


def problem_of(error: Any) -> str:
    """One of pydantic's errors, as the end of a sentence."""
    message = error["msg"].removeprefix("Value error, ").rstrip(".")
    if error["type"] in ("model_type", "dict_type"):
        message = "Input should be a set of `key: value` entries"
    if message.startswith("Input should"):
        given = "empty" if error["input"] is None else repr(str(error["input"])[:60])
        return f"{message.removeprefix('Input ')}, not {given}."
    return f"{message[0].lower()}{message[1:]}."


def _real_path(location: Place, data: Any) -> Place:
    """The part of pydantic's location that exists in the file: it adds names of its own for unions."""
    path: list[str | int] = []
    for part in location:
        if (isinstance(data, dict) and part in data) or (isinstance(data, list) and part in range(len(data))):
            data = data[part]  # type: ignore[index]
            path.append(part)
    return tuple(path)


def _form_at(form: type[BaseModel], location: Place) -> type[BaseModel]:
    def forms_in(annotation: Any) -> list[type[BaseModel]]:
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            return [annotation]
        return [found for argument in get_args(annotation) for found in forms_in(argument)]

    for part in location:
        if part in form.model_fields:
            form = next(iter(forms_in(form.model_fields[str(part)].annotation)), form)
    return form
