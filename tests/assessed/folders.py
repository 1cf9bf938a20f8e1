"""Small assessments for the tests to read."""

from functools import cache

import numpy as np

from mselib.loop.streams import Streams
from mselib.stocks.assessed.conditioning import condition
from mselib.stocks.assessed.diagnostics import checks_of
from mselib.stocks.assessed.model import AssessedModel
from mselib.stocks.assessed.settings import AssessedSettings
from tests.assessed.made_up import MadeUp

PLAIN = MadeUp()
SEASONAL = MadeUp(durations=(0.75, 0.25), areas=2, has_bycatch=True, line_counts_fish=True)
YEARS, AGES = range(2001, 2021), range(1, 7)


@cache
def files_of(stock):
    return stock.files()


def written(
    folder, stock=PLAIN, edit=lambda report: report, names=("Report.sso", "Forecast-report.sso", "covar.sso")
):
    folder.mkdir(exist_ok=True)
    for name in names:
        (folder / name).write_text(
            edit(files_of(stock)[name]) if name == "Report.sso" else files_of(stock)[name]
        )
    return folder


def fit_of(folder, **settings):
    return condition(AssessedSettings(assessment=folder, **settings))


def errors_of(fit):
    return checks_of(fit).query("must_agree")["error"]


def model_of(folder, fit=None, replicates=2, **settings):
    settings = AssessedSettings(assessment=folder, **{"years": 3} | settings)
    return AssessedModel(settings, condition(settings) if fit is None else fit, Streams.of(1, replicates))


def ices_stock(survival_sd=0.0):
    """Tables by year and age, simulated with a hockey stick that breaks at 4000 t. It spawns in March."""
    random, ages = np.random.default_rng(3), np.array(AGES)
    weight, maturity, m = (
        0.2 * ages**1.3,
        np.array([0, 0.3, 0.8, 1, 1, 1]),
        np.array([0.5, 0.3, 0.2, 0.2, 0.2, 0.2]),
    )
    f = np.interp(YEARS, [2001, 2010, 2020], [0.3, 1.3, 0.3])[:, None] * np.array([0.2, 0.7, 1, 1, 1, 0.9])
    numbers, spawners = [10_000 * np.exp(-0.6 * (ages - 1))], []
    for year in range(len(YEARS)):
        spawners.append((numbers[-1] * np.exp(-0.1 * f[year] - 0.25 * m) * weight * maturity).sum())
        alive = numbers[-1] * np.exp(-f[year] - m)
        older = np.append(alive[:-2], alive[-2:].sum()) * np.exp(random.normal(0, survival_sd, len(ages) - 1))
        numbers.append(np.append(10_000 * min(spawners[-1] / 4000, 1) * np.exp(random.normal(0, 0.1)), older))
    numbers = np.array(numbers[:-1])
    caught = numbers * f / (f + m) * (1 - np.exp(-f - m))
    return {
        "n": numbers,
        "f": f,
        "m": m,
        "weight": weight,
        "maturity": maturity,
        "ssb": np.array(spawners),
        "caught": caught,
    }


def lowestoft(values, ages=AGES):
    values = np.asarray(values)
    rows = ["\t".join(map(str, row)) + " # a comment" for row in np.atleast_2d(values)]
    return "\n".join(
        [
            "A made-up stock",
            "1 2",
            f"{YEARS[0]} {YEARS[-1]}",
            f"{ages[0]} {ages[-1]}",
            str(3 - values.ndim),
            *rows,
            "",
        ]
    )


def csv(header, rows):
    return "\n".join(
        [
            f"Year,{header}",
            *(",".join(map(str, [year, *row])) for year, row in zip(YEARS, rows, strict=True)),
            "",
        ]
    )


def ices_files(survival_sd=0.0):
    stock = ices_stock(survival_sd)
    seen = 2 * stock["n"] * np.exp(-0.5 * (stock["f"] + stock["m"])) * [0.1, 0.2, 0.3, 0.3, 0.3, 0.3]
    summary = np.column_stack(
        [stock["ssb"], stock["caught"] @ stock["weight"], stock["f"][:, 1:4].mean(axis=1)]
    )
    surveys = [
        "Surveys",
        "102",
        "Autumn",
        "2001 2020",
        "1 1 0.4 0.6",
        "1 3",
        *(" ".join(map(str, [2, *row])) for row in seen),
    ]
    surveys += [
        "Eggs",
        "2017 2020",
        "1 1 0 0",
        "-1 -1",
        *(f"1 {value / 100}" for value in stock["ssb"][-4:-1]),
        "1 -1",
        "",
    ]
    return {
        "natage.csv": csv("1,2,3,4,5,6+", stock["n"]),
        "fatage.csv": csv("1,2,3,4,5,6+", stock["f"]),
        "summary.csv": csv("SSB,Catch,Fbar", summary),
        "cn.dat": lowestoft(stock["caught"]),
        "sw.dat": lowestoft(stock["weight"]),
        "cw.dat": lowestoft(stock["weight"]),
        "mo.dat": lowestoft(stock["maturity"]),
        "nm.dat": lowestoft(stock["m"]),
        "lf.dat": lowestoft([0.5, 1, 1, 1, 1, 1]),
        "pf.dat": lowestoft(0.1),
        "pm.dat": lowestoft(0.25),
        "survey.dat": "\n".join(surveys),
    }


def ices_written(folder, changes=None, survival_sd=0.0):
    """A file that `changes` gives as None is left out."""
    folder.mkdir(exist_ok=True)
    for name, text in (ices_files(survival_sd) | (changes or {})).items():
        if text is not None:
            (folder / name).write_text(text)
    return folder
