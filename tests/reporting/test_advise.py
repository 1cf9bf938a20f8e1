"""`mse advise`: the tested procedures on real data."""

import json
import shutil

import numpy as np
import pytest

import mselib as mse
from mselib.workbook.commands.advise import advice_for, described
from tests.generic.stocks import CATCHES, FIRST, NEXT, noisy, schaefer, write_table
from tests.reporting.awkward import NAMES, RULES, STUDY, mse_command, study_in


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
    assert advice_for(study, path, book.folder.path) == whole
    year, catch, *others = lines[-4].split(",")
    blank = ",".join([year, catch, *["NA"] * len(others)])
    path.write_text("\n".join([lines[0], blank, *lines[-3:]]), encoding="utf-8")
    assert advice_for(study, path, book.folder.path) == whole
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
