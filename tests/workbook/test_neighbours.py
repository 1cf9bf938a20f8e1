"""A study's Python may import the files beside it and read those that it lists. All are tracked."""

import pytest

import mselib as mse
from mselib.workbook.commands.init import copy_study
from tests.studies import simulated, write_study

RULE = """\
import statistics
from pathlib import Path

import helpers
from parts.scale import FACTOR


def rule(data):
    from late import EXTRA

    listed = float((Path(__file__).parents[1] / "tables" / "level.txt").read_text())
    return statistics.mean([helpers.base() * FACTOR + EXTRA + listed])
"""
FILES = {
    "code/rule.py": RULE,
    "code/helpers.py": "from deeper import BASE\n\ndef base():\n    return BASE\n",
    "code/deeper.py": "BASE = 10",
    "code/late.py": "EXTRA = 1",
    "code/parts/scale.py": "from .exact import FACTOR",
    "code/parts/exact.py": "FACTOR = 2",
    "code/statistics.py": "raise SystemExit('this is not the standard one')",
    "code/unrelated.py": "",
    "tables/level.txt": "30",
}


def study_in(folder, listed=("tables",), **changes):
    procedures = {"mine": {"rule": "code/rule.py:rule"}}
    study = write_study(
        folder, procedures=procedures, files=list(listed), scenarios={"base": {}}, schedules={"a": {}}
    )
    for name, text in (FILES | changes).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return study


def tac_of(study):
    return next(mse.steps(study.model(replicates=1), study.procedure("mine"))).tac[0]


def test_an_edit_to_any_file_that_the_code_uses_is_run_and_no_other_edit_is(tmp_path):
    def after(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        book, computed = simulated(tmp_path / "study.yaml", tmp_path / "out")
        return computed, book.results["tac"].values.max()

    study_in(tmp_path)
    assert after("code/unrelated.py", "") == (1, 51)
    assert after("code/unrelated.py", "1") == (0, 51)
    assert after("code/deeper.py", "BASE = 11") == (1, 53)
    assert after("code/parts/exact.py", "FACTOR = 3") == (1, 64)
    assert after("code/late.py", "EXTRA = 2") == (1, 65)
    assert after("tables/level.txt", "20") == (1, 55)


def test_the_output_folder_and_a_copy_of_the_study_keep_the_code_that_was_tested(tmp_path):
    study = study_in(tmp_path / "mine")
    simulated(study, tmp_path / "out")
    copy_study(tmp_path / "copy", str(study))
    (tmp_path / "mine/code/deeper.py").write_text("BASE = 0")
    assert tac_of(mse.load_study(study)) == 31
    assert tac_of(mse.Workbook(tmp_path / "out")) == tac_of(mse.load_study(tmp_path / "copy")) == 51
    # An output folder's own study can be run again, in place.
    assert simulated(tmp_path / "out/study.yaml", tmp_path / "out")[1] == 0


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_a_study_is_copied_in_any_encoding_that_it_is_read_in(tmp_path, encoding):
    study = study_in(tmp_path / "mine")
    study.write_bytes(f"# Año\r\n{study.read_text('utf-8')}".encode(encoding))
    copy_study(tmp_path / "copy", str(study))
    assert (tmp_path / "copy/study.yaml").read_bytes().startswith("# Año\n".encode())


def test_two_studies_each_have_their_own_neighbours(tmp_path):
    one = mse.load_study(study_in(tmp_path / "one"))
    two = mse.load_study(study_in(tmp_path / "two", **{"code/late.py": "EXTRA = 5"}))
    assert (tac_of(one), tac_of(two)) == (51, 55)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"code/deeper.py": "\nBASE = (1"}, "deeper.py, line 2: SyntaxError"),
        ({"code/deeper.py": "\n\nBASE = 1 / 0"}, "deeper.py, line 3: ZeroDivisionError"),
        ({"code/deeper.py": "import absent"}, "deeper.py, line 1: ModuleNotFoundError"),
        ({"code/deeper.py": "open('absent.csv')"}, "under the study's `files`"),
        ({"listed": ["tabels"]}, "files.*there is no file"),
    ],
)
def test_a_fault_in_a_neighbour_is_placed_there(tmp_path, changes, message):
    with pytest.raises(mse.MseError, match=message):
        mse.load_study(study_in(tmp_path, **changes))


@pytest.mark.slow
def test_neighbours_travel_to_a_worker_that_cannot_import_them(tmp_path):
    from distributed import Client

    from mselib.workbook.studies.user_modules import send_by_value

    rule = "import helpers\nfrom parts.scale import FACTOR\nrule = lambda data: helpers.base() * FACTOR"
    study = mse.load_study(study_in(tmp_path, **{"code/rule.py": rule}))
    send_by_value()
    with Client(n_workers=1, host="127.0.0.1", dashboard_address=None) as client:
        assert (mse.simulate(study.model(), study.procedure("mine"), client=client)["tac"] == 20).all()
