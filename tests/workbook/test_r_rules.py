"""Rules in R, run by real R."""

import pickle
import shutil
import subprocess
import time

import numpy as np
import psutil
import pytest
import xarray as xr

import mselib as mse
from mselib.workbook.r import session
from mselib.workbook.r.rule import RRule
from tests.studies import command, simulated, write_study
from tests.toy import toy

needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")

RULES = """\
source("helpers.R")

smooth <- function(data, lambda = 0.5, max.change = c(0.9, 1.1), label = "é") {
  latest <- last_of(data$index)
  before <- if (is.null(data$memory$level)) latest else data$memory$level
  level <- lambda * latest + (1 - lambda) * before
  step <- pmin(pmax(level / data$index[, "2015"], max.change[1]), max.change[2])
  terms <- list(level = level, made = data$decisions_made)
  list(tac = data$tac * step, terms = terms, memory = list(level = level))
}
"""
HELPERS = "last_of <- function(series) series[, ncol(series)]\n"


def twin(data):
    latest = data.index.latest
    level = 0.3 * latest + 0.7 * data.memory.get("level", latest)
    step = np.clip(level / data.index[2015], 0.8, 1.1)
    return mse.Advice(
        tac=data.tac * step, terms={"level": level, "made": data.decisions_made}, memory={"level": level}
    )


def study_in(folder, rules=RULES, name="smooth", **entry):
    study = write_study(folder, procedures={"in R": {"rule": f"rules.R:{name}", **entry}})
    (folder / "rules.R").write_text(rules, encoding="utf-8")
    (folder / "helpers.R").write_text(HELPERS, encoding="utf-8")
    return study


def rule_of(folder, body):
    (folder / "rule.R").write_text(f"rule <- function(data) {body}\n", encoding="utf-8")
    return RRule(folder / "rule.R", "rule")


@needs_r
def test_a_rule_and_its_python_twin_give_the_same_tacs_and_an_edit_is_noticed(tmp_path):
    study = study_in(tmp_path, settings={"lambda": 0.3, "max.change": [0.8, 1.1]})
    book, computed = simulated(study, tmp_path / "out")
    expected = mse.simulate(book.model(), twin, book.schedule())
    assert np.ptp(expected["tac"].values) > 10
    np.testing.assert_allclose(book.results["tac"][0], expected["tac"][0], rtol=1e-13)
    carried = pickle.loads(pickle.dumps(book.procedure("in R")))
    xr.testing.assert_allclose(mse.simulate(book.model(), {"twin": carried}, book.schedule()), expected)

    assert (computed, simulated(study, tmp_path / "out")[1]) == (2, 0)
    (tmp_path / "helpers.R").write_text(HELPERS.replace("ncol(series)", "ncol(series) - 1"), encoding="utf-8")
    assert simulated(study, tmp_path / "out")[1] == 2
    assert "- 1" in (tmp_path / "out/inputs/helpers.R").read_text(encoding="utf-8")


@needs_r
def test_r_sees_the_observations_at_their_lags_and_nothing_more(tmp_path):
    body = """{
      stopifnot(setequal(names(data$series), c("catch", "survey", "tac")), is.null(data$biomass))
      stopifnot(identical(data$index, data$survey), nrow(data$catch) == 3)
      last <- function(x) as.numeric(tail(colnames(x), 1))
      list(tac = list(north = 10), effort = list(south = cbind(1:3)), hold = c(FALSE, NA, TRUE), terms = list(
        survey = data$year - last(data$survey), catch = data$year - last(data$catch),
        was = data$allocation$north))
    }"""
    first = mse.simulate(toy(), rule_of(tmp_path, body)).isel(procedure=0, year=0, decision_year=0)
    assert first["terms"].sel(term=["survey", "catch", "was"], replicate=0).values.tolist() == [2, 1, 25]
    np.testing.assert_array_equal(first["effort"], [1, 2, np.nan])
    np.testing.assert_array_equal(first["tac"], [10, 10, 100])


@needs_r
@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('if (data$year == 2003) stop("no fish") else 5', "mine failed in 2003: rule.R: R says: no fish"),
        ("list(tca = 5)", 'failed in 2001: "tca" is not a part of advice. Did you mean "tac"'),
        ("list(5)", "needs a name"),
        ('read.csv("absent.csv")', "absent.csv.*under the study's `files`"),
        ("quit()", "failed in 2001: R ended before it answered"),
    ],
)
def test_an_error_in_r_names_the_rule_the_year_and_the_cause(tmp_path, body, message):
    with pytest.raises(mse.MseError, match=message):
        mse.simulate(toy(), {"mine": rule_of(tmp_path, body)})
    assert mse.simulate(toy(), rule_of(tmp_path, '{ cat("chatter"); 7 }'))["tac"].values.max() == 7


@needs_r
def test_na_is_unusable_advice_and_a_warning_is_passed_on(tmp_path):
    with pytest.warns(mse.errors.MseWarning, match="R warns: NaNs produced") as said:
        results = mse.simulate(toy(), rule_of(tmp_path, "c(NA, log(-1), 5)"))
    assert RuntimeWarning not in {each.category for each in said}
    assert results["fallback"].sum("year").values.tolist() == [[10, 10, 0]]


@needs_r
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"name": "smoth"}, 'is not a function in rules.R. Did you mean "smooth"'),
        ({"settings": {"lamda": 1}}, 'Did you mean "lambda"'),
        ({"rules": "smooth <- function(data) {\n  1 +* 2\n}"}, r"rules.R:2:\d+: unexpected"),
        ({"rules": "smooth <- function(data, gain) gain"}, "gain is missing"),
    ],
)
def test_a_bad_rule_is_refused_when_the_study_is_read(tmp_path, changes, message):
    with pytest.raises(mse.MseError, match=message):
        mse.load_study(study_in(tmp_path, **changes))


def test_a_missing_r_says_how_to_get_it(tmp_path, monkeypatch):
    session.end()
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("R_HOME", raising=False)
    with pytest.raises(mse.MseError, match=r"study.yaml.*Rscript was not found. Install R"):
        mse.load_study(study_in(tmp_path))


@needs_r
@pytest.mark.slow
@pytest.mark.notebook
def test_a_killed_run_leaves_no_r_behind(tmp_path):
    mark = (tmp_path / "busy").as_posix()
    rules = f'smooth <- function(data) {{ cat(Sys.getpid(), file = "{mark}"); repeat Sys.sleep(0.1) }}'
    with subprocess.Popen(command("run", study_in(tmp_path, rules), "--out", tmp_path / "out")) as run:
        deadline = time.monotonic() + 200
        while not ((tmp_path / "busy").is_file() and (tmp_path / "busy").read_text()):
            assert run.poll() is None and time.monotonic() < deadline
            time.sleep(0.1)
        family = psutil.Process(run.pid).children(recursive=True)
        assert int((tmp_path / "busy").read_text()) in [each.pid for each in family]
        run.kill()
    alive = psutil.wait_procs(family, timeout=30)[1]
    assert [each for each in alive if each.status() != psutil.STATUS_ZOMBIE] == []
