"""Read the authors' input files, which are downloaded and never shipped.

Their quarters, regions and gears are codes from 0. Each file is checked by its hash, so its form is known.
"""

import re

import numpy as np
import pandas as pd

from mselib.loop.arrays import Array
from mselib.stocks import downloads
from mselib.stocks.skipjack.dimensions import GEARS, KNOTS_CM, PROJECTED_FROM, RANDOM_FROM, REGIONS, step

MAP_FILES = ("catch_distr.tsv", "catch_distr_other.tsv")
TAGGING_SIZES = ("45-50", "50-55", "55-60", "60-65")

# Where the paper's Figure 1 puts the coastal fleets, whose catches have no position: degrees east, north.
_COASTAL_POSITIONS = {
    ("IDN", "EA"): {"ps": (101, -6), "pl": (95, 0), "gn": (97, -2), "ot": (99, -4)},
    ("IND", "W"): {"ps": (72, 19), "pl": (72, 13), "gn": (72, 17), "ot": (72, 15)},
    ("IND", "EA"): {"ps": (83, 19), "gn": (83, 17), "ot": (83, 15)},
    ("IRN", "W"): {"ps": (60, 24), "gn": (62, 22)},
    ("LKA", "EA"): {"ps": (78, 5), "pl": (80, 5), "gn": (84, 5), "ot": (82, 5)},
    ("PAK", "W"): {"gn": (66, 23)},
}


def download_all() -> None:
    downloads.fetch(name for name in downloads.registry() if name.startswith("skipjack/"))


def not_at_hand(*files: str) -> str:
    """How to get those of `files` that are not in the cache. Empty if all are. It uses no network."""
    missing = [name for file in files if not downloads.is_cached([name := f"skipjack/{file}"])]
    if not missing:
        return ""
    listed = " and ".join(f"{name} (from {downloads.registry()[name][1]})" for name in missing)
    return (
        f"This needs {listed}, which mselib may not ship. To download the skipjack inputs, run the study "
        "once with --recondition; or set MSELIB_DATA to a folder that has them."
    )


def _read(file: str) -> pd.DataFrame:
    (path,) = downloads.fetch([f"skipjack/{file}"]).values()
    return pd.read_csv(path, sep="\t", encoding="utf-8")


def quarterly_catches(catch_2013_2014: float | None = None) -> Array:
    """Tonnes by (quarter of 1950-2014, region, gear). The record ends in 2012."""
    rows = _read("catches.tsv")
    catches = np.zeros((step(PROJECTED_FROM), 4, 4))
    catches[step(rows["year"], rows["quarter"] + 1), rows["region"], rows["method"]] = rows["value"]
    last_year = catches[step(RANDOM_FROM - 1) : step(RANDOM_FROM)]
    if catch_2013_2014 is None:
        catches[step(RANDOM_FROM) :] = last_year[-1]
    else:
        catches[step(RANDOM_FROM) :] = np.tile(last_year, (2, 1, 1)) * catch_2013_2014 / last_year.sum()
    return catches


def assessment_grid() -> pd.DataFrame:
    """The 144 runs of the 2014 assessment, a row each, under our names for the parameters."""
    plain = {"spawners_unfished": "b0_t", "mortality_base": "m_1kg_per_yr", "recruits_steepness": "steepness"}

    def renamed(column: str) -> str:
        codes = [int(code) for code in re.findall(r"\d+", column)]
        if len(codes) == 2:
            return f"sel_{GEARS[codes[0]]}_{KNOTS_CM[codes[1]]}"
        return f"recdev_{codes[0]}" if codes else plain[column.removesuffix(".value")]

    return _read("pars.tsv").rename(columns=renamed).astype(float)


def size_compositions() -> pd.DataFrame:
    """Columns year, quarter, fishery, length_cm (the bin's middle) and proportion."""
    rows = _read("size_freqs.tsv")
    fishery = [f"{REGIONS[r]}_{GEARS[m]}" for r, m in zip(rows["region"], rows["method"], strict=True)]
    rows = rows.assign(quarter=rows["quarter"] + 1, fishery=fishery, length_cm=2 * rows["class"] + 1)
    return rows[["year", "quarter", "fishery", "length_cm", "proportion"]]


def tagging_estimates() -> pd.DataFrame:
    """Columns year, quarter, sizes, z and se: total mortality in a quarter."""
    rows = _read("z_ests.tsv").rename(columns={"data_year": "year", "mean": "z", "sd": "se"})
    rows = rows.assign(quarter=rows["quarter"] + 1, sizes=np.take(TAGGING_SIZES, rows["z_size"]))
    return rows[["year", "quarter", "sizes", "z", "se"]]


def catch_map() -> pd.DataFrame:
    """Columns gear, lon, lat and catch_t, the mean for 2005-2014."""
    cells, coastal = map(_read, MAP_FILES)
    rows = [(row.Gear.lower(), row.Lon, row.Lat, row.Catch) for row in cells.itertuples()]
    for row in coastal.itertuples():
        gear = row.Method.lower()
        rows.append((gear, *_COASTAL_POSITIONS[row.FlCde, row.AreaOM][gear], row.Catch))
    return pd.DataFrame(rows, columns=["gear", "lon", "lat", "catch_t"])
