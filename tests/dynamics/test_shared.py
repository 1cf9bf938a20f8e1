"""What stocks share, against closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mselib.dynamics.autoregression import autoregression
from mselib.dynamics.lengths import at_or_above, first_capture_length, gislason_mortality, length_key
from mselib.dynamics.priors import quantile
from mselib.dynamics.recruitment import beverton_holt, equilibrium_recruits
from mselib.dynamics.sampling import multinomial
from mselib.dynamics.uncertain import Logitnormal
from mselib.loop.streams import Streams

YEARS = range(2030, 2036)


def test_an_autoregression_keeps_its_sd_and_its_correlation():
    errors = autoregression(Streams.of(1, 40_000), "e", YEARS, 0.7, 0.5)
    assert errors.std(axis=1) == pytest.approx(0.5, rel=0.02)
    assert np.corrcoef(errors)[0, :3] == pytest.approx([1, 0.7, 0.49], abs=0.02)


def test_an_autoregression_goes_on_from_an_error_some_years_back():
    errors = autoregression(Streams.of(1, 40_000), "e", YEARS, 0.8, 0.5, np.full(40_000, 2.0), gap=3)
    assert errors[:2].mean(axis=1) == pytest.approx([2 * 0.8**3, 2 * 0.8**4], abs=0.01)
    assert errors[0].std() == pytest.approx(0.5 * math.sqrt(1 - 0.8**6), rel=0.02)


def test_steepness_is_the_recruitment_at_a_fifth_of_the_spawners():
    assert beverton_holt(np.array([0, 0.2, 1]), np.array(0.6)) == pytest.approx([0, 0.6, 1])


@given(st.floats(0.01, 1), st.floats(0.21, 1), st.floats(0.1, 3))
def test_equilibrium_recruits_replace_themselves(per_recruit, steepness, level):
    recruits = equilibrium_recruits(np.array(per_recruit), np.array(steepness), level)
    assert level * beverton_holt(recruits * per_recruit, np.array(steepness)) == pytest.approx(recruits)


def test_a_logitnormal_correlation_is_normal_on_atanh():
    drawn = quantile(Logitnormal(median=0.5, logit_sd=0.8), stats.norm.cdf([0, 1]), (-1, 1))
    assert drawn == pytest.approx([0.5, math.tanh(math.atanh(0.5) + 0.4)])


def test_gislasons_mortality_is_that_published_for_pollack_at_age_1():
    length = 85.6 * (1 - math.exp(-0.19 * 1.6))
    assert gislason_mortality(length, 85.6, 0.19) == pytest.approx(1.33432, rel=1e-5)


def test_a_length_key_is_normal_and_its_ends_take_the_tails():
    key = length_key(np.array([20.0]), 0.1, np.array([0, 18, 20, 22.0]))
    assert key[0] == pytest.approx([0.158655, 0.341345, 0.341345, 0.158655], abs=1e-6)
    assert length_key(np.array([19.0, 50]), 0, np.array([0, 18, 20, 22.0])).tolist() == [
        [0, 1, 0, 0],
        [0, 0, 0, 1],
    ]


def test_the_fish_above_a_length_are_a_truncated_normal():
    share, total = at_or_above(21, np.array([20.0]), 0.1)
    assert share == pytest.approx(stats.norm.sf(0.5))
    assert total / share == pytest.approx(stats.truncnorm.mean(0.5, np.inf, 20, 2))


def test_first_capture_is_the_first_class_with_half_the_fullest():
    assert first_capture_length(np.array([1, 49, 50, 100, 60]), np.arange(10, 60, 10)) == 30


def test_a_sample_puts_each_fish_where_its_random_number_falls():
    numbers, uniform = np.array([[1.0, 0, 3], [0, 0, 0]]), np.tile([0.1, 0.24, 0.26, 0.99, 0.5], (2, 1))
    counts = multinomial(numbers, uniform)
    assert counts[0].tolist() == [2, 0, 3] and np.isnan(counts[1]).all()
