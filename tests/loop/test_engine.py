"""The loop, on a stock that can be worked by hand."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import mselib as mse
from mselib.loop import simulation
from tests.toy import toy


def tacs(procedure, schedule=None, model=None):
    return [step.tac[0] for step in mse.steps(model or toy(), procedure, schedule)]


def test_two_years_worked_by_hand():
    results = mse.simulate(toy(), {"fifty": lambda data: 50}).sel(procedure="fifty", replicate=0)
    # (1000 - 50) x 1.1 = 1045, and (1045 - 50) x 1.1 = 1094.5.
    np.testing.assert_allclose(results["biomass"][:3], [1000, 1045, 1094.5])
    assert results["catch"].attrs["units"] == results["tac"].attrs["units"] == "t"
    np.testing.assert_array_equal(results["past_catch"], [90, 95, 100])


def test_a_tac_holds_between_decisions_and_changes_by_at_most_the_limit():
    schedule = mse.Schedule(decisions=[2002, 2003], then_every=3, max_change=30)
    assert tacs(lambda data: 0, schedule) == [100, 70, 40, 40, 40, 10, 10, 10, 0, 0]


def test_a_percentage_limit_does_not_keep_a_closed_fishery_shut():
    schedule = mse.Schedule(max_change_percent=10, fixed={2003: 0})
    np.testing.assert_allclose(tacs(lambda data: 20, schedule)[:5], [90, 81, 0, 20, 20])


def test_preset_years_come_before_the_procedure():
    schedule = mse.Schedule(decisions=[2004], then_every=None, fixed={2002: 80}, cuts={2003: 30, 2006: 500})
    assert tacs(lambda data: data.tac + 1, schedule)[:7] == [100, 80, 50, 51, 51, 0, 0]


def test_a_procedure_brings_its_own_interval_constraint_allocation_and_memory():
    @dataclass(frozen=True)
    class Counting:
        interval: int = 4

        def __call__(self, data):
            count = data.memory.get("count", 0) + 1
            assert count == data.decisions_made + 1
            return mse.Advice(tac=1000, terms={"count": count}, memory={"count": count})

        def constrain(self, advice, data):
            return replace(advice, tac=10 * advice.terms["count"])

        def allocate(self, advice, data):
            return mse.Advice(
                tac={"south": 1, "north": advice.tac - 1}, terms={"last": data.allocation["north"]}
            )

    steps = list(mse.steps(toy(), Counting(), mse.Schedule(max_change=1)))
    assert [step.tac[0] for step in steps] == [10] * 4 + [20] * 4 + [30] * 2
    assert (steps[4].advice[0], steps[4].allocation["north"][0], steps[4].terms["last"][0]) == (1000, 19, 9)
    assert steps[5].advice is None
    assert not steps[5].terms


def test_the_limit_scales_advice_by_area_and_keeps_its_proportions():
    limit = mse.Schedule(max_change=20)
    step = next(mse.steps(toy(), lambda data: mse.Advice(tac={"north": 100, "south": 100}), limit))
    assert [tac[0] for tac in step.allocation.values()] == [60, 60]
    step = next(mse.steps(toy(), lambda data: mse.Advice(tac={"north": 0, "south": 0}), limit))
    assert [tac[0] for tac in step.allocation.values()] == [20, 60]


def test_replicates_can_be_under_different_controls():
    results = mse.simulate(toy(), lambda data: mse.Advice(effort=50, hold=[True, False, False])).isel(year=0)
    np.testing.assert_array_equal(results["catch"][0], [100, 50, 50])
    np.testing.assert_array_equal(results["tac"][0], [100, np.nan, np.nan])
    np.testing.assert_array_equal(results["effort"][0], [np.nan, 50, 50])
    assert results["fallback"].sum() == 0


@pytest.mark.parametrize(
    ("advice", "fallen_back"),
    [
        ([np.nan, -1, 7], [1, 1, 0]),
        ([np.inf, 7, 7], [1, 0, 0]),
        ([7, 7], [1, 1, 1]),
        (np.full((3, 2), 7), [1, 1, 1]),
        (None, [1, 1, 1]),
        ("seven", [1, 1, 1]),
        (mse.Advice(tac={"north": 7}), [1, 1, 1]),
        (mse.Advice(tac={"north": [-1, 3, 3], "south": [8, 4, 4]}), [1, 0, 0]),
    ],
)
def test_unusable_advice_keeps_the_tac_and_is_counted(advice, fallen_back):
    first = mse.simulate(toy(), lambda data: advice).isel(procedure=0, year=0)
    np.testing.assert_array_equal(first["fallback"], fallen_back)
    np.testing.assert_array_equal(first["tac"], np.where(fallen_back, 100, 7))


@pytest.mark.parametrize(
    ("procedure", "message"),
    [
        (lambda data: 1 / (2003 - data.year), "mine failed in 2003: ZeroDivisionError"),
        (lambda data: data["survy"], 'Did you mean "survey"'),
        (lambda data: data["survey"][2000], "known from 1999 to 1999, and not for 2000"),
        (lambda data: mse.Advice(harvest_rate=0.1), "cannot follow advice on harvest_rate"),
        (lambda data: mse.Advice(tac=1, effort=1), "exactly one"),
        (lambda data: mse.Advice(tac=1, terms={"odd": [1, 2]}), 'term "odd"'),
    ],
)
def test_a_procedure_that_raises_is_named_with_the_year(procedure, message):
    with pytest.raises(mse.MseError, match=message):
        mse.simulate(toy(), {"mine": procedure})


def test_terms_and_failed_fits_are_kept_for_each_procedure():
    procedures = {
        "a": lambda data: mse.Advice(tac=5, terms={"z": 1, "b": [1, 2, 3]}, fit_failed=[True, False, False]),
        "b": lambda data: 6,
    }
    results = mse.simulate(toy(), procedures, mse.Schedule(then_every=5))
    assert results["term"].values.tolist() == ["z", "b", "advice"]
    assert results["decision_year"].values.tolist() == [2001, 2006]
    np.testing.assert_array_equal(
        results["terms"].isel(replicate=2, decision_year=1), [[1, 3, 5], [np.nan, np.nan, 6]]
    )
    assert results["fit_failed"].sum(["replicate", "year"]).values.tolist() == [2, 0]


def test_working_in_blocks_changes_nothing(monkeypatch):
    def rule(data):
        return mse.Advice(tac=80 * data.index.latest, terms={"survey": data.index.latest})

    whole = mse.simulate(toy(10, sd=0.2), rule)
    monkeypatch.setattr(simulation, "BLOCK", 3)
    xr.testing.assert_identical(mse.simulate(toy(10, sd=0.2), rule), whole)


@given(st.lists(st.floats(allow_nan=True, allow_infinity=True), min_size=10, max_size=10), st.floats(0, 50))
def test_whatever_the_advice_the_tac_stays_within_its_limit(advice, limit):
    path = np.array([100, *tacs(lambda data: advice[data.year - 2001], mse.Schedule(max_change=limit))])
    assert (path >= 0).all()
    assert (np.abs(np.diff(path)) <= limit + 1e-9).all()


def test_a_step_prints_as_a_table_that_names_the_limit():
    schedule = mse.Schedule(decisions=[2002], then_every=None, max_change=10, cuts={2003: 5})
    steps = list(mse.steps(toy(), lambda data: mse.Advice(tac=0, terms={"mood": 0.25}), schedule))
    notes = [step.table().set_index("stage").loc["constrain", "note"] for step in steps[:3]]
    assert notes == ["no decision this year", "the limit on decrease bound", "preset by the schedule"]
    assert "mood 0.25" in " ".join(str(steps[1]).split())
    with pytest.raises(mse.MseError, match="no replicate 3"):
        steps[0].table(3)
