import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mselib.loop.streams import Streams
from mselib.stocks.skipjack import ages, hindcast, priors
from mselib.stocks.skipjack.dynamics import run_quarters
from mselib.stocks.skipjack.equilibrium import unfished


@pytest.mark.parametrize(
    ("which", "seed", "scale"),
    [
        ("paper", 1, 100),  # catches that the stock cannot supply
        *(
            pytest.param(which, seed, 1, marks=pytest.mark.compiled)
            for which in ("program", "paper")
            for seed in (2, 3, 4)
        ),
    ],
)
def test_summing_out_age_is_exact_for_any_parameter_set(catches, which, seed, scale):
    parameters, catches = (
        priors.draw(which, Streams.of(seed, 1)),
        scale * catches[: 260 if scale == 1 else 60],
    )
    recent = np.linspace(0.5, 2, 8)
    by_age = ages.numbers_at_age(parameters.iloc[0], catches, recent).sum("age").values

    biology, numbers = unfished(parameters)
    multipliers = hindcast.recruit_multipliers(parameters, recent[None])[:, : len(catches)]
    record = hindcast.hindcast(biology, numbers, multipliers, catches)[0]
    assert scale == 1 or record["exploitation"].max() == 1
    assert_allclose(record["biomass"], by_age[:-1] @ biology["weight"][0], rtol=1e-9)
    assert_allclose(numbers[0], by_age[-1], rtol=1e-9, atol=1e-9)


@given(st.integers(0, 1000), st.floats(0, 3), st.booleans())
def test_a_quarter_accounts_for_every_fish(pristine, seed, intensity, by_catch):
    biology, before = pristine
    stock, numbers = biology[0], before.copy()
    level = np.random.default_rng(seed).random((4, 4)).round(1) * intensity * (3e5 if by_catch else 1)
    out = run_quarters(biology, numbers, 1, np.ones((1, 1)), by_catch, level[None, None])[0, 0]

    present = before[0] + out["recruits"] * np.outer(stock["recruit_regions"], stock["recruit_sizes"])
    vulnerable = present * stock["weight"] @ stock["selectivity"].T
    rate = np.minimum(1, level / vulnerable) if by_catch else level
    escapement = np.maximum(0, 1 - rate @ stock["selectivity"])
    assert_allclose(out["exploitation"], rate, atol=1e-300)
    assert_allclose(out["nominal_catch"], (rate * vulnerable).sum(axis=0), atol=1e-6)
    assert_allclose(out["catch"].sum(), (present * stock["weight"] * (1 - escapement)).sum(), atol=1e-6)
    assert_allclose(out["f_mean"], -np.log(escapement[escapement > 0]).mean(), atol=1e-12)
    assert numbers.min() >= 0


def test_an_empty_sea_has_no_recruits_and_a_full_rate(pristine):
    biology = pristine[0].copy()
    biology["steepness"] = 1
    out = run_quarters(biology, np.zeros((1, 4, 40)), 1, np.ones((1, 1)), True, np.eye(4)[None, None])[0, 0]
    assert out["recruits"] == out["catch"].sum() == 0
    assert_allclose(out["exploitation"], np.eye(4))
