"""Read the shipped inputs: the assessment's figures, the emulation's parameters and the paper's targets."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
import yaml

from mselib.errors import MseError
from mselib.resources import PARAMS

FORMAT = 1
FILE = PARAMS / "models" / "lobster-inputs.yaml"

_PARAMETERS = {
    "recruit_scale": ("1", "Multiplies the assessment's recruitment"),
    "juvenile_increment_mm": ("mm", "Increment at 1 mm"),
    "juvenile_response": ("1", "Its change for each mm of the 70 mm male's increment"),
    "male_slope": ("1", "Fall in a male's increment for each mm above 70"),
    "female_increment_mm": ("mm", "Increment of a 70 mm female"),
    "female_response": ("1", "Its change for each mm of the 70 mm male's increment"),
    "female_slope": ("1", "Fall in a female's increment for each mm above 70"),
    "female_selectivity": ("1", "Selectivity of females, relative to males"),
    "early_increment_mm": ("mm", "Increment of a 70 mm male before 1968"),
    "offset_low_mm": ("mm", "Added to future growth at the low level"),
    "offset_high_mm": ("mm", "Added to future growth once it has recovered"),
    "recruit_spread": ("1", "Standard deviation of future recruitment, relative to that of 1975-1995"),
}


def read_inputs(path: Path = FILE) -> xr.Dataset:
    """All the inputs, by `area` and `year`."""
    file = yaml.safe_load(path.read_text(encoding="utf-8"))
    if file.get("format") != FORMAT:
        raise MseError(f"{path} has format {file.get('format')}, and this mselib reads format {FORMAT}.")
    areas, assessment, emulation = file["areas"], file["assessment"], file["emulation"]

    def by_area(table: dict[str, list[float]]) -> np.ndarray:
        return np.array([table[area] for area in areas], dtype=float)

    removals = by_area(assessment["removals_t"])
    early = np.array(emulation["parameters"]["early_increment_mm"])[:, None]
    early_years = emulation["first_growth_year"] - assessment["first_year"]
    increment = np.hstack([early.repeat(early_years, axis=1), by_area(emulation["increment_mm"])])
    weights = file["scenario_weights"]
    variables = {
        "removals": (("area", "year"), removals, "t", "Commercial, recreational and poached catch"),
        "assessed_b75": (("area", "year"), by_area(assessment["b75_t"]), "t", "Assessed biomass from 75 mm"),
        "recruits": (("area", "knot"), by_area(assessment["recruits_millions"]), "millions", "Recruitment"),
        "increment": (("area", "year"), increment, "mm", "Moult increment of a 70 mm male"),
        "female_survival": ("area", file["female_survival"], "1", "Yearly survival of females"),
        "index_sd": (("gear", "area"), list(file["index_sd"].values()), "1", "Error of an index's logarithm"),
        "scenario_weight": (
            ("factor", "level"),
            [list(levels.values()) for levels in weights.values()],
            "1",
            "Weight of each factor's low, middle and high level",
        ),
    } | {name: ("area", emulation["parameters"][name], *notes) for name, notes in _PARAMETERS.items()}
    return xr.Dataset(
        {
            name: (dims, np.array(values, dtype=float), {"units": units, "long_name": description})
            for name, (dims, values, units, description) in variables.items()
        },
        {
            "area": areas,
            "year": assessment["first_year"] + np.arange(removals.shape[1]),
            "knot": assessment["knots"],
            "gear": list(file["index_sd"]),
            "factor": list(weights),
        },
        {f"credit_{name}": credit for name, credit in file["credits"].items()},
    )


def constant_catch_targets() -> xr.DataArray:
    """The paper's male biomass in 2016 over 2006 under a constant catch, by (area, scenario, quantile)."""
    published = pd.read_csv(PARAMS / "published" / "lobster_2007.csv", dtype=str, encoding="utf-8")
    rows = published.query("procedure == 'CC2200' and statistic == 'bm_2016_over_2006' and area != 'T'")
    rows = rows.astype({"quantile": float, "value": float})
    return xr.DataArray.from_series(rows.set_index(["area", "scenario", "quantile"])["value"])
