"""Importing an ICES stock, on files that are written from a plain simulation."""

import json

import numpy as np
import pandas as pd
import pytest

import mselib as mse
from mselib.readers.ices import read_ices, read_lowestoft, read_surveys
from mselib.stocks.assessed.diagnostics import cautions
from mselib.stocks.assessed.ices.eqsim import fitted_curves
from tests.assessed.folders import (
    AGES,
    YEARS,
    csv,
    errors_of,
    fit_of,
    ices_files,
    ices_stock,
    ices_written,
    lowestoft,
    model_of,
)

pytestmark = pytest.mark.usefixtures("few_draws")
STOCK = ices_stock()


@pytest.mark.parametrize(
    "body, values",
    [
        ("1\n1 2 9 9\t\n3 NA # stop()\n", [[1, 2], [3, np.nan]]),
        ("2\n\n1,2\n", [[1, 2], [1, 2]]),
        ("3\n0.5", [[0.5, 0.5], [0.5, 0.5]]),
        ("5\r\n7\r\n8\r\n", [[7, 7], [8, 8]]),
    ],
)
def test_each_layout_of_a_lowestoft_file(tmp_path, body, values):
    (tmp_path / "cn.dat").write_bytes(f"A title\n1 99\n2001 2002\n3 4\n{body}".encode())
    pd.testing.assert_frame_equal(
        read_lowestoft(tmp_path / "cn.dat"), pd.DataFrame(values, range(2001, 2003), range(3, 5), float)
    )


def test_a_survey_is_divided_by_its_effort_and_negative_is_missing(tmp_path):
    (tmp_path / "fleet.txt").write_text("Title\n101\nQ1\n2001 2002\n1 1 0 0.25\n1 2\n2 10 -1 99\n4 10 6\n")
    (survey,) = read_surveys(tmp_path / "fleet.txt")
    assert survey[:3] == ("Q1", 0, 0.25)
    np.testing.assert_array_equal(survey.values, [[5, np.nan], [2.5, 1.5]])


@pytest.mark.parametrize(
    "dress",
    [
        lambda text: "Numbers at age,,\n\n" + text,
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace("Year,1,2", '"","X1","X2"'),
    ],
    ids=["a title", "decimal commas", "as R writes it"],
)
def test_a_table_as_it_is_often_saved(tmp_path, dress):
    stock = read_ices(ices_written(tmp_path, {"natage.csv": dress(ices_files()["natage.csv"])}))
    pd.testing.assert_frame_equal(stock.tables["numbers"], pd.DataFrame(STOCK["n"], list(YEARS), AGES))
    assert stock.has_plus_group


@pytest.mark.parametrize(
    "text",
    [
        'Year,SSB\n2001,"1,234,567"\n2002,"1,500"',
        "Year;SSB\n2001;1.234.567\n2002;1.500",
        "Year;SSB\n2001;1 234 567,0\n2002;1 500",
        "Year\tSSB\n2001\t1234567,0\n2002\t1500,000",
    ],
)
def test_a_summary_with_thousands_separators(tmp_path, text):
    (tmp_path / "summary.csv").write_text(text, encoding="utf-8")
    assert read_ices(tmp_path).summary["ssb"].to_dict() == {2001: 1_234_567, 2002: 1500}


def test_the_import_has_the_simulations_history_and_carries_it_on(tmp_path):
    model = model_of(
        ices_written(tmp_path), recruitment_sd_scale=0, observation_sd_scale=0, biology_years=(2020, 2020)
    )
    past = model.past.isel(replicate=0)
    np.testing.assert_allclose(past["biomass"], STOCK["ssb"])
    assert errors_of(model.fit)["Spawning biomass"] < 1e-9
    np.testing.assert_allclose(past["catch"], STOCK["caught"] @ STOCK["weight"])
    np.testing.assert_allclose(past["discards"], STOCK["caught"][:, 0] * STOCK["weight"][0] / 2)
    assert "ages 2 to 4" in model.fit.attrs["f_description"]
    assert model.fit["residual_sd"].max() < 1e-9
    assert model.fit.attrs["survival_sd"] == 0

    f, m = STOCK["f"][-1], STOCK["m"]
    alive = STOCK["n"][-1] * np.exp(-f - m)
    numbers = np.concatenate([model.curves.recruits(STOCK["ssb"][-1])[:1], alive[:-2], [alive[-2:].sum()]])
    tac = numbers * f / (f + m) * (1 - np.exp(-f - m)) @ STOCK["weight"]
    first = mse.simulate(model, lambda data: tac).isel(procedure=0, replicate=0, year=0)
    spawners = numbers * np.exp(-0.1 * f - 0.25 * m) * STOCK["maturity"] @ STOCK["weight"]
    survey = (numbers * np.exp(-0.5 * (f + m)) * STOCK["weight"])[:3] @ [0.1, 0.2, 0.3]
    found = [first["biomass"], first["f_over_fmsy"] * first["f_msy"], first["autumn"], first["eggs"]]
    np.testing.assert_allclose(found, [spawners, f[1:4].mean(), survey, spawners / 100], rtol=1e-7)


@pytest.mark.parametrize(
    "next_year", ["", "2021,9000,5000,3000,2000,1000,900\n"], ids=["unseen", "estimated"]
)
def test_recruits_are_dated_and_scaled_by_the_year_in_which_they_recruit(tmp_path, next_year):
    folder = ices_written(tmp_path, {"natage.csv": ices_files()["natage.csv"] + next_year})
    usual, poor = (
        mse.simulate(model_of(folder, years=3, **trial), lambda data: 0).isel(procedure=0, replicate=0)
        for trial in ({}, {"recruitment_scale": {2021: 0.5, 2022: 1}})
    )
    assert (poor["recruitment"] / usual["recruitment"]).values[0] == pytest.approx(0.5)
    past = usual["past_recruitment"].values[1:]
    np.testing.assert_allclose(past / past[0], STOCK["n"][1:, 0] / STOCK["n"][1, 0], rtol=1e-6)


def test_grams_older_ages_and_numbers_landed_are_understood(tmp_path):
    older, caught = (
        range(1, 8),
        np.column_stack([STOCK["caught"][:, :5], STOCK["caught"][:, 5:] * [0.75, 0.25]]),
    )
    grams = lowestoft(1000 * np.append(STOCK["weight"][:5], STOCK["weight"][5] + [-0.1, 0.3]), older)
    changes = {
        "sw.dat": grams,
        "cw.dat": grams,
        "lw.dat": grams,
        "cn.dat": lowestoft(caught, older),
        "lf.dat": lowestoft(0.8 * caught, older),
    }
    past = model_of(ices_written(tmp_path, changes)).past
    np.testing.assert_allclose(past["landings"], 0.8 * STOCK["caught"] @ STOCK["weight"])


def test_the_error_in_survival_is_measured_and_projected(tmp_path):
    model = model_of(ices_written(tmp_path, survival_sd=0.1), replicates=300, recruitment_sd=0)
    assert model.fit.attrs["survival_sd"] == pytest.approx(0.1, rel=0.2)
    fish, _ = model.start()
    model.advance(fish, 2021, mse.loop.control.Control.of(0, np.zeros(300), model.shares))
    assert np.log(fish.numbers[:, 0, 3]).std() == pytest.approx(model.fit.attrs["survival_sd"], rel=0.15)


def test_what_the_files_do_not_say_is_a_caution(tmp_path):
    changes = {"summary.csv": None, "survey.dat": None, "natage.csv": csv("1,2,3,4,5,6", STOCK["n"])}
    model = model_of(ices_written(tmp_path, changes))
    text = " ".join(cautions(model.settings, model.fit))
    for words in (
        "fbar_ages",
        "weight_scale",
        "plus group",
        "nothing checks",
        "an assumed one",
        "same stock",
    ):
        assert words in text
    assert json.loads(model.fit.attrs["facts"])["B_lim"].startswith(f"{STOCK['ssb'].min():,.0f} t")


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"natage.csv": None}, "Export the fitted numbers and F at age as natage.csv and fatage.csv"),
        ({"mo.dat": None}, "no file of maturity"),
        ({"pm.dat": lowestoft(0.9)}, "Spawning biomass in 20.. is 13.6% away.*wstock.csv"),
        ({"cn.dat": ices_files()["cn.dat"][:400]}, r"cn.dat, line \d+"),
        (
            {"nm.dat": lowestoft([0.2, np.nan, 0.2, 0.2, 0.2, 0.2])},
            "nm.dat: the value for age 2 in 2001 is missing",
        ),
        (
            {"natage.csv": ices_files()["natage.csv"].replace("\n2003,", "\n2003,1,"), "summary.csv": None},
            r"natage.csv, row \d+ has more values than its header",
        ),
        ({"mo.dat": lowestoft(100 * STOCK["maturity"])}, "mo.dat has a value of 100"),
        (
            {"fatage.csv": csv("1,2,3,5,6,7", STOCK["f"])},
            "fatage.csv: after Year, the columns must be ages in order",
        ),
    ],
)
def test_tables_that_cannot_be_used_are_refused(tmp_path, changes, words):
    with pytest.raises(mse.MseError, match=words):
        fit_of(ices_written(tmp_path, changes))


@pytest.mark.parametrize(
    "kind, formula",
    [
        (2, lambda s: 3 * s * np.exp(-s / 500)),
        (100, lambda s: 2 * np.minimum(s, 400)),
        (3, lambda s: 900 * s / (s + 250)),
    ],
)
def test_the_curve_that_made_the_recruits_is_the_one_fitted(kind, formula):
    spawners = np.linspace(100, 1200, len(YEARS))
    past = pd.DataFrame({"spawners": spawners, "recruits": formula(spawners)})
    curves = fitted_curves(past, ["ricker", "hockey_stick", "beverton_holt"]).curves
    assert (curves.kind == kind).all()
    np.testing.assert_allclose(
        np.median(curves.recruits(spawners[:, None]), axis=1), past["recruits"], rtol=0.01
    )


def test_with_little_noise_eqsim_finds_the_best_yield_per_recruit(tmp_path):
    settings = {"eqsim_f_sd": 0, "recruitment_curves": "hockey_stick", "fbar_ages": (3, 5), "b_limit": 5000}
    points = fit_of(ices_written(tmp_path), **settings)["their_points"].to_pandas()
    f = np.linspace(0.01, 1.2, 500)[:, None] * STOCK["f"][0] / STOCK["f"][0, 2]
    z = f + STOCK["m"]
    numbers = 10_000 * np.exp(z - z.cumsum(axis=1)) / np.where(np.array(AGES) == 6, 1 - np.exp(-z), 1)
    catch = numbers * f / z * (1 - np.exp(-z)) @ STOCK["weight"]
    spawners = numbers * np.exp(-0.1 * f - 0.25 * STOCK["m"]) * STOCK["maturity"] @ STOCK["weight"]
    best = np.where(spawners > 4000, catch, 0).argmax()
    assert points["EqSim's F_MSY"][["f_msy", "msy"]].tolist() == pytest.approx(
        [f[best, 2], catch[best]], rel=0.08
    )
    assert points["EqSim's F at 50% risk"]["f_msy"] == pytest.approx(
        f[np.abs(spawners - 5000).argmin(), 2], rel=0.08
    )
