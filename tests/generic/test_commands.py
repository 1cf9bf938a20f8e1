"""From a table to advice and exports, with the stages called in this process."""

import json
import os
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from typer.testing import CliRunner

import mselib as mse
from mselib.resources import NOTEBOOKS
from mselib.workbook.cli import app
from mselib.workbook.commands.advise import advice_for, described
from mselib.workbook.exports import slick
from mselib.workbook.reporting.scoreboard import Scoreboard
from mselib.workbook.reporting.tables import with_errors
from mselib.workbook.storage.folder import Folder
from tests.generic.stocks import CATCHES, FIRST, NEXT, noisy, schaefer, write_table

NAMES = ["<script>alert(1)</script>", "../x", "=1+1", "$a_b$"]
RULES = """
import mselib as mse

def remembering(data, gain=0.5):
    level = 0.5 * data.memory.get("level", data.index.mean()) + 0.5 * data.index.latest
    return mse.Advice(tac=data.tac * (data.index.latest / level) ** gain, memory={"level": level})

def lowest(results):
    return results["biomass"].min("year")
"""
STUDY = {
    "format": 1,
    "title": "<b>=$x$",
    "replicates": 40,
    "model": {"stock": "generic", "data": "data.csv", "years": 8, "draws": 200, "catch_unit": "<i>t"},
    "scenarios": {"base": {}, "<poor>": {"recruitment_scale": 0.2}},
    "schedules": {"usual": {"max_change_percent": 10, "fixed": {NEXT + 1: 75}}},
    "procedures": {
        NAMES[0]: {"rule": "standard.ConstantCatch", "settings": {"tac": 70}},
        NAMES[1]: {"rule": "standard.IndexTarget", "schedule": {"then_every": 2}},
        NAMES[2]: {"rule": "rules.py:remembering"},
        NAMES[3]: {
            "rule": "standard.IndexSlope",
            "tune": {"setting": "multiplier", "statistic": "@catch", "target": 75, "bounds": [0.9, 1.1]},
        },
    },
    "statistics": {
        "@catch": {"mean": "catch", "description": "<u>catch"},
        "risk": {"share": "b_over_bmsy", "below": 0.5},
        "lowest": {"function": "rules.py:lowest"},
    },
    "limits": {"<safe>": {"statistic": "risk", "at_most": 0.99}},
}


def mse_command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def study_in(folder, **changes):
    folder.mkdir(exist_ok=True)
    write_table(folder / "data.csv", **{"CPUE <em>": noisy(schaefer())})
    (folder / "rules.py").write_text(RULES, encoding="utf-8")
    (folder / "study.yaml").write_text(yaml.safe_dump(STUDY | changes, sort_keys=False), encoding="utf-8")
    return folder / "study.yaml"


def simulated(study, out):
    mse.load_study(study).save(Folder(out))
    book = mse.Workbook(out)
    for scenario in book.scenarios:
        book.simulate(scenario)
    return book


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return study_in(tmp_path_factory.mktemp("study"))


@pytest.fixture(scope="module")
def book(study):
    return simulated(study, study.parent / "out")


def test_init_writes_a_study_of_the_data_and_never_overwrites(table, tmp_path):
    said = mse_command("init", tmp_path / "new", "--data", table)
    assert "Read 2001-2016: the catch, and cpue" in said
    study = mse.load_study(tmp_path / "new")
    assert (len(study.runs), study.replicates, study.schedule().decisions) == (6, 1000, (NEXT,))
    assert study.settings() == type(study.settings())(data=tmp_path / "new" / "data.csv")
    results = mse.simulate(study.model(replicates=3), study.procedure("My rule"), study.schedule())
    assert not results["fallback"].any()
    assert all(np.isfinite(measure(results)).all() for measure in study.measures.values())

    (tmp_path / "new" / "study.yaml").unlink()
    with pytest.raises(mse.MseError, match=r"already has procedures\.py. Nothing was written"):
        mse_command("init", tmp_path / "new", "--data", tmp_path / "new" / "data.csv")
    assert not (tmp_path / "new" / "study.yaml").exists()


def test_init_without_data_says_that_it_is_simulated(tmp_path):
    assert "simulated example" in mse_command("init", tmp_path)
    study = mse.load_study(tmp_path)
    assert "simulated" in study.title
    assert float(study.fit()["msy"].median()) == pytest.approx(1000, rel=0.1)
    with pytest.raises(mse.MseError, match="not both"):
        mse_command("init", tmp_path, "--data", "x", "--from", "y")


def test_init_keeps_an_odd_file_name_as_text(table, tmp_path):
    odd = shutil.copy(table, tmp_path / "=1+1 #a, $b_c$ {x}.csv")
    mse_command("init", tmp_path / "new", "--data", odd)
    assert mse.load_study(tmp_path / "new").title == "=1+1 #a, $b c$ {x}"


def test_init_copies_a_study_with_its_files_and_report(study, tmp_path):
    mse_command("init", tmp_path / "copy", "--from", study)
    copy = mse.load_study(tmp_path / "copy")
    assert {path.name for path in copy.inputs.copies()} == {"data.csv", "rules.py", "report.ipynb"}
    assert copy.report_notebook == tmp_path / "copy" / "report.ipynb"
    assert "outputs/copy" in copy.report_notebook.read_text(encoding="utf-8")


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


def exported(book, to, name):
    return pd.read_csv(book.folder / f"export/{to}/{name}.csv", keep_default_na=False, na_values=[""])


def one_run(book, procedure=NAMES[1], scenario="<poor>"):
    return mse.select(book.results, procedure=procedure, scenario=scenario).isel(run=0)


def test_csv_has_every_value_and_no_formula(book):
    mse_command("export", book.folder.path, "--to", "csv")
    table = exported(book, "csv", "projection").set_index(["procedure", "scenario", "replicate", "year"])
    assert len(table) == 8 * 40 * 8
    expected = one_run(book, "=1+1")["biomass"].sel(replicate=3, year=NEXT + 2)
    assert table.loc[("'=1+1", "<poor>", 3, NEXT + 2), "biomass"] == pytest.approx(float(expected), rel=1e-15)
    history = exported(book, "csv", "history")
    assert history.query("scenario == 'base' and replicate == 5")["catch"].tolist() == CATCHES
    means = table.groupby(level=[0, 1, 2], sort=False)["catch"].mean()
    assert exported(book, "csv", "statistics")["'@catch"].to_numpy() == pytest.approx(means.to_numpy())


def test_flr_tables_have_flrs_columns_and_count_from_one(book):
    mse_command("export", book.folder.path, "--to", "flr")
    file = exported(book, "flr", "runs").query("om == '<poor>' and mp == '../x'")["file"].item()
    table = exported(book, "flr", file.removesuffix(".csv"))
    assert list(table) == ["age", "year", "unit", "season", "area", "iter", "data", "qname"]
    assert not table.duplicated(["year", "iter", "qname"]).any()  # FLR would sum them
    catch = table.query("qname == 'catch' and iter == 1")
    assert catch["year"].tolist() == list(range(FIRST, NEXT + 8))
    assert catch["data"].tolist() == pytest.approx([*CATCHES, *one_run(book)["catch"].values[0]])
    performance = exported(book, "flr", "performance")
    assert " ".join(performance) == "om biol mp year statistic name iter data type run label desc"
    status = performance.query("om == '<poor>' and mp == '../x' and statistic == 'SBMSY'")
    assert status["data"].to_numpy() == pytest.approx(one_run(book)["b_over_bmsy"].values[:, -1])


def test_slick_tables_give_each_values_place_and_stay_within_the_limit(book, monkeypatch):
    monkeypatch.setattr(slick, "MOST_VALUES", 10_000)
    assert "the first 10 of them" in mse_command("export", book.folder.path, "--to", "slick")
    assert exported(book, "slick", "mps")["label"].tolist() == [
        "‹script›alert(1)‹/script›",
        "../x",
        "'=1+1",
        "$a_b$",
    ]
    row = exported(book, "slick", "kobe").query("sim == 3 and om == 2 and mp == 2 and pi == 2")
    assert row.to_numpy()[0, 4:] == pytest.approx(one_run(book)["f_over_fmsy"].values[2])
    risk = exported(book, "slick", "summaries").query("pi == 2").sort_values("value")
    assert risk["scaled"].iloc[[0, -1]].tolist() == [1, 0]


# Slick's classes, with the slots that the script fills. The package itself is not needed.
STAND_IN = """
text <- c(Code = "character", Label = "character", Description = "character")
charts <- c("Boxplot", "Kobe", "Quilt", "Spider", "Timeseries", "Tradeoff")
more <- list(Kobe = c(Time = "numeric", TimeLab = "character", Target = "numeric"),
             Timeseries = c(Time = "numeric", TimeLab = "character", TimeNow = "numeric"))
for (name in charts) assign(name, setClass(name, slots = c(text, Value = "array", more[[name]])))
MPs <- setClass("MPs", slots = c(text, Color = "character"))
OMs <- setClass("OMs", slots = c(Factors = "data.frame", Design = "data.frame"))
parts <- c("MPs", "OMs", charts)
Slick <- setClass("Slick", slots = c(Title = "character", Introduction = "character", setNames(parts, parts)))
Check <- function(object) validObject(object, complete = TRUE)
"""


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_r_reads_the_exports_with_their_axes_in_order(book, tmp_path):
    def r(*arguments):
        environment = os.environ | {"R_LIBS": str(tmp_path)}
        done = subprocess.run(["Rscript", *arguments], capture_output=True, encoding="utf-8", env=environment)
        assert done.returncode == 0, done.stderr
        return done.stdout.splitlines()

    package = tmp_path / "source" / "Slick"
    (package / "R").mkdir(parents=True)
    (package / "R" / "classes.R").write_text(STAND_IN, encoding="utf-8")
    (package / "DESCRIPTION").write_text("Package: Slick\nVersion: 0.0\nImports: methods\n", encoding="utf-8")
    (package / "NAMESPACE").write_text('import(methods)\nexportPattern("^[A-Z]")\n', encoding="utf-8")
    r("-e", f'install.packages("{package.as_posix()}", repos = NULL, type = "source")')
    for to in ("slick", "flr"):
        mse_command("export", book.folder.path, "--to", to)
    folder = (book.folder / "export").as_posix()
    r(f"{folder}/slick/make_slick.R")

    def printed(*lines):
        (tmp_path / "ask.R").write_text("\n".join(["options(digits = 15)", *lines]), encoding="utf-8")
        return r(str(tmp_path / "ask.R"))

    shape, series, box, name, now = printed(
        f's <- readRDS("{folder}/slick/study.slick")',
        "values <- list(dim(s@Timeseries@Value), s@Timeseries@Value[5, 2, 3, 2, ],",
        "s@Boxplot@Value[, 2, 3, 1])",
        'for (each in c(values, s@MPs@Code[3], s@Timeseries@TimeNow)) cat(each, "\\n")',
    )
    catch = one_run(book, "=1+1")["catch"].values
    assert (shape.split(), name.strip(), int(now)) == (["40", "2", "4", "4", "24"], "=1+1", NEXT - 1)
    assert list(map(float, series.split())) == pytest.approx([*CATCHES, *catch[4]])
    assert list(map(float, box.split())) == pytest.approx(catch.mean(axis=1))

    series, name = printed(
        f'source("{folder}/flr/read_flr.R", chdir = TRUE)',
        'cat(subset(read_quant_tables("<poor>", "=1+1")$catch, iter == 5)$data, "\\n")',
        "cat(parse(text = performance$name[1])[[1]])",
    )
    assert (list(map(float, series.split())), name) == (pytest.approx([*CATCHES, *catch[4]]), "@catch")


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


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


def test_the_reports_cells_keep_names_as_text(book, monkeypatch):
    shown = []
    monkeypatch.setattr("IPython.display.display", lambda html: shown.append(html.data))
    monkeypatch.setattr("mselib.plots.style._DPI", 30)
    for name in ("condition_generic", "report"):
        cells = json.loads((NOTEBOOKS / "stages" / f"{name}.ipynb").read_bytes())["cells"]
        code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
        exec("\n".join(code[1:]), {"folder": book.folder.path, "recondition": False})
    page = Page("".join(shown))
    assert not page.tags & {"script", "b", "i", "u", "em", "poor", "safe"}
    assert all(name in page.text for name in [*NAMES, "<b>=$x$", "<safe>", "<poor>"])
    assert "natural_mortality" not in page.text
    assert len(list((book.folder / "figures").iterdir())) == 10


@pytest.mark.notebook
@pytest.mark.slow
def test_a_new_study_runs_as_it_stands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mse_command("init", "mine")
    report = Path(mse_command("run", "mine/study.yaml", "--replicates", 20).strip())
    assert (
        "A simulated example stock: 20 replicates of the years 2025-2054"
        in Page(report.read_text(encoding="utf-8")).text
    )
    assert "Advice for 2025" in mse_command("advise", "mine/study.yaml", "--data", "mine/simulated.csv")
