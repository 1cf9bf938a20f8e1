"""What a study can say about the skipjack model."""

from pathlib import Path
from typing import Literal, Self

from pydantic import model_validator

from mselib.loop.declarations import setting
from mselib.stocks.skipjack.user_files import read_parameters, read_recruitment
from mselib.stocks.stock import Settings


class SkipjackSettings(Settings):
    """The `model` section for `stock: skipjack`."""

    conditioning: Literal["feasible", "grid"] = setting(
        "feasible", "Keep feasible trajectories, or draw from the 2014 assessment grid.", "assumed", fit=True
    )
    priors: Literal["program", "paper"] = setting(
        "program", "The priors of the authors' program, or those of the paper's Table 2.", "assumed", fit=True
    )
    sample_size: int = setting(1000, "Parameter sets to accept.", fit=True, ge=1, le=10_000)
    fit_seed: int = setting(1, "Seed of the trials.", fit=True, ge=0)
    max_exploitation: float | None = setting(
        None, "Also reject a trial if a main fishery ever exceeds this rate.", fit=True, gt=0, le=1
    )
    status_2013: tuple[float, float] | None = setting(
        None, "Also reject a trial whose mean B/B0 in 2013 is outside this range.", fit=True
    )
    catch_2013_2014: float | None = setting(
        None,
        "Tonnes a year in 2013 and 2014, in the pattern of 2012. None: the last quarter of 2012 repeats.",
        "assumed",
        fit=True,
        ge=0,
    )
    parameters: Path | None = setting(
        None, "A name,value file: one parameter set, run in place of the conditioned sample.", fit=True
    )
    future_recruitment: Path | None = setting(
        None, "A year,quarter,recruit_multiplier file, which replaces those random draws.", fit=True
    )

    last_year: int = setting(2039, "The last year of the projection.", "published", ge=2016, le=2300)
    recruitment_scale: float = setting(1, "Multiplies recruitment from 2015.", slider=(0.5, 1.5), ge=0)
    recruitment_sd_scale: float = setting(
        1, "Multiplies each replicate's recruitment sd from 2015.", slider=(0, 2), ge=0
    )
    catch_over_tac: float = setting(1, "Catch sought, as a multiple of the TAC.", slider=(0.5, 1.5), ge=0)
    implementation_sd: float = setting(
        0, "Sd of a yearly lognormal error on the catch under a TAC. The paper gives none.", "assumed", ge=0
    )
    observation_sd_scale: float = setting(1, "Multiplies every observation error.", slider=(0, 3), ge=0)
    status_sd: float = setting(0.2, "Error of the B/B0 that BRule is told.", "published", ge=0)
    f_sd: float = setting(0.2, "Error of the fishing intensity that FRange is told.", "published", ge=0)
    cpue_sd: float = setting(0.2, "Error of the CPUE index.", "published", ge=0)
    assessment_sd: float = setting(
        0.1, "Error of each of B, B0 and the target rate under Resolution 16/02.", "published", ge=0
    )

    target: Literal["msy", "40%"] = setting(
        "msy", "The target of F/Ftarget and the Kobe statistics: MSY, or 40% of B0.", "assumed"
    )
    statistics_by: Literal["year", "quarter"] = setting(
        "year", "Take statistics over years, as the paper does, or quarters, as the program does.", "assumed"
    )
    f_msy: Literal["mean", "fully_selected"] = setting(
        "mean",
        "F is a mean over sizes. Divide it by the same mean at MSY, or by the program's fully selected rate.",
        "assumed",
    )
    nominal_catch: bool = setting(
        False,
        "Where gears together ask for more fish than exist, count them, as the program does.",
        "assumed",
    )

    @model_validator(mode="after")
    def _range_is_in_order(self) -> Self:
        if self.status_2013 and not 0 <= self.status_2013[0] < self.status_2013[1]:
            raise ValueError("status_2013 is a lower and then a higher B/B0, such as [0.4, 0.8]")
        return self

    def unused(self) -> set[str]:
        sampling = {"conditioning", "priors", "sample_size", "fit_seed", "max_exploitation", "status_2013"}
        return sampling if self.parameters else set()

    def check_files(self) -> None:
        if self.parameters:
            read_parameters(self.parameters)
        if self.future_recruitment:
            read_recruitment(self.future_recruitment)
