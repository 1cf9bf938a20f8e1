"""A stock built from a life history and an assumed history of fishing, and the lengths that it shows."""

import math

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy import stats

import mselib as mse
from mselib.errors import MseError
from mselib.loop.streams import Streams
from mselib.stocks.generic import STOCK
from tests.generic.stocks import CATCHES, FIRST, NEXT, age_structured, model_of, schedules, write_table

QUIET = {"dynamics": "age_structured", "max_age": 6, "years": 3, "recruitment_sd": 0, "index_sd": 0}
LENGTHS = {"asymptotic_length": 100, "mean_length_sd": 0, "length_cv": 0, "first_capture_length": 40}
AGES = np.arange(1, 7)
AT_AGE = 100 * (1 - np.exp(-0.2 * AGES))
STEADY = {FIRST: 1, NEXT - 1: 1}


def assumed(past_fishing=STEADY, replicates=2, **changes):
    settings = STOCK.settings(past_fishing=past_fishing, **QUIET | changes)
    return STOCK.build(settings, STOCK.condition(settings, None), Streams.of(1, replicates))


def past(model, name):
    return model.past[name].isel(replicate=0, missing_dims="ignore").values


def equilibrium_catch(f, m=0.2):
    """Numbers at age for each recruit."""
    fishing = f * schedules(6)[2]
    numbers = np.exp(-np.cumsum([0, *(m + fishing)[:-1]]))
    numbers[-1] /= 1 - math.exp(-m - fishing[-1])
    return numbers * fishing / (m + fishing) * (1 - np.exp(-m - fishing))


def test_fishing_follows_the_stated_path():
    points = {2000: 0, 2002: 0.25, 2004: 1, 2005: 1}
    assert past(assumed(points), "f_over_fmsy") == pytest.approx([0, 0.125, 0.25, 0.625, 1, 1])
    geometric = assumed(points, past_fishing_path="geometric")
    assert past(geometric, "f_over_fmsy") == pytest.approx([0, 0.125, 0.25, 0.5, 1, 1])


@pytest.mark.parametrize("spawning_time", [0, 0.6])
def test_a_long_past_at_fmsy_ends_at_bmsy_and_its_catch_keeps_it_there(spawning_time):
    model = assumed({1901: 1, 2000: 1}, spawning_time=spawning_time)
    results = mse.simulate(model, lambda data: data.tac)
    assert results["b_over_bmsy"].values == pytest.approx(1, rel=1e-4)
    assert (results["catch"] / results["msy"]).values == pytest.approx(1, rel=1e-4)
    assert results["b0"].values == pytest.approx(1000)


@pytest.fixture(scope="module")
def pollack():
    return mse.load_study("ices-rfb").model("pollack, one-way", replicates=2)


def test_pollack_has_the_published_biology_and_reference_points(pollack):
    fit = pollack.fit.isel(draw=0)
    published = {"f_msy": 0.1155754, "f_crash": 0.3578338, "msy": 48.28521, "b_msy": 284.1315}
    assert {name: float(fit[name]) for name in published} == pytest.approx(published, rel=1e-3)
    assert fit["mortality"].values[[0, 3, 15]] == pytest.approx([1.33432, 0.368726, 0.165804], rel=1e-5)
    assert past(pollack, "f_over_fmsy")[[0, 1, 74, 99]] == pytest.approx([0, 0.5, 0.5, 2.4769], rel=1e-3)


def test_every_shipped_stock_has_the_published_reference_points(test_data):
    study = mse.load_study("ices-rfb")
    table = pd.read_csv(test_data / "data/advice/life_history_stocks.csv", index_col=["linf", "k"])
    for scenario in list(study.scenarios)[::2]:
        settings, fit = study.settings(scenario), study.fit(scenario)
        row = table.loc[settings.asymptotic_length, settings.growth_rate]
        ours = [fit[name].item() for name in ("f_msy", "f_crash", "msy", "b_msy")]
        published = row[["f_msy", "f_crash", "msy", "b_msy", "b_lim"]].tolist()
        assert [*ours, settings.limit * ours[-1]] == pytest.approx(published, rel=1e-3), scenario


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ([0.9, 0.5, 0.3], [0.9, 0.5, 0.3, 0.3, 0.3, 0.3]),
        ("lorenzen", 0.2 * (1 - math.exp(-0.9)) / (1 - np.exp(-0.2 * (AGES + 0.5)))),
    ],
)
def test_m_by_age(stated, expected):
    assert assumed(natural_mortality_at_age=stated).fit["mortality"].values[0] == pytest.approx(expected)


@pytest.mark.parametrize(("corrected", "mean"), [(True, 1), (False, math.exp(0.18))])
@pytest.mark.compiled
def test_the_curve_gives_the_mean_or_the_median_recruitment(corrected, mean):
    model = assumed(replicates=2000, steepness=1, recruitment_sd=0.6, recruitment_bias_correction=corrected)
    assert mse.simulate(model, lambda data: 0)["recruitment"].mean() == pytest.approx(mean, rel=0.03)


def test_the_index_follows_its_own_selectivity_from_the_past_into_the_future():
    model = assumed({2000: 0, 2005: 0}, index_selectivity=[2, 1], past_catchability_creep=0.1)
    weight, maturity, _ = schedules(6)
    numbers = np.exp(-0.2 * (AGES - 1)) / np.where(AGES == 6, 1 - math.exp(-0.2), 1)
    level = (numbers * weight / (1 + 19.0 ** (2 - AGES))).sum() / (numbers * weight * maturity).sum()
    assert past(model, "index")[-3:] == pytest.approx(level / np.array([1.21, 1.1, 1]))
    assert mse.simulate(model, lambda data: 0)["index"].values == pytest.approx(level)


def test_real_catches_set_the_size_and_are_what_procedures_see(tmp_path):
    table = write_table(tmp_path / "catches.csv", [70] * 8 + [30] * 8)
    model = assumed({1901: 1, NEXT - 1: 1}, data=table, reported_share=0.75)
    results = mse.simulate(model, lambda data: data["catch"].latest)
    assert results["msy"].values == pytest.approx(40, rel=1e-4)
    assert results["b_over_bmsy"].values == pytest.approx(1, rel=1e-3)
    assert past(model, "reported_catch")[-17:] == pytest.approx([30] + [70] * 8 + [30] * 8, rel=1e-3)
    assert any("8 of the 16 real ones" in each for each in STOCK.cautions(model.settings, model.fit))
    assert len(list(STOCK.exhibits(model.settings, model.fit))) == 3


def test_catches_must_end_with_the_assumed_past(tmp_path):
    with pytest.raises(MseError, match=r"runs from 2001 to 2016, and model.past_fishing from 1990 to 2020"):
        assumed({1990: 0, 2020: 1}, data=write_table(tmp_path / "catches.csv"))


def test_an_uncertain_life_history_and_past_are_each_replicates_own():
    model = assumed(
        {FIRST: 0, NEXT - 1: {"between": [1, 2]}}, 6, natural_mortality={"between": [0.1, 0.3]}, draws=20
    )
    constants = model.constants()
    assert constants["natural_mortality"].values == pytest.approx(model.draws["mortality"].values[:, 0])
    assert constants[f"past_fishing_in_{NEXT - 1}"].values == pytest.approx(
        model.past["f_over_fmsy"].values[-1]
    )
    assert len(set(constants["f_msy"].values)) > 3
    assert STOCK.cautions(model.settings, model.fit)[0].startswith("Nothing was fitted")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"past_fishing": None}, "data is missing"),
        ({"dynamics": "production"}, "past_fishing needs `dynamics: age_structured`"),
        ({"past_fishing": {2020: 1}}, "it spans 1 years"),
        ({"past_fishing": {2000: -1, 2020: 1}}, "-1 is outside the range"),
        ({"natural_mortality_at_age": "gislason"}, "needs an asymptotic_length in cm"),
        ({"selectivity_at_age": [1] * 7}, "has 7 values from age 1, but max_age is 6"),
        ({"selectivity_at_age": [0]}, "no age is selected"),
        ({"asymptotic_length": 90, "length_class_width": 0.1, "length_sample_size": 9}, "the limit is 200"),
        ({"asymptotic_length": 90, "first_capture_length": 260}, "must be below asymptotic_length"),
    ],
)
def test_settings_that_make_no_stock_are_refused(changes, message):
    with pytest.raises(ValidationError, match=message):
        STOCK.settings(**QUIET | {"past_fishing": STEADY} | changes)


@pytest.mark.parametrize("cv", [0, 0.1])
def test_the_mean_length_is_that_of_the_catch_above_first_capture(cv):
    model = assumed({1901: 1, 2000: 1}, **LENGTHS | {"length_cv": cv})
    caught = equilibrium_catch(model.fit["f_msy"].item())
    lengths = np.arange(40.005, 150, 0.01) if cv else AT_AGE[2:]
    numbers = stats.norm.pdf(lengths[:, None], AT_AGE, cv * AT_AGE) @ caught if cv else caught[2:]
    expected = np.average(lengths, weights=numbers)
    assert past(model, "mean_length")[-1] == pytest.approx(expected, rel=1e-4)
    assert mse.simulate(model, lambda data: data.tac)["mean_length"].values == pytest.approx(
        expected, rel=1e-4
    )
    assert np.isnan(mse.simulate(model, lambda data: 0)["mean_length"]).all()


@pytest.mark.compiled
def test_first_capture_and_the_reference_length_come_from_the_last_catches():
    model = assumed({1951: 1, 2000: 1}, **LENGTHS | {"first_capture_length": None, "length_class_width": 1})
    caught = equilibrium_catch(model.fit["f_msy"].item())
    first = math.floor(AT_AGE[np.argmax(caught >= caught.max() / 2)])
    data = next(mse.steps(model, lambda data: 0)).data
    assert data["reference_length"].latest == pytest.approx(0.75 * first + 25)
    assert data["growth_rate"].latest == pytest.approx(0.2)


def test_samples_have_their_size_and_the_catchs_composition():
    model = assumed(
        {1951: 1, 2000: 1}, **LENGTHS, length_class_width=10, length_sample_size=999, age_sample_size=999
    )
    data = list(mse.steps(model, lambda data: data.tac))[-1].data
    caught = equilibrium_catch(model.fit["f_msy"].item())
    by_length = np.histogram(AT_AGE, np.arange(0, 101, 10), weights=caught)[0]
    for name, expected in (("age_sample", caught), ("length_sample", by_length)):
        counts = data[name].values
        assert data[name].years == range(1991, 2003) and (counts.sum(axis=2) == 999).all()
        assert counts.mean(axis=(0, 1)) / 999 == pytest.approx(expected / expected.sum(), abs=0.012)
    assert data["length_sample"].labels["length"][:3] == (0, 10, 20)


@pytest.mark.compiled
def test_a_fitted_stocks_past_lengths_are_those_of_its_own_history(ages):
    model = model_of(ages, 2, **LENGTHS)
    weight, _, selectivity = schedules(6)
    total = model.parameter("unfished_biomass")[0]
    numbers = np.exp(-0.2 * (AGES - 1)) / np.where(AGES == 6, 1 - math.exp(-0.2), 1)
    numbers *= total / (numbers @ weight)
    r0, spawning, expected = numbers[0], age_structured(total)[0], []
    for f, before in zip(model.draws["fishing"].values[0], spawning, strict=False):
        z = 0.2 + f * selectivity
        expected.append(
            np.average(AT_AGE[2:], weights=(numbers * f * selectivity / z * (1 - np.exp(-z)))[2:])
        )
        left, share = numbers * np.exp(-z), before / spawning[0]
        numbers = np.array([3 * r0 * share / (0.25 + 2.75 * share), *left[:-2], left[-2:].sum()])
    assert past(model, "mean_length") == pytest.approx(expected)


@pytest.mark.compiled
def test_real_mean_lengths_are_shown_to_procedures_and_checked_against_the_model(tmp_path):
    table = write_table(tmp_path / "data.csv", mean_length=[""] * (len(CATCHES) - 2) + [80, 82])
    model = assumed(data=table, **LENGTHS)
    assert next(mse.steps(model, lambda data: 0)).data["mean_length"].values[0].tolist() == [80, 82]
    assert "The real mean length is 81 cm" in STOCK.cautions(model.settings, model.fit)[-1]
    without = assumed(data=table)
    assert "mean lengths were not used" in STOCK.cautions(without.settings, without.fit)[-1]
