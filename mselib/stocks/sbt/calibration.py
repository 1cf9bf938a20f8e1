"""Stand in for the lost grid weights of 2005, by fitting to that paper's control runs and to nothing else."""

from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import least_squares
from scipy.special import softmax

from mselib.loop.advice import Procedure
from mselib.loop.arrays import Array
from mselib.loop.engine import steps
from mselib.loop.schedule import Schedule
from mselib.loop.streams import Streams
from mselib.procedures.standard import ConstantCatch, MaximumDecrease, NoCatch
from mselib.resources import PARAMS
from mselib.stocks.sbt.model import Bluefin
from mselib.stocks.sbt.settings import AXES, BluefinSettings
from mselib.stocks.sbt.weights import level_of

RECRUITMENT_SDS = (0.3, 0.45, 0.6)
COHORT_SHIFTS = (0.0, -0.3, -0.6, -0.9)
OLDER_SHIFTS = (0.1, 0.15, 0.2)
FINER_COHORT_SHIFTS = (0.0, -0.15, -0.3, -0.45)
# The dimension of `calibration_cost` for each setting that may be searched.
TRIAL_DIMS = {
    "recruitment_sd": "trial_sd",
    "older_cohort_shift": "trial_older_shift",
    "recent_cohort_shift": "trial_shift",
}
# The weight gathers in a few cells, and with 100 their noise decides the outer search.
REPLICATES_A_CELL = 400

_SEED = 2005
_WINDOW = 0.01  # a quantile is averaged over this much on each side, which makes it smooth in the weights
_TOLERANCE = 0.02  # of a published value, or of 1 if that is more
_PRIOR_SD = 2.0  # of the log ratio of two levels' weights
_CONTROLS: dict[str, Procedure] = {"ZERO": NoCatch(), "MAXDEC": MaximumDecrease(), "CONST": ConstantCatch()}
_RATIOS = {
    "B2014/B2004": ("spawning_biomass", 2014),
    "B2022/B2004": ("spawning_biomass", 2022),
    "CPUE2009/CPUE2004": ("cpue", 2009),
}


class _EveryCell(Bluefin):
    """The same number of replicates in each cell, so that new weights need no new runs."""

    @cached_property
    def cells(self) -> Array:
        return np.array(self.streams.replicates) % self.fit.sizes["cell"]


def control_values() -> pd.DataFrame:
    """The published values of the controls. Table 4 only repeats those of Table 3."""
    published = pd.read_csv(PARAMS / "published" / "sbt_2005.csv")
    return published[published["procedure"].isin(_CONTROLS) & (published["table"] != 4)]


def calibrate(settings: BluefinSettings, fit: xr.Dataset, targets: pd.DataFrame) -> xr.Dataset:
    """The fit with calibrated weights, in place of any that it had.

    Weights are fitted for each pair of trial values, and those of the best pair are kept. A pair is the shift
    of the recent cohorts with the recruitment sd or, if `recalibrated`, with the shift of the older cohorts.
    """
    searched = (
        {"older_cohort_shift": OLDER_SHIFTS, "recent_cohort_shift": FINER_COHORT_SHIFTS}
        if settings.recalibrated
        else {"recruitment_sd": RECRUITMENT_SDS, "recent_cohort_shift": COHORT_SHIFTS}
    )
    fit = fit.drop_dims(["control", *TRIAL_DIMS.values()], errors="ignore")
    # Only the settings of the fit may count: the projection's are those of the reference set.
    reference = BluefinSettings(**settings.fit_settings())
    streams = Streams.of(_SEED, REPLICATES_A_CELL * fit.sizes["cell"])
    trials = []
    for pair in product(*searched.values()):
        model = _EveryCell(reference.changed(**dict(zip(searched, pair, strict=True))), fit, streams)
        trials.append(_best_weights(model, targets))
    levels = {TRIAL_DIMS[name]: list(values) for name, values in searched.items()}
    costs = np.reshape([cost for cost, _, _ in trials], [len(values) for values in levels.values()])
    _, weights, fitted = trials[costs.argmin()]
    labels = targets[["procedure", "schedule", "statistic", "quantile"]].astype(str).agg(" ".join, axis=1)

    def described(text: str) -> dict[str, str]:
        return {"units": "1", "long_name": text}

    found = xr.Dataset(
        {
            "calibrated_weight": ("cell", weights, described("Weight, calibrated on the controls")),
            "calibration_cost": (tuple(levels), costs, described("Least sum of squares")),
            "control_published": ("control", targets["value"].to_numpy(), described("Published value")),
            "control_fitted": ("control", fitted, described("Our value with the best weights")),
        },
        levels | {"control": labels.tolist()},
    )
    return fit.assign(found.data_vars)


def _best_weights(model: Bluefin, targets: pd.DataFrame) -> tuple[float, Array, Array]:
    """The least sum of squares, the cells' weights that give it, and the values that they give."""
    outcomes = control_outcomes(model, targets)
    order = outcomes.argsort(axis=1)
    ranked, cells = np.take_along_axis(outcomes, order, axis=1), model.cells[order]
    published, quantiles = targets["value"].to_numpy(), targets["quantile"].to_numpy()

    # A cell's log weight is the sum of its levels' log ratios to the first level of each axis.
    columns, prior = [], []
    for axis in AXES:
        chances, levels = model.settings.prior(axis), level_of(model.settings, model.fit, axis)
        columns += [levels == level for level in range(1, len(chances))]
        prior += [np.log(chance / chances[0]) for chance in chances[1:]]
    design = np.array(columns, dtype=float).T

    def values(log_ratios: Array) -> Array:
        weights = softmax(design @ log_ratios)
        rows = zip(ranked, cells, quantiles, strict=True)
        return np.array([smooth_quantile(row, weights[cell], quantile) for row, cell, quantile in rows])

    def residuals(log_ratios: Array) -> Array:
        misses = (values(log_ratios) - published) / (_TOLERANCE * np.maximum(published, 1))
        return np.concatenate([misses, (log_ratios - prior) / _PRIOR_SD])

    best = least_squares(residuals, prior, ftol=1e-4)
    return 2 * best.cost, softmax(design @ best.x), values(best.x)


def control_outcomes(model: Bluefin, targets: pd.DataFrame) -> Array:
    """The statistic of each row of `targets`, by (row, replicate)."""
    runs: dict[tuple[str, str], dict[str, Array]] = {}
    rows = []
    for control, schedule, statistic in targets[["procedure", "schedule", "statistic"]].to_numpy():
        run = control, "b" if control == "CONST" else schedule  # CONST takes no imposed cut
        if run not in runs:
            truth = {step.year: step.truth for step in steps(model, _CONTROLS[control], _schedule(run[1]))}
            runs[run] = {label: truth[year][of] / truth[2004][of] for label, (of, year) in _RATIOS.items()}
        rows.append(runs[run][statistic])
    return np.array(rows)


def _schedule(name: str) -> Schedule:
    """One of the paper's, such as "e2500": a letter for the timing, and the imposed cut."""
    first = {"b": 2008, "e": 2009}[name[0]]
    return Schedule(
        decisions=(first, 2011), then_every=3, max_change=5000, cuts={first - 2: float(name[1:] or 0)}
    )


def smooth_quantile(ranked: Array, weights: Array, level: float) -> float:
    """The mean of the weighted quantile function of sorted values, over a small window about `level`."""
    reached = np.cumsum(weights)
    window = np.array([level - _WINDOW, level + _WINDOW]) * reached[-1]
    first, last = np.searchsorted(reached, window)
    inside = np.diff(reached[first:last], prepend=window[0], append=window[1])
    return float((inside * ranked[first : last + 1]).sum() / inside.sum())
