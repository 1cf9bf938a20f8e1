"""The `mse` command. Each command imports what it needs when it runs, so that `--help` is quick."""

import atexit
import gc
import io
import json
import os
import sys
import warnings
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from mselib.errors import MseError, MseWarning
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
    from mselib.resources import shipped_studies
    from mselib.workbook.studies.yaml_file import Document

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
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=61, help="Processes to share a costly procedure among."),
    ] = None,
) -> None:
    """Condition, simulate and report. This runs any Python that the study names."""
    from mselib.workbook.running.kernels import Kernels

    if replicates is not None and replicates < 1:
        raise MseError(f"--replicates must be at least 1, not {replicates}.")
    with closing(Kernels()) as kernels:
        kernels.start(1)  # it gets ready while the study is read
        from mselib.workbook.storage.folder import Folder, file_name
        from mselib.workbook.studies.loading import load_study

        checked = load_study(study, [*(changes or []), *([f"replicates={replicates}"] if replicates else [])])
        folder = Folder(out or Path("outputs") / file_name(checked.name))
        folder.refuse_unwritable()

        from mselib.workbook.running.pipeline import run_study

        print(
            run_study(checked, folder, kernels, recondition=recondition, scheduler=scheduler, workers=workers)
        )


AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
ColumnsFlag = Annotated[
    str | None,
    typer.Option(metavar="MAPPING", help='What the columns are, such as "{catch: [Trawl, Line]}".'),
]
SelectFlag = Annotated[
    list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Read only these rows, such as Stock=hake.")
]
WorksheetFlag = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="A workbook's sheet. Repeat it to join several.")
]
ZerosFlag = Annotated[
    str | None,
    typer.Option(metavar="HOW", help="A zero in an index: missing, keep, or a floor such as 0.01."),
]


@app.command()
def fit(
    data: Annotated[
        list[Path],
        typer.Argument(metavar="DATA...", help="A table of years, catches and an index, or several."),
    ],
    model: Annotated[Literal["fox", "schaefer"], typer.Option(help="The production curve.")] = "schaefer",
    estimate_start: Annotated[
        bool, typer.Option("--estimate-start", help="Estimate the first biomass, which is otherwise K.")
    ] = False,
    mid_year: Annotated[
        bool, typer.Option("--mid-year", help="The index is taken in mid-year, not at the start.")
    ] = False,
    index: Annotated[str | None, typer.Option(metavar="COLUMN", help="Which of several indices.")] = None,
    state_space: Annotated[
        bool, typer.Option("--state-space", help="Add process error and priors, as a new study does.")
    ] = False,
    columns: ColumnsFlag = None,
    select: SelectFlag = None,
    worksheet: WorksheetFlag = None,
    zeros: ZerosFlag = None,
    as_json: AsJson = False,
) -> None:
    """Fit a production model to catch and an index."""
    from mselib.workbook.commands.fit import described, fit_table
    from mselib.workbook.commands.table_flags import reading_of

    form = {"estimate_start": estimate_start, "mid_year": mid_year, "state_space": state_space}
    found = fit_table(data, model, index=index, reading=reading_of(columns, select, worksheet, zeros), **form)
    print(_json(found) if as_json else described(found))


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the study.")],
    data: Annotated[
        list[Path] | None,
        typer.Option(
            "--data", metavar="DATA", help="A table of years, catches and indices. Repeat it to join several."
        ),
    ] = None,
    study: Annotated[
        str | None, typer.Option("--from", metavar="STUDY", help="Copy this study and its report.")
    ] = None,
    assessment: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FOLDER",
            help="Stock Synthesis's output, an ICES stock's tables, or `example`. Repeat it for a set.",
        ),
    ] = None,
    columns: ColumnsFlag = None,
    select: SelectFlag = None,
    worksheet: WorksheetFlag = None,
    zeros: ZerosFlag = None,
) -> None:
    """Start a study of your own. No file is ever overwritten."""
    from mselib.workbook.commands.init import copy_study, start_study
    from mselib.workbook.commands.table_flags import reading_of

    if not data and (columns or select or worksheet or zeros):
        raise MseError("--columns, --select, --worksheet and --zeros say how to read a table: give --data.")
    if data and study:
        raise MseError("Give --data or --from, and not both.")
    if assessment:
        from mselib.workbook.commands.init_assessed import start_assessed

        if data or study:
            raise MseError("An assessment holds its own data, so give --assessment with no --data or --from.")
        print(start_assessed(folder, assessment))
        return
    print(
        copy_study(folder, study)
        if study
        else start_study(folder, data or (), reading_of(columns, select, worksheet, zeros))
    )


@app.command()
def advise(
    study: StudyArgument,
    data: Annotated[
        list[Path],
        typer.Option(
            "--data", metavar="DATA", help="The real catches and indices to date. It may be repeated."
        ),
    ],
    results: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The study's output folder: outputs/<study>.")
    ] = None,
    year: Annotated[
        int | None,
        typer.Option("--year", metavar="YEAR", help="Advise for this year, not the latest possible."),
    ] = None,
    procedure: Annotated[str | None, typer.Option(metavar="NAME", help="Only this procedure.")] = None,
    columns: ColumnsFlag = None,
    select: SelectFlag = None,
    worksheet: WorksheetFlag = None,
    zeros: ZerosFlag = None,
    as_json: AsJson = False,
) -> None:
    """Apply the tested procedures to new data. This runs any Python that the study names."""
    from mselib.workbook.commands.advise import advice_for, described
    from mselib.workbook.commands.table_flags import reading_of

    reading = reading_of(columns, select, worksheet, zeros)
    found = advice_for(
        study, data, results, year=year, procedure=procedure, reading=reading, writes_sheet=True
    )
    print(_json(found) if as_json else described(found))


@app.command()
def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A study's output folder.")],
    to: Annotated[Literal["slick", "flr", "csv", "docx"], typer.Option(help="The format.")],
) -> None:
    """Write results for Slick, FLR or as CSV, or the report for Word. This runs the study's Python."""
    from mselib.workbook.commands.export import export_results

    print(export_results(folder, to))


def _json(value: Any) -> str:
    """Strict JSON has no NaN, so that becomes null."""
    return json.dumps(json.loads(json.dumps(value), parse_constant=lambda _: None), indent=1)


@app.command()
def lessons(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put them.")]) -> None:
    """Copy the start page, the lessons and the explorer's notebooks. No file is overwritten."""
    from mselib.workbook.commands.lessons import copy_lessons

    copied, kept = copy_lessons(folder)
    print(
        f"Copied {len(copied)} notebooks." + (f" Kept {len(kept)} that were there already." if kept else "")
    )
    print(f'Open them with: jupyter lab "{folder / "start.ipynb"}"')


@app.command()
def explore(
    study: StudyArgument = "sbt-2005",
    replicates: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Left out: the study's, but at most 500.")
    ] = None,
    port: Annotated[
        int | None, typer.Option(metavar="N", min=0, max=65535, help="Left out: any that is free.")
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Open the explorer as a page of its own, on this machine. This runs any Python that the study names."""
    from mselib.workbook.commands.explore import serve_explorer

    serve_explorer(study, replicates, port, opens_browser=not no_browser)


def main() -> None:
    """Bad input ends with a message and status 1, and never with a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a pipe on Windows cannot take every name
        sys.stdout.reconfigure(errors="backslashreplace")
    gc.set_threshold(20_000)  # by default a fifth of the time of our imports goes on looking for garbage
    usual, said = warnings.formatwarning, set()

    def plain(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> str:
        if category is not MseWarning:
            return usual(message, category, *place, **more)
        is_new = str(message) not in said
        said.add(str(message))
        return f"Warning: {message}\n" * is_new

    warnings.formatwarning = plain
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
    finally:
        atexit.register(gc.freeze)  # or Python would spend half a second on garbage as it leaves
