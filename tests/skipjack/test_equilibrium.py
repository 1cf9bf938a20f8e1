"""Schedules, the unfished state and yield. Quoted values are output of the authors' program."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mselib.resources import PARAMS
from mselib.stocks.skipjack import ages
from mselib.stocks.skipjack.biology import LENGTHS, schedules
from mselib.stocks.skipjack.equilibrium import equilibrium, exact_equilibrium, msy_rate, target_rate
from mselib.stocks.skipjack.parameters import MOVES
from mselib.stocks.skipjack.program_tables import yield_report

AT_5_41_AND_73_CM = {
    "weight_kg": [0.00116804922829, 1.34504728538, 9.29058826524],
    "maturity": [3.44527071632e-10, 0.356890086257, 0.999999988204],
    "m_per_yr": [1.40617563568, 0.734101475238, 0.419138403682],
    "growth_stay": [0.00215633897046, 0.0945743272423, 0.677455872437],
    "growth_row_sum": [0.999999999999, 1, 0.999999999996],
    "sel_ps": [0, 0.2, 0.0368421052632],
    "sel_pl": [0, 0.127659574468, 0.808510638298],
    "unfished_sw_n": [1265737.17, 20604483.7085, 3248028.54727],
    "unfished_ma_n": [2060859.46799, 22423035.6449, 3264548.928],
}


def test_schedules_and_unfished_state_are_the_programs(pristine):
    (stock,), (numbers,) = pristine
    ours = [
        *(1000 * stock["weight"], stock["maturity"], -4 * np.log(stock["survival"])),
        *(
            stock["growth"].diagonal(),
            stock["growth"].sum(axis=0),
            *stock["selectivity"][:2],
            *numbers[[0, 2]],
        ),
    ]
    assert_allclose(np.array(ours)[:, [2, 20, 36]], list(AT_5_41_AND_73_CM.values()), rtol=1e-9)
    assert_allclose(
        stock["recruit_sizes"][:3], [3.16712287492e-05, 0.091179548484, 0.817577560548], rtol=1e-9
    )
    assert_allclose(stock["r0"], 1835843049.68, rtol=1e-9)
    assert_allclose(stock["s0"], [2239838.56083, 1399936.83826, 2239952.49762, 1400000], rtol=1e-9)


def test_unfished_ages_are_the_programs(parameters):
    numbers = ages.numbers_at_age(parameters.iloc[0]).isel(time=0).sel(age=[0, 8, 23]).sum("region").values
    assert_allclose(numbers.sum(axis=1), [1291700921.76, 126816604.333, 131705070.063], rtol=1e-9)
    assert_allclose(
        numbers @ LENGTHS / numbers.sum(axis=1), [10.0579605415, 39.642161677, 68.0232720149], rtol=1e-9
    )


def test_yield_curve_is_the_programs(pristine):
    ours = equilibrium(pristine[0].repeat(3), np.array([0.05, 0.35, 0.7])) / [1, 2.8e6, 1]
    theirs = [
        [54760.4852677, 0.733947977267, 0.0121245968774],
        [117738.940799, 0.239705602073, 0.0953474309465],
        [104144.45145, 0.117007479935, 0.231978416307],
    ]
    assert_allclose(ours, theirs, rtol=1e-9)


def test_msy_is_the_programs_to_its_precision(fit):
    assert fit["yield_msy"].item() == pytest.approx(117743.79, rel=1e-3)
    assert fit["e_msy"].item() == pytest.approx(0.345592, rel=0.01)
    assert fit["b_msy"].item() == pytest.approx(678872, rel=0.01)


def test_the_resolutions_target_holds_forty_percent(fit):
    assert fit["b_40"].item() == pytest.approx(0.4 * 2.8e6, rel=1e-3)


def test_the_published_yield_report_is_reproduced():
    published = pd.read_csv(PARAMS / "published" / "skipjack_2015.csv", index_col="statistic")["value"]
    ours = yield_report()
    assert list(ours) == list(published.index)
    for name, value in published.items():
        assert ours[name] == pytest.approx(value, rel=0.001 if name.endswith("_t_per_qtr") else 0.01), name


@pytest.mark.parametrize("steepness", [0.25, 0.4, 0.8])
def test_msy_is_found_even_where_most_rates_crash_the_stock(pristine, steepness):
    stock = pristine[0].copy()[0]
    stock["steepness"] = steepness
    scan = [exact_equilibrium(stock, rate)[0] for rate in np.geomspace(0.01, 0.99, 40)]
    assert exact_equilibrium(stock, msy_rate(stock))[0] >= 0.999 * max(scan) > 0


def test_a_stock_that_the_gears_cannot_deplete_has_the_highest_target_rate(pristine):
    stock = pristine[0].copy()[0]
    stock["selectivity"][:, :36] = 0
    assert target_rate(stock) == 0.99


@given(st.lists(st.floats(0, 1), min_size=4, max_size=4))
def test_movement_keeps_every_fish(parameters, moves):
    matrix = schedules(parameters.assign(**dict(zip(MOVES, moves, strict=True))))["movement"][0]
    assert_allclose(matrix.sum(axis=1), 1)
    assert (matrix >= 0).all()
    assert matrix[0, 2] == matrix[0, 3] == 0


def test_a_row_of_movement_that_exceeds_one_is_scaled_down(parameters):
    matrix = schedules(parameters.assign(**dict.fromkeys(MOVES, 0.5)))["movement"][0]
    assert_allclose(matrix[:2], [[0.5, 0.5, 0, 0], [1 / 3, 0, 1 / 3, 1 / 3]], atol=1e-15)
