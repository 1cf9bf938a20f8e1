"""Fit the bluefin model to the catches, CPUE, lengths and ages."""

from collections.abc import Callable
from importlib.util import find_spec

import xarray as xr
from threadpoolctl import threadpool_limits

from mselib.errors import MseError
from mselib.stocks.sbt.calibration import calibrate, control_values
from mselib.stocks.sbt.inputs import read_inputs, with_over_catch
from mselib.stocks.sbt.settings import BluefinSettings


def condition(settings: BluefinSettings, fit_of: Callable[[BluefinSettings], xr.Dataset]) -> xr.Dataset:
    """The grid with its weights, or draws from the posterior."""
    # The two calibrations weight the same cells.
    fit = fit_of(settings.changed(recalibrated=False)) if settings.recalibrated else _fitted(settings)
    if not settings.can_be_calibrated:
        return fit
    # The published controls are of the reference set, so a variant of it borrows its weights.
    reference = settings.changed(harvest_limit="fixed", last_data_year=settings.last_catch_year)
    if reference.fit_settings() != settings.fit_settings():
        return fit.assign(calibrated_weight=fit_of(reference)["calibrated_weight"])
    with threadpool_limits(1, user_api="blas"):
        return calibrate(settings, fit, control_values())


def _fitted(settings: BluefinSettings) -> xr.Dataset:
    if not find_spec("jax"):
        raise MseError(
            "Fitting the bluefin model needs JAX: pip install jax. It has no build for Intel Macs."
        )

    from mselib.stocks.sbt.grid import fit_grid
    from mselib.stocks.sbt.posterior import sample_posterior

    inputs = with_over_catch(read_inputs()) if settings.over_catch else read_inputs()
    # The matrices are small, and BLAS's idle threads would spin on the cores that other cells need.
    with threadpool_limits(1, user_api="blas"):
        return (sample_posterior if settings.posterior_steepness else fit_grid)(settings, inputs)
