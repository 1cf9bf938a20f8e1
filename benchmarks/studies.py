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
    return (
        figures
        | _ten_times_the_replicates()
        | {"all_studies_s": sum(figures[f"{study.replace('-', '_')}_s"] for study in shipped_studies())}
    )


def _ten_times_the_replicates() -> dict[str, float]:
    """Twelve runs of a Fox-based procedure, through `mse run`, with the general report."""
    only = "runs=[{procedures: [CMP_2], tuning: ['1.1', '1.3'], scenarios: [refset], schedules: %s}]"
    changes = ["--set", only % "[b, b2500, b5000, e, e2500, e5000]", "--set", "report=null"]
    figures = {}
    for count in (2000, 20_000):
        with tempfile.TemporaryDirectory() as out:
            cost = command_cost([*RUN, "sbt-2005", *changes, "--replicates", count, "--out", out])
        figures[f"twelve_runs_of_{count}_s"], figures[f"twelve_runs_of_{count}_gb"] = cost
    return figures
