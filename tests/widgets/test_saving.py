import numpy as np
import pandas as pd
import pytest

import mselib as mse
from tests.studies import run_mse, simulated, write_study
from tests.widgets.using import error, page, part, run_cell

NOTEBOOK = """
import math
from dataclasses import dataclass

import numpy as np

import mselib as mse
from mselib import ramp as slope

data = level = object()  # names that the rules use only for their own variables
WEIGHTS, USUAL = np.array([0.25, 0.75]), np.float64(60)
generator = np.random.default_rng(1)


def recent(series):
    return sum(weight * values for weight, values in zip(WEIGHTS, series.last(2)))


def function(data, gain=2):
    level = recent(data.index) / data.index[2019]
    return mse.Advice(tac=USUAL * math.sqrt(gain) * slope(level, x=(0, 2)))


@dataclass(frozen=True)
class Rule:
    gain: float = 1.0

    def __call__(self, data):
        return function(data, self.gain)


def random(data):
    return generator.uniform(50, 60)


def maker(tonnes):
    def made(data):
        return tonnes

    return made


def biennial(data):
    return data.tac * 0.9


biennial.interval = 3


class Callable:
    def __call__(self, data):
        return 50
"""


def assert_same_numbers(explorer, table):
    """`table` has the rows of statistics.csv for one run."""
    labels = table["statistic"] + (table["area"].map(lambda a: a and f", {a}") if "area" in table else "")
    table = table.assign(label=labels, quantile=table["quantile"].astype(str))
    values = table.pivot(index="label", columns="quantile", values="value")
    usual = values["mean"].fillna(values["0.5"]) if "mean" in values else values["0.5"]
    shown = explorer.statistics.loc[values.index]
    assert len(shown) == len(explorer.statistics)
    for column, found in (("value", usual), ("10%", values["0.1"]), ("90%", values["0.9"])):
        np.testing.assert_allclose(found, shown[column], rtol=1e-12)


def test_the_study_has_the_present_state_and_the_baseline(explorer, tmp_path):
    baseline = explorer.results
    explorer.set({"procedure.gain": 1.2345678912, "model.recruitment_scale": 0.8, "schedule.cut": 4})
    book, _ = simulated(explorer.save(tmp_path / "new" / "mine.yaml"), tmp_path / "out")
    assert book.results["procedure"].values.tolist() == ["follow", "follow (baseline)"]
    assert np.array_equal(book.results["biomass"][1], baseline["biomass"][0])
    assert_same_numbers(explorer, book.summaries().query("procedure == 'follow'"))


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("study", "procedure", "changes"),
    [
        ("sbt", "CMP_2", {"scenario": "lowR2", "procedure.r_ramp": (0.3, 1.1), "schedule.cut": 2500}),
        ("sbt-2003", "fox06", {"scenario": "h6M15", "schedule.max_change_percent": 10}),
        ("lobster", "OMP2 (k printed)", {"procedure.alpha": 3000, "model.poaching_t": 900}),
        ("skipjack", "Resolution1602", {"procedure.interval": 2}),
    ],
)
def test_every_stock_reruns_to_the_same_numbers(study, procedure, changes, tmp_path):
    explorer = mse.explorer(study, procedure, replicates=20, seed=7)
    explorer.set(changes | {"model.recruitment_scale": 0.9}).pin()
    book, _ = simulated(explorer.save(tmp_path / "mine.yaml"), tmp_path / "out")
    assert_same_numbers(explorer, book.summaries())


@pytest.mark.notebook
@pytest.mark.compiled
def test_mse_run_gives_the_same_numbers_and_a_report(tmp_path):
    explorer = mse.explorer("sbt", "CMP_3", replicates=30).set({"model.recruitment_scale": 0.8}).pin()
    explorer.set({"procedure.gain": 3, "schedule.cut": 2500, "model.recruitment_scale": 1})
    done = run_mse("run", explorer.save(tmp_path / "mine.yaml"), "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    table = pd.read_csv(tmp_path / "out" / "statistics.csv").query("procedure == 'CMP_3'")
    shown = explorer.statistics["value"]
    np.testing.assert_allclose(
        table.query("quantile == 0.5").set_index("statistic")["value"][shown.index], shown, rtol=1e-6
    )
    report = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "CMP_3 (baseline)" in report and "refset with recruitment_scale 0.8" in report


@pytest.mark.parametrize("rule", ["function", "Rule()"])
def test_a_rule_from_a_notebook_is_saved_with_all_that_it_uses(rule, own_study, tmp_path):
    explorer = mse.explorer(own_study, eval(rule, run_cell(NOTEBOOK, {})))
    explorer.set({"procedure.gain": 2.5}).pin()
    book, _ = simulated(explorer.save(tmp_path / "mine.yaml"), tmp_path / "out")
    assert_same_numbers(explorer, book.summaries())
    assert "generator" not in next(tmp_path.glob("mine_*.py")).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("lambda data: 50", "a lambda has no name"),
        ("random", 'uses "generator", a Generator'),
        ("maker(50)", "the function that made it"),
        ("biennial", "gives other numbers"),
        ("Callable()", "neither a function nor a dataclass"),
    ],
)
def test_a_rule_that_cannot_be_saved_says_why_and_writes_nothing(rule, message, own_study, tmp_path):
    explorer = mse.explorer(own_study, eval(rule, run_cell(NOTEBOOK, {})))
    with pytest.raises(mse.MseError, match=message):
        explorer.save(tmp_path / "mine.yaml")
    assert not list(tmp_path.iterdir())


def test_no_file_is_overwritten(explorer, tmp_path):
    (tmp_path / "what-if-1.yaml").write_text("mine", encoding="utf-8")
    part(explorer, "Save study").click()
    assert "exists already" in error(explorer)
    assert (tmp_path / "what-if-1.yaml").read_text(encoding="utf-8") == "mine"
    (tmp_path / "what-if-1.yaml").unlink()
    for gain in (1, 1.1):
        explorer.set({"procedure.gain": gain})
        for _ in range(2):  # a double click
            part(explorer, "Save study").click()
        assert "mse run" in page(explorer).get_text()
    assert sorted(file.name for file in tmp_path.iterdir()) == ["what-if-1.yaml", "what-if-2.yaml"]
    for path, message in (("notes.txt", "ends in .yaml"), ("what-if-1.yaml/b.yaml", "cannot be written")):
        with pytest.raises(mse.MseError, match=message):
            explorer.save(path)


def test_a_saved_study_names_an_altered_baseline_and_reopens_with_it(explorer, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    explorer.set({"model.catch_over_tac": 1.2, "schedule.cut": 4}).pin()
    explorer.set({"procedure": "fixed", "model.catch_over_tac": 1, "schedule.cut": 0})
    assert explorer.save("~/mine.yaml") == tmp_path / "home" / "mine.yaml"
    again = mse.load_study(tmp_path / "home" / "mine.yaml")
    assert again.scenarios == ["base", "base with catch_over_tac 1.2"]
    assert mse.explorer(again).statistics.equals(explorer.statistics)


def test_a_statistic_that_was_edited_since_it_was_shown_is_not_saved(tmp_path):
    explorer = mse.explorer(write_study(tmp_path), "fixed")
    code = tmp_path / "procedures.py"
    code.write_text(code.read_text(encoding="utf-8").replace('max("year")', 'sum("year")'), encoding="utf-8")
    with pytest.raises(mse.MseError, match="other numbers for peak"):
        explorer.save(tmp_path / "mine.yaml")
    assert not (tmp_path / "mine.yaml").exists()
