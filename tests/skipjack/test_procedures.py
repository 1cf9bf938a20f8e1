import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mselib import Advice, MseError, Observations, Series
from mselib.procedures.skipjack import BRule, ConstCatch, ConstEffort, FRange, IRate, Resolution1602


def seen(tac=0.0, made=1, memory=None, **latest):
    series = {
        name: Series(name, range(2020, 2021), [np.array(values, float)]) for name, values in latest.items()
    }
    return Observations(2020, np.array(tac, float), {}, made, memory or {}, series, "cpue")


def test_the_constant_rules():
    assert ConstCatch()(seen()).tac == 4 * 107_391
    assert ConstEffort()(seen()).effort == 100


def test_brule_follows_figure_2():
    advice = BRule(f=0.25, threshold=0.4, limit=0.05)(seen(status_estimate=[0.04, 0.225, 0.9]))
    assert_allclose(advice.harvest_rate, 1 - np.exp([0, -0.125, -0.25]))


def test_frange_moves_effort_only_outside_its_range():
    data = seen(
        memory={"effort": 50.0}, exploitation_estimate=[0, 0.38, 0.45, 0.63, 2], annual_f_estimate=[0.5] * 5
    )
    advice = FRange(f=0.5, buffer=0.1)(data)
    assert_allclose(advice.effort, [70, 25 / 0.38, 50, 25 / 0.63, 50 / 1.4])
    assert list(advice.hold) == [False, False, True, False, False]
    assert FRange(f=0.5, measure="annual_f")(data).hold.all()


def test_irate_follows_figure_7():
    rule = IRate(multiplier=1.1, threshold=0.8, limit=0.2, max_tac=600, scalar=440)
    assert_allclose(rule(seen(cpue=[0.1, 0.5, 1, 1.5])).tac, [0, 121, 484, 600])


@pytest.mark.parametrize(("follows", "tac"), [("smoothed", 125), ("raw", 200)])
def test_irate_smooths_its_index(follows, tac):
    advice = IRate(responsiveness=0.25, scalar=100, tac_follows=follows)(
        seen(memory={"smoothed": 1.0}, cpue=[2])
    )
    assert_allclose([advice.memory["smoothed"], advice.tac], [[1.25], [tac]])


def test_irate_limits_change_from_its_second_decision():
    advice, last = Advice(tac=np.array([0.0, 110, 500, 300])), [140, 100, 100, 0]
    assert_allclose(IRate().constrain(advice, seen(last, made=0)).tac, advice.tac)
    assert_allclose(IRate().constrain(advice, seen(last)).tac, [100, 110, 140, 300])
    assert IRate(reopens=False).constrain(advice, seen(last)).tac[-1] == 0


def resolution(spawners, last, **settings):
    rule = Resolution1602(**settings)
    data = seen([last], spawners_estimate=[spawners], b0_estimate=[4e6], target_rate_estimate=[0.4])
    return rule.constrain(rule(data), data).tac[0]


@pytest.mark.parametrize(
    ("spawners", "last", "limit"),
    [
        (2e6, 7e5, 8e5),  # above the threshold
        (1e6, 2e5, 2e5),  # half way down the ramp
        (3e6, 8e5, 9e5),  # the cap
        (2e6, 4e5, 5.2e5),  # +30%
        (1e6, 5e5, 3.5e5),  # -30%
        (4e5, 5e5, 0),  # at the limit it closes, whatever the last limit was
        (1e6, 0, 2e5),  # and it can reopen
    ],
)
def test_resolution_1602(spawners, last, limit):
    assert resolution(spawners, last) == pytest.approx(limit)


@given(st.floats(0, 1e7), st.floats(1, 9e5))
def test_the_resolution_closes_or_moves_by_at_most_thirty_percent(spawners, last):
    limit = resolution(spawners, last)
    assert limit == 0 if spawners / 4e6 <= 0.1 else abs(limit / last - 1) < 0.3 + 1e-12 and limit <= 9e5
    assert resolution(spawners, 0, reopens=False) == 0


@pytest.mark.parametrize(
    ("rule", "settings"),
    [
        (ConstCatch, {"tac": -1}),
        (ConstEffort, {"effort": float("nan")}),
        (BRule, {"limit": 0.4}),
        (BRule, {"interval": 0}),
        (FRange, {"interval": 2.5}),
        (FRange, {"measure": "z"}),
        (IRate, {"responsiveness": 1.5}),
        (IRate, {"tac_follows": "trend"}),
        (Resolution1602, {"max_change": -0.3}),
    ],
)
def test_an_impossible_setting_is_refused_by_name(rule, settings):
    with pytest.raises(MseError, match=f"{rule.__name__}: {next(iter(settings))}"):
        rule(**settings)
