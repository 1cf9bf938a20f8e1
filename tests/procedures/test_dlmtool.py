import math

import numpy as np
import pandas as pd
import pytest

from mselib.procedures.dlmtool import DCAC, GB_slope, Islope1, Itarget1, LstepCC1, Ltarget1
from tests.procedures.by_hand import columns, decided, observations, outcome, series


@pytest.mark.parametrize(
    ("stock", "tacs"),
    [
        ("namibian_hake", (148.66756, 162.63462, 209.66212)),
        ("south_atlantic_albacore", (16.657506, 23.347930, 22.891981)),
    ],
)
def test_the_index_rules_give_dlmtools_tacs(test_data, stock, tacs):
    data = columns(pd.read_csv(test_data / f"data/production/{stock}.csv"), "index", "catch")
    assert [outcome(rule(), data).tac for rule in (Itarget1, Islope1, GB_slope)] == pytest.approx(
        tacs, rel=1e-7
    )


def later(rule, values, tac=200):
    """The first decision saw ten years at 1, and recent catches of 100. This one sees `values` too."""

    def seeing(values, catch, **more):
        seen = [series(name, 2020, values) for name in ("survey", "mean_length")]
        return observations(2021, tac, *seen, series("catch", 2020, catch), **more)

    first = decided(rule, seeing([7] + [1] * 10, [500] + [100] * 5))
    second = seeing([7] + [1] * 10 + list(values), [50] * 11, memory=first.memory, decisions_made=1)
    return first.control.tac[0], outcome(rule, second).tac


@pytest.mark.parametrize(
    ("rule", "level", "tac"),
    [
        (Itarget1, 0.4, 12.5),
        (Itarget1, 1.5, 100),
        (Ltarget1, 0.45, 12.5),
        (Ltarget1, 0.9, 50),
        (Ltarget1, 1.2, 150),
    ],
)
def test_a_target_rule_keeps_its_first_catch_and_reference(rule, level, tac):
    assert later(rule(), [level] * 5)[1] == pytest.approx(tac)


def test_the_slope_rules_by_hand():
    rising = np.exp(0.5 * np.arange(5))
    assert later(Islope1(), rising) == pytest.approx((80, 240))
    assert later(GB_slope(), rising) == pytest.approx((100, 60))
    assert later(GB_slope(), rising**-0.2)[1] == pytest.approx(45)


@pytest.mark.parametrize(
    ("length", "tac"), [(0.95, 180), (0.97, 190), (1, 200), (1.06, 210), (math.nan, 200)]
)
def test_the_length_steps_by_hand(length, tac):
    assert later(LstepCC1(), [length] * 5) == pytest.approx((100, tac))


def test_dcac_is_set_once():
    rule = DCAC(depletion=0.6, natural_mortality=0.1, f_msy_over_m=2, b_msy_over_k=0.5)
    assert later(rule, []) == pytest.approx((1000 / (6 + 4),) * 2)


def test_lengths_that_have_not_begun_give_no_advice():
    data = observations(2021, 100, series("catch", 2020, [50]), series("mean_length", 2020, []))
    assert decided(Ltarget1(), data).fallback
