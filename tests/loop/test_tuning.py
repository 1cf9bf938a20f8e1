from dataclasses import dataclass

import numpy as np
import pytest

import mselib as mse
from mselib.procedures.standard import ConstantCatch
from tests.toy import Toy, toy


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


CATCH = mse.Statistic(mean="catch", years=(2001, 2002))


def tuned_catch(procedure, setting, target, **options):
    return mse.tune(toy(1), procedure, None, setting, statistic=CATCH, target=target, **options)


def counted(data, boats: int = 2):
    return sum(10.0 for _ in range(boats))


def counted_plainly(data, boats=2):
    return counted(data, boats)


def rounded(data, boats: int = 2):
    return 10.0 * np.round(boats)


@pytest.mark.parametrize("procedure", [counted, counted_plainly, rounded])
@pytest.mark.parametrize("bounds", [None, (1, 12)])
def test_a_whole_number_is_tuned_to_a_whole_number(procedure, bounds):
    tuned = tuned_catch(procedure, "boats", 70, bounds=bounds)
    assert (tuned.value, type(tuned.value), tuned.missed, tuned.doubts()) == (7, int, False, [])


@pytest.mark.parametrize("procedure", [counted, counted_plainly, rounded])
def test_a_target_between_whole_numbers_is_said_to_be_missed(procedure):
    with pytest.warns(UserWarning, match="missed its target of 73: the nearest is that boats = 7 gives 70"):
        tuned = tuned_catch(procedure, "boats", 73)
    assert tuned.missed
    assert "missed" in repr(tuned)


def test_a_number_that_only_looks_whole_takes_fractions():
    assert tuned_catch(lambda data, gain=1: 40 * gain, "gain", 50).value == pytest.approx(1.25, rel=1e-3)
    assert tuned_catch(lambda data, gain=1: 40 + 4 * gain, "gain", 30).value == pytest.approx(-2.5, rel=1e-2)


def test_tuning_crosses_zero():
    tuned = tuned_catch(lambda data, drift=0.02: 50 + 400 * drift, "drift", 40, tolerance=1e-9)
    assert tuned.value == pytest.approx(-0.025)


def test_the_constant_catch_that_meets_a_target_needs_no_first_value():
    tuned = mse.tune(toy(1), ConstantCatch(), None, "tac", statistic="recovery", target=1, tolerance=1e-8)
    assert tuned.value == pytest.approx(1000 / 11, rel=1e-6)


def test_a_setting_with_no_value_may_be_of_any_size():
    tuned = tuned_catch(lambda data, rate=None: min(rate * 1e4, 200), "rate", 30)
    assert tuned.value == pytest.approx(0.003, rel=1e-3)


@pytest.mark.parametrize("bounds", [None, (0, 32)])
@pytest.mark.parametrize("floor", [lambda x: 0.01 * (x - 9) ** 2, lambda x: 0], ids=["sloping", "flat"])
def test_a_dip_between_the_first_steps_is_found(bounds, floor):
    def dipping(data, x=1.0):
        return 80 + min(floor(x), 20) - 60 * max(0, 1 - abs(x - 9.6) / 0.9)

    tuned = tuned_catch(dipping, "x", 40, bounds=bounds)
    assert dipping(None, tuned.value) == pytest.approx(40, rel=1e-3)


def test_a_target_just_short_of_the_values_that_are_refused_is_found():
    def capped(data, share=0.75):
        if share > 1:
            raise mse.MseError("too much")
        return 100 * share

    assert tuned_catch(capped, "share", 98).value == pytest.approx(0.98, rel=1e-3)


def test_values_whose_advice_is_unusable_do_not_pass_for_a_crossing():
    # A negative TAC is set aside, which leaves 100 t in force. No catch up to 60 t is 80 t.
    with pytest.raises(mse.MseError, match="only reaches from 0 to 60"):
        tuned_catch(lambda data, tac=40.0: min(tac, 60), "tac", 80)


@pytest.mark.parametrize(
    ("procedure", "message"),
    [
        (lambda data, x=1.0: 50, "the statistic stays at 50"),
        (lambda data, x="a": 50, "Only a number"),
        (lambda data, x=None: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_setting_with_no_hold_on_the_statistic_says_so(procedure, message):
    with pytest.raises(mse.MseError, match=message):
        tuned_catch(procedure, "x", 10)


def test_a_weighted_set_is_tuned_as_a_whole():
    class Overrun(Toy):
        def advance(self, state, year, control):
            return {"catch": 2 * control.tac, "shortfall": 0 * control.tac}

    plain = toy(1)
    models = {plain: 3, Overrun(plain.settings, plain.fit, plain.streams): 1}
    tuned = mse.tune(models, constant, None, "tac", statistic=CATCH.changed(quantile="mean"), target=75)
    assert tuned.value == pytest.approx(75 / (0.75 + 0.25 * 2), rel=1e-3)
    with pytest.raises(mse.MseError, match="same number of replicates"):
        mse.tune({toy(1): 1, toy(2): 1}, constant, None, "tac", statistic=CATCH, target=75)


@pytest.mark.parametrize(("confirmed", "count"), [(1.04, 0), (1.05, 1)])
def test_a_fresh_check_is_doubted_beyond_three_errors_of_the_difference(confirmed, count):
    doubts = mse.Tuning(constant, "tac", 40, 1, 1, confirmed, 0.01, None).doubts()  # 3 x 0.01 x √2 = 0.042
    assert [f"on fresh replicates {confirmed}" in doubt for doubt in doubts] == [True] * count


@pytest.mark.parametrize(
    ("procedure", "setting", "options", "value"),
    [
        (constant, "tac", {"statistic": "recovery", "target": 0.9}, 98.00727411011808),
        (
            constant,
            "tac",
            {"statistic": "recovery", "target": 0.5, "quantile": 0.1, "bounds": (0, 300)},
            91.61967394124532,
        ),
        (
            Offset(),
            "offset",
            {"statistic": mse.Statistic(value="biomass", above=800), "target": 0.7},
            0.396219493177388,
        ),
        (lambda data, tac=40: tac, "tac", {"statistic": "recovery", "target": 1.2}, 78.05155048522379),
    ],
)
def test_a_tuning_that_the_release_found_has_the_same_value(procedure, setting, options, value):
    tuned = mse.tune(toy(200, sd=0.1), procedure, None, setting, **options)
    assert tuned.value == pytest.approx(value, rel=1e-12)
