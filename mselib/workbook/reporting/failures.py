"""Count what went wrong in a study's runs."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from mselib.errors import MseError
from mselib.loop.arrays import Array
from mselib.workbook.book import Workbook
from mselib.workbook.reporting.scores import scenarios_run
from mselib.workbook.storage.keys import key_of
from mselib.workbook.storage.netcdf import kept_open
from mselib.workbook.storage.results import MANIFEST
from mselib.workbook.studies.performance import in_parts
from mselib.workbook.studies.runs import Run

_COUNTS = ".mselib/failures.json"
_ROUNDING = 1e-9  # a shortfall under this share of the catch is none


def failures_table(book: Workbook) -> pd.DataFrame:
    """One row for each procedure, over all its runs and replicates."""
    results = book.results
    table = pd.DataFrame(_counts(book), columns=["unusable advice", "flagged fits", "short"])
    table.insert(0, "decisions", _decisions(book))
    by_procedure = table.groupby(pd.Index(results["procedure"].values, name="procedure"), sort=False)
    totals = by_procedure.sum()
    short_pct = 100 * totals.pop("short") / (by_procedure.size() * book.replicates)
    return totals.assign(**{"replicates ever short of the TAC (%)": short_pct.round(2)})


def unusable_shares(book: Workbook) -> Array:
    """For each run, the share of its decisions at which the advice was unusable."""
    return _counts(book)[:, 0] / np.maximum(_decisions(book), 1)


@kept_open()
def _counts(book: Workbook) -> Array:
    """By run: unusable advice, flagged fits, and replicates ever short. Stored, as it reads every result."""
    results, key = book.results, key_of(book.folder / MANIFEST, Path(__file__))
    if (stored := book.folder.read_json(_COUNTS) or {}).get("key") == key:
        return np.array(stored["counts"])
    parts = []
    for some in in_parts(results, "run"):
        short = (some["shortfall"].values > _ROUNDING * some["catch"].values).any(axis=2)
        flags = [some[name].values.sum(axis=(1, 2)) for name in ("fallback", "fit_failed")]
        parts.append(np.column_stack([*flags, short.sum(axis=1)]))
    counts = np.concatenate(parts)
    with suppress(MseError):  # the folder may be one that can only be read
        book.folder.write_json(_COUNTS, {"key": key, "counts": counts.tolist()})
    return counts


def _decisions(book: Workbook) -> list[int]:
    """Of each run, over all its replicates. Scenarios may differ in their years."""
    years = {scenario: book.model(scenario, replicates=1).years for scenario in scenarios_run(book)}

    def count(run: Run) -> int:
        interval = getattr(run.candidate.untuned, "interval", None)
        return len(
            book.schedule(run.schedule, run.candidate.name).decision_years(years[run.scenario], interval)
        )

    return [count(run) * book.replicates for run in book.runs]
