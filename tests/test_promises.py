"""What a release keeps for good: its public names, and the formats of what users have stored."""

import json
from pathlib import Path

import jsonschema
import nbformat
import pytest
import yaml

import mselib as mse
from mselib import plots
from mselib.resources import NOTEBOOKS, shipped_studies
from mselib.workbook.studies.user_code import shipped_rules
from tests import surface
from tests.released.schemas import narrowings

RELEASED = Path(__file__).parent / "released"


def test_all_that_is_recorded_of_the_public_surface_is_kept():
    assert list(surface.broken(surface.RECORD.read_text(encoding="utf-8").splitlines())) == []


def test_the_surface_test_allows_additions_and_nothing_else():
    kept = [
        "mselib.ramp(value, x)",
        "mse run STUDY --out",
        "mselib.Schedule.then_every = 1",
        "mselib.Step.tac",
    ]
    changed = [
        "mselib.gone",
        "mselib.ramp(value)",
        "mselib.ramp(x, value)",
        "mselib.ramp(value, x, y=(0, 2))",
        "mselib.ramp(value, x, y=(0, 1), z=1)",
        "mselib.simulate(model, procedures, schedule=None, client=None)",
        "mselib.Schedule.then_every = 2",
        "mse run STUDY --gone",
        "mse run --out",
        "import mselib.procedures.gone.fit_production",
        "reports use mselib.workbook.reporting.scoreboard.Scoreboard.gone",
    ]
    assert list(surface.broken([*kept, *changed])) == changed


def test_the_published_schema_is_the_codes_and_accepts_all_that_the_released_one_did():
    now = json.loads(json.dumps(surface.schema()))
    assert json.loads(surface.SCHEMA.read_text(encoding="utf-8")) == now
    released = json.loads((RELEASED / "study.schema.json").read_text(encoding="utf-8"))
    assert narrowings(released, now) == []

    now["properties"]["replicates"] |= {"maximum": 10, "default": 5}
    del now["$defs"]["Schedule"]["properties"]["cuts"]
    assert sorted(narrowings(released, now)) == [
        "study.replicates: default",
        "study.replicates: maximum",
        "study.schedules.*.cuts",
    ]


def test_the_api_page_lists_every_public_name():
    public = {getattr(module, name) for module in (mse, plots) for name in module.__all__} - {mse.__version__}
    assert public | set(shipped_rules().values()) <= {thing for thing, _ in surface.listed()}


@pytest.mark.parametrize("study", shipped_studies())
def test_the_json_schema_accepts_each_shipped_study_and_refuses_a_misspelt_setting(study):
    schema = json.loads(surface.SCHEMA.read_text(encoding="utf-8"))
    data = json.loads(json.dumps(yaml.safe_load(shipped_studies()[study].read_text(encoding="utf-8"))))
    jsonschema.validate(data, schema)
    data["model"]["recruitmnt_scale"] = 1
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(data, schema)


@pytest.mark.parametrize("path", sorted(NOTEBOOKS.rglob("[!.]*.ipynb")), ids=lambda path: path.name)
def test_notebooks_are_shipped_without_outputs(path):
    if ".ipynb_checkpoints" not in path.parts:
        assert not any(cell.get("outputs") for cell in nbformat.read(path, as_version=4).cells)
