"""Install as a stranger would, outside the checkout, and then work with no downloads."""

import os
import subprocess
import sys
import venv
import zipfile
from pathlib import Path

import pytest

from mselib.resources import shipped_studies

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
in_a_checkout = pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is not a git checkout")


def run(*line, **options):
    done = subprocess.run(list(map(str, line)), capture_output=True, encoding="utf-8", check=False, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", folder, ROOT)
    (built,) = folder.glob("*.whl")
    return built


@pytest.fixture(scope="module")
def home(tmp_path_factory, wheel):
    folder = tmp_path_factory.mktemp("stranger") / "mon dossier é"
    venv.create(folder / "env", with_pip=True)
    installed(folder, "python", "-m", "pip", "install", "--quiet", "--no-compile", wheel)
    return folder


def installed(home, program, *arguments):
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(("MSELIB", "PYTHON"))
    }
    scripts = home / "env" / ("Scripts" if os.name == "nt" else "bin")
    # With an empty cache, any download would have to create this folder.
    return run(
        scripts / program, *arguments, cwd=home, env=environment | {"MSELIB_DATA": str(home / "downloads")}
    )


def check_runs(home, study):
    report = Path(installed(home, "mse", "run", study, "--replicates", 10).strip())
    assert report.is_relative_to(home)
    assert "data:image/png" in report.read_text(encoding="utf-8")
    assert not (home / "downloads").exists()


def test_the_wheel_is_small(wheel):
    assert wheel.stat().st_size < 15e6


@in_a_checkout
def test_the_wheel_holds_every_file(wheel):
    tracked = run("git", "ls-files", "-z", "mselib", "params", "notebooks", cwd=ROOT).split("\0")[:-1]
    with zipfile.ZipFile(wheel) as files:
        assert {f"mselib/{name.removeprefix('mselib/')}" for name in tracked} <= set(files.namelist())


@pytest.mark.exhaustive
def test_the_wheel_runs_a_new_study(home):
    names = [line.split()[0] for line in installed(home, "mse", "list").splitlines()]
    assert names == list(shipped_studies())
    installed(home, "mse", "init", "my stock")
    check_runs(home, "my stock/study.yaml")
    installed(home, "mse", "lessons", "leçons")
    assert (home / "leçons/start.ipynb").is_file()
    assert not (home / "downloads").exists()


@pytest.mark.exhaustive
@pytest.mark.parametrize("study", shipped_studies())
def test_the_wheel_runs_a_shipped_study(home, study):
    check_runs(home, study)


@pytest.mark.exhaustive
@in_a_checkout
def test_a_git_url_installs_too(home):
    installed(home, "python", "-m", "pip", "uninstall", "--yes", "mselib")
    installed(home, "python", "-m", "pip", "install", "--quiet", f"git+{ROOT.as_uri()}")
    report = installed(home, "mse", "run", "lobster-2007", "--replicates", 10, "--out", "from git")
    assert Path(report.strip()) == home / "from git/report.html"
