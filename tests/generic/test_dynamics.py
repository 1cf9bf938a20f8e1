import math
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import mselib as mse
from mselib.stocks.generic import STOCK
from mselib.stocks.generic.ages import AgeStructured
from mselib.stocks.generic.production import Production
from tests.generic.stocks import CATCHES, NEXT, baranov, conditioned, model_of, schedules

QUIET = {"recruitment_sd_scale": 0, "observation_sd_scale": 0}


def aged(max_age=6, **changes):
    settings = STOCK.settings(data="unused", dynamics="age_structured", max_age=max_age)
    values = settings.parameters | {"unfished_biomass": 1000.0} | changes
    return AgeStructured.initial(settings, {name: np.array([value]) for name, value in values.items()})


def constant(tac):
    return lambda data: tac


@pytest.mark.parametrize(("shape", "rate", "level"), [("schaefer", 0.2, 500), ("fox", 0.4, 1000 / math.e)])
def test_fishing_a_production_stock_at_fmsy_settles_at_bmsy(shape, rate, level):
    stock = Production(STOCK.settings(data="unused", shape=shape), *np.array([[0.4], [1000], [1000]]))
    for _ in range(200):
        catch, _ = stock.advance(rate * stock.biomass)
    points = stock.reference_points()
    assert [stock.biomass, points["b_msy"]] == [pytest.approx(level)] * 2
    assert (points["f_msy"], points["msy"]) == (pytest.approx(rate), pytest.approx(catch))


def test_spawners_per_recruit_is_a_sum_by_hand():
    weight, maturity, _ = schedules(3)
    survivors = [1, math.exp(-0.2), math.exp(-0.4) / (1 - math.exp(-0.2))]
    settings = STOCK.settings(data="unused", max_age=3)
    values = aged().settings.parameters | {"unfished_biomass": 1.0}
    stock = AgeStructured.initial(settings, {name: np.array([value]) for name, value in values.items()})
    assert stock.b0 / stock.r0 == pytest.approx(sum(survivors * weight * maturity))


def test_fishing_at_fmsy_settles_at_bmsy_and_no_other_f_yields_more():
    weight, _, selectivity = schedules(6)
    points, yields = aged().reference_points(), {}
    for factor in (0.95, 1.05, 1):
        stock = aged()
        for _ in range(300):
            asked = baranov(stock.numbers[0], weight, selectivity, 0.2, factor * points["f_msy"][0])
            yields[factor] = stock.advance(np.array([asked]))[0]
    assert stock.biomass == pytest.approx(points["b_msy"], rel=1e-6)
    assert yields[1] == pytest.approx(points["msy"], rel=1e-6)
    assert yields[1] > max(yields[0.95], yields[1.05])


@given(st.floats(0, 2000), st.floats(0.02, 2), st.floats(0.05, 1.5))
def test_the_baranov_catch_is_the_tac_unless_f_is_at_its_cap(tac, m, depletion):
    stock = aged(natural_mortality=m, initial_depletion=depletion)
    weight, _, selectivity = schedules(6)
    before = stock.numbers[0].copy()
    assert stock.biomass / stock.b0 == pytest.approx(depletion)
    catch, f = stock.advance(np.array([tac]))
    expected = min(tac, baranov(before, weight, selectivity, m, 3))
    assert [catch[0], baranov(before, weight, selectivity, m, f[0])] == pytest.approx(
        [expected] * 2, rel=1e-9
    )
    assert (stock.numbers >= 0).all()


def test_a_depleted_start_is_an_equilibrium():
    stock = aged(initial_depletion=0.4)
    weight, _, selectivity = schedules(6)
    f = -math.log(stock.numbers[0, 4] / stock.numbers[0, 3]) - 0.2
    before = stock.numbers.copy()
    stock.advance(np.array([baranov(before[0], weight, selectivity, 0.2, f / selectivity[3])]))
    assert stock.numbers == pytest.approx(before, rel=1e-4)


@pytest.mark.parametrize("name", ["production", "ages"])
def test_catch_is_the_tac_and_no_catch_leads_to_the_unfished_stock(request, name):
    model = model_of(request.getfixturevalue(name), years=120, **QUIET)
    results = mse.simulate(model, {"none": constant(0), "some": constant(30), "all": constant(1e5)})
    none, some, everything = (results.isel(procedure=k) for k in range(3))
    assert none["biomass"].values[:, -1] == pytest.approx(results["b0"].values, rel=1e-4)
    assert (some["catch"] == 30).all()
    assert (everything["catch"] + everything["shortfall"]).values == pytest.approx(1e5)
    assert (everything["biomass"] > 0).all()
    pressure = (everything["f_over_fmsy"] * results["f_msy"]).values
    assert pressure == pytest.approx(0.9 if name == "production" else 3)
    assert all(np.isfinite(statistic(results)).all() for statistic in model.statistics.values())


@pytest.mark.parametrize("name", ["production", "ages"])
def test_a_replicate_is_the_same_alone_as_in_a_batch(request, name):
    model = model_of(request.getfixturevalue(name), replicates=9, years=6, implementation_sd=0.2)

    def rule(data):
        return data.tac * data.index.latest / data.index.last(3).mean()

    alone = model.redrawn(replace(model.streams, replicates=range(7, 8)))
    xr.testing.assert_identical(mse.simulate(alone, rule), mse.simulate(model, rule).sel(replicate=[7]))


def lagged_correlation(errors):
    return np.corrcoef(errors[:, 1:].ravel(), errors[:, :-1].ravel())[0, 1]


def test_each_error_has_its_stated_size_and_correlation(production):
    changes = {"index_sd": 0.3, "index_correlation": 0.6, "implementation_correlation": 0.5}
    model = model_of(production, 2000, implementation_sd=0.2, catch_over_tac=1.1, **changes)
    results = mse.simulate(model, constant(10)).isel(procedure=0)
    biomass, catch = results["biomass"].values, results["catch"].values
    r, k = model.draws["r"].values[:, None], model.draws["b0"].values[:, None]
    process = biomass[:, 1:] / (biomass + r * biomass * (1 - biomass / k) - catch)[:, :-1]
    observation = results["cpue"].values / biomass / np.exp(model.draws["log_q"].values)
    for errors, sd, correlation in [(process, 0.1, 0.3), (observation[:, 5:], 0.3, 0.6), (catch, 0.2, 0.5)]:
        assert np.log(errors).std() == pytest.approx(sd, rel=0.02)
        assert lagged_correlation(np.log(errors)) == pytest.approx(correlation, abs=0.02)
    assert (process.mean(), catch.mean()) == pytest.approx((1, 11), rel=0.005)


def test_the_index_error_continues_from_the_last_residual(production):
    model = model_of(production, index_sd=0, index_correlation=0.5, years=3)
    results = mse.simulate(model, constant(10)).isel(procedure=0)
    q = np.exp(model.draws["log_q"].values)
    last = np.log(results["past_cpue"].values[-1] / (q * results["past_biomass"].values[:, -1:]))
    errors = np.log(results["cpue"].values / (q * results["biomass"].values))
    assert errors == pytest.approx(last * [0.5, 0.25, 0.125])


def test_a_hyperstable_mid_year_index(table):
    model = model_of(conditioned(table, hyperstability=0.5, index_timing="middle", draws=100), **QUIET)
    results = mse.simulate(model, constant(50)).isel(procedure=0)
    middle = (results["biomass"].values[:, 1:] + results["biomass"].values[:, :-1]) / 2
    assert results["cpue"].values[:, :-1] == pytest.approx(np.exp(model.draws["log_q"].values) * middle**0.5)


def test_each_series_has_its_own_lag(ages):
    model = model_of(ages, index_lag={"cpue": 0, "survey": 3}, catch_lag=2, tac=55)
    data = next(mse.steps(model, constant(1))).data
    assert {name: NEXT - data[name].years[-1] for name in ("cpue", "survey", "catch")} == {
        "cpue": 0, "survey": 3, "catch": 2,
    }  # fmt: skip
    assert (data.tac == 55).all()


def test_only_cohorts_too_young_to_have_been_seen_get_deviations(ages):
    # The last index was taken a year ago, and saw ages 3 and up: today's 4 and up.
    model = model_of(ages, 2000)
    deviations = np.log(model.start()[0].numbers / model.draws["numbers"].values)
    assert deviations.std(axis=0) == pytest.approx([0.5, 0.5, 0.5, 0, 0, 0], abs=0.02)
    assert lagged_correlation(deviations[:, :3]) == pytest.approx(0.4, abs=0.04)


def assessment(folder, first_age=1, replicates=(1,), change=("", "")):
    rows = [
        f"{k},{first_age + age}{'+' * (age == 2)},{k * n},0.5,{w},{mature},{2 * selected}"
        for k in replicates
        for age, (n, w, mature, selected) in enumerate([(400, 1, 0, 0.5), (200, 2, 1, 1), (100, 3, 1, 1)])
    ]
    text = "\n".join(["Replicate,Age,Numbers,M,Weight (kg),Maturity,Selectivity", *rows])
    (folder / "numbers.csv").write_text(text.replace(*change), encoding="utf-8")
    return {"dynamics": "age_structured", "assessment": folder / "numbers.csv", "unfished_recruitment": 500}


@pytest.mark.parametrize("first_age", [0, 1, 2])
def test_an_assessments_numbers_are_projected_as_by_hand(table, tmp_path, first_age):
    fitted = conditioned(table, **assessment(tmp_path, first_age), steepness=0.6)
    results = mse.simulate(model_of(fitted, 1, years=4, **QUIET), constant(0)).isel(procedure=0, replicate=0)
    s = math.exp(-0.5)
    b0, spawning = 500 * (2 * s + 3 * s * s / (1 - s)), [700, 400 * s * 2 + 300 * s * 3]
    assert results["biomass"].values[:2] == pytest.approx(spawning)
    parents = [700] * first_age + results["biomass"].values.tolist()
    assert results["recruitment"].values[1:] == pytest.approx(
        [2.4 * b / (0.4 * b0 + 2 * b) for b in parents[1:4]]
    )
    assert results["cpue"][0] == pytest.approx(np.exp(np.log(results["past_cpue"][-3:]).mean()))
    assert results["past_catch"].values.tolist() == CATCHES


def test_an_assessments_replicates_and_a_grid_are_carried_into_ours(table, tmp_path):
    grid = {"values": [0.6, 0.9], "weights": [1, 3]}
    model = model_of(
        conditioned(table, **assessment(tmp_path, replicates=(1, 2)), steepness=grid, draws=40), 50
    )
    assert set(model.start()[0].biomass) == {700, 1400}
    assert (model.fit["steepness"] == 0.9).mean() == 0.75


@pytest.mark.parametrize(
    ("table_changes", "changes", "message"),
    [
        ({"change": ("1,2,200", "1,1,200")}, {}, "row 3: age 1 is repeated"),
        ({"change": ("3+", "4+")}, {}, "age 3 is missing from replicate 1"),
        ({"change": ("3+", "2.5")}, {}, 'row 4: the age is "2.5"'),
        ({"change": ("200", "-200")}, {}, "row 3: numbers is -200, and must be 0 or more"),
        ({"change": (",1,2", ",0,2")}, {}, "maturity is zero at every age"),
        ({"first_age": 0, "change": ("1,0,1.0", "1,0.1,1.0")}, {}, "maturity at age 0 must be 0"),
        ({}, {"unfished_recruitment": None}, "needs model.unfished_recruitment"),
        ({}, {"weight_scale": 1e4}, "Set model.weight_scale"),
    ],
)
def test_a_faulty_assessment_is_refused(table, tmp_path, table_changes, changes, message):
    with pytest.raises(mse.MseError, match=f"numbers.csv.*{message}"):
        conditioned(table, **assessment(tmp_path, **table_changes) | changes)
