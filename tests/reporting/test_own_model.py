"""A user's own model, with fleets, goes through the report, the advice and every export."""

import shutil
from pathlib import Path

import docx
import pandas as pd
import pytest
import yaml

from mselib.plots.frontiers import frontiers
from mselib.workbook.commands.advise import advice_for, described
from mselib.workbook.commands.export import export_results
from mselib.workbook.reporting import searches
from mselib.workbook.reporting.scoreboard import Scoreboard
from tests.reporting.awkward import page_from, simulated

STUDY = {
    "format": 1,
    "replicates": 20,
    "model": {"stock": "fleets.py:STOCK"},
    "procedures": {"Mixed": {"rule": "fleets.py:mixed"}, "Fixed": {"rule": "standard.ConstantCatch"}},
}


def pond(folder, **changes):
    shutil.copy(Path(__file__).with_name("fleets.py"), folder)
    (folder / "study.yaml").write_text(yaml.safe_dump(STUDY | changes, sort_keys=False), encoding="utf-8")
    return simulated(folder / "study.yaml", folder / "out")


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return pond(tmp_path_factory.mktemp("pond"))


def test_it_gets_the_general_report_and_every_export(plain, monkeypatch):
    page = page_from("report", plain, monkeypatch)
    # With a catch of 80, B' = 1.1 (B - 80), so B = 880 + 120 x 1.1^t.
    assert "Fixed (median 80 kg a year; Biomass in 2006 over that in 2001: 1.07)" in page.text
    plain.folder.write("report.html", str(page))
    for to in ("csv", "flr", "slick", "docx"):
        export_results(plain.folder.path, to)
    by_fleet = pd.read_csv(plain.folder / "export/csv/projection_by_fleet.csv")
    assert set(by_fleet.query("procedure == 'Fixed'")["catch_by_fleet"]) == {60, 20}
    assert set(pd.read_csv(plain.folder / "export/flr/quants/run_0002.csv")["area"]) == {
        "unique",
        "net",
        "line",
    }
    assert pd.read_csv(plain.folder / "export/slick/timeseries.csv")["2002"].max() > 1000
    paper = docx.Document(plain.folder / "export/docx/report.docx")
    assert (len(paper.tables), len(paper.inline_shapes)) == (
        len(page.select("table")),
        len(page.select("img")),
    )


def test_advice_is_by_fleet_and_each_fleet_is_held_to_its_own_tac(plain, tmp_path):
    def advised(net):
        (tmp_path / "new.csv").write_text(f"year,catch net,catch line,traps,TAC net\n2001,{net},16,1,50\n")
        study = plain.folder.path.parent / "study.yaml"
        return advice_for(
            study, tmp_path / "new.csv", plain.folder.path, procedure="Mixed", writes_sheet=True
        )

    found = advised(50)
    (advice,) = found["advice"]
    assert advice["by_fleet"] == {"net": {"tac": 45}, "line": {"effort": 80}}
    assert (advice["previous_tac"], advice["measures"], advice["reasons"]) == (50, {"least_size": 40}, [])
    assert "net: TAC 45 kg; line: effort 80% of the recent level; least size 40" in described(found)
    assert found["warnings"] == []
    assert "The catch by net in 2001, 90, is far over the TAC of 50" in advised(90)["advice"][0]["reasons"][0]


@pytest.fixture(scope="module")
def weighted(tmp_path_factory):
    """Catches of 50 and 120 kg, where the stock grows by 20%, by 10% and not at all."""
    fixed = {f"C{tac}": {"rule": "standard.ConstantCatch", "settings": {"tac": tac}} for tac in (50, 120)}
    return pond(
        tmp_path_factory.mktemp("weighted"),
        scenarios={"good": {"growth": 1.2}, "usual": {}, "harsh": {"growth": 1.0}},
        sets={"reference": {"good": 3, "usual": 1}},
        schedules={"slow": {"decisions": [2001, 2002], "then_every": 2, "max_tac": 500}},
        procedures={"Broken": {"rule": "fleets.py:broken"}, **fixed},
        statistics={"risk": {"min": "eels", "below": 900}, "last": {"value": "eels", "quantile": "mean"}},
        limits={"safe": {"statistic": "risk", "at_most": 0.2}},
    )


def test_the_set_is_judged_and_neither_a_trial_nor_unusable_advice_counts(weighted):
    board = Scoreboard(weighted)
    assert board.limits["value"].tolist() == pytest.approx([0, 0, 0.25])
    assert board.outline["risk"].values.tolist() == pytest.approx([0, 0, 0.25])
    opening, _, trials, aside = board.verdict()
    assert opening == '1 of 2 procedures meets the study\'s limits over the set "reference": C50.'
    assert trials.endswith("would break a limit in 1 of 1: harsh (C50).")
    assert aside.startswith("Not judged") and aside.endswith("Broken (100%).")
    good, usual = 300 + 700 * 1.2**5, 550 + 450 * 1.1**5
    change = board.changes.query("procedure == 'C50' and statistic == 'last'")
    assert change["change"].item() == pytest.approx(750 - (3 * good + usual) / 4)


def test_the_report_states_the_cycle_the_summaries_and_the_doubts(weighted, monkeypatch):
    page = page_from("report", weighted, monkeypatch)
    assert "Broken never gave usable advice" in page.select_one(".headline .doubt").text
    cells = {cell.text for cell in page.select("td, th")}
    assert {"2001, 2002, then every 2 years to 2006", "a TAC of at most 500 kg", "tac 120"} <= cells
    assert {"reference (75%)", "robustness trial", "risk (probability)", "last (mean)"} <= cells
    assert "0 (unusable advice)" in cells
    titles = [each.text for each in page.select("figure.table figcaption strong")]
    assert titles == [f"Table {number}." for number in range(1, len(titles) + 1)]


def test_a_frontier_is_drawn_where_the_search_found_it(tmp_path):
    statistics = {"yield": {"mean": "catch"}, "last": {"value": "eels"}}
    search = {"ranges": {"Fixed": {"tac": [10, 150]}}, "maximise": ["yield", "last"], "trials": 12}
    procedures = {"Fixed": {"rule": "standard.ConstantCatch"}}
    limits = {"safe": {"statistic": "last", "quantile": 0.5, "at_least": 900}}
    book = pond(tmp_path, procedures=procedures, statistics=statistics, limits=limits, search=search)
    found = book.search("Fixed")
    axes = frontiers(
        {"Fixed": found}, searches.palette(book, {}), {"told": {"yield": 90, "last": 1000}}
    ).axes[0]
    catch, last = axes.lines[0].get_data()
    assert len(catch) > 2 and min(last) >= 900
    assert list(last) == pytest.approx([11 * tac + (1000 - 11 * tac) * 1.1**5 for tac in catch])
    assert f"{len(catch)} are on the frontier" in searches.described(book)[1]
    assert searches.picks_shown(found).index[-1] == "best yield"


def test_advice_from_a_procedure_that_failed_its_tests_says_so(weighted, tmp_path):
    (tmp_path / "new.csv").write_text("year,catch,traps\n2001,50,1\n")
    found = advice_for(weighted.folder.path.parent / "study.yaml", tmp_path / "new.csv", weighted.folder.path)
    broken, safe, risky = found["advice"]
    assert broken["reasons"] == ["The procedure gave no usable advice for 2002."]
    assert (safe["warnings"], risky["warnings"]) == (
        [],
        ['In its tests this procedure did not meet the study\'s limit "safe".'],
    )
    assert "Broken never gave usable advice" in found["doubts"][0]
    assert not any("no longer matches" in warning for warning in found["warnings"])
