"""Each shipped study at full size, through `mse run`, into an empty folder, with its kernels compiled."""

import sys
import tempfile
from pathlib import Path

from timing import command_cost

from mselib.resources import shipped_studies

RUN = (sys.executable, "-m", "mselib", "run")


def measure() -> dict[str, float]:
    figures = {}
    for study in shipped_studies():
        name = study.replace("-", "_")
        with tempfile.TemporaryDirectory() as scratch:
            command_cost([*RUN, study, "--replicates", 10, "--out", Path(scratch, "warm")])
            out = Path(scratch, "full")
            figures[f"{name}_s"], figures[f"{name}_gb"] = command_cost([*RUN, study, "--out", out])
            figures[f"{name}_again_s"] = command_cost([*RUN, study, "--out", out])[0]
            figures[f"{name}_disk_gb"] = sum(path.stat().st_size for path in out.rglob("*")) / 1e9
    return figures | {
        "all_studies_s": sum(figures[f"{study.replace('-', '_')}_s"] for study in shipped_studies())
    }
