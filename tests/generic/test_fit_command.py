import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from mselib.workbook.commands import fit as fit_command
from mselib.workbook.commands.fit import described, fit_table
from tests.generic.stocks import CATCHES, noisy, schaefer, write_table


@pytest.fixture(autouse=True)
def few_bootstraps(monkeypatch):
    monkeypatch.setattr(fit_command, "BOOTSTRAPS", 16)


@pytest.mark.compiled
@pytest.mark.parametrize("name", ["south_atlantic_albacore", "namibian_hake"])
def test_the_estimates_of_polacheck_hilborn_and_punt(test_data, name):
    folder = test_data / "data" / "production"
    published = pd.read_csv(folder / "published_estimates.csv", index_col="dataset").loc[name]
    fit = fit_table(folder / f"{name}.csv", "schaefer")
    for key, tolerance in {"r": 0.03, "K": 0.03, "q": 0.03, "msy": 0.015, "sigma": 0.015}.items():
        assert fit[key] == pytest.approx(published[key], rel=tolerance)
        assert fit[key] == pytest.approx(published[f"refit_{key}"], rel=0.001)
    assert fit["nll"] <= published["nll_at_published"]
    assert fit["warnings"] == []


def test_intervals_hold_the_truth_and_other_indices_are_named(tmp_path):
    path = write_table(tmp_path / "data.csv", cpue=noisy(schaefer()), survey=noisy(schaefer(), seed=5))
    fit = json.loads(json.dumps(fit_table(path, "schaefer"), allow_nan=False))
    for key, truth in {"r": 0.4, "K": 1000, "msy": 100, "q": 0.002}.items():
        low, high = fit["intervals"][key]
        assert 0.8 * truth < low < truth < high < 1.2 * truth
    assert fit["converged"]
    assert "Warning: Only cpue was fitted. Choose survey with --index" in described(fit)


@pytest.mark.compiled
def test_units_change_no_conclusion(table, tmp_path):
    path = write_table(tmp_path / "data.csv", [1000 * c for c in CATCHES], cpue=1000 * noisy(schaefer()))
    plain, scaled = (fit_table(each, "fox", estimate_start=True, mid_year=True) for each in (table, path))
    for key, factor in {"r": 1, "K": 1000, "B1": 1000, "msy": 1000, "q": 1, "sigma": 1}.items():
        assert scaled[key] == pytest.approx(factor * plain[key], rel=1e-4)
        assert scaled["intervals"][key] == pytest.approx(factor * np.array(plain["intervals"][key]), rel=1e-3)


@pytest.mark.compiled
def test_data_that_the_model_cannot_explain_bring_warnings(tmp_path):
    path = write_table(tmp_path / "data.csv", [50] * 16, cpue=np.linspace(1, 3, 16))
    text = " ".join(fit_table(path, "schaefer")["warnings"])
    assert "K over the largest catch is on its bound of 200" in text
    assert "cannot tell r from K" in text
    assert "--estimate-start" in text


def test_a_fit_that_ends_on_a_bound_or_unconverged_says_so():
    fit = SimpleNamespace(r=2.0, K=500.0, B1=500.0, converged=False, at_bound=True)
    text = " ".join(fit_command._warnings(fit, {"r": [1, 2], "K": [100, 900]}, 0.6, 50, estimate_start=True))
    for part in ("did not converge", "r is on its bound of 2.", "factors of 2 and 9", "autocorrelation 0.60"):
        assert part in text
    assert "--estimate-start" not in text


@pytest.mark.compiled
def test_a_collapse_that_the_catches_cannot_explain_points_to_the_state_space_fit(tmp_path):
    index = [*[0.3] * 3, *[2.0] * 8, *np.geomspace(1, 0.2, 5)]
    path = write_table(tmp_path / "data.csv", [100] * 3 + [1] * 13, cpue=index, cpue_cv=[0.05] * 16)
    text = " ".join(fit_table(path, "schaefer")["warnings"])
    for part in (
        "calls the stock healthy",
        "cannot follow cpue",
        "--state-space",
        "errors of cpue were not used",
    ):
        assert part in text
    assert fit_table(path, "schaefer", state_space=True)["b_over_bmsy"] < 1


@pytest.mark.compiled
def test_the_state_space_fit_holds_the_truth_and_says_how_it_was_made(table):
    fit = json.loads(json.dumps(fit_table(table, "schaefer", state_space=True), allow_nan=False))
    for key, truth in {"r": 0.4, "K": 1000, "msy": 100, "q": 0.002, "b_now": schaefer()[-1]}.items():
        assert fit["intervals"][key][0] < truth < fit["intervals"][key][1]
    assert "and process error" in described(fit)
    assert f"R-hat is {fit['r_hat']:.3f}" in described(fit)
