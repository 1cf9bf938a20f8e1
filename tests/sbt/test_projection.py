"""The projection of the shipped fits, against plain loops and closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mselib as mse
from mselib.loop.advice import TAC, Control
from mselib.loop.streams import Streams
from mselib.procedures.standard import ConstantCatch
from mselib.stocks.sbt import shocks
from mselib.stocks.sbt.settings import BluefinSettings
from tests.sbt import plain

QUIET = {"recruitment_sd": 0, "observation_sd_scale": 0, "recent_cohort_sd": 0}


def bluefin(replicates=2, **settings):
    return mse.load_model("sbt", replicates=replicates, **settings)


def of_2003(scenario, replicates=1, **settings):
    return mse.load_model("sbt-2003", scenario, replicates=replicates, **settings)


def fish(model, state, year, tac):
    return model.advance(state, year, Control.of(TAC, np.zeros(len(model.streams)) + tac, model.shares))


@pytest.mark.parametrize("tac", [0, 15_000, 400_000])
@pytest.mark.parametrize(("study", "scenario"), [("sbt", None), ("sbt-2003", "h6M15d1")])
def test_a_year_agrees_with_plain_loops(study, scenario, tac):
    model = mse.load_model(study, scenario, replicates=2, deviations_carry_on=False, **QUIET)
    state, year = model.start()[0], model.years[0]
    before = state.numbers.copy()
    ours = fish(model, state, year, tac)

    for k, cell in enumerate(model.cells):
        fit = model.fit.isel(cell=cell)
        m = plain.mortality(float(fit["m0"]), float(fit["m10"]))
        s, w = fit["selectivity"].values.astype(float), fit["catch_weight"].values / 1000
        asked = tac * fit["catch_share"].values
        first = plain.pulse(before[:, k], s[2:], w[2:], asked[2:], lambda total: min(total, 0.9))
        middle = (before[:, k] - sum(first)) * np.exp(-m / 2)
        second = plain.pulse(middle, s[:2], w[:2], asked[:2], lambda total: min(total, 0.9))
        after = plain.older((middle - sum(second)) * np.exp(-m / 2))
        spawners = after[10:] @ fit["spawning_weight"].values[10:] / 1000
        after[0] = fit["r0"] * plain.beverton_holt(
            spawners, float(fit["b0"]), float(fit["steepness"]), model.settings.depensation
        )
        catch, met = (np.array(second + first) * w).sum(), (s[0] * middle)[4:]

        np.testing.assert_allclose(state.numbers[:, k], after, rtol=1e-9)
        assert state.spawning_biomass[k] == pytest.approx(spawners)
        assert ours["catch"][k] == pytest.approx(catch)
        assert ours["shortfall"][k] == pytest.approx(tac - catch, abs=1e-6)
        assert (ours["shortfall"][k] > 0) == (tac == 400_000)
        assert ours["age_shares"][k] == pytest.approx(met[:5] / met.sum())

        last = fit.sel(year=model.settings.last_data_year)
        error = np.log(last["cpue"] / last["fitted_cpue"]) * fit["cpue_autocorrelation"] ** (
            year - last["year"]
        )
        abundance = (met.sum() / s[0, 4:19].mean()) ** fit["omega"]
        cpue = float(fit["catchability"] * (1 + 0.005 * (year - 1969)) * abundance * np.exp(error))
        assert ours["cpue"][k] == pytest.approx(cpue)
        assert ours["cpue_age4"][k] == pytest.approx(cpue * met[0] / met.sum())
        assert ours["cpue_mass"][k] == pytest.approx(cpue * 1000 * met @ w[0, 4:] / met.sum())


@given(st.lists(st.floats(0, 1e7), min_size=1, max_size=4), st.floats(0, 2))
def test_no_tac_makes_numbers_negative_or_loses_catch(tacs, overrun):
    model = bluefin(1, catch_over_tac=overrun)
    state, _ = model.start()
    for year, tac in zip(model.years, tacs, strict=False):
        ours = fish(model, state, year, tac)
        assert (state.numbers > 0).all()
        assert ours["catch"] + ours["shortfall"] == pytest.approx(tac * overrun)
        assert np.isfinite(ours["cpue"]).all()


def test_a_tac_by_fleet_is_followed():
    model = bluefin(1, years=1)
    only_surface = {"LL1": 0, "LL2": 0, "Indonesia": 0, "Surface": 1000.0}
    state, _ = model.start()
    before = state.numbers[:, 0].copy()
    model.advance(state, 2004, Control.allocated(np.array([list(only_surface.values())])))
    survival = state.numbers[1:30, 0] / before[:29] / model.biology.half_survival[:29, 0] ** 2
    assert (survival[2:4] < 0.999).all()
    assert survival[8:] == pytest.approx(1)


def test_with_no_catch_the_stock_returns_to_unfished():
    model = of_2003("h9M15", years=150, first_tac_t=0, **QUIET)
    *_, last = mse.steps(model, ConstantCatch())
    # B0 was weighed with the growth of 1931, so the level is found again with today's.
    fit = model.fit.isel(cell=0)
    each = plain.unfished(plain.mortality(0.4, 0.15))[10:] @ fit["spawning_weight"].values[10:] / 1000
    settled = (4 * 0.9 * fit["r0"] * each - 0.1 * fit["b0"]) / 3.5
    assert last.truth["spawning_biomass"] == pytest.approx(float(settled), rel=1e-4)


@pytest.mark.parametrize("scenario", ["h9M10", "h6M15d1"])
def test_fishing_at_fmsy_settles_at_bmsy_and_no_other_rate_yields_more(scenario):
    model = of_2003(scenario, replicates=3, years=350, **QUIET)
    (state, _), points = model.start(), model.constants()
    for year in model.years:
        ours = fish(model, state, year, points["f_msy"].values * [1, 0.9, 1.1] * state.fished_biomass)
    assert state.spawning_biomass[0] == pytest.approx(points["b_msy"].values[0], rel=1e-3)
    assert ours["catch"][0] == pytest.approx(points["msy"].values[0], rel=1e-3)
    assert ours["catch"].argmax() == 0
    assert ours["f_over_fmsy"][:2] == pytest.approx([1, 0.9])


def test_the_projection_starts_where_the_history_ends():
    model = bluefin(3, years=2)
    results = mse.simulate(model, ConstantCatch()).isel(procedure=0)
    fitted = model.fit["spawning_biomass"].isel(cell=model.cells)
    np.testing.assert_allclose(results["spawning_biomass"].sel(year=2004), fitted.sel(year=2004), rtol=1e-6)
    np.testing.assert_allclose(results["past_spawning_biomass"], fitted.sel(year=slice(1952, 2003)))
    assert (results["catch"] == 14_930).all()


def test_each_study_sees_its_data_with_its_own_lags():
    *_, step = mse.steps(bluefin(years=5), ConstantCatch())
    assert (step.year, step.data["catch"].years, step.data["cpue"].years) == (
        2008,
        range(1952, 2007),
        range(1969, 2006),
    )
    first, second = mse.steps(of_2003("h6M10", replicates=2, years=2), ConstantCatch())
    assert (first.data["catch"].years[-1], first.data["cpue"].years[-1]) == (2001, 2000)
    assert first.tac == pytest.approx(first.data["catch"][2001])
    # The CPUE of 2001 was not yet known, so each replicate has its own.
    assert len(set(second.data["cpue"][2000])) == 1
    assert len(set(second.data["cpue"][2001])) == 2
    assert second.data["cpue_age4"][2001] == pytest.approx(
        second.data["cpue"][2001] * second.data["age_shares"].at(age=4)[2001]
    )


def test_cells_are_drawn_by_their_weights_and_within_a_chosen_level():
    model = bluefin(20_000)
    drawn = np.bincount(model.cells, minlength=54) / 20_000
    np.testing.assert_allclose(drawn, model.fit["calibrated_weight"], atol=0.012)
    assert set(bluefin(50, only={"m10": 0.07}).constants()["m10"].values) == {0.07}
    steepness = bluefin(20_000, weights="likelihood").constants()["steepness"].values
    assert np.unique(steepness, return_counts=True)[1] / 20_000 == pytest.approx([0.2, 0.6, 0.2], abs=0.012)


def test_age_3_can_always_supply_the_catch_of_2004_unless_the_limit_is_off():
    model = bluefin(500, recent_cohort_shift=-3)
    assert (model.start()[0].numbers[3] * model.biology.half_survival[3] >= 207_040).all()
    assert (bluefin(500, harvest_limit="none").constants()["catch_ratio_age3"] > 1).any()


def test_the_recent_cohorts_are_a_truncated_lognormal():
    settings, uniform = BluefinSettings(recent_cohort_shift=-0.3), np.array([0.01, 0.5, 0.99])
    drawn = shocks.recent_cohort(settings, uniform, np.full(3, 100.0), np.full(3, 80.0))
    centre = np.log(100) - 0.3 - 0.08
    expected = stats.truncnorm.ppf(uniform, (np.log(80) - centre) / 0.4, np.inf, centre, 0.4)
    assert drawn == pytest.approx(np.exp(expected))


def test_deviations_have_the_stated_sd_and_autocorrelation():
    settings, count = BluefinSettings(recruitment_sd=0.5), 20_000
    series = shocks.recruitment_deviations(
        settings, Streams.of(1, count), np.zeros((2, count)), np.array(0.6)
    )
    assert series[2002].mean() == pytest.approx(0.6 * -0.3, abs=0.01)
    assert series[2020].std() == pytest.approx(0.5, abs=0.01)
    assert np.corrcoef(series[2020], series[2021])[0, 1] == pytest.approx(0.6, abs=0.015)


def test_the_recruitment_scenarios_by_hand():
    def deviations(**changes):
        settings = BluefinSettings(recruitment_sd=0, recent_cohort_shift=-0.2, **changes)
        series = shocks.recruitment_deviations(settings, Streams.of(1, 1), np.array([[-0.4], [-0.8]]), 0.5)
        return [series[year].item() for year in (2002, 2003, 2004)]

    assert deviations() == pytest.approx([-0.5, -0.25, -0.125])
    assert deviations(weak_cohorts_after_2001=2) == pytest.approx([-0.8, -0.8, -0.4])
    assert deviations(deviations_carry_on=False) == [0, 0, 0]
    usual, tripled = (bluefin(harvest_limit="none", recent_cohort_scale=k).start()[0].numbers for k in (1, 3))
    assert tripled[:7, 0] / usual[:7, 0] == pytest.approx([1, 1, 1, 3, 3, 1, 1])


def test_the_usual_statistics_stay_within_a_short_projection():
    model = bluefin(years=4)
    results = mse.simulate(model, ConstantCatch())
    assert "B2007/B2004" in model.statistics
    assert all(np.isfinite(statistic(results)).all() for statistic in model.statistics.values())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"steepness": [0.5, 0.6]}, "one weight for each"),
        ({"m0": [0.4, 0.4]}, "all different"),
        ({"only": {"steepness": 0.6}}, "the levels are"),
        ({"posterior_steepness": [0.9, 0.3]}, "lower and an upper"),
        ({"posterior_steepness": [0.3, 0.9]}, "one level each"),
        ({"last_cohort": 2004}, "must not fall"),
        ({"last_data_year": 2002}, "needs the data of 2003"),
        ({"last_data_year": 2002, "last_catch_year": 2002, "harvest_limit": "none"}, "calibrated weights"),
    ],
)
def test_settings_that_contradict_each_other_are_refused(changes, message):
    with pytest.raises(mse.MseError, match=message):
        bluefin(**changes)


def test_the_calibrated_settings_need_no_new_fit():
    assert (
        bluefin(recruitment_sd=0.6, recent_cohort_shift=0, weights="likelihood").fit.attrs["origin"]
        == "shipped"
    )
