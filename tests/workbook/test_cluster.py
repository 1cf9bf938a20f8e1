"""Dask: workers in this process, and then a real scheduler and workers on loopback."""

import json
import os
import socket
import subprocess
import sys
import time

import pytest
import xarray as xr

import mselib as mse
from mselib.loop import cluster, simulation
from tests.studies import PROCEDURES, command, run_mse, simulated, write_study
from tests.toy import toy

distributed = pytest.importorskip("distributed")


@pytest.fixture
def local():
    options = {
        "processes": False,
        "dashboard_address": "127.0.0.1:0",
        "host": "127.0.0.1",
        "protocol": "tcp://",
    }
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options) as running:
        yield running


def test_simulate_gives_the_same_numbers_with_a_client(local, monkeypatch):
    monkeypatch.setattr(simulation, "BLOCK", 4)
    model, rule = toy(30, sd=0.2), {"rule": lambda data: 80 * data.index.latest}
    with cluster.connect(local.scheduler_address) as client:
        xr.testing.assert_identical(mse.simulate(model, rule, client=client), mse.simulate(model, rule))
        with pytest.raises(mse.MseError, match="broken failed in 2001"):
            mse.simulate(model, {"broken": lambda data: 1 / 0}, client=client)


def test_another_version_on_the_workers_is_refused(local, monkeypatch):
    monkeypatch.setattr(cluster, "__version__", "0.0.0")
    with pytest.raises(mse.MseError, match=f"mselib is {mse.__version__}, but here it is 0.0.0"):
        cluster.connect(local.scheduler_address)


def test_a_scheduler_with_no_workers_is_refused(local, monkeypatch):
    monkeypatch.setattr(cluster, "_WAIT_S", 1)
    local.sync(local.workers[0].close)
    with pytest.raises(mse.MseError, match="has no workers"):
        cluster.connect(local.scheduler_address)


@pytest.mark.slow
def test_an_unreachable_scheduler_gives_a_clear_error(tmp_path):
    with socket.socket() as ours:  # bound, so that it is nobody else's, but not listening
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        done = run_mse(
            "run", write_study(tmp_path), "--scheduler", address, "--out", tmp_path / "out", timeout=15
        )
    assert done.returncode == 1
    assert done.stderr.startswith(f"mse: No Dask scheduler answers at {address}")


@pytest.fixture
def real_cluster(tmp_path_factory):
    home = tmp_path_factory.mktemp("cluster")
    card, processes = home / "scheduler.json", []

    def dask(*arguments):
        on_loopback = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        line = [sys.executable, "-m", "dask", *arguments, *on_loopback, "--scheduler-file", card]
        environment = os.environ | {"NUMBA_NUM_THREADS": "1"}
        processes.append(subprocess.Popen(line, cwd=home, env=environment, stderr=subprocess.DEVNULL))

    try:
        dask("scheduler", "--port", "0")
        dask("worker", "--nthreads", "1", "--no-nanny")
        dask("worker", "--nthreads", "1", "--no-nanny")
        with distributed.Client(scheduler_file=card, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        yield json.loads(card.read_text(encoding="utf-8"))["address"], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_cluster_gives_the_local_numbers_even_when_a_worker_is_killed(real_cluster, tmp_path):
    address, workers = real_cluster
    procedures = {
        f"p{n}": {"rule": "procedures.py:follow", "settings": {"gain": 1 + n / 20}} for n in range(8)
    }
    procedures |= {"fixed": {"rule": "procedures.py:Fixed"}, "fitted": {"rule": "standard.HockeyStick"}}
    study = write_study(tmp_path, procedures=procedures, replicates=2100, scenarios={"base": {}})
    # The rule dawdles, and notes which process ran it.
    mark = f"pathlib.Path({str(tmp_path)!r}, f'{{os.getpid()}}.pid').touch()"
    note = f"import os, pathlib, time; time.sleep(0.1); {mark}"
    (tmp_path / "procedures.py").write_text(
        PROCEDURES.replace("    level =", f"    {note}\n    level ="), "utf-8"
    )

    out = tmp_path / "out"
    line = command("run", study, "--out", out, "--scheduler", address)
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as run:
        while run.poll() is None and len(list(out.glob("results/*.nc"))) < 8:
            time.sleep(0.02)
        assert len(list(out.glob("results/*.nc"))) < 20
        workers[0].kill()
        assert run.wait(timeout=300) == 0, run.stderr.read()
    assert {int(path.stem) for path in tmp_path.glob("*.pid")} == {worker.pid for worker in workers}
    here, _ = simulated(study, tmp_path / "local")
    xr.testing.assert_identical(mse.open_results(out).load(), here.results.load())
