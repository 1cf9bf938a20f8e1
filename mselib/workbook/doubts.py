"""Every reason to doubt a study's results, for the console and the first box of its report."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from mselib.loop.limits import unheeded, unheeded_in_tonnes
from mselib.words import first_few
from mselib.workbook.book import Workbook
from mselib.workbook.reporting.failures import failures_table

_MOST_NAMED = 4
_MANY_FLAGGED = 0.2  # of a procedure's fits; a few at a bound are to be expected, and the report counts them


def doubts_of(book: Workbook, procedures: Collection[str] | None = None) -> list[str]:
    """Gather every reason to doubt the results.

    Args:
        book: A finished study.
        procedures: The names of those that matter. Doubts about the others alone are left out.

    Returns:
        A sentence for each failed check on the fit, for unusable advice, for each tuning that missed or was
        redone, and for whatever was stated to no effect.
    """
    names = set(book.file.procedures if procedures is None else procedures)
    found = (
        _of_the_models(book),
        _of_the_advice(book, names),
        _of_the_priors(book, names),
        _of_the_tunings(book, names),
        book.judging.doubts(),
        _of_the_schedules(book, names),
    )
    return list(dict.fromkeys([*(doubt for doubts in found for doubt in doubts), *book.unused]))


def _of_the_models(book: Workbook) -> Iterator[str]:
    found = {}
    for scenario in dict.fromkeys(run.scenario for run in book.runs):
        settings, model = book.settings(scenario), book.model(scenario, replicates=1)
        found[scenario] = [*book.stock.cautions(settings, model.fit), *settings.unheeded(model)]
    return _with_places(found)


def _of_the_tunings(book: Workbook, names: Collection[str]) -> list[str]:
    """Searches too. A tuning also matters to the procedures that take their settings from it."""
    concerned = [each for each in book.candidates if each.name in names]
    for each in concerned:  # the list grows as each chain is followed
        concerned += [source] if (source := book.tuned_source(each)) else []
    others = [each for each in book.candidates if each not in concerned]
    labels = {each.label for each in others} | {book.searches.label(e) for e in others if e.searched}
    starts = tuple(f"{label}: " for label in labels)
    return [doubt for doubt in book.tunings.doubts() if not doubt.startswith(starts)]


def _of_the_advice(book: Workbook, names: Collection[str]) -> Iterator[str]:
    table = failures_table(book)
    for name, row in table[table.index.isin(names)].iterrows():
        decisions, unusable = row["decisions"], row["unusable advice"]
        if unusable == decisions > 0:
            yield f"{name} never gave usable advice, so its results are those of leaving the TAC as it was."
        elif unusable:
            yield (
                f"{name} gave unusable advice at {unusable:,.0f} of its {decisions:,.0f} decisions "
                f"({100 * unusable / decisions:.2g}%). There the TAC stayed as it was."
            )
        if row["flagged fits"] > _MANY_FLAGGED * decisions:
            share = row["flagged fits"] / decisions
            yield f"The fit in {name} failed or stopped at a bound at {share:.0%} of its decisions."


def _of_the_priors(book: Workbook, names: Collection[str]) -> Iterator[str]:
    """A state-space fit marks each decision at which the data said little."""
    if "leans_on_prior" in book.results["term"]:
        marks = book.results["terms"].sel(term="leans_on_prior").to_series().dropna()
        whose = book.results["procedure"].to_series().reindex(marks.index, level="run")
        for name, share in marks.groupby(whose.values, sort=False).mean().items():
            if name in names and share > _MANY_FLAGGED:
                yield (
                    f"The fit in {name} leant on its priors at {share:.0%} of its decisions: "
                    "its data said little about the stock's MSY or size."
                )


def _of_the_schedules(book: Workbook, names: Collection[str]) -> Iterator[str]:
    """As the loop warned when it ran, which may have been long ago or on another machine."""
    results = book.results
    years = {name: book.model(name, replicates=1).years for name in {run.scenario for run in book.runs}}
    for position, run in enumerate(book.runs):
        if run.candidate.name not in names:
            continue
        name, procedure, span = run.candidate.name, run.candidate.untuned, years[run.scenario]
        schedule = book.schedule(run.schedule, name)
        yield from unheeded(schedule, span, procedure, name)
        if results.data_vars.keys() & {"effort", "harvest_rate"}:
            yield from unheeded_in_tonnes(schedule, span, procedure, name, results.isel(run=position))


def _with_places(found: Mapping[str, Sequence[str]]) -> Iterator[str]:
    """Each sentence once, with its scenarios where it does not hold in all."""
    for text in dict.fromkeys(text for texts in found.values() for text in texts):
        places = [name for name, texts in found.items() if text in texts]
        yield text if len(places) == len(found) else f"In {first_few(places, _MOST_NAMED)}: {text}"
