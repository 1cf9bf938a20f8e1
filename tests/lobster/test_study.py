import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mselib as mse
from mselib.stocks.lobster.conditioning import CALIBRATED

KEYS = ["table", "scenario", "procedure", "statistic", "area", "quantile"]


def table(path):
    return pd.read_csv(path, dtype=dict.fromkeys([*KEYS, "note"], str), keep_default_na=False)


def run(folder, *options):
    command = [sys.executable, "-c", "from mselib.workbook.cli import main; main()", "run", "lobster-2007"]
    subprocess.run([*command, "--out", str(folder), *options], check=True)
    return table(folder / "comparison.csv")


def test_the_shipped_fit_is_the_replay_of_the_inputs(fit):
    shipped = mse.load_study("lobster-2007").fit()
    assert shipped.attrs["origin"] == "shipped"
    xr.testing.assert_allclose(shipped[["biomass", "numbers"]], fit[["biomass", "numbers"]])
    for name, tolerance in zip(CALIBRATED, (0.06, 0.2, 0.07), strict=True):
        np.testing.assert_allclose(shipped[name], fit[name], atol=tolerance)
    medians = shipped.sel(quantile=0.5)
    np.testing.assert_allclose(medians["fitted_recovery"], medians["target_recovery"], rtol=0.025)


def test_only_the_study_is_stratified():
    assert mse.load_study("lobster-2007").settings().is_stratified
    assert not mse.load_model("lobster", "low_growth", replicates=1).settings.is_stratified


@pytest.mark.notebook
@pytest.mark.exhaustive
def test_reconditioning_finds_the_shipped_fit_again(tmp_path):
    assert np.isfinite(run(tmp_path, "--replicates", "20", "--recondition")["reproduced"]).all()
    refitted, shipped = mse.Workbook(tmp_path).fit(), mse.load_study("lobster-2007").fit()
    assert refitted.attrs["origin"] == "fitted"
    xr.testing.assert_allclose(refitted[list(CALIBRATED)], shipped[list(CALIBRATED)], atol=0.01)
