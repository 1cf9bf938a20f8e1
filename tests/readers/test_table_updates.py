"""New years for a study, and a table for a rule alone."""

import math

import pandas as pd
import pytest

from mselib import MseError
from mselib.readers.reading import Reading
from mselib.readers.updates import read_series, read_update
from tests.readers.table_writing import (
    CASES,
    CATCH,
    INDEX,
    LINE,
    SURVEY,
    TRAWL,
    YEARS,
    lines,
    read,
    same,
    saved,
)

IN_TONNES = lines("Year,Catch (t),CPUE (kg/h),Mean length (cm)", CATCH, INDEX, SURVEY)
NO_UNIT = lines("year,catch,index", LINE, INDEX)
FLEETS = lines("Year,Trawl,Line,CPUE,Survey", TRAWL, LINE, INDEX, SURVEY)


def update(folder, past, new, reading=None, fleets=(), **said):
    like = read(folder, past, **said)
    path = new if not isinstance(new, str) else saved(folder, new, "new.csv")
    return read_update(path, [*like.indices, "mean_length"], reading, like=like, fleets=fleets)


@pytest.mark.parametrize("name", ["advise_plain_control.csv", "advise_season.csv"])
def test_the_latest_year_may_have_no_catch_yet(tmp_path, name):
    data = update(tmp_path, NO_UNIT, CASES / name)
    assert (data.years, data.indices, data.tac) == (range(2017, 2019), {"index": [0.9, 0.2]}, [200, 210])
    assert same(data.catch, [200, ""]) and not data.doubts


def test_a_marked_row_is_refused(tmp_path):
    with pytest.raises(MseError, match=r'row 3: the year is "2018\*"'):
        update(tmp_path, NO_UNIT, CASES / "advise_star.csv")


def test_another_unit_is_converted_if_both_are_known(tmp_path):
    data = update(tmp_path, IN_TONNES, CASES / "advise_kg.csv")
    assert (data.catch, data.tac, data.catch_unit) == ([200], [200], "t")
    assert "The catch is converted from kg to the study's t." in data.account
    with pytest.raises(MseError, match="in kg, and the study's has no unit"):
        update(tmp_path, NO_UNIT, CASES / "advise_kg.csv")
    assert "taken to be in t too" in update(tmp_path, NO_UNIT, "year,catch (t),index\n2009,400,2").doubts[0]


@pytest.mark.parametrize(
    "new",
    [
        "year,catch (kg),cpue (t/h),mean length (mm),TAC\n2009,900000,0.002,310,950000",
        "year,catch ('000 t),cpue,mean length,TAC (kg)\n2009,0.9,2,31,950000",
        "year,catch_kg,cpue (kg/hr),lbar,TAC (t)\n2009,900000,2,31,950",
        "年,漁獲量（千トン）,CPUE,平均体長,漁獲可能量\n2009,0.9,2,31,0.95",
    ],
)
def test_every_series_is_put_in_the_studys_unit(tmp_path, new):
    series = update(tmp_path, IN_TONNES, new).by_year()
    expected = {"cpue": 2, "catch": 900, "mean_length": 31, "tac": 950}
    assert {name: values[2009] for name, values in series.items()} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ("year,catch (numbers),cpue\n2009,900,2", "cannot be turned into the other"),
        ("year,catch,cpue\n2009,900000,2", "given with no unit"),
        ("year,catch,cpue (kg/day)\n2009,900,2", "cpue is in kg/day, and the study's in kg/h"),
        ("year,catch,cpue,TAC\n2009,900,2,950000", "the TAC is .* times the catch"),
        ("year,catch,cpue,TAC\n2009,900,2,-1", "row 2: the TAC for 2009 is negative"),
        ("year,catch,cpue\n2009,,2\n2010,900,2", "row 2: the catch for 2009 is missing"),
        ("year,catch,cpue\n2009,900,0", "row 2: cpue for 2009 is 0"),
        ("year,catch,north index,south index\n2009,900,2,3", "could each be it"),
        ("year,Catch (t),Discards,cpue\n2009,900,50,2", "could each be the catch"),
        ("year,cpue\n2009,2", "no column is headed catch"),
    ],
)
def test_doubtful_new_years_are_refused(tmp_path, new, message):
    with pytest.raises(MseError, match=message):
        update(tmp_path, IN_TONNES, new)


def test_the_studys_mapping_holds_where_the_new_table_allows(tmp_path):
    said = {"columns": {"catch": ["Trawl", "Line"], "indices": ["CPUE"]}}
    assert update(tmp_path, FLEETS, "year,line,trawl,cpue\n2009,100,800,2", **said).catch == [900]
    assert update(tmp_path, FLEETS, "year,catch,index\n2009,900,2", **said).indices == {"cpue": [2]}
    assert update(tmp_path, FLEETS, "year,catch\n2009,900", **said).indices == {}
    with pytest.raises(MseError, match='has "Trawl" but not "Line"'):
        update(tmp_path, FLEETS, "year,trawl,cpue\n2009,800,2", **said)
    with pytest.raises(MseError, match='"Survey" was not the index'):
        update(tmp_path, FLEETS, "year,catch,Survey\n2009,900,20", **said)
    flags = Reading(columns={"catch": "Weight", "indices": "Seen"})
    data = update(tmp_path, FLEETS, "year,Weight,Seen\n2009,900,2", flags, **said)
    assert (data.catch, data.indices, data.unused) == ([900], {"cpue": [2]}, [])

    whole = lines("Year,Landings,Discards,Total catch,CPUE", TRAWL, LINE, CATCH, INDEX)
    with pytest.raises(MseError, match='"Landings" was not the whole catch'):
        update(tmp_path, whole, "Year,Landings,CPUE\n2009,800,2")


def test_the_studys_selection_effort_and_zeros_hold_too(tmp_path):
    past = lines("Year,Stock,Catch,Days", ["A"] * 8, CATCH, LINE)
    said = {"select": {"Stock": "A"}, "columns": {"effort": "Days"}}
    for new in ("Year,Stock,Catch,Days\n2009,B,1,1\n2009,A,900,300", "Year,Catch,CPUE\n2009,900,3"):
        assert update(tmp_path, past, new, **said).indices == {"cpue": [3]}
    zero = "year,catch,index\n2009,400,0"
    assert update(tmp_path, NO_UNIT, zero, zeros="keep").by_year()["index"] == {2009: 0}
    assert update(tmp_path, NO_UNIT, zero, zeros=0.1).by_year()["index"] == {2009: 0.1}
    assert (
        "is 0 in 2009, which counts as missing" in update(tmp_path, NO_UNIT, zero, zeros="missing").doubts[0]
    )


def test_catches_and_tacs_are_kept_by_a_models_fleets(tmp_path):
    new = "year,Trawl catch,line,cpue,TAC trawl,Line TAC\n2009,800,100,2,820,130"
    data = update(tmp_path, IN_TONNES, new, fleets=["trawl", "line"])
    assert (data.catch, data.fleets) == ([900], {"trawl": [800], "line": [100]})
    assert (data.tac, data.fleet_tacs) == ([950], {"trawl": [820], "line": [130]})


@pytest.mark.parametrize(
    ("headers", "tacs"),
    [
        ("TAC trawl (kg),Line TAC (kg)", "82000,13000"),
        ("TAC trawl,Line TAC (kg)", "82,13000"),
        ("TAC trawl (t),Line TAC (t),TAC (kg)", "82,13,95000"),
    ],
)
def test_each_fleets_tac_is_in_the_unit_of_its_own_header(tmp_path, headers, tacs):
    new = f"year,Trawl catch (t),line (t),cpue,{headers}\n2009,80,10,2,{tacs}"
    data = update(tmp_path, IN_TONNES, new, fleets=["trawl", "line"])
    assert [*data.tac, *data.fleet_tacs["trawl"], *data.fleet_tacs["line"]] == pytest.approx([95, 82, 13])


def test_a_rules_table_keeps_its_zeros_and_gaps(tmp_path):
    frame = pd.DataFrame(
        {
            "year": [2001, 2002, 2004, 2005],
            "catch": [5, None, 7, None],
            "index": [1.5, 0, 2, None],
            "survey": [9, 9, 9, None],
            "mean_length": [None, None, 30, None],
            "recruits": [1, 2, 3, None],
            "advice": [4, 4, 4, 4],
        }
    )
    frame.to_csv(tmp_path / "data.csv", index=False)
    unnamed = frame.set_index("year").rename_axis(None)
    for table in (
        frame,
        frame.convert_dtypes(),
        frame.set_index("year"),
        unnamed,
        str(tmp_path / "data.csv"),
    ):
        data = read_series(table, ["catch", "index", "mean_length", "recruits", "absent"])
        series = {name: list(values.values()) for name, values in data.by_year().items()}
        assert (data.years, set(series)) == (range(2001, 2005), {"catch", "index", "mean_length", "recruits"})
        assert same(series["catch"], [5, "", "", 7]) and same(series["index"], [1.5, 0, "", 2])
        assert same(series["mean_length"], ["", "", "", 30]) and same(series["recruits"], [1, 2, "", 3])


def test_a_rules_table_needs_only_what_the_rule_wants(tmp_path):
    path = saved(tmp_path, lines("year,landings,discards,CPUE", TRAWL, LINE, INDEX))
    data = read_series(path, ["index"])
    assert data.by_year()["index"] == dict(zip(YEARS, INDEX, strict=True)) and all(
        map(math.isnan, data.catch)
    )
    with pytest.raises(MseError, match="could each be the catch"):
        read_series(path, ["index", "catch"])
    with pytest.raises(MseError, match="could each be the index"):
        read_series(saved(tmp_path, FLEETS), ["index"])
    assert read_series(tmp_path / "data.csv", ["index"], Reading(columns={"indices": "Survey"})).indices == {
        "index": SURVEY
    }
