import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import mselib as mse
from mselib.estimators.state_space import StateSpacePriors, fit_state_space
from mselib.procedures.standard import HockeyStick
from tests.estimators.plain_state_space import filtered, point_of, simulated, step
from tests.procedures.by_hand import columns, outcome

CATCH, INDEX, BIOMASS, MSY = simulated(6, 0.05, years=25)
pytestmark = pytest.mark.filterwarnings("ignore:This fit leans")


@pytest.mark.parametrize("shape", [2, 1, 0.84])
def test_the_fit_is_scipys_best_of_a_plain_filter(shape):
    catch, index = CATCH[0], np.where(np.arange(25) % 7 == 3, np.nan, INDEX[0])
    fit = fit_state_space(catch, index, shape)
    cost, x, _ = filtered(point_of(fit), catch, index, shape)
    assert (fit.nll, fit.b_now) == pytest.approx((cost, fit.K * math.exp(x)), rel=1e-9)
    best = minimize(lambda point: filtered(point, catch, index, shape)[0], np.log([90, 1500, 2, 0.1, 0.1]))
    assert fit.nll == pytest.approx(best.fun, abs=2e-4)


def test_an_impossible_catch_costs_likelihood_and_leaves_a_fit():
    catch = CATCH[0] * np.where(np.arange(25) == 24, 60, 1)
    priors = StateSpacePriors(msy=(MSY[0] / catch.max(), 0), K=(1000 / catch.max(), 0), K_range=(0.01, 10))
    fit = fit_state_space(catch, INDEX[0], priors=priors)
    assert fit.converged
    assert 0 < fit.b_now < 0.05 * fit.biomass[-2]


def test_with_the_parameters_fixed_the_variance_is_the_filters():
    largest = CATCH[0].max()
    fixed = {
        "msy": (100 / largest, 0),
        "K": (1000 / largest, 0),
        "process_sd": (0.1, 0),
        "index_sd": (0.2, 0),
    }
    fit = fit_state_space(CATCH[0], INDEX[0], priors=StateSpacePriors(**fixed))
    assert (fit.msy, fit.K, fit.r) == pytest.approx((100, 1000, 0.4))
    own = filtered(point_of(fit), CATCH[0], INDEX[0])[2]
    assert own < fit.b_now_sd**2 < 2 * own  # q is still free


def test_the_laplace_fit_is_the_best_of_a_plain_one():
    catch, logs = CATCH[1, :12], np.log(INDEX[1, :13])
    fit = fit_state_space(catch, np.exp(logs), laplace=True)
    largest, eye = catch.max(), np.eye(13)

    def marginal(msy, k, process_sd, index_sd):
        def joint(x):
            means = [step(x[t], 4 * msy / k, 2, catch[t] / k)[0] for t in range(12)]
            squares = (x[0] / 0.1) ** 2 + np.sum((x[1:] - means) ** 2) / process_sd**2
            return (squares + 13 * np.var(logs - x) / index_sd**2) / 2

        x, h = minimize(joint, np.log(fit.biomass / fit.K), tol=1e-7).x, 1e-4
        corners = [(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]
        hessian = [[sum(s * joint(x + h * (a * i + b * j)) for a, b, s in corners) for i in eye] for j in eye]
        priors = (msy, 0.74 * largest, 1), (k, 10 * largest, 1), (process_sd, 0.07, 0.5), (index_sd, 0.2, 0.5)
        cost = sum((math.log(value / median) / sd) ** 2 / 2 for value, median, sd in priors)
        cost += (
            (2 * math.log(k / largest) / math.log(200) - 1) ** 6 + math.log(0.1) + 6.5 * math.log(2 * math.pi)
        )
        cost += 12 * math.log(process_sd) + 13 * math.log(index_sd)
        return cost + joint(x) + np.linalg.slogdet(np.array(hessian) / (4 * h * h))[1] / 2

    best = np.array([fit.msy, fit.K, fit.process_sd, fit.index_sd])
    assert marginal(*best) == pytest.approx(fit.nll, abs=1e-4)
    assert min(marginal(*best * by) for by in (*(1 + 0.03 * np.eye(4)), *(1 - 0.03 * np.eye(4)))) > fit.nll


@pytest.mark.parametrize("laplace", [False, True])
def test_a_replicate_is_the_same_alone_as_in_a_batch_and_in_any_unit(laplace):
    index = INDEX[:3].copy()
    index[1, 3:] = 0
    together = fit_state_space(CATCH[:3], index, laplace=laplace)
    assert together.failed.tolist() == [False, True, False]
    assert np.isnan(together.msy[1])
    assert together.b_now[2] == fit_state_space(CATCH[2], index[2], laplace=laplace).b_now
    other = fit_state_space(1000 * CATCH[2], index[2] / 70, laplace=laplace)
    assert (other.msy, other.q) == pytest.approx((1000 * together.msy[2], together.q[2] / 70_000), rel=1e-6)


def test_a_warm_start_finds_the_same_fit():
    earlier = fit_state_space(CATCH[:2, :-3], INDEX[:2, :-3])
    warm, cold = (fit_state_space(CATCH[:2], INDEX[:2], start=start) for start in (earlier.memory, None))
    np.testing.assert_allclose(warm.nll, cold.nll, atol=2e-4)


@pytest.mark.compiled
@pytest.mark.parametrize(("process_sd", "error"), [(0, 0.09), (0.1, 0.16), (0.2, 0.25)])
def test_simulated_stocks_are_recovered(process_sd, error):
    catch, index, biomass, _ = simulated(500, process_sd)
    for laplace in (False, True):
        fit = fit_state_space(catch, index, laplace=laplace)
        assert fit.failed.mean() < 0.01
        assert np.median(np.abs(np.log(fit.b_now / fit.K / (biomass[:, -1] / 1000)))) < error


@pytest.mark.compiled
def test_the_standard_error_covers_the_truth_and_only_a_stock_without_contrast_leans():
    catch, index, biomass, _ = simulated(500, 0.07, seed=2)
    fit = fit_state_space(catch, index)
    assert 0.84 < np.mean(np.abs(np.log(fit.b_now / biomass[:, -1])) < 1.645 * fit.b_now_sd) < 0.96
    assert fit.leans_on_prior.mean() < 0.05
    random = np.random.default_rng(2)
    flat = fit_state_space(random.lognormal(4, 0.1, (200, 25)), random.lognormal(0, 0.2, (200, 25)))
    assert (flat.leans_on_prior | flat.failed).mean() > 0.9


def test_a_single_fit_that_leans_on_its_priors_says_so():
    with pytest.warns(UserWarning, match="leans on its priors"):
        fit_state_space([10] * 8, [1.0, 1.1, 1.2, 1.1, 0.9, 0.8, 0.9, 1.0])


@pytest.mark.parametrize(
    ("stock", "name", "msy"),
    [("south_atlantic_albacore", "albacore", 19.76), ("namibian_hake", "hake", 264.7)],
)
def test_real_stocks_are_within_the_intervals_of_a_model_in_continuous_time(test_data, stock, name, msy):
    table = pd.read_csv(test_data / f"data/production/{stock}.csv")
    others = pd.read_csv(test_data / "data/advice/state_space_fits.csv", index_col=["fit", "quantity"])
    fit = fit_state_space(table["catch"], table["index"])
    assert fit.msy == pytest.approx(msy, rel=5e-4)
    ours = {"r": fit.r, "K": fit.K, "msy": fit.msy, "b_over_bmsy": fit.biomass[-2] / fit.b_msy}
    for quantity, value in ours.items():
        low, _, high = others.loc[f"spict_schaefer_{name}", quantity]
        assert low < value < high, quantity


def test_the_hockey_stick_offers_it():
    table = pd.DataFrame({"year": range(1996, 2021), "index": INDEX[0], "catch": CATCH[0]})
    rule = HockeyStick(estimator="state_space", model="fox", trigger=3)
    found, fit = outcome(rule, columns(table, "index", "catch")), fit_state_space(CATCH[0], INDEX[0], 1)
    status = fit.b_now / (fit.K / math.e)
    assert found.tac == pytest.approx(0.8 * fit.msy * status * (status - 0.4) / 2.6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit_state_space([1, 2, 3], [1, 2, 3]), "at least 4"),
        (lambda: fit_state_space([1, -2, 3, 4], [1, 2, 3, 4]), "a catch of 0 or more"),
        (lambda: fit_state_space(CATCH, INDEX, 0), "shape of the production curve is 0"),
        (lambda: StateSpacePriors(msy=(0, 1)), "The prior on msy"),
        (lambda: StateSpacePriors(K_range=(5, 5)), "K_range"),
        (lambda: HockeyStick(estimator="state_space", mid_year=True), "mid_year is True"),
        (lambda: HockeyStick(estimator="statespace"), 'Did you mean "state_space"'),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(mse.MseError, match=message):
        call()
