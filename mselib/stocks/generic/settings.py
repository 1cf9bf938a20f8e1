"""The `model` section of a study of a user's own stock."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import Discriminator, Field, Tag, ValidationInfo, field_validator, model_validator

from mselib.errors import MseError, nearest
from mselib.loop.declarations import setting
from mselib.stocks.generic.assessment import MAX_AGE, read_assessment
from mselib.stocks.generic.series import FisheryData, index_name, read_fishery
from mselib.stocks.generic.uncertain import Grid, Lognormal, Prior, StatedPrior, Uncertain, stated_values
from mselib.stocks.stock import Settings

MAX_CELLS = 500

Value = TypeVar("Value")
PerIndex = Annotated[
    Annotated[Value, Tag("all")] | Annotated[dict[str, Value], Tag("each")],
    Discriminator(lambda value: "each" if isinstance(value, dict) else "all"),
]
Lag = Annotated[int, Field(ge=0, le=5)]
Power = Annotated[float, Field(gt=0, le=5)]
Spread = Annotated[float, Field(ge=0, le=3)]
Correlation = Annotated[float, Field(gt=-1, lt=1)]
Biomass = Literal["vulnerable", "spawning"]
Timing = Literal["start", "middle"]

# The range of each parameter that may be uncertain. Above r = 2 a yearly step has no stable equilibrium.
RANGES = {
    "r": (0.001, 2),
    "initial_depletion": (0.001, 5),
    "present_depletion": (0.001, 5),
    "natural_mortality": (0.001, 5),
    "steepness": (0.201, 1),
    "growth_rate": (0.001, 10),
    "age_at_zero_length": (-20, 0.99),
    "weight_power": (1, 5),
    "maturity_age": (0, MAX_AGE),
    "maturity_spread": (0.001, MAX_AGE),
    "selectivity_age": (0, MAX_AGE),
    "selectivity_spread": (0.001, MAX_AGE),
}
LIFE_HISTORY = tuple(RANGES)[3:]
PER_INDEX = ("index_lag", "index_timing", "index_biomass", "hyperstability", "index_sd", "index_correlation")

_FITTED = {"initial_depletion", "present_depletion", "size_range", "draws"}
_AGES = {"steepness", "recruitment_sd", "recruitment_correlation", "max_f", "index_biomass"}
_ONLY_FOR = {
    "production": {"shape", "r", "process_sd", "process_correlation", "max_harvest_rate", *_FITTED},
    "life_history": {*LIFE_HISTORY, "max_age", *_AGES, *_FITTED},
    "assessment": {"assessment", "unfished_recruitment", "weight_scale", "recent_years", *_AGES},
}


def _fitted(default: Any, description: str, **limits: Any) -> Any:
    return setting(default, description, "assumed", fit=True, **limits)


def _assumed(default: Any, description: str, **limits: Any) -> Any:
    return setting(default, description, "assumed", **limits)


class GenericSettings(Settings):
    data: Path = setting(..., "The table of years, catches and indices.", fit=True)
    dynamics: Literal["production", "age_structured"] = _fitted("production", "The kind of operating model.")
    years: int = setting(30, "Years to project.", ge=2, le=200)
    catch_unit: str | None = setting(
        None, "For labels. Left out: the unit in the catch's header.", max_length=30
    )
    tac: float | None = setting(None, "The TAC in force at the start. Left out: the last catch.", ge=0)
    limit: float = _assumed(0.5, "The limit reference point, as a share of B_MSY.", gt=0)

    initial_depletion: Uncertain | None = _fitted(
        None,
        "First-year biomass over unfished. Left out: lognormal about 1 with log sd 0.5 (production), "
        "or 1 (age-structured).",
    )
    present_depletion: StatedPrior | None = _fitted(
        None, "A prior on biomass over unfished after the last year."
    )
    size_range: tuple[float, float] = _fitted(
        (1.0, 200.0), "Unfished biomass is log-uniform between these multiples of the largest catch."
    )
    draws: int = setting(
        4000, "Posterior draws that are kept for the replicates.", fit=True, ge=10, le=50_000
    )

    shape: Literal["schaefer", "fox"] = _fitted("schaefer", "The production curve.")
    r: Uncertain = _fitted(Lognormal(median=0.3, log_sd=1), "Intrinsic rate of growth, a year.")
    process_sd: Spread = _assumed(0.1, "Sd of the log process error in biomass.")
    process_correlation: Correlation = _assumed(0.3, "Correlation of the process error from year to year.")
    max_harvest_rate: float = _fitted(0.9, "The catch is at most this share of the biomass.", gt=0, lt=1)

    natural_mortality: Uncertain = _fitted(0.2, "M, a year.")
    steepness: Uncertain = _fitted(0.75, "Steepness of the Beverton-Holt curve.")
    growth_rate: Uncertain = _fitted(0.2, "Von Bertalanffy k, a year.")
    age_at_zero_length: Uncertain = _fitted(0.0, "Von Bertalanffy t0.")
    weight_power: Uncertain = _fitted(3.0, "Weight goes as length to this power.")
    maturity_age: Uncertain = _fitted(4.0, "Age at 50% maturity.")
    maturity_spread: Uncertain = _fitted(1.0, "Years from 50% to 95% maturity.")
    selectivity_age: Uncertain = _fitted(3.0, "Age at 50% selection.")
    selectivity_spread: Uncertain = _fitted(1.0, "Years from 50% to 95% selection.")
    max_age: int = _fitted(20, "The plus group.", ge=2, le=MAX_AGE)
    recruitment_sd: Spread = _assumed(0.5, "Sd of the log recruitment deviations.")
    recruitment_correlation: Correlation = _assumed(0.4, "Correlation of recruitment from year to year.")
    max_f: float = _fitted(3.0, "The largest fishing mortality of fully selected fish.", gt=0, le=10)

    assessment: Path | None = setting(None, "A table of numbers at age to start from.", fit=True)
    unfished_recruitment: float | None = setting(None, "The assessment's R0, in its numbers.", fit=True, gt=0)
    weight_scale: float = setting(1.0, "Turns its numbers x weight into the catch's unit.", fit=True, gt=0)
    recent_years: int = _fitted(3, "An index's latest values that stand for the assessed biomass.", ge=1)

    indices: tuple[str, ...] = setting(
        (), "Index columns, the main one first. With none listed, all.", fit=True
    )
    index_timing: PerIndex[Timing] = _fitted("start", "When in the year an index is taken.")
    index_biomass: PerIndex[Biomass] = _fitted("vulnerable", "The biomass that an index follows.")
    hyperstability: PerIndex[Power] = _fitted(1.0, "Index = q B^this. Below 1 it hides declines.")
    index_sd: PerIndex[Spread] | None = setting(None, "Sd of an index's log error. Left out: the fit's.")
    min_index_sd: Spread = _assumed(0.1, "The least index sd that is taken from the fit.")
    index_correlation: PerIndex[Correlation] | None = setting(
        None, "Correlation of that error from year to year. Left out: the fit's."
    )
    index_lag: PerIndex[Lag] = _assumed(1, "The TAC of year y is set on the index up to y - this.")
    catch_lag: int = _assumed(1, "The TAC of year y is set on the catch up to y - this.", ge=1, le=5)
    implementation_sd: Spread = _assumed(0.0, "Sd of the log of catch over TAC.")
    implementation_correlation: Correlation = _assumed(
        0.0, "Correlation of catch over TAC from year to year."
    )

    catch_over_tac: float = _assumed(1.0, "Mean catch over TAC.", slider=(0.5, 1.5), ge=0, le=10)
    recruitment_scale: float = _assumed(
        1.0, "Multiplies future recruitment, or surplus production.", slider=(0.4, 1.6), ge=0, le=10
    )
    recruitment_sd_scale: float = _assumed(
        1.0, "Multiplies the sd of recruitment, or of the process error.", slider=(0, 2), ge=0, le=10
    )
    observation_sd_scale: float = _assumed(1.0, "Multiplies each index's error.", slider=(0, 3), ge=0, le=10)

    @field_validator(*RANGES)
    @classmethod
    def _is_in_range(cls, value: Any, info: ValidationInfo) -> Any:
        low, high = RANGES[str(info.field_name)]
        for number in () if value is None else stated_values(value):
            if not low <= number <= high:
                raise ValueError(f"{number:g} is outside the range from {low:g} to {high:g}")
        return value

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not 0 < self.size_range[0] < self.size_range[1]:
            raise ValueError("size_range is a lower and then an upper multiple, both above 0")
        if self.assessment and self.dynamics == "production":
            raise ValueError("an assessment's numbers at age need `dynamics: age_structured`")
        cells = math.prod(len(value.values) for value in self.parameters.values() if isinstance(value, Grid))
        if cells > MAX_CELLS:
            raise ValueError(f"the grid has {cells} cells, and the limit is {MAX_CELLS}")
        if self.kind == "life_history":
            for name in ("maturity_age", "selectivity_age"):
                if max(stated_values(getattr(self, name))) > self.max_age:
                    raise ValueError(f"{name} is above max_age, {self.max_age}")
        return self

    @property
    def kind(self) -> str:
        """Where the population comes from: "production", "life_history" or "assessment"."""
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

    def unused(self) -> set[str]:
        """The settings of the other kinds of model."""
        return set().union(*_ONLY_FOR.values()) - _ONLY_FOR[self.kind]

    def of_index(self, name: str, index: str) -> Any:
        """A setting that is one value for all indices, or a mapping that names some of them."""
        value = getattr(self, name)
        if not isinstance(value, dict):
            return value
        chosen = (each for header, each in value.items() if index in _spellings(header))
        return next(chosen, type(self).model_fields[name].default)

    def read(self) -> FisheryData:
        return read_fishery(self.data, self.indices)

    def check_files(self) -> None:
        indices = self.read().indices
        for name in PER_INDEX:
            for header in value if isinstance(value := getattr(self, name), dict) else ():
                if not _spellings(header) & set(indices):
                    raise MseError(f'model.{name}: "{header}" is not an index. {nearest(header, indices)}')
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


def _spellings(header: str) -> set[str]:
    return {index_name(header), index_name(header, with_brackets=True)}
