import pandas as pd
import pytest

pytestmark = [pytest.mark.notebook, pytest.mark.compiled]


def test_skipjack_says_which_figures_need_downloads_and_meets_the_published_msy(small_run):
    out = small_run("skipjack")
    assert "The catches are not drawn. This needs skipjack/" in (out / "report.html").read_text("utf-8")
    assert "from tagging are not drawn. This" in (out / "notebooks/condition.ipynb").read_text("utf-8")
    msy = pd.read_csv(out / "comparison.csv", index_col="statistic").loc["msy_t_per_qtr"]
    assert msy["reproduced"] == pytest.approx(84_516, rel=1e-3)
