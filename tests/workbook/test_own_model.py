"""A user's own operating model, from tests/own_model, goes everywhere that a shipped stock does."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import mselib as mse
from mselib.workbook.doubts import doubts_of
from tests.studies import run_mse, simulated

EXAMPLE = Path(__file__).parents[1] / "own_model"
CONDITIONED = """
import pandas as pd
import xarray as xr
from pathlib import Path


class WithData(Settings):
    data: Path = mse.setting(..., "Catches.", fit=True)


def condition(settings):
    return xr.Dataset({"mean_catch": pd.read_csv(settings.data)["catch"].mean()})


class Conditioned(DelayDifference):
    def start(self):
        return super().start()[0], mse.Advice(tac=float(self.fit["mean_catch"]))


def cautions(settings, fit):
    if fit["mean_catch"] > 100:
        yield "The catches look too large."


STOCK = mse.Stock(Conditioned, WithData, conditioning=condition, cautions=cautions)
"""


@pytest.fixture
def home(tmp_path):
    return Path(shutil.copytree(EXAMPLE, tmp_path / "mine"))


def edited(home, old, new):
    text = (home / "model.py").read_text(encoding="utf-8")
    assert old in text
    (home / "model.py").write_text(text.replace(old, new), encoding="utf-8")
    return f"{home / 'model.py'}:STOCK"


def test_the_example_keeps_the_rules_and_settles_where_the_equations_say():
    model = mse.load_model(f"{EXAMPLE / 'model.py'}:STOCK", replicates=2, recruitment_sd=0)
    mse.check_model(model)
    first, *_, last = mse.steps(model, lambda data: 0)
    assert (first.truth["biomass"][0], first.data.tac[0]) == (5000, 700)
    assert 9500 < last.truth["biomass"][0] < 10_000
    # A fish weighs (0.48 + 0.2) / 0.36 t, and 2000 t worth of them are replaced each year when unfished.
    weight, recruits = 0.68 / 0.36, 2000 * 0.36 / 0.68 * (4 * 0.7 * 0.5) / (0.3 + 2.5 * 0.5)
    second = mse.simulate(model, lambda data: 500)["biomass"].values[0, 0, 1]
    assert second == pytest.approx(0.8 * 0.9 * (0.6 * 5000 / weight + 0.8 * 5000) + recruits)


def test_an_edit_to_the_model_makes_its_results_stale(home):
    def run():
        book, computed = simulated(home / "study.yaml", home / "out", "replicates=5")
        return computed, book.results["biomass"].values[0, 0, 0]

    assert [run(), run()] == [(4, 5000), (0, 5000)]
    edited(home, "0.5 * self.settings.unfished", "0.4 * self.settings.unfished")
    assert run() == (4, 4000)


def test_conditioning_is_stored_follows_its_data_and_its_caution_is_a_doubt(home):
    edited(home, "STOCK = mse.Stock(DelayDifference, Settings)", CONDITIONED)
    seen = []
    for catches in ("40\n60", "100\n200"):
        (home / "catches.csv").write_text(f"catch\n{catches}\n")
        book, _ = simulated(
            home / "study.yaml", home / "out", "replicates=5", f"model.data={home / 'catches.csv'}"
        )
        seen.append((book.results["tac"].values[0, 0, 0], "The catches look too large." in doubts_of(book)))
    assert seen == [(50, False), (150, True)]

    stock = edited(home, "pd.read_csv(settings.data)", "pd.read_csv(settings.survival)")
    with pytest.raises(mse.MseError, match=r'fit=True, and "survival" is not one. \(model.py, line'):
        mse.load_model(stock, data=home / "catches.csv")


RETURNED = '{"catch": catch, "shortfall": control.tac - catch}'


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (RETURNED, '{"catch": catch[:2], "shortfall": catch}', r'In 2025.* "catch" with the shape \(2,\)'),
        (RETURNED, '{"catch": catch, "shortfall": 0}', r'In 2025.* "shortfall" with the shape \(\)'),
        (RETURNED, '{"catch": catch}', 'In 2025.*advance returned no "shortfall"'),
        (
            RETURNED,
            '{"cach": catch}',
            'In 2025.* "cach", which `variables` does not declare. Did you mean "catch"',
        ),
        (RETURNED, "None", "In 2025.*advance returned NoneType"),
        (
            "+ recruits\n        state",
            "+ (np.nan if year == 2030 else recruits)\n        state",
            'In 2031.*NaN for "biomass"',
        ),
        ("* error}", "* error * np.nan}", 'In 2025.*NaN for "survey".*gaps=True'),
        ("0.9 * biomass)", "0.9 * biomas)", r"advance failed in 2025: NameError.*\(model.py, line \d+\)"),
        ('"t", "Catch", lag=1', '"t", "Catch", lag=0', 'In 2025.*no "catch", whose lag of 0'),
        ('"1", "Survey", lag=0', '"1", "Survey"', 'the index, "survey", needs a lag'),
        ('"shortfall": mse', '"short": mse', 'variables has no "shortfall"'),
        ("range(2025, 2045)", "[2025, 2026]", "years must be a range"),
        (", mse.Advice(tac=700)", "", "start must return its state and Advice"),
        ("def observe(", "def look(", "abstract method.* '?observe"),
        ("STOCK = mse", "STOK = mse", '"STOCK" is not a Stock in model.py. Did you mean "STOK"'),
        (
            "Stock(DelayDifference, Settings)",
            "Stock(Settings)",
            r"model.py, line \d+.*subclass of mselib.Model",
        ),
    ],
)
def test_a_slip_in_a_model_is_an_error_that_names_it(home, old, new, message):
    with pytest.raises(mse.MseError, match=message):
        mse.simulate(mse.load_model(edited(home, old, new), replicates=3), lambda data: 500)


@pytest.mark.parametrize(
    ("history", "message"),
    [
        (
            xr.Dataset({"catch": ("year", [1, 2])}, {"year": [2020, 2021]}),
            "must have every year .* end in 2024",
        ),
        (
            xr.Dataset({"cpue": ("year", [1, 2])}, {"year": [2023, 2024]}),
            '"cpue", which `variables` does not',
        ),
        (xr.Dataset({"catch": (("year", "age"), [[1, 2]])}, {"year": [2024]}), 'has "catch" by'),
    ],
)
def test_a_history_that_would_be_misaligned_is_refused(history, message):
    model = mse.load_model(f"{EXAMPLE / 'model.py'}:STOCK", replicates=3)
    model.history = lambda: history
    with pytest.raises(mse.MseError, match=message):
        next(mse.steps(model, lambda data: 5))


def test_a_state_that_is_changed_in_place_does_not_change_what_was_observed(home):
    stock = edited(home, 'state["biomass"] = alive', 'state["biomass"][:] = alive')
    assert (
        mse.simulate(mse.load_model(stock, replicates=2), lambda data: 500)["biomass"].values[0, 0, 0] == 5000
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"t", "Biomass")', '"t", "Biomass", lag=0)', "Rule 1"),
        ('self.streams.normal("recruits", year)', "np.random.normal(size=len(catch))", "Rule 2.*made again"),
        ("(1 - catch / biomass)", "(1 - (catch / biomass).mean())", "Rule 2.*alone than among others"),
        ("np.minimum(control.tac, 0.9 * biomass)", "control.tac * 1", "Rule 3.*shortfall"),
        (
            "np.minimum(control.tac, 0.9",
            "np.minimum(0.8 * control.tac, 0.9",
            "Rule 3.*small TAC of 0.7 adds 0.56",
        ),
        ('state["biomass"] / 5000', 'np.where(year == 2030, np.inf, state["biomass"])', "Rule 4.*infinite"),
        (
            "np.minimum(control.tac,",
            "np.minimum(np.where(control.tac < 0.6, biomass, 1) * control.tac,",
            "Rule 5",
        ),
        ('"1", "Survey"', '"", "Survey"', "Rule 5.*no units for survey"),
        ("        alive =", "        control.tac[:] = 0.999 * control.tac\n        alive =", "Rule 6"),
    ],
)
def test_the_check_finds_each_rule_that_a_model_breaks(home, old, new, message):
    with np.errstate(all="ignore"), pytest.raises(mse.MseError, match=message):
        mse.check_model(mse.load_model(edited(home, old, new)))


def test_the_explorer_moves_its_settings_and_saves_a_study_of_it(home):
    explorer = mse.explorer(home / "study.yaml", "Slope", replicates=20)
    before = explorer.statistics.loc["Final biomass", "value"]
    assert explorer.set({"model.survival": 0.7}).statistics.loc["Final biomass", "value"] != before
    saved = mse.load_study(explorer.save(home / "elsewhere" / "what-if.yaml"))
    again = mse.simulate(saved.model(), saved.procedure("Slope"), saved.schedule())
    np.testing.assert_array_equal(again["catch"], explorer.results["catch"])
    assert "2029" in str(
        mse.stepper(saved.model(), saved.procedure("Slope"), saved.schedule(), year=2029).step
    )


@pytest.mark.slow
@pytest.mark.notebook
def test_it_runs_advises_and_exports_at_the_command_line(home):
    def done(*words):
        finished = run_mse(*words, cwd=home)
        assert finished.returncode == 0, finished.stderr
        return finished

    done("run", "study.yaml", "--out", "out")
    assert "Final biomass" in (home / "out/report.html").read_text(encoding="utf-8")
    rows = [f"{2025 + n},700,{0.96**n}" for n in range(5)]
    (home / "new.csv").write_text("\n".join(["year,catch,survey", *rows]))
    advice = json.loads(
        done("advise", "study.yaml", "--data", "new.csv", "--results", "out", "--json").stdout
    )
    assert advice["year"] == 2029
    assert [each["tac"] for each in advice["advice"]] == pytest.approx([700, 700 * (1 + 1.5 * np.log(0.96))])
    for form in ("csv", "flr", "slick", "docx"):
        done("export", "out", "--to", form)
