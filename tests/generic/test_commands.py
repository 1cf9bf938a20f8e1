"""`mse init`."""

import json
import shutil

import numpy as np
import pytest

import mselib as mse
from mselib.resources import shipped_studies
from mselib.workbook.commands.init import copy_study
from tests.generic.stocks import NEXT
from tests.reporting.awkward import mse_command, study_in


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return study_in(tmp_path_factory.mktemp("study"))


def test_init_writes_a_study_of_the_data_and_never_overwrites(table, tmp_path):
    said = mse_command("init", tmp_path / "new", "--data", table)
    assert said.startswith('Read 2001-2016 from data.csv.\nCatch: "catch"')
    study = mse.load_study(tmp_path / "new")
    assert (len(study.runs), study.replicates, study.schedule().decisions) == (6, 1000, (NEXT,))
    columns = {"catch": ["catch"], "indices": ["cpue"]}
    written = {"data": tmp_path / "new" / "data.csv", "columns": columns, "history": "stochastic"}
    assert study.settings() == type(study.settings())(**written)
    study = mse.load_study(tmp_path / "new", ["model.history=deterministic"])
    results = mse.simulate(study.model(replicates=3), study.procedure("My rule"), study.schedule())
    assert not results["fallback"].any()
    assert all(np.isfinite(measure(results)).all() for measure in study.measures.values())

    (tmp_path / "new" / "study.yaml").unlink()
    with pytest.raises(mse.MseError, match=r"already has procedures\.py. Nothing was written"):
        mse_command("init", tmp_path / "new", "--data", tmp_path / "new" / "data.csv")
    assert not (tmp_path / "new" / "study.yaml").exists()


def test_init_without_data_says_that_it_is_simulated(tmp_path):
    assert "simulated example" in mse_command("init", tmp_path)
    study = mse.load_study(tmp_path, ["model.history=deterministic"])
    assert "simulated" in study.title
    assert float(study.fit()["msy"].median()) == pytest.approx(1000, rel=0.1)
    with pytest.raises(mse.MseError, match="not both"):
        mse_command("init", tmp_path, "--data", "x", "--from", "y")


def test_init_keeps_an_odd_file_name_as_text(table, tmp_path):
    odd = shutil.copy(table, tmp_path / "=1+1 #a, $b_c$ {x}.csv")
    mse_command("init", tmp_path / "new", "--data", odd)
    assert mse.load_study(tmp_path / "new").title == "=1+1 #a, $b c$ {x}"


@pytest.mark.parametrize("name", shipped_studies())
def test_a_copied_report_opens_the_copys_results_and_not_the_papers(name, tmp_path):
    copy_study(tmp_path / "mine", name)
    cells = json.loads((tmp_path / "mine/report.ipynb").read_bytes())["cells"]
    (parameters,) = [cell["source"] for cell in cells if "parameters" in cell["metadata"].get("tags", [])]
    exec(parameters, given := {})
    assert given["folder"] == "outputs/mine"


def test_init_copies_a_study_with_its_files_and_report(study, tmp_path):
    mse_command("init", tmp_path / "copy", "--from", study)
    copy = mse.load_study(tmp_path / "copy")
    assert {path.name for path in copy.inputs.copies()} == {"data.csv", "rules.py", "report.ipynb"}
    assert copy.report_notebook == tmp_path / "copy" / "report.ipynb"
    assert "outputs/copy" in copy.report_notebook.read_text(encoding="utf-8")
