"""What a release keeps for good: its public names, and the formats of what users have stored."""

import json
import shutil
from pathlib import Path

import jsonschema
import nbformat
import numpy as np
import pandas as pd
import pytest
import yaml

import mselib as mse
from mselib import plots
from mselib.resources import NOTEBOOKS, shipped_studies
from mselib.workbook.studies.user_code import shipped_rules
from tests import surface

FORMAT_1 = Path(__file__).parent / "format_1"


def test_the_public_surface_is_as_recorded():
    assert list(surface.surface()) == surface.RECORD.read_text(encoding="utf-8").splitlines()


def test_the_api_page_lists_every_public_name():
    public = {getattr(module, name) for module in (mse, plots) for name in module.__all__} - {mse.__version__}
    assert public | set(shipped_rules().values()) <= {thing for thing, _ in surface.listed()}


@pytest.mark.parametrize("study", shipped_studies())
def test_the_json_schema_accepts_each_shipped_study_and_refuses_a_misspelt_setting(study):
    schema = json.loads(surface.SCHEMA.read_text(encoding="utf-8"))
    assert set(schema["properties"]) == set(surface.schema()["properties"])
    data = json.loads(json.dumps(yaml.safe_load(shipped_studies()[study].read_text(encoding="utf-8"))))
    jsonschema.validate(data, schema)
    data["model"]["recruitmnt_scale"] = 1
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(data, schema)


def test_a_store_of_format_1_opens_whole(tmp_path):
    shutil.copytree(FORMAT_1, tmp_path / "store")
    results = mse.open_results(tmp_path / "store").load()
    assert dict(results["catch"].sizes) == {"run": 3, "replicate": 4, "year": 6}
    assert results["tuning"].values.tolist() == ["1.1", "1.10", ""]
    # The fixed rule asks for 50 t, which is within 30% of the last catch of 70 t.
    assert (mse.select(results["catch"], procedure="fixed") == 50).all()
    assert results["past_catch"].values[0].tolist() == [130] * 10 + [70] * 10
    level, advice = results["terms"].isel(run=0).sel(term=["level", "advice"]).transpose("term", ...)
    np.testing.assert_allclose(advice, 60 * 0.8 * level, rtol=1e-6)

    recorded = pd.read_csv(tmp_path / "store/statistics.csv")
    np.testing.assert_allclose(mse.Workbook(tmp_path / "store").summaries()["value"], recorded["value"])


def test_a_study_file_of_format_1_still_runs():
    study = mse.load_study(FORMAT_1 / "study.yaml")
    results = mse.simulate(study.model(), study.procedure("fixed"), study.schedule())
    assert results["catch"].shape == (1, 4, 6)
    assert (results["catch"] == 50).all()


@pytest.mark.parametrize("path", sorted(NOTEBOOKS.rglob("[!.]*.ipynb")), ids=lambda path: path.name)
def test_notebooks_are_shipped_without_outputs(path):
    if ".ipynb_checkpoints" not in path.parts:
        assert not any(cell.get("outputs") for cell in nbformat.read(path, as_version=4).cells)
