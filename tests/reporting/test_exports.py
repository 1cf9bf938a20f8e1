"""The tables for other programs."""

import os
import shutil
import subprocess

import pandas as pd
import pytest

from mselib.workbook.exports import slick
from tests.generic.stocks import CATCHES, FIRST, NEXT
from tests.reporting.awkward import mse_command, one_run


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
