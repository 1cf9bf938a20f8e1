"""Each trial, worked by hand on a stock whose parameters are known."""

import math

import numpy as np
import pytest
import xarray as xr
from pydantic import ValidationError

import mselib as mse
from mselib.errors import MseError, MseWarning
from mselib.loop.streams import Streams
from mselib.procedures import dlmtool, lengths
from mselib.procedures.standard import IndexSlope
from mselib.stocks.generic import STOCK
from tests.generic.stocks import CATCHES, NEXT, conditioned, model_of, noisy, schaefer, write_table

QUIET = {"recruitment_sd_scale": 0, "observation_sd_scale": 0}
UNFISHED = {
    "dynamics": "age_structured",
    "past_fishing": {2019: 0, 2024: 0},
    "max_age": 6,
    "recruitment_sd": 0,
}


def schaefer_model(replicates=2, **changes):
    """r = 0.4 and K = 1000, at B = 500 in 2025. Both indices are B / 100; the survey's last was in 2023."""
    by_index = {"log_q": math.log(0.01), "residual_sd": 0.2, "residual_correlation": 0, "last_residual": 0}
    by_draw = {"r": 0.4, "b0": 1000, "b_msy": 500, "f_msy": 0.2, "msy": 100}
    by_draw |= {"present_biomass": 500, "present_depletion": 0.5}
    fit = xr.Dataset(
        {name: ("draw", [float(value)]) for name, value in by_draw.items()}
        | {name: (("draw", "series"), [[value] * 2]) for name, value in by_index.items()}
        | {
            "biomass": (("draw", "year"), [[500.0, 500.0]]),
            "fishing": (("draw", "year"), [[0.2, 0.2]]),
            "catch": ("year", [80.0, 80.0], {"units": "t"}),
            "observed": (("series", "year"), [[5, 5], [5, np.nan]]),
        },
        {"year": [2023, 2024], "series": ["cpue", "survey"], "header": ("series", ["CPUE", "Survey"])},
    )
    settings = STOCK.settings(**{"data": "unused", "years": 5} | QUIET | changes)
    return STOCK.build(settings, fit, Streams.of(1, replicates))


def aged_model(**changes):
    """Unfished, with no noise, at the start of 2025."""
    settings = STOCK.settings(**{"years": 5} | UNFISHED | QUIET | changes)
    return STOCK.build(settings, STOCK.condition(settings, None), Streams.of(1, 2))


def run(model, tac=100):
    return mse.simulate(model, lambda data: tac).isel(procedure=0, replicate=0)


def test_production_is_scaled_from_each_year_on():
    biomass = run(schaefer_model(recruitment_scale={2026: 0.3, 2027: 1}))["biomass"].values
    assert biomass[:4] == pytest.approx([500, 500, 500 + 30 - 100, 430 + 0.4 * 430 * 0.57 - 100])


def test_the_recruits_of_the_stated_years_are_scaled():
    results = run(aged_model(steepness=1, recruitment_scale={2027: 0.3, 2029: 1}), 0)
    assert results["recruitment"].values == pytest.approx([1, 1, 0.3, 0.3, 1])


def test_the_recruits_of_the_first_year_are_scaled_if_it_is_stated():
    results = run(aged_model(steepness=1, recruitment_scale={2025: 0.3, 2026: 1}), 0)
    assert results["recruitment"].values == pytest.approx([0.3, 1, 1, 1, 1])


def test_m_is_scaled_from_its_year_on():
    results = run(aged_model(natural_mortality_scale={2026: 1.5}, maturity_spread=0.01), 0)
    assert results["biomass"].values[:4] == pytest.approx(1000 * np.exp([0, 0, -0.1, -0.2]))


def test_the_catch_overruns_the_tac_from_its_year_on():
    results = run(schaefer_model(catch_over_tac={2027: 1.2}))
    assert results["catch"].values == pytest.approx([100, 100, 120, 120, 120])
    assert (results["tac"] == 100).all()


def test_catchability_steps_and_creeps_in_the_index_that_is_named():
    results = run(schaefer_model(catchability_scale={"cpue": {2027: 2}}, catchability_creep={"CPUE": 0.1}))
    assert results["cpue"].values[:4] == pytest.approx([5.5, 6.05, 2 * 6.655, 2 * 7.3205])
    assert results["survey"].values == pytest.approx(5)


@pytest.mark.parametrize(
    ("changes", "taken"),
    [
        ({"index_every": {"survey": 2}}, [2025, 2027, 2029]),
        ({"index_every": {"survey": 3}}, [2026, 2029]),
        ({"index_years": {"survey": [2026, 2027]}}, [2026, 2027]),
        ({"index_years": {"survey": []}}, []),
    ],
)
def test_a_survey_is_missing_in_the_years_that_it_skips(changes, taken):
    model = schaefer_model(observation_sd_scale=1, **changes)
    results, yearly = run(model), run(schaefer_model(observation_sd_scale=1))
    assert results["survey"].dropna("year").equals(yearly["survey"].sel(year=taken))
    assert results["cpue"].equals(yearly["cpue"])
    seen = list(mse.steps(model, lambda data: 100))[-1].data["survey"]
    assert [year for year in range(2025, 2029) if seen[year][0] > 0] == [
        year for year in taken if year < 2029
    ]


def test_procedures_see_the_reported_catch_and_the_stock_feels_the_true_one():
    model = schaefer_model(reported_share={2024: 0.8, 2026: 0.5})
    results = mse.simulate(model, lambda data: data["catch"].latest).isel(procedure=0, replicate=0)
    assert results["past_catch"].values == pytest.approx([80, 100])
    assert results["tac"].values[:3] == pytest.approx(80) == results["reported_catch"].values[:3]
    assert results["catch"].values[:3] == pytest.approx([100, 160, 160])
    assert results["biomass"].values[:3] == pytest.approx([500, 500, 440])
    assert (results["shortfall"][:3] == 0).all()


def test_a_steady_under_reporting_only_makes_the_stock_larger(table, production):
    base, hidden = (
        mse.simulate(model_of(fitted, years=6), IndexSlope())
        for fitted in (production, conditioned(table, draws=1000, reported_share=0.8))
    )
    for name, factor in {"tac": 1, "b_over_bmsy": 1, "cpue": 1, "catch": 1.25, "biomass": 1.25}.items():
        np.testing.assert_allclose(hidden[name], factor * base[name], rtol=1e-6)


def test_past_creep_is_taken_out_of_the_fit_and_left_in_what_procedures_see(tmp_path, production):
    creep = 1.03 ** np.arange(1 - len(CATCHES), 1)
    path = write_table(tmp_path / "data.csv", cpue=noisy(schaefer()) * creep)
    base, crept = (
        run(model_of(fitted, years=3), 50)
        for fitted in (production, conditioned(path, draws=1000, past_catchability_creep=0.03))
    )
    for name, factor in {"biomass": 1, "cpue": 1, "past_cpue": creep}.items():
        np.testing.assert_allclose(crept[name], factor * base[name], rtol=1e-6)


def test_reference_points_stay_or_follow_a_fall_in_production():
    fixed = run(schaefer_model(recruitment_scale={2026: 0.5}), 50)
    following = run(schaefer_model(recruitment_scale={2026: 0.5}, reference_points="follow"), 50)
    assert fixed["msy"] == 100 and following["msy"].values == pytest.approx([100, 50, 50, 50, 50])
    assert following["past_msy"].values == pytest.approx(100)
    assert fixed["f_over_fmsy"].values[:2] == pytest.approx([0.5, 50 / 550 / 0.2])
    assert following["f_over_fmsy"].values[:2] == pytest.approx([0.5, 50 / 550 / 0.1])


def test_a_shifted_stock_settles_at_the_reference_points_that_followed_it():
    shift = {"recruitment_scale": {2027: 0.7}, "natural_mortality_scale": {2030: 1.3}, "years": 120}
    model = aged_model(**shift, reference_points="follow", emulate_assessment=True, assessment_sd=0)
    unfished = run(model, 0).isel(year=-1)
    assert unfished["biomass"] == pytest.approx(float(unfished["b0"]), rel=1e-5)
    assert unfished["b0"] < 500
    at_f_msy = mse.simulate(model, lambda data: data["forecast_catch"].at(f_multiple=1.0).latest)
    last = at_f_msy.isel(procedure=0, replicate=0, year=-1)
    ratios = [last["f_over_fmsy"], last["b_over_bmsy"], last["catch"] / last["msy"]]
    assert np.array(ratios) == pytest.approx(1, rel=1e-4)


def test_reference_points_cannot_follow_a_stock_that_has_no_yield():
    with pytest.raises(MseError, match="cannot follow the change of 2027"):
        run(aged_model(recruitment_scale={2027: 0.05}, reference_points="follow"))


def test_the_baseline_is_the_same_future_with_no_fishing():
    assert run(schaefer_model(no_fishing_baseline=True))["b_no_fishing"].values[:3] == pytest.approx(
        [500, 600, 696]
    )
    noisy_model = schaefer_model(
        no_fishing_baseline=True, recruitment_sd_scale=1, recruitment_scale={2027: 0.3}
    )
    assert (run(noisy_model)["b_no_fishing"] == run(noisy_model, 0)["biomass"]).all()


def test_each_replicate_draws_a_trials_value_once_and_carries_it():
    model = schaefer_model(2000, catch_over_tac={2026: {"values": [1.1, 1.5], "weights": [3, 1]}})
    results = mse.simulate(model, lambda data: 10).isel(procedure=0)
    drawn = results["catch_over_tac_from_2026"]
    assert drawn.attrs["role"] == "parameter" and (drawn == 1.5).mean() == pytest.approx(0.25, abs=0.03)
    np.testing.assert_allclose(results["catch"].sel(year=[2026, 2029]).T, [10 * drawn] * 2)


def test_the_results_carry_the_parameters_that_each_replicate_lives_by(production):
    results = mse.simulate(model_of(production, years=2, **QUIET), lambda data: 0).isel(procedure=0)
    r, k, before = results["r"], results["unfished_biomass"], results["biomass"].sel(year=NEXT)
    assert len(set(r.values)) > 1
    np.testing.assert_allclose(results["biomass"].sel(year=NEXT + 1), before + r * before * (1 - before / k))


def test_an_emulated_assessment_sees_the_stock_with_its_bias():
    model = schaefer_model(emulate_assessment=True, assessment_bias=0.25, assessment_sd=0)
    first, second, *_ = (step.data for step in mse.steps(model, lambda data: 50))
    seen = [
        first[f"estimated_{name}"].latest[0] for name in ("biomass", "b_over_bmsy", "depletion", "b_limit")
    ]
    assert seen == pytest.approx([625, 1.25, 0.625, 250])
    assert second["estimated_f_over_fmsy"].values[0] == pytest.approx([1 / 1.25, 0.5 / 1.25])
    assert first["forecast_catch"].at(f_multiple=[0.0, 1.0]).latest[0] == pytest.approx([0, 125])
    assert first["forecast_biomass"].at(f_multiple=[0.0, 1.0]).latest[0] == pytest.approx([750, 625])


@pytest.mark.parametrize(("stated", "share"), [(0.8, 0.8), ({2025: 0.5}, 1), ({2024: 0.5}, 160 / 240)])
def test_an_emulated_assessment_knows_only_of_the_reported_catch(stated, share):
    model = schaefer_model(emulate_assessment=True, assessment_sd=0, reported_share=stated)
    data = next(mse.steps(model, lambda data: 50)).data
    seen = [data[f"estimated_{name}"].latest[0] for name in ("biomass", "b_limit", "b_over_bmsy")]
    assert seen == pytest.approx([500 * share, 250 * share, 1])
    assert data["forecast_catch"].at(f_multiple=1.0).latest == pytest.approx(100 * share)


def test_rules_that_scale_the_tac_keep_a_closed_fishery_shut_with_no_lengths():
    model = aged_model(past_fishing={2000: 1, 2024: 1}, asymptotic_length=50, length_sample_size=50, years=9)
    rules = {"step": dlmtool.LstepCC1(), "spr": lengths.SprTarget(asymptotic_length=50, maturity=(25, 30))}
    results = mse.simulate(model, rules, mse.Schedule(fixed={2026: 0}))
    assert (results["tac"].sel(year=slice(2026, None)) == 0).all()
    assert not results["fallback"].any()


def test_an_index_cannot_pass_for_the_emulated_assessment():
    model = schaefer_model()
    fit = model.fit.assign_coords(series=["cpue", "estimated_biomass"])
    assert "estimated_biomass" in STOCK.build(model.settings, fit, model.streams).variables
    with pytest.raises(MseError, match='"Survey" would be called estimated_biomass'):
        STOCK.build(model.settings.changed(emulate_assessment=True), fit, model.streams)


def test_an_emulated_assessments_error_has_the_stated_size_and_memory():
    model = schaefer_model(2000, emulate_assessment=True, assessment_sd=0.3, assessment_correlation=0.6)
    results = mse.simulate(model, lambda data: 100).isel(procedure=0)
    errors = np.log(results["estimated_biomass"] / results["biomass"]).values
    assert errors.std() == pytest.approx(0.3, rel=0.05)
    assert np.corrcoef(errors.T)[1, 2] == pytest.approx(0.6, abs=0.05)


def test_every_trial_at_once_keeps_the_rules_of_the_loop():
    mse.check_model(
        aged_model(
            past_fishing={2019: 0.5, 2024: {"between": [0.5, 2]}},
            recruitment_sd=0.4,
            recruitment_sd_scale={"between": [0.5, 1.5]},
            observation_sd_scale=1,
            recruitment_scale={2027: {"median": 0.8, "log_sd": 0.1}},
            natural_mortality_scale={2026: {"between": [1, 1.2]}},
            catchability_creep={"between": [0, 0.04]},
            index_every=2,
            reported_share=0.8,
            no_fishing_baseline=True,
            asymptotic_length=50,
            first_capture_length=20,
            length_sample_size=5,
            age_sample_size=5,
        )
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"recruitment_scale": {2099: 0.5}}, "recruitment_scale: the value for 2099 is never used"),
        ({"catchability_scale": {"cpue": {2000: 2}}}, "the value for 2000 does not change the past"),
        ({"reported_share": {2099: 0.5}}, "reported_share: the value for 2099"),
        ({"index_years": [2026, 2040]}, "index_years: 2040 is not used"),
    ],
)
def test_a_year_that_cannot_take_effect_is_reported(changes, message):
    with pytest.warns(MseWarning, match=message):
        model = schaefer_model(**changes)
    assert message in model.settings.unheeded(model)[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"limit": {"between": [0.3, 0.5]}}, "takes a number, not a grid or a prior"),
        ({"max_age": {"values": [10, 20]}}, "takes a number, not a grid or a prior"),
        ({"tac": {"values": [10, 20]}}, "takes a number, not a grid or a prior"),
        ({"hyperstability": {"values": [0.5, 1]}}, "takes a number, not a grid or a prior"),
        ({"index_sd": {"cpue": {"median": 0.2, "log_sd": 1}}}, "takes a number, not a grid or a prior"),
        ({"reported_share": {2000: {"between": [0.5, 1]}}}, "takes a number, not a grid or a prior"),
        ({"natural_mortality": {2030: 0.3}}, "one value for all years"),
        ({"recruitment_scale": {2030: {"values": [1, 11]}}}, "11 is outside the range from 0 to 10"),
        ({"catchability_creep": 2}, "2 is outside the range from -0.2 to 0.2"),
    ],
)
def test_a_form_or_a_value_that_a_setting_lacks_is_refused_plainly(changes, message):
    with pytest.raises(ValidationError, match=message):
        STOCK.settings(data="unused", **changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"index_every": {"cpeu": 2}}, 'index_every: "cpeu" is not an index. Did you mean "cpue"'),
        ({"index_every": 2, "index_years": {"cpue": [2020]}}, "cpue has index_every too"),
    ],
)
def test_a_trial_must_suit_the_indices(table, changes, message):
    with pytest.raises(MseError, match=message):
        STOCK.settings(data=table, **changes).check_files()


def test_trials_come_back_the_same_from_json():
    settings = STOCK.settings(
        **UNFISHED | {"past_fishing": {2000: 1, 2024: {"f_crash": {"between": [0, 1]}}}},
        catchability_scale={"index": {2030: {"values": [1, 2]}}},
        reported_share={2000: 0.7},
    )
    assert STOCK.settings.model_validate_json(settings.model_dump_json()) == settings.changed() == settings
