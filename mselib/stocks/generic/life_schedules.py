"""M, weight, maturity and selectivity at age, from a life history."""

from collections.abc import Mapping

import numpy as np

from mselib.dynamics.equilibrium import AtAge, logistic
from mselib.dynamics.lengths import gislason_mortality, relative_length
from mselib.loop.arrays import Array
from mselib.stocks.generic.settings import GenericSettings

_MID_YEAR = 0.5


def schedules(settings: GenericSettings, ages: Array, parameters: Mapping[str, Array]) -> AtAge:
    """Weights are those at spawning, as shares of the asymptotic weight, whose own value cancels."""
    p = {name: values[:, None] for name, values in parameters.items()}
    everywhere = np.ones((len(p["growth_rate"]), len(ages)))

    def length(at: Array) -> Array:
        return relative_length(at, p["growth_rate"], p["age_at_zero_length"])

    stated = settings.natural_mortality_at_age
    if stated == "gislason":
        longest = np.array(settings.asymptotic_length)
        mortality = gislason_mortality(longest * length(ages + _MID_YEAR), longest, p["growth_rate"])
    elif stated == "lorenzen":
        adult = np.maximum(p["maturity_age"], ages[0]) + _MID_YEAR
        mortality = p["natural_mortality"] * length(adult) / length(ages + _MID_YEAR)
    else:
        mortality = everywhere * (_to_the_oldest(stated, len(ages)) if stated else p["natural_mortality"])

    if settings.selectivity_at_age:
        selectivity = everywhere * _to_the_oldest(settings.selectivity_at_age, len(ages))
    else:
        selectivity = logistic(ages, p["selectivity_age"], p["selectivity_spread"])
        selectivity = selectivity / selectivity[:, -1:]
    weight = length(ages + settings.spawning_time * bool(settings.past_fishing)) ** p["weight_power"]
    return AtAge(mortality, weight, logistic(ages, p["maturity_age"], p["maturity_spread"]), selectivity)


def _to_the_oldest(listed: tuple[float, ...], count: int) -> Array:
    return np.pad(listed, (0, count - len(listed)), mode="edge")
