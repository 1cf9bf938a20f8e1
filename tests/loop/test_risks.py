"""ICES's three risks, the first change of the TAC, and summaries over a weighted set."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import mselib as mse
from mselib.loop.sets import pooled
from mselib.loop.summaries import Pool
from mselib.procedures.standard import NoCatch
from tests.toy import toy

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def results_of(biomass, limit=10.0):
    return xr.Dataset(
        {"biomass": (("replicate", "year"), np.array(biomass, float)), "b_limit": limit},
        {"year": 2001 + np.arange(np.shape(biomass)[1])},
    )


def risk(kind, **more):
    return mse.Statistic(risk="biomass", over="b_limit", below=1, type=kind, **more)


# Below 10 in 2001, 2002, 2003 and 2004: 1, 2, 1 and 0 of the 5 replicates. Three of them ever are.
FIVE = [[9, 9, 12, 12], [12, 9, 12, 12], [12, 12, 9, 12], [12, 10, 12, 12], [12, 12, 12, 12]]


@pytest.mark.parametrize(
    ("statistic", "by_hand"),
    [
        (risk(1), (1 + 2 + 1 + 0) / 20),
        (risk(2), 3 / 5),
        (risk(3), 2 / 5),
        (risk(1, years=(2003, 2004)), 1 / 10),
        (risk(2, years=(2002, 2003)), 3 / 5),
        (risk(3, years=(2003, 2004), times=100), 20),
    ],
)
def test_each_risk_worked_by_hand(statistic, by_hand):
    assert float(statistic(results_of(FIVE)).mean()) == pytest.approx(by_hand)


def test_each_procedure_has_its_own_worst_year():
    both = xr.concat([results_of(FIVE), results_of(np.roll(FIVE, 2, axis=1))], "procedure", data_vars="all")
    assert risk(3)(both).mean("replicate").values.tolist() == [0.4, 0.4]


def test_a_sets_worst_year_is_not_that_of_each_scenario():
    # Yearly probabilities of (0.5, 0) and (0, 1), weighted 3 to 1, are (0.375, 0.25). Maxima give 0.625.
    scenarios = [results_of([[9, 12], [12, 12]]), results_of([[12, 9], [12, 9]])]
    assert pooled(risk(3), scenarios, [0.75, 0.25]).summary("mean") == 0.375


@settings(max_examples=25, deadline=None, derandomize=True)
@given(arrays(float, (4, 5), elements=st.sampled_from([5.0, 15.0])))
def test_risk_1_is_at_most_risk_3_which_is_at_most_risk_2(biomass):
    first, second, third = (float(risk(kind)(results_of(biomass)).mean()) for kind in (1, 2, 3))
    assert third == (biomass < 10).mean(axis=0).max()
    assert first - 1e-12 <= third <= second


@pytest.mark.parametrize("kind", [1, 2, 3])
def test_a_missing_year_is_not_counted_as_safe(kind):
    assert np.isnan(risk(kind)(results_of([[9, np.nan], [9, 12]])).values).tolist() == [True, False]


@pytest.mark.parametrize(
    ("definition", "message"),
    [
        ({"risk": "biomass", "below": 1}, "`risk` and `type` together"),
        ({"mean": "biomass", "type": 3}, "`risk` and `type` together"),
        ({"risk": "biomass", "type": 1}, "needs `above` or `below`"),
        ({"risk": "biomass", "type": 3, "below": 1, "quantile": 0.5}, "has no `quantile`"),
    ],
)
def test_a_risk_that_is_half_stated_is_refused(definition, message):
    with pytest.raises(ValueError, match=message):
        mse.Statistic(**definition)


def one(statistic, procedure):
    return statistic(mse.simulate(toy(1), procedure)).item()


@pytest.mark.parametrize(
    ("definition", "procedure", "by_hand"),
    [
        # 100 t is in force, and the projection has ten years.
        ({"aav": "tac"}, NoCatch(), 1),
        ({"largest_decrease": "tac"}, NoCatch(), 100),
        ({"aav": "tac"}, lambda data: 80, 0.2 / 10),
        ({"largest_decrease": "tac", "over": "b0"}, lambda data: 80, 20 / 2000),
        ({"largest_decrease": "tac", "years": (2000, 2003)}, lambda data: 80, 20),
        ({"largest_decrease": "tac", "years": (2001, 2010)}, NoCatch(), 0),
        ({"aav": "catch"}, NoCatch(), 0),
        ({"mean": "tac"}, lambda data: 80, 80),
        ({"max": "tac"}, lambda data: 80, 80),
    ],
)
def test_only_changes_of_the_tac_over_the_whole_projection_count_the_first(definition, procedure, by_hand):
    assert one(mse.Statistic(**definition), procedure) == pytest.approx(by_hand)


@pytest.mark.parametrize("years", [None, (2002, 2005)])
def test_a_fishery_with_no_tac_does_not_have_a_perfectly_stable_one(years):
    assert np.isnan(one(mse.Statistic(aav="tac", years=years), lambda data: mse.Advice(effort=50)))


@pytest.mark.parametrize("level", ["mean", 0, 0.1, 0.5, 1])
def test_equal_weights_summarise_as_one_joined_sample(level):
    values = np.random.default_rng(1).normal(size=(3, 2, 40))
    joined = values.reshape(3, 80)
    expected = joined.mean(axis=1) if level == "mean" else np.quantile(joined, level, axis=1)
    np.testing.assert_allclose(Pool(values, [0.5, 0.5]).summary(level), expected)


def test_a_sets_median_is_that_of_the_mixture_and_not_the_mean_of_its_medians():
    # Uniform on (0, 1) with weight 2/3, and on (10, 11): half of the weight lies below 0.75.
    even = (np.arange(1000) + 0.5) / 1000
    pool = Pool(np.array([even, 10 + even]), [2 / 3, 1 / 3])
    assert pool.summary(0.5) == pytest.approx(0.75, abs=1e-3)
    assert pool.summary(0.9, window=0.01) == pytest.approx(10.7, abs=2e-3)


@pytest.mark.parametrize("level", ["mean", 0.5, 0.1])
def test_errors_match_the_scatter_of_repeats_although_scenarios_share_random_numbers(level):
    random = np.random.default_rng(1)
    shared = random.normal(size=(400, 1, 300))
    values = shared + [[0], [0.5], [-1]] + 0.3 * random.normal(size=(400, 3, 300))
    reference, trial = Pool(values[:, :2], [0.7, 0.3]), Pool(values[:, 2:])
    assert reference.error(level).mean() == pytest.approx(reference.summary(level).std(), rel=0.15)
    change = trial.summary(level) - reference.summary(level)
    assert trial.error_of_change(reference, level).mean() == pytest.approx(change.std(), rel=0.15)
