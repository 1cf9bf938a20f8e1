"""A small study of a user's own stock, and the means to run it as a user would."""

import subprocess
import sys

import nbformat
import numpy as np
import yaml

import mselib as mse
from mselib.workbook.storage.folder import Folder

PROCEDURES = """\
from dataclasses import dataclass

import mselib as mse


def follow(data, gain=1.0):
    level = data.index.latest / data.index[2019]
    return mse.Advice(tac=60 * gain * level, terms={"level": level})


@dataclass(frozen=True)
class Fixed:
    tonnes: float = 50.0

    def __call__(self, data):
        return self.tonnes


def peak(results):
    return results["catch"].max("year")
"""

STUDY = """\
format: 1
replicates: 12
model: {stock: generic, data: stock.csv, years: 6, draws: 50}
scenarios:
  base: {}
  poor: {recruitment_scale: 0.7}
schedules:
  biennial: {then_every: 2, max_change_percent: 30}
procedures:
  follow:
    rule: procedures.py:follow
    variants: {tuning: {"1.1": {gain: 0.8}, "1.10": {gain: 1.2}}}
  fixed: {rule: procedures.py:Fixed}
statistics:
  B/B0: {ratio: biomass, over: b0}
  risk: {min: b_over_bmsy, below: 0.8}
  peak: {function: procedures.py:peak}
limits:
  safe: {statistic: risk, at_most: 0.3}
report: report.ipynb
"""

REPORT = """\
import mselib as mse
report = mse.Report(folder)
report.heading(report.title, 1)
report.table(1, report.summaries(), "All statistics.")
"""


def write_study(folder, text=STUDY, report=REPORT, **changes):
    """The study, its data, its procedures and a short report. `changes` replace whole sections."""
    folder.mkdir(parents=True, exist_ok=True)
    biomass, rows = 1000.0, ["year,catch,index"]
    noise = np.random.default_rng(1).normal(0, 0.15, 20)
    for year, catch, error in zip(range(2000, 2020), [130] * 10 + [70] * 10, noise, strict=True):
        rows.append(f"{year},{catch},{biomass / 1000 * np.exp(error):.4f}")
        biomass += 0.4 * biomass * (1 - biomass / 1000) - catch
    cells = [nbformat.v4.new_code_cell("folder = ''", metadata={"tags": ["parameters"]})]
    notebook = nbformat.v4.new_notebook(cells=[*cells, nbformat.v4.new_code_cell(report)])
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
    if changes:
        text = yaml.safe_dump(yaml.safe_load(text) | changes, sort_keys=False)
    files = {
        "stock.csv": "\n".join(rows),
        "procedures.py": PROCEDURES,
        "report.ipynb": nbformat.writes(notebook),
    }
    for name, contents in {**files, "study.yaml": text}.items():
        (folder / name).write_text(contents, encoding="utf-8")
    return folder / "study.yaml"


def simulated(study, out, *changes):
    """The study's workbook, after its stages have been run in this process. Also how many blocks were new."""
    mse.load_study(study, changes).save(Folder(out))
    book = mse.Workbook(out)
    book.condition()
    return book, sum(book.simulate(scenario).attrs["blocks_computed"] for scenario in book.scenarios)


def command(*arguments):
    return [sys.executable, "-m", "mselib", *map(str, arguments)]


def run_mse(*arguments, **options):
    return subprocess.run(command(*arguments), capture_output=True, encoding="utf-8", check=False, **options)
