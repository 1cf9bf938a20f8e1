import re
from pathlib import Path

import nbformat
import pytest
from typer.testing import CliRunner

import mselib as mse
from mselib.resources import NOTEBOOKS
from mselib.workbook.cli import app
from tests.widgets.using import run_cell

LESSONS = sorted((NOTEBOOKS / "lessons").glob("*.ipynb"), key=lambda path: int(path.name.split("-")[0]))
ALL = [NOTEBOOKS / "start.ipynb", *LESSONS, *sorted((NOTEBOOKS / "explore").glob("*.ipynb"))]
SOLUTION = re.compile(r"<details><summary>Solution</summary>\s+```python\n(.*?)```", re.DOTALL)


def sources(path, kind):
    return [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == kind]


@pytest.mark.compiled
@pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)
def test_both_solutions_run_after_the_lesson(lesson, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    solutions = SOLUTION.findall("\n".join(sources(lesson, "markdown")))
    assert len(solutions) == 2 and all("assert" in solution for solution in solutions)
    namespace = {}
    for source in sources(lesson, "code"):
        run_cell(source, namespace)
    for solution in solutions:  # a student may do either without the other
        run_cell(solution, dict(namespace))
    assert not list(tmp_path.iterdir())


def changed(lesson, **values):
    """What a student types: each name's first value in the lesson gives way to another. `a__b` is `a, b`."""
    cells = "\0".join(sources(LESSONS[lesson - 1], "code"))
    for name, value in values.items():
        start = name.replace("__", ", ")
        cells, found = re.subn(rf"(?<![^\n\0]){start} = [^\n\0]*", f"{start} = {value}", cells, count=1)
        assert found, name
    return cells


def printed(cells, capsys):
    namespace = {}
    for source in cells.split("\0"):
        run_cell(source, namespace)
    return capsys.readouterr().out


def case(lesson, says, slow=False, **values):
    name = f"{lesson} " + " ".join(f"{key}={value}" for key, value in values.items())
    return pytest.param(lesson, values, says, id=name, marks=[pytest.mark.slow] * slow)


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("lesson", "values", "says"),
    [
        case(1, "and the catch 70 t", start__fixed_catch="600.0, 70"),
        case(1, "and the catch 90 t", slow=True, start__fixed_catch="600.0, 90", seed=5, replicates=20),
        case(1, "and the catch 110 t", start__fixed_catch="600.0, 110"),
        case(1, "MSY is 150 t", r__K="0.6, 1000.0"),
        case(1, "0% of 1000", slow=True, years__sd="np.arange(2025, 2075), 0.02"),
        case(
            1,
            "MSY is 125 t",
            slow=True,
            r__K="0.1, 5000",
            start__fixed_catch="1500, 0",
            years__sd="np.arange(2025, 2045), 0.3",
        ),
        case(2, "that of 2011", year=2012, gain=3.0),
        case(2, "that of 2008", slow=True, year=1999, gain=0, replicate=250),
        case(3, "above the least", slow=True, replicates=5),
        case(4, "It binds, so CMP_1 advises 14,930 t", slow=True, replicate=3),
        case(5, "too narrow to trust", slow=True, replicates=40),
        case(6, "The advice for 2012", slow=True, replicate=17, year=2012),
        case(6, "The advice for 2007", slow=True, replicate=0, year=2000),
        case(7, "All three agree", slow=True, replicates=10, r__K__start="0.6, 800.0, 300.0"),
        case(9, "comes to rest at 10,000 t", slow=True, replicates=10, survival=0.5, tac=3000),
        case(9, "comes to rest at 10,000 t", slow=True, replicates=10, survival=0.95, tac=0),
        case(10, "true status", replicates=3, index_sd=0.4, jump=-0.3, creep=0, peels=1),
        case(10, "true status", slow=True, replicates=20, index_sd=0, jump=3, creep=0.1, peels=10),
        case(11, "none, so the group", slow=True, replicates=100, most_risk=0.2, most_change=-1),
        case(11, "We recommend", slow=True, replicates=100, most_risk=0.3, weights={"base": 0, "creep": 1}),
    ],
)
def test_a_lesson_runs_with_other_values(lesson, values, says, capsys):
    assert says in printed(changed(lesson, **values), capsys)


@pytest.mark.compiled
@pytest.mark.slow
def test_lesson_8_takes_a_rule_of_the_students_own(capsys):
    own = "def my_rule(data, size=9000):\n    return size * level(data['cpue'])\n"
    cells = changed(8, replicates=40, goal=1.3, knob='"size"')
    cells, found = re.subn(r"def my_rule\(.*\n(    .*\n)+", own, cells)
    assert found == 1 and "yours is number" in printed(cells, capsys)


def test_the_start_page_has_the_manuals_glossary():
    manual = (Path(__file__).parents[2] / "docs" / "glossary.md").read_text(encoding="utf-8")
    assert sources(ALL[0], "markdown")[-1].partition("| Term")[2] == manual.partition("| Term")[2].strip("\n")


def test_the_start_page_leads_to_every_notebook_and_no_link_is_broken():
    links = {
        path: {
            (path.parent / link).resolve()
            for link in re.findall(r"\]\((\S+\.\w+)\)", "\n".join(sources(path, "markdown")))
        }
        for path in ALL
    }
    assert len(LESSONS) == 11
    assert links[ALL[0]] == set().union(*links.values()) == {path.resolve() for path in ALL[1:]}


def test_the_command_copies_the_notebooks_and_overwrites_none(tmp_path):
    mine = tmp_path / "class" / "lessons" / LESSONS[0].name
    mine.parent.mkdir(parents=True)
    mine.write_text("my answers", encoding="utf-8")
    said = CliRunner().invoke(app, ["lessons", str(tmp_path / "class")]).output
    assert "Copied 13 notebooks. Kept 1" in said
    assert mine.read_text(encoding="utf-8") == "my answers"
    assert (tmp_path / "class" / "start.ipynb").read_bytes() == ALL[0].read_bytes()
    error = CliRunner().invoke(app, ["lessons", str(mine)]).exception
    assert isinstance(error, mse.MseError) and "cannot be written" in str(error)
