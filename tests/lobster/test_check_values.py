"""The noise-free case, against values on which two separately written implementations agreed."""

import numpy as np
import pandas as pd
import pytest

import mselib as mse
from mselib.procedures.lobster import ConstantCatch, ModelBased
from mselib.stocks.lobster.conditioning import replay
from mselib.stocks.lobster.futures import recent_recruitment
from mselib.stocks.lobster.inputs import read_inputs
from mselib.stocks.lobster.population import average_increment
from mselib.stocks.lobster.settings import LobsterSettings

B75_2005 = [719, 4951, 2096, 5421, 9277]
MALES_2006 = [481, 3987, 1336, 3848, 6900]


def printed(values, decimals=0):
    return np.round(np.asarray(values), decimals).tolist()


@pytest.fixture(scope="module")
def omp2(noise_free):
    results = mse.simulate(noise_free, ModelBased(alpha=2584), mse.Schedule(fixed={2006: 2857}))
    return results.isel(procedure=0, replicate=0)


def test_average_growth_and_the_spread_of_recruitment(fit):
    assert printed(average_increment(fit), 3) == [3.768, 3.938, 3.654, 3.880, 3.517]
    assert printed(recent_recruitment(fit)[1], 3) == [0.608, 0.815, 1.293, 0.526, 0.438]


def test_biomass_in_1910(fit):
    assert printed(fit["biomass"].sel(year=1910, kind="b75")) == [35938, 157209, 157280, 215685, 163828]


def test_biomass_as_the_projection_opens(fit, noise_free, omp2):
    b75 = noise_free.past["area_b75"].sel(year=2005).values[0, :5]
    males = omp2["area_male_biomass"].sel(year=2006).values[:5]
    assert printed(b75[:4]) == B75_2005[:4]
    assert printed(males[:4]) == MALES_2006[:4]
    # The check values used the assessment's yearly recruitment, which is rounded, and not lines between its
    # knots. In A8 that is worth half a tonne: see the next test.
    assert [b75[4], males[4]] == pytest.approx([B75_2005[4], MALES_2006[4]], abs=1)
    assert b75 == pytest.approx(fit["biomass"].sel(year=2005, kind="b75").values, rel=1e-12)


def test_every_area_matches_with_the_assessments_yearly_recruitment(test_data, noise_free):
    series = pd.read_csv(test_data / "data" / "lobster" / "assessment_2007_series.csv")
    yearly = series.pivot(index="area", columns="season", values="recruits_millions")
    knots = [*range(1910, 1996), 2000]
    inputs = read_inputs().drop_dims("knot").assign(recruits=(("area", "knot"), yearly[knots].values))
    inputs = inputs.assign_coords(knot=knots)
    fit = inputs.merge(replay(LobsterSettings(), inputs))
    first = next(mse.steps(type(noise_free)(noise_free.settings, fit, noise_free.streams), ConstantCatch()))
    assert printed(fit["biomass"].sel(year=2005, kind="b75")) == B75_2005
    assert printed(first.truth["area_male_biomass"][0, :5]) == MALES_2006


def test_recovery_under_the_constant_catch(noise_free):
    males = mse.simulate(noise_free, ConstantCatch())["area_male_biomass"].values[0, 0]
    assert printed(males[-1, :5] / males[0, :5], 3) == [0.693, 0.787, 0.988, 0.894, 0.484]


def test_the_first_decision_of_omp2(omp2):
    terms = omp2["terms"].sel(decision_year=2007).to_series()
    assert printed(terms[["growth_ratio", "biomass_ratio", "index_ratio"]], 3) == [0.942, 0.861, 1.054]
    assert printed(terms[["fitted_productivity", "advice"]]) == [2436, 2432]
    assert printed(terms["fitted_biomass_1992"], -2) == 23600


def test_the_tacs_and_recovery_of_omp2(omp2):
    tacs = omp2["commercial_tac"].sel(year=slice(2006, 2015))
    assert printed(tacs.sel(area="T")) == [2557, 2301, 2083, 1874, 1780, 1761, 1740, 1723, 1713, 1708]
    assert printed(tacs.mean("year")[:5]) == [30, 196, 40, 521, 1137]
    assert printed(mse.Statistic(ratio="male_biomass", year=2016, over=2006)(omp2), 3) == 0.913
