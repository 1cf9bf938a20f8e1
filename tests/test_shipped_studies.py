"""A run of each shipped study, through papermill and with no downloads, writes its whole report."""

import pandas as pd
import pytest

from mselib.resources import shipped_studies

pytestmark = [pytest.mark.notebook, pytest.mark.compiled]

# How many numbered figures and tables each paper has.
FIGURES = {"lobster-2007": 1, "sbt-2003": 6, "sbt-2004": 5, "sbt-2005": 33, "skipjack": 7}
TABLES = {"lobster-2007": 5, "sbt-2003": 2, "sbt-2004": 0, "sbt-2005": 6, "skipjack": 6}
SLOW = "sbt-2003"  # even with few replicates


@pytest.mark.parametrize(
    "study", [pytest.param(name, marks=[pytest.mark.slow] * (name == SLOW)) for name in shipped_studies()]
)
def test_the_report_has_every_figure_and_table_of_the_paper(small_run, full_run, study):
    out = (full_run if study == SLOW else small_run)(study)
    page = (out / "report.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") == len(list(out.glob("figures/*.png")))
    assert page.index('class="headline"') < page.index("<nav>")
    assert all(any(out.glob(f"figures/figure_{n + 1:02d}*.png")) for n in range(FIGURES.get(study, 0)))
    assert all(any(out.glob(f"tables/table_{n + 1}*.csv")) for n in range(TABLES.get(study, 0)))
    assert pd.read_csv(out / "statistics.csv")["value"].notna().any()
    findings = pd.read_csv(out / "findings.csv")
    assert findings["holds"].dtype == bool and findings["evidence"].notna().all()
