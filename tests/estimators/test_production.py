import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mselib.errors import MseError
from mselib.estimators import production_lanes
from mselib.estimators.production import FitBounds, fit_production
from mselib.loop.kernels import threads
from tests.procedures import by_hand

CATCH = np.array([60, 120, 180, 200, 190, 150, 90, 60, 40, 40, 50, 70.0])
GUESS = {"r": 0.3, "K": 1500.0}
MODELS = ["fox", "schaefer"]


def noisy_index(count, model="fox", seed=1):
    biomass, _ = by_hand.project(CATCH, 0.35, 1100, model)
    return biomass[:-1] / 400 * np.exp(0.1 * np.random.default_rng(seed).normal(size=(count, len(CATCH))))


@given(st.floats(1e-300, 1e300))
def test_the_inlined_logarithm(x):
    assert production_lanes.log(x) == pytest.approx(math.log(x), rel=1e-13, abs=1e-13)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("mid_year", "first"), [(False, None), (True, None), (False, 700.0)])
def test_an_exact_index_gives_back_its_parameters(model, mid_year, first):
    biomass, _ = by_hand.project(CATCH, 0.45, 1300, model, first)
    index = 0.002 * ((biomass[:-1] + biomass[1:]) / 2 if mid_year else biomass)
    index[[0, 5]] = np.nan
    fit = fit_production(CATCH, index, model, mid_year=mid_year, estimate_start=bool(first))
    assert (fit.r, fit.K, fit.B1, fit.q) == pytest.approx((0.45, 1300, first or 1300, 0.002), rel=1e-4)
    assert fit.biomass == pytest.approx(biomass, rel=1e-4)
    assert fit.msy == pytest.approx(0.45 * 1300 / (math.e if model == "fox" else 4), rel=1e-4)
    assert fit.b_msy == pytest.approx(1300 / (math.e if model == "fox" else 2), rel=1e-4)
    assert fit.r_log_k == pytest.approx(0.45 * math.log(1300), rel=1e-4)
    assert fit.sigma < 1e-5
    assert not fit.failed


@pytest.mark.parametrize("model", MODELS)
def test_a_noisy_fit_is_a_minimum_of_the_plain_likelihood(model):
    index = noisy_index(1, model)[0]
    fit = fit_production(CATCH, index, model, start=GUESS)
    assert fit.nll == pytest.approx(by_hand.nll(CATCH, index, fit.r, fit.K, model), abs=1e-9)
    for angle in np.linspace(0, 2 * np.pi, 24):
        r, k = fit.r * (1 + 0.003 * np.cos(angle)), fit.K * (1 + 0.003 * np.sin(angle))
        assert by_hand.nll(CATCH, index, r, k, model) > fit.nll


@given(st.integers(0, 10**6), st.sampled_from([1e-3, 1e3]), st.sampled_from([1e-3, 1, 1e3]))
def test_units_change_nothing(seed, mass, scale):
    index = noisy_index(1, seed=seed)[0]
    plain = fit_production(CATCH, index, start=GUESS)
    other = fit_production(CATCH * mass, index * scale, start=GUESS | {"K": GUESS["K"] * mass})
    assert (other.r, other.K / mass, other.q * mass / scale) == pytest.approx(
        (plain.r, plain.K, plain.q), rel=1e-3
    )
    assert other.nll == pytest.approx(plain.nll, abs=1e-6)


@pytest.mark.compiled
@pytest.mark.parametrize("start", [None, GUESS])
def test_a_replicate_is_the_same_alone_as_in_a_batch_on_any_threads(start):
    index = noisy_index(150)
    index[::7, -3:] *= [0.1, 0.001, 0.0001]  # collapses, which take the wider search
    with threads(3):
        batch = fit_production(CATCH, index, start=start)
    assert 0 < batch.at_bound.sum() < 150
    for k in (0, 1, 31, 32, 63, 70, 149):
        alone = fit_production(CATCH, index[k], start=start)
        assert (alone.r, alone.K, alone.nll) == (batch.r[k], batch.K[k], batch.nll[k])


def test_a_start_over_the_cliff_and_an_earlier_fit_lead_to_the_same_point():
    index = noisy_index(1)[0]
    best = fit_production(CATCH, index, start=GUESS)
    earlier = fit_production(CATCH[:9], index[:9], start=GUESS)
    for start in ({"r": 0.05, "K": 300.0}, earlier.memory):
        assert fit_production(CATCH, index, start=start).nll == pytest.approx(best.nll, abs=1e-6)


def test_bounds_hold_and_are_flagged():
    index = noisy_index(1)[0]
    capped = fit_production(CATCH, index, bounds=FitBounds(r=(0.01, 0.1)), start=GUESS)
    assert (capped.r, capped.converged, capped.at_bound) == (0.1, True, True)
    small = fit_production(CATCH, index, bounds=FitBounds(K=(500, 900)), start=GUESS)
    assert (pytest.approx(900), True, True) == (small.K, small.converged, small.at_bound)
    fixed = fit_production(CATCH, index, bounds=FitBounds(r=(0.1, 0.1)), start=GUESS)
    assert (fixed.K, fixed.at_bound) == (pytest.approx(capped.K, rel=1e-4), False)
    low_start = FitBounds(first_depletion=(0.2, 0.5))
    depleted = fit_production(CATCH, index, estimate_start=True, bounds=low_start, start=GUESS)
    assert (depleted.B1 / depleted.K, depleted.at_bound) == (pytest.approx(0.5), True)


def test_a_collapse_is_fitted_on_the_floor_and_flagged():
    catch = np.array([100, 200, 300, 300, 200, 100.0])
    index = np.array([1, 0.9, 0.7, 0.4, 0.1, 0.004])
    fit = fit_production(catch, index, bounds=FitBounds(floor=10), start=GUESS)
    assert fit.at_bound
    assert fit.biomass.min() == pytest.approx(10, rel=1e-2)
    assert fit.nll == pytest.approx(by_hand.nll(catch, index, fit.r, fit.K, floor=10), abs=1e-6)
    grid = [(r, k) for r in np.geomspace(0.01, 2, 25) for k in np.geomspace(300, 2000, 120)]
    above_floor = [(r, k) for r, k in grid if by_hand.project(catch, r, k, floor=10)[1] == 0]
    assert fit.nll < min(by_hand.nll(catch, index, r, k) for r, k in above_floor)


def test_where_every_fit_dies_out_the_best_point_pays_the_cost_and_has_not_converged():
    index = noisy_index(1)[0]
    fit = fit_production(CATCH, index, bounds=FitBounds(r=(0.01, 0.1), K=(300, 600), floor=10))
    assert not fit.converged
    assert by_hand.project(CATCH, fit.r, fit.K, floor=10)[1] > 10
    assert fit.nll == pytest.approx(by_hand.nll(CATCH, index, fit.r, fit.K, floor=10))


def test_series_are_matched_by_year():
    index = noisy_index(1)[0]
    catch = by_hand.series("catch", 2011, CATCH)
    late = fit_production(catch, by_hand.series("index", 2009, index[3:10]), start=GUESS)
    assert late.nll[0] == fit_production(CATCH, [np.nan] * 3 + [*index[3:10]], start=GUESS).nll
    longer = by_hand.series("index", 2013, [5.0, *index, 5.0, 5.0])
    assert fit_production(catch, longer, mid_year=True, start=GUESS).nll[0] == pytest.approx(
        fit_production(CATCH, index, mid_year=True, start=GUESS).nll
    )


def test_replicates_that_cannot_be_fitted_are_flagged_and_spoil_no_others():
    catch, index = np.tile(CATCH, (4, 1)), noisy_index(4)
    catch[0, 2], index[2, 3:], index[3, 5] = np.nan, np.nan, 0
    fit = fit_production(catch, index, start=GUESS)
    assert fit.failed.tolist() == [True, False, True, False]
    assert np.isnan(fit.msy).tolist() == [True, False, True, False]
    assert fit.r[1] == fit_production(CATCH, index[1], start=GUESS).r
    assert fit_production(catch[[0]], index[[0]]).failed.all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit_production(CATCH, CATCH, "pella"), "not a production model"),
        (lambda: fit_production(CATCH, [1, 2, 3]), "at least 4"),
        (lambda: fit_production(-CATCH, CATCH), "a catch of 0 or more"),
        (lambda: fit_production([], []), "needs a catch and an index"),
        (lambda: fit_production(np.ones((2, 9)), np.ones((3, 9))), "2 replicates, but the index has 3"),
        (lambda: fit_production(*[by_hand.series("x", 2000, [[1, 2]] * 9, area=["A", "B"])] * 2), "`at`"),
        (lambda: FitBounds(K=(0, 10)), "bounds on K"),
        (lambda: FitBounds(floor=0), "floor"),
        (lambda: FitBounds(on_r_log_k=True), "need bounds on K"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(MseError, match=message):
        call()


@pytest.mark.parametrize("stock", ["south_atlantic_albacore", "namibian_hake"])
def test_the_estimates_of_polacheck_hilborn_and_punt(test_data, stock):
    folder = test_data / "data" / "production"
    table = pd.read_csv(folder / f"{stock}.csv")
    published = pd.read_csv(folder / "published_estimates.csv", index_col="dataset").loc[stock]
    fit = fit_production(table["catch"], table["index"], "schaefer")
    for name, tolerance in {"r": 0.03, "K": 0.03, "q": 0.03, "msy": 0.015, "sigma": 0.015}.items():
        assert getattr(fit, name) == pytest.approx(published[name], rel=tolerance)
        assert getattr(fit, name) == pytest.approx(published[f"refit_{name}"], rel=1e-3)
    assert fit.nll <= published["nll_at_published"]
    assert not fit.failed


@pytest.mark.parametrize(
    ("stock", "expected"),
    [
        ("south_atlantic_albacore", (0.246388, 232.346, -18.89384)),
        ("namibian_hake", (0.233428, 3019.32, -17.65258)),
    ],
)
def test_fox_fits_to_real_series_match_an_independent_search(test_data, stock, expected):
    table = pd.read_csv(test_data / "data" / "production" / f"{stock}.csv")
    fit = fit_production(table["catch"], table["index"], "fox")
    assert (fit.r, fit.K, fit.nll) == pytest.approx(expected, rel=1e-4)
