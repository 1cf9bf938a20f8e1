"""Where the numbers are."""

import re
import zipfile

import openpyxl
import pandas as pd
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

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
    YEARS,
    cure_for,
    lines,
    read,
    saved,
)

PLAIN = lines("Year,Catch,CPUE", CATCH, INDEX)
FRAME = pd.DataFrame({"year": YEARS, "catch": CATCH, "cpue": INDEX})
SPANNED = pd.DataFrame(
    {("Catch", "Trawl"): TRAWL, ("Catch", "Line"): LINE, ("Catch", "Total"): CATCH, ("CPUE", ""): INDEX},
    index=pd.Index(YEARS, name="Year"),
)


def row(label, values):
    return ",".join(map(str, [label, *values])) + "\n"


def long(label, values):
    return "".join(f"{year},{label},{value}\n" for year, value in zip(YEARS, values, strict=True))


LAYOUTS = {
    "the upper row spans": lines(",Catch (t),,,CPUE\nYear,Trawl,Line,Total,kg/h", TRAWL, LINE, CATCH, INDEX),
    "the span is repeated": lines("Year,Catch,Catch,Catch,CPUE\nYear,A,B,All,", TRAWL, LINE, CATCH, INDEX),
    "three header rows": lines(
        "Year,Catch,,,CPUE\n,Trawl,Pots,Total,\n,t,t,t,kg/h", TRAWL, LINE, CATCH, INDEX
    ),
    "fleets over quantities": lines(
        ",Trawl,,Line,Total\nYear,Catch,CPUE,Catch,Catch", TRAWL, INDEX, LINE, CATCH
    ),
    "an index's parts": lines("Year,Catch,Survey,,\n,t,Mean,SE,N", CATCH, INDEX, ERROR, SURVEY),
    "a row of units": lines("Year,Catch,CPUE\n,1000 t,kg/h", CATCH, INDEX),
    "a title over one column": ",Hake catch and CPUE\n" + PLAIN,
    "pandas' two levels": SPANNED.to_csv(),
    "pandas' row numbers": FRAME.to_csv(),
    "R's write.table": "year catch cpue\n" + FRAME.to_csv(sep=" ", header=False),
    "R's write.table, with tabs": "year\tcatch\tcpue\n" + FRAME.to_csv(sep="\t", header=False),
    "a header again on a new page": PLAIN.replace("2005", "Year,Catch,CPUE\n2005"),
    "totals": PLAIN + "Total,9155,\nMean 2001-2008,1144,2.4\n合計,9155,\n",
    "notes": PLAIN + "2008 figures are provisional\nSource: Smith, 2009\n1 From logbooks\n\n2024-03-01\n",
    "Japanese years": lines("年,漁獲量,CPUE", CATCH, INDEX, years=[f"{year}年" for year in YEARS]),
    "Shift JIS": lines("年,漁獲量,資源量指数", CATCH, INDEX).encode("cp932"),
    "Mac Roman": lines("Año,Captura,Índice", CATCH, INDEX).encode("mac_roman"),
    "across, with no label": "Hake\n" + row("", YEARS) + row("Catch", CATCH) + row("CPUE", INDEX),
    "across, backwards": row("Year", YEARS[::-1]) + row("CPUE", INDEX[::-1]) + row("Catch", CATCH[::-1]),
    "across, as R heads it": row("x", [f"X{year}" for year in YEARS]) + row("ct", CATCH) + row("bt", INDEX),
    "across, with units and totals": row("Series,Unit", [*YEARS, "Total"])
    + row("Catch,t", [*CATCH, 9155])
    + row("CPUE,kg/h", INDEX),
    "across, with spanning labels": row(",", YEARS)
    + row("Catch,Trawl", TRAWL)
    + row(",Line", LINE)
    + row(",Total", CATCH)
    + row("CPUE,", INDEX),
    "long, by type and fleet": "year,type,fleet,value\n"
    + long("catch,trawl", TRAWL)
    + long("catch,line", LINE)
    + long("catch,total", CATCH)
    + long("index,trawl", INDEX),
    "long, with units and remarks": "Año,Serie,Unidad,Estado,Valor\n"
    + long("Captura,t,final", CATCH).replace("2008,Captura,t,final", "2008,Captura,t,provisional")
    + long("CPUE,kg/h,final", INDEX),
    "long, with each year once": "year,series,value\n"
    + "".join(f"{y},catch,{c}\n,cpue,{i}\n" for y, c, i in zip(YEARS, CATCH, INDEX, strict=True)),
    "one stock, named": "Stock," + PLAIN.replace("\n2", "\nhake,2"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_numbers(tmp_path, layout):
    guessed = read(tmp_path, LAYOUTS[layout])
    for data in (guessed, read_fishery(tmp_path / "data.csv", reading=guessed.reading)):
        assert (list(data.years), data.catch, list(data.indices.values())) == (YEARS, CATCH, [INDEX])
        assert not data.doubts


LAST = "2008,1192,1.8"
ACROSS = row("Year", YEARS) + row("Catch", CATCH) + row("CPUE", INDEX)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *(
            (PLAIN.replace(LAST, last), "row 9")
            for last in (
                *(
                    "2008*,1192*,1.8",
                    "*2008,1192,1.8",
                    "2008 (prov.),~1192,",
                    "2008p,1192p,1.8p",
                    "#2008,1192,1.8",
                ),
                *("2008/09,,1.8", ",,1.8", "2008;1192;1.8", "latest,1192*,1.8", "Total 2008,1192,1.8"),
                *("2008¹,1192¹,", "Note: provisional,1192,1.8", "FY2008,c. 1192,", "2008*,n/a,n/a"),
            )
        ),
        (PLAIN.replace("2001,705", "2001*,705*"), "row 2"),
        (PLAIN.replace(LAST, "\n2008*,1192*,"), "row 10"),
        (PLAIN.replace("2005", "Year,CPUE,Catch\n2005"), "row 6: a second header"),
        (PLAIN.replace("2005", ",kg,\n2005"), "row 6: a second header"),
        (lines("Year,Catch,Year,CPUE", CATCH, [y - 3 for y in YEARS], INDEX), 'row 2: Year is "1998" where'),
        (lines("timeC,obsC,timeI,obsI", CATCH, [y + 2.5 for y in YEARS], INDEX), 'row 2: timeI is "2003.5"'),
        (
            lines("Year Catch CPUE Survey", CATCH, ["", *INDEX[1:]], SURVEY).replace(",", " "),
            "row 2: there are 3",
        ),
        (PLAIN.replace("Catch", "Total catch").replace(",", " "), "row 2: there are 3 values for 4"),
        (ACROSS.replace("2008", "2008*"), r'row 1: the year is "2008\*"'),
        (ACROSS.replace("1610", "1,610"), "row 2: Catch is .a row with more or fewer values"),
        (ACROSS + row("Catch", LINE), "row 4: the year 2001 is repeated from row 2"),
        (ACROSS + row("Year", [y + 8 for y in YEARS]), "row 4: this is a second row of years"),
        (
            LAYOUTS["long, with units and remarks"].replace("2003,Captura,t", "2003,Captura,kg"),
            "row 4: .* in kg",
        ),
        (
            lines("Year,CPUE,,Catch\n,kg/h,Line,Trawl", INDEX, LINE, TRAWL),
            "row 1: .* could each be the catch",
        ),
        (lines("Year,Catch,CPUE", CATCH, [""] * 8), 'row 1: the index "CPUE" has no numbers'),
        (ACROSS.replace("2008", "Latest"), "row 2: Catch is .a row with more or fewer values"),
        (ACROSS + "Discards,5\n", "row 1: .* could each be the catch"),
        (
            lines(",Commercial,Recreational,\nYear,Catch,Take,CPUE", TRAWL, LINE, INDEX),
            "row 2: .* could each be",
        ),
        (PLAIN.replace("Catch", "Captura permitida"), "row 1: no column is headed catch"),
        (PLAIN.replace("Year", "When"), "row 1: no column is headed year"),
    ],
)
def test_a_row_that_may_be_data_is_never_skipped(tmp_path, text, message):
    with pytest.raises(MseError, match=rf"data\.csv, {message}"):
        read(tmp_path, text)


def test_a_row_that_starts_with_excels_missing_value_is_data(tmp_path):
    text = FRAME[["cpue", "year", "catch"]].to_csv(index=False).replace("1.8,", "#N/A,")
    assert read(tmp_path, text).catch == CATCH


def test_skipped_totals_are_listed(tmp_path):
    assert (
        "Left out as totals or notes: row 10, 11, 12 of data.csv."
        in read(tmp_path, LAYOUTS["totals"]).account
    )


def test_a_long_form_of_fleets_is_summed_on_the_users_word(tmp_path):
    text = "year,fleet,catch,cpue\n" + "".join(
        f"{year},trawl,{trawl},{index}\n{year},line,{line},\n"
        for year, trawl, line, index in zip(YEARS, TRAWL, LINE, INDEX, strict=True)
    )
    path = saved(tmp_path, text)
    for reading in (cure_for(path, "--select fleet=trawl"), Reading(columns={"catch": ["trawl", "line"]})):
        data = read_fishery(path, reading=reading)
        assert (data.catch, data.indices) == (CATCH, {"cpue_trawl": INDEX})
    assert read(tmp_path, text, select={"Fleet": "Trawl"}).catch == TRAWL
    data = read(tmp_path, text.replace("2008,line,415,\n", ""), columns={"catch": "catch"})
    assert data.doubts == ['"catch: line" has no value in 2008, and counts as 0 there.']


def test_a_catch_that_is_repeated_beside_each_survey_counts_once(tmp_path):
    text = lines("year,survey,catch,index", ["spring"] * 8, CATCH, INDEX)
    data = read(tmp_path, text + lines("", ["autumn"] * 8, CATCH, SURVEY))
    assert (data.catch, data.indices) == (CATCH, {"index_spring": INDEX, "index_autumn": SURVEY})


@pytest.mark.parametrize(
    "text",
    [
        lines("Year,Stock,Catch,CPUE", ["A", *[""] * 7], CATCH, INDEX)
        + lines("", ["B", *[""] * 7], LINE, SURVEY),
        lines("Year,Stock,Catch,CPUE", ["A"] * 8, CATCH, INDEX)
        + lines("", ["B"] * 8, LINE, SURVEY, years=range(2009, 2017)),
        row("Stock,Series", YEARS) + row("A,catch", CATCH) + row("A,cpue", INDEX) + row("B,catch", LINE),
    ],
)
def test_one_of_many_stocks_is_chosen(tmp_path, text):
    path = saved(tmp_path, text)
    data = read_fishery(path, reading=cure_for(path, '2 stocks under Stock: "A", "B"'))
    assert (data.catch, data.indices) == (CATCH, {"cpue": INDEX})
    for select, message in [({"Stock": "C"}, "Choose from: A, B"), ({"Stok": "A"}, 'Did you mean "Stock"')]:
        with pytest.raises(MseError, match=message):
            read(tmp_path, text, select=select)


def test_a_mistyped_stock_does_not_lose_its_year_in_silence(tmp_path):
    text = lines("Year,Stock,Catch,CPUE", ["hake", "Hake", *["hake"] * 5, "hake*"], CATCH, INDEX)
    data = read(tmp_path, text, select={"Stock": "hake"})
    assert data.catch == CATCH[:-1]
    assert data.doubts == ['data.csv, row 9: Stock is "hake*", and not "hake", so the row is not read.']


def test_openmses_sheet_has_single_values_beside_its_series(tmp_path):
    text = "Name,Data\nLast Historical Year,2008\nPrevious TAC,900\nUnits,1000 lbs\n,\nTime-Series,\n"
    text += row("Year", YEARS) + row("Catch", CATCH) + row("CV Catch", ERROR) + row("Abundance index", INDEX)
    text += "CV Abundance index,0.3\nSpawning Abundance index,NA\n" + row("Recruitment index", LINE)
    text += row("Mean length", SURVEY) + "Average catch over time t,1144\nIndex Reference,2\n"
    data = read(tmp_path, text + row("CAL_bins", range(10, 200, 10)))
    assert (data.catch, data.catch_unit, data.mean_length) == (CATCH, "× 1000 lbs", SURVEY)
    assert data.indices == {"abundance_index": INDEX}
    assert data.log_sds["abundance_index"] == pytest.approx([0.29356] * 8, abs=1e-5)
    assert {"Previous TAC", "Recruitment index", "CAL_bins"} < set(data.unused)


def test_files_are_joined_on_the_year(tmp_path):
    catch = saved(tmp_path, lines("Yr,Trawl,Line", TRAWL, LINE), "CatchHKE.csv")
    later = range(2009, 2001, -1)
    index = saved(tmp_path, lines("Año,A,B", INDEX, SURVEY, years=later).replace(",", "\t"), "cpueHKE.csv")
    data = read_fishery([catch, index], reading=cure_for([catch, index], '"Trawl", "Line" could each be'))
    assert (data.catch, data.indices["a"][1:]) == (CATCH, INDEX[:0:-1])
    assert data.doubts[0] == '"A" is not used in 2009, for want of a catch.'


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for cells in rows:
            sheet.append(cells)
    book.save(folder / "data.xlsx")
    return folder / "data.xlsx"


def rows(headers, *columns):
    return [headers.split(","), *map(list, zip(YEARS, *columns, strict=True))]


def test_a_sheet_is_chosen_or_several_are_joined(tmp_path):
    path = workbook(
        tmp_path, Hake=rows("Year,Catch,CPUE", CATCH, INDEX), Cod=rows("Year,Catch,CPUE", LINE, SURVEY)
    )
    assert read_fishery(path, reading=cure_for(path, 'the sheets "Hake", "Cod" each have')).catch == CATCH
    assert read_fishery(path, reading=Reading(worksheet="cod")).catch == LINE
    for name, message in {"Hak": 'Did you mean "Hake"', "Sheet": "has no header row"}.items():
        with pytest.raises(MseError, match=message):
            read_fishery(path, reading=Reading(worksheet=name))
    with pytest.raises(MseError, match="not a workbook"):
        read(tmp_path, PLAIN, worksheet="Hake")

    path = workbook(tmp_path, Catches=rows("Year,Landings", CATCH), Surveys=rows("Year,Spring", INDEX))
    data = read_fishery(path, reading=cure_for(path, "no column is an index.*Surveys"))
    assert (data.catch, data.indices, data.doubts) == (CATCH, {"spring": INDEX}, [])


def with_saved_results(path, results, asks_for_calculation, added=()):
    """As a program that cannot calculate would save the workbook, or as one that can."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()} | dict.fromkeys(added, "")
    values = iter(results)
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            text = re.sub(r"</f><v ?(/>|></v>)", lambda _: f"</f><v>{next(values)}</v>", text)
            archive.writestr(name, text if asks_for_calculation else text.replace('fullCalcOnLoad="1"', ""))
    return path


def test_a_formula_that_was_never_calculated_is_refused(tmp_path):
    def book(*how):
        table = rows("Year,Catch,CPUE", ["=5-5", "=50+70", *CATCH[2:]], INDEX)
        return with_saved_results(workbook(tmp_path, Hake=table), *how)

    for how in [([0, 0], True), ([0, 0], False), ([0, 120], True)]:
        with pytest.raises(MseError, match=r"row 2: Catch is .* never calculated"):
            read_fishery(book(*how))
    assert read_fishery(book([0, 120], False)).catch[:2] == [0, 120]
    assert read_fishery(book([0, 0], False, ["xl/calcChain.xml"])).catch[:2] == [0, 0]


def test_a_raised_digit_in_a_workbook_is_not_part_of_the_number(tmp_path):
    marked = CellRichText("705", TextBlock(InlineFont(vertAlign="superscript"), "1"))
    with pytest.raises(MseError, match=r'row 2: Catch is "705\^1"'):
        read_fishery(workbook(tmp_path, Hake=rows("Year,Catch,CPUE", [marked, *CATCH[1:]], INDEX)))
