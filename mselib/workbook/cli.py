"""The `mse` command. Each command imports what it needs when it runs, so that `--help` is quick."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from mselib.errors import MseError
from mselib.version import __version__

app = typer.Typer(
    help="Fisheries management strategy evaluation.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

StudyArgument = Annotated[
    str, typer.Argument(metavar="STUDY", help="A shipped study's name, or a YAML file.")
]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"mselib {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command("list")
def list_studies() -> None:
    """List the shipped studies."""
    from mselib.workbook.study import shipped_studies
    from mselib.workbook.yaml_file import Document

    for name, path in shipped_studies().items():
        print(f"{name:<14}{Document.read(path).data.get('title', '')}")


@app.command()
def run(
    study: StudyArgument,
    replicates: Annotated[int | None, typer.Option(metavar="N", help="Replicates in each run.")] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="Change the study, such as model.recruitment_sd=0.6."
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The output folder: outputs/<study>.")
    ] = None,
    recondition: Annotated[
        bool, typer.Option("--recondition", help="Fit the model again to its data.")
    ] = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Simulate on a Dask cluster.")
    ] = None,
) -> None:
    """Condition, simulate and report. This runs any Python that the study names."""
    from mselib.workbook.folder import Folder, file_name
    from mselib.workbook.study import load_study

    if replicates is not None and replicates < 1:
        raise MseError(f"--replicates must be at least 1, not {replicates}.")
    checked = load_study(study, [*(changes or []), *([f"replicates={replicates}"] if replicates else [])])
    out = out or Path("outputs") / file_name(checked.name)
    Folder(out).refuse_unwritable()

    from mselib.workbook.pipeline import run_study

    print(run_study(checked, out, recondition=recondition, scheduler=scheduler))


def main() -> None:
    """Bad input ends with a message and status 1, and never with a traceback."""
    try:
        app(prog_name="mse")
    except (MseError, OSError) as error:
        sys.exit(f"mse: {error}")
    except SystemExit as stop:
        if stop.code == 130:  # Ctrl-C. The kernels are already stopped; do not wait for their threads.
            print(
                "mse: stopped. Finished work is kept, and the same command resumes.",
                file=sys.stderr,
                flush=True,
            )
            os._exit(130)
        raise
