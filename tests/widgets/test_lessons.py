import re

import nbformat
import pytest
from typer.testing import CliRunner

import mselib as mse
from mselib.resources import NOTEBOOKS
from mselib.workbook.cli import app
from tests.widgets.using import run_cell

LESSONS = sorted((NOTEBOOKS / "lessons").glob("*.ipynb"))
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


def test_the_start_page_leads_to_every_notebook_and_no_link_is_broken():
    links = {
        path: {
            (path.parent / link).resolve()
            for link in re.findall(r"\]\((\S+\.\w+)\)", "\n".join(sources(path, "markdown")))
        }
        for path in ALL
    }
    assert len(LESSONS) == 9
    assert links[ALL[0]] == set().union(*links.values()) == {path.resolve() for path in ALL[1:]}


def test_the_command_copies_the_notebooks_and_overwrites_none(tmp_path):
    mine = tmp_path / "class" / "lessons" / LESSONS[0].name
    mine.parent.mkdir(parents=True)
    mine.write_text("my answers", encoding="utf-8")
    said = CliRunner().invoke(app, ["lessons", str(tmp_path / "class")]).output
    assert "Copied 11 notebooks. Kept 1" in said
    assert mine.read_text(encoding="utf-8") == "my answers"
    assert (tmp_path / "class" / "start.ipynb").read_bytes() == ALL[0].read_bytes()
    error = CliRunner().invoke(app, ["lessons", str(mine)]).exception
    assert isinstance(error, mse.MseError) and "cannot be written" in str(error)
