"""Draw parameter sets from the priors."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betaincinv, ndtr, ndtri

from mselib.loop.arrays import Array
from mselib.loop.streams import Streams
from mselib.stocks.skipjack.inputs import shipped
from mselib.stocks.skipjack.parameters import KNOTS, NAMES, RECDEVS

Prior = Mapping[str, Any]


def lognormal(sd: Array | float, normal: Array) -> Array:
    """Standard normal draws as lognormal ones with an arithmetic mean of 1 and an arithmetic `sd`."""
    variance = np.log1p(np.square(sd))
    return np.exp(np.sqrt(variance) * normal - variance / 2)


def priors(which: str) -> dict[str, Prior]:
    """The prior of every parameter, in the set "program" or "paper"."""
    inputs = shipped()
    chosen = inputs["priors"]["program"] | inputs["priors"][which]
    for knots in KNOTS.values():
        uppers = inputs["selectivity_prior_upper"]
        chosen |= {knot: {"uniform": [0, upper]} for knot, upper in zip(knots, uppers, strict=True)}
    return chosen | {name: {"normal": [0, inputs["recdev_prior_sd"]]} for name in RECDEVS}


def quantile(prior: Prior, probability: Array) -> Array:
    if "fixed" in prior:
        return np.full_like(probability, prior["fixed"])
    if "uniform" in prior:
        low, high = prior["uniform"]
        values = low + (high - low) * probability
    elif "normal" in prior:
        mean, sd = prior["normal"]
        low, high = ndtr((np.array(prior.get("within", [-np.inf, np.inf])) - mean) / sd)
        values = mean + sd * ndtri(low + (high - low) * probability)
    elif "lognormal" in prior:
        mean, sd = prior["lognormal"]
        values = mean * lognormal(sd / mean, ndtri(probability))
    else:
        values = (betaincinv(*prior["beta_steepness"], probability) + 0.25) / 1.25
    # Seven digits halve the size of a stored sample, and it still holds exactly what was run.
    return values.astype(np.float32).astype(float)


def draw(which: str, streams: Streams) -> pd.DataFrame:
    """One parameter set, a row, for each of the streams' replicates."""
    chosen = priors(which)
    return pd.DataFrame({name: quantile(chosen[name], streams.uniform(name)) for name in NAMES})


def describe(prior: Prior) -> str:
    """A prior in the paper's notation."""
    kind, values = next(iter(prior.items()))
    forms = {
        "fixed": "{}",
        "uniform": "U({})",
        "normal": "N({})",
        "lognormal": "L({})",
        "beta_steepness": "(Beta({}) + 0.25) / 1.25",
    }
    text = forms[kind].format(", ".join(f"{value:.7g}" for value in np.atleast_1d(values)))
    return text + (" within {:g} to {:g}".format(*prior["within"]) if "within" in prior else "")
