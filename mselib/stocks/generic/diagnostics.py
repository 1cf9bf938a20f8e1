"""What a generic fit estimates, and how far it can be trusted."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from mselib.dynamics.autoregression import correlated
from mselib.loop.arrays import Array
from mselib.stocks.generic import assumed_diagnostics
from mselib.stocks.generic.age_outliers import wild_cautions
from mselib.stocks.generic.checks import checks_of
from mselib.stocks.generic.exhibits import of_the_checks, of_the_history, of_the_priors, of_the_refits
from mselib.stocks.generic.settings import GenericSettings
from mselib.stocks.generic.summary import (
    MAIN_LIFE_HISTORY,
    default_cautions,
    present_status,
    quantile_table,
    unused_column_cautions,
)
from mselib.stocks.stock import Exhibit

_HARDLY_MOVED = 0.2  # the largest gap between the prior's and the posterior's distribution functions


def estimates(fit: xr.Dataset) -> pd.DataFrame:
    """The posterior of each uncertain parameter, and of what follows from them."""
    draws = {str(name): fit["posterior"].sel(parameter=name).values for name in _parameters(fit)}
    draws |= {
        "MSY": fit["msy"].values,
        "B at MSY": fit["b_msy"].values,
        "F at MSY": fit["f_msy"].values,
        "present depletion": fit["present_depletion"].values,
        "present B/BMSY": present_status(fit),
    }
    for name in fit["series"].values:
        draws[f"{name}: residual sd"] = fit["residual_sd"].sel(series=name).values
        if "process_error" not in fit:
            draws[f"{name}: autocorrelation"] = fit["residual_correlation"].sel(series=name).values
    return quantile_table(draws)


def cautions(settings: GenericSettings, fit: xr.Dataset) -> list[str]:
    """A sentence for each thing that a reader of the results should know."""
    if settings.past_fishing:
        return assumed_diagnostics.cautions(settings, fit)
    is_stochastic = "process_error" in fit
    notes = [check.caution for check in checks_of(settings, fit) if check.caution]
    if notes and "fitted" in fit and not is_stochastic:
        notes[0] += " This fit's past has no process error: set `history: stochastic` in the study's model."
    if not is_stochastic:  # whose many priors are named beside their figure, and checked by a refit
        notes += [
            f"The data have hardly moved the prior of {name}, so the results rest on that prior."
            for name in _unmoved(fit)
        ]
    if "unfished_biomass" in _parameters(fit):
        largest = max(settings.true_catch(*(fit[name].values.tolist() for name in ("year", "catch"))))
        low, high = np.log(largest * np.array(settings.size_range))
        size = (np.log(fit["posterior"].sel(parameter="unfished_biomass").values) - low) / (high - low)
        if (share := np.mean(size > 0.9)) > (0.1 if is_stochastic else 0.05):
            notes.append(
                f"The data set no upper limit on the stock's size: {share:.0%} of the posterior lies in "
                "the top tenth of size_range, which makes risks look small. A prior on present_depletion "
                "would help."
            )
    notes += [*wild_cautions(fit), *_on_defaults(settings), *unused_column_cautions(fit)]
    return (
        notes + fit.attrs.get("doubts", "").splitlines() + assumed_diagnostics.length_cautions(settings, fit)
    )


def exhibits(settings: GenericSettings, fit: xr.Dataset) -> Iterator[Exhibit]:
    """What was read, the fit, its estimates and its checks, which end in a verdict."""
    if read := fit.attrs.get("read"):
        yield Exhibit(read)
    if settings.past_fishing:
        yield from assumed_diagnostics.exhibits(settings, fit)
        return
    if "fitted" in fit:
        yield from of_the_history(fit, simulated_indices(fit))
        yield from of_the_priors(fit, _unmoved(fit))
    yield Exhibit("What the replicates are drawn from.", table=estimates(fit))
    if "hindcast" in fit:
        yield from of_the_refits(fit)
    if "fitted" in fit:
        yield from of_the_checks(checks_of(settings, fit), is_deterministic="process_error" not in fit)


def simulated_indices(fit: xr.Dataset, count: int = 1000) -> xr.DataArray:
    """Indices for the years of the data, as the fitted model would have given them: (draw, series, year)."""
    random = np.random.default_rng(1)
    draws = fit.isel(draw=random.integers(fit.sizes["draw"], size=count))
    errors = correlated(random.standard_normal(draws["fitted"].shape), draws["residual_correlation"].values)
    return draws["fitted"] * np.exp(draws["residual_sd"].values[..., None] * errors)


def _parameters(fit: xr.Dataset) -> list[str]:
    return fit["parameter"].values.tolist() if "parameter" in fit.coords else []


def _on_defaults(settings: GenericSettings) -> Iterator[str]:
    """A study may list every default of a deterministic history, and then be given a stochastic one."""
    fields, unused = type(settings).model_fields, settings.unused()
    is_plain = {name: getattr(settings, name) == fields[name].default for name in fields.keys() - unused}
    errors = ("process_sd", "process_correlation", "recruitment_sd", "recruitment_correlation")
    if settings.is_stochastic and len(fixed := [name for name in errors if is_plain.get(name)]) > 1:
        yield (
            f"{' and '.join(fixed)} are fixed at a deterministic history's defaults, so the intervals may be "
            "too narrow. Leave them out to have them estimated."
        )
    if settings.kind == "life_history":
        used = [name for name in MAIN_LIFE_HISTORY if name not in unused]
        default = [name for name in used if is_plain[name]]
        if settings.is_stochastic and default != used:
            default = [name for name in used if name not in settings.model_fields_set]
        yield from default_cautions(default)


def _unmoved(fit: xr.Dataset) -> list[str]:
    return [
        name
        for place, name in enumerate(_parameters(fit))
        if not fit["is_grid"][place]
        and _distance(fit["prior"].values[place], fit["posterior"].values[place]) < _HARDLY_MOVED
    ]


def _distance(first: Array, second: Array) -> float:
    both = np.concatenate([first, second])
    shares = [
        np.searchsorted(np.sort(values), both, side="right") / len(values) for values in (first, second)
    ]
    return float(np.abs(shares[0] - shares[1]).max())
