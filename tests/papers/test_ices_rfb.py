import pandas as pd
import pytest

from tests.papers.records import check_typed
from tests.papers.what_ifs import run_what_if

pytestmark = [pytest.mark.notebook, pytest.mark.compiled]


def test_the_rfb_comparison_has_five_values_for_each_run(small_run):
    comparison = pd.read_csv(small_run("ices-rfb") / "comparison.csv")
    assert len(comparison.dropna()) == 2 * 2 * 5 and (comparison["role"] == "informed").all()


@pytest.mark.slow
def test_a_what_if_adds_and_drops(tmp_path):
    def change(study):
        clause, pollack = study["procedures"]["with clause"], study["scenarios"]["pollack, one-way"]
        careful = clause | {"settings": clause["settings"] | {"multiplier": 0.5}}
        study["procedures"] = {"with clause": clause, "careful": careful}
        study["scenarios"] = {"pollack, one-way": pollack, "noisy": pollack | {"index_sd": 0.5}}

    out, _, first_box = run_what_if("ices-rfb", tmp_path, change)
    assert "Under the added careful" in first_box and "not for management advice" in first_box
    risks = pd.read_csv(out / "tables/risks.csv", index_col="scenario")
    assert (risks["careful, ours"] < risks["with clause, ours"]).all() and "noisy" in risks.index
    assert len(pd.read_csv(out / "comparison.csv")) == 5
    assert "Left out: the finding on the stability clause" in (out / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_the_rfb_study_gives_the_published_results(full_run):
    comparison = pd.read_csv(full_run("ices-rfb") / "comparison.csv")
    gaps = abs(comparison["reproduced"] - comparison["published"]).groupby(
        comparison["statistic"], sort=False
    )
    assert gaps.count().tolist() == [76] * 5
    # Twice the differences of an independent rerun, which had its own random numbers too.
    assert (gaps.median() <= [0.012, 0.028, 0.02, 0.1, 0.001]).all(), gaps.median()
    assert (gaps.quantile(0.9) <= [0.05, 0.058, 0.056, 0.308, 0.02]).all(), gaps.quantile(0.9)
    assert gaps.max()["risk"] <= 0.072


@pytest.mark.slow
def test_the_page_has_the_numbers_of_the_run(full_run):
    out = full_run("ices-rfb")
    risk = pd.read_csv(out / "comparison.csv").query("statistic == 'risk'")
    ours, scores = risk["reproduced"], pd.read_csv(out / "tables/differences.csv")
    means = ours.groupby(risk["procedure"]).mean()
    check_typed(
        "docs/papers/ices-rfb.md",
        f"in {(ours > 0.05).sum()} of {len(ours)} runs",
        f"to {ours.max():.0%}",
        f"from {means['without clause']:.2f} to {means['with clause']:.2f}",
        f"lower by {(risk['published'] - ours).mean():.3f} on average",
        *(f"| {' | '.join(scores[name].map('{:.3f}'.format))} |" for name in ("median", "p90")),
    )
