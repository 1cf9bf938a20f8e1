"""Settings for lengths, for schedules by age, and for a stock whose past is assumed and not fitted."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag, field_validator

from mselib.dynamics.declaring import assumed, fitted
from mselib.dynamics.forms import check_range
from mselib.dynamics.uncertain import Uncertain
from mselib.loop.declarations import setting
from mselib.loop.strict import Strict
from mselib.stocks.stock import Settings

FISHING_LIMITS = (0.0, 50.0)  # of a multiple of F_MSY or F_crash
PAST_YEARS = (6, 500)

MortalityAtAge = Annotated[
    Annotated[Literal["lorenzen", "gislason"], Tag("name")]
    | Annotated[tuple[Annotated[float, Field(gt=0, le=20)], ...], Field(min_length=1), Tag("list")],
    Discriminator(lambda value: "name" if isinstance(value, str) else "list"),
]
SelectivityAtAge = Annotated[tuple[Annotated[float, Field(ge=0, le=10)], ...], Field(min_length=1)]


class OfCrash(Strict):
    """`{f_crash: 0.8}`: a multiple of the least F that would end the stock."""

    f_crash: Uncertain

    def __str__(self) -> str:
        return f"F_crash × {self.f_crash}"


def _is_of_crash(value: Any) -> bool:
    return isinstance(value, OfCrash) or (isinstance(value, dict) and "f_crash" in value)


Fishing = Annotated[
    Annotated[Uncertain, Tag("of F_MSY")] | Annotated[OfCrash, Tag("of F_crash")],
    Discriminator(lambda value: "of F_crash" if _is_of_crash(value) else "of F_MSY"),
]


class LengthSettings(Settings):
    """Lengths, and schedules by age, for an age-structured stock"""

    asymptotic_length: float | None = setting(
        None, "Von Bertalanffy's L-infinity. With it, the catch's mean length is observed.", fit=True, gt=0
    )
    length_unit: str = setting("cm", "For labels.", min_length=1, max_length=30)
    length_cv: float = assumed(0.1, "Sd of length at an age, over its mean.", ge=0, le=0.5)
    length_class_width: float | None = setting(
        None, "Of the classes of length. Left out: a round number that gives 25 to 70 of them.", gt=0
    )
    first_capture_years: int = setting(5, "The last years of the past, whose catches give L_c.", ge=1)
    natural_mortality_at_age: MortalityAtAge | None = setting(
        None, "M from age 1, whose last value holds for older fish; or lorenzen; or gislason.", fit=True
    )
    selectivity_at_age: SelectivityAtAge | None = setting(
        None, "What multiplies F, from age 1. Its last value holds for older fish.", fit=True
    )

    @field_validator("selectivity_at_age")
    @classmethod
    def _selects_some(cls, value: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if value is not None and not any(value):
            raise ValueError("no age is selected")
        return value


class AssumedPastSettings(Settings):
    """For an age-structured stock with no index to fit"""

    past_fishing: dict[int, Fishing] | None = fitted(
        None, "F over F_MSY in some years, such as {1975: 0, 2000: 2, 2024: 1}. With it, nothing is fitted."
    )
    past_fishing_path: Literal["straight", "geometric"] = assumed(
        "straight", "How F goes from one of those years to the next."
    )
    unfished_spawning_biomass: float = fitted(1000.0, "The stock's size, where there are no catches.", gt=0)
    catch_scaling_years: int = assumed(5, "The last years of catches, which set the stock's size.", ge=1)
    spawning_time: float = fitted(0.0, "The share of the year that passes before spawning.", ge=0, lt=1)
    recruitment_bias_correction: bool = assumed(
        True, "Whether the recruitment curve gives the mean. If not, it gives the median."
    )
    index_selectivity: tuple[float, Annotated[float, Field(gt=0)]] | None = setting(
        None, "The age at 50% in the index, and the years from there to 95%. Left out: as index_biomass says."
    )

    @field_validator("past_fishing")
    @classmethod
    def _is_a_history(cls, value: dict[int, Any] | None) -> dict[int, Any] | None:
        if value is None:
            return None
        span = max(value) - min(value) + 1 if value else 0
        if not PAST_YEARS[0] <= span <= PAST_YEARS[1]:
            raise ValueError(f"it spans {span} years, and must span from {PAST_YEARS[0]} to {PAST_YEARS[1]}")
        check_range({year: multiple_in(stated) for year, stated in value.items()}, FISHING_LIMITS)
        return dict(sorted(value.items()))


def multiple_in(stated: Any) -> Any:
    """The number, grid or prior in one year of `past_fishing`."""
    return stated.f_crash if isinstance(stated, OfCrash) else stated
