"""Say why a statistic has no value."""

from collections import defaultdict

import numpy as np
import xarray as xr

from mselib.loop.advice import CONTROLS
from mselib.loop.statistics import Measure, Statistic
from mselib.words import first_few
from mselib.workbook.studies.performance import Finished

_MOST_NAMED = 3


def explained(book: Finished) -> list[str]:
    """A sentence for each statistic that is NaN or infinite in some replicate, and each cause."""
    sentences = []
    for name, measure in book.measures.items():
        values = book.statistics[name].transpose("run", "replicate", ...).values
        blank = ~np.isfinite(values).reshape(*values.shape[:2], -1).all(axis=2)
        places: dict[str, list[int]] = defaultdict(list)
        causes: dict[tuple[str, str], str] = {}  # one look serves all of a procedure's variants
        for place in np.flatnonzero(blank.any(axis=1)).tolist():
            run = book.runs[place]
            if (kind := (run.candidate.name, run.scenario)) not in causes:
                one = book.results.isel(run=place, replicate=blank[place].argmax())
                causes[kind] = _cause(measure, one, run.scenario)
            places[causes[kind]].append(place)
        for cause, found in places.items():
            labels = list(dict.fromkeys(book.runs[place].candidate.label for place in found))
            sentences.append(
                f"{name} has no value in {blank[found].sum():,} of {blank[found].size:,} replicates of "
                f"{first_few(labels, _MOST_NAMED, '; ')}: {cause}. No replicate is dropped, so its summary "
                "over them may be NaN."
            )
    return sentences


def _cause(measure: Measure, one: xr.Dataset, scenario: str) -> str:
    """From one replicate in which it has none."""
    if not isinstance(measure, Statistic):
        return "its function gave NaN or infinity"
    name = "b_over_bmsy" if measure.kobe else getattr(measure, measure.summary)
    series = measure.yearly(one)
    blank = series["year"].values[~np.isfinite(series.values).reshape(-1, series.sizes["year"]).all(axis=0)]
    if not blank.size:
        if measure.variance and series.sizes["year"] < 2:
            return "a variance needs two years or more"
        return f"{name} is negative in some year" if measure.geometric_mean else f"{name} is too large"

    projected = one["catch"].dropna("year", how="all")["year"].values
    if outside := [year for year in blank if year in one["year"].values and year not in projected]:
        return (
            f"the scenario {scenario} is projected from {projected[0]} to {projected[-1]}, and not in "
            f"{outside[0]}, so give the statistic years that all scenarios have"
        )
    for variable in (name, measure.over):
        if variable in one and one[variable].isnull().all() and variable not in CONTROLS:
            return f"the model of the scenario {scenario} has no {variable}"
    # The same without its divisor shows which of the two is at fault.
    if measure.over is not None and measure.model_copy(update={"over": None}).yearly(one).notnull().all():
        divisor = measure.over if isinstance(measure.over, str) else f"{name} in {measure.over}"
        return f"it divides by {divisor}, which is zero or missing"
    if name in CONTROLS:
        return f"another kind of control than {name} is in force in {blank[0]}"
    return f"{name} is missing in {blank[0]}{f' and {len(blank) - 1} more of its years' * (len(blank) > 1)}"
