from dataclasses import replace

import numpy as np
import pytest

import mselib as mse
from mselib.loop.streams import Streams
from mselib.procedures.lobster import ConstantCatch, ModelBased
from mselib.stocks.lobster.monitoring import Monitoring, capped
from mselib.stocks.lobster.settings import LobsterSettings


def monitoring(fit, replicates=4000, **settings):
    return Monitoring(LobsterSettings(**settings), fit, Streams.of(1, replicates), 2006)


def test_areas_are_weighted_by_their_assessed_biomass(fit):
    expected = [[0.201, 0.305, 0.493], [0.290, 0, 0.710], [0.201, 0.305, 0.493]]
    assert monitoring(fit).weights.round(3).tolist() == expected


def test_errors_are_clipped_in_standard_deviations(fit):
    logs = np.log(monitoring(fit).indices(2006, np.ones((4000, 5, 4)), np.zeros((4000, 5))))
    sd = np.array([[0.542, 0.293, 0.184], [0.478, np.nan, 0.237], [1.594, 0.785, 0.181]])
    np.testing.assert_allclose(logs.max(axis=0), 1.8 * sd)
    np.testing.assert_allclose(logs.min(axis=0), -2.0 * sd)


@pytest.mark.parametrize(("follows", "cpue"), [("b75", 90), ("exploitable", 60)])
def test_cpue_is_that_of_mid_season_and_the_survey_comes_first(fit, follows, cpue):
    exact = monitoring(fit, 1, observation_sd_scale=0, cpue_follows=follows)
    indices = exact.indices(2006, np.tile([100.0, 50, 130, 70], (1, 5, 1)), np.full((1, 5), 20.0))
    assert indices[0, :, 2].tolist() == [cpue, cpue, 130]


def test_growth_shares_one_error_between_two_areas_and_has_a_floor(fit):
    growth = monitoring(fit).growth(np.full(5, 4.0), 2006)
    assert growth.std() == pytest.approx(np.hypot(0.51 * (0.201 + 0.493), 1.18 * 0.305), rel=0.03)
    assert monitoring(fit).growth(np.zeros(5), 2006).min() == 0.5


def test_an_index_is_capped_at_four_times_its_recent_mean():
    before = [np.full(2, value) for value in (99.0, 1, 2, 3, 4, 5)]
    assert capped(np.array([11.0, 13.0]), before).tolist() == [11, 12]


def test_a_procedure_sees_only_past_observations_on_the_scale_of_2000_to_2004(noisy):
    data = next(mse.steps(noisy, ConstantCatch())).data
    seen = {"catch", "removals", "trap_cpue", "hoop_cpue", "survey", "growth", "area_index", "tac"}
    assert set(data) == seen
    assert {series.years.stop for series in data.values()} == {2006}
    assert data["survey"].years.start == 1992
    assert data["area_index"].at(gear="trap").between(2000, 2004).geometric_mean() == pytest.approx(1)


def test_a_replicate_is_the_same_alone_as_in_a_batch(noisy):
    alone = noisy.redrawn(replace(noisy.streams, replicates=range(1, 2)))
    together = mse.simulate(noisy, ModelBased()).sel(replicate=[1])
    assert mse.simulate(alone, ModelBased()).identical(together)


def test_a_shared_past_has_no_error_and_leaves_the_future_errors_as_they_were(fit):
    shared, usual = monitoring(fit, 5, past_index_sd_scale=0), monitoring(fit, 5)
    truth = np.ones((5, 5, 4)), np.zeros((5, 5))
    assert np.nanmax(abs(shared.indices(2005, *truth) - 1)) == 0 < np.nanstd(usual.indices(2005, *truth))
    np.testing.assert_array_equal(shared.indices(2006, *truth), usual.indices(2006, *truth))
