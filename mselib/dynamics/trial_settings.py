"""The settings of robustness trials, which a stock's own settings inherit."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, ValidationError, ValidationInfo, ValidatorFunctionWrapHandler, field_validator

from mselib.dynamics.forms import (
    ByYear,
    Correlation,
    Lag,
    Multiplier,
    PerIndex,
    Spread,
    check_range,
    is_by_year,
    is_per_index,
    year_in_force,
)
from mselib.dynamics.uncertain import Uncertain, is_uncertain
from mselib.errors import MseError, nearest
from mselib.loop.declarations import setting
from mselib.loop.strict import Strict

__all__ = ["LIMITS", "Correlation", "Lag", "PerIndex", "Spread", "TrialSettings"]

LIMITS = {
    "recruitment_scale": (0, 10),
    "natural_mortality_scale": (0.1, 10),
    "recruitment_sd_scale": (0, 10),
    "catch_over_tac": (0, 10),
    "implementation_sd": (0, 3),
    "reported_share": (0.01, 2),
    "catchability_scale": (0.01, 100),
    "catchability_creep": (-0.2, 0.2),
    "past_catchability_creep": (-0.2, 0.2),
    "observation_sd_scale": (0, 10),
}
_FUTURE_BY_YEAR = ("recruitment_scale", "natural_mortality_scale", "catch_over_tac", "catchability_scale")
_PER_INDEX = (
    "catchability_scale",
    "catchability_creep",
    "past_catchability_creep",
    "index_every",
    "index_years",
)
_WANTED_A_NUMBER = ("float_type", "int_type")


class TrialSettings(Strict):
    """For scenarios. A multiplier may be given by year, as {2030: 0.5}, and is 1 until then"""

    PER_INDEX: ClassVar[tuple[str, ...]] = ()  # a stock's own settings that may name its indices

    recruitment_scale: Multiplier = setting(
        1.0, "Multiplies future recruitment, or surplus production.", "assumed", slider=(0.4, 1.6)
    )
    natural_mortality_scale: Multiplier = setting(1.0, "Multiplies future M, at every age.", "assumed")
    recruitment_sd_scale: Uncertain = setting(
        1.0, "Multiplies the sd of recruitment, or of the process error.", "assumed", slider=(0, 2)
    )
    reference_points: Literal["fixed", "follow"] = setting(
        "fixed", "Whether the reference points follow a change in recruitment or M."
    )
    no_fishing_baseline: bool = setting(
        False, "Add b_no_fishing to the results: the biomass in the same future, had fishing stopped."
    )

    catch_over_tac: Multiplier = setting(1.0, "Mean reported catch over TAC.", "assumed", slider=(0.5, 1.5))
    implementation_sd: Uncertain = setting(0.0, "Sd of the log of catch over TAC.", "assumed")
    implementation_correlation: Correlation = setting(
        0.0, "Correlation of catch over TAC from year to year.", "assumed"
    )
    reported_share: ByYear[float] = setting(
        1.0, "The share of the true catch that is reported, past and future.", "assumed", fit=True
    )

    catchability_scale: PerIndex[Multiplier] = setting(1.0, "Multiplies an index's future catchability.")
    catchability_creep: PerIndex[Uncertain] = setting(
        0.0, "Yearly rise in an index's catchability in the projection: 0.02 is 2%.", "assumed"
    )
    past_catchability_creep: PerIndex[float] = setting(
        0.0, "Yearly rise in an index's catchability over the years of data.", "assumed", fit=True
    )
    index_every: PerIndex[Annotated[int, Field(ge=1, le=50)]] = setting(
        1, "Years between an index's values in the projection, counted from its last real one."
    )
    index_years: PerIndex[tuple[int, ...]] | None = setting(
        None, "The only years of the projection in which an index is taken. Left out: as index_every says."
    )
    observation_sd_scale: Uncertain = setting(1.0, "Multiplies each index's error.", "assumed", slider=(0, 3))

    @field_validator(*LIMITS)
    @classmethod
    def _is_within_limits(cls, value: Any, info: ValidationInfo) -> Any:
        check_range(value, LIMITS[str(info.field_name)])
        return value

    @field_validator("*", mode="wrap")
    @classmethod
    def _names_a_form_that_it_lacks(cls, value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        try:
            return validate(value)
        except ValidationError as failure:
            for error in failure.errors():
                if error["type"] in _WANTED_A_NUMBER and is_uncertain(error["input"]):
                    raise ValueError(
                        "takes a number, not a grid or a prior. Give each value a scenario, and weigh them "
                        "in a set"
                    ) from None
                if error["type"] in (*_WANTED_A_NUMBER, "form") and is_by_year(error["input"]):
                    raise ValueError("takes one value for all years, not values by year") from None
            raise

    def spellings(self, written: str) -> set[str]:
        """The names of the indices that a user may mean by `written`."""
        return {written}

    def of_index(self, name: str, index: str) -> Any:
        """A setting that is one value for all indices, or a mapping that names some of them."""
        value = getattr(self, name)
        if not is_per_index(value):
            return value
        chosen = (each for written, each in value.items() if index in self.spellings(written))
        return next(chosen, type(self).model_fields[name].default)

    def check_index_names(self, indices: Collection[str]) -> None:
        """Refuse a setting for an index that the stock does not have, or two that contradict each other."""
        for name in (*self.PER_INDEX, *_PER_INDEX):
            for written in value if is_per_index(value := getattr(self, name)) else ():
                if not self.spellings(written) & set(indices):
                    raise MseError(f'model.{name}: "{written}" is not an index. {nearest(written, indices)}')
        for index in indices:
            if self.of_index("index_every", index) > 1 and self.of_index("index_years", index) is not None:
                raise MseError(f"model.index_years: {index} has index_every too. Give it one or the other.")

    def reported_share_in(self, year: int) -> float:
        if not isinstance(self.reported_share, Mapping):
            return self.reported_share
        since = year_in_force(self.reported_share, year)
        return 1.0 if since is None else self.reported_share[since]

    def true_catch(self, years: Sequence[int], reported: Sequence[float]) -> list[float]:
        """The catches that were taken in the past, given those that were reported."""
        return [catch / self.reported_share_in(year) for year, catch in zip(years, reported, strict=True)]

    def past_catchability(self, index: str, years: Sequence[int]) -> list[float]:
        """An index's catchability in each of the past `years`, over that in the last of them."""
        growth = 1 + self.of_index("past_catchability_creep", index)
        return [growth ** (year - years[-1]) for year in years]

    def without_creep(self, index: str, years: Sequence[int], values: Sequence[float]) -> list[float]:
        """What an index would have read, had its catchability always been that of the last of `years`."""
        return [value / q for value, q in zip(values, self.past_catchability(index, years), strict=True)]

    def unheeded(self, model: Any) -> list[str]:
        return list(self.idle_years(model.years))

    def idle_years(self, projected: range) -> Iterator[str]:
        """A sentence for each stated year that cannot take effect in the `projected` years."""
        span = f"the projection runs from {projected[0]} to {projected[-1]}"
        for name in (*_FUTURE_BY_YEAR, "reported_share"):
            for stated in filter(is_by_year, _of_each_index(getattr(self, name))):
                for year in stated:
                    if year > projected[-1]:
                        yield f"{name}: the value for {year} is never used, since {span}."
                    elif year < projected[0] and name in _FUTURE_BY_YEAR:
                        yield f"{name}: the value for {year} does not change the past, and {span}."
        for years in _of_each_index(self.index_years or ()):
            yield from (
                f"index_years: {year} is not used, since {span}." for year in years if year not in projected
            )


def _of_each_index(value: Any) -> list[Any]:
    return list(value.values()) if is_per_index(value) else [value]
