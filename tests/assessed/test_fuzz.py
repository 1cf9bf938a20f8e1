"""Damaged files give an MseError or a model that runs, and never another error or a hang."""

import random
import re
import warnings

import numpy as np
import pytest

import mselib as mse
from mselib.stocks.assessed.diagnostics import cautions
from mselib.stocks.assessed.ices import eqsim
from tests.assessed.folders import PLAIN, SEASONAL, files_of, ices_files, model_of

WORDS = [
    "",
    "_",
    "NA",
    "nan",
    "inf",
    "-1",
    "0",
    "1",
    "2",
    "99",
    "0.5",
    "1e308",
    "1e-310",
    "1e40",
    "-1e9",
    "2020",
    "9" * 400,
    "x",
    "#",
    "é\0",
    ",",
    '"',
]


def damaged(text, chance):
    """One slip. Every kind of line is as likely to suffer it, however many of its kind there are."""
    lines = text.split("\n")
    kinds = {}
    for place, line in enumerate(lines):
        kinds.setdefault(re.sub(r"[-+.e]*\d[-+.e\d]*", "0", line), []).append(place)
    alike = chance.choice(list(kinds.values()))
    place, word, action = chance.choice(alike), chance.choice(WORDS), chance.randrange(9)
    cells = re.split(r"([ \t,])", lines[place])
    cell = 2 * chance.randrange(len(cells) // 2 + 1)
    if action < 5:
        for each in alike if action == 0 else [place]:
            cells = re.split(r"([ \t,])", lines[each])
            lines[each] = "".join([*cells[:cell], word, *cells[cell + 1 :]])
    elif action == 5:
        lines[place] = "".join(cells[:cell])
    elif action == 6:
        lines = [
            line
            for each, line in enumerate(lines)
            if each not in (alike if chance.random() < 0.5 else [place])
        ]
    elif action == 7:
        lines.insert(chance.randrange(len(lines)), lines[place])
    else:
        return text[: chance.randrange(len(text) + 1)]
    return "\n".join(lines)


def survives(folder, files, seed, **settings):
    """Whether it was imported."""
    chance, files = random.Random(seed), dict(files)
    for _ in range(chance.choice([1, 1, 3])):
        name = chance.choices(list(files), [len(text) ** 0.5 for text in files.values()])[0]
        files[name] = damaged(files[name], chance)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            model = model_of(folder, years=2, **settings)
            cautions(model.settings, model.fit)
            assert np.isfinite(mse.simulate(model, lambda data: data.tac)["b_over_bmsy"]).all(), seed
        except mse.MseError as error:
            assert "AssessedModel" not in str(error), seed  # the loop's wrapping of a fault in the model
            return False
    return True


SEEDS = [range(15), pytest.param(range(15, 90), marks=pytest.mark.exhaustive)]


@pytest.mark.compiled
@pytest.mark.parametrize("seeds", SEEDS)
def test_stock_synthesis(tmp_path, few_draws, seeds):
    stocks = PLAIN, SEASONAL, PLAIN.but(late_m=1.2, has_old_tables=True)
    imported = [
        survives(tmp_path, files_of(stocks[seed % 3]), seed, assessment_uncertainty=seed % 2)
        for seed in seeds
    ]
    assert any(imported) and not all(imported)


@pytest.mark.compiled
@pytest.mark.parametrize("seeds", SEEDS)
def test_ices(tmp_path, few_draws, monkeypatch, seeds):
    monkeypatch.setattr(eqsim, "_YEARS", 55)
    imported = [survives(tmp_path, ices_files(), seed) for seed in seeds]
    assert any(imported) and not all(imported)
