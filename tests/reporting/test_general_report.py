"""The report that suits any study."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup

import mselib as mse
from mselib.workbook.doubts import doubts_of
from mselib.workbook.reporting.exhibits import show_fits
from mselib.workbook.reporting.scoreboard import Scoreboard
from mselib.workbook.reporting.tables import with_errors
from tests.reporting.awkward import NAMES, STUDY, mse_command, one_run, page_from, simulated, study_in


def test_the_scoreboard_agrees_with_the_results(book):
    board = Scoreboard(book)
    catch = one_run(book, scenario="base")["catch"].values
    assert board.grid("base").sel(procedure="../x", statistic="@catch") == np.median(catch.mean(axis=1))
    periods = board.by_period().query("procedure == '../x' and statistic == '@catch'")
    assert periods["period"].tolist() == ["2017-2019", "2020-2022", "2023-2024"]
    assert periods["value"].iloc[1] == np.median(catch[:, 3:6].mean(axis=1))
    assert [name for name, score in board.scores.items() if score.is_lower_better] == ["risk"]
    assert board.verdict()[0].startswith("4 of 4 procedures meet the study's limits in every scenario")


@pytest.mark.parametrize(
    ("limits", "opening"),
    [
        ({}, "The one procedure tested is A"),
        (
            {"large": {"statistic": "Mean catch", "at_least": 80}},
            'limits. The nearest to "large" is A, at 70.',
        ),
        ({"large": {"statistic": "Mean catch", "at_least": 60}}, "1 of 1 procedures meets"),
    ],
)
def test_the_verdict(tmp_path, limits, opening):
    changes = {"procedures": {"A": {"rule": "standard.ConstantCatch"}}, "scenarios": {"base": {}}}
    study = study_in(tmp_path / "study", **changes, limits=limits, statistics={}, schedules={"yearly": {}})
    assert opening in Scoreboard(simulated(study, tmp_path / "out")).verdict()[0]


def test_values_are_shown_to_the_digits_of_their_errors():
    table = pd.DataFrame(
        {"statistic": "x", "value": [0.4567, 12345, 1e-9, 2], "mc_error": [0.021, 340, 1e-10, 0]}
    )
    assert with_errors(table) == ["0.46 ± 0.02", "12,300 ± 300", "0", "2"]


def test_an_ordinary_value_is_not_shown_as_zero_beside_one_that_has_run_away():
    table = pd.DataFrame({"statistic": "x", "value": [12, 0.4, 3e7, 5e-11], "mc_error": 0})
    assert with_errors(table) == ["12", "0.4", "30,000,000", "0"]


def test_the_reports_cells_keep_names_as_text_and_show_the_fit(book, monkeypatch):
    page = page_from("report", book, monkeypatch)
    assert not page.select("script, b, i, u, em, poor, safe")
    assert all(name in page.text for name in [*NAMES, "<b>=$x$", "<safe>", "<poor>"])
    assert "natural_mortality" not in page.text
    assert "These scenarios share the fit of base: <poor>." in page.text
    for kind in ("png", "svg"):
        assert len(list((book.folder / "figures").glob(f"*.{kind}"))) == len(page.select("img"))
    (row,) = page.find("th", string="on fresh replicates").find_parent("table").select("tbody tr")
    fresh = float(row.select("td")[-1].text.split()[0])
    assert fresh == pytest.approx(book.tuning(NAMES[3]).confirmed, abs=book.tuning(NAMES[3]).mc_error)


def test_a_productive_stock_is_shown_to_be_a_safer_one(tmp_path):
    changes = {"scenarios": {"base": {}}, "schedules": {"yearly": {}}, "replicates": 100}
    model = STUDY["model"] | {"recruitment_scale": {"between": [0.1, 1.5]}}
    procedures = {"A": {"rule": "standard.ConstantCatch", "settings": {"tac": 130}}}
    book = simulated(
        study_in(tmp_path / "study", model=model, procedures=procedures, **changes), tmp_path / "out"
    )
    strongest = Scoreboard(book).drivers.iloc[0]
    assert strongest[["statistic", "procedure", "parameter"]].tolist() == ["risk", "A", "recruitment_scale"]
    assert strongest["correlation"] < -0.5 and strongest["low"] > strongest["high"]


def test_each_distinct_fit_is_shown_once(tmp_path, monkeypatch):
    scenarios = {"a": {}, "b": {"shape": "fox"}, "c": {"recruitment_scale": 0.5}}
    scenarios["d"] = {"reported_share": {2020: 0.8}}  # of future catches only
    study = mse.load_study(study_in(tmp_path, scenarios=scenarios))
    shown, captions = [], []
    monkeypatch.setattr("IPython.display.display", lambda html: shown.append(html.data))
    show_fits(study, *[lambda _, caption: captions.append(caption)] * 2)
    headings = BeautifulSoup("".join(shown), "html.parser").select("h3")
    assert [heading.text for heading in headings] == ["The fit of a", "The fit of b"]
    own = [
        each
        for each in study.stock.exhibits(study.settings(), study.fit())
        if each.plot or each.table is not None
    ]
    assert len(captions) == 2 * len(own) > 0


@pytest.mark.notebook
@pytest.mark.slow
def test_a_new_study_runs_as_it_stands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mse_command("init", "mine")
    report = Path(mse_command("run", "mine/study.yaml", "--replicates", 20).strip())
    assert "A simulated example stock: 20 replicates of the years 2025-2054" in report.read_text(
        encoding="utf-8"
    )
    assert "Advice for 2025" in mse_command("advise", "mine/study.yaml", "--data", "mine/simulated.csv")


def test_a_searched_point_that_fails_on_fresh_replicates_is_not_counted_nor_held_against_others(tmp_path):
    search = {"maximise": ["@catch", "lowest"], "ranges": {"A": {"tac": [40, 70]}}, "trials": 4}
    procedures = {"A": {"rule": "standard.ConstantCatch"}, "B": {"rule": "standard.NoCatch"}}
    changes = {"scenarios": {"base": {}}, "replicates": 10, "procedures": procedures, "search": search}
    book = simulated(study_in(tmp_path / "study", **changes), tmp_path / "out")
    assert Scoreboard(book).verdict()[0].startswith("3 of 3 procedures meet")

    file = book.searches.file(book.searches.asked[0])
    record = book.folder.read_json(file)
    for fresh in record["fresh"].values():
        fresh["values"]["<safe>"] = 1.0
    book.folder.write_json(file, record)
    book = mse.Workbook(tmp_path / "out")
    opening, summary, *_ = Scoreboard(book).verdict()
    assert opening.startswith("2 of 3 procedures meet the study's limits: A (point stated); B. Not counted")
    assert opening.endswith("fresh replicates: A (point best @catch).") and "best @catch" not in summary
    for names, is_said in ((None, True), (["A"], True), (["B"], False)):
        assert any("past the limit" in doubt for doubt in doubts_of(book, names)) is is_said
