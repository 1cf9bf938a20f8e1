import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mselib.loop.kernels import over_replicates, threads
from mselib.loop.streams import Streams


@given(st.integers(0, 2**40), st.integers(1, 30), st.integers(1, 12), st.sampled_from([(), (3,), (2, 5)]))
def test_blocks_draw_the_same_numbers_as_the_whole(seed, count, size, shape):
    whole = Streams.of(seed, count)
    for draw in (Streams.normal, Streams.latin_normal):
        parts = [draw(block, "recruits", 2005, shape) for block in whole.blocks(size)]
        np.testing.assert_array_equal(np.concatenate(parts), draw(whole, "recruits", 2005, shape))


def test_streams_are_standard_normal_and_independent_across_names_years_and_seeds():
    keys = [(1, "a", 2000), (1, "b", 2000), (1, "a", 2001), (2, "a", 2000)]
    draws = np.array([Streams.of(seed, 20_000).normal(name, year) for seed, name, year in keys])
    assert all(stats.kstest(sample, "norm").pvalue > 0.001 for sample in draws)
    assert np.abs(np.corrcoef(draws) - np.eye(4)).max() < 4 / np.sqrt(20_000)


def test_a_latin_hypercube_has_one_draw_in_each_stratum():
    strata = np.floor(50 * stats.norm.cdf(Streams.of(3, 50).latin_normal("z", shape=(2,))))
    np.testing.assert_array_equal(np.sort(strata, axis=0).T, [np.arange(50)] * 2)
    assert (strata[:, 0] != strata[:, 1]).any()
    np.testing.assert_allclose(Streams.of(3, 4).strata(), [0.125, 0.375, 0.625, 0.875])


@given(st.integers(1, 700), st.integers(1, 5))
def test_threads_cover_each_replicate_once(count, how_many):
    def visit(first, stop, visits):
        visits[first:stop] += 1

    visits = np.zeros(count)
    with threads(how_many):
        over_replicates(visit, count, visits)
    assert (visits == 1).all()
