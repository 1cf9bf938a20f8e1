"""Replay 1910-2005, then calibrate each area's future to the paper's constant-catch results."""

from collections.abc import Callable
from functools import cache

import numpy as np
import xarray as xr
from scipy.optimize import least_squares

from mselib.loop.arrays import Array
from mselib.loop.streams import Streams
from mselib.loop.summaries import summarise
from mselib.procedures.lobster import ConstantCatch
from mselib.progress import report_progress
from mselib.stocks.lobster.dynamics import LENGTHS, MALE_B75
from mselib.stocks.lobster.futures import LAST_SHARED_YEAR, Futures, recent_recruitment
from mselib.stocks.lobster.inputs import constant_catch_targets, read_inputs
from mselib.stocks.lobster.model import intended_catch
from mselib.stocks.lobster.population import Population
from mselib.stocks.lobster.settings import LobsterSettings

CALIBRATED = ("offset_low_mm", "offset_high_mm", "recruit_spread")

_PRIOR_MEAN, _PRIOR_SD = np.array([0.0, 0.0, 1.0]), np.array([0.5, 0.5, 0.3])
_QUANTILES = (0.05, 0.5, 0.95)
_RESIDUAL_SD = np.array([0.05, 0.01, 0.05])  # of the log of each quantile
_WINDOW = 0.01  # quantiles are smoothed over this share of the replicates on either side
_STEP = 0.01  # of the finite differences: wide enough to bridge the steps in an order statistic
_SEED = 2007
_SPIN_UP_YEARS = 100


def condition(settings: LobsterSettings, fit_of: Callable[[LobsterSettings], xr.Dataset]) -> xr.Dataset:
    """The inputs, the replayed history, the numbers in 1995, and the calibration with its diagnostics."""
    settings = LobsterSettings(**settings.fit_settings())  # the paper's future, whatever the scenario's is
    inputs = read_inputs()
    fit = inputs.assign(replay(settings, inputs).data_vars)
    if not settings.calibrate:
        return fit
    targets = constant_catch_targets()
    areas = []
    for done, area in enumerate(fit["area"].values):
        report_progress(done, fit.sizes["area"])
        areas.append(calibrate(settings, fit, str(area), targets.sel(area=area).values))
    calibration = xr.concat(areas, "area").assign_coords(
        scenario=targets["scenario"].values.astype(str), quantile=list(_QUANTILES)
    )
    stored = {f"stored_{name}": fit[name] for name in CALIBRATED}
    return fit.assign(stored).assign(calibration.data_vars)


def replay(settings: LobsterSettings, inputs: xr.Dataset) -> xr.Dataset:
    """The biomasses of 1910-2005 under the recorded removals, and the numbers when replicates part.

    After that it follows the best estimate for 2000, and the median recruitment for 2005.
    """
    years = inputs["year"].values
    levels, sd = recent_recruitment(inputs)
    knots = np.column_stack([inputs["recruits"].values, levels[1]])
    knots[:, -2] *= np.exp(settings.recruitment_2000_sds * sd)
    recruits = np.array([np.interp(years, [*inputs["knot"].values, 2005], row) for row in knots]).T
    increment, removals = inputs["increment"].values.T, inputs["removals"].values.T

    empty = np.zeros((1, inputs.sizes["area"], 2, LENGTHS))
    population = Population(settings, inputs, empty, int(years[0]) - _SPIN_UP_YEARS)
    for _ in range(_SPIN_UP_YEARS):
        population.advance(0.0, increment[0], recruits[0])
    biomass = [population.biomass[0]]
    for row in range(1, len(years)):
        population.advance(removals[row - 1], increment[row], recruits[row])
        biomass.append(population.biomass[0])
        if population.year == LAST_SHARED_YEAR:
            numbers = population.numbers[0].copy()
    return xr.Dataset(
        {
            "biomass": (("year", "area", "kind"), biomass, {"units": "t", "long_name": "Biomass"}),
            "numbers": (("area", "sex", "length"), numbers, {"units": "millions", "long_name": "In 1995"}),
        },
        {
            "year": years,
            "area": inputs["area"].values,
            "kind": ["b75", "male_b75", "surveyed", "exploitable"],
            "sex": ["male", "female"],
            "length": ("length", np.arange(1, LENGTHS + 1), {"units": "mm"}),
        },
    )


def calibrate(settings: LobsterSettings, fit: xr.Dataset, area: str, targets: Array) -> xr.Dataset:
    """Fit one area's `CALIBRATED` parameters to `targets` (scenario, quantile), starting from the priors."""

    @cache
    def fitted(*values: float) -> Array:
        return recovery_quantiles(settings, fit, area, np.array(values))

    def residuals(values: Array) -> Array:
        misfit = np.log(fitted(*values) / targets) / _RESIDUAL_SD
        return np.append(misfit, (values - _PRIOR_MEAN) / _PRIOR_SD)

    def jacobian(values: Array) -> Array:
        here = residuals(values)
        return np.column_stack([(residuals(values + step) - here) / _STEP for step in _STEP * np.eye(3)])

    best = least_squares(residuals, _PRIOR_MEAN, jacobian, ftol=1e-3, xtol=1e-3, max_nfev=30)
    by_quantile = ("scenario", "quantile")
    ratio = {"units": "1", "long_name": "Male biomass in 2016 over 2006, under the constant catch"}
    return xr.Dataset(
        {name: ((), value, fit[name].attrs) for name, value in zip(CALIBRATED, best.x, strict=True)}
        | {
            "target_recovery": (by_quantile, targets, ratio),
            "fitted_recovery": (by_quantile, fitted(*best.x), ratio),
            "converged": ((), int(best.success), {"units": "1", "long_name": "The calibration converged"}),
        },
        {"area": area},
    )


def recovery_quantiles(settings: LobsterSettings, fit: xr.Dataset, area: str, values: Array) -> Array:
    """One area's male biomass in 2016 over 2006 under the constant catch, by (scenario, quantile)."""
    rule = ConstantCatch()
    legal, poached = intended_catch(settings, rule.by_area(), np.array(rule.recreational_t))
    column = fit["area"].values.tolist().index(area)
    trial = fit.isel(area=[column]).assign(
        {name: ("area", [value]) for name, value in zip(CALIBRATED, values, strict=True)}
    )
    streams = Streams.of(_SEED, settings.calibration_replicates)
    quantiles = []
    for growth in ("weighted", "low"):
        futures = Futures(settings.changed(future_growth=growth, stratified=True), trial, streams)
        population, _ = futures.opening()
        start = population.biomass[:, 0, MALE_B75]
        while population.year < 2016:
            futures.advance(population, (legal + poached)[column])
        ratio = population.biomass[:, 0, MALE_B75] / start
        quantiles.append([summarise(ratio, level, _WINDOW) for level in _QUANTILES])
    return np.array(quantiles)
