"""What a paper's report scores with, and how it meets a what-if that adds and drops runs."""

import contextlib

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import mselib as mse
from mselib.errors import MseWarning
from mselib.workbook.reporting import departures
from mselib.workbook.reporting import report as report_module
from mselib.workbook.reporting.findings import bootstrap_error, could_turn
from tests.studies import simulated, write_study

WHAT_IF = [
    "procedures.mine={rule: procedures.py:Fixed, grid: {tonnes: [30, 40]}}",
    "scenarios.good={recruitment_scale: 1.2}",
    "runs=[{procedures: follow}, {procedures: mine, scenarios: poor}]",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A small study that stands for a paper's, run as it is and as a what-if."""
    folder = tmp_path_factory.mktemp("paper")
    study = write_study(folder)
    simulated(study, folder / "same")
    with contextlib.chdir(folder), pytest.warns(MseWarning, match="fixed"):
        simulated(study, folder / "changed", *WHAT_IF)
    return folder


@pytest.fixture
def shown(monkeypatch, folder):
    pieces = []
    monkeypatch.setattr(report_module, "show", pieces.append)
    monkeypatch.setattr(departures, "shipped_studies", lambda: {"paper": folder / "study.yaml"})
    monkeypatch.setattr(departures, "_resolved", lambda _, file: dict.fromkeys(file.procedures))
    return pieces


@pytest.fixture
def same(folder, shown):
    return mse.Report(folder / "same", paper="paper")


@pytest.fixture
def changed(folder, shown):
    return mse.Report(folder / "changed", paper="paper")


def test_scores_are_given_by_table_and_role_as_worked_by_hand(same, shown):
    comparison = pd.DataFrame(
        [
            ("9", 2.0, 2.0, 0.0, "calibrated"),
            ("9", 1.0, 1.1, 0.06, "predicted"),
            ("9", 2.0, 1.8, 0.06, "predicted"),
            ("9", 4.0, 4.6, 0.0, "predicted"),
            ("10", 0.0, 0.5, 0.3, "informed"),
        ],
        columns=["table", "published", "reproduced", "mc_error", "role"],
    )
    scores = same.scores(comparison)
    assert scores.index.tolist() == [("9", "predicted"), ("9", "calibrated"), ("10", "informed")]
    np.testing.assert_allclose(scores, [[3, 0.2, 0.52, 0.5], [1, 0, 0, np.nan], [1, 0.5, 0.5, 1]])
    relative = same.scores(comparison, [], relative=True)
    assert relative.loc["predicted", ["median", "p90"]].tolist() == pytest.approx([0.1, 0.14])
    assert relative.loc["informed", "p90"] == np.inf
    same.agreement("scores", comparison)
    assert "0.520" in shown[-1] and "50%" in shown[-1]
    assert same.scores(comparison.iloc[:0]).empty
    same.agreement("scores", comparison.iloc[:0])


def test_only_blind_findings_count_and_a_close_one_says_so(same, shown):
    same.finding("clear", True, "By far.", margin=1, mc_error=0.1)
    same.finding("close", False, "Nearly.", margin=-0.15, mc_error=0.1)
    same.finding("chosen", True, "As we read it.", role="informed")
    same.findings()
    assert (same.folder / "findings.csv").read_text(encoding="utf-8-sig").splitlines() == [
        "finding,holds,evidence,role,within_mc_error",
        "clear,true,By far.,predicted,false",
        "close,false,Nearly.,predicted,true",
        "chosen,true,As we read it.,informed,",
    ]
    assert same.tally().startswith("1 of 2 blind findings holds on our model, and 1 verdict could turn")
    assert "Nearly. This is within Monte Carlo error" in shown[-1] and "By far.<" in shown[-1]
    with pytest.raises(mse.MseError, match='Did you mean "informed"'):
        same.finding("x", True, "", role="infromed")
    with pytest.raises(mse.MseError, match="both"):
        same.finding("x", True, "", margin=1)


@pytest.mark.parametrize(
    ("margins", "turns"),
    [([1, 1], False), ([1, 0.1], True), ([1, -0.1], True), ([-1, 0.1], False), ([-1, -0.1], False)],
)
def test_a_claim_of_several_parts_turns_only_if_none_clearly_fails(margins, turns):
    assert could_turn(margins, 0.1) is turns


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(st.floats(-1, 1), min_size=1, max_size=4), st.floats(0, 1))
def test_more_error_never_makes_a_verdict_surer(margins, error):
    assert not could_turn(margins, 0)
    assert could_turn(margins, error) <= could_turn(margins, 2 * error)


def test_the_error_of_a_difference_uses_the_shared_random_numbers():
    shared, own = np.random.default_rng(3).normal(size=(2, 2500))
    values = xr.DataArray([10 * shared, 10 * shared + own], dims=("procedure", "replicate"))
    each = bootstrap_error(lambda x: x.mean("replicate"), [values])
    gap = bootstrap_error(lambda a, b: (b - a).mean("replicate"), list(values))
    np.testing.assert_allclose([*each, gap], [10 / 50, 10 / 50, 1 / 50], rtol=0.15)
    with pytest.raises(mse.MseError, match="name each dimension"):
        bootstrap_error(lambda x: x.mean(), [values])


def test_a_part_that_needs_a_dropped_run_is_left_out_with_a_note(changed, shown):
    assert changed.has("Figure 1", procedure="follow", scenario=["base", "poor"], statistic="risk")
    assert not changed.has(procedure="fixed")
    assert len(shown) == 1  # the notice of the what-if
    assert not changed.has("Figure 2", procedure=["follow", "fixed"])
    assert "Left out: Figure 2. This study has no run with procedure fixed." in shown[-1]
    assert not changed.has("Figure 3", procedure=["follow", "mine"], scenario="base")
    assert "no run with procedure mine, scenario base" in shown[-1]
    assert not changed.has(procedure=[]) and not changed.has(statistic="AAV")


def test_in_the_papers_own_study_a_missing_run_is_a_mistake(same):
    with pytest.raises(mse.MseError, match="Figure 1 cannot be made: paper has no run with procedure fxed"):
        same.has("Figure 1", procedure="fxed")


def test_added_levels_follow_the_papers_wherever_they_were_run(changed):
    assert [changed.added(axis) for axis in ("procedure", "scenario", "schedule")] == [["mine"], ["good"], []]
    assert changed.lineup("procedure", ["fixed", "follow"], scenario="poor") == ["follow", "mine"]
    assert changed.lineup("procedure", ["fixed", "follow"], scenario="base") == ["follow"]
    assert changed.lineup("scenario", ["base"], procedure="follow") == ["base", "good"]
    where = {"procedure": ["fixed", "follow", "mine"], "scenario": "poor", "tuning": "1.1"}
    peak = changed.select(changed.statistics["peak"], "procedure", **where)
    assert peak["procedure"].values.tolist() == ["follow", "mine"]
    first = mse.select(changed.statistics["peak"], procedure="mine", tonnes=30)
    np.testing.assert_array_equal(peak.sel(procedure="mine"), first[0])
    with pytest.raises(mse.MseError, match='"fixed" is not a procedure'):
        changed.select(changed.statistics["peak"], procedure="fixed")


def test_additions_are_tabled_beside_the_papers_runs(changed, same, shown):
    shown.clear()
    same.additions()
    assert not shown
    changed.additions({"peak": "Peak", "gone": "Gone"}, scenario="base", tuning="1.1")
    procedures = pd.read_csv(changed.folder / "tables/added_procedures.csv")
    assert procedures[["procedure", "scenario"]].values.tolist() == [["mine", "poor"]] * 2 + [
        ["follow", "poor"]
    ]
    peak = mse.select(changed.statistics["peak"], procedure="follow", scenario="poor", tuning="1.1")
    assert procedures["Peak: median"].iloc[2] == pytest.approx(np.median(peak))
    scenarios = pd.read_csv(changed.folder / "tables/added_scenarios.csv")
    assert scenarios[["procedure", "scenario"]].values.tolist() == [["follow", "base"], ["follow", "good"]]


def test_only_the_first_box_of_a_papers_report_disclaims_advice(same, folder, shown):
    same.headline("One."), same.headline("Two.")
    mse.Report(folder / "same").headline("A study of one's own.")
    assert ["not for management advice" in piece for piece in shown] == [True, False, False]
