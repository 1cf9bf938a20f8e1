"""Controls by fleet, and the schedule's limits on each kind. The toy's shares are 25% north and 75% south."""

import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import mselib as mse
from mselib import Advice, Schedule
from mselib.errors import MseWarning
from mselib.procedures.skipjack import BRule, ConstEffort
from mselib.procedures.standard import ConstantCatch, NoCatch
from tests.toy import toy

pytestmark = pytest.mark.filterwarnings("error::mselib.errors.MseWarning")


def run(advice, schedule=None):
    procedure = advice if callable(advice) else lambda data: advice
    return mse.simulate(toy(), {"it": procedure}, schedule).isel(procedure=0, replicate=0)


def in_turn(*advice):
    return lambda data: advice[min(data.decisions_made, len(advice) - 1)]


def test_efforts_by_fleet_stay_efforts():
    first = run(Advice(effort={"north": 10, "south": 20})).isel(year=0)
    # An effort of 1000 would take all of an area: 250 t x 1% + 750 t x 2%.
    assert first["catch"] == pytest.approx(17.5)
    assert first["effort_by_fleet"].to_series().to_dict() == {"north": 10, "south": 20}
    assert np.isnan(first["tac"]) and first["effort"] == pytest.approx(17.5)


@pytest.mark.parametrize(
    "advice",
    [
        Advice(tac={"north": 30}, effort={"south": 40}),
        Advice(tac={"north": 30}, effort=40),
        Advice(tac=30, effort={"south": 40}),
    ],
)
def test_a_tac_for_one_fleet_and_an_effort_for_the_other(advice):
    first = run(advice).isel(year=0)
    assert (first["catch"], first["tac"], first["effort"]) == (60, 30, 40)
    np.testing.assert_array_equal(first["tac_by_fleet"], [30, np.nan])


def test_a_procedure_sees_what_is_in_force_and_a_measure_stays_until_it_is_changed():
    advice = Advice(tac={"north": 30}, effort={"south": 40}, measures={"closed_share": 0.5})
    steps = list(
        mse.steps(toy(), in_turn(advice, Advice(tac=80), Advice(tac=80, measures={"closed_share": 0})))
    )
    before, after = steps[0].data, steps[1].data
    assert np.isnan([before.effort[0], before.harvest_rate[0], before.measures["closed_share"][0]]).all()
    assert (after.tac[0], after.effort[0], after.measures["closed_share"][0]) == (30, 40, 0.5)
    np.testing.assert_array_equal([each[0] for each in after.by_fleet("effort").values()], [np.nan, 40])
    assert [step.truth["catch"][0] for step in steps[:3]] == [30, 40, 80]
    assert steps[0].table()["quantity"].tolist()[-5:-2] == ["north", "south", "closed_share"]


def test_results_by_fleet_join_those_that_are_not(monkeypatch):
    procedures = {
        "plain": lambda data: 50,
        "mixed": lambda data: Advice(tac={"north": 5}, effort={"south": 9}, hold=data.index.latest > 0.95),
    }
    whole = mse.simulate(toy(10, sd=0.1), procedures)
    assert whole["effort_by_fleet"].count(["replicate", "year", "fleet"]).values[0] == 0
    assert set(np.unique(whole["effort_by_fleet"].fillna(0))) == {0, 9}
    monkeypatch.setattr("mselib.loop.simulation.BLOCK", 3)
    xr.testing.assert_identical(mse.simulate(toy(10, sd=0.1), procedures)["catch"], whole["catch"])


@pytest.mark.parametrize(
    ("advice", "cause"),
    [
        (Advice(effort={"north": 1}), "says nothing of south"),
        (Advice(effort={"north": 1, "suoth": 1}), 'Did you mean "south"'),
        (Advice(effort={"north": 1, "south": 1}, tac={"south": 1}), "two kinds"),
        (Advice(effort={"north": 1, "south": 1}, tac=1), "no fleet is left for the tac"),
    ],
)
def test_advice_that_does_not_give_each_fleet_one_control_is_counted_and_explained(advice, cause):
    with pytest.warns(MseWarning, match=cause):
        results = run(advice)
    assert results["fallback"].all() and (results["tac"] == 100).all()


def test_a_measure_must_be_the_stocks_and_a_number():
    assert run(Advice(tac=5, measures={"closed_share": np.nan}))["fallback"].all()
    with pytest.raises(mse.MseError, match='"least_size" is not a measure of this stock'):
        run(Advice(tac=5, measures={"least_size": 40}))


def test_a_percentage_limits_an_effort_but_not_a_change_of_kind():
    advice = in_turn(
        Advice(effort=50), Advice(effort=500), Advice(effort=500), Advice(effort=0), Advice(tac=7)
    )
    results = run(advice, Schedule(max_change_percent=10))
    np.testing.assert_allclose(results["effort"][:4], [50, 55, 60.5, 54.45])
    assert results["tac"][4] == 7


def test_each_fleet_is_limited_against_its_own_control():
    advice = in_turn(Advice(tac={"north": 50}, effort={"south": 40}), Advice(effort={"north": 1, "south": 1}))
    results = run(advice, Schedule(max_change_percent=20))
    assert results["tac"][0] == pytest.approx(30)  # north had 25 t
    np.testing.assert_allclose(results["effort_by_fleet"][:3], [[np.nan, 40], [1, 32], [1, 25.6]])


def test_a_cut_comes_off_the_fleets_under_a_tac_and_says_that_it_misses_the_others():
    with pytest.warns(MseWarning, match="cut of 12 in 2003 .* does not apply where it sets an effort"):
        results = run(Advice(tac=30, effort={"south": 40}), Schedule(then_every=None, cuts={2003: 12}))
    assert (results["tac"].values[:4].tolist(), set(results["effort"].values)) == ([30, 30, 18, 18], {40})


@pytest.mark.parametrize(
    ("limits", "advice", "expected"),
    [
        ({"max_increase_percent": 10, "max_decrease_percent": 50}, [900, 0, 60], [110, 55, 60]),
        ({"max_change_percent": 10, "max_decrease_percent": 50}, [900, 0, 60], [110, 55, 60]),
        ({"max_increase_percent": 10}, [900, 0, 60], [110, 0, 60]),
        ({"max_increase_percent": 50, "max_change": 20}, [900, 0, 900], [120, 100, 120]),
        ({"min_change_percent": 5}, [104, 96, 105, 101], [100, 100, 105, 105]),
        ({"min_change_percent": 5, "max_change_percent": 2}, [104, 110], [100, 102]),
        ({"min_tac": 50, "max_tac": 400}, [900, 0, 60], [400, 50, 60]),
        ({"max_tac": 60, "max_change_percent": 10}, [100, 0], [60, 54]),
        ({"min_tac": 50, "fixed": {2001: 10}}, [0], [10, 50]),
    ],
)
def test_the_limits_of_a_schedule_worked_by_hand(limits, advice, expected):
    np.testing.assert_allclose(run(in_turn(*advice), Schedule(**limits))["tac"][: len(expected)], expected)


def test_catches_that_are_already_set_may_be_given_by_fleet():
    schedule = Schedule(
        fixed={2001: {"south": 10, "north": 70}, 2002: {"south": 10, "north": 70}}, cuts={2002: 40}
    )
    steps = list(mse.steps(toy(), lambda data: 8, schedule))[:3]
    assert [[each[0] for each in step.allocation.values()] for step in steps] == [[70, 10], [35, 5], [2, 6]]
    with pytest.raises(mse.MseError, match="TACs of 2001 cannot be used: it says nothing of north"):
        run(5, Schedule(fixed={2001: {"south": 10}}))


def test_the_least_and_greatest_tac_bind_every_procedure_but_a_closure():
    assert (run(ConstantCatch(), Schedule(max_tac=60))["tac"] == 60).all()
    assert (run(NoCatch(), Schedule(min_tac=50, max_change=1))["tac"] == 0).all()
    step = next(mse.steps(toy(), lambda data: Advice(tac={"north": 0, "south": 0}), Schedule(min_tac=40)))
    assert [each[0] for each in step.allocation.values()] == [10, 30]
    with pytest.raises(ValueError, match="min_tac, 5, is above max_tac, 4"):
        Schedule(min_tac=5, max_tac=4)


@pytest.mark.parametrize(
    ("limits", "note"),
    [
        ({"min_change_percent": 50}, "the change is too small to make"),
        ({"min_tac": 90}, "the least TAC bound"),
        ({"max_tac": 70}, "the greatest TAC bound"),
        ({"max_decrease_percent": 5}, "the limit on decrease bound"),
    ],
)
def test_a_step_names_the_limit_that_bound(limits, note):
    assert note in next(mse.steps(toy(), lambda data: 80, Schedule(**limits))).table()["note"].tolist()


amounts = st.one_of(st.just(0.0), st.floats(1, 1000))


@given(st.lists(st.tuples(amounts, amounts, st.booleans()), min_size=10, max_size=10), st.integers(0, 99))
def test_whatever_the_advice_by_fleet_no_effort_moves_past_its_limit(advice, percent):
    turns = [
        Advice(tac={"north": n}, effort=s) if mixed else Advice(effort={"north": n, "south": s})
        for n, s, mixed in advice
    ]
    efforts = run(in_turn(*turns), Schedule(max_change_percent=percent))["effort_by_fleet"].values
    before, after = efforts[:-1], efforts[1:]
    limited = (before > 0) & ~np.isnan(after)
    assert (np.abs(after - before)[limited] <= before[limited] * (percent / 100 + 1e-12)).all()


@pytest.mark.parametrize(
    ("advice", "schedule", "message"),
    [
        (5, {"cuts": {2099: 1}}, "`cuts` does nothing in 2099"),
        (5, {"fixed": {1990: 1}}, "`fixed` does nothing in 1990"),
        (5, {"decisions": [2089]}, "`decisions` does nothing in 2089"),
        (5, {"cuts": {2003: 200}}, "cut of 200 in 2003 .* takes the place of that year's decision"),
        (5, {"decisions": [2002], "fixed": {2002: 1}}, "2002 is `fixed`, so the procedure is not asked"),
        (Advice(effort=5), {"max_change": 3}, "`max_change` of 3 does not apply"),
        (Advice(effort=5), {"max_tac": 3}, "`max_tac` of 3 does not apply"),
        (
            5,
            dict.fromkeys(["max_change_percent", "max_increase_percent", "max_decrease_percent"], 9),
            "replace it",
        ),
    ],
)
def test_what_a_schedule_cannot_do_is_said_once(advice, schedule, message):
    with pytest.warns(MseWarning, match=message) as said:
        run(advice, Schedule(**schedule))
    assert len(said) == 1 and said[0].filename == __file__


@pytest.mark.compiled
def test_skipjack_takes_each_kind_by_fleet():
    model = mse.load_model("skipjack", replicates=3)
    fleets, gears = list(model.shares), model.labels["gear"]

    def catch(advice, schedule=None):
        procedure = advice if callable(advice) else lambda data: advice
        return mse.simulate(model, {"it": procedure}, schedule)["catch_by_gear"].isel(procedure=0, year=1)

    xr.testing.assert_equal(catch(Advice(effort=dict.fromkeys(fleets, 80))), catch(ConstEffort(80)))
    first_gear = dict.fromkeys(fleets[::4], 250.0)
    mixed = catch(Advice(tac=first_gear, effort=0))
    np.testing.assert_allclose(mixed, np.tile([1000, 0, 0, 0], (3, 1)), atol=1e-6)
    last_gear = catch(Advice(harvest_rate=dict.fromkeys(fleets[3::4], 0.01), tac=0))
    assert (last_gear.sel(gear=gears[3]) > 0).all() and not last_gear.sel(gear=list(gears[:3])).any()

    with warnings.catch_warnings(action="ignore"):
        rates = mse.simulate(model, BRule(f=0.9), Schedule(max_change_percent=1))["harvest_rate"].values[0]
    assert 0.0099 < np.abs(rates[:, 1:] / rates[:, :-1] - 1).max() < 0.010001
