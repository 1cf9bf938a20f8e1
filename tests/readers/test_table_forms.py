import math
import zipfile

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mselib import MseError
from mselib.readers import cells
from mselib.readers.fishery import read_fishery
from mselib.readers.tables import read_named_values

CATCH = [809.0, 919.5, 1360.0, 1872.25, 2672.0, 2834.0, 3324.0]
INDEX = [3.49, 3.18, 1.234, math.nan, 4.35, 2.33, 0.57]
YEARS = range(1991, 1998)
LINES = [
    "year,catch,index",
    *(f"{y},{c:g},{i:g}".replace("nan", "") for y, c, i in zip(YEARS, CATCH, INDEX, strict=True)),
]
CLEAN = "\n".join(LINES) + "\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def written(folder, content, name="data.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def assert_clean(path):
    data = read_fishery(path)
    assert data.years == YEARS
    assert data.catch == CATCH
    assert list(data.indices.values()) == [pytest.approx(INDEX, nan_ok=True)]


FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "spaces": CLEAN.replace(",\n", ",NA\n").replace(",", "   "),
    "decimal commas": EUROPEAN,
    "decimal commas and thousands": EUROPEAN.replace("1360", "1.360").replace("1872", "1.872"),
    "quoted decimal commas": "\n".join('"' + line.replace(";", '","') + '"' for line in EUROPEAN.split()),
    "quoted thousands": CLEAN.replace("1360", '"1,360"').replace("1872.25", '"1,872.25"'),
    "thin spaces": EUROPEAN.replace("1360", "1\u202f360"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no BOM": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": ("Pêche – région\n" + EUROPEAN.replace("year", "Année")).encode("cp1252"),
    "titles and notes": f"Catch, by year\n2024 update\n\n{CLEAN}\nTotal,13790.75,\nSource: us, 2024\n* new",
    "a stray quote": f'"Mesh of 4 inches\n{CLEAN}',
    "a row of units": CLEAN.replace("index\n", "index\n,t,kg/h\n"),
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "headers": CLEAN.replace(LINES[0], "YEAR, Catch (t) ,CPUE"),
    "long headers": CLEAN.replace(LINES[0], "Fishing year,Total catch [t],Catch per unit effort"),
    "any header for a lone index": CLEAN.replace("index", "Acoustic"),
    "columns in another order": "\n".join(",".join(line.split(",")[::-1]) for line in LINES),
    "rows in another order": "\n".join([LINES[0], *LINES[:0:-1]]),
    "other columns": CLEAN.replace("\n", ",5,x\n").replace("index,5,x", "index,Index CV,Notes"),
    "NA": CLEAN.replace(",\n", ",NA\n"),
    "a dash": CLEAN.replace(",\n", ",-\n"),
    "a short row": CLEAN.replace(",\n", "\n"),
    "seasons": CLEAN.replace("1991", "1991/92").replace("1992,", "1992.0,"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_files_values(tmp_path, form):
    assert_clean(written(tmp_path, FORMS[form]))


@given(st.permutations(LINES[1:]), st.permutations(range(3)), st.sampled_from(",;\t|"), st.booleans())
def test_order_and_delimiter_change_nothing(tmp_path_factory, rows, order, delimiter, comma):
    text = "\n".join(delimiter.join(row.split(",")[k] for k in order) for row in [LINES[0], *rows])
    text = text.replace(".", ",") if comma and delimiter != "," else text
    assert_clean(written(tmp_path_factory.mktemp("table"), text))


def workbook(folder, *sheets):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(folder / "data.xlsx")
    return folder / "data.xlsx"


def sheet_rows():
    rows = [[None, y, c, None if math.isnan(i) else i] for y, c, i in zip(YEARS, CATCH, INDEX, strict=True)]
    return [["Our stock"], [], [None, "Year", "Catch (t)", "CPUE"], *rows, [], [None, "From logbooks"]]


def test_a_workbook_is_read_from_the_sheet_that_has_the_table(tmp_path):
    rows = sheet_rows()
    rows[4][2] = "919,5"
    assert_clean(workbook(tmp_path, rows))
    assert read_fishery(tmp_path / "data.xlsx").catch_unit == "t"


def test_doubtful_workbooks_are_refused(tmp_path):
    with pytest.raises(MseError, match="each have such a table"):
        read_fishery(workbook(tmp_path, sheet_rows(), sheet_rows()))
    rows = sheet_rows()
    rows[4][3] = "=1+1"
    with pytest.raises(MseError, match=r"row 5: CPUE is .a formula with no saved value"):
        read_fishery(workbook(tmp_path, rows))


WHOLE = "year\tcatch\tindex\n" + "".join(f"{year}\t800\t3\n" for year in YEARS)
REFUSED = [
    (WHOLE.replace("1993\t800", "1993\t1,234"), 'row 4: catch is "1,234", which is ambiguous: 1234 or 1.234'),
    (EUROPEAN.replace("1360", "1,360").replace("919,5", "919").replace(",25", ""), "row 4: .* ambiguous"),
    (CLEAN.replace("1360", "1,360"), "row 4: there are more values than headers"),
    (CLEAN.replace("1993", "1992"), "row 4: the year 1992 is repeated from row 3"),
    (CLEAN.replace(LINES[3] + "\n", ""), "row 4: the year 1993 is missing before 1994"),
    (CLEAN.replace("1997", "2007"), "row 8: the years 1997 to 2006 are missing"),
    (CLEAN.replace("1997", ""), "row 8: the year is missing"),
    (CLEAN.replace("1997", "1997*"), r'row 8: the year is "1997\*"'),
    (CLEAN.replace("1997", "1997-03"), 'row 8: the year is "1997-03"'),
    (CLEAN.replace("1360", "n/a"), "row 4: the catch for 1993 is missing"),
    (CLEAN.replace("3324", ""), "row 8: the catch for 1997 is missing"),
    (CLEAN.replace("1360", "-5"), "row 4: the catch for 1993 is negative"),
    (CLEAN.replace("1360", "1e999"), "row 4: .* not a number"),
    (CLEAN.replace("3.18", "0"), "row 3: index for 1992 is 0"),
    ("\n".join(LINES[:4]), "row 4: the table ends with too few years: 3"),
    (CLEAN.replace("3.18", "").replace("3.49", ""), "index has values in too few years: 4"),
    (WHOLE.replace("800", "0"), "every catch is zero"),
    (CLEAN.replace("index", "effort"), "no column is an index"),
    (CLEAN.replace("catch", "tonnes"), 'row 1: no column is headed catch. Found: "year", "tonnes"'),
    (CLEAN.replace("catch,index", "Catch north,Catch south"), "could each be the catch"),
    (WHOLE.replace("\t3", "\t3\t3").replace("index", "cpue\tCPUE"), "the same header"),
    ("\n".join(LINES[1:]), "no header row"),
    (LINES[0], "no rows of numbers"),
    ("", "is empty"),
    (b"\x89PNG\0\1\2\3\4\5\6\7", "not a CSV, TSV or xlsx"),
    (b"\xd0\xcf\x11\xe0", "old or password-protected"),
    (b"PK\x03\x04 damaged", "cannot be opened as a workbook"),
    (LINES[0] + "".join(f"\n{year},1,1" for year in range(1400, 2000)), "600 years, and the limit is 500"),
    (LINES[0] + ",x" * 300 + "\n1,2,3", "limit of 200 columns"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_refusal_names_the_row_and_the_cause(tmp_path, content, message):
    with pytest.raises(MseError, match=f"data.csv.*{message}"):
        read_fishery(written(tmp_path, content))


def test_limits_on_size(tmp_path, monkeypatch):
    with pytest.raises(MseError, match="cannot be read"):
        read_fishery(tmp_path / "absent.csv")
    monkeypatch.setattr(cells, "MAX_ROWS", 5)
    for path in (written(tmp_path, CLEAN), workbook(tmp_path, sheet_rows())):
        with pytest.raises(MseError, match="limit of 5 rows"):
            read_fishery(path)
    monkeypatch.setattr(cells, "MAX_BYTES", 1000)
    with pytest.raises(MseError, match="larger than the limit"):
        read_fishery(written(tmp_path, CLEAN * 100))
    with zipfile.ZipFile(tmp_path / "large.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 6000)
    with pytest.raises(MseError, match="unpacks to more than the limit"):
        read_fishery(tmp_path / "large.xlsx")


def test_the_longest_index_is_the_main_one_unless_they_are_listed(tmp_path):
    text = CLEAN.replace("\n", ",7,2\n").replace("index,7,2", "CPUE (north),CPUE (south),Biomass")
    path = written(tmp_path, text)
    data = read_fishery(path)
    assert (list(data.indices), data.unused) == (["cpue_south", "cpue_north"], ["Biomass"])
    assert list(read_fishery(path, ["biomass", "CPUE (north)"]).indices) == ["index_biomass", "cpue_north"]
    with pytest.raises(MseError, match='Did you mean "cpue_north"'):
        read_fishery(path, ["cpue_nrth"])


def test_named_values(tmp_path):
    known = ["steepness", "mortality"]
    text = "Our values\nName;Value\nSteepness;0,8\nmortality;2\n\nSource: a survey; 2020\n"
    assert read_named_values(written(tmp_path, text), known) == {"steepness": 0.8, "mortality": 2}
    for row, message in {
        "mortality;high": "not a number",
        "mortality;": "has no value",
        "steepness;2": "given twice",
        "mortallity;2": 'Did you mean "mortality"',
    }.items():
        with pytest.raises(MseError, match=f"row 4: .*{message}"):
            read_named_values(written(tmp_path, text.replace("mortality;2", row)), known)
