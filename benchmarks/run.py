"""Run the benchmarks and print one table: `python benchmarks/run.py [TOPIC ...] [--json]`."""

import json
import sys
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.table import Table

TOPICS = sorted({path.stem for path in Path(__file__).parent.glob("*.py")} - {"run", "timing"})
_SLOW = {
    "released",
    "workers",
    "recondition",
    "real_stocks",
    "simulated_stocks",
}  # only run when they are named
USUAL = [topic for topic in TOPICS if topic not in _SLOW]
sys.path.append(str(Path(__file__).parents[1]))  # the explorer's benchmark drives the tests' browser

AT_LEAST = {
    "assessed_replicate_years_per_cpu_s": 100_000,
    "assessed_speedup": 5,
    "fox_fit_speedup": 1500,
    "state_space_speedup": 100,
    "sbt_step_speedup": 10,
    "thread_speedup": 1.7,
    "two_workers_speedup": 1.8,
    "search_over_grid_worst": 1,
}
AT_MOST = {
    "over_released_sbt_2005": 0.5,
    "over_released_init_to_report": 0.5,
    "over_released_sbt_2005_uncompiled": 2 / 3,
    "released_copy_of_sbt_2005_gb": 1,
    "sbt_2005_240_runs_s": 30,
    "sbt_2005_s": 90,
    "sbt_2005_gb": 1,
    "sbt_2005_again_s": 10,
    "sbt_2004_s": 120,
    "sbt_2003_s": 120,
    "lobster_2007_s": 90,
    "skipjack_s": 180,
    "skipjack_gb": 2,
    "skipjack_history_ms": 0.5,
    **{f"skipjack_projection_{rule}_ms": 0.25 for rule in ("brule", "frange", "irate")},
    "all_studies_s": 480,
    "recondition_sbt_2005_s": 600,
    "tune_fox_procedure_s": 5,
    "tune_fox_procedure_miss": 0.005,
    "lobster_omp2_new_model_s": 0.5,
    "generic_init_to_report_s": 60,
    "assessed_slowest_import_cpu_s": 10,
    "assessed_simple_s": 60,
    "assessed_southern_hake_s": 300,
    "assessed_southern_hake_gb": 2,
    "generic_ages_init_to_report_s": 150,
    "generic_conditioning_s": 3,
    "generic_ages_conditioning_s": 15,
    "explorer_empirical_browser_ms": 200,
    "explorer_fox_browser_ms": 500,
    "explorer_fox_new_model_browser_ms": 500,
    "search_500_trials_s": 60,
    "state_space_us": 100,
    "state_space_laplace_us": 400,
    "state_space_nll_over_scipy": 0.001,
    "state_space_failed_percent": 1,
    "help_s": 0.3,
    "first_simulate_s": 3,
    "refuse_bad_setting_s": 2,
    "ten_times_replicates_time_ratio": 11,
}


def main(
    topics: Annotated[list[str] | None, typer.Argument(help=f"Any of {', '.join(TOPICS)}.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    figures: dict[str, float] = {}
    for topic in topics or USUAL:
        if topic not in TOPICS:
            raise typer.BadParameter(f"{topic} is not one of {', '.join(TOPICS)}.")
        print(f"measuring {topic}", file=sys.stderr)
        figures |= {name: float(value) for name, value in import_module(topic).measure().items()}
    if as_json:
        print(json.dumps(figures, indent=1))
        return
    table = Table("measure", "value", "goal", "met")
    for name, value in figures.items():
        goal = (
            f"≥ {AT_LEAST[name]:g}" if name in AT_LEAST else f"≤ {AT_MOST[name]:g}" if name in AT_MOST else ""
        )
        met = AT_LEAST.get(name, value) <= value <= AT_MOST.get(name, value)
        table.add_row(
            name,
            f"{value:,.0f}" if value >= 1000 else f"{value:.3g}",
            goal,
            goal and ("yes" if met else "NO"),
        )
    Console().print(table)


if __name__ == "__main__":
    typer.run(main)
