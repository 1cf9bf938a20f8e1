from dataclasses import dataclass

import numpy as np
import pytest

import mselib as mse
from tests.toy import toy


def constant(data, tac=40.0):
    return tac


@dataclass(frozen=True)
class Offset:
    offset: float = 0.0

    def __post_init__(self):
        if self.offset < -0.01:
            raise mse.MseError("too low")

    def __call__(self, data):
        return 50 + 100 * self.offset


@pytest.mark.parametrize("bounds", [None, (0, 300)])
def test_tuning_finds_the_replacement_yield_that_algebra_gives(bounds):
    # The stock stays at 1000 where (1000 - C) x 1.1 = 1000.
    tuned = mse.tune(
        toy(), constant, None, "tac", statistic="recovery", target=1, bounds=bounds, tolerance=1e-8
    )
    assert tuned.value == pytest.approx(1000 / 11, rel=1e-6)
    assert tuned.procedure(None) == tuned.value
    assert tuned.path["value"][0] == 40
    assert "tac = 90.909" in repr(tuned)


def test_a_setting_at_zero_is_tuned_and_refused_values_end_the_search_on_that_side():
    tuned = mse.tune(toy(), Offset(), None, "offset", statistic="recovery", target=1, tolerance=1e-8)
    assert tuned.procedure.offset == pytest.approx((1000 / 11 - 50) / 100, rel=1e-5)


def test_a_probability_is_tuned_and_confirmed_on_other_replicates():
    model = toy(2000, sd=0.1)
    safe = mse.Statistic(value="biomass", above=800)
    tuned = mse.tune(model, constant, None, "tac", statistic=safe, target=0.7)
    final = mse.simulate(model, tuned.procedure)["biomass"].sel(year=2010)
    assert float((final > 800).mean()) == pytest.approx(0.7, abs=0.001)
    assert tuned.mc_error == pytest.approx(np.sqrt(0.7 * 0.3 / 2000), rel=0.05)
    assert 0 < abs(tuned.confirmed - tuned.achieved) < 4 * np.sqrt(2) * tuned.mc_error


def test_a_target_out_of_reach_gives_the_range_that_can_be_reached():
    # With no catch the stock grows by 1.1 ** 9 = 2.358.
    with pytest.raises(mse.MseError, match=r"cannot be tuned to 3: with tac from 0 to 80.* to 2\.358"):
        mse.tune(toy(), constant, None, "tac", statistic="recovery", target=3, bounds=(0, 80))


@pytest.mark.parametrize(
    ("setting", "options", "message"),
    [
        ("tax", {}, 'Did you mean "tac"'),
        ("tac", {"statistic": "recover"}, 'Did you mean "recovery"'),
        ("tac", {"bounds": (2, 1)}, "lower and then the upper"),
        ("tac", {"statistic": lambda results: results["catch"]}, "one number a replicate"),
    ],
)
def test_a_tuning_that_cannot_work_says_why(setting, options, message):
    with pytest.raises(mse.MseError, match=message):
        mse.tune(toy(), constant, None, setting, **{"statistic": "recovery", "target": 1, **options})
