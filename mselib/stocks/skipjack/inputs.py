"""The shipped figures: priors, allocation, annual catches and indices."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import yaml

from mselib.errors import MseError
from mselib.resources import PARAMS
from mselib.stocks.skipjack.dimensions import FISHERIES, REGIONS
from mselib.stocks.skipjack.parameters import KNOTS, NAMES, RECDEVS

_FORMAT = 1


@cache
def shipped() -> dict[str, Any]:
    path = PARAMS / "published" / "skipjack_inputs.yaml"
    content = yaml.safe_load(path.read_text(encoding="utf-8"))
    if content["format"] != _FORMAT:
        raise MseError(f"{path} has format {content['format']}, and this version reads format {_FORMAT}.")
    return content


def allocation() -> dict[str, float]:
    """Each fishery's share of a TAC."""
    shares = [float(share) for region in REGIONS for share in shipped()["allocation"][region]]
    return dict(zip(FISHERIES, shares, strict=True))


def reference_parameters(**changes: float) -> pd.DataFrame:
    """The program's own point values, as one row."""
    reference = shipped()["reference"]
    values = {name: prior.get("fixed") for name, prior in shipped()["priors"]["program"].items()}
    values |= reference["parameters"] | dict(zip(RECDEVS, reference["recdevs"], strict=True))
    for gear, knots in reference["selectivity"].items():
        values |= dict(zip(KNOTS[gear], knots, strict=True))
    return pd.DataFrame([values | changes], columns=NAMES, dtype=float)


def series(name: str, per_year: int = 1) -> pd.Series:
    """annual_catch_t, purse_seine_cpue or maldives_cpue, indexed by the year in which each value falls."""
    entry = shipped()[name]
    years = entry["first_year"] + np.arange(len(entry["values"])) // per_year
    return pd.Series(entry["values"], pd.Index(years, name="year"), dtype=float)


def annual_cpue() -> pd.DataFrame:
    """The two observed indices by year, and their geometric mean over whichever exist."""
    logs = pd.DataFrame(
        {
            "purse_seine": np.log(series("purse_seine_cpue")),
            "maldives": np.log(series("maldives_cpue", per_year=4)).groupby("year").mean(),
        }
    )
    return np.exp(logs.assign(combined=logs.mean(axis=1)))


def catch_scalar() -> float:
    """Tonnes a year for each unit of the combined index: the geometric mean over 1994-2012."""
    ratio = series("annual_catch_t") / annual_cpue()["combined"]
    return float(np.exp(np.log(ratio.loc[1994:2012]).mean()))
