"""A copy of each bluefin study, with things added and dropped, still gets its report."""

import pandas as pd
import pytest
import yaml

import mselib as mse
from mselib.resources import NOTEBOOKS, PARAMS
from tests.studies import run_mse

pytestmark = [pytest.mark.slow, pytest.mark.notebook, pytest.mark.compiled]


def what_if(folder, name, kept, runs, listed=("", ""), **model):
    """Keep some of each section, add a procedure and a scenario, and run a copy of the report."""
    study = yaml.safe_load((PARAMS / f"{name}.yaml").read_text(encoding="utf-8"))
    study |= {section: {key: study[section][key] for key in keys} for section, keys in kept.items()}
    study["procedures"]["CMP_5"] = {"rule": "standard.IndexSlope"}
    study["scenarios"]["poor"] = [*study["scenarios"].values()][-1] | {"recruitment_scale": 0.7}
    study |= {"runs": runs, "replicates": 20, "report": "report.ipynb", "model": study["model"] | model}
    (folder / "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False), encoding="utf-8")
    notebook = (NOTEBOOKS / f"papers/{name}.ipynb").read_text(encoding="utf-8")
    assert listed[0] in notebook
    (folder / "report.ipynb").write_text(notebook.replace(*listed), encoding="utf-8")

    out = folder / "out"
    done = run_mse("run", folder / "study.yaml", "--out", out)
    assert done.returncode == 0, done.stderr
    assert "CMP_5" in set(pd.read_csv(out / "tables/added_procedures.csv")["procedure"])
    assert "Left out" in (out / "report.html").read_text(encoding="utf-8")
    return out


def drawn(out, number):
    return (out / f"figures/figure_{number}.svg").read_text(encoding="utf-8")


def test_2005(tmp_path):
    kept = {"procedures": ["CMP_3", "CONST"], "scenarios": ["refset", "recalibrated"], "schedules": ["b"]}
    runs = [{"tuning": "1.1", "scenarios": ["recalibrated", "poor"]}]
    out = what_if(tmp_path, "sbt-2005", kept, runs, listed=('\\"CMP_4\\"]', '\\"CMP_4\\", \\"CMP_5\\"]'))
    table = pd.read_csv(out / "tables/table_3.csv", index_col="schedule")
    assert list(table) == ["CMP_3", "CMP_5", "CONST"]
    run = mse.select(mse.open_results(out)["spawning_biomass"], procedure="CMP_5", scenario="recalibrated")
    assert table.loc["b", "CMP_5"] == pytest.approx(float((run.sel(year=2022) / run.sel(year=2004)).median()))
    assert set(pd.read_csv(out / "comparison.csv")["procedure"]) == {"CMP_3", "CONST"}
    assert "CMP_5" in drawn(out, 11) and "poor" in drawn(out, 26)


def test_2004_and_its_tuning_is_held(tmp_path):
    kept = {"procedures": ["no adjust"], "scenarios": ["Ref"]}
    out = what_if(tmp_path, "sbt-2004", kept, [{"constants": "retuned"}], catch_over_tac=1.2)
    held, shipped = mse.Workbook(out), mse.load_study("sbt-2004")
    where = {"constants": "retuned"}
    assert held.tuning("no adjust", **where).value == shipped.tuning("no adjust", **where).value
    assert "CMP_5" in drawn(out, "03") and "poor" in drawn(out, "03")


def test_2003(tmp_path):
    kept = {"procedures": ["fox06", "fox06 p4"], "scenarios": ["h3M10 1995", "h6M10 1995"]}
    out = what_if(tmp_path, "sbt-2003", kept, [{"threshold": "published"}])
    assert "CMP_5" in drawn(out, "02_1") and "poor" in drawn(out, "02_2")
    assert pd.read_csv(out / "findings.csv")["evidence"].str.match(r"It passes in \d of [12] ").all()
