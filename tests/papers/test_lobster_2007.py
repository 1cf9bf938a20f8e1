import pandas as pd
import pytest

import mselib as mse
from mselib.resources import PARAMS
from tests.papers.records import check_typed, text_table
from tests.papers.what_ifs import run_what_if

pytestmark = [pytest.mark.notebook, pytest.mark.compiled]

KEYS = ["table", "scenario", "procedure", "statistic", "area", "quantile", "note"]


@pytest.mark.slow
def test_a_what_if_adds_drops_and_says_what_was_held(tmp_path):
    def change(study):
        study["model"]["poaching_t"] = 1000
        study["scenarios"]["poor"] = {"recruitment_scale": 0.7}
        study["procedures"]["mine"] = {"rule": "lobster.IndexRatio", "grid": {"alpha": [2000, 2400]}}
        study["procedures"] = {name: study["procedures"][name] for name in ("OMP2", "RY_full", "mine")}
        study["runs"] = [{"scenarios": ["full", "poor"]}]
        del study["statistics"]["aav_commercial_pct"]

    out, console, first_box = run_what_if("lobster-2007", tmp_path, change)
    for said in (console, first_box):
        assert "Held as tuned on lobster-2007" in said and "what-if: commercial_t of RY_full" in said
    assert list(text_table(out / "tables/table_1.csv")["procedure"].unique()) == ["OMP2", "mine"]
    assert set(text_table(out / "tables/added_scenarios.csv")["scenario"]) == {"full", "poor"}
    assert set(text_table(out / "comparison.csv")["table"]) == {"1", "3", "5", "text_section_1"}
    assert "Left out: Table 2" in (out / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_the_medians_are_near_the_published_ones(full_run):
    out = full_run("lobster-2007")
    comparison = text_table(out / "comparison.csv")
    published = text_table(PARAMS / "published" / "lobster_2007.csv").query("procedure != 'OMP2003'")
    assert comparison[KEYS].values.tolist() == published[KEYS].values.tolist()
    medians = comparison.query("quantile == '0.50' and note == '' and procedure not in ['CC2200', 'OMP_A']")
    medians = medians.query(
        "statistic == 'bm_2016_over_2006' or (statistic == 'tac_commercial_t' and role != 'calibrated')"
    )
    assert len(medians) == 99 and (medians["role"] == "calibrated").sum() == 24
    assert set(medians.query("role == 'predicted'")["procedure"]) == {"OMP_C", "OMP_D", "OMP_E"}
    assert abs(medians["reproduced"].astype(float) / medians["published"].astype(float) - 1).median() <= 0.06


@pytest.mark.slow
def test_the_revised_tails_are_near_the_published_ones(full_run):
    tails = pd.read_csv(full_run("lobster-2007") / "tables/lower_tails.csv", index_col=0)
    revised = tails.loc["OMP2, both (revised)", ["A7, ours", "A8, ours"]]
    assert revised.tolist() == pytest.approx([0.53, 0.50], abs=0.10)


def typed(out):
    """The numbers of the study's page, as its tables and sentences have them."""
    roles, tails, readings = (
        pd.read_csv(out / f"tables/{name}.csv", index_col=0) for name in ("roles", "lower_tails", "readings")
    )
    findings = pd.read_csv(out / "findings.csv")
    rows = [("OMP2, the paper", tails.loc["OMP2"].filter(like="paper"))]
    rows += [(name, row.filter(like="ours")) for name, row in tails.drop("OMP1").iterrows()]
    rows += [("Constant catch, the paper", tails.loc["Constant catch"].filter(like="paper"))]
    return {
        "roles": [f"| {x['values']:.0f} | {x['median']:.1%} | {x['p90']:.0%} |" for _, x in roles.iterrows()],
        "tails": [f"| {name} | {' | '.join(row.map('{:.2f}'.format))} |" for name, row in rows],
        "readings": [
            f"| {name} | {x['values']:.0f} | {x['main case']:.1%} | {x['revised']:.1%} |"
            for name, x in readings.iterrows()
        ],
        "sentences": [
            f"k = {mse.Workbook(out).tuning('OMP2').value:.3f}",
            f"Of {len(findings)} findings in `findings.csv`, {findings['holds'].sum()} hold, "
            f"{findings['within_mc_error'].sum()} could turn with another seed, and "
            f"{(findings['role'] == 'predicted').sum()} is blind",
        ],
    }


@pytest.mark.slow
def test_the_page_has_the_numbers_of_the_run(full_run):
    for texts in typed(full_run("lobster-2007")).values():
        check_typed("docs/papers/lobster-2007.md", *texts)
