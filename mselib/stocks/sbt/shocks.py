"""The chance in a projection: recruitment, and the size of the latest cohorts."""

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from mselib.dynamics.autoregression import autoregression
from mselib.loop.arrays import Array
from mselib.loop.streams import Streams
from mselib.stocks.sbt.settings import BluefinSettings


def recruitment_deviations(
    settings: BluefinSettings, streams: Streams, last_two: Array, rho: Array
) -> dict[int, Array]:
    """The deviation of each cohort after the fitted ones. `last_two` of those are by (2, replicate)."""
    years = range(settings.last_cohort + 1, settings.first_year + settings.years + 1)
    weak = min(settings.weak_cohorts_after_2001, len(years))
    recent = last_two + settings.recent_cohort_shift
    low = (recent[0] + recent[1]) / 2
    last = low if weak else recent[1] * settings.deviations_carry_on
    later = autoregression(streams, "recruitment", years[weak:], rho, settings.recruitment_sd, last)
    return dict(zip(years, [*[low] * weak, *later], strict=True))


def recent_cohort(settings: BluefinSettings, uniform: Array, fitted: Array, least: Array | None) -> Array:
    """A lognormal draw about a fitted cohort's numbers, truncated below at `least`."""
    sd = settings.recent_cohort_sd
    median = fitted * settings.recent_cohort_scale * np.exp(settings.recent_cohort_shift - sd**2 / 2)
    if sd == 0:
        return median if least is None else np.maximum(median, least)
    # The inverse CDF uses one number a replicate. Working in the upper tail's logarithm keeps it exact
    # when nearly all of the distribution is cut off.
    log_kept = 0 if least is None else log_ndtr(np.log(median / least) / sd)
    return median * np.exp(-sd * ndtri_exp(np.log1p(-uniform) + log_kept))
