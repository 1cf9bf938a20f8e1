"""The settings of what a stock shows besides its indices: samples of the catch, and an assessment."""

from mselib.dynamics.forms import Correlation, Spread
from mselib.loop.declarations import setting
from mselib.loop.strict import Strict

MAX_SAMPLE = 5000


class SamplingSettings(Strict):
    """Samples of the catch"""

    first_capture_length: float | None = setting(
        None,
        "L_c: the mean length counts fish of this length or more. Left out: the smallest class with half "
        "the numbers of the fullest, in recent catches.",
        ge=0,
    )
    mean_length_sd: Spread = setting(0.05, "Sd of the log error in the mean length of the catch.", "assumed")
    length_sample_size: int = setting(
        0, "Fish measured each year, as an effective size.", ge=0, le=MAX_SAMPLE
    )
    age_sample_size: int = setting(0, "Fish aged each year, as an effective size.", ge=0, le=MAX_SAMPLE)
    sample_lag: int = setting(
        1, "The TAC of year y is set on the catch's lengths and ages up to y - this.", "assumed", ge=1, le=5
    )


class EmulationSettings(Strict):
    """For rules that act on an assessment"""

    emulate_assessment: bool = setting(
        False, "Show procedures an assessment each year: the true stock, seen with an error."
    )
    assessment_bias: float = setting(
        0.0, "The assessment's median error in biomass: 0.2 is 20% too high.", "assumed", gt=-1, le=10
    )
    assessment_sd: Spread = setting(0.2, "Sd of the assessment's log error.", "assumed")
    assessment_correlation: Correlation = setting(
        0.7, "Correlation of that error from year to year.", "assumed"
    )

    def unused_by_emulation(self) -> set[str]:
        return (
            set() if self.emulate_assessment else {*EmulationSettings.model_fields} - {"emulate_assessment"}
        )
