from collections import Counter

import numpy as np
import pandas as pd
import pytest

import mselib as mse
from mselib.procedures import sbt
from tests.papers.records import RECORDED, check_typed, text_table

pytestmark = [pytest.mark.notebook, pytest.mark.compiled]


def test_the_2005_comparison_has_all_252_values(small_run):
    comparison = pd.read_csv(small_run("sbt-2005") / "comparison.csv").dropna()
    assert Counter(comparison["role"]) == {"calibrated": 108, "informed": 36, "predicted": 108}
    assert set(comparison.query("role == 'informed'")["procedure"]) == {"CMP_1"}


def beside_its_run(comparison, out, scenario):
    """Each row's value in statistics.csv, where a control has no tuning."""
    keys = ["tuning", "schedule", "procedure", "statistic", "quantile"]
    values = text_table(out / "statistics.csv").query("scenario == @scenario")
    rows = comparison.assign(tuning=comparison["tuning"].where(comparison["role"] != "calibrated", ""))
    return rows.merge(values, on=keys, how="left")[["reproduced", "value"]].astype(float).to_numpy().T


def test_the_comparison_holds_the_main_case_under_the_papers_key(small_run):
    out = small_run("sbt-2005")
    comparison = text_table(out / "comparison.csv")
    assert set(comparison["scenario"]) == {"refset"}
    np.testing.assert_allclose(*beside_its_run(comparison, out, "recalibrated"), rtol=1e-6)


@pytest.mark.slow
def test_a_setting_that_a_study_moved_from_its_calibrated_value_is_called_assumed(full_run):
    for study, source in (("sbt-2005", "calibrated"), ("sbt-2003", "assumed")):
        table = pd.read_csv(full_run(study) / "tables/assumptions.csv", index_col="setting")
        assert table.loc["recruitment_sd", "source"] == source


@pytest.mark.slow
def test_the_values_are_those_recorded(full_run):
    out = full_run("sbt-2005")
    recorded, now = text_table(RECORDED / "sbt-2005-values.csv"), text_table(out / "comparison.csv")
    keys = [name for name in recorded if name != "reproduced"]
    assert now[keys].equals(recorded[keys])
    np.testing.assert_allclose(*(table["reproduced"].astype(float) for table in (now, recorded)), rtol=1e-5)


@pytest.mark.slow
def test_the_first_calibration_gives_the_released_values(full_run):
    released = text_table(RECORDED / "sbt-2005-refset.csv")
    np.testing.assert_allclose(*beside_its_run(released, full_run("sbt-2005"), "refset"), rtol=1e-5)


def errors_of(out):
    table = pd.read_csv(out / "comparison.csv").query("table != 4 or role != 'calibrated'")
    error = abs(table["reproduced"] - table["published"])
    return table.assign(error=error, is_within=error <= 2 * table["mc_error"])


@pytest.mark.slow
def test_the_main_case_is_near_the_paper(full_run):
    table = errors_of(full_run("sbt-2005"))
    assert table.query("role == 'calibrated'")["error"].median() <= 0.02
    assert (table.query("role != 'calibrated'").groupby("procedure")["error"].median() <= 0.05).all()


@pytest.mark.slow
def test_half_of_alpha_matches_cmp_2_under_b_but_not_under_e():
    study, rule = mse.load_study("sbt-2005"), sbt.SmoothedFox(alpha=1.402 / 2)
    model, ours = study.model("recalibrated"), {}
    for schedule in ("b", "b5000", "e"):
        ours[schedule] = study.measures["B2022/B2004"](
            mse.simulate(model, rule, study.schedule(schedule))
        ).median()
    assert [ours["b"], ours["b5000"]] == pytest.approx([1.23, 1.81], abs=0.07)  # the paper's Table 3
    assert ours["e"] > 1.01 + 0.15


@pytest.mark.slow
def test_the_manual_has_the_runs_numbers(full_run):
    out = full_run("sbt-2005")
    table, findings = errors_of(out), pd.read_csv(out / "findings.csv").query("role == 'predicted'")
    groups = {
        "the controls | calibrated": "role == 'calibrated'",
        "CMP_1 | informed": "procedure == 'CMP_1'",
        **{f"CMP_{number} | predicted": f"procedure == 'CMP_{number}'" for number in (2, 3, 4)},
        "CMP_2 to CMP_4 in Tables 3 and 4 | predicted": "role == 'predicted' and table in [3, 4]",
    }
    scores = [
        f"| {name} | {rows['error'].median():.3f} | {rows['error'].quantile(0.9):.2f} | "
        f"{rows['is_within'].mean():.0%} |"
        for name, rows in ((name, table.query(query)) for name, query in groups.items())
    ]
    models = pd.read_csv(out / "tables/uncalibrated.csv", index_col="model")
    models, late = models.iloc[:3, :4], models["blind: median, Tables 3 and 4"]
    readings = pd.read_csv(out / "tables/readings.csv").iloc[1:]
    check_typed(
        "docs/papers/sbt-2005.md",
        *scores,
        f"from {late['refset']:.2f} to {late['recalibrated']:.2f}",
        *(f"| {name} | {' | '.join(row.map('{:.2f}'.format))} |" for name, row in models.iterrows()),
        *(f"| {b:.2f} | {held:.0%} |" for b, held in readings[["under b", "holds in 2007"]].values),
        f"{findings['holds'].sum()} of the {len(findings)} blind findings hold",
    )
