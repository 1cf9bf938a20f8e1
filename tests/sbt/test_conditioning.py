"""Conditioning: known parameters come back from made-up data, and the shipped fits replay."""

import numpy as np
import pytest

from mselib.errors import MseError
from mselib.estimators.chains import effective_size, r_hat
from mselib.estimators.hamiltonian import chain
from mselib.stocks.sbt import STOCK, conditioning, posterior
from mselib.stocks.sbt.assessment import Cell, problem_of
from mselib.stocks.sbt.fitting import outcome
from mselib.stocks.sbt.selectivity import curves
from mselib.stocks.sbt.settings import BluefinSettings
from mselib.workbook.studies.fits import Fits
from mselib.workbook.studies.loading import load_study
from tests.sbt import plain

ONE_CELL = BluefinSettings(
    steepness=0.6,
    m0=0.4,
    m10=0.12,
    omega=1,
    last_catch_year=2001,
    last_data_year=2000,
    last_cohort=1998,
    harvest_limit="none",
)
B0 = 900_000
DEVIATIONS = np.r_[np.full(22, 0.18), np.random.default_rng(1).normal(0.1, 0.3, 46)]


@pytest.fixture(scope="module")
def made_up():
    return plain.made_up_inputs(B0, DEVIATIONS, 0.6, 0.4, 0.12, last_year=2001)


@pytest.fixture(scope="module")
def recovered(made_up):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(conditioning, "read_inputs", lambda: made_up[0])
        return STOCK.condition(ONE_CELL, None).isel(cell=0)


def test_known_parameters_are_recovered_from_both_starts(made_up, recovered):
    assert recovered["converged"]
    assert abs(recovered["start_gap"]) < 0.01
    # The prior pulls the deviations towards 0, and B0 makes up for it; what they give together is exact.
    fished = slice(1955 - 1931, None)
    np.testing.assert_allclose(recovered["spawning_biomass"][fished], made_up[1][fished], rtol=0.1)
    assert float(recovered["b0"]) == pytest.approx(B0, rel=0.15)
    assert np.corrcoef(recovered["deviation"].sel(year=slice(1953, 1998)), DEVIATIONS[22:])[0, 1] > 0.98
    assert float(recovered["catchability"]) == pytest.approx(1e-7, rel=0.1)
    assert abs(recovered["composition_residual"]).max() < 1


def test_recruits_as_parameters_give_the_same_objective(made_up, recovered):
    problem, cell = problem_of(ONE_CELL, made_up[0]), Cell.of(ONE_CELL, 0.6, 0.4, 0.12, 1.0)
    parameters = recovered["parameters"].values.astype(float)
    past, parts, _ = outcome(parameters, cell, problem)
    parameters[1:69] = np.log(past.numbers[:68, 0])
    _, direct, _ = outcome(parameters, cell, problem._replace(direct_recruits=True))
    np.testing.assert_allclose(list(direct.values()), list(parts.values()), rtol=1e-6)


def test_the_limit_is_on_the_observed_catch_at_age_3():
    inputs, _ = plain.made_up_inputs(B0, np.zeros(71), 0.6, 0.4, 0.12, last_year=2003)
    problem = problem_of(BluefinSettings(), inputs)
    assert problem.parameter_count == 586
    # Made-up catches at age are exact, and the surface fishery's is the last sample.
    shares, kg = inputs.samples.observed[-1, :8], inputs.spawning_weight[0, :8]
    assert problem.age3_catch[0] / shares[3] * (shares @ kg) == pytest.approx(0.2 * 12_000 * 1000)
    assert problem.age3_catch[1] == 207_040


def test_later_curves_are_fitted_only_as_far_as_the_data_reach():
    def count(last, **changes):
        years = {"last_catch_year": last, "last_data_year": last}
        settings = BluefinSettings(**years, harvest_limit="none", weights="likelihood", **changes)
        return int(curves(settings).own.sum()) - int(curves(BluefinSettings()).own.sum())

    # A curve has 16 parameters in LL1 and LL3, 8 in LL2 and Surface, and 20 in Indonesia.
    assert count(2007) == 16 + 16 + 20 + 8
    assert count(2025) == 7 * 16 + 16 + 3 * 20 + 7 * 8
    assert count(2025, later_curves={"LL2": [2015, 2010, 2015]}) == 2 * 8
    assert "later_curves" in BluefinSettings().unused()


def test_posterior_draws_stay_in_the_prior_and_come_with_their_checks(made_up, monkeypatch):
    monkeypatch.setattr(conditioning, "read_inputs", lambda: made_up[0])
    for name, value in {"CHAINS": 1, "WARM_UP": 2, "LENGTH": 8, "THINNING": 2}.items():
        monkeypatch.setattr(posterior, name, value)
    fit = STOCK.condition(ONE_CELL.changed(posterior_steepness=(0.5, 0.7)), None)
    assert fit.sizes["cell"] == 4
    assert ((fit["steepness"] > 0.5) & (fit["steepness"] < 0.7)).all()
    # Rounding sends a chain another way on each processor, and one draw may lie far out in the long tail.
    assert 0.5 < fit["spawning_biomass"].sel(year=2002).median() / made_up[1][-1] < 2
    assert fit["checked"].size == fit["r_hat"].size == 3
    assert fit["divergences"].dims == ("chain",)


def test_the_sampler_draws_from_a_known_density():
    def energy(point):
        """A standard normal, and the logarithm of a gamma with shape 3."""
        x, y = point
        return x**2 / 2 + np.exp(y) - 3 * y, np.array([x, np.exp(y) - 3])

    rngs = np.random.default_rng(1).spawn(2)
    draws = np.array([chain(energy, np.array([4.0, 2.0]), 100, 2500, rng)[0] for rng in rngs])
    assert (draws[..., 0].mean(), draws[..., 0].var()) == pytest.approx((0, 1), abs=0.1)
    assert (np.exp(draws[..., 1]).mean(), np.exp(draws[..., 1]).var()) == pytest.approx((3, 3), rel=0.12)
    assert (r_hat(draws) < 1.02).all()


def test_a_path_that_runs_into_a_wall_is_counted_as_divergent():
    def normal(point, wall=np.inf):
        return point @ point / 2 + 1e6 * (point[0] > wall), point

    rng = np.random.default_rng(1)
    assert chain(normal, np.zeros(2), 50, 100, rng).divergences == 0
    assert chain(lambda point: normal(point, 1), np.zeros(2), 0, 100, rng).divergences > 10


def test_the_checks_see_slow_and_stuck_chains():
    noise = np.random.default_rng(1).standard_normal((4, 2000))
    slow = np.zeros_like(noise)
    for draw in range(1, 2000):
        slow[:, draw] = 0.8 * slow[:, draw - 1] + noise[:, draw]
    assert effective_size(slow) == pytest.approx(8000 * 0.2 / 1.8, rel=0.25)
    assert r_hat(noise + np.arange(4)[:, None]) > 1.4


def test_without_jax_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setattr(conditioning, "find_spec", lambda name: None)
    with pytest.raises(MseError, match="pip install jax"):
        STOCK.condition(ONE_CELL, None)


def test_every_shipped_fit_has_converged():
    for study in map(load_study, ("sbt-2003", "sbt-2005", "sbt-hindsight")):
        for scenario in study.scenarios:
            fit = study.fits.stored(study.settings(scenario))
            if "r_hat" in fit:
                assert fit["worst_r_hat"] < 1.05
                assert (fit["effective_size"] > 50).all()
                assert fit["divergences"].sum() < 0.01 * fit["steepness_chains"].size
            else:
                assert fit["converged"].all()


@pytest.mark.parametrize(("h", "objective", "b0", "b2004", "deviations"), [
    (0.55, 405.0, 652, 39, [-0.58, -0.64]), (0.73, 399.4, 544, 41, [-0.75, -0.72])
])  # fmt: skip
def test_the_shipped_fit_agrees_with_a_separate_implementation(h, objective, b0, b2004, deviations):
    fit = Fits(STOCK).get(BluefinSettings()).set_index(cell=["steepness", "m0", "m10", "omega"])
    fit = fit.sel(cell=(h, 0.4, 0.14, 1.0))
    assert float(fit["objective"]) == pytest.approx(objective, abs=0.05)
    assert [fit["b0"] / 1000, fit["spawning_biomass"].sel(year=2004) / 1000] == pytest.approx(
        [b0, b2004], abs=1
    )
    assert fit["deviation"].sel(year=[2000, 2001]).values == pytest.approx(deviations, abs=0.01)


def test_the_fit_to_2025_agrees_with_a_separate_implementation():
    fit = load_study("sbt-hindsight").fit("hindsight")
    assert fit.sizes["parameter"] == 851
    assert abs(fit["start_gap"]).max() < 0.01
    fit = fit.set_index(cell=["steepness", "m0", "m10", "omega"])
    for h, depletion, kt in [(0.73, [0.10, 0.27], 166), (0.55, [0.09, 0.23], 177)]:
        cell = fit.sel(cell=(h, 0.4, 0.14, 1.0), year=[2009, 2023])
        assert (cell["spawning_biomass"] / cell["b0"]).values == pytest.approx(depletion, abs=0.005)
        assert float(cell["spawning_biomass"][-1]) / 1000 == pytest.approx(kt, rel=0.01)


@pytest.mark.parametrize(
    ("study", "scenario", "cell"),
    [
        ("sbt-2005", "refset", 0),
        ("sbt-2005", "refset", 29),
        ("sbt-2005", "expl", 47),
        ("sbt-2003", "h6M15d1", 0),
        ("sbt-hindsight", "hindsight", 47),
    ],
)
def test_a_shipped_history_replays_from_its_parameters(real_inputs, revised_inputs, study, scenario, cell):
    settings = load_study(study).settings(scenario)
    inputs = revised_inputs if settings.over_catch else real_inputs
    fit = Fits(STOCK).get(settings).isel(cell=cell)
    parameters, cohorts = fit["parameters"].values.astype(float), settings.last_cohort - 1930
    years = range(1931, settings.first_year)
    selectivity = plain.selectivity_by_year(parameters[1 + cohorts :], settings.last_data_year, years)
    levels = [float(fit[axis]) for axis in ("steepness", "m0", "m10", "omega")]
    numbers, biomass, index, _ = plain.replay(
        inputs, float(fit["b0"]), parameters[1 : 1 + cohorts], selectivity, *levels, settings.depensation
    )
    np.testing.assert_allclose(fit["spawning_biomass"], biomass, rtol=1e-4)
    np.testing.assert_allclose(fit["numbers"], numbers, rtol=1e-4)
    np.testing.assert_allclose(fit["fitted_cpue"][38:-1], float(fit["catchability"]) * index[38:], rtol=1e-4)
    if scenario == "expl":
        assert 207_040 / numbers[3] < float(fit["harvest_limit"]) * 1.01 < 0.3


@pytest.mark.exhaustive
def test_a_fresh_fit_finds_the_better_of_two_optima(real_inputs, monkeypatch):
    monkeypatch.setattr(conditioning, "read_inputs", lambda: real_inputs)
    fresh = STOCK.condition(BluefinSettings(steepness=0.73, m0=0.4, m10=0.1, omega=0.75), None)
    shipped = Fits(STOCK).get(BluefinSettings()).isel(cell=44)
    assert fresh["objective"].item() == pytest.approx(shipped["objective"].item(), abs=0.01)
    assert fresh["start_gap"] > 10


@pytest.mark.exhaustive
def test_a_fresh_fit_to_2025_is_the_shipped_one(test_data, monkeypatch):
    monkeypatch.setenv("MSELIB_DATA", str(test_data / "upstream"))
    study = load_study("sbt-hindsight")
    one_cell = study.settings("hindsight").changed(steepness=0.73, m0=0.4, m10=0.14, omega=1)
    fresh, shipped = STOCK.condition(one_cell, None), study.fit("hindsight").isel(cell=[47])
    assert fresh.data_vars.keys() == shipped.data_vars.keys()
    for name in ("objective", "spawning_biomass", "catch", "reported_catch", "cpue", "age_shares"):
        np.testing.assert_allclose(fresh[name], shipped[name], rtol=2e-3)
