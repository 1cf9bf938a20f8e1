"""Settings of the age-structured model."""

from typing import Any

from mselib.dynamics.declaring import assumed, fitted
from mselib.dynamics.uncertain import Logitnormal, Lognormal, StatedPrior, Uncertain
from mselib.stocks.generic.assessment import MAX_AGE
from mselib.stocks.stock import Settings

# The range of each parameter that may be uncertain.
AGE_RANGES: dict[str, tuple[float, float]] = {
    "natural_mortality": (0.001, 5),
    "steepness": (0.201, 1),
    "growth_rate": (0.001, 10),
    "age_at_zero_length": (-20, 0.99),
    "weight_power": (1, 5),
    "maturity_age": (0, MAX_AGE),
    "maturity_spread": (0.001, MAX_AGE),
    "selectivity_age": (0, MAX_AGE),
    "selectivity_spread": (0.001, MAX_AGE),
}
LIFE_HISTORY = tuple(AGE_RANGES)
AGE_RANGES |= {
    "recruitment_sd": (0, 3),
    "recruitment_correlation": (-0.999999, 0.999999),
    "pace": (0.1, 10),
    "peak_harvest": (0.001, 100),
    "effort_change_sd": (0.01, 10),
    "index_drift_sd": (0, 3),
}
# Where they are left out, these are multiplied by the pace of life to this power.
PACED = {"natural_mortality": 1, "growth_rate": 1}
PACED |= dict.fromkeys(("maturity_age", "maturity_spread", "selectivity_age", "selectivity_spread"), -1)

# With `history: stochastic`, these take the place of settings that are left out.
AGE_PRIORS: dict[str, Any] = {
    "initial_depletion": Lognormal(median=0.5, log_sd=0.7),
    "msy_over_catch": Lognormal(median=0.6, log_sd=1.5),
    "extra_index_sd": Lognormal(median=0.15, log_sd=0.8),
    "natural_mortality": Lognormal(median=0.2, log_sd=0.3),
    "steepness": Logitnormal(median=0.75, logit_sd=0.7),
    "recruitment_sd": Lognormal(median=0.7, log_sd=0.3),
    "recruitment_correlation": Logitnormal(median=0.7, logit_sd=0.7),
}
# A deterministic history has no use for these.
ONLY_STOCHASTIC_AGES = {
    "pace",
    "peak_harvest",
    "effort_change_sd",
    "index_drift_sd",
    "index_drift_correlation",
    "wild_index_factor",
}


class AgeSettings(Settings):
    """For `dynamics: age_structured`. Replace these with your species' life history"""

    natural_mortality: Uncertain = fitted(0.2, "M, a year.")
    steepness: Uncertain = fitted(0.75, "Steepness of the Beverton-Holt curve.")
    growth_rate: Uncertain = fitted(0.2, "Von Bertalanffy k, a year.")
    age_at_zero_length: Uncertain = fitted(0.0, "Von Bertalanffy t0.")
    weight_power: Uncertain = fitted(3.0, "Weight goes as length to this power.")
    maturity_age: Uncertain = fitted(4.0, "Age at 50% maturity.")
    maturity_spread: Uncertain = fitted(1.0, "Years from 50% to 95% maturity.")
    selectivity_age: Uncertain = fitted(3.0, "Age at 50% selection.")
    selectivity_spread: Uncertain = fitted(1.0, "Years from 50% to 95% selection.")
    max_age: int = fitted(20, "The plus group.", ge=2, le=MAX_AGE)
    recruitment_sd: Uncertain = assumed(0.5, "Sd of the log recruitment deviations.")
    recruitment_correlation: Uncertain = assumed(0.4, "Correlation of recruitment from year to year.")
    max_f: float = fitted(3.0, "The largest fishing mortality of fully selected fish.", gt=0, le=10)

    pace: Uncertain = fitted(
        Lognormal(median=1.3, log_sd=0.4),
        "How fast the fish live. It multiplies M and k, and divides the ages of maturity and selection, "
        "where those are left out.",
    )
    peak_harvest: StatedPrior = fitted(
        Lognormal(median=2, log_sd=0.7),
        "A prior on the harvest rate over MSY's, in the year of the largest catch.",
    )
    effort_change_sd: Uncertain = fitted(
        Lognormal(median=0.25, log_sd=0.6), "Sd of the past's yearly changes in ln F."
    )
    index_drift_sd: Uncertain = fitted(
        Lognormal(median=0.25, log_sd=0.5), "Sd of the slow drift in each index's log catchability."
    )
    index_drift_correlation: float = fitted(0.9, "Correlation of that drift from year to year.", ge=0, lt=1)
    wild_index_factor: float = fitted(
        4.0,
        "An index value that is this many times above or below its neighbours, and far outside the series' "
        "usual scatter, is given an error as large as its departure.",
        gt=1,
    )
