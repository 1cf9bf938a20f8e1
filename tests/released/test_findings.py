"""Each shipped study, at its full size, comes to the findings that are recorded in findings/."""

import pandas as pd
import pytest

from mselib.resources import shipped_studies
from tests.papers.records import RECORDED, text_table

pytestmark = [pytest.mark.slow, pytest.mark.notebook]


@pytest.mark.parametrize("study", shipped_studies())
def test_a_study_comes_to_its_recorded_findings(study, full_run):
    pd.testing.assert_frame_equal(
        text_table(full_run(study) / "findings.csv"), text_table(RECORDED / f"{study}.csv")
    )
