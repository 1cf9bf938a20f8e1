"""The calibration finds weights that it was not told, and uses the controls alone."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mselib as mse
from mselib.loop.streams import Streams
from mselib.stocks.sbt import STOCK, calibration, conditioning, grid
from mselib.stocks.sbt.calibration import control_outcomes, control_values, smooth_quantile
from mselib.stocks.sbt.model import Bluefin
from mselib.stocks.sbt.settings import BluefinSettings
from mselib.workbook.studies.fits import Fits


@pytest.fixture(scope="module")
def shipped():
    return Fits(STOCK).get(BluefinSettings())


def test_only_the_controls_are_targets():
    targets = control_values()
    assert set(targets["procedure"]) == {"ZERO", "MAXDEC", "CONST"}
    assert len(targets) == 3 * 6 * 5


def test_a_weighted_quantile_by_hand():
    assert smooth_quantile(np.array([1.0, 2, 5]), np.array([0.495, 0.005, 0.5]), 0.5) == pytest.approx(3.25)


@given(st.lists(st.floats(0.001, 1), min_size=1, max_size=30), st.floats(0.05, 0.9))
def test_a_weighted_quantile_rises_with_its_level(weights, level):
    values, weights = np.arange(len(weights), dtype=float), np.array(weights)
    lower, higher = (smooth_quantile(values, weights, at) for at in (level, level + 0.05))
    assert 0 <= lower <= higher + 1e-9 <= len(weights)


def test_the_defaults_are_what_the_calibration_chose(shipped):
    best = shipped["calibration_cost"].isel(shipped["calibration_cost"].argmin(...))
    defaults = BluefinSettings()
    assert (best["trial_sd"], best["trial_shift"]) == (defaults.recruitment_sd, defaults.recent_cohort_shift)


def test_the_recalibrated_defaults_are_what_its_search_chose_on_the_same_cells(shipped):
    settings = BluefinSettings(recalibrated=True)
    fit = Fits(STOCK).stored(settings)
    cost = fit["calibration_cost"]
    best = cost.isel(cost.argmin(...))
    assert best["trial_older_shift"] == settings.older_cohort_shift
    assert best["trial_shift"] == settings.recent_cohort_shift
    assert cost[1:-1, 1:-1].min() == best  # and not at an edge of the search
    assert fit["numbers"].equals(shipped["numbers"])


def test_the_older_shift_scales_ages_5_to_9_and_no_others():
    plain, shifted = (
        mse.load_model("sbt", replicates=3, older_cohort_shift=shift).start()[0].numbers
        for shift in (0, np.log(2))
    )
    factors = np.where(np.isin(np.arange(31), [5, 6, 7, 8, 9]), 2, 1)
    np.testing.assert_allclose(shifted, plain * factors[:, None], rtol=1e-6)


def test_the_recalibrated_defaults_give_way_to_stated_values():
    settings = BluefinSettings(recalibrated=True, recruitment_sd=0.3)
    assert (settings.recruitment_sd, settings.older_cohort_shift) == (0.3, 0.15)
    assert BluefinSettings().changed(recalibrated=True).recruitment_sd == 0.6
    assert BluefinSettings(recalibrated=True).changed(recalibrated=False) == BluefinSettings()


TWO_CELLS = BluefinSettings(steepness=[0.55, 0.73], steepness_prior=[1, 1], m0=0.4, m10=0.14, omega=1)


def calibrated_on_itself(shipped, monkeypatch, replicates, rows, **changes):
    """Fits whose targets are our own controls, with weights of 0.2 and 0.8 and a shift of 1.5."""
    two_cells = shipped.isel(cell=[29, 47]).drop_dims(["control", "trial_sd", "trial_shift"])
    truth = two_cells.assign(calibrated_weight=("cell", [0.2, 0.8]))
    model = Bluefin(
        TWO_CELLS.changed(recent_cohort_shift=1.5, **changes), truth, Streams.of(3, 2 * replicates)
    )
    targets = control_values().query(rows)
    outcomes = zip(control_outcomes(model, targets), targets["quantile"], strict=True)
    targets = targets.assign(value=[np.quantile(row, level) for row, level in outcomes])

    search = {"RECRUITMENT_SDS": (0.3,), "COHORT_SHIFTS": (0, 1.5), "REPLICATES_A_CELL": replicates}
    search |= {"OLDER_SHIFTS": (0, 1), "FINER_COHORT_SHIFTS": (1.5,)}
    for name, value in search.items():
        monkeypatch.setattr(calibration, name, value)
    monkeypatch.setattr(conditioning, "read_inputs", lambda: None)
    monkeypatch.setattr(conditioning, "control_values", lambda: targets)
    monkeypatch.setattr(grid, "fit_grid", lambda *_: two_cells.drop_vars("calibrated_weight"))
    return Fits(STOCK)


def test_a_known_shift_comes_back_and_a_variant_borrows_the_weights(shipped, monkeypatch):
    fits = calibrated_on_itself(shipped, monkeypatch, 6, "procedure == 'ZERO' and schedule == 'b5000'")
    variant, found = fits.get(TWO_CELLS.changed(harvest_limit="none")), fits.get(TWO_CELLS)
    assert found["calibration_cost"].values.argmin() == 1
    assert (variant["calibrated_weight"] == found["calibrated_weight"]).all()


def test_a_known_older_shift_comes_back_and_a_variant_borrows_those_weights(shipped, monkeypatch):
    rows, truth = (
        "procedure == 'ZERO' and schedule == 'b5000'",
        {"recalibrated": True, "older_cohort_shift": 1},
    )
    fits, second = (
        calibrated_on_itself(shipped, monkeypatch, 6, rows, **truth),
        TWO_CELLS.changed(recalibrated=True),
    )
    variant, found = fits.get(second.changed(harvest_limit="none")), fits.get(second)
    assert found["calibration_cost"].idxmin("trial_older_shift") == 1
    assert (variant["calibrated_weight"] == found["calibrated_weight"]).all()
    assert (found["calibrated_weight"] != fits.get(TWO_CELLS)["calibrated_weight"]).all()


@pytest.mark.compiled
def test_known_weights_come_back(shipped, monkeypatch):
    found = calibrated_on_itself(shipped, monkeypatch, 2000, "schedule == 'b'").get(TWO_CELLS)
    assert found["calibrated_weight"].values == pytest.approx([0.2, 0.8], abs=0.07)


@pytest.mark.compiled
def test_the_controls_match_the_paper_on_fresh_replicates():
    targets = control_values()
    outcomes = control_outcomes(mse.load_model("sbt", replicates=2000), targets)
    ours = [np.quantile(row, level) for row, level in zip(outcomes, targets["quantile"], strict=True)]
    assert np.median(abs(ours - targets["value"])) <= 0.05
