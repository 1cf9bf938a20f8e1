import pandas as pd
import pytest

from tests.papers.records import check_typed, text_table
from tests.papers.what_ifs import run_what_if

pytestmark = [pytest.mark.notebook, pytest.mark.compiled]


def test_skipjack_says_which_figures_need_downloads_and_meets_the_published_msy(small_run):
    out = small_run("skipjack")
    assert "The catches are not drawn. This needs skipjack/" in (out / "report.html").read_text("utf-8")
    assert "from tagging are not drawn. This" in (out / "notebooks/condition.ipynb").read_text("utf-8")
    msy = pd.read_csv(out / "comparison.csv", index_col="statistic").loc["msy_t_per_qtr"]
    assert msy["reproduced"] == pytest.approx(84_516, rel=1e-3)


@pytest.mark.slow
def test_a_what_if_adds_and_drops(tmp_path):
    def change(study):
        mine = {"rule": "standard.IndexSlope", "settings": {"years": 5}}
        study["procedures"] = {"mine": mine, "ConstEffort": study["procedures"]["ConstEffort"]}
        study["scenarios"] = {"base": {}, "poor": {"recruitment_scale": 0.7}}
        study["statistics"] = {"last catch": {"value": "catch"}}
        del study["runs"]

    out, _, first_box = run_what_if("skipjack", tmp_path, change)
    assert "The added mine gives" in first_box and "not for management advice" in first_box
    catches = pd.read_csv(out / "tables/priors.csv", index_col=["name", "scenario"])["mean_catch"]
    assert catches["ConstEffort", "poor"] < catches["ConstEffort", "base"] and ("mine", "poor") in catches
    assert "Left out: Table 4" in (out / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_the_page_has_the_numbers_of_the_run(full_run):
    out = full_run("skipjack")
    families = text_table(out / "tables/families.csv").drop(columns="Unbeaten")
    readings = pd.read_csv(out / "tables/frange_readings.csv").groupby("measure").mean()
    held, exact = readings["estimates in range"], readings["if exactly on target"]
    comparison = pd.read_csv(out / "comparison.csv", index_col="statistic")
    msy, errors = comparison.loc["msy_t_per_qtr"], abs(comparison["reproduced"] / comparison["published"] - 1)
    check_typed(
        "docs/papers/skipjack.md",
        *(f"| {' | '.join(row)} |" for row in families.values),
        f"{held['exploitation']:.0%} of estimates are in the target range, or {held['annual_f']:.0%}",
        f"would have {exact.mean():.0%}",
        f"{msy['reproduced']:,.0f} t a quarter against their {msy['published']:,.0f} t",
        f"over the {len(errors)} values is {errors.max():.2%}",
    )
