"""Reading a study file, and refusing a bad one with its place and cause."""

import numpy as np
import pytest

import mselib as mse
from tests.studies import STUDY, write_study

LAUGHS = "a: &a [1,1,1,1,1,1,1,1,1]\n" + "".join(
    f"{name}: &{name} [{', '.join([f'*{before}'] * 9)}]\n"
    for before, name in zip("abcdefg", "bcdefgh", strict=True)
)
FIXED = "fixed: {rule: procedures.py:Fixed}"


def with_fixed(entry):
    return FIXED, f"fixed: {{rule: procedures.py:Fixed, {entry}}}"


def added(text):
    return "report: report.ipynb", f"report: report.ipynb\n{text}"


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("format: 1", "format: 2"), "line 1: format is 2, but this mselib reads up to format 1"),
        (("format: 1\n", ""), "format is missing"),
        (("replicates: 12", "replicates: 0"), "line 2: replicates should be greater than or equal to 1"),
        (("replicates: 12", "replicates: 2000000"), "line 2: replicates should be less than"),
        (
            ("replicates: 12", "replicate: 12"),
            'line 2: replicate is not a setting. Did you mean "replicates"',
        ),
        (
            ("stock: generic", "stock: genric"),
            'line 3: model.stock: "genric" is not a stock. Did you mean "generic"',
        ),
        (("stock: generic, ", ""), "model.stock is missing"),
        (("years: 6", "yeers: 6"), 'line 3: model.yeers is not a setting. Did you mean "years"'),
        (
            ("stock.csv", "stok.csv"),
            r'line 3: model.data: there is no file .*stok.csv. Did you mean "stock.csv"',
        ),
        (("scale: 0.7", "scale: .nan"), "line 6: scenarios.poor.recruitment_scale should be a finite number"),
        (("then_every", "then_evry"), 'line 8: schedules.biennial.then_evry .* Did you mean "then_every"'),
        (
            ("gain: 0.8", "gian: 0.8"),
            'line 12: procedures.follow.variants.tuning.1.1.gian .* Did you mean "gain"',
        ),
        (("gain: 0.8", "gain: high"), "line 12: .*gain should be a valid number"),
        (("{tuning:", "{scenario:"), "line 12: .* cannot name an axis"),
        (("py:follow", "py:folow"), 'line 11: .* Did you mean "follow"'),
        (("procedures.py:Fixed", "standard.ConstantCach"), 'Did you mean "standard.ConstantCatch"'),
        (("procedures.py:Fixed", "os.system"), '"os.system" is not a shipped rule'),
        (with_fixed("tonnes: 5"), "line 13: procedures.fixed.tonnes is not a setting"),
        (with_fixed("grid: {tonnes: [1, 1]}"), "same value twice"),
        (with_fixed(f"grid: {{tonnes: {list(range(10_001))}}}"), "more than 10,000 variants"),
        (with_fixed("schedule: {cut: {}}"), 'Did you mean "cuts"'),
        (with_fixed("tune: {setting: tons, statistic: risk, target: 1}"), 'Did you mean "tonnes"'),
        (with_fixed("tune: {setting: tonnes, statistic: rsk, target: 1}"), 'Did you mean "risk"'),
        (with_fixed("tuned_from: fixed"), "round in a circle"),
        (with_fixed("tuned_from: follow"), "is not tuned"),
        (
            (FIXED, "fixed: {rule: standard.IndexSlope, settings: {years: 1}}"),
            "line 13: procedures.fixed.*years",
        ),
        ((FIXED, f"{FIXED}\n  {FIXED}"), 'line 14: .*"fixed" is given twice'),
        (("ratio: biomass", "ration: biomass"), 'line 15: statistics.B/B0.ration .* Did you mean "ratio"'),
        ((", over: b0", ""), "line 15: statistics.B/B0: a ratio needs `over`"),
        (("  peak:", "  tuning:"), "already the name of an axis"),
        (("procedures.py:peak", "peak"), "must be a file and a name"),
        ((", at_most: 0.3", ""), "give at_most or at_least"),
        (("report.ipynb", "sbt-205"), 'Did you mean "sbt-2005"'),
        (added("runs: [{scenarios: [por]}]"), r'line 21: runs\[1\].scenarios: .* Did you mean "poor"'),
        (added("runs: [{procedures: fxed}]"), 'Did you mean "fixed"'),
        (added("runs: [{scenario: poor}]"), 'Did you mean "scenarios"'),
        (added("runs: [{tuning: 1.3}]"), '"1.3" is not a level of tuning'),
        (("format: 1", "format:\xa01"), "Line 1 has a non-breaking space"),
        (("  base: {}", "\tbase: {}"), "Line 5 has a tab"),
        (("replicates: 12", "replicates:"), "line 2: replicates should be a valid integer, not empty"),
        (("then_every: 2", "decisions: []"), "give at least one year"),
        (("base: {}", "base: {"), r"line \d+: this is not valid YAML"),
        (added("x: !!python/object/apply:os.getcwd []"), "line 21: .* is not allowed"),
        (added("x: " + "[" * 5000 + "]" * 5000), "nested more than 20 deep"),
        (added("x: &x [*x]"), "aliases expand"),
        (added(LAUGHS), "aliases expand"),
        (added("#" * 1_000_000), "at most 1,000,000 bytes"),
        ((STUDY, "- a list"), "starting with `format: 1`"),
    ],
    ids=lambda value: "" if isinstance(value, tuple) else value[:40],
)
def test_a_bad_study_is_refused_with_its_place_and_cause(tmp_path, edit, message):
    assert edit[0] in STUDY
    with pytest.raises(mse.MseError, match=message):
        mse.load_study(write_study(tmp_path, STUDY.replace(*edit)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("replicates", "KEY=VALUE"),
        ("model.yeers=3", 'overridden: model.yeers is not a setting. Did you mean "years"'),
        ("scenarios.por.years=3", 'Did you mean "poor"'),
        ("replicates.more=3", "is one value"),
        ("model.years=[", "--set model.years, line 1: this is not valid YAML"),
    ],
)
def test_a_bad_change_is_refused(tmp_path, change, message):
    with pytest.raises(mse.MseError, match=message):
        mse.load_study(write_study(tmp_path), [change])


def test_too_many_replicates_times_runs_are_refused(tmp_path):
    changes = ["replicates=1000000", f"procedures.fixed.grid.tonnes={list(range(20))}"]
    with pytest.raises(mse.MseError, match="past the limit of 20,000,000"):
        mse.load_study(write_study(tmp_path), changes)


def test_a_users_broken_python_is_named_with_its_line(tmp_path):
    study = write_study(tmp_path)
    (tmp_path / "procedures.py").write_text("x = 1\ndef follow(data:\n", encoding="utf-8")
    with pytest.raises(mse.MseError, match=r"procedures\.py, line 2: SyntaxError"):
        mse.load_study(study)


def test_changes_reach_names_with_dots_and_numbers_with_exponents(tmp_path):
    study = mse.load_study(
        write_study(tmp_path), ["procedures.follow.variants.tuning.1.10.gain=2e-1", "seed=7"]
    )
    assert study.procedure("follow", tuning="1.10").keywords == {"gain": 0.2}
    assert study.procedure("follow").keywords == {"gain": 0.8}
    assert study.seed == 7


def test_crosses_leave_out_nothing_and_repeat_nothing(tmp_path):
    runs = [{"procedures": ["fixed"]}, {"tuning": "1.1", "scenarios": "poor"}]
    study = mse.load_study(write_study(tmp_path, runs=runs))
    found = [(run.candidate.label, run.scenario) for run in study.runs]
    assert found == [("follow (tuning 1.1)", "poor"), ("fixed", "base"), ("fixed", "poor")]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_on_windows_is_read(tmp_path, encoding):
    path = write_study(tmp_path)
    text = STUDY.replace("poor: {", "été: &poor {").replace(
        "schedules:", "  again: {<<: *poor, years: 4}\nschedules:"
    )
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    study = mse.load_study(path)
    assert study.scenarios == ["base", "été", "again"]
    assert (study.settings("again").recruitment_scale, study.settings("again").years) == (0.7, 4)


def test_a_tuned_setting_is_shared_and_meets_its_target(tmp_path):
    procedures = {
        "tuned": {
            "rule": "procedures.py:follow",
            "tune": {"setting": "gain", "statistic": "B/B0", "target": 0.7},
        },
        "same": {"rule": "procedures.py:follow", "tuned_from": "tuned", "schedule": {"then_every": 1}},
    }
    study = mse.load_study(write_study(tmp_path, procedures=procedures))
    results = mse.simulate(study.model(), study.procedure("tuned"), study.schedule())
    assert np.median(results["biomass"][0, :, -1] / results["b0"]) == pytest.approx(0.7, rel=1e-3)
    assert study.procedure("same").keywords == {"gain": study.tuning("tuned").value}
    assert study.schedule(procedure="same") == mse.Schedule(then_every=1, max_change_percent=30)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (["lobstr"], {}, 'Did you mean "lobster"'),
        (["sbt", "refst"], {}, 'Did you mean "refset"'),
        (["sbt"], {"recruitment_sdd": 1}, 'Did you mean "recruitment_sd"'),
        (["sbt"], {"replicates": 0}, "replicates must be from 1"),
        (["generic", "base"], {}, "no scenarios of its own"),
        (["generic"], {}, "data is missing"),
    ],
)
def test_load_model_refuses_what_it_does_not_know(arguments, options, message):
    with pytest.raises(mse.MseError, match=message):
        mse.load_model(*arguments, **options)
