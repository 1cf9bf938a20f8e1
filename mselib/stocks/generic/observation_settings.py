"""Settings for how a generic stock is observed."""

from typing import Annotated, Literal

from pydantic import Field

from mselib.dynamics.declaring import assumed, fitted
from mselib.dynamics.forms import Correlation, Lag, PerIndex, Spread
from mselib.loop.declarations import setting
from mselib.stocks.stock import Settings

Power = Annotated[float, Field(gt=0, le=5)]
Biomass = Literal["vulnerable", "spawning"]
Timing = Literal["start", "middle"]
PER_INDEX = ("index_lag", "index_timing", "index_biomass", "hyperstability", "index_sd", "index_correlation")


class ObservationSettings(Settings):
    """The data to come. For several indices, a setting may name each: {cpue: 1, survey: 2}"""

    index_timing: PerIndex[Timing] = fitted("start", "When in the year an index is taken.")
    index_biomass: PerIndex[Biomass] = fitted("vulnerable", "The biomass that an index follows.")
    hyperstability: PerIndex[Power] = fitted(1.0, "Index = q B^this. Below 1 it hides declines.")
    index_sd: PerIndex[Spread] | None = setting(
        None, "Sd of an index's future log error. Left out: the fit's."
    )
    min_index_sd: Spread = assumed(0.1, "The least index sd that is taken from the fit.")
    index_correlation: PerIndex[Correlation] | None = setting(
        None, "Correlation of that error from year to year. Left out: the fit's."
    )
    index_lag: PerIndex[Lag] = assumed(1, "The TAC of year y is set on the index up to y - this.")
    catch_lag: int = assumed(1, "The TAC of year y is set on the catch up to y - this.", ge=1, le=5)
