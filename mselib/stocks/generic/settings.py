"""The `model` section of a study of a user's own stock."""

import math
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Discriminator, Field, Tag, ValidationInfo, field_validator, model_validator

from mselib.dynamics.declaring import assumed, fitted
from mselib.dynamics.forms import check_range
from mselib.dynamics.uncertain import (
    Grid,
    Logitnormal,
    Lognormal,
    Prior,
    StatedPrior,
    Uncertain,
    stated_values,
)
from mselib.errors import MseError
from mselib.loop.declarations import setting
from mselib.readers.fishery import index_name
from mselib.stocks.generic.assessment import read_assessment
from mselib.stocks.generic.assumed_table import INDEX, read_catches
from mselib.stocks.generic.data_settings import DataSettings
from mselib.stocks.generic.life_history_settings import (
    AGE_PRIORS,
    AGE_RANGES,
    LIFE_HISTORY,
    ONLY_STOCHASTIC_AGES,
    PACED,
    AgeSettings,
)
from mselib.stocks.generic.observation_settings import PER_INDEX, ObservationSettings
from mselib.stocks.generic.projection_settings import ProjectionSettings
from mselib.stocks.stock import Settings

MAX_CELLS = 500

Shape = Annotated[
    Annotated[Literal["schaefer", "fox"], Tag("name")]
    | Annotated[float, Field(ge=0.2, le=10), Tag("number")],
    Discriminator(lambda value: "name" if isinstance(value, str) else "number"),
]

# The range of each parameter that may be uncertain. Above r = 2 a yearly step has no stable equilibrium.
RANGES: dict[str, tuple[float, float]] = {
    "r": (0.001, 2),
    "initial_depletion": (0.001, 5),
    "present_depletion": (0.001, 5),
    "msy_over_catch": (0.001, 1000),
    "extra_index_sd": (0.001, 3),
    "process_sd": (0, 3),
    "process_correlation": (-0.999999, 0.999999),
    **AGE_RANGES,
}
# With `history: stochastic`, these take the place of settings that are left out.
PRODUCTION_PRIORS: dict[str, Any] = {
    "initial_depletion": Lognormal(median=0.8, log_sd=0.5),
    "msy_over_catch": Lognormal(median=0.75, log_sd=0.7),
    "extra_index_sd": Lognormal(median=0.2, log_sd=0.7),
    "r": Lognormal(median=0.3, log_sd=1),
    "process_sd": Lognormal(median=0.2, log_sd=0.5),
    "process_correlation": Logitnormal(median=0.5, logit_sd=0.8),
}

_STOCHASTIC = {"size_priors", "msy_over_catch", "extra_index_sd", *ONLY_STOCHASTIC_AGES}
_PROCESS = {"process_sd", "process_correlation", "recruitment_sd", "recruitment_correlation"}
_FITTED = {"history", "initial_depletion", "present_depletion", "size_range", "draws"}
_FITTED |= _STOCHASTIC - ONLY_STOCHASTIC_AGES
_AGES = {"steepness", "recruitment_sd", "recruitment_correlation", "max_f", "index_biomass"}
_AGES |= {"natural_mortality_scale"}


class MainSettings(Settings):
    """Start with these"""

    dynamics: Literal["production", "age_structured"] = fitted(
        "production", "The kind of operating model: production or age_structured."
    )
    history: Literal["deterministic", "stochastic"] = fitted(
        "deterministic", "Stochastic gives the past process error too. Deterministic does not."
    )
    years: int = setting(30, "Years to project.", ge=2, le=200)
    catch_unit: str | None = setting(
        None, "For labels. Left out: the unit in the catch's header.", max_length=30
    )
    tac: float | None = setting(None, "The TAC in force at the start. Left out: the last catch.", ge=0)
    limit: float = assumed(0.5, "The limit reference point, as a share of B_MSY.", gt=0)

    initial_depletion: Uncertain | None = fitted(
        None,
        "First-year biomass over unfished. Left out, in a deterministic history: lognormal about 1 with log "
        "sd 0.5 (production), or 1 (age-structured).",
    )
    present_depletion: StatedPrior | None = fitted(
        None, "A prior on biomass over unfished after the last year."
    )
    size_priors: bool = fitted(
        True, "Whether to assume that fishing has mattered. Make it false for a lightly fished stock."
    )


class FitSettings(Settings):
    """The fit, for both kinds of model"""

    msy_over_catch: StatedPrior | None = fitted(None, "A prior on MSY over the largest catch.")
    extra_index_sd: Uncertain | None = fitted(None, "Sd of each index's log error, beyond what is known.")
    size_range: tuple[float, float] = fitted(
        (1.0, 200.0), "Unfished biomass lies between these multiples of the largest catch."
    )
    draws: int = setting(
        4000, "Posterior draws that are kept for the replicates.", fit=True, ge=10, le=50_000
    )


class ProductionSettings(Settings):
    """For `dynamics: production`"""

    shape: Shape = fitted(
        "schaefer",
        "The production curve: schaefer, fox, or Pella-Tomlinson's n, such as 1.188 for B_MSY at 0.4 K.",
    )
    r: Uncertain = fitted(Lognormal(median=0.3, log_sd=1), "Intrinsic rate of growth, a year.")
    process_sd: Uncertain = assumed(0.1, "Sd of the log process error in biomass.")
    process_correlation: Uncertain = assumed(0.3, "Correlation of the process error from year to year.")
    max_harvest_rate: float = fitted(0.9, "The catch is at most this share of the biomass.", gt=0, lt=1)


class AssessmentSettings(Settings):
    """To start an age-structured stock from an existing assessment"""

    assessment: Path | None = setting(None, "A table of numbers at age to start from.", fit=True)
    unfished_recruitment: float | None = setting(None, "The assessment's R0, in its numbers.", fit=True, gt=0)
    weight_scale: float = setting(1.0, "Turns its numbers x weight into the catch's unit.", fit=True, gt=0)
    recent_years: int = fitted(3, "An index's latest values that stand for the assessed biomass.", ge=1)


_ONLY_FOR = {
    "production": {*ProductionSettings.model_fields, *_FITTED},
    "life_history": {*AgeSettings.model_fields, *_AGES, *_FITTED},
    "assessment": {*AssessmentSettings.model_fields, *_AGES},
    "assumed": {*AgeSettings.model_fields, *_AGES, "initial_depletion", "draws"},
}


# Pydantic lists the last base's settings first. Each base is a section of the file that `mse init` writes.
class GenericSettings(
    ProjectionSettings,
    ObservationSettings,
    AssessmentSettings,
    AgeSettings,
    ProductionSettings,
    FitSettings,
    MainSettings,
    DataSettings,
):
    PER_INDEX: ClassVar[tuple[str, ...]] = PER_INDEX

    @field_validator(*RANGES)
    @classmethod
    def _is_in_range(cls, value: Any, info: ValidationInfo) -> Any:
        check_range(value, RANGES[str(info.field_name)])
        return value

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for name in PRODUCTION_PRIORS | AGE_PRIORS if self.is_stochastic else ():
            if name not in self.model_fields_set or getattr(self, name) is None:
                # Not counted as stated, so that a change of `dynamics` or `history` brings its own.
                self.__dict__[name] = self.default_of(name)
                self.model_fields_set.discard(name)
        if not 0 < self.size_range[0] < self.size_range[1]:
            raise ValueError("size_range is a lower and then an upper multiple, both above 0")
        for name, (low, high) in RANGES.items():
            if isinstance(prior := getattr(self, name), Logitnormal) and not low < prior.median < high:
                raise ValueError(f"{name}: a logit-normal's median must lie between {low:g} and {high:g}")
        if self.assessment and self.dynamics == "production":
            raise ValueError("an assessment's numbers at age need `dynamics: age_structured`")
        cells = math.prod(len(value.values) for value in self.grids.values())
        if cells > MAX_CELLS:
            raise ValueError(f"the grid has {cells} cells, and the limit is {MAX_CELLS}")
        if self.has_life_history:
            for name in ("maturity_age", "selectivity_age"):
                if (
                    name not in self.replaced_by_age()
                    and max(stated_values(getattr(self, name))) > self.max_age
                ):
                    raise ValueError(f"{name} is above max_age, {self.max_age}")
        return self

    @property
    def kind(self) -> str:
        """Where the population comes from: "production", "life_history", "assessment" or "assumed"."""
        if self.past_fishing:
            return "assumed"
        return (
            self.dynamics
            if self.dynamics == "production"
            else "assessment"
            if self.assessment
            else "life_history"
        )

    @property
    def parameters(self) -> dict[str, float | Grid | Prior]:
        """Those that may be uncertain, apart from the stock's size."""
        if self.kind == "assessment":
            return {"steepness": self.steepness}
        if self.kind == "production":
            return {
                "r": self.r,
                "initial_depletion": self.initial_depletion or Lognormal(median=1, log_sd=0.5),
            }
        life_history = {name: getattr(self, name) for name in LIFE_HISTORY}
        return life_history | {"initial_depletion": self.initial_depletion or 1.0}

    @property
    def grids(self) -> dict[str, Grid]:
        """Those whose every combination is fitted on its own."""
        if self.is_stochastic:
            stated = {name: getattr(self, name) for name in RANGES if name not in self.unused()}
        else:
            stated = self.parameters
        return {name: value for name, value in stated.items() if isinstance(value, Grid)}

    def unused(self) -> set[str]:
        """The settings of the other kinds of model."""
        unused = set().union(*_ONLY_FOR.values()) - _ONLY_FOR[self.kind] | self.unused_by_projection()
        if not self.is_stochastic:
            return unused | _STOCHASTIC
        if PACED.keys() <= self.model_fields_set | unused:
            unused.add("pace")
        return unused if self.size_priors else unused | {"msy_over_catch", "peak_harvest"}

    def default_of(self, name: str) -> Any:
        """What a setting is when left out. A stochastic history has priors, which differ by kind of model."""
        priors = PRODUCTION_PRIORS | AGE_PRIORS | (PRODUCTION_PRIORS if self.kind == "production" else {})
        if self.is_stochastic and name in priors:
            return priors[name]
        return type(self).model_fields[name].get_default(call_default_factory=True)

    def left_open(self) -> set[str]:
        """These follow the kind of model, or the pace of life, for as long as they are not stated."""
        return {*PRODUCTION_PRIORS, *AGE_PRIORS, *LIFE_HISTORY} if self.is_stochastic else set()

    def fit_settings(self) -> dict[str, Any]:
        """The process error shapes a stochastic history, but only the future of a deterministic one."""
        values = super().fit_settings()
        if self.is_stochastic:
            values |= self.model_dump(include={*_PROCESS, "min_index_sd"} - self.unused())
            # The pace acts on what is left out, so that even a default counts once it is stated.
            if "pace" not in self.unused() and (stated := self.model_fields_set & PACED.keys()):
                values["not_paced"] = sorted(stated)
        return values

    @property
    def exponent(self) -> float:
        """Pella-Tomlinson's n."""
        return {"schaefer": 2.0, "fox": 1.0}[self.shape] if isinstance(self.shape, str) else self.shape

    @property
    def is_stochastic(self) -> bool:
        """Whether each draw has its own past process errors. An assessment's numbers at age have no past."""
        return self.history == "stochastic" and not (self.assessment or self.past_fishing)

    def spellings(self, written: str) -> set[str]:
        return {index_name(written), index_name(written, with_brackets=True)}

    def check_files(self) -> None:
        if self.past_fishing:
            read_catches(self)
        indices = [INDEX] if self.past_fishing else list(self.read().indices)
        self.check_index_names(indices)
        for index in indices:
            if self.of_index("index_timing", index) == "middle" and self.of_index("index_lag", index) == 0:
                raise MseError(
                    f"model.index_lag: {index} is taken in mid-year, so its lag must be 1 or more."
                )
        if self.assessment:
            columns = read_assessment(self.assessment)[1]
            if "unfished_recruitment" not in columns and self.unfished_recruitment is None:
                raise MseError(
                    f"{self.assessment.name} needs model.unfished_recruitment, or a column of that name."
                )
