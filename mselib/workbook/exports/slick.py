"""Tables for Slick, and the R script that turns them into a .slick file.

Every value is written with its position on each axis, and R puts it there. So no order of rows, and no
difference between NumPy's and R's layout, can swap two axes.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from mselib.loop.statistics import with_history
from mselib.plots.style import colours
from mselib.workbook.book import Workbook
from mselib.workbook.exports.slick_presets import Block, complete_blocks
from mselib.workbook.exports.writer import Writer
from mselib.workbook.reporting.scores import Score, role_of, run_label, scenarios_run, scores_of, total
from mselib.workbook.studies import performance

MOST_VALUES = 22_000_000  # at 8 bytes each, within the 200 MB that Slick accepts
_LEAST_INDICATORS, _MOST_INDICATORS = 3, 12  # Slick resets its filter below the first
_SPIDER_SCALE = "Scaled from 0 for the worst run to 1 for the best. It is 0 too where there is no value."

Place = dict[str, int]


def write(book: Workbook, writer: Writer) -> list[str]:
    """Write Slick's tables and make_slick.R.

    Args:
        book: A finished study.
        writer: Where the files go.

    Returns:
        What to tell the user, a line each.
    """
    results, scores = book.results, scores_of(book)
    labels = [run_label(book, run) for run in book.runs]
    runs = dict(zip(labels, book.runs, strict=True))
    mps, oms = list(runs), scenarios_run(book)
    run_in: dict[str, list[str]] = {mp: [] for mp in mps}
    places = []
    for run, label in zip(book.runs, labels, strict=True):
        run_in[label].append(run.scenario)
        places.append({"om": oms.index(run.scenario) + 1, "mp": mps.index(label) + 1})

    status = [name for name in ("b_over_bmsy", "f_over_fmsy") if name in results]
    series = {"timeseries": [results.attrs["biomass"], "catch", *status], "kobe": status * (len(status) == 2)}
    projected = results["year"].values.tolist()
    years = {"timeseries": sorted({*results["past_year"].values.tolist(), *projected}), "kobe": projected}
    each = (
        len(mps) * len(oms) * (len(scores) + sum(len(series[chart]) * len(years[chart]) for chart in series))
    )
    count = max(1, min(book.replicates, MOST_VALUES // each))
    kept = results.isel(replicate=slice(count))

    indicators = list(_indicators(scores))
    for chart, names in series.items():
        if names:
            writer.table(f"{chart}.csv", _series(kept, names, years[chart], places))
            indicators += [(chart, *_described(results[name])) for name in names]
    writer.table(
        "boxplot.csv",
        (
            pd.DataFrame(
                {"sim": range(1, count + 1), **place, "pi": pi, "value": score.values[run, :count].values}
            )
            for run, place in enumerate(places)
            for pi, score in enumerate(scores.values(), 1)
        ),
    )
    summaries = _summaries(book, scores, places)
    writer.table("summaries.csv", summaries)

    main = book.file.weights(book.file.reference) if book.file.reference else oms[:1]
    families = {mp: run.candidate.name for mp, run in runs.items()}
    blocks = complete_blocks(run_in, families, [om for om in oms if om in main], len(projected))
    writer.table("presets.csv", _presets(blocks, mps, oms, summaries, scores))

    advice = _advice(blocks, has_gaps=len(places) < len(mps) * len(oms), mps=len(mps), years=len(projected))
    about = [f"From mselib: {count:,} of {book.replicates:,} replicates, seed {book.seed}.", *advice]
    descriptions = [_rule(book, families[mp], run_in[mp], oms) for mp in mps]
    for name, table in {
        "mps": {"label": mps, "description": descriptions, "color": list(colours(mps, None).values())},
        "oms": {"label": oms, "description": [_changes(book, name) for name in oms]},
        "indicators": dict(
            zip(["chart", "label", "description"], zip(*indicators, strict=True), strict=True)
        ),
        "about": {
            "title": [book.title],
            "introduction": [" ".join(about)],
            "last_past_year": [projected[0] - 1],
        },
    }.items():
        writer.table(f"{name}.csv", pd.DataFrame(table).map(_inert))

    notes = [
        f'To make study.slick, in R with Slick installed:\n    Rscript "{writer.script("make_slick.R")}"'
    ]
    if count < book.replicates:
        notes.append(f"To stay within Slick's 200 MB, charts of replicates have the first {count:,} of them.")
    return notes + advice + ["Slick gives all scenarios the same weight."] * (len(oms) > 1)


def _indicators(scores: Mapping[str, Score]) -> Iterator[tuple[str, str, str]]:
    """Each chart's name for each statistic. Quilt shades the highest value darkest, good or bad."""
    for name, score in scores.items():
        about = f"{score.description} Summary: {score.summarised}.".strip()
        is_lower = score.is_lower_better
        yield "statistics", name, about
        yield "quilt", name + " (lower is better)" * is_lower, about
        yield "spider", name + " (reversed)" * is_lower, f"{about} {_SPIDER_SCALE}"


def _summaries(book: Workbook, scores: Mapping[str, Score], places: list[Place]) -> pd.DataFrame:
    tables = []
    for pi, score in enumerate(scores.values(), 1):
        values = performance.summary(book, score.values, score.level)["value"].values
        tables.append(
            pd.DataFrame(places).assign(pi=pi, value=values, scaled=_scaled(values, score.is_lower_better))
        )
    return pd.concat(tables, ignore_index=True)


def _presets(
    blocks: list[Block], mps: list[str], oms: list[str], summaries: pd.DataFrame, scores: Mapping[str, Score]
) -> pd.DataFrame:
    """A row for each position that a button ticks. Slick opens on the first button of each axis."""
    rows = [
        (axis, f"Block {number}", labels.index(label) + 1)
        for number, block in enumerate(blocks, 1)
        for axis, labels, chosen in (("mp", mps, block.mps), ("om", oms, block.oms))
        for label in chosen
    ]
    first = {axis: [row[2] for row in rows if row[:2] == (axis, "Block 1")] for axis in ("mp", "om")}
    opening = summaries[summaries["mp"].isin(first["mp"]) & summaries["om"].isin(first["om"])]
    is_finite = np.isfinite(opening["value"]).groupby(opening["pi"]).all()  # Quilt stops at any other
    usable = {pi: score for pi, score in enumerate(scores.values(), 1) if is_finite[pi]}
    chosen = list(usable)
    if len(chosen) > _MOST_INDICATORS:  # one of each statistic's areas or fleets: the last, where a total is
        chosen = list({id(score.measure): pi for pi, score in usable.items()}.values())[:_MOST_INDICATORS]
    if _LEAST_INDICATORS <= len(chosen) < len(scores):
        rows += [("pi", "Main", pi) for pi in chosen] + [("pi", "All", pi) for pi in is_finite.index]
    return pd.DataFrame(rows, columns=["axis", "name", "position"])


def _advice(blocks: list[Block], has_gaps: bool, mps: int, years: int) -> list[str]:
    first = blocks[0]
    lines = [f"Slick opens on Block 1: {len(first.mps)} of {mps} MPs, in {', '.join(first.oms)}."]
    if has_gaps:
        lines.append(
            "Some MPs were not run in every OM. Slick averages each over the OMs that it has, and Spider "
            "shows 0 for the rest, so compare MPs only within a block: press the same block's button under "
            "both the MPs and the OMs."
        )
    if mps > years:
        lines.append(f"In Timeseries, tick at most {years} MPs: Slick needs a year for each one's label.")
    return lines


def _rule(book: Workbook, procedure: str, run_in: list[str], oms: list[str]) -> str:
    entry = book.file.procedures[procedure]
    return (entry.description or entry.rule) + f" (Run only in: {', '.join(run_in)}.)" * (run_in != oms)


def _series(
    results: xr.Dataset, names: list[str], years: list[int], places: list[Place]
) -> Iterator[pd.DataFrame]:
    for run, place in enumerate(places):
        for pi, name in enumerate(names, 1):
            values = (
                total(with_history(results.isel(run=run), name))
                .reindex(year=years)
                .transpose("replicate", "year")
            )
            where = pd.DataFrame({"sim": range(1, len(values) + 1), **place, "pi": pi})
            yield pd.concat([where, pd.DataFrame(values.values, columns=years)], axis=1)


def _described(values: xr.DataArray) -> tuple[str, str]:
    name, units = values.attrs["long_name"], values.attrs["units"]
    short = {"b_over_bmsy": "B/BMSY", "f_over_fmsy": "F/FMSY"}.get(str(values.name), name)
    return short if units == "1" else f"{short} ({units})", name


def _scaled(values: np.ndarray, is_lower_better: bool) -> np.ndarray:
    """For the spider chart: 0 for the worst run and 1 for the best. It stops at an NA, so there is none."""
    finite = pd.Series(values).where(np.isfinite(values))
    span = finite.max() - finite.min()
    behind = finite - finite.min() if is_lower_better else finite.max() - finite
    is_best = values == (-np.inf if is_lower_better else np.inf)
    return (1 - behind / (span or 1)).fillna(pd.Series(is_best, dtype=float)).to_numpy()


def _changes(book: Workbook, scenario: str) -> str:
    changes = ", ".join(f"{key} {value}" for key, value in book.file.scenarios[scenario].items())
    return "; ".join(filter(None, [changes or "The base model", role_of(book, scenario)]))


def _inert(text: object) -> object:
    """Slick shows text as Markdown and HTML, so what would open a tag or a link gets a look-alike."""
    return text.translate(str.maketrans("<>", "‹›")).replace("](", "] (") if isinstance(text, str) else text
