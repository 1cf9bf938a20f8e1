import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from mselib import MseError
from mselib.estimators.importance import sample_posterior
from mselib.stocks.generic import STOCK
from mselib.stocks.generic.diagnostics import cautions, estimates, simulated_indices
from tests.generic.stocks import CATCHES, age_structured, conditioned, noisy, schaefer, write_table


def posterior(fit, name):
    return fit["posterior"].sel(parameter=name).values


def assert_recovered(draws, truth, within):
    low, median, high = np.quantile(draws, [0.005, 0.5, 0.995])
    assert low < truth < high
    assert median == pytest.approx(truth, rel=within)


def test_the_sampler_finds_a_narrow_normal_posterior():
    # A standard normal prior and a normal likelihood have a normal posterior.
    centre, precision = np.array([1.0, -0.5]), np.linalg.inv([[1e-2, 0.999e-2], [0.999e-2, 1e-2]])
    sample = sample_posterior(
        lambda z: -np.einsum("ni,ij,nj->n", z - centre, precision, z - centre) / 2,
        2,
        8000,
        np.random.default_rng(0),
    )
    covariance = np.linalg.inv(precision + np.eye(2))
    assert sample.effective_size > 3000
    assert sample.weights @ sample.points == pytest.approx(covariance @ precision @ centre, abs=0.005)
    assert np.cov(sample.points.T, aweights=sample.weights) == pytest.approx(covariance, rel=0.06)


def test_the_posterior_agrees_with_brute_force_on_a_grid(table):
    fit = conditioned(table, initial_depletion=1)[1]
    r, k = np.meshgrid(np.geomspace(0.2, 0.8, 500), np.geomspace(600, 1600, 500))
    biomass, possible, logs = k, True, []
    for catch, index in zip(CATCHES, noisy(schaefer()), strict=True):
        possible = possible & (catch <= 0.9 * biomass)
        logs.append(np.log(index / biomass))
        biomass = np.maximum(biomass + r * biomass * (1 - biomass / k) - catch, 1)
    weights = possible * stats.norm.pdf(np.log(r / 0.3)) * np.std(logs, axis=0) ** (1 - len(CATCHES))
    for name, values in {"r": r, "unfished_biomass": k}.items():
        mean = np.average(values, weights=weights)
        sd = np.sqrt(np.average((values - mean) ** 2, weights=weights))
        assert posterior(fit, name).mean() == pytest.approx(mean, abs=0.06 * sd)
        assert posterior(fit, name).std() == pytest.approx(sd, rel=0.06)


def test_production_parameters_are_recovered(production):
    fit = production[1]
    assert_recovered(posterior(fit, "r"), 0.4, within=0.1)
    assert_recovered(fit["b0"], 1000, within=0.1)
    assert_recovered(fit["msy"], 100, within=0.05)
    assert_recovered(np.exp(fit["log_q"]), 0.002, within=0.15)
    assert cautions(*production) == []
    assert estimates(fit).loc["MSY", "median"] == pytest.approx(100, rel=0.05)
    low, high = simulated_indices(fit).quantile([0.025, 0.975], "draw")
    assert ((low < fit["observed"]) & (fit["observed"] < high)).mean() > 0.85


def test_age_structured_size_is_recovered_from_two_indices(ages):
    fit = ages[1]
    assert np.median(posterior(fit, "unfished_biomass")) == pytest.approx(1800, rel=0.02)
    assert np.exp(fit["log_q"].median("draw")).values == pytest.approx([0.002, 0.002], rel=0.06)
    assert "describe no real species" in cautions(*ages)[-1]


def test_the_age_structured_history_is_that_of_a_plain_implementation(ages):
    draw = ages[1].isel(draw=0)
    spawning, _ = age_structured(total=float(draw["posterior"].sel(parameter="unfished_biomass")))
    assert draw["biomass"].values == pytest.approx(spawning[:-1], rel=1e-9)


@pytest.mark.compiled
def test_a_grid_keeps_its_weights_and_a_prior_is_updated(ages):
    settings, fit = conditioned(
        ages[0].data,
        dynamics="age_structured",
        max_age=6,
        draws=400,
        index_biomass={"survey": "spawning"},
        steepness={"values": [0.75, 0.9], "weights": [3, 1]},
        natural_mortality={"median": 0.3, "log_sd": 0.5},
    )
    is_true = posterior(fit, "steepness") == 0.75
    assert is_true.mean() == 0.75
    assert_recovered(posterior(fit, "natural_mortality")[is_true], 0.2, within=0.15)
    assert not any("hardly moved" in note for note in cautions(settings, fit))


def test_hyperstability_and_timing_enter_the_fit(tmp_path):
    biomass = schaefer()
    index = noisy(np.append((biomass[1:] + biomass[:-1]) / 2, 0) ** 0.5, sd=0.01)
    path = write_table(tmp_path / "data.csv", cpue=index)
    fit = conditioned(path, hyperstability=0.5, index_timing="middle", draws=500, r={"values": [0.4]})[1]
    assert_recovered(fit["b0"], 1000, within=0.01)


def test_units_change_nothing(production, tmp_path):
    path = write_table(tmp_path / "data.csv", [1000 * c for c in CATCHES], cpue=noisy(schaefer()) / 1000)
    fit = conditioned(path, draws=1000)[1]
    assert fit["msy"].values == pytest.approx(1000 * production[1]["msy"].values, rel=1e-6)
    assert fit["present_depletion"].values == pytest.approx(
        production[1]["present_depletion"].values, rel=1e-6
    )


def test_data_that_say_nothing_are_called_so_and_a_depletion_prior_helps(tmp_path):
    flat = noisy(np.ones(len(CATCHES) + 1), sd=0.5)
    path = write_table(tmp_path / "data.csv", cpue=flat, effort=flat)
    notes = " ".join(cautions(*conditioned(path, draws=500)))
    assert (
        "hardly moved the prior of unfished_biomass" in cautions(*conditioned(path, size_range=(50, 200)))[-3]
    )
    assert "no upper limit" in notes
    assert "not used: effort" in notes
    depletion = conditioned(path, draws=500, present_depletion={"between": [0.3, 0.5]})[1][
        "present_depletion"
    ]
    assert 0.3 <= depletion.min() < depletion.max() <= 0.5
    fit = conditioned(path, draws=500, present_depletion={"median": 0.6, "log_sd": 0.02})[1]
    assert float(fit["present_depletion"].median()) == pytest.approx(0.6, rel=0.02)


def test_a_rising_index_from_an_unfished_start_is_called_a_poor_fit(tmp_path):
    path = write_table(tmp_path / "data.csv", cpue=np.linspace(1, 3, len(CATCHES)))
    assert "give initial_depletion a prior" in " ".join(
        cautions(*conditioned(path, initial_depletion=1, draws=200))
    )


def test_a_posterior_with_too_few_effective_draws_is_refused(table):
    with pytest.raises(MseError, match=r"effective sample size is 0 with r 0\.01, and 100 is needed"):
        conditioned(table, size_range=(1, 2), r={"values": [0.01]})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"steepness": {"between": [0.1, 0.9]}}, "0.1 is outside the range"),
        ({"steepness": {"between": [0.9, 0.5]}}, "lower end and then the upper"),
        ({"r": {"values": [0.1, 0.2], "weights": [1]}}, "2 values and 1 weights"),
        ({"r": {"values": [0.1] * 501}}, "501 cells"),
        ({"r": {"mean": 0.3}}, "give a number, a grid such as"),
        ({"present_depletion": 0.4}, "give a prior such as"),
        ({"size_range": [5, 2]}, "size_range"),
        ({"assessment": "numbers.csv"}, "dynamics: age_structured"),
        ({"dynamics": "age_structured", "maturity_age": 30}, "above max_age"),
        ({"index_lag": {"cpeu": 2}}, 'Did you mean "cpue"'),
        ({"index_lag": 0, "index_timing": "middle"}, "lag must be 1 or more"),
    ],
)
def test_impossible_settings_are_refused(table, changes, message):
    with pytest.raises((ValidationError, MseError), match=message):
        STOCK.settings(data=table, **changes).check_files()
