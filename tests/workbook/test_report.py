"""What a report saves and shows, and that users' text stays text."""

import csv

import nbformat
import pandas as pd
import pytest
import xarray as xr
from bs4 import BeautifulSoup

import mselib as mse
from mselib import plots
from mselib.resources import PARAMS, shipped_studies
from mselib.workbook.reporting import report as report_module
from mselib.workbook.reporting.departures import what_if_notice
from mselib.workbook.reporting.markup import figure_html, paragraphs_html, table_html
from mselib.workbook.reporting.page import page_of
from mselib.workbook.reporting.scoreboard import Scoreboard
from mselib.workbook.storage import netcdf
from mselib.workbook.storage.folder import Folder
from mselib.workbook.studies import performance
from tests.studies import simulated, write_study

AWKWARD = ["<script>alert(1)</script>", "../x", "=1+1", "$a_b$", r"$\nope{$"]


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("awkward")
    procedures = {
        name: {"rule": "procedures.py:Fixed", "settings": {"tonnes": 40 + n}}
        for n, name in enumerate(AWKWARD)
    }
    procedures["broken"] = {"rule": "procedures.py:Fixed", "settings": {"tonnes": -1}}
    tune = {"setting": "gain", "statistic": "B/B0", "target": 0.7}
    procedures["tuned"] = {"rule": "procedures.py:follow", "tune": tune}
    simulated(write_study(folder, procedures=procedures, scenarios={"../..": {}}), folder / "out")
    assert {path.name for path in folder.iterdir() if path.is_dir()} == {"out"}
    return folder / "out"


@pytest.fixture
def shown(monkeypatch):
    pieces = []
    monkeypatch.setattr(report_module, "show", pieces.append)
    return pieces


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def page(shown, prose="## Results"):
    outputs = [nbformat.v4.new_output("display_data", {"text/html": html}) for html in shown]
    cells = [
        nbformat.v4.new_markdown_cell(prose),
        nbformat.v4.new_code_cell("hidden_code()", outputs=outputs),
    ]
    return BeautifulSoup(page_of(nbformat.v4.new_notebook(cells=cells), AWKWARD[0]), "html.parser")


def test_awkward_names_stay_text_in_the_page_the_figures_and_the_tables(out, shown):
    report = mse.Report(out)
    report.heading(AWKWARD[0])
    report.headline(*AWKWARD)
    report.say(*AWKWARD)
    report.figure(
        7,
        plots.trajectories(mse.select(report.results["catch"], by="procedure"), hue="procedure"),
        AWKWARD[0],
    )
    report.table("A2.1", report.summaries([0.5]), AWKWARD[0])
    html = page(shown)
    assert not html.select("script, math")
    assert {*AWKWARD} <= {cell.text for cell in html.select("td")}
    assert html.title.text == AWKWARD[0]
    assert (out / "figures/figure_07.png").read_bytes().startswith(b"\x89PNG")
    assert "'=1+1" in {row[0] for row in rows_of(out / "tables/table_A2_1.csv")}


def test_the_page_hides_code_typesets_equations_lists_contents_and_fetches_nothing(shown):
    html = page(shown, "## One\n\nIf $a < b_1$ and `$x$`:\n\n$$B = K/e$$\n\n### Two")
    assert "hidden_code" not in html.text
    assert [math["display"] for math in html.select("math")] == ["inline", "block"]
    assert [html.find(id=link["href"][1:]).text for link in html.select("nav a")] == ["One", "Two"]
    assert not html.select("[src], link")


def test_findings_and_comparisons_have_the_documented_columns(out, shown):
    report = mse.Report(out)
    report.finding("It rises", 2 > 1, "2 against 1")
    report.finding("It falls", 2 < 1, "2 against 1")
    report.findings()
    assert [row[:2] for row in rows_of(out / "findings.csv")] == [
        ["finding", "holds"],
        ["It rises", "true"],
        ["It falls", "false"],
    ]
    assert "1 of 2 findings hold" in shown[0]

    table = report.published("sbt_2005").rename(columns={"value": "published"})
    report.comparison(table.assign(role="predicted", mc_error=0.1, reproduced=1))
    assert rows_of(out / "comparison.csv")[0][-5:] == [
        "quantile",
        "published",
        "reproduced",
        "mc_error",
        "role",
    ]
    with pytest.raises(mse.MseError, match="calibrated or predicted"):
        report.comparison(table.assign(role="guessed", mc_error=0.1, reproduced=1))


def test_failures_are_counted_and_tuned_values_are_listed_as_calibrated(out, shown):
    report = mse.Report(out)
    report.failures()
    failures = pd.read_csv(out / "tables/failures.csv", index_col="procedure")
    # Three decisions in six years, on twelve replicates.
    assert failures.loc["broken", ["decisions", "unusable advice"]].tolist() == [36, 36]
    assert failures.loc["tuned", "unusable advice"] == 0
    report.assumptions()
    assumed = pd.read_csv(out / "tables/assumptions.csv", index_col="setting")
    assert assumed.loc[["process_sd", "gain"], "source"].tolist() == ["assumed", "calibrated"]
    assert report.tunings.table()["achieved"].tolist() == pytest.approx([0.7], rel=1e-3)


def test_a_function_that_answers_yes_or_no_is_a_probability(tmp_path):
    risks = {"built in": {"min": "biomass", "below": 330}, "own": {"function": "procedures.py:is_low"}}
    limits = {name: {"statistic": name, "at_most": 0.05} for name in risks}
    tune = {"setting": "tonnes", "statistic": "own", "target": 0.25, "bounds": [1, 200]}
    procedures = {"fixed": {"rule": "procedures.py:Fixed", "tune": tune}}
    changes = {"statistics": risks, "limits": limits, "procedures": procedures, "scenarios": {"base": {}}}
    study = write_study(tmp_path, **changes, replicates=40, schedules={"yearly": {}})
    with (tmp_path / "procedures.py").open("a", encoding="utf-8") as file:
        file.write("def is_low(results):\n    return (results['biomass'] < 330).any('year')\n")
    simulated(study, tmp_path / "out")
    for _ in ("computed", "read back"):
        table = mse.Workbook(tmp_path / "out").limits()
        assert table["value"].tolist() == [0.25, 0.25] and not table["met"].any()


def test_a_procedure_that_skipped_a_scenario_is_not_said_to_pass_in_all(tmp_path):
    runs = [{"procedures": "follow"}, {"procedures": "fixed", "scenarios": "base"}]
    study = write_study(tmp_path, runs=runs, limits={"any": {"statistic": "risk", "at_most": 1}})
    first, *_, last = Scoreboard(simulated(study, tmp_path / "out")[0]).verdict()
    assert first.startswith("2 of 2 procedures") and "fixed" not in first
    assert last.endswith("not judged against the limits: fixed.")


@pytest.mark.parametrize("study", shipped_studies())
def test_only_a_what_if_is_announced_as_one(tmp_path, study):
    mse.load_study(study, ["replicates=5", "seed=2"]).save(Folder(tmp_path))
    assert what_if_notice(mse.Workbook(tmp_path)) == ""
    changes = ["model.observation_sd_scale=0.5", "procedures.mine={rule: standard.NoCatch}", "runs=[{}]"]
    notice = what_if_notice(mse.load_study(study, changes))
    assert f"on {study}: model.observation_sd_scale is 0.5; procedures.mine is added" in notice
    assert ("; runs is" in notice) == ("runs" in mse.load_study(study).file.model_fields_set)


@pytest.mark.parametrize("study", sorted(PARAMS.glob("earlier/*/*.yaml")), ids=lambda path: path.stem)
def test_a_copy_from_an_earlier_release_is_a_what_if_only_for_its_own_changes(tmp_path, study):
    text = study.read_text(encoding="utf-8").replace(f"report: {study.stem}", "report: report.ipynb")
    copy = write_study(tmp_path, text)
    assert what_if_notice(mse.load_study(copy)) == ""
    notice = what_if_notice(mse.load_study(copy, ["model.observation_sd_scale=0.5"]))
    assert notice.startswith(f"This is a what-if on {study.stem}: model.observation_sd_scale is 0.5. ")


def exhibits(*titles):
    """A figure or a table for each title."""
    table = pd.DataFrame({"x": [1]})
    return [
        table_html(table, title, "B is 1.5 t. More.")
        if "Table" in title
        else figure_html(b"", title, "<Seen>.")
        for title in titles
    ]


def test_the_contents_list_each_figure_and_table_by_its_first_sentence():
    continued = table_html(pd.DataFrame({"x": [2]}), "", "Continued.")
    html = page([*exhibits("Figure 1", "Table A2.1"), continued, *exhibits("", "Figure 1")])
    lists = {part.summary.text: part.select("a") for part in html.select("nav details")}
    assert [link.text for link in lists["Figures"]] == ["1 <Seen>", "<Seen>", "1 <Seen>"]
    assert [link.text for link in lists["Tables"]] == ["A2.1 B is 1.5 t"]
    found = [html.find(id=link["href"][1:]) for link in lists["Figures"]]
    assert all(
        one is other.find_parent("figure") for one, other in zip(found, html.select("img"), strict=True)
    )


@pytest.mark.parametrize(
    ("prose", "links"),
    [
        ("See Figure 3.", {"Figure 3": "figure-3"}),
        ("Tables 1 and A2.1 & more", {"Tables 1": "table-1", "A2.1": "table-a2.1"}),
        ("(Figures 1, 3 and 23–29)", {"Figures 1": "figure-1", "3": "figure-3", "29": "figure-29"}),
        ("In Figure 3, 1 run fails", {"Figure 3": "figure-3"}),
        ("Figure 4 has parts", {"Figure 4": "figure-4a"}),
        ("Figure 30, Table 1.5, Table 3 and `Figure 1`", {}),
        ("The paper's Table 1, their own Figure 3, and Figure 1 of Fox (1970)", {}),
    ],
)
def test_each_mention_of_our_own_figures_and_tables_is_a_link(prose, links):
    titles = "Figure 1", "Figure 3", "Figure 4a", "Figure 4b", "Figure 29", "Table 1", "Table A2.1"
    html = page(exhibits(*titles), prose)
    assert {link.text: link["href"][1:] for link in html.select("p a, figure a")} == links
    assert all(html.find("figure", id=target) for target in links.values())
    assert html.p.text == prose.replace("`", "")


def test_linking_leaves_a_users_text_as_text():
    text = "<b>x</b> &amp; Figure 1 <i>y"
    html = page([paragraphs_html([text]), *exhibits("Figure 1")])
    assert html.p.text == text and [tag.name for tag in html.p.find_all()] == ["a"]


def test_statistics_nc_has_readable_names_and_reads_back_under_the_studys_own(tmp_path, monkeypatch):
    names = ["B/B0", "B over B0", "2-year catch (t)", "%", "run ", "récolte"]
    study = write_study(tmp_path, statistics={name: {"mean": "catch"} for name in names}, limits={})
    computed = simulated(study, tmp_path / "out")[0].statistics
    with xr.open_dataset(tmp_path / "out/statistics.nc") as stored:
        readable = ["B_over_B0", "B_over_B0_2", "2_year_catch_t", "percent", "run_2", "récolte"]
        assert [stored[name].attrs["long_name"] for name in readable] == names
    monkeypatch.setattr(performance, "measured", None)  # so that they must be read
    xr.testing.assert_equal(mse.Workbook(tmp_path / "out").statistics, computed)

    # Earlier releases numbered them.
    path = tmp_path / "out/statistics.nc"
    old = netcdf.load(path).rename({name: f"statistic_{n}" for n, name in enumerate(readable, 1)})
    path.write_bytes(netcdf.netcdf_bytes(old.assign_attrs(checksum=netcdf.checksum(old))))
    read = mse.Workbook(tmp_path / "out").statistics
    xr.testing.assert_equal(read, computed)
    assert list(read) == names
