"""The production model's filter and paths, against closed forms, brute force and two published models."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp, ndtr, softmax
from scipy.stats import invgamma, multivariate_normal, norm, truncnorm

from mselib.estimators.biomass_filter import SOFTNESS, BiomassModel, log_likelihood, probit
from mselib.estimators.biomass_paths import draw_paths
from mselib.estimators.metropolis import KNOTS
from mselib.stocks.generic.posterior import Effort, PriorTable
from mselib.stocks.generic.production_history import sample_paths

CHANCES = ndtr(KNOTS)


def model_of(priors, catch, index, **changes):
    """`priors` are of K, r, first depletion, sd, correlation, each extra sd and each ln qK."""
    table = PriorTable({str(place): prior * np.ones(len(KNOTS)) for place, prior in enumerate(priors)})
    years, series = (index := np.ascontiguousarray(index, float)).shape
    model = BiomassModel(
        *(table.quantiles, table.coordinates, np.array(catch, float), np.log(index), np.zeros(index.shape)),
        *(np.ones(series), np.zeros(series, bool), np.full(years, -1e9), np.full(years, np.inf)),
        *(np.full(years, np.nan), 2.0, False, (0.0, np.inf), 0.0, (0.0, np.inf)),
    )
    return model._replace(**changes), len(table.free)


def test_with_no_growth_or_catch_the_likelihood_is_a_multivariate_normal():
    index = np.array([[1.1, 0.5], [np.nan, 0.7], [0.8, np.nan], [0.9, 0.4], [1.4, 0.6]])
    known, powers = np.linspace(0, 0.05, 10).reshape(5, 2), np.array([1, 0.6])
    priors = [100, 0, 0.7, 0.3, 0.6, 0.1, 0.2, 0.4, -0.5]
    model, _ = model_of(priors, [0] * 5, index, known=known, powers=powers, correction=1.0)

    years = np.arange(5)
    sums, errors = np.tri(5, k=-1), 0.3**2 * 0.6 ** abs(years[:, None] - years)
    mean = np.outer(math.log(0.7) - years * 0.3**2 / 2, powers) + np.array([0.4, -0.5])
    covariance = np.kron(sums @ errors @ sums.T, np.outer(powers, powers))
    covariance += np.diag((known + np.array([0.1, 0.2]) ** 2).ravel())
    seen = ~np.isnan(index.ravel())
    normal = multivariate_normal(mean.ravel()[seen], covariance[seen][:, seen])
    exact = normal.logpdf(np.log(index).ravel()[seen]) + seen.sum() * math.log(2 * math.pi) / 2
    assert log_likelihood(np.zeros(1), model) == pytest.approx(exact)
    weights = draw_paths(np.zeros((3, 1)), model, np.random.default_rng(1)).log_weights
    assert weights == pytest.approx(0, abs=1e-9)


@pytest.mark.compiled
@pytest.mark.parametrize(("shape", "is_middle"), [(2.0, False), (1.188, True)])
def test_the_weighted_paths_agree_with_brute_force_where_the_filter_errs(shape, is_middle):
    catch, index = np.array([20.0, 35, 30, 22, 8]), np.array([[1.0], [np.nan], [np.nan], [0.3], [0.25]])
    floors = np.log(catch / 0.7)
    changes = {"shape": shape, "is_middle": np.array([is_middle]), "log_floors": floors, "correction": 1.0}
    model, _ = model_of([100, 0.5, 0.9, 0.35, 0.5, 0.3, 0], catch, index, present=(-1.0, 0.5), **changes)

    random = np.random.default_rng(1)
    p, error = [np.full(300_000, 0.9)], random.normal(0, 0.35, 300_000)
    for taken in catch / 100:
        left = 1 + 0.5 * (1 - p[-1] ** (shape - 1)) / (shape - 1) - taken / p[-1]
        left = np.where(left < 0.05, 0.0025 / (0.1 - np.minimum(left, 0.05)), left)
        p.append(p[-1] * left * np.exp(error - 0.35**2 / 2))
        error = 0.5 * error + random.normal(0, 0.35 * math.sqrt(0.75), len(error))
    p = np.array(p)
    followed = (p[:-1] + p[1:]) / 2 if is_middle else p[:-1]
    logs = np.nansum(-(np.log(index / followed) ** 2) / (2 * 0.3**2) - math.log(0.3), axis=0)
    logs += norm.logcdf((np.log(100 * p[:-1]) - floors[:, None]) / SOFTNESS).sum(axis=0)
    logs -= (np.log(p[-1]) + 1) ** 2 / (2 * 0.5)

    paths = draw_paths(np.zeros((20_000, 1)), model, random)
    estimate = log_likelihood(np.zeros(1), model) + logsumexp(paths.log_weights) - math.log(20_000)
    assert estimate == pytest.approx(logsumexp(logs) - math.log(len(logs)), abs=0.04)
    assert softmax(paths.log_weights) @ paths.x == pytest.approx(np.log(p) @ softmax(logs), abs=0.04)


@pytest.mark.parametrize("z", [-30, -19, -1, 3])
def test_a_bound_has_the_normal_s_tail(z):
    slope = math.exp(norm.logpdf(z) - norm.logcdf(z))
    assert probit(float(z)) == pytest.approx((norm.logcdf(z), slope, slope * (z + slope)), rel=1e-4)


def posterior(model, dimensions, wanted):
    paths, chains = sample_paths(model, dimensions, Effort(20_000, np.random.default_rng(1), wanted))
    assert chains.mixing.effective_size >= wanted
    (k, r), n = paths.values[:, :2].T, model.shape
    return {"K": k, "r": r, "msy": r * k * n ** (-1 / (n - 1)) / n, "last_depletion": np.exp(paths.x[:, -2])}


def lognormal(mean, precision, low, high):
    ends = (np.log([low, high]) - mean) * precision**0.5
    return np.exp(truncnorm.ppf(CHANCES, *ends, mean, precision**-0.5))


def reference(test_data, name):
    table = pd.read_csv(test_data / "data/advice/state_space_fits.csv", index_col=["fit", "quantity"])
    return table.loc[name]


@pytest.mark.compiled
def test_albacore_is_as_meyer_and_millar_s_program_gives_it(test_data):
    table = pd.read_csv(test_data / "data/production/south_atlantic_albacore.csv")
    sd, extra = (
        invgamma.ppf(CHANCES, a, scale=b) ** 0.5 for a, b in [(3.785518, 0.010223), (1.708603, 0.008613854)]
    )
    k, r = lognormal(5.042905, 3.7603664, 10, 1000), lognormal(-1.38, 3.845, 0.01, 1.2)
    first = np.exp(np.median(sd) * KNOTS)  # theirs has the process error's sd, which the data hardly move
    catch = table["catch"] / (1000 if table["catch"].max() > 1000 else 1)
    model, dimensions = model_of([k, r, first, sd, 0, extra, 4 + 4 * KNOTS], catch, table[["index"]])
    for name, draws in posterior(model, dimensions, 4000).items():
        low, middle, high = reference(test_data, "jags_albacore").loc[name]
        assert np.median(draws) == pytest.approx(middle, rel=0.03)
        assert np.quantile(draws, [0.025, 0.975]) == pytest.approx([low, high], rel=0.12)


@pytest.mark.compiled
def test_swordfish_is_as_jabba_gives_it(test_data):
    table = pd.read_csv(test_data / "data/advice/south_atlantic_swordfish.csv")
    index, errors = table.filter(like="index_"), table.filter(like="se_").fillna(0.3).to_numpy()
    # JABBA's q is uniform. In ln qK, that is a uniform qK and a factor of 1/K for each index.
    k = 200_000 * np.exp(0.8326 * (KNOTS - 7 * 0.8326))
    levels = [np.log(20 * top * CHANCES) for top in index.max()]
    # Its inverse gamma (0.001, 0.001) is flat in ln sd but for a cut near 0.03. No sd is near 3.
    logs = np.linspace(math.log(0.005), math.log(3), 5000)
    shares = np.cumsum(np.exp(-0.002 * logs - 0.001 * np.exp(-2 * logs)))
    extra = np.exp(np.interp(CHANCES, shares / shares[-1], logs))
    sd = invgamma.ppf(CHANCES, 4, scale=0.01) ** 0.5
    priors = [k, 0.42 * np.exp(0.37 * KNOTS), np.exp(0.2462 * KNOTS), sd, 0, *[extra] * 7, *levels]
    # Its penalty on x above 0 halves the density at 0.037, as our bound does.
    ceilings = 0.037 + np.log([1.1] + [1] * (len(table) - 1))
    fixed = np.where(index.notna().any(axis=1).shift(-1, fill_value=True).cummax(), np.nan, 0.01)
    known = np.ascontiguousarray(errors**2 + 0.2**2)
    model, dimensions = model_of(
        priors, table["catch"], index, known=known, shape=1.188, ceilings=ceilings, fixed_sds=fixed
    )
    for name, draws in posterior(model, dimensions, 800).items():
        middle = reference(test_data, "jabba_swordfish").loc[name, "middle"]
        assert np.median(draws) == pytest.approx(middle, rel=0.03 if name == "msy" else 0.08)
