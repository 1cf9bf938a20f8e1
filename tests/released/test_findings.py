"""Each shipped study, at its full size, comes to the findings that are recorded in findings/."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mselib as mse
from mselib.resources import PARAMS
from tests.studies import run_mse

pytestmark = [pytest.mark.slow, pytest.mark.notebook]

RECORDED = Path(__file__).parent / "findings"


def text_table(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def check_sbt_2005(out):
    recorded, now = text_table(RECORDED / "sbt-2005-values.csv"), text_table(out / "comparison.csv")
    keys = [name for name in recorded if name != "reproduced"]
    assert now[keys].equals(recorded[keys])
    np.testing.assert_allclose(*(table["reproduced"].astype(float) for table in (now, recorded)), rtol=1e-5)


def check_lobster_2007(out):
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


FURTHER = {"sbt-2005": check_sbt_2005, "lobster-2007": check_lobster_2007}


@pytest.mark.parametrize("study", ["sbt-2003", "sbt-2004", "sbt-2005", "lobster-2007", "skipjack"])
def test_a_study_comes_to_its_recorded_findings(study, tmp_path):
    done = run_mse("run", study, "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    pd.testing.assert_frame_equal(
        text_table(tmp_path / "out/findings.csv"), text_table(RECORDED / f"{study}.csv")
    )
    if study in FURTHER:
        FURTHER[study](tmp_path / "out")
    shutil.rmtree(tmp_path / "out")  # most of a gigabyte
