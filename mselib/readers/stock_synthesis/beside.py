"""Find a run's files, and read those that stand beside Report.sso."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from mselib.errors import MseError
from mselib.loop.arrays import Array
from mselib.readers.plain_text import lines_of
from mselib.readers.stock_synthesis.definitions import label_of
from mselib.readers.stock_synthesis.sections import Sections, number, text_of


class Files(NamedTuple):
    report: Path
    forecast: Path | None
    covariance: Path | None
    compositions: Path | None


def files_of(path: Path) -> Files | None:
    """The output of the run that `path` names: a folder, or its report. None for a folder with no report."""
    folder = path if path.is_dir() else path.parent
    files = {file.name.lower(): file for file in sorted(folder.iterdir()) if file.is_file()}

    def named(name: str) -> Path | None:
        return files.get(name) or files.get(name + ".gz")

    report = named("report.sso") if path.is_dir() else path
    if report is None:
        return None
    if report.name.lower().removesuffix(".gz") != "report.sso":  # the others may be of another run
        return Files(report, None, None, None)
    return Files(report, named("forecast-report.sso"), named("covar.sso"), named("compreport.sso"))


def read_fleet_mix(path: Path, seasons: int) -> tuple[Array | None, Array | None]:
    """From Forecast-report.sso, by (season, fleet): relative F at MSY, and fixed bycatch F."""
    lines = lines_of(text_of(path))

    def table(title: str) -> Array | None:
        first = next((place + 1 for place, line in enumerate(lines) if line.startswith(title)), len(lines))
        rows = [[number(word) for word in line.split()] for line in lines[first : first + seasons]]
        if len(rows) < seasons or len({len(row) for row in rows}) > 1:
            return None
        return values if np.all(((values := np.array(rows)) >= 0) & (values < 1e3)) else None

    return table("Bmark_relF"), table("Bycatch_F")


def read_covariance(path: Path, is_wanted: Callable[[str], bool]) -> tuple[pd.Series, pd.DataFrame]:
    """From covar.sso: the sds and correlations of what `is_wanted`, by label in lower case."""
    sds: dict[str, float] = {}
    pairs: dict[tuple[str, str], float] = {}
    labels: dict[str, str] = {}
    for place, line in enumerate(lines_of(text_of(path))):
        words = line.split()
        if len(words) != 9 or words[4] not in ("Par", "Der"):
            continue
        for word in words[6:8]:
            if word not in labels:
                labels[word] = label if is_wanted(label := label_of(word)) else ""
        first, second, value = labels[words[6]], labels[words[7]], number(words[8])
        if first and words[5] == "Std":
            sds[first] = value
        elif first and second:
            if abs(value) > 1.001:
                raise MseError(f"{path.name}, line {place + 1}: a correlation of {value:g} is impossible.")
            pairs[first, second] = pairs[second, first] = value
    names = [name for name, sd in sds.items() if 0 < sd < 1e100]
    correlation = [
        [1.0 if one == other else pairs.get((one, other), np.nan) for other in names] for one in names
    ]
    if np.isnan(correlation).any():
        raise MseError(f"{path.name} is cut short or damaged: some correlations are missing.")
    return pd.Series({name: sds[name] for name in names}, dtype=float), pd.DataFrame(
        correlation, names, names
    )


def read_compositions(path: Path) -> pd.DataFrame:
    """From CompReport.sso: a row for each bin of each plain length or age sample."""
    text = text_of(path)
    header = re.search(r"(?im)^ *(Yr|year) .* Kind .*$", text)
    sections = Sections(path.name, "Composition_Database\n" + text[header.start() :] if header else "")
    table = sections.data("Composition_Database", "kind", "bin", "exp")
    names = [
        "yr",
        "seas",
        "subseas",
        "month",
        "fleet",
        "sexes",
        "part",
        "ageerr",
        "sex",
        "lbin_lo",
        "lbin_hi",
    ]
    if not table or not all(name in table for name in (*names, "suprper")):
        return pd.DataFrame()
    is_whole = np.array([len(row) == len(table.header) for row in table.rows])
    table = table.where(
        is_whole & np.isin(table.words("kind"), ["LEN", "AGE"]) & (table.words("suprper") == "_")
    )
    columns = {name: table.numbers(name) for name in (*names, "bin", "exp")}
    return pd.DataFrame(columns | {"kind": table.words("kind")}).dropna()
