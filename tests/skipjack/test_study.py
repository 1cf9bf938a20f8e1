import subprocess
import sys

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mselib.workbook.studies.loading import load_study


def test_the_study_has_the_papers_grids():
    base = pd.Series([run.candidate.name for run in load_study("skipjack").runs if run.scenario == "base"])
    singles = dict.fromkeys(["ConstCatch", "ConstEffort", "Resolution1602"], 1)
    assert base.value_counts().to_dict() == {"BRule": 27, "FRange": 27, "IRate": 192, **singles}


def run(folder, *options):
    command = [sys.executable, "-c", "from mselib.workbook.cli import main; main()", "run", "skipjack"]
    subprocess.run([*command, "--replicates", "2", "--out", str(folder), *options], check=True)


@pytest.mark.exhaustive
@pytest.mark.notebook
def test_a_parameter_file_gives_the_programs_tables(tmp_path, test_data, upstream):
    def reference(name):
        return test_data / "published" / f"skipjack_reference_{name}.csv"

    run(tmp_path, *(f"--set=model.{name}={reference(name)}" for name in ("parameters", "future_recruitment")))
    ours, theirs = pd.read_csv(tmp_path / "tables" / "hindcast.csv"), pd.read_csv(reference("hindcast"))
    assert list(ours) == list(theirs)
    assert_allclose(ours, theirs, rtol=1e-9)
    ours, theirs = pd.read_csv(tmp_path / "tables" / "points.csv"), pd.read_csv(reference("points"))
    assert list(ours["name"]) == list(theirs["name"])
    assert_allclose(ours["value"][:-4], theirs["value"][:-4], rtol=1e-9)
