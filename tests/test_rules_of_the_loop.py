"""The rules of the loop, for every stock. Each stock's own tests check its cap and its unfished state."""

import threading
import warnings
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import mselib as mse
from mselib.errors import MseWarning
from mselib.loop.kernels import threads
from mselib.procedures.standard import IndexSlope
from mselib.resources import PARAMS
from mselib.workbook.doubts import doubts_of
from mselib.workbook.storage.folder import Folder
from tests.studies import write_study

pytestmark = pytest.mark.compiled

COUNT = 130  # more than one thread's share

OWN = Path(__file__).parent / "own_model" / "model.py"
TABLE = {"stock": "generic", "data": "stock.csv", "years": 6, "draws": 50}
STOCKS = {
    "bluefin": {"stock": "sbt"},
    "lobster": {"stock": "lobster"},
    "skipjack": {"stock": "skipjack"},
    "production": TABLE,
    "age-structured": TABLE | {"dynamics": "age_structured"},
    "production, stochastic": TABLE | {"history": "stochastic"},
    "assessed": {
        "stock": "assessed",
        "assessment": str(PARAMS / "examples" / "assessment"),
        "years": 8,
        "emulate_assessment": True,
        "length_sample_size": 20,
        "age_sample_size": 20,
    },
    "a user's": {"stock": f"{OWN}:STOCK"},
}


@pytest.fixture(scope="module", params=STOCKS)
def study(request, tmp_path_factory):
    procedures = {"lost": {"rule": "procedures.py:Fixed", "settings": {"tonnes": -1}}}
    sections = {"scenarios": {"base": {}}, "schedules": {"yearly": {}}, "statistics": {}, "limits": {}}
    home = tmp_path_factory.mktemp("study")
    return mse.load_study(write_study(home, model=STOCKS[request.param], procedures=procedures, **sections))


@pytest.fixture(scope="module")
def model(study):
    return study.model(replicates=COUNT, seed=3)


def follow(data):
    slope = np.nan_to_num(mse.log_slope(data.index, years=min(5, len(data.index))))
    return data.tac * np.clip(1 + slope, 0.8, 1.1)


def alone(results):
    return results.isel(procedure=0, drop=True)


def test_the_check_that_users_call_passes(model):
    mse.check_model(model)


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


@pytest.mark.parametrize("stated", [{"cuts": {2399: 5}}, {"fixed": {2399: 5}}, {"decisions": [2399]}])
def test_7_a_year_that_never_comes_is_warned_of(model, stated):
    with pytest.warns(MseWarning, match=f"`{next(iter(stated))}` does nothing in 2399"):
        next(mse.steps(model, follow, mse.Schedule(**stated)))


def test_7_each_number_in_the_projection_takes_effect_or_is_refused_or_is_warned_of(study):
    def outcome(**changes):
        changed = study.model(replicates=12, **changes)
        first = changed.years[0]
        # A vast TAC last, so that caps bind too.
        schedule = mse.Schedule(decisions=[first + 1], fixed={first + 4: 1e9})
        steps = list(islice(mse.steps(changed, follow, schedule), 6))
        seen = [np.array(series) for series in steps[-1].data.values()]
        return changed.years, changed.background, [step.truth for step in steps], seen

    def is_same(one, other):
        try:
            np.testing.assert_equal([one[0], *one[2:]], [other[0], *other[2:]])
        except AssertionError:
            return False
        return one[1].equals(other[1])

    def is_heeded(name, value):
        with warnings.catch_warnings(record=True, action="always") as said, suppress(mse.MseError):
            return not is_same(outcome(**{name: value}), usual) or any(name in str(w.message) for w in said)
        return True

    settings, usual, ignored = study.settings(), outcome(), []
    for name, value in settings:
        if type(value) in (int, float) and not settings.notes(name).get("fit"):
            # A floor binds only once it is raised.
            others = [value + 1] if isinstance(value, int) else [0.8 * value or 0.1, 10 * value]
            ignored += [name] * (not any(is_heeded(name, other) for other in others))
    assert ignored == []


def test_8_advice_that_was_never_usable_is_a_doubt(study, tmp_path):
    study.save(Folder(tmp_path))
    book = mse.Workbook(tmp_path)
    book.simulate()
    assert [doubt for doubt in doubts_of(book) if doubt.startswith("lost never gave usable advice")]
