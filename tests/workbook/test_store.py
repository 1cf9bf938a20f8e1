"""Results are stored whole, read back as they were, and never reused when stale."""

import errno
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import mselib as mse
from mselib.workbook.storage import keys, store
from mselib.workbook.storage.folder import Folder, file_name
from mselib.workbook.studies.checks import check_against_models
from tests.studies import PROCEDURES, simulated, write_study

pytestmark = pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    assert simulated(write_study(folder), folder / "out")[1] == 6
    return folder


@pytest.fixture
def study(finished, tmp_path):
    shutil.copytree(finished, tmp_path, dirs_exist_ok=True)
    return tmp_path / "study.yaml"


def test_stored_results_are_those_of_simulate(study, monkeypatch):
    monkeypatch.setattr("mselib.loop.simulation.BLOCK", 5)
    book, _ = simulated(study, study.parent / "out")
    stored = mse.select(book.results, by="procedure", scenario="poor", tuning="1.10")
    procedures = {"follow": book.procedure("follow", tuning="1.10"), "fixed": book.procedure("fixed")}
    direct = mse.simulate(book.model("poor"), procedures, book.schedule())
    assert set(stored.data_vars) == set(direct.data_vars)
    for name, values in direct.data_vars.items():
        expected = values.broadcast_like(stored[name]).transpose(*stored[name].dims)
        np.testing.assert_allclose(stored[name], expected, rtol=1e-6 if name == "terms" else 0)
        assert stored[name].attrs == values.attrs


def test_any_selection_of_the_lazy_results_matches_the_loaded_ones(finished):
    pick = {
        "run": [4, 0, 0],
        "replicate": slice(9, 2, -2),
        "year": 3,
        "term": [1, 0],
        "past_year": slice(0, 0),
    }
    lazy, loaded = mse.open_results(finished / "out"), mse.open_results(finished / "out").load()
    xr.testing.assert_identical(lazy.isel(pick).load(), loaded.isel(pick))


def test_plain_xarray_opens_a_result_file(finished):
    with xr.open_dataset(next((finished / "out/results").glob("poor-follow-*.nc"))) as file:
        assert file["catch"].dims == ("run", "replicate", "year")
        assert file["tuning"].values.tolist() == ["1.1", "1.10"]
        assert (file.attrs["format"], file.attrs["mselib_version"]) == (1, mse.__version__)


def test_statistics_and_limits_agree_with_numpy(study):
    for book in (
        mse.Workbook(study.parent / "out"),
        mse.Workbook(study.parent / "out"),
    ):  # computed, then read
        results = book.results.load()
        table = book.summaries().query("statistic == 'peak' and quantile == 0.9")
        np.testing.assert_allclose(
            table["value"], np.quantile(results["catch"].values.max(axis=2), 0.9, axis=1)
        )
        assert list(table)[:6] == ["procedure", "tuning", "schedule", "scenario", "statistic", "quantile"]
        risk = (results["b_over_bmsy"].values.min(axis=2) < 0.8).mean(axis=1)
        np.testing.assert_allclose(book.summary("risk")["value"], risk)
        assert book.limits()["met"].tolist() == (risk <= 0.3).tolist()


@pytest.mark.parametrize(
    ("changes", "new_blocks"),
    [
        ([], 0),
        (["statistics.extra={mean: catch}", "title=Another", "quantiles=[0.5]"], 0),
        (["procedures.added={rule: standard.IndexSlope}"], 2),
        (["procedures.fixed.settings.tonnes=51"], 2),
        (["scenarios.poor.recruitment_scale=0.71"], 3),
        (["schedules.biennial.max_change=9"], 6),
        (["seed=2"], 6),
        (["replicates=13"], 6),
    ],
)
def test_only_what_changed_is_simulated_again(study, changes, new_blocks):
    assert simulated(study, study.parent / "out", *changes)[1] == new_blocks


def test_new_source_data_or_version_makes_results_stale(study, monkeypatch):
    out = study.parent / "out"
    (study.parent / "procedures.py").write_text(PROCEDURES.replace("50.0", "55.0"), encoding="utf-8")
    book, new_blocks = simulated(study, out)
    assert new_blocks == 6
    assert mse.select(book.results["tac"], procedure="fixed").isel(year=-1).values.max() == 55

    data = study.parent / "stock.csv"
    data.write_text(data.read_text(encoding="utf-8").replace("2003,130", "2003,131"), encoding="utf-8")
    assert simulated(study, out)[1] == 6

    monkeypatch.setattr(keys, "__version__", "99")
    keys.source_key.cache_clear()
    try:
        assert simulated(study, out)[1] == 6
    finally:
        keys.source_key.cache_clear()


def test_the_saved_study_reruns_to_the_same_numbers_without_the_original_files(study, tmp_path):
    first, _ = simulated(study, tmp_path / "out", "model.process_sd=0.2")
    (tmp_path / "procedures.py").unlink()
    (tmp_path / "stock.csv").unlink()
    second, _ = simulated(tmp_path / "out/study.yaml", tmp_path / "again")
    xr.testing.assert_identical(second.results.load(), first.results.load())


@pytest.mark.parametrize("damage", [lambda raw: raw[:100], lambda raw: raw[:9000] + b"?" * 8 + raw[9008:]])
def test_a_damaged_file_is_named_and_only_it_is_recomputed(study, damage):
    out = study.parent / "out"
    before = mse.open_results(out).load()
    victim = next((out / "results").glob("base-follow-*.nc"))
    victim.write_bytes(damage(victim.read_bytes()))
    with pytest.raises(mse.MseError, match=f"{victim.name} is missing or damaged"):
        mse.open_results(out)
    assert store.remove_damaged(Folder(out)) == [f"results/{victim.name}"]
    book, new_blocks = simulated(study, out)
    assert new_blocks == 2
    xr.testing.assert_identical(book.results.load(), before)


def test_a_damaged_fit_is_fitted_again_to_the_same_numbers(study):
    next((study.parent / "out/model").glob("generic-*.nc")).write_bytes(b"not netCDF")
    assert simulated(study, study.parent / "out")[1] == 0


def test_a_full_disk_gives_a_clear_message_and_loses_nothing(study, monkeypatch):
    write_bytes = Path.write_bytes

    def full(path, contents):
        if bytes(contents[:4]) == b"\x89HDF":
            write_bytes(path, contents[:100])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write_bytes(path, contents)

    out, added = study.parent / "out", "procedures.added={rule: standard.IndexSlope}"
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", full)
        with pytest.raises(mse.MseError, match=r"Cannot write .*base-added.*No space left"):
            simulated(study, out, added)
    assert not list(Folder(out).scratch.iterdir())
    assert simulated(study, out, added)[1] == 2


def test_a_store_of_a_newer_format_is_refused_by_name(study):
    manifest = study.parent / "out/manifest.json"
    manifest.write_text(json.dumps({"format": 2}), encoding="utf-8")
    with pytest.raises(mse.MseError, match=r"manifest\.json has format 2"):
        mse.open_results(manifest.parent)


def test_a_folder_with_no_results_says_so(tmp_path):
    with pytest.raises(mse.MseError, match="no finished results"):
        mse.open_results(tmp_path)
    with pytest.raises(mse.MseError, match=r"no study\.yaml"):
        mse.Workbook(tmp_path)


def test_a_file_that_we_did_not_write_is_never_replaced_or_removed(tmp_path):
    folder, theirs = Folder(tmp_path), tmp_path / "report.html"
    theirs.write_text("mine", encoding="utf-8")
    with pytest.raises(mse.MseError, match="not written by mselib"):
        folder.write("report.html", "ours")
    folder.remove(["report.html"])
    assert theirs.read_text(encoding="utf-8") == "mine"


def test_a_second_run_is_refused_while_the_first_holds_the_folder(tmp_path):
    with (
        Folder(tmp_path).locked(),
        pytest.raises(mse.MseError, match="Another run"),
        Folder(tmp_path).locked(),
    ):
        pass


def test_names_become_distinct_plain_file_names():
    names = [file_name(text) for text in ("../x", "..\\x", "<script>", "=1+1", "$a_b$", "x", "é" * 300)]
    assert len(set(names)) == len(names)
    assert all(name.replace("_", "").isalnum() and name.isascii() and len(name) < 80 for name in names)


def test_results_are_refused_once_the_saved_study_has_moved_on(study):
    mse.load_study(study, ["seed=2"]).save(Folder(study.parent / "out"))
    with pytest.raises(mse.MseError, match="unfinished, or its study has changed"):
        mse.Report(study.parent / "out")


def test_the_years_of_a_procedures_own_schedule_are_checked(tmp_path):
    procedures = {"fixed": {"rule": "procedures.py:Fixed", "schedule": {"decisions": [2089]}}}
    study = mse.load_study(write_study(tmp_path, procedures=procedures))
    study.fit()
    with pytest.raises(mse.MseError, match=r"procedures\.fixed\.schedule\.decisions.*2089 is outside"):
        check_against_models(study)


def test_a_run_in_which_every_tac_is_imposed_is_stored(tmp_path):
    schedules = {"imposed": {"fixed": dict.fromkeys(range(2020, 2026), 40)}}
    book, _ = simulated(write_study(tmp_path, schedules=schedules), tmp_path / "out")
    assert (book.results["tac"] == 40).all() and book.results.load().sizes["decision_year"] == 0


def test_a_failing_procedure_gives_its_line(tmp_path):
    study = write_study(tmp_path)
    (tmp_path / "procedures.py").write_text(PROCEDURES.replace("[2019]", "[2019] / data.nothing"), "utf-8")
    with pytest.raises(mse.MseError, match=r"failed in 2020: AttributeError.*\(procedures.py, line 7\)"):
        simulated(study, tmp_path / "out")
