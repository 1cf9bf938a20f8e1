"""The tables for other programs."""

import os
import shutil
import subprocess
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mselib.workbook.exports import slick
from mselib.workbook.exports.slick_presets import complete_blocks
from tests.generic.stocks import CATCHES, FIRST, NEXT
from tests.reporting.awkward import NAMES, mse_command, one_run, simulated, study_in


def exported(book, to, name):
    return pd.read_csv(book.folder / f"export/{to}/{name}.csv", keep_default_na=False, na_values=[""])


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
    assert 'subset(performance, om == "base")' in mse_command("export", book.folder.path, "--to", "flr")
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


@pytest.fixture(scope="module")
def gappy(tmp_path_factory):
    """The first two procedures skip the second scenario."""
    folder = tmp_path_factory.mktemp("gappy")
    runs = [{"scenarios": "base"}, {"procedures": NAMES[2:]}]
    return simulated(study_in(folder, runs=runs), folder / "out")


def test_slick_opens_on_a_complete_block_and_says_where_lower_is_better(gappy):
    assert "compare MPs only within a block" in mse_command("export", gappy.folder.path, "--to", "slick")
    presets = exported(gappy, "slick", "presets").groupby(["name", "axis"])["position"].agg(list)
    assert presets.to_dict() == {
        ("Block 1", "mp"): [1, 2, 3, 4],
        ("Block 1", "om"): [1],
        ("Block 2", "mp"): [3, 4],
        ("Block 2", "om"): [1, 2],
    }
    quilt = exported(gappy, "slick", "indicators").query("chart == 'quilt'")["label"]
    assert quilt.tolist() == ["'@catch", "risk (lower is better)", "lowest"]
    limited = exported(gappy, "slick", "mps")["description"].str.contains("Run only in: base")
    assert limited.tolist() == [True, True, False, False]


def test_spider_has_a_number_for_a_statistic_that_has_none():
    values = np.array([2, 4, 3, np.nan, np.inf])
    assert slick._scaled(values, False).tolist() == [0, 1, 0.5, 0, 1]
    assert slick._scaled(values, True).tolist() == [1, 0, 0.5, 0, 0]
    assert slick._scaled(values[3:4], True).tolist() == [0]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.sets(st.sampled_from("abcde"), min_size=1), min_size=1, max_size=30), st.integers(1, 20))
def test_every_block_is_complete_and_small_enough_for_timeseries(runs, years):
    scenarios = {str(number): sorted(oms) for number, oms in enumerate(runs)}
    blocks = complete_blocks(scenarios, {mp: mp[-1] for mp in scenarios}, scenarios["0"][:1], years)
    assert blocks[0].oms == scenarios["0"][:1]
    assert len({tuple(block.oms) for block in blocks}) == len(blocks) <= 4
    for block in blocks:
        assert 1 <= len(block.mps) <= min(years, 12)
        assert all(om in scenarios[mp] for mp, om in product(*block))


def test_a_block_that_is_cut_down_keeps_every_procedure():
    families = {f"{name}{number}": name for name in "ABC" for number in range(9)}
    (block,) = complete_blocks(dict.fromkeys(families, ("base",)), families, ["base"], 4)
    assert block.mps == ["A0", "A1", "B0", "C0"]


# Slick's classes, with the slots that the script fills. The package itself is not needed.
STAND_IN = """
text <- c(Code = "character", Label = "character", Description = "character")
charts <- c("Boxplot", "Kobe", "Quilt", "Spider", "Timeseries", "Tradeoff")
more <- list(Kobe = c(Time = "numeric", TimeLab = "character", Target = "numeric"),
             Timeseries = c(Time = "numeric", TimeLab = "character", TimeNow = "numeric"))
every <- c(text, Value = "array", Preset = "list")
for (name in charts) assign(name, setClass(name, slots = c(every, more[[name]])))
MPs <- setClass("MPs", slots = c(text, Color = "character", Preset = "list"))
OMs <- setClass("OMs", slots = c(Factors = "data.frame", Design = "data.frame", Preset = "list"))
parts <- c("MPs", "OMs", charts)
Slick <- setClass("Slick", slots = c(Title = "character", Introduction = "character", setNames(parts, parts)))
Check <- function(object) validObject(object, complete = TRUE)
"""


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_r_reads_the_exports_with_their_axes_in_order(book, gappy, tmp_path):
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

    mse_command("export", gappy.folder.path, "--to", "slick")
    folder = (gappy.folder / "export/slick").as_posix()
    r(f"{folder}/make_slick.R")
    skipped, spider, quilt, presets = printed(
        f's <- readRDS("{folder}/study.slick")',
        "values <- list(s@Timeseries@Value[5, 2, 1, 2, ], c(anyNA(s@Spider@Value), s@Spider@Value[2, 1, ]),",
        "s@Quilt@Value[2, 1, ], c(class(s@MPs@Preset[[2]]), s@MPs@Preset[[2]], s@OMs@Preset$`Block 2`))",
        'for (each in values) cat(each, "\\n")',
    )
    assert skipped.split() == [*(f"{catch:g}" for catch in CATCHES), *["NA"] * 8]
    assert (spider.split(), quilt.split()) == (["0"] * 4, ["NA"] * 3)
    assert presets.split() == ["integer", "3", "4", "1", "2"]
