"""A stochastic history, from its settings to its stored checks."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import yaml

import mselib as mse
from mselib.loop.kernels import threads
from mselib.progress import VARIABLE, read_progress
from mselib.stocks.generic import STOCK, diagnostics, refits
from mselib.stocks.generic.history import Residuals
from mselib.stocks.generic.stochastic import sample_fit
from mselib.workbook.commands.init import start_study
from mselib.workbook.reporting.exhibits import show_exhibits
from mselib.workbook.storage import netcdf
from mselib.workbook.storage.folder import Folder
from mselib.workbook.studies.fits import Fits
from tests.generic.stocks import CATCHES, NEXT, conditioned, noisy, schaefer, write_table


def sampled(path, **changes):
    settings = STOCK.settings(data=path, history="stochastic", draws=1000, **changes)
    return sample_fit(settings, settings.read())[0]


def test_init_writes_priors_that_follow_the_kind_of_model(table, tmp_path):
    start_study(tmp_path, [table])
    text = (tmp_path / "study.yaml").read_text(encoding="utf-8")
    assert all(f" {name}: " in text for name in STOCK.settings.model_fields)

    def settings(before="", after=""):
        (tmp_path / "study.yaml").write_text(text.replace(before, after, 1), encoding="utf-8")
        return mse.load_study(tmp_path).settings()

    ages = settings("  dynamics: production", "  dynamics: age_structured")
    assert (settings().initial_depletion.median, settings().msy_over_catch.median) == (0.8, 0.75)
    assert (ages.initial_depletion.median, ages.msy_over_catch.median) == (0.5, 0.6)
    assert settings().changed(dynamics="age_structured").fit_settings() == ages.fit_settings()
    assert settings("  history: stochastic", "").process_sd == 0.1
    assert settings("  # process_sd:", "  process_sd:").process_sd == settings().process_sd
    assert "dynamics" in list(yaml.safe_load(text)["model"])[:5]


def test_the_process_error_is_part_of_a_fit_s_key_only_where_it_shapes_the_past(table):
    def name(**changes):
        return Fits(STOCK).name(STOCK.settings(data=table, **changes))

    assert name() == name(process_sd=0.3) == name(history="deterministic")
    names = {name(history="stochastic", **each) for each in ({}, {"process_sd": 0.1}, {"process_sd": 0.3})}
    assert len(names - {name()}) == 3
    assert name(history="stochastic", recruitment_scale=0.5) in names


def test_a_deterministic_fit_keeps_its_released_name():
    folder = Path(__file__).parents[1] / "format_1"
    study = mse.load_study(folder / "study.yaml")
    assert (folder / "model" / study.fits.name(study.settings())).is_file()


def test_each_draw_s_past_follows_from_its_own_errors(with_process_error):
    fit = with_process_error[1]
    b, r, k = fit["biomass"], fit["r"], fit["b0"]
    after = (b + r * b * (1 - b / k) - fit["catch"]) * np.exp(
        fit["process_error"] - fit["process_sd"] ** 2 / 2
    )
    assert after[:, :-1].values == pytest.approx(b[:, 1:].values)
    assert after[:, -1].values == pytest.approx(fit["present_biomass"].values)
    middle = np.exp(fit["log_q"].sel(series="survey")) * (b + after) / 2
    assert fit["fitted"].sel(series="survey").values == pytest.approx(middle.values, rel=1e-5)
    low, high = np.quantile(b, [0.01, 0.99], axis=0)
    assert ((low < schaefer()[:-1]) & (schaefer()[:-1] < high)).all()


def test_the_checks_are_stored_with_the_fit_and_shown(with_process_error, tmp_path):
    settings, fit = with_process_error
    (tmp_path / "fit.nc").write_bytes(netcdf.netcdf_bytes(fit))
    stored = netcdf.load(tmp_path / "fit.nc")
    assert np.isfinite(stored["hindcast"].sel(peel=2, level=0.5)).sum("series").values.tolist() == [
        0
    ] * 14 + [2, 2]
    assert stored["peel_median"].sel(peel=2).dropna("year")["year"][-1] == NEXT - 3

    figures, tables = [], []
    exhibits = list(STOCK.exhibits(settings, stored))
    show_exhibits(exhibits, lambda figure, _: figures.append(figure), lambda table, _: tables.append(table))
    assert (len(figures), len(tables)) == (5, 3)
    assert exhibits[-1].caption.startswith("Verdict: the fit")
    assert diagnostics.simulated_indices(stored, 7).shape == (7, 2, 16)


@pytest.mark.compiled
def test_neither_threads_nor_trials_change_a_fit_and_it_reports_progress(
    with_process_error, tmp_path, monkeypatch
):
    settings, fit = with_process_error
    monkeypatch.setenv(VARIABLE, str(tmp_path / "progress"))
    with threads(1):
        again = STOCK.condition(settings.changed(recruitment_scale=0.3, catch_over_tac=2, years=3), None)
    xr.testing.assert_identical(again, fit)
    assert read_progress(tmp_path / "progress") == (1000, 1000)


@pytest.mark.compiled
def test_a_grid_keeps_its_weights_and_each_cell_is_shown(table):
    settings, fit = conditioned(
        table, history="stochastic", draws=400, r={"values": [0.1, 0.4], "weights": [3, 1]}
    )
    assert (fit["r"] == 0.1).sum() == 300
    (cells,) = [each.table for each in STOCK.exhibits(settings, fit) if "grid, with" in each.caption]
    assert cells["weight"].to_dict() == {0.1: 0.75, 0.4: 0.25}


@pytest.mark.compiled
def test_a_prior_on_present_depletion_is_obeyed(table):
    depletion = sampled(table, present_depletion={"between": [0.3, 0.5]})["present_depletion"]
    assert 0.3 <= depletion.min() < depletion.max() <= 0.5


@pytest.mark.compiled
def test_the_harvest_rate_s_cap_and_the_shape_bind_the_past(table):
    fit = sampled(table, max_harvest_rate=0.15, shape=1.188)
    assert np.quantile(fit["fishing"].max("year"), 0.99) < 0.155
    assert (fit["b_msy"] / fit["b0"]).values == pytest.approx(0.4, abs=1e-3)


@pytest.mark.compiled
@pytest.mark.parametrize("history", ["stochastic", "deterministic"])
def test_a_value_with_a_large_stated_error_counts_for_little(tmp_path, history):
    index = noisy(schaefer()) * np.append(np.ones(14), [0.2, 0.2])
    path = write_table(tmp_path / "data.csv", cpue=index, cpue_cv=[0.05] * 14 + [20, 20])
    named = {"columns": {"cv": {"cpue": "cpue_cv"}}} if history == "deterministic" else {}
    fit = conditioned(path, history=history, draws=400, **named)[1]
    assert float(fit["fitted"][:, 0, -1].median()) == pytest.approx(0.002 * schaefer()[-2], rel=0.2)


def test_known_errors_give_the_likelihood_that_quadrature_does():
    seen, sds = np.array([1.0, 1.5, np.nan, 0.7, 1.1]), np.array([0.1, 0.4, np.nan, 0.2, 0.1])
    signals = np.array([[0, 0.1, 0, -0.3, 0], [0.2, 0, 0, 0.3, -0.1]])
    log_q, extra = np.linspace(-9, 9, 901)[:, None, None], np.geomspace(0.01, 3, 60)[:, None]
    variance, plain = sds**2 + extra**2, []
    for signal in signals:
        logs = -((np.log(seen) - signal - log_q) ** 2 / variance + np.log(variance)) / 2
        plain.append(np.log(np.exp(np.nansum(logs, axis=2)).sum()))
    assert np.diff(Residuals(seen, signals, sds).log_likelihood()) == pytest.approx(np.diff(plain), abs=1e-4)


@pytest.mark.slow
@pytest.mark.compiled
def test_under_reporting_scales_the_stock_and_creep_leaves_the_fit_on_the_real_index(table):
    plain = conditioned(table, history="stochastic", draws=400)[1]
    fit = conditioned(table, history="stochastic", draws=400, reported_share=0.5)[1]
    assert fit["b0"].values == pytest.approx(2 * plain["b0"].values)
    assert fit["catch"].values.tolist() == CATCHES
    fit = conditioned(table, history="stochastic", draws=400, past_catchability_creep=0.05)[1]
    assert fit["fitted"].median("draw").values == pytest.approx(fit["observed"].values, rel=0.15)
    assert fit["present_depletion"].median() < 0.8 * plain["present_depletion"].median()


@pytest.mark.compiled
@pytest.mark.parametrize("catches", [[5, 9, 7, 8, 6, 7], [0, 0, 0, 0, 0, 7], [9, 0, 0, 0, 0, 0]])
def test_the_shortest_table_is_fitted_and_checked_as_far_as_it_can_be(tmp_path, catches):
    path = write_table(tmp_path / "data.csv", catches, cpue=["", 2, 2.2, 1.5, 1.6, 1.2])
    settings, fit = conditioned(path, history="stochastic", draws=100)
    assert np.isfinite(fit["present_biomass"]).all()
    assert fit["peel_median"].sel(peel=3).isnull().all()
    show_exhibits(STOCK.exhibits(settings, fit), lambda *_: None, lambda *_: None)


def test_a_peel_drops_an_index_that_it_leaves_too_short(tmp_path):
    path = write_table(tmp_path / "data.csv", cpue=noisy(schaefer()), survey=[""] * 12 + [1, 2, 3, 4])
    data = STOCK.settings(data=path).read()
    assert [list(refits.peeled(data, hidden).indices) for hidden in (1, 2)] == [["cpue", "survey"], ["cpue"]]


@pytest.mark.compiled
def test_priors_that_allow_no_stock_are_refused_by_the_file_s_name(table):
    with pytest.raises(mse.MseError, match=r"data\.csv: No stock within the priors"):
        sampled(table, r=0.001, msy_over_catch={"between": [5, 6]})


@pytest.mark.parametrize("dynamics", ["production", "age_structured"])
def test_a_saved_study_has_the_same_priors_and_the_same_fit(table, tmp_path, dynamics):
    start_study(tmp_path, [table])
    path = tmp_path / "study.yaml"
    path.write_text(path.read_text("utf-8").replace("base: {}", f"base: {{dynamics: {dynamics}}}"), "utf-8")
    study = mse.load_study(path)
    study.save(Folder(tmp_path / "out"))
    saved = mse.Workbook(tmp_path / "out").settings()
    assert saved.model_dump(exclude={"data"}) == study.settings().model_dump(exclude={"data"})
    assert study.fits.name(saved) == study.fits.name(study.settings())
