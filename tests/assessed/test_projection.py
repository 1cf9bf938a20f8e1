"""The assessed stock in the loop. Expected values come from the plain simulation that made its report."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mselib as mse
from mselib.stocks.assessed.kernels import _dying
from mselib.stocks.assessed.recruitment import Curves
from tests.assessed.folders import PLAIN, SEASONAL, model_of, written
from tests.assessed.made_up import BYCATCH_F, EDGES, MIDDLES, R0, SURVEY_Q, WEIGHT

QUIET = {"recruitment_sd_scale": 0, "observation_sd_scale": 0}


def under(model, **advice):
    return mse.simulate(model, lambda data: mse.Advice(**advice)).isel(procedure=0, replicate=0)


def plain_year(stock, f):
    """The first projected year at a yearly F by fleet."""
    start = stock.history[2025]["numbers"][0]
    return stock.year(start, 2025, f, lambda spawners: stock.recruits(spawners, stock.unfished))


@given(st.floats(0, 100))
def test_the_series_for_deaths_is_the_exponential(z):
    assert _dying(z) == pytest.approx(-np.expm1(-z), rel=1e-11, abs=1e-300)


@pytest.mark.parametrize("kind, steepness", [(2, 1.2), (3, 0.7), (4, 1), (6, 0.7), (7, 0.6), (9, 0.7)])
def test_each_curve_has_its_formula_and_replaces_itself_at_its_equilibrium(kind, steepness):
    curve, stock = Curves.of(kind, R0, 50_000, steepness, 1.5), PLAIN.but(curve=kind, steepness=steepness)
    spawners = np.array([100, 20_000, 70_000])
    np.testing.assert_allclose(curve.recruits(spawners), [stock.recruits(each, 50_000) for each in spawners])
    for per_recruit in (1.8, 2.5, 3.0):
        settled = curve.settled(np.array([per_recruit]))
        assert settled > 0
        np.testing.assert_allclose(curve.recruits(settled) * per_recruit, settled)


def test_tacs_by_fleet_are_solved_together(plain):
    _, expected = plain_year(PLAIN, (0.9, 0.4, 0))
    dead, landed = expected["catch"][0, :2, 1], expected["catch"][0, :2, 2]
    for counts, catch in (("dead", dead), ("landings", landed)):
        first = under(plain(tac_counts=counts, **QUIET), tac={"Trawl": catch[0], "Line": catch[1]}).sel(
            year=2025
        )
        found = [
            first["f_over_fmsy"] * first["f_msy"],
            first["landings"],
            first["discards"],
            first["biomass"],
            first["survey"],
        ]
        wanted = [
            1.3,
            landed.sum(),
            dead.sum() - landed.sum(),
            PLAIN.spawners(2025),
            SURVEY_Q * expected["index"],
        ]
        np.testing.assert_allclose(found, wanted, rtol=1e-4)
        assert (first["catch"], first["shortfall"]) == (catch.sum(), 0)


def test_one_tac_is_split_as_recent_catches_were_or_as_stated(seasonal):
    recent = sum(SEASONAL.history[year]["catch"][:, :2, 1].sum(axis=0) for year in (2022, 2023, 2024))
    for shares, wanted in ((None, recent / recent.sum()), ({"Trawl": 1, "Line": 3}, [0.25, 0.75])):
        results = under(seasonal(tac_shares=shares), tac=100)
        np.testing.assert_allclose(results["fleet_catch"], 100 * np.tile(wanted, (3, 1)), rtol=1e-5)


def test_effort_beside_a_tac_and_bycatch_at_a_fixed_f(plain):
    usual = np.mean([PLAIN.history[year]["f"][0, 1] for year in (2022, 2023, 2024)])
    _, expected = plain_year(PLAIN, (0.5, 0.8 * usual, 0))
    dead = expected["catch"][0, :2, 1]
    first = under(plain(**QUIET), tac={"Trawl": dead[0]}, effort={"Line": 80}).sel(year=2025)
    np.testing.assert_allclose(first["fleet_catch"], dead, rtol=1e-4)
    first = under(plain(bycatch_f={"Line": 0.8 * usual}, **QUIET), tac=dead[0]).sel(year=2025)
    np.testing.assert_allclose([first["catch"], first["bycatch"]], dead, rtol=1e-4)


def test_the_assessments_bycatch_goes_on_when_the_fishery_is_closed(seasonal):
    _, expected = plain_year(SEASONAL, (0, 0, BYCATCH_F))
    first = under(seasonal(**QUIET), tac=0).sel(year=2025)
    assert first["bycatch"] == pytest.approx(expected["catch"][:, 2, 1].sum(), rel=1e-4)


def test_with_no_catch_and_no_noise_the_stock_goes_to_the_unfished_biomass(seasonal):
    results = under(seasonal(years=60, replicates=1, bycatch_f={"Shrimp": 0}, **QUIET), tac=0)
    np.testing.assert_allclose([results["biomass"][-1], results["b0"]], SEASONAL.unfished, rtol=1e-4)


def test_at_f_msy_it_goes_to_b_msy(seasonal):
    usual = np.mean([SEASONAL.history[year]["f"][0, :2].sum() for year in (2022, 2023, 2024)])
    last = under(seasonal(years=80, replicates=1, **QUIET), effort=100 * SEASONAL.f_msy / usual).isel(year=-1)
    np.testing.assert_allclose(
        [last["b_over_bmsy"], last["f_over_fmsy"], last["catch"] / last["msy"]], 1, rtol=1e-3
    )


def test_the_reference_points_follow_the_shares_of_the_tac(plain):
    model = plain(tac_shares={"Trawl": 1, "Line": 9}, years=80, replicates=1, **QUIET)
    last = under(model, effort=100 * model.usual_points["level"] / model.fishery.usual_f.sum()).isel(year=-1)
    np.testing.assert_allclose(last["fleet_catch"] / last["msy"], [0.1, 0.9], rtol=2e-3)


@pytest.mark.compiled
@pytest.mark.parametrize("is_pope", [False, True])
def test_a_tac_is_taken_or_a_cap_binds_and_no_numbers_go_negative(tmp_path, is_pope):
    model = model_of(
        written(tmp_path, SEASONAL.but(is_pope=is_pope, curve=6 if is_pope else 3)), replicates=400, years=25
    )
    tacs = np.exp(np.random.default_rng(1).uniform(-3, 14, (2, 400)))
    results = mse.simulate(model, lambda data: mse.Advice(tac={"Trawl": tacs[0], "Line": tacs[1]}))
    np.testing.assert_allclose(results["catch"] + results["shortfall"], results["tac"], rtol=1e-7)
    assert 0.1 < (results["shortfall"] > 0).mean() < 0.9
    assert (results["shortfall"].values[0, tacs.max(axis=0) < 100] == 0).all()
    assert results[["biomass", "fleet_catch", "survey"]].min().to_array().min() >= 0
    assert (results["f_over_fmsy"] * results["f_msy"]).max() < 2 * 3 / 0.7 + BYCATCH_F


def test_a_least_size_releases_small_fish_and_some_of_them_die(plain):
    stock, f, size = PLAIN, np.array([0.7, 0.3]) * 0.2, 44
    numbers, legal, landed, dead = plain_year(stock, (0, 0, 0))[1]["numbers"][0, 0], size <= EDGES, 0, 0
    for sex in range(2):
        kept = sum(f[fleet] * stock.at_length(fleet)[1] for fleet in range(2))
        killed = sum(f[fleet] * stock.at_length(fleet)[2] for fleet in range(2)) - 0.75 * kept * ~legal
        z = stock.mortality(2025, sex) + killed @ stock.keys[0, 1, sex]
        at_length = stock.keys[0, 1, sex] @ (numbers[sex] * (1 - np.exp(-z)) / z)
        landed, dead = landed + at_length * kept * legal, dead + at_length * killed
    model = plain(release_mortality=0.25, first_capture_length=0, **QUIET)
    effort = 100 * f.sum() / model.fishery.usual_f.sum()
    results = mse.simulate(model, lambda data: mse.Advice(effort=effort, measures={"least_size": [size, 0]}))
    limited, free = (results.isel(procedure=0, year=0, replicate=each) for each in (0, 1))
    wanted = [landed @ WEIGHT, dead @ WEIGHT, landed @ MIDDLES / landed.sum()]
    np.testing.assert_allclose(
        [limited["landings"], limited["catch"], limited["mean_length"]], wanted, rtol=1e-4
    )
    assert free["landings"] == pytest.approx(plain_year(stock, (*f, 0))[1]["catch"][0, :, 2].sum(), rel=1e-4)
    stated = under(plain(release_mortality=0.25, least_size=size, **QUIET), effort=effort)
    assert stated["landings"][0] == limited["landings"]


@pytest.mark.compiled
def test_samples_and_noise_have_the_stated_sizes(plain):
    model = plain(
        replicates=3000,
        age_sample_size=50,
        length_sample_size=40,
        index_sd=0.3,
        index_correlation=0,
        recruitment_sd=0.6,
        recruitment_correlation=0,
    )
    first = next(mse.steps(model, lambda data: data.tac)).truth
    assert np.log(first["survey"]).std() == pytest.approx(0.3, rel=0.06)
    assert np.log(first["recruitment"]).std() == pytest.approx(0.6, rel=0.05)
    assert first["recruitment"].mean() == pytest.approx(
        PLAIN.recruits(PLAIN.spawners(2025), PLAIN.unfished) / R0, rel=0.04
    )
    assert (first["length_sample"].sum(axis=1) == 40).all()
    numbers, seen = model.past["age_sample"].sel(year=2024).values.mean(axis=0), PLAIN.history[2024]
    landed = 0
    for sex in range(2):
        z = PLAIN.mortality(2024, sex) + sum(
            seen["f"][0, fleet] * PLAIN.gear[0, fleet, sex][4] for fleet in range(2)
        )
        landed += (
            sum(seen["f"][0, fleet] * PLAIN.gear[0, fleet, sex][5] for fleet in range(2))
            * seen["numbers"][0, 0, sex]
            * (1 - np.exp(-z))
            / z
        )
    np.testing.assert_allclose(numbers, 50 * landed / landed.sum(), atol=0.25)


def test_the_emulated_assessment_forecasts_the_catch_at_f_msy(plain):
    model = plain(emulate_assessment=True, assessment_bias=0.2, assessment_sd=0, **QUIET)
    data = next(mse.steps(model, lambda data: data.tac)).data
    for multiple in (0.3, 1.0):
        following, expected = plain_year(PLAIN, PLAIN.mix(multiple * PLAIN.f_msy))
        found = [
            data[name].at(f_multiple=multiple).latest[0] for name in ("forecast_catch", "forecast_biomass")
        ]
        np.testing.assert_allclose(
            found,
            1.2 * np.array([expected["catch"][0, :, 1].sum(), following[0, 0] @ PLAIN.fecundity]),
            rtol=1e-3,
        )
    assert data["estimated_biomass"].latest[0] == pytest.approx(1.2 * PLAIN.spawners(2025), rel=1e-4)
    assert data["estimated_f_over_fmsy"].latest[0] == pytest.approx(
        PLAIN.history[2024]["f"].sum() / PLAIN.f_msy / 1.2, rel=1e-3
    )


def test_a_steady_under_reporting_scales_the_stock_and_nothing_that_is_seen(plain, tmp_path):
    settings = {"emulate_assessment": True, "tac": 900}
    usual, hidden = (
        under(model, tac=900)
        for model in (plain(**settings), model_of(written(tmp_path), reported_share=0.8, **settings))
    )
    for name in ("biomass", "catch", "msy", "past_catch"):
        np.testing.assert_allclose(hidden[name], usual[name] / 0.8, rtol=1e-6)
    for name in ("survey", "estimated_biomass", "f_over_fmsy", "past_f_over_fmsy", "past_recruitment"):
        np.testing.assert_allclose(hidden[name], usual[name], rtol=1e-6)
    with pytest.raises(mse.MseError, match="reported_share changes between 2017 and 2024"):
        model_of(tmp_path, reported_share={2020: 0.8})


@pytest.mark.parametrize("scale", [1.2, {"values": [1.2]}])
def test_reference_points_can_follow_a_change_in_m(plain, scale):
    model = plain(
        natural_mortality_scale={2026: scale}, reference_points="follow", no_fishing_baseline=True, **QUIET
    )
    results, shifted = under(model, tac=0), PLAIN.but(late_m=1.2)
    ratio = shifted.unfished / PLAIN.unfished
    np.testing.assert_allclose(
        results["b0"], PLAIN.unfished * np.array([1, *[(2.8 * ratio - 0.3) / 2.5] * 2]), rtol=1e-3
    )
    np.testing.assert_array_equal(results["b_no_fishing"], results["biomass"])


@pytest.mark.parametrize(
    "settings, words",
    [
        ({"tac_shares": {"Trowl": 1}}, 'Did you mean "Trawl"'),
        ({"tac_shares": {"Shrimp": 1}}, "Shrimp is bycatch"),
        ({"bycatch_f": {"Trawl": 0.1, "Line": 0.1}}, "No fleet is left"),
        ({"indices": ["cpue"]}, '"cpue" is not an index'),
        ({"index_sd": {"cpue": 0.2}}, '"cpue" is not an index'),
        ({"past_catchability_creep": 0.02}, "would change the assessment's own fit"),
        ({"bycatch_f": {"Shrimp": 30, "Line": 30}}, "cannot replace itself"),
    ],
)
def test_a_setting_that_does_not_suit_the_assessment_is_refused(seasonal, settings, words):
    with pytest.raises(ValueError, match=words):
        seasonal(**settings).constants()


@pytest.mark.compiled
def test_it_keeps_the_rules_of_the_loop(tmp_path):
    settings = {
        "emulate_assessment": True,
        "age_sample_size": 5,
        "length_sample_size": 5,
        "least_size": 30,
        "index_every": 2,
    }
    mse.check_model(
        model_of(written(tmp_path, SEASONAL), replicates=70, years=6, assessment_uncertainty=True, **settings)
    )
