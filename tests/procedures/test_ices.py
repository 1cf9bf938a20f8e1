import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mselib as mse
from mselib.procedures import ices
from tests.procedures.by_hand import columns, decided, observations, outcome, project, series

NAN = math.nan


def seeing(index, lengths=(30,), catch=(60, 70, 80), tac=100, **more):
    seen = series("survey", 2020, index), series("mean_length", 2020, lengths), series("catch", 2020, catch)
    return observations(2022, tac, *seen, **more)


@pytest.fixture
def lengths(test_data):
    return pd.read_csv(test_data / "data/advice/plaice_7e_lengths.csv")


@pytest.fixture
def plaice(test_data, lengths):
    table = pd.read_csv(test_data / "data/advice/plaice_7e_2022.csv").query("year <= 2021")
    means = {
        year: ices.mean_length(one["length"], one["numbers"], 260) for year, one in lengths.groupby("year")
    }
    return columns(
        table.assign(mean_length=table["year"].map(means)), "index", "catch", "mean_length", tac=1742
    )


def test_plaice_has_the_published_lengths(lengths):
    yearly = [ices.first_capture(one["length"], one["numbers"]) for _, one in lengths.groupby("year")]
    assert yearly == [240, 260, 260, 270, 260, 260, 260, 270]
    pooled, last = lengths.query("year >= 2017"), lengths.query("year == 2021")
    assert ices.first_capture(pooled["length"], pooled["numbers"]) == 260
    assert ices.mean_length(last["length"], last["numbers"], 260) == pytest.approx(319.1974, abs=5e-5)


def test_lengths_by_hand():
    assert ices.first_capture([10, 20, 30, 20], [4, 2, 10, 3]) == 20
    assert ices.mean_length([10, 20, 30], [9, 1, 3], 20) == 27.5
    assert ices.reference_length(264, 585) == 344.25
    assert ices.reference_length(20, 100, m_over_k=1, f_over_m=2) == (100 + 3 * 20) / 4
    for impossible in (
        lambda: ices.first_capture([10, 20], [0, 0]),
        lambda: ices.mean_length([10, 20], [1, 1], 30),
        lambda: ices.reference_length(600, 585),
    ):
        with pytest.raises(mse.MseError):
            impossible()


def test_rfb_gives_the_advice_for_plaice(plaice):
    found = outcome(ices.Rfb(growth_rate=0.1, reference_length=344.25), plaice)
    assert (found.r, found.f, found.b) == pytest.approx((0.738718062, 0.927225456, 1), abs=1e-9)
    assert found.trigger == pytest.approx(0.392472, abs=5e-7)
    assert (found.advice, found.tac) == pytest.approx((1133.54, 1219.4), abs=0.005)


def test_rb_and_chr_give_the_examples_for_plaice(plaice):
    rb, chr_ = outcome(ices.Rb(), plaice), outcome(ices.Chr(reference_length=330), plaice)
    assert (rb.advice, rb.tac, chr_.advice, chr_.tac) == pytest.approx(
        (643.42, 1219.4, 1137.58, 1219.4), abs=0.005
    )
    assert chr_.target_rate == pytest.approx(2212.270208, abs=1e-6)


def test_the_tuned_chr_gives_the_example_for_plaice(test_data):
    table = pd.read_csv(test_data / "data/advice/plaice_7e_2024.csv").query("year <= 2023")
    rule = ices.Chr(
        multiplier=1,
        index_years=2,
        trigger_multiple=3.7,
        rate_years=(2003, 2023),
        rate_multiple=0.66,
        discard_survival=0.5,
        discard_years=12,
    )
    found = outcome(rule, columns(table, "index", "catch", "landings", "discards", tac=1219))
    assert found.b == pytest.approx(0.690709424, abs=1e-9)
    assert found.dead_catch == pytest.approx(690.475, abs=5e-4)
    assert (found.target_rate, found.tac) == pytest.approx((1395.32308, 795.62347), abs=1e-5)


@pytest.mark.parametrize(("growth_rate", "m"), [(0.19, 0.95), (0.2, 0.9)])
def test_rfb_by_hand(growth_rate, m):
    found = outcome(ices.Rfb(growth_rate=growth_rate, reference_length=32), seeing([1, 3, 4, 5, 4, 6]))
    assert found.tac == pytest.approx(100 * 1.25 * 30 / 32 * m)


def test_rfb_takes_what_its_settings_leave_out_from_the_stock():
    seen = series("survey", 2020, [1, 2, 2, 2, 2, 2]), series("mean_length", 2020, [30])
    known = series("reference_length", 2020, [25]), series("growth_rate", 2020, [0.3])
    assert outcome(ices.Rfb(), observations(2022, 100, *seen, *known)).tac == pytest.approx(108)


def test_a_missing_year_is_left_out_and_the_window_stays():
    found = outcome(ices.Rb(), seeing([99, 2, NAN, 4, 6, NAN]))
    assert (found.r, found.latest_index) == (2, 6)
    assert decided(ices.Rb(), seeing([1, 2, 3, NAN, NAN])).fallback


@pytest.mark.parametrize("rule", [ices.Rfb(growth_rate=0.1, reference_length=30), ices.Rb()])
def test_a_factor_of_0_gives_an_advice_of_0_though_another_is_unknown(rule):
    closed = decided(rule, seeing([1, 2, 3, 4, 5], lengths=(NAN, NAN), tac=0))
    vanished = decided(rule, seeing([5, 0, 0, 0, 0, 0]))  # r is 0 / 0, and b is 0
    for decision in (closed, vanished):
        assert decision.control.tac == 0 and not decision.fallback


def test_the_clause_holds_only_while_b_is_1():
    falling, rising = [1, 10, 10, 10, 2, 2], [1, 1, 1, 9, 1.3]
    assert outcome(ices.Rb(), seeing(falling)).tac == 70
    assert outcome(ices.Rb(stability_clause=False), seeing(falling)).tac == pytest.approx(10)
    assert outcome(ices.Rb(), seeing(falling[1:])).tac == pytest.approx(10 / 1.4)
    assert outcome(ices.Rb(), seeing(rising)).tac == pytest.approx(100 * 5.15 * 1.3 / 1.4 * 0.5)


def test_the_trigger_is_never_updated():
    first = decided(ices.Rb(), seeing([5, 6, 7, 8, 9]))
    assert outcome(ices.Rb(), seeing([5, 6, 7, 8, 9, 3.5], memory=first.memory)).b == 0.5
    assert outcome(ices.Rb(index_trigger=14), seeing([5, 6, 7, 8, 3.5])).b == 0.25


def test_skipped_years_count_only_towards_the_trigger():
    found = outcome(ices.Rb(skip_years=1), seeing([3, 4, 5, 4, 6, 1]))
    assert (found.r, found.latest_index, found.lowest_index) == (1.25, 6, 1)


def test_stated_trigger_years_count_once_they_are_seen_but_a_zero_does_not():
    rule, remembered = ices.Rb(trigger_years=(2018, 2020)), {"lowest_index": np.array([99.0])}
    assert outcome(rule, seeing([5, 6, 0, 10, 7], memory=remembered)).lowest_index == 7


@pytest.mark.parametrize(
    ("starts_from", "first", "later"), [("advice", 100, 100), ("first_catch", 70, 100), ("catch", 70, 70)]
)
def test_the_recent_catch_may_stand_for_the_advice(starts_from, first, later):
    rule, steady = ices.Rb(multiplier=1, starts_from=starts_from), [1, 2, 2, 2, 2, 2]
    assert [outcome(rule, seeing(steady, decisions_made=made)).tac for made in (0, 1)] == [first, later]


def test_the_clause_is_held_against_what_stands_for_the_advice():
    steady = seeing([1, 2, 2, 2, 2, 2])
    assert outcome(ices.Rb(starts_from="first_catch"), steady).tac == pytest.approx(0.7 * 70)
    assert outcome(ices.Rb(starts_from="catch"), steady).tac == pytest.approx(0.7 * 100)


def test_chr_sets_its_rate_once_and_only_from_years_with_long_fish():
    rule = ices.Chr(reference_length=30)
    waiting = decided(rule, seeing([1, 2, 4], lengths=[29, 29, 29]))
    assert waiting.fallback
    first = decided(rule, seeing([1, 2, 4], lengths=[30, 29, 31], memory=waiting.memory))
    assert first.advice == 4 * (60 + 20) / 2 * 0.5
    assert outcome(rule, seeing([1, 2, 5], lengths=[40] * 3, memory=first.memory)).advice == 100
    assert outcome(ices.Chr(harvest_rate=30), seeing([1, 2, 5])).advice == 75


@pytest.mark.parametrize(
    ("rule", "settings"),
    [
        (ices.Rfb, {"growth_rate": 0.4}),
        (ices.Chr, {"growth_rate": 0.1}),
        (ices.Rb, {"reference_length": 30}),
        (ices.Rb, {"catch_years": 1}),
        (ices.Rb, {"index_trigger": 1, "trigger_multiple": 2}),
        (ices.Rb, {"stability_clause": False, "max_increase": 0.1}),
        (ices.Chr, {"harvest_rate": 1, "rate_multiple": 2}),
        (ices.Chr, {"rate_years": (2001, 2005), "reference_length": 30}),
        (ices.Chr, {"discard_years": 5}),
    ],
)
def test_a_setting_that_does_nothing_or_does_not_suit_the_rule_is_reported(rule, settings):
    with pytest.warns(UserWarning, match="{} is {}".format(*settings.copy().popitem())):
        rule(**settings)


@given(st.lists(st.floats(0.01, 100), min_size=5, max_size=9), st.floats(1e-3, 1e3))
def test_the_unit_of_the_index_changes_nothing(index, unit):
    for rule in (ices.Rfb(multiplier=1, reference_length=28), ices.Chr(reference_length=28)):
        one, other = (outcome(rule, seeing(np.array(index) * by)).advice for by in (1, unit))
        assert one == pytest.approx(other)


def forecast(biomass):
    """Fishing at F_MSY takes a fifth of the stock, after growth of a tenth."""
    multiples = np.array([0, 0.5, 1, 1.5])
    catch = 0.2 * multiples * biomass
    return observations(
        2021,
        100,
        series("estimated_biomass", 2021, [biomass]),
        series("estimated_b_limit", 2021, [500]),
        series("forecast_catch", 2021, [catch], f_multiple=multiples),
        series("forecast_biomass", 2021, [1.1 * biomass - catch], f_multiple=multiples),
    )


@pytest.mark.parametrize(
    ("biomass", "tac"),
    [(1000, 200), (630, 0.2 * 0.9 * 630), (500, 1.1 * 500 - 500), (450, 0)],
    ids=["flat", "slope", "reaches B_lim", "cannot reach it"],
)
def test_the_msy_rule_on_each_of_its_parts(biomass, tac):
    assert outcome(ices.MsyRule(), forecast(biomass)).tac == pytest.approx(tac)


def test_the_msy_rule_takes_stated_reference_points():
    rule = ices.MsyRule(multiplier=1.2, b_trigger=900, b_limit=100)
    assert outcome(rule, forecast(450)).tac == pytest.approx(0.2 * 1.2 * 0.5 * 450)
    with pytest.raises(mse.MseError, match="from 0 to at least 2"):
        ices.MsyRule(multiplier=2)(forecast(450))


def test_the_percentile_gives_the_advice_for_albacore():
    assert ices.CatchFractile()._percentile_of(21.25489, 0.2524933) == pytest.approx(19.2844, abs=5e-5)


@pytest.mark.parametrize(("last_catch", "low", "high"), [(20, 0.5, 2), (560, 0.3, 0.5), (670, 0, 0.3)])
def test_the_fractile_rule_on_each_of_its_parts(last_catch, low, high):
    catch = [200, 200, 200, 150, 100, 50, 50, 50, 50, last_catch]
    biomass = project(catch, 0.4, 1000, "schaefer")[0]
    data = observations(2021, 100, series("survey", 2021, biomass), series("catch", 2020, catch))
    found = outcome(ices.CatchFractile(), data)
    assert low < found.status < high
    share = 0 if high == 0.3 else min(2 * found.status, 1)
    median = share * found.msy * found.status
    assert found.tac == pytest.approx(median * math.exp(-0.38532 * found.catch_sd), rel=1e-5)


def test_the_tac_in_force_stands_for_a_catch_that_is_not_yet_known():
    catch = [200, 200, 200, 150, 100, 50, 50, 50]
    index = series("survey", 2019, project(catch, 0.4, 1000, "schaefer")[0][:-1])
    lagged = outcome(ices.CatchFractile(), observations(2021, 170, index, series("catch", 2019, catch)))
    known = outcome(ices.CatchFractile(), observations(2021, 1, index, series("catch", 2020, [*catch, 170])))
    assert lagged.tac == known.tac
