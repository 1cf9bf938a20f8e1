"""The kernels of the age-structured history, against plain NumPy. Small enough to run uncompiled."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import logsumexp

from mselib.dynamics.equilibrium import Equilibrium
from mselib.estimators import age_stock, age_year
from mselib.estimators.age_algebra import sandwich, transform, within
from mselib.estimators.age_filter import log_likelihood, surprises
from mselib.readers.fishery import FisheryData
from mselib.stocks.generic import STOCK
from mselib.stocks.generic.age_history import paths_at, problem_of
from mselib.stocks.generic.life_schedules import schedules
from mselib.stocks.generic.settings import GenericSettings
from mselib.workbook.studies.fits import Fits

NAN = math.nan
CATCH = [40, 60, 100, 0, 70, 80, 75]
INDICES = {"cpue": [1.1, 1.0, NAN, 0.7, 0.9, 0.7, 0.6], "survey": [NAN, 50, 38, 41, NAN, 35, 24]}
KNOWN = {"survey": [NAN, 0.1, 0.3, 0.2, NAN, 0.1, 0.2]}
FIXED = {
    "max_age": 6,
    "natural_mortality": 0.3,
    "steepness": 0.7,
    "initial_depletion": 0.8,
    "pace": 1,
    "recruitment_sd": 0.4,
    "recruitment_correlation": 0.5,
    "effort_change_sd": 0.4,
    "index_drift_sd": 0.2,
    "extra_index_sd": 0.15,
    "msy_over_catch": {"median": 0.8, "log_sd": 1},
    "index_timing": {"survey": "middle"},
    "index_biomass": {"survey": "spawning"},
    "hyperstability": {"cpue": 0.7},
}
MIDDLE = np.zeros(1)


def posed(**changes):
    settings = GenericSettings(
        data=Path("none.csv"), dynamics="age_structured", history="stochastic", **FIXED | changes
    )
    data = FisheryData(range(2000, 2007), CATCH, INDICES, {}, None, [], log_sds=KNOWN)
    return settings, *problem_of(settings, data)


def equilibrium_of(settings, priors, stock):
    values = {name: np.array([value]) for name, value in zip(priors.names, stock.values, strict=True)}
    at_age = schedules(settings, np.arange(1, settings.max_age + 1), values)
    return at_age, Equilibrium(at_age, values["steepness"], settings.max_f)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"initial_depletion": 1.4, "steepness": 1, "max_f": 0.5},
        {"initial_depletion": 0.05, "steepness": 0.25, "pace": 2, "max_age": 30},
        {"natural_mortality_at_age": "lorenzen", "age_at_zero_length": -1},
        {"natural_mortality_at_age": "gislason", "asymptotic_length": 80, "length_unit": "cm"},
        {"natural_mortality_at_age": [0.9, 0.5, 0.3], "selectivity_at_age": [0, 0.4, 1, 0.6]},
    ],
)
def test_the_sampled_stock_is_the_one_that_is_projected(changes):
    settings, problem, priors = posed(**changes)
    stock = age_stock.stock_at(MIDDLE, problem)
    at_age, equilibrium = equilibrium_of(settings, priors, stock)
    assert stock.mortality == pytest.approx(at_age.mortality[0])
    assert stock.spawning == pytest.approx((at_age.weight * at_age.maturity)[0])
    assert stock.vulnerable == pytest.approx((at_age.weight * at_age.selectivity)[0])

    f_msy = equilibrium.f_msy()
    numbers = stock.r0 * equilibrium.numbers(f_msy)
    assert at_age.catch(numbers, f_msy) == pytest.approx(0.8, rel=1e-3)
    assert stock.harvest_at_msy == pytest.approx(0.8 / (numbers[0] @ stock.vulnerable), rel=3e-3)
    first = stock.r0 * equilibrium.depleted_to(np.array([settings.initial_depletion]))[0]
    assert np.exp(stock.first_mean[: settings.max_age] + 0.4**2 / 2) == pytest.approx(first, rel=1e-4)


def test_the_pace_acts_only_on_the_life_history_that_is_left_out():
    _, problem, priors = posed(pace=2, growth_rate=0.2, selectivity_age=3)  # both are the defaults
    values = dict(zip(priors.names, age_stock.values_at(MIDDLE, problem), strict=True))
    names = ("natural_mortality", "growth_rate", "selectivity_age", "maturity_age", "maturity_spread")
    assert [values[name] for name in names] == pytest.approx([0.3, 0.2, 3, 2, 0.5])


def test_stating_a_default_takes_it_from_the_pace_and_so_needs_another_fit():
    left_out = GenericSettings(data=Path(__file__), dynamics="age_structured", history="stochastic")
    stated = [left_out.changed(growth_rate=0.2), left_out.changed(maturity_age=4, selectivity_age=3)]
    assert len({Fits(STOCK).name(settings) for settings in (left_out, *stated)}) == 3


@pytest.mark.parametrize("year", [2, 3, 5])
def test_a_year_has_the_gradients_that_differences_give(year):
    _, problem, _ = posed()
    stock = age_stock.stock_at(MIDDLE, problem)
    now = age_year.new_year(problem, stock)

    def run(state):
        age_year.weigh(stock, state, now)
        age_year.survey(problem, stock, year, state, now)
        data, gradients = now.data.copy(), now.gradients.copy()
        age_year.fish(problem, stock, year, state, now)
        jacobian = now.effects.T @ now.causes
        jacobian[range(len(state)), now.source] += now.factor
        present = np.isfinite(np.vstack([data, now.data])[:, age_year.VARIANCE])
        values = np.vstack([data, now.data])[present, age_year.VALUE]
        return np.append(values, now.after), np.vstack(
            [np.vstack([gradients, now.gradients])[present], jacobian]
        )

    state = stock.first_mean + np.random.default_rng(1).normal(0, 0.2, len(stock.first_mean))
    differences = [(run(state + step)[0] - run(state - step)[0]) / 0.02 for step in 0.01 * np.eye(len(state))]
    assert run(state)[1] == pytest.approx(np.transpose(differences), abs=1e-3)


@given(st.integers(0, 1000))
def test_the_quick_products_are_those_of_the_whole_matrix(seed):
    random = np.random.default_rng(seed)
    source, factor = random.permutation(7).astype(np.uint64), random.normal(size=7).round()
    effects, causes = random.normal(size=(2, 3, 7)).round()
    jacobian = effects.T @ causes
    jacobian[range(7), source] += factor
    matrix, vector, out = np.cov(random.normal(size=(7, 20))), np.empty(7), np.empty((7, 7))
    sandwich(source, factor, effects, causes, matrix, np.empty((4, 7)), out)
    transform(source, factor, effects, causes, matrix[0], vector)
    assert out == pytest.approx(jacobian @ matrix @ jacobian.T)
    assert vector == pytest.approx(jacobian @ matrix[0])


@given(st.floats(-8, 8), st.sampled_from([(0, math.inf), (-0.3, 0.2), (-5, 5), (-math.inf, 1)]))
def test_learning_a_range_gives_the_moments_of_a_truncated_normal(mean, ends):
    log, slope, curvature = within(mean, 0.25, *map(float, ends))
    cut = stats.truncnorm(*(np.array(ends) - mean) / 0.5, mean, 0.5)
    assert mean + 0.25 * slope == pytest.approx(cut.mean(), abs=1e-6)
    assert 0.25 - 0.25**2 * curvature == pytest.approx(cut.var(), abs=1e-6)
    assert log == pytest.approx(stats.norm.logpdf(cut.mean(), mean, 0.5) - cut.logpdf(cut.mean()), abs=1e-6)


def plain_histories(settings, priors, stock, count):
    """Histories from the prior, and each one's log likelihood, with q and the drifts integrated out."""
    at_age, equilibrium = equilibrium_of(settings, priors, stock)
    m, weight, maturity, selectivity = (values[0] for values in at_age)
    random, catches, years = np.random.default_rng(2), np.array(CATCH) / 100, np.arange(7)
    lags = np.abs(np.subtract.outer(range(13), range(13)))
    strengths = np.exp(random.multivariate_normal(np.full(13, -(0.4**2) / 2), 0.4**2 * 0.5**lags, count))
    numbers = stock.r0 * equilibrium.depleted_to(np.array([0.8])) * strengths[:, 5::-1]
    total, fs, spawning, vulnerable = np.zeros(count), [], [], []

    def taken(f):
        return at_age.catch(numbers, f + np.zeros(count))

    for year, catch in enumerate(catches):
        spawning.append(numbers @ (weight * maturity))
        vulnerable.append(numbers @ (weight * selectivity))
        f = np.zeros(count)
        for _ in range(8 if catch else 0):
            f = np.minimum(f + (catch - taken(f)) * 1e-6 / (taken(f + 1e-6) - taken(f)), 3)
        if catch:
            total += np.where(f < 3, stats.norm.logcdf(np.log(taken(1.5) / catch) / 0.1), -np.inf)
        if year and catch and catches[year - 1]:
            total += stats.norm.logpdf(np.log(f / fs[-1]), 0, 0.4)
            total += np.log(1e-6 / np.log(taken(f * math.exp(1e-6)) / taken(f)))
        fs.append(f)
        left, s = numbers * np.exp(-m - np.outer(f, selectivity)), spawning[-1] / stock.b0
        recruits = stock.r0 * 2.8 * s / (0.3 + 2.5 * s) * strengths[:, 6 + year]
        numbers = np.column_stack([recruits, left[:, :-2], left[:, -2:].sum(axis=1)])
    spawning = np.array([*spawning, numbers @ (weight * maturity)]) / stock.b0
    total += stats.norm.logpdf(np.log(1 / vulnerable[2] / stock.harvest_at_msy / 2), 0, 0.7)

    signals = {"cpue": 0.7 * np.log(np.array(vulnerable) / stock.b0)}
    signals["survey"] = np.log((spawning[1:] + spawning[:-1]) / 2)
    for name, signal in signals.items():
        seen, logs = ~np.isnan(INDICES[name]), np.log(INDICES[name])
        own = 0.1**2 + 0.15**2 + np.nan_to_num(KNOWN.get(name, 0 * years)) ** 2
        covariance = (10**2 + 0.2**2 * 0.9 ** lags[:7, :7] + np.diag(own))[np.ix_(seen, seen)]
        total += stats.multivariate_normal(logs[seen] - logs[seen].mean(), covariance).logpdf(signal[seen].T)
    return spawning[-1], total


@pytest.fixture(scope="module")
def plain():
    settings, _, priors = posed()
    return plain_histories(settings, priors, age_stock.stock_at(MIDDLE, posed()[1]), 30_000)


PRESENT = [
    (None, lambda depletion: 0),
    ({"median": 0.3, "log_sd": 0.2}, lambda depletion: stats.norm.logpdf(np.log(depletion / 0.3), 0, 0.2)),
    ({"between": [0.5, 0.7]}, lambda depletion: np.where(np.abs(depletion - 0.6) < 0.1, 0, -np.inf)),
]


@pytest.mark.parametrize(("prior", "log_density"), PRESENT)
def test_the_filter_is_near_the_likelihood_that_plain_simulation_gives(plain, prior, log_density):
    depletion, logs = plain
    exact = logsumexp(logs + log_density(depletion)) - math.log(len(logs))
    assert log_likelihood(MIDDLE, posed(present_depletion=prior)[1]) == pytest.approx(exact, abs=0.3)


@pytest.mark.compiled
@pytest.mark.parametrize(("prior", "log_density"), PRESENT)
def test_the_particles_have_the_posterior_that_plain_simulation_gives(plain, prior, log_density):
    depletion, logs = plain[0], plain[1] + log_density(plain[0])
    problem = posed(present_depletion=prior)[1]
    stock = age_stock.stock_at(MIDDLE, problem)
    paths = paths_at(np.zeros((2000, 1)), problem, np.random.default_rng(1))
    estimate = logsumexp(paths.log_likelihood) - math.log(2000)
    assert estimate == pytest.approx(logsumexp(logs) - math.log(len(logs)), abs=0.06)
    levels, weights = [0.1, 0.5, 0.9], np.exp(logs - logs.max())
    expected = np.quantile(depletion, levels, weights=weights, method="inverted_cdf")
    found = np.quantile(np.exp(paths.log_numbers) @ stock.spawning / stock.b0, levels)
    assert found == pytest.approx(expected, rel=0.04)


def test_a_stock_outside_the_size_range_is_impossible():
    size = age_stock.stock_at(MIDDLE, posed()[1]).unfished_biomass
    assert log_likelihood(MIDDLE, posed(size_range=(1, size * 0.99))[1]) == -math.inf
    assert log_likelihood(MIDDLE, posed(size_range=(1, size * 1.01))[1]) > -math.inf


def test_with_no_process_error_or_drift_a_surprise_is_the_departure_from_the_mean_so_far():
    _, problem, _ = posed(recruitment_sd=0, index_drift_sd=0, hyperstability=1e-9)
    logs, sd = np.log(INDICES["cpue"]), math.hypot(0.1, 0.15)
    expected = (logs[6] - np.nanmean(logs[:6])) / (sd * math.sqrt(1 + 1 / 5))
    assert surprises(MIDDLE, problem)[6, 0] == pytest.approx(expected, rel=1e-3)
