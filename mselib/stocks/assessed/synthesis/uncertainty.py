"""Draw starting stocks from the covariance of Stock Synthesis's estimates.

A report has no covariance of numbers at age, and replaying its catches from drawn recruits is unstable. So
each living cohort is scaled by its drawn recruitment, and then all of them to a spawning biomass that is
drawn with those. The last year's catch is then taken from every draw.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from mselib.errors import MseError
from mselib.loop.arrays import Array
from mselib.readers.stock_synthesis.beside import read_covariance
from mselib.readers.stock_synthesis.data import Report
from mselib.stocks.assessed.assessment import Assessment
from mselib.stocks.assessed.dynamics import Fish
from mselib.stocks.assessed.imported import Start
from mselib.stocks.assessed.recruitment import BEVERTON_HOLT, FLAT_TOP, Curves
from mselib.stocks.assessed.replay import step

DRAWS = 2000
_STEEPNESS = ("sr_bh_steep", "sr_bh_flat_steep")


class NoCovarianceError(MseError):
    """covar.sso has nothing to draw from, as after a run with no Hessian."""


class Drawn(NamedTuple):
    start: Start
    curves: Curves
    last_deviation: Array  # over the assessment's
    cvs: pd.DataFrame  # of spawning biomass by year: ours and theirs


def drawn_from(file: Path, report: Report, assessment: Assessment, curve: Curves) -> Drawn:
    years, layout, last = report.years, assessment.layout, len(report.years) - 1
    ratios, cvs = _ratios(file, report)

    def ratio(*labels: str) -> Array:
        return next((ratios[label].to_numpy() for label in labels if label in ratios), np.ones(DRAWS))

    ages = np.arange(layout.ages)
    spawned = years[-1] - (ages - layout.entry_age[0, :, None] + layout.entry_lag[0, :, None])
    cohorts = np.stack(
        [ratio(f"recr_{year}", "recr_initial", "recr_virgin") for year in spawned.ravel()], axis=1
    )
    own = assessment.fish_in(last)
    born = np.stack([ratio(f"recr_{years[-1] - 1 - lag}") for lag in range(own.born.shape[1])], axis=1)
    fish, recruits = (
        Fish(own.numbers * cohorts[:, None], own.born * born).copy(),
        assessment.recruits[years[-1]] * ratio(f"recr_{years[-1]}"),
    )
    wanted = ratio(f"ssb_{years[-1]}") * step(assessment, last, own.copy(), recruits[0]).spawning.sum()
    for _ in range(
        4 if layout.spawns_late or layout.spawning_season else 1
    ):  # fishing comes before such spawning
        scale = wanted / step(assessment, last, fish.copy(), recruits).spawning.sum(axis=1)
        fish = Fish(fish.numbers * scale[:, None, None], fish.born * scale[:, None])
    ours = {years[-1]: step(assessment, last, fish, recruits).spawning.sum(axis=1)}
    if report.forecast_years:
        ours[years.stop] = step(assessment, last + 1, fish.copy(), 0.0).spawning.sum(axis=1)

    size, curves = ratio("ssb_unfished", "ssb_virgin"), curve.take(np.zeros(DRAWS, int))
    curves = curves._replace(r0=curves.r0 * size, s0=curves.s0 * size)
    if report.curve in (BEVERTON_HOLT, FLAT_TOP):
        curves = curves._replace(
            steepness=np.clip(curves.steepness * ratio(*_STEEPNESS), 0.25, 1)
            if ratios.columns.isin(_STEEPNESS).any()
            else curves.steepness
        )
    past = ratios.reindex(columns=[f"ssb_{year}" for year in years]).bfill(axis=1).to_numpy()
    surprise = (
        ratio(f"recr_{years[-1]}") * curve.recruits(ours[years[-1]].mean()) / curves.recruits(ours[years[-1]])
    )
    table = pd.DataFrame(
        {
            year: {"ours": values.std() / values.mean(), "theirs": cvs.get(f"ssb_{year}", np.nan)}
            for year, values in ours.items()
        }
    )
    return Drawn(Start(fish, np.empty(0), past), curves, np.log(surprise), table.T.dropna())


def _ratios(file: Path, report: Report) -> tuple[pd.DataFrame, pd.Series]:
    """Lognormal draws of each quantity over its estimate, with a mean of 1, and their CVs."""
    estimates = report.derived | {label.lower(): value for label, value in report.parameters.items()}
    named = {"ssb_virgin", "ssb_unfished", "recr_virgin", "recr_initial", *_STEEPNESS}

    def is_wanted(label: str) -> bool:
        dated = re.fullmatch(r"(?:ssb|recr)_(\d{1,4})", label)
        is_ours = report.years.start <= int(dated[1]) <= report.years.stop if dated else label in named
        return is_ours and estimates.get(label, 0) > 0

    sds, correlation = read_covariance(file, is_wanted)
    if (last := f"ssb_{report.years[-1]}") not in sds:
        raise NoCovarianceError(
            f"{file.name} has no standard deviation for SSB_{report.years[-1]}, which assessment_uncertainty "
            "needs. Rerun Stock Synthesis with its Hessian, or set assessment_uncertainty to false."
        )
    if abs(sds[last] / report.derived_sds.get(last, sds[last]) - 1) > 0.01:
        raise MseError(
            f"{file.name} is from another run than {report.file}: their sds of SSB_{report.years[-1]} differ."
        )
    cvs = (sds / [estimates[label] for label in sds.index]).clip(upper=5)
    values, vectors = np.linalg.eigh(correlation.to_numpy())
    root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T  # symmetric, so the same whatever their signs
    normal = np.random.default_rng(1).standard_normal((DRAWS, len(cvs))) @ root
    spread = np.sqrt(np.log1p(cvs.to_numpy() ** 2))
    standard = (normal - normal.mean(axis=0)) / normal.std(axis=0)
    return pd.DataFrame(np.exp(spread * standard - spread**2 / 2), columns=cvs.index), cvs
