"""`mse run` and `mse list`, through papermill."""

import json
import subprocess
import sys

import pandas as pd
import pytest

from mselib.workbook.cli import main
from tests.studies import REPORT, STUDY, run_mse, write_study


@pytest.fixture
def mse(monkeypatch, capsys):
    """The command, in this process. It returns the exit status or message, and all that was printed."""

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["mse", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        printed = capsys.readouterr()
        return stop.value.code, printed.err + printed.out

    return call


def test_list_names_the_shipped_studies(mse):
    names = [line.split()[0] for line in mse("list")[1].splitlines()]
    assert names == [
        "ices-rfb",
        "lobster-2007",
        "sbt-2003",
        "sbt-2004",
        "sbt-2005",
        "sbt-hindsight",
        "skipjack",
    ]
    assert mse("--version")[1].startswith("mselib ")


def test_help_imports_nothing_heavy():
    code = (
        "import sys, mselib.workbook.cli; print({'numpy', 'numba', 'xarray', 'pydantic'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--replicates", "0"], "at least 1"),
        (["--replicates", "-3"], "at least 1"),
        (["--set", "model.yeers=3"], 'Did you mean "years"'),
        (["--out", "stock.csv/out"], "stock.csv is not a folder"),
        (["--out", "."], "study.yaml was not written by mselib"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(mse, tmp_path, monkeypatch, arguments, message):
    write_study(tmp_path)
    monkeypatch.chdir(tmp_path)
    before = sorted(tmp_path.iterdir())
    assert message in mse("run", "study.yaml", *arguments)[0]
    assert sorted(tmp_path.iterdir()) == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("statistics.x={mean: cach}", 'Did you mean "catch"'),
        ("statistics.x={value: catch, year: 2100}", "no value in 2100"),
        ("schedules.b.decisions=[1999]", "1999 is outside the projection"),
    ],
)
def test_years_and_variables_are_checked_against_the_model(mse, tmp_path, change, message):
    assert message in mse("run", "sbt-2005", "--set", change, "--out", tmp_path / "out")[0]
    assert not (tmp_path / "out").exists()


def test_an_unknown_study_gives_the_nearest_name_and_no_traceback():
    done = run_mse("run", "sbt-2050")
    assert done.returncode == 1
    assert done.stderr.startswith(
        'mse: "sbt-2050" is not a shipped study or a study file. Did you mean "sbt-200'
    )


@pytest.mark.notebook
def test_a_study_runs_skips_what_is_done_and_survives_a_failed_report(mse, tmp_path, monkeypatch):
    # A user's own python3 kernel must not be the one that runs.
    decoy = tmp_path / "jupyter/kernels/python3/kernel.json"
    decoy.parent.mkdir(parents=True)
    decoy.write_text(json.dumps({"argv": ["no-such-python"], "language": "python"}), encoding="utf-8")
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    home = tmp_path / "my stock é {1} $HOME"
    tuned = "procedures.fixed.tune={setting: tonnes, statistic: B/B0, target: 0.7}"
    out = home / "out"
    arguments = "run", write_study(home), "--out", out, "--set", tuned
    notes = out / "figures/my notes.txt"
    notes.parent.mkdir(parents=True)
    notes.write_text("mine", encoding="utf-8")

    status, printed = mse(*arguments)
    assert (status, printed.splitlines()[-1]) == (0, str(out / "report.html"))
    assert "6 to simulate" in printed
    assert len(pd.read_csv(out / "statistics.csv")) == 6 * (3 * 3 + 1)
    written = {
        path: path.stat().st_mtime_ns for part in ("results", "notebooks") for path in (out / part).iterdir()
    }
    assert {"condition", "tune", "simulate_base", "simulate_poor", "report"} <= {
        path.stem for path in written
    }

    assert "0 to simulate" in mse(*arguments)[1]
    assert written == {path: path.stat().st_mtime_ns for path in written}

    good = {name: (out / name).read_bytes() for name in ("report.html", "tables/table_1.csv")}
    halfway = "report.table(1, report.limits()); report.table(2, report.limits()); 1 / 0"
    write_study(home, STUDY, report=REPORT + halfway)
    message, printed = mse(*arguments)
    assert "0 to simulate" in printed
    assert "The report failed: ZeroDivisionError: division by zero" in message
    assert f"The executed notebook is {out / 'notebooks/report.ipynb'}" in message
    assert all(path.stat().st_mtime_ns == time for path, time in written.items() if path.suffix == ".nc")
    assert notes.read_text(encoding="utf-8") == "mine"
    assert good == {name: (out / name).read_bytes() for name in good}
    assert not (out / "tables/table_2.csv").exists()
    assert "kept from an earlier run" in message

    write_study(home)
    assert mse(*arguments)[0] == 0
    assert not list(out.glob("*earlier*"))
