import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mselib as mse
from mselib.procedures.standard import (
    ConstantCatch,
    HockeyStick,
    IndexRatio,
    IndexSlope,
    IndexTarget,
    MaximumDecrease,
    NoCatch,
)
from tests.procedures.by_hand import observations, project, series
from tests.toy import toy

NAN = math.nan
LIMITED = mse.Schedule(decisions=[2002], then_every=2, max_change=30)


def seeing(index, tac=100, **more):
    return observations(2021, tac, series("survey", 2020, index), **more)


def tacs(procedure):
    return mse.simulate(toy(1), procedure, LIMITED)["tac"].values.ravel()[:8].tolist()


def test_the_controls_under_a_limit_on_change():
    assert tacs(ConstantCatch()) == [100] * 8
    assert tacs(ConstantCatch(50)) == [100, 70, 70, 50, 50, 50, 50, 50]
    assert tacs(NoCatch()) == [100, 0, 0, 0, 0, 0, 0, 0]
    assert tacs(MaximumDecrease()) == [100, 70, 70, 40, 40, 10, 10, 0]


def test_index_slope_follows_the_last_years_and_skips_gaps():
    falling = [9, 1, NAN, math.exp(-0.2), NAN, math.exp(-0.4)]  # a slope of -0.1 over the last five
    assert IndexSlope(gain=2)(seeing(falling)).tac == pytest.approx(80)
    assert IndexSlope(gain=2, multiplier=0.5)(seeing(falling)).tac == pytest.approx(40)
    assert IndexSlope(gain=20)(seeing(falling)).tac == 0
    assert IndexSlope(gain=1, years=30)(seeing([1, math.exp(0.3)])).tac == pytest.approx(130)


def test_index_target_keeps_the_reference_of_its_first_decision():
    rule = IndexTarget(target=1.25, gain=0.5, years=2)
    first = rule(seeing([6, 4, NAN, 2]))  # the mean is 4, so the target is 5, and the index is 2
    assert first.tac == pytest.approx(100 * (1 + 0.5 * (0.4 - 1)))
    later = rule(seeing([6, 4, NAN, 2, 7, 8], memory=first.memory))
    assert later.tac == pytest.approx(125)


def test_index_target_takes_reference_years():
    rule = IndexTarget(gain=1, years=1, reference_years=(2017, 2018))
    assert rule(seeing([6, 4, 9, 2])).tac == pytest.approx(40)


def test_index_ratio_is_two_over_three():
    assert IndexRatio()(seeing([99, 3, 4, 5, 4, 6])).tac == pytest.approx(125)
    assert IndexRatio(multiplier=0.8)(seeing([3, NAN, 5, NAN, 6])).tac == pytest.approx(120)


def test_too_few_values_keep_the_tac_and_are_counted():
    results = mse.simulate(toy(1), IndexSlope(), mse.Schedule())  # one survey is known in 2001
    assert results["fallback"].values.ravel().tolist() == [1] + [0] * 9
    assert results["tac"].values.ravel()[0] == 100


def test_a_rule_reads_the_index_that_it_is_given():
    data = observations(2021, 100, series("survey", 2020, [1] * 5), series("cpue", 2020, [1, 1, 1, 2, 2]))
    assert IndexRatio()(data).tac == 100
    assert IndexRatio(index="cpue")(data).tac == 200
    with pytest.raises(mse.MseError, match='Did you mean "cpue"'):
        IndexRatio(index="cpeu")(data)
    by_area = observations(2021, 100, series("cpue", 2020, [[1, 2]] * 5, area=["A", "B"]))
    with pytest.raises(mse.MseError, match="cpue is by area"):
        IndexSlope()(by_area)


def fished(catch, unit=1.0):
    """An exact index of a Schaefer stock with r = 0.4 and K = 1000, and its final biomass."""
    biomass, _ = project(catch, 0.4, 1000, "schaefer")
    index = np.where(np.arange(len(catch)) == 3, NAN, biomass[:-1] / 500)
    seen = series("survey", 2020, index / unit), series("catch", 2020, np.array(catch) * unit)
    return observations(2021, 100 * unit, *seen), biomass[-1]


@pytest.mark.parametrize(
    ("last_catch", "low", "high"),
    [(20, 500, 1000), (250, 200, 500), (500, 0, 200)],
    ids=["top", "slope", "shut"],
)
def test_hockey_stick_on_each_of_its_parts(last_catch, low, high):
    data, biomass = fished([200, 200, 200, 150, 100, 50, 50, last_catch])
    assert low < biomass < high
    share = min(max((biomass / 500 - 0.4) / 0.6, 0), 1)
    advice = HockeyStick()(data)
    assert advice.tac == pytest.approx(0.8 * 0.2 * share * biomass, rel=1e-4)
    assert not advice.fit_failed


@pytest.mark.parametrize("rule", [IndexSlope(), IndexTarget(), IndexRatio(), HockeyStick(model="fox")])
def test_units_change_nothing(rule):
    catch = [200, 200, 200, 150, 100, 50, 50, 100]
    assert rule(fished(catch, 1000)[0]).tac == pytest.approx(1000 * rule(fished(catch)[0]).tac, rel=1e-4)


@given(st.lists(st.floats(1e-3, 1e3), min_size=5, max_size=8), st.floats(0, 10))
def test_index_rules_never_advise_a_negative_tac(index, gain):
    for rule in (IndexSlope(gain=gain), IndexTarget(gain=gain), IndexRatio()):
        assert 0 <= rule(seeing(index)).tac < math.inf


@pytest.mark.parametrize(
    ("rule", "change", "message"),
    [
        (ConstantCatch(), {"tac": -1}, "tac is -1, but must be 0 or more"),
        (IndexSlope(), {"years": 1}, "years is 1, but must be 2 or more"),
        (IndexSlope(), {"gain": NAN}, "gain is nan"),
        (IndexTarget(), {"reference_years": (2010, 2000)}, "the lower and then the upper"),
        (IndexRatio(), {"recent": 0}, "recent is 0"),
        (HockeyStick(), {"limit": 1.5}, "limit is 1.5, but must be from 0 to 1"),
        (HockeyStick(), {"model": "shaefer"}, 'Did you mean "schaefer"'),
    ],
)
def test_impossible_settings_are_refused(rule, change, message):
    with pytest.raises(mse.MseError, match=message):
        replace(rule, **change)
