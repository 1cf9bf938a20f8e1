import os
import shutil
from pathlib import Path

import pytest
import yaml
from filelock import FileLock
from hypothesis import settings

from mselib.resources import PARAMS
from tests.studies import run_mse

settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def test_data():
    """The folder of reference data, which belongs to others and is not in the repository."""
    folder = os.environ.get("MSELIB_TEST_DATA")
    if not folder:
        pytest.skip("MSELIB_TEST_DATA does not name the folder of reference data")
    return Path(folder)


@pytest.fixture(scope="session")
def common(tmp_path_factory):
    """A folder that all of pytest's workers share."""
    own = tmp_path_factory.getbasetemp()
    folder = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "common"
    folder.mkdir(exist_ok=True)
    yield folder
    if "PYTEST_XDIST_WORKER" not in os.environ:
        shutil.rmtree(folder)


def run_once(study, out, *flags):
    """With an empty cache of downloads, which it must not need."""
    with FileLock(f"{out}.lock"):
        if not (out / "report.html").is_file():
            downloads = out.with_name(f"{out.name} downloads")
            done = run_mse(
                "run", study, "--out", out, *flags, env=os.environ | {"MSELIB_DATA": str(downloads)}
            )
            assert done.returncode == 0, done.stderr
            assert not downloads.exists()
    return out


@pytest.fixture(scope="session")
def small_run(common):
    """Gives the output folder of a shipped study with 20 replicates. Tests only read it."""

    def of(name):
        study = name
        if name == "ices-rfb":  # its 38 scenarios differ only in their numbers
            stated = yaml.safe_load((PARAMS / "ices-rfb.yaml").read_text(encoding="utf-8"))
            stated["scenarios"] = {
                key: stated["scenarios"][key] for key in ("pollack, one-way", "herring, random")
            }
            study = common / f"few-{os.getpid()}.yaml"
            study.write_text(yaml.safe_dump(stated), encoding="utf-8")
        return run_once(study, common / f"small {name}", "--replicates", 20)

    return of


@pytest.fixture(scope="session")
def full_run(common):
    """Gives the output folder of a shipped study at its full size. Tests only read it."""
    return lambda name: run_once(name, common / f"full {name}")


def pytest_runtest_setup(item):
    if item.get_closest_marker("compiled") and os.environ.get("NUMBA_DISABLE_JIT") == "1":
        pytest.skip("too slow with the JIT off")
