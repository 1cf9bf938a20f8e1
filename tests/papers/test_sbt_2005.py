from collections import Counter

import numpy as np
import pandas as pd
import pytest

from tests.papers.records import RECORDED, text_table

pytestmark = [pytest.mark.notebook, pytest.mark.compiled]


def test_the_2005_comparison_has_all_252_values(small_run):
    comparison = pd.read_csv(small_run("sbt-2005") / "comparison.csv").dropna()
    assert Counter(comparison["role"]) == {"calibrated": 108, "predicted": 144}


def test_a_setting_that_a_study_moved_from_its_calibrated_value_is_called_assumed(small_run):
    for study, source in (("sbt-2005", "calibrated"), ("sbt-2003", "assumed")):
        table = pd.read_csv(small_run(study) / "tables/assumptions.csv", index_col="setting")
        assert table.loc["recruitment_sd", "source"] == source


@pytest.mark.slow
def test_the_values_are_those_recorded(full_run):
    out = full_run("sbt-2005")
    recorded, now = text_table(RECORDED / "sbt-2005-values.csv"), text_table(out / "comparison.csv")
    keys = [name for name in recorded if name != "reproduced"]
    assert now[keys].equals(recorded[keys])
    np.testing.assert_allclose(*(table["reproduced"].astype(float) for table in (now, recorded)), rtol=1e-5)
