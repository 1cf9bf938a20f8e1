"""A run that fails, at any point, leaves the last good report and says that it is an earlier run's."""

import pytest

from mselib.errors import MseError
from mselib.workbook.running.last_report import LastReport
from mselib.workbook.storage.folder import Folder

GOOD = {
    "report.html": "<main><h1>Good</h1></main>",
    "figures/figure_01.png": "picture",
    "tables/table_1.csv": "table",
    "findings.csv": "findings",
    "comparison.csv": "comparison",
}
NOTE = "report-is-from-an-earlier-run.txt"


@pytest.fixture
def folder(tmp_path):
    folder = Folder(tmp_path)
    for name, text in {"study.yaml": "seed: 1", **GOOD}.items():
        folder.write(name, text)
    LastReport(folder).replace(GOOD["report.html"])
    return folder


def report_in(folder):
    return {name: (folder / name).read_text(encoding="utf-8") for name in LastReport(folder).files()}


def start_another(folder):
    LastReport(folder).set_aside()
    folder.write("findings.csv", "half")
    folder.write("figures/figure_02.png", "new")


def fail(folder, step=start_another, error=MseError):
    with pytest.raises(error) as failure, folder.locked(), LastReport(folder).kept_on_failure():
        step(folder)
        raise error("It failed.")
    return str(failure.value)


@pytest.mark.parametrize("error", [MseError, KeyboardInterrupt])
def test_a_failed_report_of_the_same_results_leaves_the_last_as_it_was(folder, error):
    fail(folder, error=error)
    assert report_in(folder) == GOOD
    assert not (folder / "figures/figure_02.png").exists()
    assert "have not changed since" in (folder / NOTE).read_text(encoding="utf-8")


@pytest.mark.parametrize("step", [start_another, lambda _: None], ids=["in the report", "before it"])
def test_the_kept_page_says_once_that_the_study_has_changed(folder, step):
    folder.write("study.yaml", "seed: 2")
    for _ in range(2):
        assert "kept from an earlier run" in fail(folder, step)
    kept = report_in(folder)
    assert kept["report.html"].count("Out of date") == 1 and "<h1>Good</h1>" in kept["report.html"]
    assert kept | {"report.html": GOOD["report.html"]} == GOOD

    start_another(folder)
    LastReport(folder).replace("<main>New</main>")
    assert set(report_in(folder).values()) == {"<main>New</main>", "half", "new"}
    assert not (folder / NOTE).exists() and not LastReport(folder).is_earlier


def test_it_outlives_a_run_that_was_killed(folder):
    start_another(folder)
    fail(folder)
    assert report_in(folder) == GOOD


def test_a_first_run_has_nothing_to_keep(tmp_path):
    assert fail(Folder(tmp_path)) == "It failed."
    assert not (tmp_path / NOTE).exists()
