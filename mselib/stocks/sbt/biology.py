"""Ages, fisheries and natural mortality: what conditioning and projection share."""

import numpy as np
from numpy.typing import ArrayLike

from mselib.loop.arrays import Array

AGES = np.arange(31)  # the last is a plus group
MATURE_AGE = 10
FISHED_AGE = 2  # the harvest rate F is the catch over the biomass from this age
CPUE_AGE = 4  # the youngest in the CPUE
CPUE_SCALING_AGES = slice(4, 19)  # LL1's selectivity counts in the CPUE relative to its mean over these
SHARE_AGES = range(4, 9)  # procedures see these ages' shares of the LL1 catch

UNFISHED_YEAR = 1931
FIRST_CATCH_YEAR = 1952
FIRST_CPUE_YEAR = 1969

FISHERIES = ("LL1", "LL2", "LL3", "LL4", "Indonesia", "Surface")
FLEETS = ("LL1", "LL2", "Indonesia", "Surface")  # the fisheries that go on into the projection

# Fish caught at ages 3 and 4 in 2004, by all fisheries: Branch and Parma (2005), Appendix I.
CATCH_2004 = {3: 207_040.0, 4: 29_347.0}


def natural_mortality(m0: ArrayLike, m10: ArrayLike, power: float) -> Array:
    """M by (..., age): M0 - (M0 - M10) (a / 10)^power, and M10 from age 10."""
    young, old = np.asarray(m0)[..., None], np.asarray(m10)[..., None]
    return young - (young - old) * np.minimum(AGES / 10, 1) ** power


def survivorship(survival: Array) -> Array:
    """Numbers by (..., age) for each recruit, in equilibrium with this yearly survival."""
    alive = np.ones_like(survival)
    alive[..., 1:] = np.cumprod(survival[..., :-1], axis=-1)
    alive[..., -1] /= 1 - survival[..., -1]
    return alive
