"""A small run of each shipped study, through papermill and with no downloads, writes its whole report."""

from collections import Counter
from functools import cache

import pandas as pd
import pytest

from mselib.resources import shipped_studies
from tests.studies import run_mse

pytestmark = [pytest.mark.notebook, pytest.mark.compiled]

# How many numbered figures and tables each paper has.
FIGURES = {"lobster-2007": 1, "sbt-2003": 6, "sbt-2004": 5, "sbt-2005": 33, "skipjack": 7}
TABLES = {"lobster-2007": 5, "sbt-2003": 2, "sbt-2004": 0, "sbt-2005": 6, "skipjack": 6}


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    home = tmp_path_factory.mktemp("studies")

    @cache
    def of(study):
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("MSELIB_DATA", str(home / "downloads"))
            done = run_mse("run", study, "--replicates", 20, "--out", home / study)
        assert done.returncode == 0, done.stderr
        assert not (home / "downloads").exists()
        return home / study

    return of


@pytest.mark.parametrize("study", shipped_studies())
def test_the_report_has_every_figure_and_table_of_the_paper(output, study):
    out = output(study)
    page = (out / "report.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") == len(list((out / "figures").iterdir()))
    assert page.index('class="headline"') < page.index("<nav>")
    assert all(any(out.glob(f"figures/figure_{n + 1:02d}*.png")) for n in range(FIGURES[study]))
    assert all(any(out.glob(f"tables/table_{n + 1}*.csv")) for n in range(TABLES[study]))
    assert pd.read_csv(out / "statistics.csv")["value"].notna().any()
    findings = pd.read_csv(out / "findings.csv")
    assert findings["holds"].dtype == bool and findings["evidence"].notna().all()


def test_the_2005_comparison_has_all_252_values(output):
    comparison = pd.read_csv(output("sbt-2005") / "comparison.csv").dropna()
    assert Counter(comparison["role"]) == {"calibrated": 108, "predicted": 144}


def test_a_setting_that_a_study_moved_from_its_calibrated_value_is_called_assumed(output):
    for study, source in (("sbt-2005", "calibrated"), ("sbt-2003", "assumed")):
        table = pd.read_csv(output(study) / "tables/assumptions.csv", index_col="setting")
        assert table.loc["recruitment_sd", "source"] == source


def test_skipjack_says_which_figures_need_downloads_and_meets_the_published_msy(output):
    out = output("skipjack")
    assert "The catches are not drawn. This needs skipjack/" in (out / "report.html").read_text("utf-8")
    assert "from tagging are not drawn. This" in (out / "notebooks/condition.ipynb").read_text("utf-8")
    msy = pd.read_csv(out / "comparison.csv", index_col="statistic").loc["msy_t_per_qtr"]
    assert msy["reproduced"] == pytest.approx(84_516, rel=1e-3)
