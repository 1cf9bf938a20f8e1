"""What the released commit stored opens whole, and its studies and copied reports still run."""

import shutil
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mselib as mse
from mselib.resources import PARAMS
from tests.studies import run_mse, simulated, write_study

HERE = Path(__file__).parent
FORMAT_1 = HERE.parent / "format_1"


@pytest.fixture
def lobster(tmp_path):
    """From `mse init --from lobster-2007` and a run of 10 replicates, less the figures and notebooks."""
    with tarfile.open(HERE / "lobster-store.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "lobster-store"


def test_a_store_of_format_1_opens_whole(tmp_path):
    shutil.copytree(FORMAT_1, tmp_path / "store")
    results = mse.open_results(tmp_path / "store").load()
    assert dict(results["catch"].sizes) == {"run": 3, "replicate": 4, "year": 6}
    assert results["tuning"].values.tolist() == ["1.1", "1.10", ""]
    # The fixed rule asks for 50 t, which is within 30% of the last catch of 70 t.
    assert (mse.select(results["catch"], procedure="fixed") == 50).all()
    assert results["past_catch"].values[0].tolist() == [130] * 10 + [70] * 10
    level, advice = results["terms"].isel(run=0).sel(term=["level", "advice"]).transpose("term", ...)
    np.testing.assert_allclose(advice, 60 * 0.8 * level, rtol=1e-6)

    recorded = pd.read_csv(tmp_path / "store/statistics.csv")
    np.testing.assert_allclose(mse.Workbook(tmp_path / "store").summaries()["value"], recorded["value"])


def test_the_format_1_study_reruns_to_its_stored_results(tmp_path):
    stored = mse.open_results(FORMAT_1).load()
    again = simulated(FORMAT_1 / "study.yaml", tmp_path / "out")[0].results
    xr.testing.assert_allclose(again[list(stored)].sel(term=stored["term"]), stored, rtol=1e-7)


def test_a_shipped_stocks_store_opens_with_its_tunings(lobster):
    book, recorded = mse.Workbook(lobster), pd.read_csv(lobster / "statistics.csv")
    np.testing.assert_allclose(book.summaries()["value"], recorded["value"], rtol=1e-12)
    assert book.results.sizes["replicate"] == 10
    # Its study tunes this one to a median commercial TAC of 2195 t.
    tuned = mse.simulate(book.model("full"), book.procedure("OMP2", k="calibrated"), book.schedule())
    assert book.measures["mean_commercial_tac"](tuned).median() == pytest.approx(2195, rel=1e-3)
    stored = mse.select(book.results["catch"], procedure="OMP2", k="calibrated", scenario="full")
    np.testing.assert_allclose(tuned["catch"], stored, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.notebook
def test_a_copied_paper_reruns_in_its_old_folder_to_the_same_findings(lobster):
    before = {name: pd.read_csv(lobster / name) for name in ("findings.csv", "comparison.csv")}
    done = run_mse("run", lobster / "study.yaml", "--out", lobster)
    assert done.returncode == 0, done.stderr
    assert (lobster / "report.html").is_file()
    for name, table in before.items():
        pd.testing.assert_frame_equal(pd.read_csv(lobster / name), table, rtol=1e-5)


@pytest.mark.slow
@pytest.mark.notebook
@pytest.mark.parametrize("history", ["deterministic", "stochastic"])
def test_a_copy_of_the_general_report_still_runs(tmp_path, history):
    study = write_study(tmp_path)
    shutil.copy(HERE / "general-report.ipynb", tmp_path / "report.ipynb")
    done = run_mse("run", study, "--out", tmp_path / "out", "--set", f"model.history={history}")
    assert done.returncode == 0, done.stderr
    assert "The fit to each index." in (tmp_path / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.notebook
@pytest.mark.parametrize(
    ("study", "findings"),
    [
        pytest.param("sbt-2003", 11, marks=pytest.mark.exhaustive),
        pytest.param("sbt-2004", 14, marks=pytest.mark.exhaustive),
        ("sbt-2005", 8),
        pytest.param("skipjack", 4, marks=pytest.mark.exhaustive),
    ],
)
def test_a_copy_of_a_papers_report_still_runs(tmp_path, study, findings):
    with tarfile.open(HERE / "paper-reports.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    shutil.copy(PARAMS / "earlier" / "0.1.0" / f"{study}.yaml", tmp_path / "study.yaml")
    done = run_mse(
        "run",
        "study.yaml",
        "--set",
        f"report={study}.ipynb",
        "--replicates",
        10,
        "--out",
        "out",
        cwd=tmp_path,
    )
    assert done.returncode == 0, done.stderr
    assert "what-if" not in done.stderr
    assert pd.read_csv(tmp_path / "out/findings.csv").shape == (findings, 3)
