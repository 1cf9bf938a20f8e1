"""Times over those of the released commit, taken in turns in one run. Under 1 is faster.

It needs a git checkout. Each side runs in processes of its own, through names that both have.
"""

import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import median

import numpy as np
from timing import command_cost

RELEASED = "b29f27c"
ROOT = Path(__file__).parents[1]
PAIRS = 9

# It times one case for each line that it is sent.
SERVER = """
import sys, time
import mselib as mse
from mselib.procedures import lobster, sbt, skipjack, standard

def case(stock, replicates, rule, schedule=None, **settings):
    study = mse.load_study(stock)
    return lambda: mse.simulate(study.model(replicates=replicates, **settings), rule, schedule)

b = mse.Schedule(decisions=[2008], then_every=3, max_change=5000)
yearly = mse.Schedule(max_change_percent=20)
cases = {
    "sbt_fox": case("sbt-2005", 2000, sbt.SmoothedFox(), b),
    "sbt_empirical": case("sbt-2005", 2000, sbt.TrendAndRecruits(), b),
    "lobster_omp2": case("lobster-2007", 300, lobster.ModelBased(), mse.Schedule(decisions=[2007])),
    "lobster_constant": case("lobster-2007", 300, lobster.ConstantCatch()),
    "skipjack_brule": case("skipjack", 1000, skipjack.BRule()),
    "skipjack_irate": case("skipjack", 1000, skipjack.IRate()),
    "production": case("own", 10000, standard.IndexSlope(), yearly),
    "ages": case("own", 10000, standard.IndexSlope(), yearly, dynamics="age_structured"),
}
for work in cases.values():
    work()
print(*cases, flush=True)
for line in sys.stdin:
    start = time.perf_counter()
    cases[line.strip()]()
    print(time.perf_counter() - start, flush=True)
"""


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch)
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASED])
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(home / "released", filter="data")
        sides = [{"PYTHONPATH": str(ROOT)}, {"PYTHONPATH": str(home / "released")}]
        _mse(sides[1], home, "init", "own")
        _mse(sides[1], home, "init", "copy", "--from", "sbt-2005")
        return _in_the_loop(sides, home) | _at_the_command_line(sides, home)


def _in_the_loop(sides: list[dict[str, str]], home: Path) -> dict[str, float]:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": home}
    now, then = (
        subprocess.Popen([sys.executable, "-c", SERVER], env=os.environ | side, **pipes) for side in sides
    )

    def seconds(server: subprocess.Popen, name: str) -> float:
        print(name, file=server.stdin, flush=True)
        return float(server.stdout.readline())

    with now, then:
        names, _ = (server.stdout.readline().split() for server in (now, then))
        return {
            f"over_released_{name}": median(seconds(now, name) / seconds(then, name) for _ in range(PAIRS))
            for name in names
        }


def _at_the_command_line(sides: list[dict[str, str]], home: Path) -> dict[str, float]:
    def ratio(cost: Callable[[dict[str, str]], float], pairs: int) -> float:
        return median(cost(sides[0]) / cost(sides[1]) for _ in range(pairs))

    def run(side: dict[str, str], study: str) -> tuple[float, float]:
        shutil.rmtree(home / "out", ignore_errors=True)
        return _mse(side, home, "run", study, "--out", "out")

    def init_to_report(side: dict[str, str]) -> float:
        shutil.rmtree(home / "new", ignore_errors=True)
        seconds, study = _mse(side, home, "init", "new")[0], home / "new" / "study.yaml"
        text = study.read_text(encoding="utf-8")
        study.write_text(text.replace("history: stochastic", "history: deterministic"), encoding="utf-8")
        return seconds + run(side, "new")[0]

    def with_nothing_compiled(side: dict[str, str]) -> float:
        with tempfile.TemporaryDirectory() as cache:
            return run(side | {"NUMBA_CACHE_DIR": cache}, "copy")[0]

    for side in sides:  # so that all is compiled
        init_to_report(side)
        run(side, "copy")
    now, then = zip(*([run(side, "copy") for side in sides] for _ in range(3)), strict=True)
    seconds, memory = np.median(np.divide(now, then), axis=0)
    return {
        "over_released_help": ratio(lambda side: _mse(side, home, "--help")[0], PAIRS),
        "over_released_init_to_report": ratio(init_to_report, 5),
        "over_released_sbt_2005": seconds,
        "over_released_sbt_2005_memory": memory,
        "over_released_sbt_2005_uncompiled": ratio(with_nothing_compiled, 1),
        "released_copy_of_sbt_2005_gb": max(gigabytes for _, gigabytes in now),
    }


def _mse(side: dict[str, str], home: Path, *words: str) -> tuple[float, float]:
    return command_cost([sys.executable, "-m", "mselib", *words], cwd=home, env=os.environ | side)
