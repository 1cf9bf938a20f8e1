import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mselib as mse
from mselib.procedures.lobster import ConstantCatch
from mselib.stocks.lobster import STOCK, conditioning
from mselib.stocks.lobster.conditioning import CALIBRATED, calibrate, recovery_quantiles
from mselib.stocks.lobster.inputs import constant_catch_targets, read_inputs
from mselib.stocks.lobster.settings import LobsterSettings


def test_the_replay_follows_the_assessment(fit):
    misfit = np.log(fit["biomass"].sel(kind="b75") / fit["assessed_b75"])
    assert np.sqrt((misfit.sel(year=slice(1975, None)) ** 2).mean("year")).max() < 0.015
    assert np.sqrt((misfit.sel(year=slice(None, 1974)) ** 2).mean("year")).max() < 0.13
    assert fit["assessed_b75"].sel(year=2005).round().values.tolist() == [708, 4857, 2090, 5199, 9200]


def test_the_inputs_are_those_of_the_reference_data(test_data):
    folder, inputs = test_data / "data" / "lobster", read_inputs()
    series = pd.read_csv(folder / "assessment_2007_series.csv", index_col=[0, 1]).to_xarray()
    np.testing.assert_array_equal(inputs["removals"], series["total_catch_t"].sel(season=slice(None, 2005)))
    np.testing.assert_array_equal(inputs["recruits"], series["recruits_millions"].sel(season=inputs["knot"]))
    weights = pd.read_csv(folder / "scenario_weights.csv")
    for factor, column in enumerate(("future_growth", "future_recruitment", "r2000")):
        marginal = weights.groupby(column, sort=False)["weight"].sum()
        np.testing.assert_allclose(inputs["scenario_weight"][factor], marginal)


def test_a_later_input_format_is_refused(tmp_path):
    (tmp_path / "inputs.yaml").write_text("format: 2", encoding="utf-8")
    with pytest.raises(mse.MseError, match="has format 2"):
        read_inputs(tmp_path / "inputs.yaml")


def test_the_targets_are_the_constant_catch_columns():
    assert constant_catch_targets().sel(area="A8").values.tolist() == [[0.21, 0.96, 2.86], [0.16, 0.63, 1.37]]


def test_the_calibration_projects_as_the_loop_does(fit, noise_free):
    settings = noise_free.settings.changed(calibration_replicates=1)
    quantiles = recovery_quantiles(settings, fit, "A7", np.array([0.334, 0.234, 1.077]))
    males = mse.simulate(noise_free, ConstantCatch())["area_male_biomass"].sel(area="A7").values.ravel()
    assert quantiles[1] == pytest.approx(males[-1] / males[0], rel=1e-12)


def test_conditioning_solves_a_linear_problem_in_closed_form(fit, monkeypatch, tmp_path):
    design = np.random.default_rng(1).normal(size=(6, 3))
    monkeypatch.setattr(conditioning, "replay", lambda *_: fit[["biomass", "numbers"]])
    monkeypatch.setattr(
        conditioning, "recovery_quantiles", lambda *given: np.exp(design @ given[-1]).reshape(2, 3)
    )
    STOCK.condition(LobsterSettings(), None).to_netcdf(tmp_path / "fit.nc")
    a8 = xr.load_dataset(tmp_path / "fit.nc").sel(area="A8")

    weights, prior = np.diag(np.tile([0.05, 0.01, 0.05], 2) ** -2), np.diag(np.array([0.5, 0.5, 0.3]) ** -2)
    targets = np.log([0.21, 0.96, 2.86, 0.16, 0.63, 1.37])
    expected = np.linalg.solve(design.T @ weights @ design + prior, design.T @ weights @ targets + prior[2])
    assert [a8[name] for name in CALIBRATED] == pytest.approx(expected, abs=1e-4)
    assert a8["stored_offset_high_mm"] == -0.698


@pytest.mark.compiled
def test_calibration_recovers_known_parameters(fit):
    settings, truth = LobsterSettings(calibration_replicates=200), np.array([-0.3, -0.5, 0.8])
    found = calibrate(settings, fit, "A8", recovery_quantiles(settings, fit, "A8", truth))
    assert found["converged"]
    assert [found[name] for name in CALIBRATED] == pytest.approx(truth, abs=0.06)
