"""Install as a stranger would, outside the checkout, and then work with no downloads."""

import os
import subprocess
import sys
import venv
from pathlib import Path

import pytest

from mselib.resources import shipped_studies

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]


def run(*line, **options):
    done = subprocess.run(list(map(str, line)), capture_output=True, encoding="utf-8", check=False, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stranger") / "mon dossier é"
    venv.create(folder / "env", with_pip=True)
    return folder


def installed(home, program, *arguments):
    # With an empty cache, any download would have to create this folder.
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(("MSELIB", "PYTHONPATH"))
    }
    scripts = home / "env" / ("Scripts" if os.name == "nt" else "bin")
    return run(
        scripts / program, *arguments, cwd=home, env=environment | {"MSELIB_DATA": str(home / "downloads")}
    )


def test_the_wheel_is_small_and_runs_every_study(home):
    run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", home / "dist", ROOT)
    (wheel,) = (home / "dist").glob("*.whl")
    assert wheel.stat().st_size < 15e6
    installed(home, "python", "-m", "pip", "install", "--quiet", wheel)

    names = [line.split()[0] for line in installed(home, "mse", "list").splitlines()]
    assert names == list(shipped_studies())
    installed(home, "mse", "init", "my stock")
    for study in [*names, "my stock/study.yaml"]:
        report = Path(installed(home, "mse", "run", study, "--replicates", 10).strip())
        assert report.is_relative_to(home)
        assert "data:image/png" in report.read_text(encoding="utf-8")
    installed(home, "mse", "lessons", "leçons")
    assert (home / "leçons/start.ipynb").is_file()
    assert not (home / "downloads").exists()


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is not a git checkout")
def test_a_git_url_installs_too(home):
    installed(home, "python", "-m", "pip", "uninstall", "--yes", "mselib")
    installed(home, "python", "-m", "pip", "install", "--quiet", f"git+{ROOT.as_uri()}")
    report = installed(home, "mse", "run", "lobster-2007", "--replicates", 10, "--out", "from git")
    assert Path(report.strip()) == home / "from git/report.html"
