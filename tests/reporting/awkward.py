"""A small study whose names are all awkward, with its stages called in this process."""

import json

import yaml
from bs4 import BeautifulSoup
from typer.testing import CliRunner

import mselib as mse
from mselib.resources import NOTEBOOKS
from mselib.workbook.cli import app
from mselib.workbook.storage.folder import Folder
from tests.generic.stocks import NEXT, noisy, schaefer, write_table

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


def one_run(book, procedure=NAMES[1], scenario="<poor>"):
    return mse.select(book.results, procedure=procedure, scenario=scenario).isel(run=0)


def page_from(notebook, book, monkeypatch):
    """What a stage's notebook shows, with its cells run in this process."""
    shown = []
    monkeypatch.setattr("IPython.display.display", lambda html: shown.append(html.data))
    monkeypatch.setattr("mselib.plots.style._DPI", 30)
    cells = json.loads((NOTEBOOKS / "stages" / f"{notebook}.ipynb").read_bytes())["cells"]
    code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    exec("\n".join(code[1:]), {"folder": book.folder.path, "recondition": False})
    return BeautifulSoup("".join(shown), "html.parser")
