import pytest

import mselib as mse
from mselib.resources import PARAMS
from tests.papers.records import text_table

pytestmark = [pytest.mark.notebook, pytest.mark.compiled]


@pytest.mark.slow
def test_the_medians_are_near_the_published_ones(full_run):
    out = full_run("lobster-2007")
    keys = ["table", "scenario", "procedure", "statistic", "area", "quantile", "note"]
    comparison = text_table(out / "comparison.csv")
    published = text_table(PARAMS / "published" / "lobster_2007.csv").query("procedure != 'OMP2003'")
    assert comparison[keys].values.tolist() == published[keys].values.tolist()
    medians = comparison.query("role == 'predicted' and quantile == '0.50' and note == ''").query(
        "statistic == 'bm_2016_over_2006' "
        "or (statistic == 'tac_commercial_t' and area not in ['A1-2', 'A5-6'])"
    )
    assert len(medians) == 99
    assert abs(medians["reproduced"].astype(float) / medians["published"].astype(float) - 1).median() <= 0.06
    assert mse.Workbook(out).tuning("OMP2").value == pytest.approx(0.76, abs=0.03)
