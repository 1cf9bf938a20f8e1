"""Agreement with the authors' program, on every value of its reference runs."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mselib as mse
from mselib.procedures.skipjack import BRule, ConstCatch, ConstEffort, FRange, IRate
from mselib.stocks.skipjack import STOCK, ages, data, hindcast
from mselib.stocks.skipjack.biology import LENGTHS, increments
from mselib.stocks.skipjack.dimensions import GEARS, REGIONS, step
from mselib.stocks.skipjack.equilibrium import equilibrium, exact_equilibrium
from mselib.stocks.skipjack.program_tables import quarterly_table, stored_tables

pytestmark = pytest.mark.compiled

INSTANCES = [
    *("constant_catch", "constant_catch_high", "constant_effort", "brule", "brule_steep"),
    *("frange", "frange_low", "irate", "irate_steep"),
]


@pytest.fixture(scope="module")
def path(test_data):
    return lambda name: test_data / "published" / f"skipjack_reference_{name}.csv"


@pytest.fixture(scope="module")
def reference(path):
    return lambda name: pd.read_csv(path(name))


@pytest.fixture(scope="module")
def real_fit(path, test_data):
    settings = STOCK.settings(parameters=path("parameters"), future_recruitment=path("future_recruitment"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MSELIB_DATA", str(test_data / "upstream"))
        return STOCK.condition(settings, None)


def test_schedules_and_unfished_state(reference, parameters, pristine):
    (stock,), (numbers,) = pristine
    ours = {
        "length_mid_cm": LENGTHS,
        "weight_kg": 1000 * stock["weight"],
        "maturity": stock["maturity"],
        "m_per_yr": -4 * np.log(stock["survival"]),
        "recruit_share": stock["recruit_sizes"],
        "increment_cm": increments(parameters)[0],
        "growth_stay": stock["growth"].diagonal(),
        "growth_row_sum": stock["growth"].sum(axis=0),
        **{f"sel_{gear}": row for gear, row in zip(GEARS, stock["selectivity"], strict=True)},
        **{f"unfished_{region}_n": row for region, row in zip(REGIONS, numbers, strict=True)},
    }
    for name, theirs in reference("schedules").items():
        assert_allclose(ours[name], theirs, rtol=1e-9, atol=1e-15, err_msg=name)


def test_unfished_state_by_age(reference, parameters, pristine):
    numbers = ages.numbers_at_age(parameters.iloc[0]).isel(time=0).sum("region").values
    total, theirs = numbers.sum(axis=1), reference("unfished_by_age")
    assert_allclose(total, theirs["numbers_n"], rtol=1e-9)
    assert_allclose(numbers @ LENGTHS / total, theirs["mean_length_cm"], rtol=1e-9)
    assert_allclose(numbers @ pristine[0]["weight"][0] * 1000 / total, theirs["mean_weight_kg"], rtol=1e-9)


def test_yield_curve(reference, pristine):
    theirs, biology = reference("yield_curve"), pristine[0]
    rates = theirs["exploitation_per_qtr"].to_numpy()
    ours = equilibrium(biology.repeat(len(rates)), rates) / [1, biology["b0"][0], 1]
    assert_allclose(ours, theirs[["yield_t_per_qtr", "status", "f_mean_per_qtr"]], rtol=1e-9)
    # The closed form has one S0 for all quarters, where the program's four differ by up to 7e-5.
    exact = [exact_equilibrium(biology[0], rate) for rate in rates]
    assert_allclose(exact, theirs[["yield_converged_t_per_qtr", "status_converged"]], rtol=5e-5)


def test_hindcast(reference, real_fit):
    ours, theirs = stored_tables(real_fit)["hindcast"], reference("hindcast")
    assert list(ours) == list(theirs)
    assert_allclose(ours, theirs, rtol=1e-9)


def test_points(reference, real_fit):
    ours, theirs = stored_tables(real_fit)["points"], reference("points")
    assert list(ours["name"]) == list(theirs["name"])
    loose = {"e_msy_per_qtr": 0.01, "f_msy_per_qtr": 0.01, "b_msy_t": 0.01, "msy_t_per_qtr": 0.001}
    for name, value, expected in zip(ours["name"], ours["value"], theirs["value"], strict=True):
        assert value == pytest.approx(expected, rel=loose.get(name, 1e-9), abs=0), name


def test_size_composition(reference, parameters, pristine, upstream):
    biology, numbers = pristine[0], pristine[1].copy()
    multipliers = hindcast.recruit_multipliers(parameters, np.ones((1, 8)))[:, : step(2010, 2)]
    hindcast.hindcast(biology, numbers, multipliers, data.quarterly_catches())
    ours, theirs = hindcast.size_composition(biology, numbers)[0], reference("size_composition")
    places = (
        theirs["region"].map(REGIONS.index),
        theirs["gear"].map(GEARS.index),
        theirs["length_mid_cm"] // 2,
    )
    assert_allclose(ours[places], theirs["proportion"], rtol=1e-9, atol=1e-15)


def procedure_of(row):
    if row.rule == "ConstCatch":
        return ConstCatch(4 * row.tac_t_per_qtr)
    if row.rule == "ConstEffort":
        return ConstEffort(row.effort)
    if row.rule == "BRule":
        return BRule(row.target, row.threshold, row.limit, int(row.interval_yr))
    if row.rule == "FRange":
        return FRange(row.target, row.buffer, row.max_change, int(row.interval_yr))
    shape = 1, row.threshold, row.limit, 4 * row.max_tac_t_per_qtr, row.responsiveness, row.max_change
    return IRate(*shape, scalar=4 * row.scalar_t_per_qtr, tac_follows="raw", reopens=False)


@pytest.fixture
def program(reference, real_fit, build):
    """The model with the program's switches on, and with its rough MSY points."""
    points = reference("points").set_index("name")["value"]
    rough = real_fit.assign(b_msy=("set", [points["b_msy_t"]]), e_msy=("set", [points["e_msy_per_qtr"]]))
    switches = {"statistics_by": "quarter", "f_msy": "fully_selected", "nominal_catch": True}
    return build(fit=rough, last_year=2039, observation_sd_scale=0, **switches)


@pytest.mark.parametrize("name", INSTANCES)
def test_projection_and_performance(name, reference, program, monkeypatch):
    instances = reference("procedures").set_index("procedure")
    assert sorted(instances.index) == sorted(INSTANCES)
    quarters, advance = [program.start()[0].quarters[0, -1:]], program.advance

    def watched(state, year, control):
        variables = advance(state, year, control)
        quarters.append(state.quarters[0])
        return variables

    monkeypatch.setattr(program, "advance", watched)
    results = mse.simulate(program, procedure_of(instances.loc[name]))

    theirs = reference("projections").query("procedure == @name").drop(columns="procedure")
    ours = quarterly_table(np.concatenate(quarters)[:100], theirs["recruit_multiplier"].values, 2.8e6, 2015)
    assert_allclose(ours[theirs.columns], theirs, rtol=1e-9)

    value = {key: statistic(results).item() for key, statistic in program.statistics.items()}
    performance = {
        "catch_mean_t_per_qtr": value["mean_catch"],
        **{f"catch_{gear}_t_per_qtr": value[f"mean_catch_{gear}"] for gear in GEARS[:3]},
        "catch_mapc": value["mapc"],
        "status_geomean": value["mean_status"],
        "p_below_10": 1 - value["p_above_10"],
        "p_below_20": 1 - value["p_above_20"],
        "f_ratio_geomean": value["mean_f_over_fmsy"],
        "b_ratio_geomean": value["mean_b_over_bmsy"],
        **{key.replace("catch_rate", "cpue"): each for key, each in value.items()},
    }
    for key, expected in reference("performance").set_index("procedure").loc[name].items():
        assert performance[key] == pytest.approx(expected, rel=1e-9), key
