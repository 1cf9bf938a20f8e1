"""Each stage notebook lists its parameters, and refuses any other."""

import subprocess
import sys

import nbformat
import papermill
import pytest

from mselib.errors import MseError
from mselib.resources import NOTEBOOKS
from mselib.workbook.running.parameters import _check

STAGES = sorted((NOTEBOOKS / "stages").glob("*.ipynb"))
LISTED = 'folder: str = "out"\nrecondition: bool = False\nscenario = None'


@pytest.mark.parametrize("stage", STAGES, ids=lambda path: path.stem)
def test_a_stage_explains_each_parameter_and_checks_for_others(stage):
    listed = papermill.inspect_notebook(str(stage))
    assert "folder" in listed
    assert all(each["help"] and each["inferred_type_name"] != "None" for each in listed.values())
    code = "\n".join(cell.source for cell in nbformat.read(stage, 4).cells if cell.cell_type == "code")
    assert code.index("refuse_unlisted()") < code.index("(folder)")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (
            'scenaro = "poor"',
            'scenaro. It takes folder, recondition, scenario. Did you mean "sc',
        ),
        ('folder = "a b"\nseed = 2', "mse run 'a b/study.yaml' --set KEY=VALUE --out"),
        ('recondition = "false"', "must be True or False"),
    ],
)
def test_a_parameter_that_would_be_ignored_or_misread_is_refused(given, message):
    for cells in (["", LISTED], ["", LISTED, '# Parameters\nscenario = "poor"\nrecondition = True', "x = 1"]):
        _check(cells)
    with pytest.raises(MseError, match=message):
        _check(["", LISTED, f"# Parameters\n{given}", f"# Parameters\n{given}", "import mselib"])


@pytest.mark.notebook
def test_papermill_itself_is_stopped_by_replicates(tmp_path):
    arguments = NOTEBOOKS / "stages/simulate.ipynb", tmp_path / "done.ipynb", "-p", "replicates", "50"
    done = subprocess.run([sys.executable, "-m", "papermill", *arguments], capture_output=True, check=False)
    assert done.returncode == 1
    assert b"study.yaml --replicates 50 --out" in done.stderr
