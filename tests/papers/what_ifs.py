"""Run a small what-if on a copy of a shipped study, as its user would."""

import yaml
from bs4 import BeautifulSoup

from mselib.workbook.commands.init import copy_study
from tests.studies import run_mse


def run_what_if(name, folder, change):
    """`change` edits the study in place. Returns the output folder, the console's text and the first box."""
    copy_study(folder, name)
    path, out = folder / "study.yaml", folder / "out"
    study = yaml.safe_load(path.read_text("utf-8")) | {"title": "My what-if", "replicates": 20}
    change(study)
    path.write_text(yaml.safe_dump(study, sort_keys=False), "utf-8")
    done = run_mse("run", path, "--out", out)
    assert done.returncode == 0, done.stderr
    page = BeautifulSoup((out / "report.html").read_text("utf-8"), "html.parser")
    return out, done.stderr, page.select_one(".headline").get_text(" ")
