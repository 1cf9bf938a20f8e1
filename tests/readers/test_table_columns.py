"""Which column is what."""

import math

import pytest

from mselib import MseError
from mselib.readers.fishery import read_fishery
from mselib.readers.reading import Reading
from tests.readers.table_writing import (
    CATCH,
    ERROR,
    INDEX,
    LINE,
    SURVEY,
    TRAWL,
    cure_for,
    lines,
    read,
    same,
    saved,
)


@pytest.mark.parametrize(
    "headers",
    [
        "Año,Desembarques (t),Índice de abundancia",
        "Année,Prises,Indice d'abondance",
        "Année,Débarquements (tonnes),Captures par unité d'effort",
        "Ano,Capturas totais,Captura por unidade de esforço",
        "年度,漁獲量（トン）,資源量指標値",
        "漁期年,総漁獲量,標準化CPUE",
        "yr,ct,bt",
        "timeC,obsC,obsI",
        "Catch year,TotalCatch,Catch/effort",
        "Year,catch_t,catch per trip",
        "Year,Catch per year,Catch (kg/h)",
        "Year,Hake catch,High seas CPUE",
        ",Catch¹,CPUE",
        "Quota year,Recreational catch,Recreational survey",
        "Survey year,Catch including discards,CPUE delta-log",
        "Year,Catch (t live weight),Reference fleet CPUE",
        "Year,Total catch (landings + discards),Catch per unit area",
        "Year,Catch,End of year survey",
    ],
)
def test_the_usual_headers_are_known(tmp_path, headers):
    data = read(tmp_path, lines(headers, CATCH, INDEX))
    assert (data.catch, list(data.indices.values()), data.doubts) == (CATCH, [INDEX], [])


@pytest.mark.parametrize(
    "headers",
    [
        "Landings,Discards",
        "Catch,Bycatch",
        "Catch,Recreational",
        "Commercial catch,Rec",
        "Catch,Rec. landings",
        "Total landings,Discards",
        "Trawl catch,Longline catch",
        "Trawl catch,Pots",
        "Trawl catch,High seas",
        "Trawl catch,",
        "Catch (trawl),Longline",
        "Catch,High seas catch",
        "Catch NW,Catch SE",
        "Trawl/seine catch,Line catch",
        "Catch Spain,USA/Canada",
        "Catch (t),",
        "Quota catch,Non-quota catch",
        "Summer season catch,Winter season catch",
        "Captura industrial,Artesanal",
        "Débarquements,Rejets",
        "漁獲量,投棄量",
        "まき網漁獲量,定置網",
    ],
)
def test_a_column_that_may_be_part_of_the_catch_is_never_dropped(tmp_path, headers):
    path = saved(tmp_path, lines(f"Year,{headers},CPUE", TRAWL, LINE, INDEX))
    data = read_fishery(path, reading=cure_for(path, "could each be the catch"))
    assert (data.catch, list(data.fleets.values()), data.doubts) == (CATCH, [TRAWL, LINE], [])


@pytest.mark.parametrize(
    "headers",
    [
        "Landings,Discards,Catch",
        "Trawl,Longline,Catch",
        "Trawl catch,Line catch,Total",
        "Landings,Other,Total",
        "Arrastre,Palangre,Captura total",
        "まき網漁獲量,定置網漁獲量,合計",
    ],
)
def test_a_total_is_the_catch_where_its_parts_add_up(tmp_path, headers):
    data = read(tmp_path, lines(f"Year,{headers},CPUE", TRAWL, LINE, CATCH, INDEX))
    assert (data.catch, list(data.fleets.values()), data.unused) == (CATCH, [TRAWL, LINE], [])


def test_a_total_that_may_not_hold_everything_is_refused(tmp_path):
    for headers in ("Trawl,Line,Total landings,Discards", "Trawl,Line,Total catch,Recreational catch"):
        with pytest.raises(MseError, match="could each be the catch"):
            read(tmp_path, lines(f"Year,{headers},CPUE", TRAWL, LINE, CATCH, SURVEY, INDEX))
    with pytest.raises(MseError, match='do not add up to "Total catch"'):
        read(tmp_path, lines("Year,Trawl catch,Line catch,Total catch,CPUE", TRAWL, LINE, SURVEY, INDEX))
    data = read(tmp_path, lines("Year,Trawl catch,Total catch,CPUE", TRAWL, CATCH, INDEX))
    assert (data.catch, data.unused) == (CATCH, ["Trawl catch"])


@pytest.mark.parametrize(
    "header",
    [
        *("Longline", "Effort", "TAC", "Catch limit", "Catch advice", "Catch CV", "Price index", "NAO index"),
        *("Recruitment index", "log CPUE", "Survey hauls", "Predicted CPUE", "Harvest rate", "Acoustic"),
    ],
)
def test_beside_a_plain_catch_and_an_index_other_columns_are_listed(tmp_path, header):
    data = read(tmp_path, lines(f"Year,Catch,{header},CPUE", CATCH, LINE, INDEX))
    assert (data.catch, data.indices, data.unused) == (CATCH, {"cpue": INDEX}, [header])
    assert data.account[-1] == f'Not used: "{header}".'


def test_an_index_that_is_only_left_over_is_said_to_be(tmp_path):
    text = lines("Year,Catch,Scallops seen,Days", CATCH, INDEX, LINE)
    assert "only because it is the one column left" in read(tmp_path, text).doubts[0]
    assert not read(tmp_path, text, columns={"indices": "scallops seen"}).doubts
    path = saved(tmp_path, lines("Year,Catch,North,South", CATCH, INDEX, SURVEY))
    data = read_fishery(path, reading=cure_for(path, "no column is an index"))
    assert data.indices == {"north": INDEX, "south": SURVEY}


@pytest.mark.parametrize(
    "header", ["Trips", "Días", "Jours de mer", "Esforço", "操業日数", "Hooks", "Survey effort"]
)
def test_effort_is_never_guessed_to_be_an_index(tmp_path, header):
    path = saved(tmp_path, lines(f"Year,Catch,{header}", CATCH, LINE))
    data = read_fishery(path, reading=cure_for(path, "looks like effort"))
    assert data.indices == {"cpue": [catch / effort for catch, effort in zip(CATCH, LINE, strict=True)]}


def test_a_fleets_effort_goes_with_its_own_catch(tmp_path):
    own = [catch / effort for catch, effort in zip(TRAWL, SURVEY, strict=True)]
    text = lines("Year,Trawl catch,Line catch,Trawl days", TRAWL, LINE, SURVEY)
    for effort in ("Trawl days", {"Trawl days": "Trawl catch"}):
        data = read(tmp_path, text, columns={"catch": ["Trawl catch", "Line catch"], "effort": effort})
        assert (data.catch, data.indices) == (CATCH, {"cpue": own})
    with pytest.raises(MseError, match="row 2: Trawl days for 2001 is 0"):
        read(tmp_path, text.replace(",41", ",0"), columns={"catch": "Line catch", "effort": "Trawl days"})


def test_what_the_user_leaves_out_of_the_catch_is_a_doubt_until_it_is_named(tmp_path):
    text = lines("Year,Landings,Discards,CPUE", TRAWL, LINE, INDEX)
    assert (
        '"Discards" may be part of the catch' in read(tmp_path, text, columns={"catch": "Landings"}).doubts[0]
    )
    data = read(tmp_path, text, columns={"unused": "Discards"})
    assert (data.catch, data.unused, data.doubts) == (TRAWL, ["Discards"], [])


def test_fleets_are_summed_in_one_unit_and_a_blank_is_nothing_only_before_a_fleet_began(tmp_path):
    both = {"catch": ["Trawl", "Line"]}
    data = read(
        tmp_path, lines("Year,Trawl (t),Line (kg),CPUE", TRAWL, [1000 * c for c in LINE], INDEX), columns=both
    )
    assert same(data.catch, CATCH) and data.catch_unit == "t"
    data = read(tmp_path, lines("Year,Trawl,Line,CPUE", TRAWL, ["", *LINE[1:-1], "-"], INDEX), columns=both)
    assert data.catch == [TRAWL[0], *CATCH[1:-1], TRAWL[-1]]
    assert '"Line" has no value in 2001, 2008, and counts as 0 there.' in data.account
    with pytest.raises(MseError, match="row 9: Line for 2008 is missing"):
        read(tmp_path, lines("Year,Trawl,Line,CPUE", TRAWL, [*LINE[:-1], ""], INDEX), columns=both)
    with pytest.raises(MseError, match="different units"):
        read(tmp_path, lines("Year,Trawl (t),Line (numbers),CPUE", TRAWL, LINE, INDEX), columns=both)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"catch": "Trwal"}, 'no column "Trwal", which columns.catch names. Did you mean "Trawl"'),
        ({"catch": ["Trawl", "Line", "Total"]}, "all would count twice"),
        ({"catch": ["Trawl", "trawl"]}, "named twice"),
        ({"catch": "Total", "indices": "Total"}, "named twice"),
        ({"catch": "Total", "cv": {"CPEU": "Line"}}, 'names "CPEU", which is not an index'),
        ({"catch": "Total", "cv": {"CPUE": "Line"}, "se": {"CPUE": "Trawl"}}, "two kinds of error"),
        ({"catch": "Total", "limits": {"CPUE": ["Line", "Trawl"]}}, "row 2: .* cannot be so"),
        ({"catch": "Total", "year": "When"}, 'no column is headed "When"'),
    ],
)
def test_a_wrong_mapping_is_refused(tmp_path, columns, message):
    with pytest.raises(MseError, match=message):
        read(tmp_path, lines("Year,Trawl,Line,Total,CPUE", TRAWL, LINE, CATCH, INDEX), columns=columns)


def test_indices_picks_among_the_columns_that_are_named(tmp_path):
    path = saved(tmp_path, lines("Year,Catch,A,B,CPUE", CATCH, INDEX, SURVEY, LINE))
    reading = Reading(columns={"indices": ["A", "B"]})
    data = read_fishery(path, ["b"], reading)
    assert (data.indices, data.unused) == ({"b": SURVEY}, ["A", "CPUE"])
    with pytest.raises(MseError, match=r'no index column "CPUE" among columns\.indices'):
        read_fishery(path, ["CPUE"], reading)


def from_cv(cv):
    return math.sqrt(math.log(1 + cv**2))


OF_CV = [from_cv(error) for error in ERROR]
OF_SE = [from_cv(error / index) for error, index in zip(ERROR, INDEX, strict=True)]


@pytest.mark.parametrize(
    ("header", "values", "expected"),
    [
        *((header, ERROR, OF_SE) for header in ("SE", "cpue_sd", "Std. error", "Error estándar", "標準誤差")),
        *((header, ERROR, OF_CV) for header in ("CV", "Index CV", "CV of CPUE", "変動係数")),
        *((header, ERROR, ERROR) for header in ("log SE", "se_log", "CPUE (sd of log)", "logSD")),
        ("CV (%)", [100 * error for error in ERROR], OF_CV),
        ("CV", [f"{100 * error:g}%" for error in ERROR], OF_CV),
        ("log SE", ["", *ERROR[1:]], [0.25, *ERROR[1:]]),
    ],
)
def test_each_kind_of_error_becomes_a_log_sd(tmp_path, header, values, expected):
    data = read(tmp_path, lines(f"Year,Catch,CPUE,{header}", CATCH, INDEX, values))
    assert (data.indices, data.unused, data.doubts) == ({"cpue": INDEX}, [], [])
    assert same(data.log_sds["cpue"], expected)


@pytest.mark.parametrize(
    ("headers", "z"),
    [
        ("lower,upper", 1.959964),
        ("CPUE 2.5%,CPUE 97.5%", 1.959964),
        ("LCL 90%,UCL 90%", 1.644854),
        ("q05,q95", 1.644854),
    ],
)
def test_limits_become_a_log_sd(tmp_path, headers, z):
    limits = ([value * math.exp(sign * z * 0.3) for value in INDEX] for sign in (-1, 1))
    data = read(tmp_path, lines(f"Year,Catch,CPUE,{headers}", CATCH, INDEX, *limits))
    assert list(data.indices) == ["cpue"] and same(data.log_sds["cpue"], [0.3] * 8)


@pytest.mark.parametrize(
    "headers",
    ["CPUE,CV,Survey,CV", "Trawl CPUE,Trawl CV,Spring survey,cv_spring", "Index 1,CV 1,Index 2,CV 2"],
)
def test_each_index_has_its_own_errors(tmp_path, headers):
    path = saved(tmp_path, lines(f"Year,Catch,{headers}", CATCH, INDEX, ERROR, SURVEY, ERROR[::-1]))
    guessed = read_fishery(path)
    for data in (guessed, read_fishery(path, reading=guessed.reading)):
        errors = {tuple(data.indices[name]): sds for name, sds in data.log_sds.items()}
        assert same(errors[tuple(INDEX)], OF_CV) and same(errors[tuple(SURVEY)], OF_CV[::-1])


def test_errors_under_unknown_names_do_not_pass_for_indices_in_silence(tmp_path):
    limits = ([factor * value for value in INDEX] for factor in (0.5, 2))
    path = saved(tmp_path, lines("Year,Catch,CPUE,CPUE_L,CPUE_U", CATCH, INDEX, *limits))
    data = read_fishery(path, reading=cure_for(path, "may be the limits of"))
    assert data.indices == {"cpue": INDEX} and same(data.log_sds["cpue"], [math.log(2) / 1.959964] * 8)
    assert (
        "may be the error of"
        in read(tmp_path, lines("Year,Catch,CPUE,CPUE ET", CATCH, INDEX, ERROR)).doubts[0]
    )
    assert read(tmp_path, lines("Year,Catch,CPUE,CPUE 95% CI", CATCH, INDEX, ERROR)).unused == ["CPUE 95% CI"]


def test_an_error_that_may_be_something_else_is_a_doubt(tmp_path):
    data = read(tmp_path, lines("Year,Catch,CPUE,SE", CATCH, LINE, ERROR))
    assert data.log_sds == {"cpue": ERROR} and "read as the sd of the logarithm" in data.doubts[0]
    data = read(tmp_path, lines("Year,Catch,Survey,SE", CATCH, SURVEY, ERROR))
    assert "columns.log_sd if it is of the logarithm" in data.doubts[0]
    data = read(tmp_path, lines("Year,Catch,CPUE,SE", CATCH, INDEX, ["high", *ERROR[1:]]))
    assert (data.log_sds, data.unused) == ({}, ["SE"]) and "are not used" in data.doubts[0]
    data = read(tmp_path, lines("Year,Catch,CPUE NW,CPUE SE", CATCH, INDEX, ERROR))
    assert (data.log_sds, data.doubts) == ({}, ['"CPUE SE" may be an index or an error, and is not used.'])
    with pytest.raises(MseError, match="may be a standardised index, or the error"):
        read(tmp_path, lines("Year,Catch,CPUE,CPUE std", CATCH, INDEX, ERROR))


@pytest.mark.parametrize(
    "header", ["mean_length", "Mean length (cm)", "Talla media", "Longueur moyenne", "平均体長"]
)
def test_mean_length_is_known(tmp_path, header):
    data = read(tmp_path, lines(f"Year,Catch,{header},CPUE", CATCH, ["", *SURVEY[1:]], INDEX))
    assert same(data.mean_length, ["", *SURVEY[1:]]) and data.indices == {"cpue": INDEX}


def test_zeros_are_treated_as_the_user_says(tmp_path):
    text = lines("Year,Catch,CPUE,Survey", CATCH, INDEX, [*SURVEY[:-1], 0])
    missing = cure_for(saved(tmp_path, text), "row 9: Survey for 2008 is 0.*floor, such as 9,")
    assert same(read_fishery(tmp_path / "data.csv", reading=missing).indices["survey"], [*SURVEY[:-1], ""])
    floored = read(tmp_path, text, zeros={"survey": 2})
    assert (
        floored.indices["survey"][-1] == 2
        and 'The zeros of "Survey" in 2008 are raised to 2.' in floored.account
    )
    assert "is above a value" in read(tmp_path, text, zeros=20).doubts[0]
    kept = read(tmp_path, text, zeros="keep")
    assert math.isnan(kept.indices["survey"][-1]) and kept.by_year()["survey"][2008] == 0
    with pytest.raises(MseError, match='zeros names "sruvey"'):
        read(tmp_path, text, zeros={"survey": 2, "sruvey": 2})
    with pytest.raises(MseError, match="cannot be negative"):
        read(tmp_path, text.replace(",0\n", ",-99\n"), zeros="missing")
