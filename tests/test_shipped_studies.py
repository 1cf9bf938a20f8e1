"""A small run of each shipped study, through papermill and with no downloads, writes its whole report."""

from collections import Counter
from functools import cache

import numpy as np
import pandas as pd
import pytest
import yaml

import mselib as mse
from mselib.resources import PARAMS, shipped_studies
from tests.studies import run_mse

pytestmark = [pytest.mark.notebook, pytest.mark.compiled]

# How many numbered figures and tables each paper has.
FIGURES = {"ices-rfb": 0, "lobster-2007": 1, "sbt-2003": 6, "sbt-2004": 5, "sbt-2005": 33, "skipjack": 7}
TABLES = {"ices-rfb": 0, "lobster-2007": 5, "sbt-2003": 2, "sbt-2004": 0, "sbt-2005": 6, "skipjack": 6}


def with_few_stocks(folder):
    """Each of this study's 38 scenarios starts a kernel, and they differ only in their numbers."""
    study = yaml.safe_load((PARAMS / "ices-rfb.yaml").read_text(encoding="utf-8"))
    study["scenarios"] = {name: study["scenarios"][name] for name in ("pollack, one-way", "herring, random")}
    (folder / "few.yaml").write_text(yaml.safe_dump(study), encoding="utf-8")
    return folder / "few.yaml"


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    home = tmp_path_factory.mktemp("studies")

    @cache
    def of(study):
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("MSELIB_DATA", str(home / "downloads"))
            done = run_mse(
                "run",
                with_few_stocks(home) if study == "ices-rfb" else study,
                "--replicates",
                20,
                "--out",
                home / study,
            )
        assert done.returncode == 0, done.stderr
        assert not (home / "downloads").exists()
        return home / study

    return of


@pytest.mark.parametrize("study", shipped_studies())
def test_the_report_has_every_figure_and_table_of_the_paper(output, study):
    out = output(study)
    page = (out / "report.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") == len(list(out.glob("figures/*.png")))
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


def test_the_rfb_comparison_has_five_values_for_each_run(output):
    comparison = pd.read_csv(output("ices-rfb") / "comparison.csv")
    assert len(comparison.dropna()) == 2 * 2 * 5 and (comparison["role"] == "predicted").all()


@pytest.mark.slow
def test_the_rfb_study_gives_the_published_results():
    study = mse.load_study("ices-rfb")
    published = pd.read_csv(PARAMS / "published/ices_rfb_2021.csv", index_col=[0, 1, 2])["value"].unstack()
    procedures, ours = {name: study.procedure(name) for name in study.file.procedures}, {}
    for scenario in study.scenarios:
        results = mse.simulate(study.model(scenario), procedures)
        for name in procedures:
            run = results.sel(procedure=name)
            run = run.assign(gone=(run["biomass"] < 1).cumsum("year") > 0)
            left = run[["biomass", "catch", "f_over_fmsy"]].where(~run["gone"], 0)
            catch = np.column_stack([run["past_catch"][:, -1], left["catch"][:, 1::2]])
            was_fished = catch[:, :-1] > 0
            ours[scenario, name] = {
                "risk": float((left["biomass"] < run["b_limit"]).mean()),
                "catch/MSY": float((left["catch"] / run["msy"]).median()),
                "F/FMSY": float(left["f_over_fmsy"].median()),
                "B/BMSY": float((left["biomass"] / run["b_msy"]).median()),
                "catch change": np.median(np.abs(np.diff(catch))[was_fished] / catch[:, :-1][was_fished]),
            }
    ours = pd.DataFrame(ours).T.rename_axis(published.index.names)
    gaps = (ours - published)[ours.columns].abs()
    assert gaps.count().tolist() == [76] * 5
    assert (gaps.median() <= [0.012, 0.028, 0.02, 0.1, 0.001]).all(), gaps.median()
    assert (gaps.quantile(0.9) <= [0.05, 0.058, 0.056, 0.308, 0.02]).all(), gaps.quantile(0.9)
    assert gaps["risk"].max() <= 0.072
