"""The general report's answer, in a few sentences."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mselib.words import named_or_counted
from mselib.workbook.reporting.methods import rounded
from mselib.workbook.studies.study_file import StudyFile

if TYPE_CHECKING:
    from mselib.workbook.reporting.scoreboard import Scoreboard

_MOST_NAMED = 12


def verdict_of(board: "Scoreboard", file: StudyFile) -> list[str]:
    """The sentences that say which procedures on the `board` meet the limits of the study's `file`."""
    outline = board.outline.to_dataframe().set_index("procedure")
    contenders = outline[outline["is_contender"]]
    asides = list(_asides(board, outline))
    if contenders.empty:
        return [f"No procedure that could be adopted gave usable advice{board.scope}.", *asides]
    summary = f"The highest mean catch{board.scope} comes from {_best(board, contenders, 'catch')}"
    summary += f", and the largest final stock from {_best(board, contenders, 'final')}."
    if len(contenders) == 1:
        which = "tested" if len(outline) == 1 else "that could be adopted"
        summary = f"The one procedure {which}{board.scope} is {_best(board, contenders, 'catch')}."
    if not file.limits:
        return [summary, "The study states no limits, so no procedure is ruled out.", *asides]

    judged, everywhere, spared = _judged(board)
    asides += [
        f"Not run in every scenario{' of the set' * bool(file.sets)}, and so not judged against "
        f"the limits: {_named(spared)}."
    ] * bool(spared)
    met = judged.groupby("procedure", sort=False)["met"].all()
    passed = met.index[met.astype(bool)].tolist()
    lucky = [name for name in passed if name in board.unconfirmed]
    passed = [name for name in passed if name not in lucky]
    uncounted = (
        f" Not counted, for breaking a limit when the search checked on fresh replicates: {_named(lucky)}."
    ) * bool(lucky)
    if not passed:
        rest = uncounted or _nearest(judged, file)
        return [f"No procedure meets all the study's limits{everywhere}.{rest}", summary, *asides]
    names = f": {'; '.join(passed)}" if len(passed) <= _MOST_NAMED else ""
    opening = f"{len(passed)} of {len(met)} procedures meet{'s' * (len(passed) == 1)} the study's limits"
    among = contenders[contenders.index.isin(passed)]
    if len(among) > 1:
        summary = (
            f"Among those, the highest mean catch{board.scope} comes from {_best(board, among, 'catch')}."
        )
    elif len(among) == 1 < len(contenders):
        summary = f"Its results{board.scope}: {_best(board, among, 'catch')}."
    if close := [name for name in passed if judged.loc[judged["procedure"] == name, "close"].any()]:
        summary += f" A close call, which more replicates could reverse: {_named(close)}."
    return [f"{opening}{everywhere}{names}.{uncounted}", summary, *_trials(board, file, passed), *asides]


def _best(board: "Scoreboard", rows: pd.DataFrame, column: str) -> str:
    name = rows[column].fillna(-np.inf).idxmax()
    catch, biomass = (rounded(rows.loc[name, key]) for key in ("catch", "final"))
    unit = board.model.variables["catch"].units
    return f"{name} (median {catch} {unit} a year; {board.axes['final'].label}: {biomass})"


def _asides(board: "Scoreboard", outline: pd.DataFrame) -> Iterator[str]:
    if board.unusable:
        names = _named(f"{name} ({share:.0%})" for name, share in board.unusable.items())
        yield f"Not judged, because most of the advice was unusable and only left the TAC as it was: {names}."
    for name in outline.index.intersection(board.yardsticks)[:1]:
        yield (
            "A yardstick is told the true stock, so it cannot be adopted and is not judged. For comparison: "
            f"{_best(board, outline.loc[[name]], 'catch')}."
        )


def _judged(board: "Scoreboard") -> tuple[pd.DataFrame, str, list[str]]:
    """The limits of the procedures that faced all that is judged, words for that, and those that did not."""
    others = [*board.yardsticks, *board.unusable]
    limits = board.limits[~board.limits["procedure"].isin(others)]
    places = list(dict.fromkeys(board.limits["scenario"]))
    faced = limits.groupby("procedure", sort=False)["scenario"].nunique()
    spared = [
        name
        for name in dict.fromkeys(board.labels)
        if name not in others and faced.get(name, 0) < len(places)
    ]
    if not board.sets and len(spared) == len(faced):
        return limits, " in the scenarios that each was run in", []
    if board.sets:
        names = " and ".join(f'"{place}"' for place in places)
        everywhere = f" over the set{'s' * (len(places) > 1)} {names}"
    else:
        everywhere = " in every scenario" * (len(places) > 1)
    return limits[~limits["procedure"].isin(spared)], everywhere, spared


def _trials(board: "Scoreboard", file: StudyFile, passed: list[str]) -> list[str]:
    """A trial rules nothing out, but a reader should know whom it breaks."""
    rows = board.limits_everywhere
    rows = rows[rows["scenario"].isin(file.trials) & rows["procedure"].isin(passed)]
    if rows.empty:
        return []
    broken = rows[~rows["met"].astype(bool)].groupby("scenario", sort=False)["procedure"].unique()
    if broken.empty:
        return ["The limits also hold for those in every robustness trial that they were run in."]
    parts = [
        f"{trial} ({'all of them' if len(names) == len(passed) > 1 else _named(names, ' and ', 3)})"
        for trial, names in broken.items()
    ]
    count = rows["scenario"].nunique()
    return [
        f"Robustness trials rule nothing out, but procedures that pass would break a limit in {len(broken)} "
        f"of {count}: {'; '.join(parts[:_MOST_NAMED])}{'; and others' * (len(parts) > _MOST_NAMED)}."
    ]


def _nearest(judged: pd.DataFrame, file: StudyFile) -> str:
    """With a single one-sided limit, it is plain which procedure comes nearest."""
    (name, limit), *others = file.limits.items()
    worst = judged.groupby("procedure", sort=False)["value"].agg("max" if limit.at_least is None else "min")
    if others or None not in (limit.at_least, limit.at_most) or worst.isna().all():
        return ""
    best = worst.idxmin() if limit.at_least is None else worst.idxmax()
    return f' The nearest to "{name}" is {best}, at {worst[best]:,.3g}.'


def _named(names: Iterable[str], joint: str = "; ", most: int = _MOST_NAMED) -> str:
    return named_or_counted(names, most, "procedure", joint)
