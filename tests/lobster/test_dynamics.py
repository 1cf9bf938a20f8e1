import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mselib as mse
from mselib.procedures.lobster import ConstantCatch
from mselib.stocks.lobster.population import Population
from mselib.stocks.lobster.settings import LobsterSettings

LENGTH = np.arange(1, 201)
WEIGHT = np.array([6.518e-4 * LENGTH**2.899, 5.869e-4 * LENGTH**2.9729])


def plain_season(area, numbers, limit, asked, increment, recruits):
    """One area's season, with transition matrices."""
    p = {name: float(value) for name, value in area.data_vars.items() if value.ndim == 0}
    anomaly = increment - float(area["increment"].sel(year=slice(1989, 2004)).mean())
    selectivity = np.array([[1], [p["female_selectivity"]]])
    exploitable = (selectivity * numbers * WEIGHT)[:, limit <= LENGTH].sum()
    u = min(asked / exploitable, 0.9)
    killed = u * selectivity * np.select([limit <= LENGTH, LENGTH >= 60], [1, 0.1])
    alive = numbers * (1 - killed) * [[0.9], [p["female_survival"]]]

    j = p["juvenile_increment_mm"] + p["juvenile_response"] * anomaly
    female = p["female_increment_mm"] + p["female_response"] * anomaly
    after = []
    for sex, (g, slope, sd) in enumerate(
        [(increment, p["male_slope"], 1.5), (female, p["female_slope"], 0.6)]
    ):
        mean = np.where(LENGTH < 70, g + (j - g) * (70 - LENGTH) / 69, g - slope * (LENGTH - 70)).clip(0)
        move, spread = np.zeros((2, 200, 200))
        for step, share in [(np.floor(mean), 1 - mean % 1), (np.floor(mean) + 1, mean % 1)]:
            np.add.at(move, ((LENGTH - 1 + step.astype(int)).clip(0, 199), LENGTH - 1), share)
        for offset in range(-3, 4):
            np.add.at(
                spread, ((LENGTH - 1 + offset).clip(0, 199), LENGTH - 1), np.exp(-(offset**2) / 2 / sd**2)
            )
        after.append(spread / spread.sum(axis=0) @ move @ alive[sex])
    after = np.array(after)
    after[:, 0] += p["recruit_scale"] * recruits / 2
    return after, u * exploitable


@given(
    column=st.integers(0, 4),
    year=st.sampled_from([1958, 1959, 1991, 1992, 1993]),
    asked=st.sampled_from([0, 5e3, 1e9]),
    increment=st.floats(-2, 9),
    seed=st.integers(0, 99),
)
def test_a_season_agrees_with_transition_matrices(fit, column, year, asked, increment, seed):
    numbers = np.random.default_rng(seed).random((2, 200))
    limits = {1958: (89, 89), 1959: (76, 89), 1991: (76, 89), 1992: (75, 80), 1993: (75, 75)}
    expected, catch = plain_season(
        fit.isel(area=column), numbers, limits[year][column > 0], asked, increment, 7
    )
    population = Population(LobsterSettings(), fit.isel(area=[column]), numbers[None, None].copy(), year)
    assert population.advance(asked, increment, 7.0).item() == pytest.approx(catch)
    assert population.numbers[0, 0] == pytest.approx(expected, abs=1e-12)
    assert population.numbers.min() >= 0
    assert population.biomass[0, 0, 1] == pytest.approx((expected * WEIGHT)[0, 74:].sum())


def test_unfished_numbers_in_1910_are_a_geometric_series_of_recruits(fit):
    area = fit.isel(area=[4])
    population = Population(LobsterSettings(), area, np.zeros((1, 1, 2, 200)), 1900)
    for _ in range(10):
        population.advance(0.0, 4.0, 100.0)
    each_year = 100 * area["recruit_scale"].item() / 2
    expected = [each_year * (1 - survival**10) / (1 - survival) for survival in (0.9, 0.89)]
    assert population.numbers[0, 0].sum(axis=1) == pytest.approx(expected)


def test_catch_is_the_tac_and_poaching_is_extra(noise_free):
    for step in mse.steps(noise_free, ConstantCatch(commercial_t=1135)):
        assert step.truth["catch"] == pytest.approx(1135 + 320, rel=1e-12)
        assert step.truth["shortfall"] == 0
        assert step.truth["poached"] == pytest.approx(500)
        assert step.truth["removals"] == pytest.approx(1135 + 320 + 500)
        assert step.truth["commercial_tac"][0] == pytest.approx([30, 115, 40, 295, 655, 1135])
        assert step.truth["offshore_tac"][0] == pytest.approx([0, 25, 0, 295, 255, 575])


def test_the_cap_binds_in_one_area_and_the_shortfall_is_recorded(noise_free):
    tacs = {"A1-2": 30, "A3-4": 0, "A5-6": 0, "A7": 0, "A8": 50_000, "recreational": 0}
    step = next(mse.steps(noise_free, lambda data: mse.Advice(tac=tacs)))
    # No female is caught in A8, so its exploitable biomass is its male biomass.
    legal = 0.9 * step.truth["area_male_biomass"][0, 4] * 50_000 / 50_400
    assert step.truth["catch"] == pytest.approx(30 + legal)
    assert step.truth["shortfall"] == pytest.approx(50_000 - legal)


def test_with_no_catch_and_no_poaching_the_stock_is_unfished(lobster, fit):
    model = lobster(poaching_t=0, future_growth="low", future_recruitment="low", recruitment_sd_scale=0)
    state, _ = model.start()
    area, numbers = fit.sel(area="A7"), state.population.numbers[0, 3]
    increment = float(area["increment"].sel(year=slice(1989, 2004)).mean() + area["offset_low_mm"])
    for step in mse.steps(model, lambda data: 0):
        assert step.truth["area_male_biomass"][0, 3] == pytest.approx((numbers * WEIGHT)[0, 74:].sum())
        numbers, _ = plain_season(area, numbers, 75, 0, increment, 6.22413)


def test_a_total_tac_is_split_like_that_of_2006_and_can_be_overcaught(lobster):
    step = next(mse.steps(lobster(catch_over_tac=1.2), lambda data: 2857 / 2))
    assert np.ravel(list(step.allocation.values())) == pytest.approx([15, 50, 20, 370.5, 823, 150])
    assert step.truth["catch"] == pytest.approx(1.2 * 2857 / 2)
