"""The settings of the rock lobster model. Five values in a row are for A1-2, A3-4, A5-6, A7 and A8."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from mselib.loop.declarations import setting
from mselib.stocks.stock import Settings

Amount = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
ByArea = tuple[Amount, Amount, Amount, Amount, Amount]
MonitoredAreas = tuple[Literal["A3-4", "A7", "A8"], ...]
Level = Literal["weighted", "low", "medium", "high"]


class LobsterSettings(Settings):
    """The `model` section of a rock lobster study."""

    # The future
    future_growth: Level = setting(
        "weighted", "Growth from 2006: one level, or all three by their weights.", "published"
    )
    future_recruitment: Level = setting(
        "weighted", "Recruitment from 2005: one level, or all three by their weights.", "published"
    )
    recruitment_2000: Literal["weighted", "low", "best", "high"] = setting(
        "weighted", "Recruitment in 2000: one estimate, or all three by their weights.", "published"
    )
    stratified: bool = setting(
        False,
        "Give each scenario its exact share of the replicates, and draw recruitment by Latin hypercube.",
        "assumed",
    )
    recruitment_scale: float = setting(1.0, "Multiplies recruitment from 2005.", slider=(0.25, 2), ge=0)
    recruitment_sd_scale: float = setting(
        1.0, "Multiplies the standard deviation of future recruitment.", slider=(0, 2), ge=0, le=10
    )

    # The fishery
    catch_over_tac: float = setting(1.0, "Legal catch as a multiple of the TAC.", slider=(0.5, 1.5), ge=0)
    poaching_t: float = setting(
        500.0, "Poached each season from 2006, on top of the TAC.", "published", slider=(0, 2000), ge=0
    )
    past_poaching_t: float = setting(
        500.0, "Taken off the recorded removals to give the legal catch of 1975-2005.", "assumed", ge=0
    )
    poaching_shares: ByArea = setting(
        (0.01, 0.025, 0.025, 0.14, 0.8), "Each area's share of the poaching.", "recalled"
    )
    recreational_shares: ByArea = setting(
        (0.02, 0.125, 0.125, 0.04, 0.69), "Each area's share of the recreational catch.", "recalled"
    )
    commercial_2006_t: ByArea = setting(
        (30, 100, 40, 741, 1646),
        "Commercial TACs in force in 2006. A TAC that is given as a total is split like that season's.",
        "assumed",
    )
    recreational_2006_t: float = setting(300.0, "Recreational allowance in force in 2006.", "recalled", ge=0)

    # Observations
    observation_sd_scale: float = setting(
        1.0, "Multiplies the error of every index and of observed growth.", slider=(0, 2), ge=0, le=10
    )
    past_index_sd_scale: float = setting(
        1.0,
        "Multiplies the errors of the indices of 1992-2005, which each replicate draws afresh. At 0 the "
        "replicates share one past, with no error.",
        "assumed",
        slider=(0, 2),
        ge=0,
        le=10,
    )
    cpue_follows: Literal["b75", "exploitable"] = setting(
        "b75",
        "CPUE follows all lobsters of 75 mm and more, or only the part that the gear selects.",
        "assumed",
    )
    trap_areas: MonitoredAreas = setting(
        ("A3-4", "A7", "A8"), "Areas with a trap CPUE series.", "recalled", min_length=1
    )
    hoop_areas: MonitoredAreas = setting(
        ("A3-4", "A8"), "Areas with a hoop-net CPUE series.", "recalled", min_length=1
    )
    survey_areas: MonitoredAreas = setting(
        ("A3-4", "A7", "A8"), "Areas with a survey (FIMS) series.", "recalled", min_length=1
    )
    weighting_years: tuple[
        Annotated[int, Field(ge=1993, le=2005)], Annotated[int, Field(ge=1993, le=2005)]
    ] = setting(
        (2000, 2004),
        "Areas' series are scaled to these seasons, and weighted by their assessed biomass in them.",
        "recalled",
    )
    growth_sd_mm: tuple[Amount, Amount, Amount] = setting(
        (0.51, 1.18, 0.51),
        "Error of observed growth in A3-4, A7 and A8; the first and last share a draw.",
        "recalled",
    )
    least_observed_growth_mm: float = setting(0.5, "Floor on the combined growth index.", "assumed", gt=0)

    # Biology and history. The emulation's own parameters were estimated at these defaults.
    male_survival: float = setting(0.9, "Yearly survival of males.", "published", fit=True, gt=0, lt=1)
    male_weight: tuple[Positive, Positive] = setting(
        (6.518e-4, 2.899), "a and b of a male's weight in grams, a × length^b.", "recalled", fit=True
    )
    female_weight: tuple[Positive, Positive] = setting(
        (5.869e-4, 2.9729), "a and b of a female's weight in grams, a × length^b.", "recalled", fit=True
    )
    moult_sd_mm: tuple[Positive, Positive] = setting(
        (1.5, 0.6), "Spread of the moult increment of males and of females.", "assumed", fit=True
    )
    discard_mortality: float = setting(
        0.1, "Share of the undersized lobsters caught that die.", "recalled", fit=True, ge=0, le=1
    )
    max_harvest_rate: float = setting(
        0.9, "Most of an area's exploitable biomass that a season can take.", "assumed", fit=True, gt=0, le=1
    )
    early_size_limits_mm: tuple[Positive, Positive, Positive] = setting(
        (89, 80, 76),
        "Size limits before today's 75 mm: up to 1991, in 1992, and in A1-2 from 1959 to 1991.",
        "recalled",
        fit=True,
    )
    recruitment_2000_sds: float = setting(
        0.741,
        "Standard deviations between the low, best and high recruitment of 2000.",
        "recalled",
        fit=True,
        ge=0,
        le=5,
    )
    calibrate: bool = setting(
        True,
        "Fit future growth and the spread of recruitment to the paper's constant-catch results. "
        "False keeps the values in the input file.",
        "calibrated",
        fit=True,
    )
    calibration_replicates: int = setting(3000, "Replicates of that fit.", fit=True, ge=1)

    @field_validator("poaching_shares", "recreational_shares")
    @classmethod
    def _sum_to_one(cls, shares: ByArea) -> ByArea:
        if abs(sum(shares) - 1) > 1e-9:
            raise ValueError(f"the five shares must sum to 1, and these sum to {sum(shares):g}")
        return shares

    @field_validator("commercial_2006_t")
    @classmethod
    def _can_be_shared(cls, tacs: ByArea) -> ByArea:
        if not any(tacs):
            raise ValueError("at least one area needs a TAC, since later totals are split like these")
        return tacs

    @field_validator("weighting_years")
    @classmethod
    def _in_order(cls, years: tuple[int, int]) -> tuple[int, int]:
        if years[0] > years[1]:
            raise ValueError("give the first season and then the last")
        return years

    def unused(self) -> set[str]:
        return set() if self.calibrate else {"calibration_replicates"}

    @property
    def is_stratified(self) -> bool:
        return self.stratified
