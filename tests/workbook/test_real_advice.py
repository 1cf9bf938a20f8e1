"""`mse.advise`, on tables as users have them."""

import math

import numpy as np
import pandas as pd
import pytest

import mselib as mse
from mselib.procedures import dlmtool, iccat, ices, iotc, lengths, noaa, standard

pytestmark = pytest.mark.filterwarnings("error::mselib.errors.MseWarning")

TABLE = pd.DataFrame(
    {
        "year": range(2015, 2021),
        "catch": [90, 80, 70, 60, 70, 80],
        "index": [1, 3, 4, 5, 4, 6],
        "mean_length": [None] * 5 + [30],
    }
)
RFB = ices.Rfb(growth_rate=0.1, reference_length=32)


def test_it_gives_plain_numbers_and_prints_the_sum(capsys, tmp_path):
    TABLE.rename(columns={"catch": "catch (kg)"}).to_csv(tmp_path / "stock.csv", index=False)
    found = mse.advise(RFB, tmp_path / "stock.csv", tac=100)
    assert (found.year, found.tac) == (2022, pytest.approx(100 * 1.25 * 30 / 32 * 0.95))
    assert {type(value) for value in (found.tac, *found.terms.values())} == {float}
    printed = capsys.readouterr().out
    assert printed == f"{found}\n"
    assert "100 × 1.25 × 0.9375 × 1 × 0.95" in printed
    assert printed.count("111.33 kg") == 2
    assert mse.advise(RFB, TABLE, tac=100, quiet=True).terms == found.terms
    assert not capsys.readouterr().out


def test_a_last_year_with_a_catch_and_no_index_is_a_missing_year():
    table = TABLE.assign(index=[9, 1, 2, 3, 4, None])
    assert mse.advise(ices.Rb(), table, tac=1).terms["r"] == 2


def test_a_plain_function_reads_any_column_and_meets_the_schedule():
    def mine(data):
        return data["recruits"].latest * data.index.latest

    table = TABLE.assign(recruits=50, remark="text")
    assert mse.advise(mine, table).tac == 300
    assert mse.advise(
        mine, table, tac=100, schedule=mse.Schedule(max_change_percent=10)
    ).tac == pytest.approx(110)


def test_a_schedule_that_presets_the_year_is_not_passed_over_in_silence():
    with pytest.warns(UserWarning, match="presets the TAC of 2040"):
        mse.advise(lambda data: 300, TABLE, tac=100, year=2040, schedule=mse.Schedule(fixed={2040: 50}))


def test_advice_by_area():
    def by_area(data):
        return mse.Advice(tac={area: 2 * tac for area, tac in data.allocation.items()})

    found = mse.advise(by_area, TABLE, tac={"north": 10, "south": 30})
    assert found.tac == 80
    assert "TAC of south" in str(found)


def test_the_previous_advice_carries_what_was_set_once():
    first = mse.advise(ices.Rb(), TABLE[:-1], tac=100)
    later = mse.advise(ices.Rb(), TABLE.assign(index=[1, 3, 4, 5, 4, 0.7]), previous=first)
    assert (later.terms["start"], later.terms["b"]) == (first.tac, 0.5)


def test_a_stand_in_for_the_tac_is_reported_only_where_it_matters():
    with pytest.warns(UserWarning, match="the catch of 2020, 80, is used"):
        assert mse.advise(standard.IndexRatio(), TABLE).tac == 100
    assert mse.advise(dlmtool.GB_slope(gain=0), TABLE).tac == 80
    with pytest.warns(UserWarning, match="limits on change are not applied"):
        mse.advise(ices.Chr(harvest_rate=10), TABLE[["year", "index"]])


def test_a_fit_that_leans_on_its_priors_is_reported():
    flat = pd.DataFrame(
        {"year": range(2001, 2009), "catch": 10, "index": [1, 1.1, 1.2, 1.1, 0.9, 0.8, 0.9, 1]}
    )
    with pytest.warns(UserWarning, match="leans on its priors"):
        mse.advise(ices.CatchFractile(), flat, tac=10)


def test_series_with_a_further_axis():
    options = pd.DataFrame({"year": 2021, "f_multiple": [0, 1], "catch": [0, 200], "left": [1100, 900]})
    forecast = {
        "forecast_catch": options.drop(columns="left"),
        "forecast_biomass": options.drop(columns="catch"),
    }
    table = pd.DataFrame({"year": [2021], "estimated_biomass": [1000]})
    found = mse.advise(ices.MsyRule(b_limit=950, b_trigger=1000), table, series=forecast)
    assert (found.year, found.tac) == (2021, pytest.approx(150))


SAMPLE = pd.DataFrame({"year": 2020, "length": [10, 10], "numbers": [1, 2]})


@pytest.mark.parametrize(
    ("procedure", "table", "arguments", "message"),
    [
        (RFB, TABLE.drop(columns="mean_length"), {}, 'Rfb needs the series "mean_length"'),
        (ices.Rfb(growth_rate=0.1), TABLE, {}, "Give its setting reference_length"),
        (noaa.PStar(), TABLE, {}, 'needs the series "estimated_depletion"'),
        (ices.Rb(), TABLE[-2:], {"tac": 1}, "there is no mean index of the 3 years before"),
        (ices.Chr(reference_length=99), TABLE, {"tac": 1}, "there is no mean of dead catch / index"),
        (ices.Rb(), TABLE[["year", "index"]], {}, "give tac"),
        (ices.Rb, TABLE, {}, r"such as ices.Rb\(\)"),
        (RFB, TABLE, {"tac": -1}, "tac is -1"),
        (RFB, TABLE, {"tac": math.nan}, "tac is nan"),
        (RFB, TABLE, {"tac": "100"}, "tac is '100'"),
        (RFB, TABLE, {"year": 2019}, "year is 2019"),
        (RFB, TABLE, {"columns": {"cach": "catch"}}, "cach"),
        (RFB, TABLE, {"series": {"length_sample": SAMPLE}}, "twice"),
        (RFB, TABLE, {"series": {"length_sample": SAMPLE[["length", "numbers"]]}}, "first column"),
        (standard.Yardstick(), TABLE, {}, "cannot advise on data"),
        (lambda data: data["lengths"], TABLE, {}, "lengths is not observed"),
    ],
)
def test_what_cannot_be_advised_on_is_refused(procedure, table, arguments, message):
    with pytest.raises(mse.MseError, match=message):
        mse.advise(procedure, table, **arguments)


def test_the_official_advice_comes_from_the_files_as_they_are(test_data):
    folder = test_data / "data/advice"
    plaice = mse.advise(ices.Rb(), folder / "plaice_7e_2022.csv", tac=1742)
    assert (plaice.year, plaice.terms["r"], plaice.tac) == pytest.approx((2023, 0.738718062, 1219.4))
    tuned = ices.Chr(
        multiplier=1,
        index_years=2,
        trigger_multiple=3.7,
        rate_years=(2003, 2023),
        rate_multiple=0.66,
        discard_survival=0.5,
        discard_years=12,
    )
    assert mse.advise(tuned, folder / "plaice_7e_2024.csv", tac=1219).tac == pytest.approx(
        795.62347, abs=1e-5
    )
    swordfish = mse.advise(iccat.Swordfish(), folder / "north_atlantic_swordfish.csv")
    assert (swordfish.year, round(swordfish.tac)) == (2025, 14_769)
    with pytest.warns(UserWarning, match="leans on its priors"):
        bigeye = mse.advise(iotc.Bigeye(), folder / "iotc_bigeye.csv", tac=94803.086)
    assert (bigeye.year, round(bigeye.tac)) == (2024, 80_583)
    assert bigeye.terms["unlimited_tac"] == pytest.approx(68_404, rel=1e-3)

    surveys = pd.read_csv(folder / "ismooth_surveys.csv").assign(catch=1)
    surveys["index"] = surveys[["spring", "previous_autumn"]].mean(axis=1)
    for stock, last_year, multiplier in pd.read_csv(folder / "ismooth_multipliers.csv").values[::6]:
        table = surveys[(surveys["stock"] == stock) & (surveys["year"] <= last_year)]
        found = mse.advise(noaa.Ismooth(), table[["year", "catch", "index"]])
        assert found.terms["multiplier"] == pytest.approx(multiplier, abs=1e-9)

    sample = pd.read_csv(folder / "lbspr_lengths.csv")
    sample = pd.DataFrame({"year": 2020, "length": sample["length"] - 2.5, "fish": sample["year_1"]})
    rule = lengths.SprTarget(asymptotic_length=100, maturity=(66, 70))
    found = mse.advise(rule, TABLE, tac=100, series={"length_sample": sample})
    np.testing.assert_allclose(found.terms["spr"], 0.4372, atol=0.003)
