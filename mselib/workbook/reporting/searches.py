"""A study's searches, laid out for the general report."""

from collections.abc import Mapping

import pandas as pd

from mselib.loop.frontier import Search
from mselib.loop.step_table import readable
from mselib.plots.style import colours
from mselib.workbook.book import Workbook
from mselib.workbook.reporting.methods import rounded
from mselib.workbook.reporting.scores import run_label
from mselib.workbook.reporting.tables import with_errors


def described(book: Workbook) -> list[str]:
    """A sentence on what the searches of the `book` sought, and then one for each."""
    found = {book.searches.label(each): book.searches.of(each) for each in book.searches.asked}
    first = next(iter(found.values()))
    aims = [
        f"the {'highest' if direction == 'max' else 'lowest'} {name} ({first.summarised[name]})"
        for name, direction in first.objectives.items()
    ]
    sentences = [
        f'The search sought {" and ".join(aims)} in "{book.searches.where}". The best of many is partly '
        "lucky, and the chosen points carry that luck in the other tables, so trust the fresh values here."
    ]
    margin = f" by a margin of {first.margin:g} Monte Carlo errors" * (first.margin > 0)
    for label, search in found.items():
        ranges = ", ".join(f"{name} from {low:g} to {high:g}" for name, (low, high) in search.ranges.items())
        sentences.append(
            f"{label}: {len(search.trials):,} tries, with {ranges}. Of those, {search.trials['met'].sum():,} "
            f"met the limits{margin}, and {len(search.frontier):,} are on the frontier."
        )
    return sentences


def palette(book: Workbook, drawn: Mapping[str, str]) -> dict[str, str]:
    """A colour for each search of the `book`: that of its last point in `drawn`, if they all have one."""
    found = {
        book.searches.label(run.candidate): drawn[run_label(book, run)]
        for run in book.runs
        if run.candidate.searched and run_label(book, run) in drawn
    }
    labels = [book.searches.label(each) for each in book.searches.asked]
    return found if len(found) == len(labels) else colours(labels, None)


def yardsticks(book: Workbook) -> dict[str, dict[str, float]]:
    """For each yardstick of the `book`, its value of each objective where the search measured them."""
    where, objectives = book.searches.where, book.searches.of(book.searches.asked[0]).objectives
    runs = book.judging.runs(where)
    return {
        run_label(book, run): {
            name: float(book.judging.pooled(name, where)["value"][place]) for name in objectives
        }
        for place, run in enumerate(runs)
        if run.candidate.is_yardstick
    }


def picks_shown(search: Search) -> pd.DataFrame:
    """A table of text with the picks of a `search`, as searched and on fresh replicates."""
    picks = search.picks
    shown = {name: picks[name].map(readable) for name in search.ranges}
    for name, words in search.summarised.items():
        fresh = {"statistic": name, "value": picks[f"{name} (fresh)"], "mc_error": picks[f"{name} (error)"]}
        pairs = zip(
            picks[name].map(rounded),
            with_errors(pd.DataFrame(fresh), finer=name in search.limits),
            strict=True,
        )
        shown[f"{name} ({words})"] = [f"{before} → {after}" for before, after in pairs]
    shown["still within the limits"] = ["✓ yes" if met else "✗ no" for met in picks["met (fresh)"]]
    chosen = [", ".join(name for name, its in search.chosen.items() if its == trial) for trial in picks.index]
    return pd.DataFrame(shown, picks.index).set_index(pd.Index(chosen, name="chosen as"))
