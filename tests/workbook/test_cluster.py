"""Dask: workers in this process, and then a real scheduler and workers on loopback."""

import json
import os
import socket
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import pytest
import xarray as xr

import mselib as mse
from mselib.errors import MseWarning
from mselib.loop import cluster, simulation
from mselib.workbook.storage.folder import Folder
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


def test_other_source_on_the_workers_is_refused(local, monkeypatch):
    monkeypatch.setattr(cluster, "build", lambda: "0.0.0")
    ours = rf"{mse.__version__} \(source \w{{8}}, Python 3.{sys.version_info.minor}\)"
    with pytest.raises(mse.MseError, match=f"mselib is {ours}, but here it is 0.0.0"):
        cluster.connect(local.scheduler_address)


def test_four_workers_that_join_late_all_get_work(local):
    def meet(folder, number):
        """It ends only once six tasks are running at once, which the first worker's two threads cannot do."""
        (folder / str(number)).touch()
        deadline = time.monotonic() + 60
        while len(list(folder.iterdir())) < 6 and time.monotonic() < deadline:
            time.sleep(0.02)
        return time.monotonic() < deadline, distributed.get_worker().address

    with tempfile.TemporaryDirectory() as home, cluster.connect(local.scheduler_address) as client:
        local.new_spec["options"]["nthreads"] = 1

        def tasks():
            for number in range(12):
                if number == 3:
                    threading.Timer(0.5, local.scale, [5]).start()
                yield Path(home), number

        done = dict(cluster.each_result(meet, tasks(), client))
    assert sorted(done) == list(range(12)) and all(in_time for in_time, _ in done.values())
    assert len({worker for _, worker in done.values()}) == 5


@pytest.mark.parametrize("is_shared", [True, False])
def test_a_worker_that_shares_the_folder_sends_back_only_a_path(local, tmp_path, monkeypatch, is_shared):
    here, _ = simulated(write_study(tmp_path), tmp_path / "local")
    mse.load_study(tmp_path).save(Folder(tmp_path / "out"))
    book, sent, write = mse.Workbook(tmp_path / "out"), set(), Folder.write

    def noting(folder, name, contents):
        sent.update([isinstance(contents, Path)] * name.startswith("results/"))
        return write(folder, name, contents)

    monkeypatch.setattr(Folder, "write", noting)
    if not is_shared:
        monkeypatch.setattr(Path, "touch", lambda path: None)
    for scenario in book.scenarios:
        book.simulate(scenario, local.scheduler_address)
    assert sent == {is_shared}
    xr.testing.assert_identical(book.results.load(), here.results.load())


@pytest.mark.slow
def test_processes_share_a_single_run_and_give_the_same_numbers(tmp_path):
    study = write_study(
        tmp_path,
        procedures={"one": {"rule": "procedures.py:follow"}},
        scenarios={"base": {"recruitment_scale": {2500: 0.5}}},
    )
    # Each process waits for the other, so both must be at work.
    mark = f"home = pathlib.Path({str(tmp_path)!r}); (home / f'{{os.getpid()}}.pid').touch()"
    meet = "[time.sleep(0.1) for _ in range(600) if len(list(home.glob('*.pid'))) < 2]"
    rule = PROCEDURES.replace("    level =", f"    import os, pathlib, time; {mark}; {meet}\n    level =")
    (tmp_path / "procedures.py").write_text(rule, "utf-8")
    done = run_mse("run", study, "--out", tmp_path / "out", "--workers", 2)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("Warning: recruitment_scale: the value for 2500") == 1
    pids = [int(path.stem) for path in tmp_path.glob("*.pid")]
    assert len(pids) == 2
    with pytest.warns(MseWarning, match="2500"):
        here, _ = simulated(study, tmp_path / "local")
    xr.testing.assert_identical(mse.open_results(tmp_path / "out").load(), here.results.load())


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
            "run", write_study(tmp_path), "--scheduler", address, "--out", tmp_path / "out", timeout=120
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
