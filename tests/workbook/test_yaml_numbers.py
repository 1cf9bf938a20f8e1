import pytest
from hypothesis import given
from hypothesis import strategies as st

from mselib import MseError
from mselib.workbook.studies.yaml_file import Document

MEANT = {
    "0500": 500,
    "-010": -10,
    "08": 8,
    "-.5": -0.5,
    "+.5e1": 5.0,
    "−0.5": -0.5,
    "1e-3": 0.001,
    "1.E3": 1000.0,
    "10_000": 10_000,
    "0x10": 16,
    "'0500'": "0500",
    "!!str 12": "12",
    "'3:10'": "3:10",
    "1.2.3": "1.2.3",
    "[100,200,300]": [100, 200, 300],
    "[0,5]": [0, 5],
    "[0.5,1, 2]": [0.5, 1, 2],
    "[1,2,3, 4]": [1, 2, 3, 4],
    "[2025,2028, 2031]": [2025, 2028, 2031],
    "[[1,2], [3,4]]": [[1, 2], [3, 4]],
    "{2027: 1,2032: 2}": {"2027": 1, "2032": 2},
}
DOUBTFUL = {
    "3:10": "3:10 is not a number",
    "{gain: [3:10]}": "3:10 is not a number",
    "[1:0.5:3]": "is not a number",
    "[10,000, 20,000]": "10,000 would be two values",
    "[10,000]": "10,000 would be two values",
    "[1,500, 2,500]": "1,500 would be two values",
    "[0,5, 1, 1,5]": "0,5 would be two values",
    "{tac: 1,500}": "1,500 would be two values",
    "10,000": "10,000 is not a number",
    "0,5": "0,5 is not a number",
    "10 000": "10 000 is not a number",
}


def from_file(folder, text):
    (folder / "study.yaml").write_text(f"format: 1\nx: {text}\n", encoding="utf-8")
    return Document.read(folder / "study.yaml").data["x"]


def from_flag(folder, text):
    document = Document(folder, {})
    document.set(f"x={text}")
    return document.data["x"]


@pytest.mark.parametrize("read", [from_file, from_flag])
@pytest.mark.parametrize("text", MEANT)
def test_a_number_is_read_as_it_was_meant(tmp_path, read, text):
    assert repr(read(tmp_path, text)) == repr(MEANT[text])


@pytest.mark.parametrize(("read", "place"), [(from_file, "study.yaml, line 2"), (from_flag, "--set x")])
@pytest.mark.parametrize("text", DOUBTFUL)
def test_a_doubtful_number_is_refused(tmp_path, read, place, text):
    with pytest.raises(MseError, match=f"{place}.*{DOUBTFUL[text]}"):
        read(tmp_path, text)


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(["", "+", "012.3f", "e", "E", "g"]))
def test_any_spelling_of_a_number_is_read_as_python_reads_it(value, form):
    text = format(value, form)
    assert float(from_flag(None, text)) == float(text)


def test_a_tables_labels_and_a_title_stay_as_typed(tmp_path):
    text = "title: 3:10\nmodel: {select: {Area: 27.10, Flag: NO}, columns: {catch: [07]}, worksheet: null}"
    (tmp_path / "study.yaml").write_text(text, encoding="utf-8")
    document = Document.read(tmp_path / "study.yaml")
    document.set("model.select.Gear=010")
    assert document.data["title"] == "3:10"
    assert document.data["model"] == {
        "select": {"Area": "27.10", "Flag": "NO", "Gear": "010"},
        "columns": {"catch": ["07"]},
        "worksheet": None,
    }
