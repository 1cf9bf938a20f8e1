"""An assessment that fits nothing: the true stock, seen with a bias and an autocorrelated error."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from mselib.dynamics.autoregression import autoregression
from mselib.dynamics.observation_settings import EmulationSettings
from mselib.loop.arrays import Array
from mselib.loop.model import Variable
from mselib.loop.streams import Streams

F_MULTIPLES = tuple(tenths / 10 for tenths in range(21))  # of F_MSY, at which the forecast is given


class EmulatedAssessment:
    """One error a year multiplies the stock's size and divides its F. The reference points are known."""

    labels = {"f_multiple": F_MULTIPLES}

    def __init__(self, settings: EmulationSettings, streams: Streams, years: range) -> None:
        self.settings, self.streams, self.years = settings, streams, years

    @staticmethod
    def variables(catch_unit: str, biomass_unit: str) -> dict[str, Variable]:
        by_f = ("f_multiple",)
        return {
            "estimated_biomass": Variable(biomass_unit, "Assessed biomass", lag=0),
            "estimated_b_over_bmsy": Variable("1", "Assessed B/BMSY", lag=0),
            "estimated_depletion": Variable("1", "Assessed biomass over unfished", lag=0, stored=False),
            "estimated_b_limit": Variable(biomass_unit, "Assessed limit biomass", lag=0, stored=False),
            "estimated_f_over_fmsy": Variable("1", "Assessed F/FMSY", lag=1),
            "forecast_catch": Variable(catch_unit, "Forecast catch", by_f, lag=0, stored=False),
            "forecast_biomass": Variable(
                biomass_unit, "Forecast biomass a year on", by_f, lag=0, stored=False
            ),
        }

    def at_start(
        self,
        year: int,
        biomass: Array,
        points: Mapping[str, Array],
        catch: Array,
        next_biomass: Array,
        reported_share: Array | float,
    ) -> dict[str, Array]:
        """What is known when the TAC of `year` is set.

        Args:
            year: The year.
            biomass: Its true biomass.
            points: `b0`, `b_msy` and `b_limit`.
            catch: This year's catch at each of `F_MULTIPLES`, by (replicate, multiple).
            next_biomass: The biomass that each would leave a year on, with no shock to recruitment.
            reported_share: Of the past catch. An assessment sees a stock that is smaller by this factor.
        """
        error = self._errors[year - self.years.start]
        size = error * reported_share
        return {
            "estimated_biomass": biomass * size,
            "estimated_b_over_bmsy": biomass * error / points["b_msy"],
            "estimated_depletion": biomass * error / points["b0"],
            "estimated_b_limit": points["b_limit"] * reported_share,
            "forecast_catch": catch * size[:, None],
            "forecast_biomass": next_biomass * size[:, None],
        }

    def fishing(self, year: int, f_over_fmsy: Array) -> dict[str, Array]:
        """A year's F as the next year's assessment sees it. The year before the projection is allowed."""
        return {"estimated_f_over_fmsy": f_over_fmsy / self._errors[year + 1 - self.years.start]}

    @cached_property
    def _errors(self) -> Array:
        s, years = self.settings, range(self.years.start, self.years.stop + 1)
        errors = autoregression(self.streams, "assessment", years, s.assessment_correlation, s.assessment_sd)
        return (1 + s.assessment_bias) * np.exp(errors)
