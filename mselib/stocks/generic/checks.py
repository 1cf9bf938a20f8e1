"""The checks that a review panel asks of a fit. Each reads only what is stored with it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mselib.estimators.residuals import FALLEN, SIGNIFICANCE, level_of_best, runs_test
from mselib.loop.arrays import Array
from mselib.stocks.generic.settings import GenericSettings
from mselib.stocks.generic.summary import present_status

MOHN_RANGE = (-0.15, 0.2)
LEAST_COVERAGE, MOST_ERROR = 0.6, 1.5
MOST_SHIFT = {"present B/BMSY": 1.25, "last year's F/FMSY": 1.5}  # as a factor, either way
MOST_LOST = 0.25  # of the draws
_STREAKS = 0.6  # an autocorrelation
_RECENT = 3  # years


class Check(NamedTuple):
    name: str
    found: str
    wanted: str
    caution: str = ""  # only if it failed
    is_made: bool = True


def checks_of(settings: GenericSettings, fit: xr.Dataset) -> list[Check]:
    found = list(_collapses(settings, fit))
    if "r_hat" in fit:
        found.append(_chains(fit))
    if "lost_share" in fit:
        found.append(_lost_draws(fit))
    if "fitted" in fit:
        found += _residuals(settings, fit)
    if "hindcast" in fit:
        found += [_retrospective(fit), *_hindcasts(fit)]
    if "unsized_status" in fit:
        found.append(_size_priors(fit))
    return found


def history_of(fit: xr.Dataset) -> dict[str, xr.DataArray]:
    """What a retrospective follows, by draw and year."""
    return {
        "Biomass": fit["biomass"],
        "B/BMSY": fit["biomass"] / fit["b_msy"],
        "F/FMSY": fit["fishing"] / fit["f_msy"],
    }


def status_of(fit: xr.Dataset) -> dict[str, Array]:
    """What the priors on the stock's size may decide, by draw."""
    return {
        "present B/BMSY": present_status(fit),
        "last year's F/FMSY": (fit["fishing"][:, -1] / fit["f_msy"]).values,
        "present depletion": fit["present_depletion"].values,
        "MSY": fit["msy"].values,
    }


def residuals_of(fit: xr.Dataset) -> xr.DataArray:
    """By series and year. A stochastic history bends to its data, so it is judged by its yearly forecasts."""
    if "innovation" in fit:
        return fit["innovation"]
    return xr.apply_ufunc(np.log, fit["observed"] / fit["fitted"].median("draw"))


def mohns_rho(fit: xr.Dataset) -> dict[str, float]:
    """The mean over the peels of their last estimate over the whole fit's for that year, less 1."""
    made = [peel for peel in fit["peel"].values if fit["peel_median"].sel(peel=peel).notnull().any()]
    rho = {}
    for place, (name, draws) in enumerate(history_of(fit).items()):
        whole = np.median(draws, axis=0)
        ends = [(float(fit["peel_median"][peel - 1, place, -1 - peel]), whole[-1 - peel]) for peel in made]
        ratios = [peeled / full - 1 for peeled, full in ends if full > 0]  # a closed fishery has no F
        rho[name] = float(np.mean(ratios)) if ratios else math.nan
    return rho


def hindcast_scores(fit: xr.Dataset) -> pd.DataFrame:
    """For each index, over every hidden value of every peel.

    `error` is the mean of |ln(median / real)|, over the same for a forecast of the last value that was seen.
    """
    rows = {}
    for place, name in enumerate(fit["series"].values):
        real, (low, middle, high) = (
            fit["observed"].values[place],
            np.moveaxis(fit["hindcast"].values[:, place], 2, 0),
        )
        latest = pd.Series(real).ffill().to_numpy()[-1 - np.minimum(fit["peel"].values, len(real) - 1), None]
        scored = ~np.isnan(middle * real)
        if scored.any():
            miss, naive = (np.abs(np.log(each / real))[scored].mean() for each in (middle, latest))
            held = ((low <= real) & (real <= high))[scored].mean()
            rows[str(name)] = (scored.sum(), held, miss / max(naive, 1e-3))
    return pd.DataFrame.from_dict(rows, orient="index", columns=["values", "coverage", "error"])


def has_converged(fit: xr.Dataset) -> bool:
    """In every cell of the grid."""
    return bool(((fit["r_hat"] <= fit["wanted_r_hat"]) & (fit["effective_size"] >= fit["wanted_size"])).all())


def _chains(fit: xr.Dataset) -> Check:
    r_hat, size = float(fit["r_hat"].max()), float(fit["effective_size"].min())
    found = f"R-hat {r_hat:.3f}, effective size {size:,.0f}"
    caution = (
        f"The sampler's chains stopped before they passed their checks ({found}), so the intervals are "
        "rough. The data may allow two quite different stocks: narrower priors would help."
    )
    wanted = f"at most {float(fit['wanted_r_hat'].max()):.3g}, at least {float(fit['wanted_size'].min()):.0f}"
    return Check("The chains agree", found, wanted, "" if has_converged(fit) else caution)


def _lost_draws(fit: xr.Dataset) -> Check:
    share = float(fit["lost_share"].mean())
    caution = (
        f"For {share:.0%} of the draws, no past was found that takes the real catches and fits as well as "
        "the filter reckoned. They were dropped, so the intervals are rough. The catches may need an F near "
        "max_f, or very variable recruitment: state the life history."
    )
    found, wanted = f"{share:.0%} were dropped", f"at most {MOST_LOST:.0%}"
    return Check("Each draw has a past", found, wanted, caution * (share > MOST_LOST))


def _collapses(settings: GenericSettings, fit: xr.Dataset) -> Iterator[Check]:
    years = fit["year"].values.tolist()
    observed = fit["observed"].where(fit["is_zero"] == 0, 0) if "is_zero" in fit else fit["observed"]
    series = {
        str(name): pd.Series(settings.without_creep(str(name), years, seen), years).dropna()
        for name, seen in zip(fit["series"].values, observed.values, strict=True)
        if not np.isnan(seen).all()
    }
    latest = max((seen.index[-1] for seen in series.values()), default=0)
    for name, seen in series.items():
        level, last = level_of_best(seen.to_numpy()), seen.index[-1]
        # An index that others have outlived says nothing of the present.
        chances = {"now": np.mean(present_status(fit) > 1)} if last > latest - _RECENT else {}
        if "biomass" in fit:
            chances[f"in {last}"] = np.mean(fit["biomass"].sel(year=last).values > fit["b_msy"].values)
        if not chances:
            continue
        when = next((when for when, chance in chances.items() if chance > 0.5), next(iter(chances)))
        said = f"a {chances[when]:.0%} chance of being above B_MSY {when}"
        caution = (
            f"The model calls the stock healthy, with {said}, though {name} has collapsed to {level:.0%} of "
            "its best. Do not rely on that status."
        )
        yield Check(
            f"Status agrees with {name}",
            f"index at {level:.0%} of its best; {said}",
            f"not healthy if under {FALLEN:.0%}",
            caution * bool(level < FALLEN and chances[when] > 0.5),
        )


def _residuals(settings: GenericSettings, fit: xr.Dataset) -> Iterator[Check]:
    is_stochastic = "process_error" in fit
    correlations = fit["residual_correlation"].median("draw").values
    for name, values, correlation in zip(
        fit["series"].values, residuals_of(fit).values, correlations, strict=True
    ):
        (runs, chance), count = runs_test(values), int(np.isfinite(values).sum())
        found, wanted = f"{runs} runs in {count} values, p = {chance:.2g}", f"p at least {SIGNIFICANCE}"
        has_failed, evidence, advice = chance < SIGNIFICANCE, found, ""
        if not is_stochastic:
            # The runs test has little power. This is the one-sided 5% point of white noise.
            most = min(1.645 / math.sqrt(count), _STREAKS)
            found, wanted = f"{found}; autocorrelation {correlation:.2f}", f"{wanted}; at most {most:.2f}"
            if correlation > most:
                has_failed, evidence = True, f"autocorrelation {correlation:.2f}"
            if settings.parameters.get("initial_depletion") == 1:
                advice = " If fishing began before the data did, give initial_depletion a prior."
        caution = (
            f"The model follows {name} poorly: its residuals run in streaks ({evidence}), so the posterior "
            f"{'may be' if is_stochastic else 'is'} too narrow.{advice}"
        )
        yield Check(f"Runs test of {name}", found, wanted, caution * bool(has_failed))


def _retrospective(fit: xr.Dataset) -> Check:
    rho, (low, high) = mohns_rho(fit)["B/BMSY"], MOHN_RANGE
    name, wanted = "Retrospective", f"from {low} to {high}"
    if math.isnan(rho):
        return Check(name, "too few years to peel", wanted, is_made=False)
    caution = (
        f"Fits to fewer years put the stock {'higher' if rho > 0 else 'lower'} than later data did (Mohn's "
        f"rho of B/BMSY is {rho:z.2f}), so the present status may be too {'high' if rho > 0 else 'low'}."
    )
    return Check(name, f"Mohn's rho of B/BMSY {rho:z.2f}", wanted, caution * (not low <= rho <= high))


def _hindcasts(fit: xr.Dataset) -> Iterator[Check]:
    scores = hindcast_scores(fit)
    wanted = f"at least {LEAST_COVERAGE:.0%}; at most {MOST_ERROR}"
    for name in fit["series"].values:
        if name not in scores.index:
            yield Check(f"Hindcast of {name}", "no values to forecast", wanted, is_made=False)
            continue
        count, coverage, error = scores.loc[name]
        faults = [f"its 90% intervals held {coverage:.0%} of the real values"] * bool(
            coverage < LEAST_COVERAGE
        )
        faults += [f"its error was {error:.2f} times that of no change"] * bool(error > MOST_ERROR)
        caution = f"With its last years hidden, the model forecast {name} poorly: {', and '.join(faults)}."
        yield Check(
            f"Hindcast of {name}",
            f"90% intervals held {coverage:.0%} of {count:.0f}; error {error:.2f} of no change's",
            wanted,
            caution * bool(faults),
        )


def _size_priors(fit: xr.Dataset) -> Check:
    status, moves, has_failed = status_of(fit), [], False
    for name, most in MOST_SHIFT.items():
        given, free = np.median(status[name]), np.median(fit["unsized_status"].sel(status=name).values)
        moves.append(f"{name} moves from {given:.2g} to {free:.2g}")
        has_failed |= bool(max(given, free) > most * min(given, free))
    caution = (
        f"The status rests on the priors that set the stock's size: without them {' and '.join(moves)}. They "
        "assume that fishing has mattered. If it may not have, add a scenario with `size_priors: false`."
    )
    wanted = " and ".join(f"{most:g}" for most in MOST_SHIFT.values())
    return Check(
        "Without the priors on size", "; ".join(moves), f"within factors of {wanted}", caution * has_failed
    )
