"""Count what went wrong in a study's runs."""

import numpy as np
import pandas as pd

from mselib.loop.arrays import Array
from mselib.workbook.book import Workbook
from mselib.workbook.reporting.scores import scenarios_run
from mselib.workbook.studies.performance import in_parts
from mselib.workbook.studies.runs import Run

_RUNS_AT_ONCE = 16  # bounds the memory
_ROUNDING = 1e-9  # a shortfall under this share of the catch is none


def failures_table(book: Workbook) -> pd.DataFrame:
    """One row for each procedure, over all its runs and replicates."""
    results, counts = book.results, []
    for first in range(0, len(book.runs), _RUNS_AT_ONCE):
        some = results.isel(run=slice(first, first + _RUNS_AT_ONCE))
        short = (some["shortfall"].values > _ROUNDING * some["catch"].values).any(axis=2)
        flags = [some[name].values.sum(axis=(1, 2)) for name in ("fallback", "fit_failed")]
        counts.append(np.column_stack([*flags, short.sum(axis=1)]))
    table = pd.DataFrame(np.concatenate(counts), columns=["unusable advice", "flagged fits", "short"])
    table.insert(0, "decisions", _decisions(book))
    by_procedure = table.groupby(pd.Index(results["procedure"].values, name="procedure"), sort=False)
    totals = by_procedure.sum()
    short_pct = 100 * totals.pop("short") / (by_procedure.size() * book.replicates)
    return totals.assign(**{"replicates ever short of the TAC (%)": short_pct.round(2)})


def unusable_shares(book: Workbook) -> Array:
    """For each run, the share of its decisions at which the advice was unusable."""
    parts = in_parts(book.results[["fallback"]], "run")
    counts = np.concatenate([part["fallback"].values.sum(axis=(1, 2)) for part in parts])
    return counts / np.maximum(_decisions(book), 1)


def _decisions(book: Workbook) -> list[int]:
    """Of each run, over all its replicates. Scenarios may differ in their years."""
    years = {scenario: book.model(scenario, replicates=1).years for scenario in scenarios_run(book)}

    def count(run: Run) -> int:
        interval = getattr(run.candidate.untuned, "interval", None)
        return len(
            book.schedule(run.schedule, run.candidate.name).decision_years(years[run.scenario], interval)
        )

    return [count(run) * book.replicates for run in book.runs]
