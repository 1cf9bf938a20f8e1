"""What a study can say about the bluefin model. The defaults are the reference set of 2005.

"Recalled" values are remembered from CCSBT documents of that time. Those also used in 2025 agree with a later
version, the commission's 2025 description of its operating model (github.com/jimianelli/rtmbsbt, commit
d92b6e0, doc/SBT_operating_model.qmd). So do the two pulses of fishing and the form of depensation.
"""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from mselib.loop.declarations import setting
from mselib.loop.strict import listed
from mselib.stocks.stock import Settings

AXES = ("steepness", "m0", "m10", "omega")  # of the grid
LIMIT_YEAR = 2004  # the harvest limit, and the calibration, belong to a projection that starts in this year
LAST_YEAR_ON_FILE = 2025  # of the inputs that params/downloads.csv pins
# The defaults under `recalibrated`. The CCSBT used this sd in 2025, and the calibration chose the shift.
RECALIBRATED = {"recruitment_sd": 0.6, "older_cohort_shift": 0.15}

_Levels = BeforeValidator(listed, json_schema_input_type=list[float] | float)
Steepnesses = Annotated[tuple[Annotated[float, Field(gt=0.2, le=1)], ...], _Levels]
Positives = Annotated[tuple[Annotated[float, Field(gt=0)], ...], _Levels]
Fishery = Literal["LL1", "LL2", "LL3", "LL4", "Indonesia", "Surface"]
LaterYear = Annotated[int, Field(ge=2004, le=LAST_YEAR_ON_FILE)]


class BluefinSettings(Settings):
    """The `model` section of a bluefin study."""

    # The grid: one fit for each combination of levels.
    steepness: Steepnesses = setting((0.385, 0.55, 0.73), "Levels of steepness, h.", "recalled", fit=True)
    m0: Positives = setting((0.3, 0.4, 0.5), "Levels of natural mortality at age 0.", "recalled", fit=True)
    m10: Positives = setting(
        (0.07, 0.10, 0.14), "Levels of natural mortality from age 10.", "recalled", fit=True
    )
    omega: Positives = setting(
        (0.75, 1.0),
        "Levels of the power of abundance in CPUE. The CCSBT used the default in 2025.",
        "recalled",
        fit=True,
    )
    steepness_prior: Positives = setting(
        (0.2, 0.6, 0.2), "Prior weights of the levels of steepness.", "recalled", fit=True
    )
    omega_prior: Positives = setting(
        (0.4, 0.6), "Prior weights of the levels of omega.", "recalled", fit=True
    )
    posterior_steepness: tuple[float, float] | None = setting(
        None,
        "Bounds of a uniform prior on steepness. If given, draws from the posterior replace the grid.",
        "assumed",
        fit=True,
    )

    # Conditioning.
    last_catch_year: int = setting(
        2003,
        "The last catch that is used. The projection starts a year later.",
        fit=True,
        ge=1998,
        le=LAST_YEAR_ON_FILE,
    )
    over_catch: bool = setting(
        False,
        "Whether the fit adds the CCSBT's estimates of unreported and non-members' catch to that reported.",
        fit=True,
    )
    last_data_year: int = setting(2003, "The last CPUE and compositions that are fitted.", fit=True, ge=1998)
    last_cohort: int = setting(2001, "The last cohort whose size is fitted.", "recalled", fit=True, ge=1990)
    harvest_limit: Literal["fixed", "historical", "none"] = setting(
        "fixed",
        "The limit on catch over abundance at age 3 in 2003 and 2004: `fixed` is 0.6, and `historical` "
        "is 0.8 of the surface fishery's mean rate at ages 2-3 in 1984-1988.",
        "published",
        fit=True,
    )
    depensation: float = setting(
        0.0, "The share of B0 at which depensation halves recruitment.", "recalled", fit=True, ge=0, le=0.2
    )
    mortality_power: float = setting(
        0.7, "The power of age in the fall of mortality from age 0 to 10.", "recalled", fit=True, gt=0
    )
    catchability_creep: float = setting(
        0.005,
        "The yearly rise in catchability, as a share of that in 1969. The CCSBT used the default in 2025.",
        "recalled",
        fit=True,
        ge=0,
    )
    fit_cpue_sd: float = setting(0.2, "The sd of log CPUE in the fit.", "assumed", fit=True, gt=0)
    fit_recruitment_sd: float = setting(
        0.6, "The sd of recruitment deviations in the fit.", "assumed", fit=True, gt=0
    )
    b0_prior_t: float = setting(820_000.0, "The median of the prior on B0.", "assumed", fit=True, gt=0)
    b0_prior_sd: float = setting(1.0, "The sd of the prior on ln B0.", "assumed", fit=True, gt=0)
    longline_selectivity_sd: float = setting(
        0.5,
        "The sd of a change in a longline's log selectivity, and of its second difference over age.",
        "assumed",
        fit=True,
        gt=0,
    )
    surface_selectivity_sd: float = setting(
        2.0, "The same sd for the surface fishery.", "assumed", fit=True, gt=0
    )
    later_curves: dict[Fishery, tuple[LaterYear, ...]] = setting(
        {
            "LL1": (2006, *range(2008, 2024, 3)),
            "LL3": (2005,),
            "Indonesia": (2007, 2012, 2017),
            "Surface": tuple(range(2005, 2024, 3)),
        },
        "The years after 2003 in which a fishery starts a new selectivity curve, if the data reach them.",
        "assumed",
        fit=True,
    )
    recalibrated: bool = setting(
        False,
        "Whether the calibration searches over older_cohort_shift in place of recruitment_sd. If so, the "
        "weights differ, and the defaults of those two are 0.15 and 0.6.",
        fit=True,
    )

    # Projection. None of these needs a new fit.
    years: int = setting(20, "How many years are projected.", ge=1, le=1000)
    weights: Literal["calibrated", "likelihood"] = setting(
        "calibrated",
        "The weights of the grid: fitted to the control runs of 2005, or the prior on steepness with the "
        "likelihood on the other axes.",
        "calibrated",
    )
    only: dict[Literal["steepness", "m0", "m10", "omega"], float] = setting(
        {}, "Keep one level of an axis of the grid, such as {steepness: 0.55}."
    )
    recruitment_sd: float = setting(
        0.3, "The sd of future recruitment deviations.", "calibrated", slider=(0, 1), ge=0, le=3
    )
    recent_cohort_shift: float = setting(
        -0.3,
        "d: added to the log size of the last two fitted cohorts, by default those of 2000 and 2001.",
        "calibrated",
        slider=(-1, 1),
        ge=-5,
        le=5,
    )
    recent_cohort_sd: float = setting(
        0.4,
        "The sd of the log size of those cohorts. The CCSBT used the default in 2025.",
        "recalled",
        ge=0,
        le=3,
    )
    older_cohort_shift: float = setting(
        0.0,
        "j: added to the log size, at the start of the projection, of the five cohorts before those two: "
        "ages 5-9 in 2004. It is calibrated only under `recalibrated`. Elsewhere it is 0, which is no shift.",
        "calibrated",
        slider=(-0.5, 0.5),
        ge=-5,
        le=5,
    )
    recent_cohort_scale: float = setting(
        1.0, "Multiplies the last two fitted cohorts; 3 in tripleR.", "published", gt=0
    )
    weak_cohorts_after_2001: int = setting(
        0, "How many later cohorts take the mean deviation of those two.", "assumed", ge=0
    )
    deviations_carry_on: bool = setting(
        True, "Whether future deviations go on from the last fitted one, or start from 0.", "recalled"
    )
    recruitment_scale: float = setting(1.0, "Multiplies future recruitment.", slider=(0.25, 2), ge=0)
    least_cpue_sd: float = setting(
        0.2, "The least sd of future log CPUE errors. The CCSBT used the default in 2025.", "recalled", ge=0
    )
    observation_sd_scale: float = setting(
        1.0, "Multiplies the sd of future CPUE errors.", slider=(0, 3), ge=0
    )
    catch_over_tac: float = setting(1.0, "The catch that is sought, over the TAC.", slider=(0.5, 2), ge=0)
    first_tac_t: float | None = setting(
        14_930.0, "The TAC until something changes it. None: the last catch.", "recalled", ge=0
    )
    max_harvest_rate: float = setting(
        0.9,
        "The largest share of an age that one pulse of fishing can take. The CCSBT used the default in 2025.",
        "recalled",
        gt=0,
        lt=1,
    )
    catch_lag: int = setting(
        2, "The TAC of year y is set on catches up to y - lag.", "published", ge=1, le=10
    )
    cpue_lag: int = setting(3, "The same for CPUE and LL1's catch at age.", "published", ge=1, le=10)
    status_series: bool = setting(True, "Whether results keep b_over_bmsy and f_over_fmsy for every year.")

    @property
    def first_year(self) -> int:
        """The first year of the projection."""
        return self.last_catch_year + 1

    @property
    def cell_count(self) -> int:
        return len(self.steepness) * len(self.m0) * len(self.m10) * len(self.omega)

    @property
    def can_be_calibrated(self) -> bool:
        """Whether there are grid weights to fit, and the control runs of 2005 apply to them."""
        return self.first_year == LIMIT_YEAR and self.cell_count > 1 and not self.posterior_steepness

    def left_open(self) -> set[str]:
        return set(RECALIBRATED) if self.recalibrated else set()

    def unused(self) -> set[str]:
        idle = {"later_curves"} if self.last_data_year < 2004 else set()
        if self.posterior_steepness:
            return idle | {"steepness", "steepness_prior", "omega_prior"}
        return idle | {f"{axis}_prior" for axis in ("steepness", "omega") if len(getattr(self, axis)) == 1}

    def prior(self, axis: str) -> list[float]:
        """The prior weight of each level of an axis."""
        count = len(getattr(self, axis))
        given = getattr(self, f"{axis}_prior", None) if count > 1 else None
        return [weight / sum(given) for weight in given] if given else [1 / count] * count

    @model_validator(mode="after")
    def _defaults_follow_the_calibration(self) -> Self:
        # As defaults, and not a scenario's own values, they give way to a what-if on the whole model.
        vars(self).update({name: RECALIBRATED[name] for name in self.left_open() - self.model_fields_set})
        return self

    @model_validator(mode="after")
    def _grid_is_whole(self) -> Self:
        for axis in AXES:
            levels = getattr(self, axis)
            if not levels or len(set(levels)) < len(levels):
                raise ValueError(f"{axis} needs one or more levels, all different")
            if len(levels) > 1 and len(getattr(self, f"{axis}_prior", levels)) != len(levels):
                raise ValueError(f"{axis}_prior needs one weight for each of the {len(levels)} levels")
        for axis, level in self.only.items():
            if level not in getattr(self, axis):
                raise ValueError(f"only.{axis} is {level}, but the levels are {list(getattr(self, axis))}")
        if self.posterior_steepness:
            if not 0.2 < self.posterior_steepness[0] < self.posterior_steepness[1] <= 1:
                raise ValueError("posterior_steepness is a lower and an upper bound, over 0.2 and at most 1")
            if self.cell_count > len(self.steepness) or self.only:
                raise ValueError(
                    "posterior_steepness needs one level each of m0, m10 and omega, and no `only`"
                )
        return self

    @model_validator(mode="after")
    def _years_are_in_order(self) -> Self:
        if not self.last_cohort <= self.last_data_year <= self.last_catch_year:
            raise ValueError("last_cohort, last_data_year and last_catch_year must not fall, in that order")
        if self.harvest_limit != "none" and self.last_data_year != LIMIT_YEAR - 1:
            raise ValueError("the harvest limit needs the data of 2003; set harvest_limit to none")
        if self.weights == "calibrated" and self.first_year != LIMIT_YEAR and self.cell_count > 1:
            raise ValueError("calibrated weights need catches to 2003; set weights to likelihood")
        return self
