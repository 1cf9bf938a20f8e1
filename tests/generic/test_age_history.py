"""A stochastic history with ages, from the settings to the projection."""

import numpy as np
import pytest
import xarray as xr

from mselib.errors import MseError
from mselib.estimators.chains import Mixing
from mselib.estimators.metropolis import Chains
from mselib.loop.kernels import threads
from mselib.stocks.generic import STOCK, age_history, refits
from mselib.stocks.generic.age_outliers import wild_cautions, wild_departures
from mselib.stocks.generic.layout import with_data
from mselib.stocks.generic.posterior import Effort
from tests.generic.stocks import CATCHES, age_structured, baranov, noisy, write_table

SPAWNING, VULNERABLE = age_structured()
KNOWN = {"natural_mortality": 0.2, "steepness": 0.75, "pace": 1, "initial_depletion": 1, "max_age": 6}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    middle = np.append((SPAWNING[1:] + SPAWNING[:-1]) / 2, 1)
    indices = {"cpue": noisy(VULNERABLE**0.7), "survey": noisy(middle, seed=4)}
    return write_table(tmp_path_factory.mktemp("ages") / "data.csv", **indices)


class NoSampling(Effort):
    def chains(self, walker, model, dimensions, most_steps=0):
        points = np.zeros((1, 2, dimensions))
        points[..., 0] = 0.3, 0.6  # stocks large enough for the catches
        return Chains(points, Mixing(1, 2), 0)


def fitted(path, effort=None, **changes):
    observed = {"index_timing": {"survey": "middle"}, "index_biomass": {"survey": "spawning"}}
    stated = {"dynamics": "age_structured", "history": "stochastic", "hyperstability": {"cpue": 0.7}}
    settings = STOCK.settings(data=path, **stated | observed | KNOWN | changes)
    data = settings.read()
    fit, _ = age_history.sample_history(settings, data, effort or Effort(400, np.random.default_rng(1), 100))
    return settings, with_data(fit, settings, data)


def test_a_draw_s_own_recruits_and_f_give_its_catches_indices_and_final_numbers(path):
    # At this M nothing is left of the first year's fish by the last years, so they need not be known.
    _, fit = fitted(path, NoSampling(2, np.random.default_rng(1)), natural_mortality=2, size_range=(1, 1e6))
    for _, draw in fit.groupby("draw"):
        draw = draw.squeeze("draw")
        weight, selectivity, numbers = draw["weight"].values, draw["selectivity"].values, np.zeros(6)
        for year, f in enumerate(draw["fishing"].values):
            catch, vulnerable = baranov(numbers, weight, selectivity, 2, f), numbers @ (weight * selectivity)
            depletion, left = (
                float(draw["biomass"][year] / draw["b0"]),
                numbers * np.exp(-2 - f * selectivity),
            )
            strength = float(np.exp(draw["process_error"][year] - draw["process_sd"] ** 2 / 2))
            recruits = float(draw["r0"]) * 3 * depletion / (0.25 + 2.75 * depletion) * strength
            numbers = np.array([recruits, *left[:-2], left[-2:].sum()])
        assert catch == pytest.approx(CATCHES[-1], rel=1e-6)
        assert numbers == pytest.approx(draw["numbers"].values, rel=1e-6)
        middle = float(draw["biomass"][-1] + draw["present_depletion"] * draw["b0"]) / 2
        expected = np.exp(draw["log_q"] + draw["last_drift"]).values * [vulnerable**0.7, middle]
        assert draw["fitted"].values[:, -1] == pytest.approx(expected, rel=1e-5)
        assert np.log(draw["fitted"] / draw["observed"]).mean("year").values == pytest.approx(
            [0, 0], abs=0.25
        )


@pytest.mark.compiled
def test_with_little_process_error_it_finds_the_stock_that_gave_the_data(path):
    settings, fit = fitted(path, recruitment_sd=0.01, index_drift_sd=0, size_priors=False, effort_change_sd=1)
    size = fit["posterior"].sel(parameter="unfished_biomass")
    assert size.quantile(0.02) < 1800 < size.quantile(0.98) < 2100
    assert fit["biomass"].median("draw").values == pytest.approx(SPAWNING[:-1], rel=0.1)
    assert not fit["last_drift"].any()
    forecast = refits.forecast(settings, fit, [0])["cpue"]
    assert np.median(forecast) == pytest.approx(0.002 * VULNERABLE[-1] ** 0.7, rel=0.08)


@pytest.mark.compiled
def test_a_uniform_prior_on_present_depletion_binds_every_draw(path):
    _, fit = fitted(path, present_depletion={"between": [0.2, 0.25]})
    assert 0.2 <= fit["present_depletion"].min() < fit["present_depletion"].max() <= 0.25
    assert fit["lost_share"].mean() < 0.05


@pytest.mark.compiled
def test_threads_change_nothing(path):
    with threads(1):
        alone = fitted(path)[1]
    with threads(3):
        xr.testing.assert_identical(fitted(path)[1], alone)


def test_catches_that_no_particle_can_take_are_refused(path, monkeypatch):
    monkeypatch.setattr(age_history, "_PARTICLES", (2,))
    with pytest.raises(MseError, match="No stock within the priors"):
        fitted(path, NoSampling(1, np.random.default_rng(1)), max_f=0.01, recruitment_sd=0, size_priors=False)


@pytest.mark.parametrize(
    ("index", "wild"),
    [
        ([10, 11, 1, 12, np.nan, 11, 10, 120, 11, 10, 9], [2, 7]),
        ([10, 11, 12, 11, 10, 11, 12, 11, 1, 1, 1], []),  # a collapse
        ([10, 11, 12, 11, 1, 1.1, 1, 0.9, 1, 1.1, 1], []),  # an earlier one
        ([10, 30, 8, 2, 25, 9, 60, 12, 4, 20, 7], []),  # a noisy survey
    ],
)
def test_only_a_spike_in_a_steady_index_is_wild(index, wild):
    assert np.flatnonzero(wild_departures(np.log(index), 4)).tolist() == wild


@pytest.mark.compiled
def test_a_slipped_decimal_point_is_named_and_does_not_hide_the_trend(tmp_path):
    index = noisy(VULNERABLE**0.7) * np.where(np.arange(len(CATCHES)) == 11, 100, 1)
    path = write_table(tmp_path / "data.csv", cpue=index)
    fit, trusting = (fitted(path, wild_index_factor=factor)[1] for factor in (4, 1000))
    assert fit["residual_sd"].median() < 0.2 < 0.6 < trusting["residual_sd"].median()
    assert "cpue is far from its neighbours in 2012," in wild_cautions(fit)[0]
    assert not wild_cautions(trusting)
