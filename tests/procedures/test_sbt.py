"""A decision of each bluefin procedure, worked by hand.

The CPUE is exactly that of a known production model, so the fit's estimates are known too.
"""

import math
import subprocess
import sys

import numpy as np
import pytest

from mselib.errors import MseError
from mselib.procedures import sbt
from tests.procedures.by_hand import observations, project, series

K = 900_000.0
SHARES = [0.05, 0.10, 0.10, 0.12, 0.13]  # of ages 4 to 8


class Known:
    """The data for the TAC of `year`, from a stock with the papers' `r`."""

    def __init__(self, year, r, model="fox", catch_lag=2, recent_catch=15_000.0):
        catch = [0.0] * 5 + [55_000.0] * 15 + [24_000.0] * 15
        catch += [recent_catch] * (year - catch_lag - 1951 - len(catch))
        biomass, _ = project(catch, r / math.log(K) if model == "fox" else r, K, model)
        self.year, self.catch = year, series("catch", year - catch_lag, catch)
        self.cpue = dict(enumerate((biomass[:-1] + biomass[1:]) / 2 / 500_000, 1952))
        self.status = biomass[year - 1 - 1952] / (K / math.e if model == "fox" else K / 2)
        self.msy = r * K / (math.e * math.log(K)) if model == "fox" else r * K / 4

    def data(self, tac, index="cpue", shares=None, age4=0.05, tac_2007=None, decisions_made=0):
        last = self.year - 3
        return observations(
            self.year,
            tac,
            series(index, last, [self.cpue[year] for year in range(1969, last + 1)]),
            self.catch,
            series("cpue_age4", last, [9.0, age4 - 0.01, age4, age4 + 0.01]),
            series(
                "age_shares",
                last,
                [(shares or {}).get(year, SHARES) for year in range(1990, last + 1)],
                age=[4, 5, 6, 7, 8],
            ),
            series("tac", self.year - 1, [tac_2007 if y == 2007 else tac for y in range(2004, self.year)]),
            decisions_made=decisions_made,
        )


def close(value):
    return pytest.approx(value, rel=1e-4)


def age4_shares(by_year):
    return {year: [share, 0, 0, 0, 0] for years, share in by_year.items() for year in years}


def test_cmp_1_cuts_for_both_runs_of_weak_cohorts():
    stock = Known(2017, r=1.0)  # y = 2016, so there is no ceiling
    shares = age4_shares({range(2009, 2012): 0.105, range(2012, 2015): 0.085})
    data = stock.data(10_000, "cpue_mass", shares, tac_2007=5000)
    preliminary = 1.643 * stock.msy * stock.status
    assert sbt.FoxAndRecruits()(data).tac == close(preliminary - 2000 - 1000)
    assert sbt.FoxAndRecruits(cuts_add=False)(data).tac == close(preliminary - 1000)
    assert sbt.FoxAndRecruits(delta=0.01)(data).tac == 0


def test_cmp_1_has_one_recruitment_test_until_2009_and_stays_under_the_tac_of_2007():
    stock = Known(2009, r=1.0)
    shares = age4_shares({range(2001, 2004): 0.0, range(2004, 2007): 0.115})  # a cut of 500 t
    data = stock.data(7000, "cpue_mass", shares, tac_2007=9930)
    assert 1.643 * stock.msy * stock.status > 9930 + 500
    assert sbt.FoxAndRecruits(delta=0.2)(data).tac == close(0.2 * stock.msy * stock.status - 500)
    assert sbt.FoxAndRecruits()(data).tac == 9930
    assert sbt.FoxAndRecruits(ceiling_last=False)(data).tac == close(9430)


def test_the_ceiling_of_cmp_1_ends_with_the_decisions_of_2014():
    shares = age4_shares({range(2006, 2014): 0.2})
    last, free = (Known(year, r=1.0).data(7000, "cpue_mass", shares, tac_2007=9930) for year in (2015, 2016))
    assert sbt.FoxAndRecruits()(last).tac == 9930
    assert sbt.FoxAndRecruits()(free).tac > 12_000


def test_cmp_1_in_2007_cannot_pass_the_tac_in_force():
    shares = age4_shares({range(1990, 2005): 0.2})
    assert sbt.FoxAndRecruits()(Known(2007, r=1.0).data(11_000, "cpue_mass", shares)).tac == 11_000


def test_cmp_2_at_a_later_decision():
    stock = Known(2014, r=0.85, recent_catch=21_500)
    recent = np.mean([stock.cpue[year] for year in (2009, 2010, 2011)])
    ratio = recent / np.mean([stock.cpue[year] for year in range(1998, 2003)])
    assert 0.5 < ratio < 0.9
    g, h = (0.85 - 0.4) / 0.6, (ratio - 0.5) / 0.4
    advice = sbt.SmoothedFox()(stock.data(1000, decisions_made=2))
    assert advice.tac == close(650 + 1.402 * 0.35 * stock.msy * stock.status**0.6 * g * h)
    assert advice.tac > 1000
    assert advice.terms["r"] == close(0.85)
    assert advice.terms["K"] == close(K)


def test_cmp_2_at_its_first_two_decisions():
    rule = sbt.SmoothedFox(alpha=0)  # leaves 0.65 f TAC
    first = {2004: [0.05, 0.10, 0.3, 0, 0], 2005: [0.08, 0.10, 0.3, 0, 0]}  # L = 0.165, half way up
    assert rule(Known(2008, r=1.0).data(10_000, shares=first)).tac == close(6500 * 1.1)
    second = {2006: [0.1, 0.1, 0.1, 1, 1], 2007: [1, 0.1, 0.1, 0.065, 1], 2008: [1, 1, 0.1, 0.1, 0.03]}
    data = Known(2011, r=1.0).data(10_000, shares=second, decisions_made=1)  # L = 0.265, three quarters up
    assert rule(data).tac == close(6500 * 1.15)
    assert sbt.SmoothedFox(alpha=5)(data).tac == 10_000


def test_cmp_2_uses_the_years_that_an_earlier_schedule_has():
    rule, shares = sbt.SmoothedFox(alpha=0), {2004: [0.1, 0.1, 0, 0, 0]}
    assert rule(Known(2007, r=1.0).data(10_000, shares=shares)).tac == close(6500 * 1.2)
    assert rule(Known(2006, r=1.0).data(10_000, shares=shares)).tac == close(6500)


def trending(year, slope, years, age4=1.0):
    """A TAC of 10,000, and a CPUE with this slope over its last `years` only."""
    cpue = [5.0] * 10 + [math.exp(slope * step) for step in range(years)]
    recruits = series("cpue_age4", year - 3, [9.0, age4 - 0.01, age4, age4 + 0.01])
    return observations(year, 10_000, series("cpue", year - 3, cpue), recruits)


@pytest.mark.parametrize(
    ("slope", "age4", "expected"),
    [(-0.04, 0.065, 9000), (0.02, 0.045, 9250), (0.02, 0.011, 7500), (0.1, 0.2, 11_000), (-0.5, 0.2, 0)],
)
def test_cmp_3_takes_the_lower_signal(slope, age4, expected):
    assert sbt.TrendAndRecruits()(trending(2011, slope, 10, age4)).tac == close(expected)


@pytest.mark.parametrize(
    ("year", "slope", "years", "expected"),
    [
        (2008, -0.1, 5, 10_538 * (0.7 + 0.3 * (1 - 1 + 0.9 * 0.3))),
        (2010, -0.1, 5, 10_538 * 0.781),
        (2011, -0.04, 10, 10_538 * (1 - 0.4 + 0.2)),
        (2011, 0.04, 10, 10_000),
        (2014, 0.0, 10, 10_538),
        (2021, 0.04, 10, 10_538 * 1.2),
        (2023, 0.04, 10, 10_538 * 1.4),
        (2023, -0.2, 10, 0),
    ],
)
def test_cmp_4_in_each_period(year, slope, years, expected):
    assert sbt.DampedTrend()(trending(year, slope, years)).tac == close(expected)


def test_the_2004_rules():
    stock = Known(2011, r=1.2)
    data, fox = stock.data(10_000, age4=0.05), stock.msy * stock.status**0.6
    assert sbt.FoxWithAdjustment()(data).tac == close(7000 + 0.58 * 0.3 * fox * 0.4)
    assert sbt.FoxWithAdjustment(r_ramp_divisor=1.2)(data).tac == close(7000 + 0.58 * 0.3 * fox * 0.88)
    adjust = sbt.FoxWithAdjustment(alpha=0.3, carryover=0.557, adjustment=0.4, recruit_ramp=(0.02, 0.06))
    assert adjust(data).tac == close((5570 + 0.3 * 0.443 * fox * 0.4) * 1.3)


@pytest.mark.parametrize(("model", "r", "gamma"), [("fox", 1.2, 0.6), ("schaefer", 0.12, 0.8)])
def test_the_2003_rules_use_the_biomass_at_the_start_of_the_last_year_of_catch(model, r, gamma):
    stock = Known(2005, r, model, catch_lag=1)
    advice = sbt.SmoothedMsy(model, gamma)(stock.data(15_000))
    assert advice.tac == close(10_500 + 0.3 * stock.msy * stock.status**gamma)
    assert advice.terms["r"] == close(r)
    assert not advice.fit_failed


@pytest.mark.parametrize(("r", "threshold", "r_star"), [(0.8, 1, 0.512), (1.2, 1, 1.2), (1.2, 1.5, 0.768)])
def test_r_star_lowers_msy_only_under_its_threshold(r, threshold, r_star):
    stock = Known(2005, r, catch_lag=1)
    advice = sbt.SmoothedMsy(power=3, r_threshold=threshold)(stock.data(15_000))
    assert advice.tac == close(10_500 + 0.3 * stock.msy * r_star / r * stock.status**0.6)


def test_a_fit_at_a_bound_is_used_and_flagged():
    advice = sbt.SmoothedMsy(r_bounds=(0.05, 0.9))(Known(2005, r=1.2).data(15_000))
    assert advice.terms["r"] == close(0.9)
    assert advice.fit_failed
    assert advice.tac > 10_500


@pytest.mark.parametrize(
    ("rule", "settings", "message"),
    [
        (sbt.FoxAndRecruits, {"delta": -1}, "delta is -1"),
        (sbt.FoxAndRecruits, {"r_bounds": (2, 1)}, "bounds on r"),
        (sbt.SmoothedFox, {"carryover": 1.5}, "from 0 to 1"),
        (sbt.SmoothedFox, {"index": "mass"}, "cpue_mass"),
        (sbt.TrendAndRecruits, {"recruit_ramp": (0.06, 0.02)}, "the lower and then the upper"),
        (sbt.DampedTrend, {"alpha": math.inf}, "alpha is inf"),
        (sbt.FoxWithAdjustment, {"r_ramp_divisor": 0}, "r_ramp_divisor is 0"),
        (sbt.SmoothedMsy, {"power": 0.5}, "1 or more"),
        (sbt.SmoothedMsy, {"model": "fx"}, 'Did you mean "fox"'),
    ],
)
def test_impossible_settings_are_refused(rule, settings, message):
    with pytest.raises(MseError, match=message):
        rule(**settings)


def test_making_a_procedure_does_not_import_numba():
    code = "import sys, mselib.procedures.sbt as sbt; sbt.SmoothedFox(); print('numba' in sys.modules)"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "False"
    )
