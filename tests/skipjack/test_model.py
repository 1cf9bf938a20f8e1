import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mselib as mse
from mselib.loop.streams import Streams
from mselib.procedures.skipjack import BRule, ConstCatch, ConstEffort, FRange, IRate, Resolution1602
from mselib.stocks.skipjack import inputs
from mselib.stocks.skipjack.conditioning import with_recruitment
from mselib.stocks.skipjack.performance import OBJECTIVES, table_3
from mselib.stocks.skipjack.program_tables import stored_tables

CALM = {"recruitment_sd_scale": 0, "observation_sd_scale": 0}


def run(model, procedure):
    return mse.simulate(model, procedure).isel(procedure=0, replicate=0)


def test_catch_is_the_tac_from_the_second_quarter(build):
    results = run(build(), ConstCatch(400_000))
    assert_allclose(results["catch"], 0.999 * np.array([350_000 / 4 + 300_000, *[400_000] * 3]), rtol=1e-12)
    assert_allclose(results["catch_by_gear"][-1], 400_000 * np.array([0.412, 0.222, 0.258, 0.107]), rtol=1e-6)
    assert not results["shortfall"].any()


def test_an_overrun_and_an_implementation_error_scale_the_catch(build):
    assert_allclose(run(build(catch_over_tac=1.2), ConstCatch(1e5))["catch"][1:], 0.999 * 1.2e5)
    model = build(implementation_sd=0.3)
    errors = np.exp(
        np.sqrt(np.log(1.09))
        * np.array([model.streams.normal("implementation error", y)[0] for y in (2015, 2016)])
    )
    expected = 0.999e5 * (errors / np.sqrt(1.09)) @ [0.25, 0.75]
    assert_allclose(run(model, ConstCatch(1e5))["catch"][1], expected)


def test_what_the_stock_cannot_supply_is_a_shortfall(build):
    real, nominal = (run(build(nominal_catch=switch), ConstCatch(2e7)) for switch in (False, True))
    assert_allclose((real["catch"] + real["shortfall"])[1:], 0.999 * 2e7)
    assert (real["catch"] < nominal["catch"]).all()
    assert_array_equal(real["spawning_biomass"], nominal["spawning_biomass"])
    assert (real["spawning_biomass"] > 0).all()


def test_with_no_catch_the_stock_returns_to_unfished(build):
    results = run(build(last_year=2045, **CALM), ConstCatch(0))
    assert results["spawning_biomass"][-1] == pytest.approx(2.8e6, rel=1e-3)


@pytest.mark.parametrize("target", ["msy", "40%"])
def test_fishing_at_the_target_rate_settles_on_the_target(build, fit, target):
    point = target.rstrip("%")
    rate = fit[f"e_{point}"].item()
    last = run(build(last_year=2040, target=target, **CALM), lambda data: mse.Advice(harvest_rate=rate)).isel(
        year=-1
    )
    assert_allclose(last["b_over_bmsy"], last["b_target_over_bmsy"], rtol=2e-3)
    assert_allclose(last["f_over_fmsy"], last["f_target_over_fmsy"], rtol=1e-9)
    assert_allclose(last["catch"], 4 * fit[f"yield_{point}"].item(), rtol=2e-3)
    assert target == "msy" or last["spawning_biomass"] / last["b0"] == pytest.approx(0.4, rel=2e-3)


@pytest.mark.compiled
def test_resolution_1602_holds_the_stock_at_forty_percent(build):
    last = run(build(last_year=2100, **CALM), Resolution1602(interval=1)).isel(year=-1)
    assert last["spawning_biomass"] / last["b0"] == pytest.approx(0.4, abs=0.01)


def test_history_is_the_hindcast_by_calendar_year(build, fit):
    average = {(year, quarter): 1.0 for year in (2013, 2014) for quarter in (1, 2, 3, 4)}
    past = build(fit=with_recruitment(fit, average), **CALM).past.isel(replicate=0)
    table = stored_tables(fit)["hindcast"]
    years = table.groupby("year")
    assert_allclose(past["spawning_biomass"], 2.8e6 * years["status"].mean())
    assert_allclose(past["f_over_fmsy"], years["f_mean_per_qtr"].mean() / fit["f_mean_msy"].item())
    assert_allclose(past["catch"], years["catch_nominal_t"].sum())
    index = np.log(years[[f"vulnerable_{each}_t" for each in ("sw_ps", "nw_ps", "ma_pl")]].first()).mean(
        axis=1
    )
    assert_allclose(
        past["cpue"].sel(year=slice(1985, None)), np.exp(index - index.loc[1985:2013].mean()).loc[1985:]
    )


def test_a_given_multiplier_replaces_only_its_own_draw(build, fit):
    def spawners(given):
        return run(build(fit=with_recruitment(fit, given), last_year=2020), ConstEffort())["spawning_biomass"]

    drawn, changed = spawners({}), spawners({(2017, 1): 50.0})
    assert_array_equal(changed.sel(year=[2015, 2016]), drawn.sel(year=[2015, 2016]))
    assert changed[-1] > 2 * drawn[-1]


@pytest.mark.compiled
def test_errors_have_a_mean_of_one_and_the_stated_sd(build):
    noisy, exact = (next(mse.steps(build(4000, observation_sd_scale=s), ConstEffort())).data for s in (1, 0))
    for name, sd in {
        "cpue": 0.2,
        "status_estimate": 0.2,
        "annual_f_estimate": 0.2,
        "b0_estimate": 0.1,
    }.items():
        error = noisy[name].latest / exact[name].latest
        assert error.mean() == pytest.approx(1, abs=0.01)
        assert error.std() == pytest.approx(sd, rel=0.05)


@pytest.mark.compiled
@pytest.mark.parametrize("procedure", [BRule(), FRange(f=0.03, interval=1), IRate(), Resolution1602()])
def test_a_replicate_is_the_same_alone_as_in_a_batch(procedure):
    model = mse.load_model("skipjack", scenario="paper_priors", replicates=130)
    alone = mse.simulate(model.redrawn(Streams(model.streams.seed, range(77, 78), 130)), procedure)
    xr.testing.assert_identical(alone, mse.simulate(model, procedure).sel(replicate=[77]))


def test_every_statistic_of_table_3_by_hand():
    def yearly(*values):
        return ("replicate", "year"), [values]

    results = xr.Dataset(
        {
            "spawning_biomass": yearly(80.0, 20, 5, 20),
            "b_over_bmsy": yearly(4.0, 1, 0.25, 1),
            "f_over_fmsy": yearly(1.0, 4, 2, 0),
            "catch": yearly(10.0, 15, 0, 15),
            "catch_by_gear": (("replicate", "year", "gear"), [np.outer([10, 15, 0, 15], [0.5, 0.3, 0.2])]),
            "catch_rate": (("replicate", "year", "fishery"), [np.outer([1, 2, 4, 2], [1, 2, 3, 4, 5])]),
            **{"b0": 100.0, "b_target_over_bmsy": 2.0, "f_target_over_fmsy": 1.25},
        },
        {
            "year": range(2015, 2019),
            "gear": ["ps", "pl", "gn"],
            "fishery": ["west_ps", "sw_ps", "nw_ps", "ma_pl", "ea_gn"],
        },
    )
    expected = {
        "Status": [0.2, 0.05, 1, 1.6, 2, 0.25, 0.5],
        "Safety": [0.25, 0.75],
        "Yield": [10, 5, 3, 2],
        "Abundance": [2, 4, 6, 8, 10],
        "Stability": [0.75, 50, 0.25],
    }
    statistics = table_3(by_quarter=False)
    assert list(statistics) == [name for names in OBJECTIVES.values() for name in names]
    for objective, names in OBJECTIVES.items():
        assert_allclose([statistics[name](results).item() for name in names], expected[objective])


def test_by_quarter_closures_are_dropped_from_change_and_variance():
    catch = [[[10.0, 0, 20, 0], [0, 30, 0, 0]], np.zeros((2, 4))]
    results = xr.Dataset(
        {"quarterly_catch": (("replicate", "year", "quarter"), catch)}, {"year": [2015, 2016]}
    )
    statistics = table_3(by_quarter=True)
    assert_allclose(statistics["mapc"](results), [0.75, 0])
    assert_allclose(statistics["catch_variance"](results), [100, 0])
    assert_allclose(statistics["p_shutdown"](results), [5 / 8, 1])


def test_quarters_add_up_to_years(build, fit):
    results = run(build(statistics_by="quarter", f_msy="fully_selected"), BRule(threshold=0.1))
    assert_allclose(results["quarterly_catch"].sum("quarter"), results["catch"])
    assert_allclose(results["quarterly_catch_rate"][0, 0], 1)
    ratio = fit["f_mean_msy"].item() / -np.log(1 - fit["e_msy"].item())
    assert_allclose(results["f_over_fmsy"], ratio * run(build(), BRule(threshold=0.1))["f_over_fmsy"])


def test_irates_scalar_is_that_of_the_shipped_series():
    assert inputs.catch_scalar() == pytest.approx(IRate().scalar, abs=0.5)
