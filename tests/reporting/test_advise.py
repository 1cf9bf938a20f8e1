"""`mse advise`: the tested procedures on real data."""

import json
import shutil
from pathlib import Path

import docx
import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup

import mselib as mse
from mselib.workbook.commands import advise_sheet
from mselib.workbook.commands.advise import advice_for, described
from tests.generic.stocks import CATCHES, FIRST, NEXT, noisy, schaefer, write_table
from tests.reporting.awkward import NAMES, RULES, STUDY, mse_command, simulated, study_in


def one_replicate(book, procedure, last_year, path, replicate=7, index_times=1, tac=None):
    """A table of what that replicate's managers would have had."""
    run = mse.select(book.results, procedure=procedure, scenario="base").isel(run=0, replicate=replicate)
    new = run.sel(year=slice(None, last_year))
    columns = {"index": [*run["past_cpue_em"].values, *index_times * new["cpue_em"].values]}
    columns |= {"TAC": [""] * (last_year - FIRST) + [tac]} if tac else {}
    return run, write_table(path, [*CATCHES, *new["catch"].values], **columns)


@pytest.mark.parametrize("procedure", NAMES[1:])
@pytest.mark.parametrize("year", [NEXT, NEXT + 1, NEXT + 4, NEXT + 5])
def test_one_replicates_data_give_that_replicates_tac(study, book, tmp_path, procedure, year):
    run, path = one_replicate(book, procedure, year - 1, tmp_path / "new.csv")
    found = advice_for(study, path, book.folder.path)
    advice = found["advice"][NAMES.index(procedure)]
    assert (found["year"], advice["procedure"]) == (year, procedure)
    assert advice["tac"] == pytest.approx(float(run["tac"].sel(year=year)), rel=1e-12)
    for name, value in advice["terms"].items():
        assert value == pytest.approx(float(run["terms"].sel(decision_year=year, term=name)), rel=1e-6)


def test_an_index_outside_the_simulated_range_is_exceptional(study, book, tmp_path):
    index = mse.select(book.results["cpue_em"], procedure=NAMES[0], scenario="base").sel(year=NEXT)[0]
    usual = int(np.argsort(index.values)[20])
    for times, is_exceptional in [(1, False), (0.3, True), (3, True)]:
        path = one_replicate(book, NAMES[0], NEXT, tmp_path / "new.csv", usual, times)[1]
        found = json.loads(
            mse_command("advise", study, "--data", path, "--results", book.folder.path, "--json")
        )
        advice = found["advice"][0]
        assert advice["exceptional_circumstances"] is is_exceptional
        assert [advice["checks"][0][end] for end in ("low", "high")] == np.quantile(
            index, [0.025, 0.975]
        ).tolist()
        assert ("EXCEPTIONAL CIRCUMSTANCES: cpue_em in 2017" in described(found)) is is_exceptional


def test_advice_starts_from_the_real_tac_and_new_years_are_enough(study, book, tmp_path):
    path = one_replicate(book, NAMES[0], NEXT + 2, tmp_path / "new.csv", tac=200)[1]
    lines = path.read_text(encoding="utf-8").splitlines()
    whole = advice_for(study, path, book.folder.path)
    assert (whole["advice"][0]["tac"], whole["advice"][0]["note"]) == (180, "held to the limit on change")
    assert whole["warnings"] == []
    path.write_text("\n".join([lines[0], *lines[-3:]]), encoding="utf-8")
    assert advice_for(study, path, book.folder.path) | {"read": whole["read"]} == whole
    year, catch, *others = lines[-4].split(",")
    blank = ",".join([year, catch, *["NA"] * len(others)])
    path.write_text("\n".join([lines[0], blank, *lines[-3:]]), encoding="utf-8")
    assert advice_for(study, path, book.folder.path) | {"read": whole["read"]} == whole
    for rows, message in [(lines[-2:], "every year from 2017 needs a row"), (lines[1:9], "ends too early")]:
        path.write_text("\n".join([lines[0], *rows]), encoding="utf-8")
        with pytest.raises(mse.MseError, match=message):
            advice_for(study, path, book.folder.path)


def test_advice_is_from_what_was_tested_and_says_what_has_changed(study, book, tmp_path):
    run, path = one_replicate(book, NAMES[2], NEXT + 2, tmp_path / "new.csv")
    edited = study_in(tmp_path / "edited")
    shutil.copy(path, edited.parent / "data.csv")
    (edited.parent / "rules.py").write_text(RULES.replace("gain=0.5", "gain=5"), encoding="utf-8")
    found = advice_for(edited, path, book.folder.path)
    assert found["advice"][2]["tac"] == pytest.approx(float(run["tac"].sel(year=NEXT + 3)))
    assert 'it differs in procedure "=1+1". This advice' in found["warnings"][0]

    other = study_in(tmp_path / "other", procedures={"A": {"rule": "standard.IndexRatio"}})
    with pytest.raises(mse.MseError, match="another study"):
        advice_for(other, path, book.folder.path)
    namesake = study_in(tmp_path / "namesake")
    write_table(namesake.parent / "data.csv", [3 * catch for catch in CATCHES], cpue=noisy(schaefer()))
    with pytest.raises(mse.MseError, match="another study"):
        advice_for(namesake, path, book.folder.path)
    rescaled = write_table(tmp_path / "rescaled.csv", cpue=2 * noisy(schaefer()))
    assert "its mean is 2 times the study's" in advice_for(study, rescaled, book.folder.path)["warnings"][0]


def test_an_output_folder_given_as_the_study_is_its_own_results(study, book, tmp_path):
    run, path = one_replicate(book, NAMES[2], NEXT + 2, tmp_path / "new.csv")
    found = advice_for(book.folder.path, path)
    assert found["advice"][2]["tac"] == pytest.approx(float(run["tac"].sel(year=NEXT + 3)))
    assert found["warnings"] == advice_for(study, path, book.folder.path)["warnings"]


def test_advice_without_results_says_that_nothing_was_checked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = STUDY["model"] | {"index_lag": 0}
    study = study_in(
        tmp_path / "new", model=model, procedures={"A": {"rule": "standard.IndexRatio"}}, schedules={"s": {}}
    )
    index = [*noisy(schaefer()), 2.0]
    said = mse_command(
        "advise", study, "--data", write_table(tmp_path / "new.csv", [*CATCHES, ""], cpue=index)
    )
    assert f"A: TAC {70 * np.mean(index[-2:]) / np.mean(index[-5:-2]):.4g}" in said
    assert "There are no results" in said


@pytest.fixture
def advised(study, book, tmp_path):
    """Advice on new rows of catch, index and TAC. An index is given as a multiple of its usual value."""
    usual = mse.select(book.results["cpue_em"], procedure=NAMES[0], scenario="base")[0].median("replicate")

    def advise(*rows, **options):
        lines = [
            f"{year},{catch},{times and times * float(usual.sel(year=year))},{tac}"
            for year, (catch, times, tac) in enumerate(rows, NEXT)
        ]
        (tmp_path / "new.csv").write_text("\n".join(["year,catch,index,TAC", *lines]), encoding="utf-8")
        return advice_for(study, tmp_path / "new.csv", book.folder.path, **options)

    return advise


@pytest.mark.parametrize(
    ("catch", "tac", "reason", "warning"),
    [
        (72, 70, "", ""),
        (80, 70, "", "80, is over the TAC of 70 that was set"),
        (213, 70, "213, is far over the TAC of 70 that was set", ""),
        (30, 70, "", "30, is under half of the TAC"),
        (100, "", "", "over the TAC of 70 that this procedure would have set"),
        (213, "", "far over the TAC of 70 that this procedure would have set", ""),
        (0.5, 0.5, "", ""),  # a closure, and not another unit
        (1500, 1500, "The catch of 2017 is 1,500", ""),
        (0.07, 0.07, "The catch of 2017 is 0.07", ""),
        (70, 7000, "The TAC of 2017 is 7,000", "under half"),
    ],
)
def test_catches_are_held_against_their_tac_and_their_past(advised, catch, tac, reason, warning):
    (advice,) = advised((catch, 1, tac), procedure=NAMES[0])["advice"]
    assert advice["exceptional_circumstances"] is bool(reason)
    for expected, said in ((reason, advice["reasons"]), (warning, advice["warnings"])):
        assert expected in "".join(said) and bool(said) == bool(expected)


def test_an_index_in_another_unit_is_declared_for_every_procedure(advised, study, book, tmp_path):
    assert all("another unit?" in one["reasons"][0] for one in advised((70, 1000, 70))["advice"])
    rescaled = write_table(tmp_path / "rescaled.csv", cpue=2 * noisy(schaefer()))
    found = advice_for(study, rescaled, book.folder.path)
    assert "EXCEPTIONAL CIRCUMSTANCES hold for 4 of 4" in described(found)


def test_a_missing_index_is_exceptional_only_for_rules_that_read_it(advised):
    found = advised((70, 1, 70), (70, "", 70))["advice"]
    assert [one["exceptional_circumstances"] for one in found] == [False, True, True, True]
    assert all(
        "needs cpue_em to set the TAC of 2019, and has none for 2018" in one["reasons"][0]
        for one in found[1:]
    )
    assert advised((70, "", 70), (70, "", 70), procedure=NAMES[3])["advice"][0]["exceptional_circumstances"]
    (earlier,) = advised((70, "", 70), (70, 1, 70), procedure=NAMES[3])["advice"]
    assert (earlier["reasons"], earlier["warnings"]) == (
        [],
        ["The rule reads cpue_em, which is missing in 2017."],
    )


def test_an_index_that_comes_too_late_for_the_advice_is_still_checked(advised):
    found = advised((70, 1, 70), ("", 0.2, 70), procedure=NAMES[0])
    assert found["year"] == NEXT + 1
    assert found["advice"][0]["reasons"][0].startswith("cpue_em in 2018")
    assert not advised((70, 1, 70), ("", 0.2, 70), procedure=NAMES[0], year=NEXT + 1)["advice"][0]["reasons"]


def test_a_year_is_advised_on_what_would_be_known_by_then(advised):
    rows = [(70, 1, 70), (75, 1, 75), (700, 9, 70)]
    assert advised(*rows, year=NEXT + 2)["advice"] == advised(*rows[:2])["advice"]
    with pytest.raises(
        mse.MseError, match=r"for 2021 needs the catch up to 2020, but in new\.csv it ends in 2019"
    ):
        advised(*rows, year=NEXT + 4)
    with pytest.raises(mse.MseError, match="--year is 2016, but the procedures start in 2017"):
        advised(*rows, year=NEXT - 1)
    with pytest.raises(mse.MseError, match="not a procedure of the study"):
        advised(*rows, procedure="nobody")


def test_what_was_tested_for_is_not_exceptional(tmp_path):
    trial = {"catch_over_tac": 1.5, "index_every": 2, "reported_share": 0.5}
    procedures = {"A": {"rule": "standard.IndexTarget"}, "yardstick": {"rule": "standard.Yardstick"}}
    changes = {"scenarios": {"calm": {}, "rough": trial}, "sets": {"reference": {"rough": 1}}}
    study = study_in(tmp_path / "study", **changes, procedures=procedures, schedules={"yearly": {}})
    book = simulated(study, tmp_path / "out")
    run = mse.select(book.results, procedure="A", scenario="rough").isel(run=0, replicate=3)
    new = run.sel(year=NEXT)
    assert np.isnan(new["cpue_em"]) and new["reported_catch"] == pytest.approx(1.5 * new["tac"])
    path = tmp_path / "new.csv"
    path.write_text(f"year,catch,index,TAC\n{NEXT},{new['reported_catch'].item()},,{new['tac'].item()}")
    (advice,) = advice_for(study, path, book.folder.path)["advice"]
    assert (advice["reasons"], advice["warnings"]) == ([], [])
    assert advice["tac"] == pytest.approx(float(run["tac"].sel(year=NEXT + 1)))
    with pytest.raises(mse.MseError, match="can give no real advice"):
        advice_for(study, path, book.folder.path, procedure="yardstick")


def test_the_sheet_draws_the_real_data_over_the_simulated_range(advised, book, monkeypatch):
    figures, png_of = [], advise_sheet.png_of
    monkeypatch.setattr(advise_sheet, "png_of", lambda figure: png_of(figures.append(figure) or figure))
    found = advised((70, 1, 70), (213, 1, 75), procedure=NAMES[0], writes_sheet=True)
    index, catch = figures[0].axes
    bar, check = index.patches[1], found["advice"][0]["checks"][1]
    assert (bar.get_y(), bar.get_y() + bar.get_height()) == pytest.approx((check["low"], check["high"]))
    assert [line.get_ydata()[-1] for line in catch.lines] == [213, 75]
    html, word = found["sheet"]
    page = BeautifulSoup(Path(html).read_text(encoding="utf-8"), "html.parser")
    assert "far over the TAC of 75" in page.select_one(".notice").text
    assert page.select_one(".headline").text.startswith(f"{NAMES[0]}: TAC 70 <i>t")
    assert not page.select("script, b, i")
    assert docx.Document(word).tables[0].rows[-1].cells[-1].text == "70 <i>t"


@pytest.mark.slow
def test_a_stock_with_no_table_keeps_the_fixed_figures_that_its_rule_reads(tmp_path):
    model = {
        "stock": "generic",
        "dynamics": "age_structured",
        "asymptotic_length": 85,
        "years": 4,
        "draws": 50,
    }
    model["past_fishing"] = {2000: 0, 2024: 1.5}
    changes = {"scenarios": {"base": {}}, "schedules": {"usual": {}}, "statistics": {}, "limits": {}}
    study = study_in(tmp_path / "study", model=model, procedures={"rfb": {"rule": "ices.Rfb"}}, **changes)
    book = simulated(study, tmp_path / "out")
    run = book.results.isel(run=0, replicate=2)
    series = {name: mse.with_history(run, name).to_series() for name in ("catch", "index", "mean_length")}
    table = pd.DataFrame(series).loc[2005:2026].assign(TAC=run["tac"].to_series())
    table.to_csv(tmp_path / "new.csv")
    (advice,) = advice_for(study, tmp_path / "new.csv", book.folder.path, year=2027)["advice"]
    assert advice["tac"] == pytest.approx(float(run["tac"].sel(year=2027)), rel=1e-9)
    assert advice["terms"]["f"] > 0
