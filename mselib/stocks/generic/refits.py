"""The refits that check a stochastic fit, and what is stored of them.

A *peel* hides the last years. It shows how the estimates move as data arrive, and its projection with the
real catches is a hindcast of the hidden indices. One more refit drops the priors that set the stock's size.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mselib.loop.arrays import Array
from mselib.loop.control import TAC, Control
from mselib.loop.streams import Streams
from mselib.readers.fishery import MIN_VALUES, FisheryData
from mselib.stocks.generic.checks import history_of, status_of
from mselib.stocks.generic.layout import with_data
from mselib.stocks.generic.model import GenericModel
from mselib.stocks.generic.settings import GenericSettings

PEELS = 5
LEVELS = (0.05, 0.5, 0.95)
_REPLICATES = 2000
_CORRECTED = {"reported_share", "past_catchability_creep"}


class Case(NamedTuple):
    settings: GenericSettings
    data: FisheryData
    hidden: int  # years


def as_fitted(settings: GenericSettings) -> GenericSettings:
    """With no trial of the future, which scenarios that share a fit may differ in, and for corrected data."""
    names = settings.fit_settings().keys() - _CORRECTED
    return type(settings).model_validate(settings.model_dump(include=names, exclude_unset=True))


def cases(settings: GenericSettings, data: FisheryData) -> list[Case]:
    found = [Case(settings, peeled(data, hidden), hidden) for hidden in range(1, PEELS + 1)]
    if settings.size_priors or settings.present_depletion:
        found.insert(0, Case(settings.changed(size_priors=False, present_depletion=None), data, 0))
    if settings.present_depletion:  # it speaks of the last year, which a peel does not reach
        found = [case._replace(settings=case.settings.changed(present_depletion=None)) for case in found]
    return [case for case in found if case.data.indices and any(case.data.catch)]


def peeled(data: FisheryData, hidden: int) -> FisheryData:
    """Without the last years, and any index that then has too few values."""
    kept = [name for name, seen in data.indices.items() if np.isfinite(seen[:-hidden]).sum() >= MIN_VALUES]
    return FisheryData(
        years=data.years[:-hidden],
        catch=data.catch[:-hidden],
        indices={name: data.indices[name][:-hidden] for name in kept},
        headers={name: data.headers[name] for name in kept},
        catch_unit=data.catch_unit,
        unused=[],
        source=data.source,
        log_sds={name: sds[:-hidden] for name, sds in data.log_sds.items() if name in kept},
    )


def forecast(settings: GenericSettings, fit: xr.Dataset, catches: Sequence[float]) -> dict[str, Array]:
    """Each index by (year, replicate), as a study's own projection gives it when these catches are taken."""
    model = GenericModel(settings.changed(years=max(len(catches), 2)), fit, Streams.of(1, _REPLICATES))
    state, seen = model.start()[0], []
    for year, catch in zip(model.years, catches, strict=False):
        control = Control.of(TAC, np.full(_REPLICATES, float(catch)), model.shares)
        seen.append({**model.observe(state, year), **model.advance(state, year, control)})
    return {name: np.array([each[name] for each in seen]) for name in model.indices}


def summarised(data: FisheryData, cases: list[Case], fits: list[xr.Dataset | None]) -> dict[str, Any]:
    """The variables to store. Those of a refit that could not be made are NaN."""
    years, names = len(data.years), list(data.indices)
    medians = np.full((PEELS, 3, years), np.nan)
    hindcast = np.full((PEELS, len(names), years, len(LEVELS)), np.nan)
    stored: dict[str, Any] = {"peel": ("peel", np.arange(1, PEELS + 1)), "level": ("level", list(LEVELS))}
    for (settings, shorter, hidden), fit in zip(cases, fits, strict=True):
        if fit is None:
            continue
        if not hidden:
            status = status_of(fit)
            stored["status"] = ("status", list(status))
            stored["unsized_status"] = (("status", "rough_draw"), np.array(list(status.values()), dtype="f4"))
            continue
        medians[hidden - 1, :, :-hidden] = [np.median(each, axis=0) for each in history_of(fit).values()]
        for name, values in forecast(
            settings, with_data(fit, settings, shorter), data.catch[-hidden:]
        ).items():
            hindcast[hidden - 1, names.index(name), -hidden:] = np.quantile(values, LEVELS, axis=1).T
    sizes = [float(fit["effective_size"].min()) for fit in fits if fit is not None]
    return stored | {
        "peel_median": (("peel", "followed", "year"), medians),
        "hindcast": (("peel", "series", "year", "level"), hindcast),
        "refit_size": ((), min(sizes, default=np.nan)),
    }
