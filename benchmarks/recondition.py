"""The 2005 study with `--recondition`: every fit and the calibration again, and then all its runs."""

import sys
import tempfile

from timing import command_cost


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as out:
        line = [sys.executable, "-m", "mselib", "run", "sbt-2005", "--recondition", "--out", out]
        seconds, gigabytes = command_cost(line)
    return {"recondition_sbt_2005_s": seconds, "recondition_sbt_2005_gb": gigabytes}
