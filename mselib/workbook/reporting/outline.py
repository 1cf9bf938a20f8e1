"""The four things that procedures are compared on, whatever statistics a study has."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import xarray as xr

from mselib.loop.model import Model
from mselib.loop.statistics import Measure, Statistic, is_probability
from mselib.loop.summaries import Level
from mselib.workbook.book import Workbook
from mselib.workbook.reporting.scores import Score, total


class Axis(NamedTuple):
    """One thing to compare procedures on, with the summary over replicates that is taken of it."""

    statistic: str | Measure  # one of the study's by name, or one of our own
    name: str
    label: str
    level: Level
    at_most: float | None = None  # the study's limit on it


def outline_axes(book: Workbook, model: Model[Any], scores: Mapping[str, Score]) -> dict[str, Axis]:
    """The axes catch, risk, variability and final.

    Args:
        book: A finished study.
        model: Its model, for the years, variables and units.
        scores: From `scores_of`. The risk is one of them, where any is a probability of harm.

    Returns:
        Each axis, by those names.
    """
    first, last = model.years[0], model.years[-1]

    def median(name: str, **statistic: Any) -> Axis:
        return Axis(_in_total(Statistic(**statistic), model), name, name, 0.5)

    if _has(model, "b_over_bmsy"):
        final = median(f"B/BMSY in {last}", value="b_over_bmsy", year=last)
    else:
        final = median(f"Biomass in {last} over that in {first}", ratio=model.biomass, year=last, over=first)
    return {
        "catch": median(f"Mean catch ({model.variables['catch'].units})", mean="catch", years=(first, last)),
        "risk": _stated_risk(book, scores) or _usual_risk(model),
        "variability": median("Yearly change in catch (%)", aav="catch", times=100, years=(first, last)),
        "final": final,
    }


def _stated_risk(book: Workbook, scores: Mapping[str, Score]) -> Axis | None:
    """The first probability of harm that a limit holds, or else the first of all."""
    limits = {limit.statistic: limit for limit in reversed(book.file.limits.values())}
    for name in [*(limit.statistic for limit in book.file.limits.values()), *scores]:
        score = scores.get(name)
        if name not in book.measures or score is None or not score.is_lower_better:
            continue
        limit = limits.get(name)
        level = book.judging.level(name, limit.quantile if limit else None)
        is_own_share = (
            not isinstance(score.measure, Statistic) and 0 <= score.values.min() <= score.values.max() <= 1
        )
        if is_probability(score.measure, score.values) or is_own_share:
            label = f"{name} ({book.judging.summarised(name, level)})"
            return Axis(name, name, label, level, limit.at_most if limit else None)
    return None


def _usual_risk(model: Model[Any]) -> Axis:
    years = model.years[0], model.years[-1]
    if _has(model, "b_limit"):
        words, risk = "the limit", Statistic(share=model.biomass, over="b_limit", below=1, years=years)
    elif _has(model, "b_over_bmsy"):
        words, risk = "half of BMSY", Statistic(share="b_over_bmsy", below=0.5, years=years)
    else:
        words, risk = (
            f"half of {years[0]}'s",
            Statistic(share=model.biomass, over=years[0], below=0.5, years=years),
        )
    return Axis(_in_total(risk, model), "Risk", f"Share of years with biomass below {words}", "mean")


def _has(model: Model[Any], name: str) -> bool:
    return model.variables[name].stored if name in model.variables else name in model.background


def _in_total(statistic: Statistic, model: Model[Any]) -> Measure:
    def measure(results: xr.Dataset) -> xr.DataArray:
        return statistic(results.assign({name: total(results[name]) for name in ("catch", model.biomass)}))

    return measure
