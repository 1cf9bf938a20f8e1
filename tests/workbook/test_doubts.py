"""What a study states to no effect is reported, and every doubt reaches the console and the first box."""

import math
import warnings

import pytest
from bs4 import BeautifulSoup

import mselib as mse
from mselib.errors import MseWarning
from mselib.resources import shipped_studies
from mselib.workbook.doubts import doubts_of
from mselib.workbook.studies.checks import check_against_models
from tests.studies import REPORT, run_mse, simulated, write_study

MODEL = {"stock": "generic", "data": "stock.csv", "years": 6, "draws": 50}


def warnings_of(study, *changes):
    with warnings.catch_warnings(record=True, action="always") as said:
        mse.load_study(study, changes)
    return [str(each.message) for each in said if each.category is MseWarning]


@pytest.mark.parametrize(
    ("sections", "expected"),
    [
        ({"model": MODEL | {"steepness": 0.5}}, "model.steepness is 0.5, but it plays no part"),
        ({"model": MODEL | {"recruitment_sd": 0.9}}, "model.recruitment_sd is 0.9, but it plays no part"),
        ({"scenarios": {"a": {}, "b": {"steepness": 0.5}}}, "scenarios.b.steepness is 0.5"),
        ({"model": MODEL | {"limit": 0.3}, "scenarios": {"a": {"limit": 0.4}}}, "every scenario replaces it"),
        ({"runs": [{"scenarios": "base"}]}, 'The scenario "poor" is in none'),
        ({"runs": [{"procedures": "fixed"}]}, 'The procedure "follow" is in none'),
    ],
)
def test_what_no_scenario_uses_is_warned_of(tmp_path, sections, expected):
    [said] = warnings_of(write_study(tmp_path, **sections))
    assert said.startswith("study.yaml: ") and expected in said


def test_a_default_or_a_setting_that_one_scenario_uses_is_not(tmp_path):
    ages = {"a": {}, "b": {"dynamics": "age_structured"}}
    assert warnings_of(write_study(tmp_path, model=MODEL | {"steepness": 0.5}, scenarios=ages)) == []
    assert warnings_of(write_study(tmp_path, model=MODEL | {"max_f": 3})) == []
    assert [said for name in shipped_studies() for said in warnings_of(name)] == []


def test_load_model_warns_too(tmp_path):
    with pytest.warns(MseWarning, match="steepness is 0.5, but it plays no part in this model"):
        mse.load_model(write_study(tmp_path), steepness=0.5)


def test_a_fit_that_leans_on_its_priors_is_a_doubt(tmp_path):
    procedures = {"fitted": {"rule": "ices.CatchFractile"}, "slope": {"rule": "standard.IndexSlope"}}
    study = write_study(tmp_path, procedures=procedures, replicates=3, scenarios={"base": {}})
    flat = (f"{2000 + k},50,{1 + 0.1 * math.sin(k):.3f}" for k in range(20))
    (tmp_path / "stock.csv").write_text("\n".join(["year,catch,index", *flat]))
    leaning = [doubt for doubt in doubts_of(simulated(study, tmp_path / "out")[0]) if "leant" in doubt]
    assert [doubt.split()[3] for doubt in leaning] == ["fitted"]


@pytest.mark.compiled
def test_limits_in_tonnes_on_an_effort_are_doubts_of_the_runs_that_set_one(tmp_path):
    (tmp_path / "study.yaml").write_text(
        "format: 1\nreplicates: 2\nmodel: {stock: skipjack, last_year: 2020}\n"
        "schedules: {a: {then_every: null, max_change: 50, cuts: {2018: 70}}}\n"
        "procedures: {by catch: {rule: skipjack.ConstCatch}, by effort: {rule: skipjack.ConstEffort}}\n"
    )
    with pytest.warns(MseWarning) as said:
        doubts = doubts_of(simulated(tmp_path / "study.yaml", tmp_path / "out")[0])
    assert doubts == [str(each.message) for each in said if each.category is MseWarning]
    assert ["50" in doubts[0], "70 in 2018" in doubts[1], len(doubts)] == [True, True, 2]
    assert all("by effort" in doubt for doubt in doubts)


@pytest.mark.parametrize(
    "statistic",
    [
        {"value": "biomass", "year": 1990},
        {"mean": "catch", "years": [2020, 2090]},
        {"min": "biomass", "over": 1990},
    ],
)
def test_a_statistics_year_outside_the_model_is_refused_before_any_fit(tmp_path, statistic):
    study = mse.load_study(write_study(tmp_path, statistics={"odd": statistic}, limits={}))
    for _ in ("before conditioning", "and after it"):
        with pytest.raises(
            mse.MseError, match=r"study.yaml, line \d+: statistics.odd.* no value in (1990|2090)"
        ):
            check_against_models(study)
        study.fit()


def test_more_scenarios_than_there_may_be_runs_are_refused_before_any_is_checked(tmp_path, monkeypatch):
    monkeypatch.setattr("mselib.workbook.studies.study.MAX_RUNS", 3)
    with pytest.raises(mse.MseError, match=r"study.yaml, line \d+: scenarios: there are 4, but"):
        mse.load_study(write_study(tmp_path, scenarios={name: {"bad": 1} for name in "abcd"}))


@pytest.mark.slow
@pytest.mark.notebook
def test_doubts_are_on_the_console_at_every_run_and_in_the_first_box(tmp_path):
    study = write_study(tmp_path, report=REPORT + 'report.headline("All is well.")')
    changes = [
        "procedures.fixed.settings={tonnes: -1}",
        "model.steepness=0.5",
        "schedules.biennial.cuts={2022: 5}",
    ]
    expected = ["fixed never gave usable advice", "model.steepness is 0.5", "cut of 5 in 2022"]
    for _ in range(2):
        done = run_mse("run", study, "--out", tmp_path / "out", *(f"--set={each}" for each in changes))
        assert [done.stderr.count(text) for text in expected] == [1, 1, 1], done.stderr
    page = BeautifulSoup((tmp_path / "out/report.html").read_text(encoding="utf-8"), "html.parser")
    assert all(text in page.select_one(".headline").text for text in expected)
