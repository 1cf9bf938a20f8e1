"""The six rules of the loop, for every stock. Each stock's own tests check its cap and its unfished state."""

import threading
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import mselib as mse
from mselib.loop.kernels import threads
from mselib.procedures.standard import IndexSlope
from tests.studies import write_study

pytestmark = pytest.mark.compiled

COUNT = 130  # more than one thread's share

STOCKS = {
    "bluefin": ("sbt", {}),
    "lobster": ("lobster", {"stratified": False}),
    "skipjack": ("skipjack", {}),
    "production": (None, {}),
    "age-structured": (None, {"dynamics": "age_structured"}),
}


@pytest.fixture(scope="module", params=STOCKS)
def model(request, tmp_path_factory):
    stock, settings = STOCKS[request.param]
    stock = stock or str(write_study(tmp_path_factory.mktemp("own")))
    return mse.load_model(stock, replicates=COUNT, seed=3, **settings)


def follow(data):
    return data.tac * np.clip(1 + mse.log_slope(data.index, years=min(5, len(data.index))), 0.8, 1.1)


def alone(results):
    return results.isel(procedure=0, drop=True)


def test_1_a_procedure_sees_only_observations_read_only_and_cut_at_their_lags(model):
    lags = {name: variable.lag for name, variable in model.variables.items() if variable.lag is not None} | {
        "tac": 1
    }
    assert model.biomass not in lags
    truths = {}
    for step in mse.steps(model, follow):
        truths[step.year] = {**step.truth, "tac": step.tac}
        assert set(step.data) == set(lags)
        for name, series in step.data.items():
            last = step.year - lags[name]
            assert series.years.stop == last + 1
            with pytest.raises(mse.MseError):
                series[last + 1]
            if last in truths:
                np.testing.assert_array_equal(series[last], truths[last][name])
            if len(series):
                assert not series.latest.flags.writeable
                assert not series.last(1).values.flags.writeable
        assert not step.data.tac.flags.writeable


def test_2_a_result_depends_on_no_other_procedure_replicate_or_thread(model):
    with threads(1):
        expected = alone(mse.simulate(model, {"follow": follow}))
    with threads(3):
        fresh = model.redrawn(replace(model.streams, seed=4)).redrawn(model.streams)
        among_others = mse.simulate(fresh, {"first": lambda data: data.tac * 1.2, "follow": follow})
    xr.testing.assert_identical(among_others.sel(procedure="follow", drop=True), expected)
    for k in (0, 77):
        one = model.redrawn(replace(model.streams, replicates=range(k, k + 1), total=k + 1))
        xr.testing.assert_identical(alone(mse.simulate(one, {"follow": follow})), expected.sel(replicate=[k]))
    other_seed = alone(mse.simulate(model.redrawn(replace(model.streams, seed=4)), {"follow": follow}))
    assert not np.array_equal(other_seed[model.biomass], expected[model.biomass])


def test_2_runs_and_blocks_on_threads_of_their_own_give_the_same_results(model, monkeypatch):
    rules = {f"gain {gain}": IndexSlope(gain=gain, years=2) for gain in (0.5, 1, 2)}
    with threads(1):
        expected = mse.simulate(model, rules)
    with threads(3):
        fresh = model.redrawn(replace(model.streams, seed=4)).redrawn(model.streams)
        xr.testing.assert_identical(mse.simulate(fresh, rules), expected)
        monkeypatch.setattr("mselib.loop.simulation.BLOCK", 30)
        xr.testing.assert_identical(mse.simulate(model, rules), expected)


def test_2_a_users_procedure_is_called_from_one_thread(model):
    callers = set()

    def spy(data):
        callers.add(threading.get_ident())
        return data.tac

    with threads(3):
        mse.simulate(model, {"one": spy, "two": spy, "ours": IndexSlope(years=2)})
    assert callers == {threading.get_ident()}


def test_2_the_schedule_does_not_move_the_shocks(model):
    level = float(next(mse.steps(model, follow)).data.tac[0]) / 2
    yearly, once = (mse.simulate(model, lambda data: level, mse.Schedule(then_every=n)) for n in (1, None))
    for name in (model.biomass, model.index):
        np.testing.assert_array_equal(yearly[name], once[name])


def test_3_a_small_tac_is_caught_and_a_vast_one_leaves_a_shortfall_and_no_negative_stock(model):
    def extra_catch(tac):
        """Beyond lobster's poaching, and in the second year, since skipjack's TACs start in Q2."""
        runs = mse.simulate(model, {"closed": lambda data: 0, "open": lambda data: tac}).isel(year=1)
        return runs.sel(procedure="open"), runs["catch"].diff("procedure").values

    usual = float(next(mse.steps(model, follow)).data.tac[0])
    small, extra = extra_catch(usual / 1000)
    np.testing.assert_allclose(extra, usual / 1000 * (sum(model.shares.values()) or 1), rtol=1e-7)
    assert np.abs(small["shortfall"]).max() < 1e-9 * usual

    vast = alone(mse.simulate(model, lambda data: usual * 1e4))
    assert (vast["shortfall"] > 0).all()
    assert (vast["catch"] < vast["tac"]).all()
    assert (vast[model.biomass] >= 0).all()
    assert (vast["catch"] >= 0).all()


def test_4_bad_advice_is_counted_no_replicate_is_dropped_and_an_error_is_named(model):
    bad = np.where(np.arange(COUNT) % 2, np.nan, -1.0)
    results = mse.simulate(
        model, {"bad": lambda data: bad, "keep": lambda data: mse.Advice(tac=0, hold=True)}
    )
    assert results["fallback"].sum(["replicate", "year"]).values.tolist() == [COUNT * len(model.years), 0]
    np.testing.assert_array_equal(*results[model.biomass].values)
    assert np.isfinite(results[model.biomass]).all()
    with pytest.raises(mse.MseError, match=f"faulty failed in {model.years[2]}"):
        mse.simulate(model, {"faulty": lambda data: data.tac * (1 // (model.years[2] - data.year))})


def test_5_a_tac_of_a_half_is_half_a_tonne_and_every_variable_has_units(model):
    results = mse.simulate(model, {"closed": lambda data: 0, "half": lambda data: 0.5})
    extra = results["catch"].isel(year=1).diff("procedure")
    np.testing.assert_allclose(extra, 0.5 * (sum(model.shares.values()) or 1), rtol=1e-7)
    assert all(variable.attrs.get("units") for variable in results.data_vars.values())


def test_6_preset_years_come_before_the_procedure(model):
    first = model.years[0]
    schedule = mse.Schedule(decisions=[first + 3], fixed={first + 1: 50}, cuts={first + 2: 20})
    steps = list(mse.steps(model, lambda data: data.tac + 1, schedule))
    assert [set(step.tac) for step in steps[1:5]] == [{50}, {30}, {31}, {32}]
    assert [step.advice is None for step in steps[:4]] == [True, True, True, False]
