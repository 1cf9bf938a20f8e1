"""A run that is killed or interrupted."""

import random
import re
import signal
import subprocess
import sys
import time

import psutil
import pytest
import xarray as xr

import mselib as mse
from mselib.workbook.storage import store
from mselib.workbook.storage.folder import Folder
from tests.studies import PROCEDURES, command, run_mse, write_study

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")]

RUNS = 30


def slow_study(folder):
    """Thirty runs, each in a file of its own, that take a third of a second apiece."""
    procedures = {
        f"p{n}": {"rule": "procedures.py:follow", "settings": {"gain": 1 + n / 50}} for n in range(RUNS // 2)
    }
    study = write_study(folder, procedures=procedures)
    dawdling = PROCEDURES.replace("    level =", "    __import__('time').sleep(0.11)\n    level =")
    (folder / "procedures.py").write_text(dawdling, encoding="utf-8")
    return study


def start(study, out):
    return psutil.Popen(
        command("run", study, "--out", out), stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True
    )


def wait_for(condition, process):
    deadline = time.monotonic() + 300
    while not condition() and process.poll() is None:
        assert time.monotonic() < deadline
        time.sleep(0.02)


def survivors(processes, seconds):
    alive = psutil.wait_procs(processes, timeout=seconds)[1]
    return [process for process in alive if process.is_running() and process.status() != psutil.STATUS_ZOMBIE]


def result_files(out):
    return {path: path.stat().st_mtime_ns for path in (out / "results").glob("*.nc")}


@pytest.mark.parametrize("kills", [4, pytest.param(20, marks=pytest.mark.exhaustive)])
def test_kills_lose_no_finished_work_and_change_no_number(kills, tmp_path):
    study, out, chance = slow_study(tmp_path), tmp_path / "out", random.Random(1)
    assert run_mse("run", study, "--out", tmp_path / "whole").returncode == 0

    kept = {}
    for kill in range(kills):
        process = start(study, out)
        if kill % 2:  # half of the kills land while results are being written; the rest, anywhere
            wait_for(lambda before=kept: len(result_files(out)) > len(before), process)
            time.sleep(chance.uniform(0, 0.1))
        else:
            time.sleep(chance.uniform(0.3, 4))
        assert process.poll() is None, process.stderr.read()
        kernels = process.children(recursive=True)
        for victim in [process, *kernels] if kill % 4 < 3 else [process]:
            victim.kill()
        process.communicate()
        assert not survivors(kernels, 30)
        assert kept.items() <= result_files(out).items()
        kept = result_files(out)
        assert all(store.is_intact(Folder(out), f"results/{path.name}") for path in kept)
        if len(kept) > RUNS - 5:  # start over, so that later kills have work to interrupt
            for path in list(kept)[5:]:
                path.unlink()
            kept = result_files(out)

    last = run_mse("run", study, "--out", out)
    assert last.returncode == 0, last.stderr
    assert int(re.search(r"(\d+) to simulate", last.stderr)[1]) == RUNS - len(kept)
    xr.testing.assert_identical(mse.open_results(out).load(), mse.open_results(tmp_path / "whole").load())
    assert (out / "statistics.csv").read_bytes() == (tmp_path / "whole/statistics.csv").read_bytes()


def test_a_second_run_is_refused_and_ctrl_c_leaves_no_kernel(tmp_path):
    study, out = slow_study(tmp_path), tmp_path / "out"
    process = start(study, out)
    wait_for(lambda: result_files(out), process)
    process.suspend()  # so that it cannot finish while the second run starts
    second = run_mse("run", study, "--out", out)
    process.resume()
    assert second.returncode == 1
    assert "Another run is using" in second.stderr

    wait_for(lambda: process.children(), process)
    kernels = process.children(recursive=True)
    process.send_signal(signal.SIGINT)
    printed = process.communicate(timeout=3)[1]
    assert process.returncode == 130
    assert "the same command resumes" in printed
    assert "Traceback" not in printed
    assert kernels
    assert not survivors(kernels, 0.5)
    assert run_mse("run", study, "--out", out).returncode == 0
