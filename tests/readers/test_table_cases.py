"""Files that hold Namibian hake's series, with the catch times ten, as this field writes them."""

import math

import pytest

from mselib import MseError
from mselib.readers.fishery import read_fishery
from mselib.readers.reading import Reading
from mselib.stocks.generic.assessment import read_assessment
from tests.readers.table_writing import CASES, cure_for

ROWS = [line.split(",") for line in (CASES / "reference.csv").read_text(encoding="utf-8").splitlines()[1:]]
CATCH, INDEX = ([float(row[column]) for row in ROWS] for column in (1, 2))
JABBA = [CASES / f"apart_{part}.csv" for part in ("catch", "cpue", "se")]


def assert_clean(data, tolerance=0):
    assert (data.years, data.catch) == (range(1965, 1989), CATCH)
    assert list(data.indices.values()) == [pytest.approx(INDEX, rel=tolerance)]
    assert not data.doubts


@pytest.mark.parametrize(
    ("name", "unused", "fleets"),
    [
        ("two_header_rows.csv", [], 2),
        ("two_header_rows.xlsx", [], 2),
        ("total_catch_ignored.csv", [], 2),
        ("fleets_total.csv", [], 2),
        ("tac_as_catch.csv", ["Total allowable catch"], 0),
        ("capturas.csv", [], 0),
        ("years_across.csv", [], 0),
        ("long_form.csv", [], 0),
        ("time_column.txt", [], 0),
        ("keyed_rows.csv", ["Name", "M", "CAA 1987"], 0),
    ],
)
def test_a_table_with_one_reading_is_read(name, unused, fleets):
    data = read_fishery(CASES / name)
    assert_clean(data)
    assert (data.unused, len(data.fleets), data.log_sds) == (unused, fleets, {})
    assert_clean(read_fishery(CASES / name, reading=data.reading))


@pytest.mark.parametrize(
    ("files", "header", "first"),
    [
        ([CASES / "se_as_index.csv"], "CPUE", math.sqrt(math.log(1 + (0.2 / 1.78) ** 2))),
        ([CASES / "cv_as_main.csv"], "CPUE (kg/h)", math.sqrt(math.log(1.04))),
        ([CASES / "low_high.csv"], "Index value", math.log(3.76 / 0.89) / (2 * 1.959964)),
        (JABBA, "NAM_TRW", 0.2),
        (JABBA[::-1], "NAM_TRW", 0.2),
    ],
)
def test_an_error_belongs_to_its_index(files, header, first):
    guessed = read_fishery(files)
    for data in (guessed, read_fishery(files, reading=guessed.reading)):
        assert_clean(data)
        assert (list(data.headers.values()), data.unused) == ([header], [])
        assert [sds[0] for sds in data.log_sds.values()] == [pytest.approx(first)]


@pytest.mark.parametrize(
    ("name", "message", "tolerance"),
    [
        ("recreational.csv", 'row 1: "Catch", "Recreational catch" could each be', 0),
        ("one_fleet_unnamed.csv", 'row 1: "Trawl catch", "Longline" could each be', 0),
        ("trips.csv", '"Trips" looks like effort', 1e-3),
        ("esfuerzo.csv", '"Esfuerzo" looks like effort', 1e-3),
        ("many_stocks.csv", '2 stocks under Stock: "hake-north", "hake-south"', 0),
    ],
)
def test_a_refusal_offers_the_line_that_settles_it(name, message, tolerance):
    data = read_fishery(CASES / name, reading=cure_for(CASES / name, message))
    assert_clean(data, tolerance)
    assert_clean(read_fishery(CASES / name, reading=data.reading), tolerance)


@pytest.mark.parametrize(
    ("read", "name", "message"),
    [
        (read_fishery, "superscript.csv", 'row 2: Catch is "1234¹", which is not a number'),
        (read_fishery, "last_row_dropped.csv", r'row 25: Catch is "2120\*", which is not a number'),
        (read_assessment, "catch_numbers_as_numbers.csv", "row 1: no column is headed numbers"),
        (read_assessment, "fishing_mortality_as_M.csv", "row 1: no column is headed natural_mortality"),
    ],
)
def test_a_table_that_cannot_be_right_is_refused(read, name, message):
    with pytest.raises(MseError, match=f"{name}, {message}"):
        read(CASES / name)


def test_jabbas_files_under_other_names_need_the_users_word(tmp_path):
    files = [tmp_path / f"{name}.csv" for name in "abc"]
    for file, case in zip(files, JABBA, strict=True):
        file.write_bytes(case.read_bytes())
    data = read_fishery(files, reading=cure_for(files, "as JABBA's has"))
    assert_clean(data)
    assert list(data.log_sds.values()) == [[0.2] * 24]
    assert_clean(read_fishery(JABBA, reading=Reading(columns={"indices": "NAM_TRW"})))
    assert read_fishery(JABBA[:1], needs_index=False).indices == {}


def test_the_account_says_what_became_of_each_column():
    assert read_fishery(CASES / "tac_as_catch.csv").account == [
        "Read 1965-1988 from tac_as_catch.csv.",
        'Catch: "Landed (t)", in t.',
        'Index cpue: "CPUE", 24 values.',
        'Not used: "Total allowable catch".',
    ]
