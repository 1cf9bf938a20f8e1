import math

import numpy as np
import pytest
from scipy.stats import lognorm, norm

from mselib.estimators.chains import mixing_of
from mselib.estimators.metropolis import KNOTS, sample, value_at, walk
from mselib.loop.kernels import kernel, threads


@kernel()
def _likelihood(point, form):
    """y is seen to be 1 + bend x², with this sd. Nothing is possible left of the wall."""
    sd, bend, wall = form
    return -(((point[1] - 1 - bend * point[0] ** 2) / sd) ** 2) / 2 if point[0] > wall else math.nan


@kernel()
def _walker(form, leg):
    walk(_likelihood, form, leg)


def chains_of(sd, bend=0.0, wall=-math.inf, **options):
    return sample(_walker, (sd, bend, wall), 2, np.random.default_rng(1), **options)


def test_a_normal_likelihood_gives_the_conjugate_posterior():
    shares = []
    chains = chains_of(0.1, wanted=2000, progress=shares.append)
    x, y = chains.draws(4000).T
    assert (x.mean(), x.std()) == pytest.approx((0, 1), abs=0.07)
    assert (y.mean(), y.std()) == pytest.approx((100 / 101, 101**-0.5), abs=0.007)
    assert chains.mixing.effective_size >= 2000
    assert chains.mixing.r_hat <= 1.01
    assert shares[-1] == 1


@pytest.mark.compiled
def test_a_curved_posterior_with_a_wall_takes_longer_chains_and_agrees_with_quadrature():
    chains, x = chains_of(0.03, -1.0, -0.5), np.linspace(-0.5, 4, 2000)
    density = norm.pdf(x) * norm.pdf(1 - x**2, scale=math.hypot(1, 0.03))
    assert chains.draws(4000)[:, 0].mean() == pytest.approx(x @ density / density.sum(), abs=0.07)
    assert chains.points[..., 0].min() > -0.5
    assert chains.steps > 3 * chains_of(0.5).steps


def test_chains_that_run_out_of_steps_say_so():
    assert chains_of(0.001, -1.0, most_steps=3000).mixing.effective_size < 100


def test_an_impossible_model_gives_no_chains():
    assert chains_of(1.0, wall=math.inf) is None


def test_threads_change_nothing():
    with threads(1):
        alone = chains_of(0.5, wanted=50)
    with threads(3):
        assert np.array_equal(chains_of(0.5, wanted=50).points, alone.points)


def test_stuck_chains_are_worth_one_draw_each():
    assert mixing_of(np.arange(4.0)[:, None, None] * np.ones((4, 50, 2))) == (math.inf, 4)


@pytest.mark.parametrize("z", [-3.333, 0, 0.004, 2.5])
def test_a_table_of_quantiles_gives_the_prior_between_its_knots(z):
    assert value_at(3 * np.exp(0.7 * KNOTS), z) == pytest.approx(
        lognorm(0.7, scale=3).ppf(norm.cdf(z)), rel=1e-4
    )
