"""`mse fit`: a production model's estimates for one table, with intervals and warnings."""

from __future__ import annotations

import math
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mselib.stocks.generic.series import read_fishery

if TYPE_CHECKING:
    from mselib.estimators.production import Curve, ProductionFit
    from mselib.loop.arrays import Array

BOOTSTRAPS = 1000
_WIDE = {"r": 10, "K": 5}  # an interval whose ends differ by more than this factor says little
_LABELS = {
    "r": "r",
    "K": "K",
    "B1": "First-year biomass",
    "q": "q",
    "sigma": "sigma",
    "msy": "MSY",
    "b_msy": "B at MSY",
    "f_msy": "Harvest rate at MSY",
    "b_now": "Biomass after the last year",
    "b_over_bmsy": "That over B at MSY",
}


def fit_table(
    path: Path,
    model: Curve,
    *,
    estimate_start: bool = False,
    mid_year: bool = False,
    index: str | None = None,
) -> dict[str, Any]:
    """What `mse fit --json` prints."""
    data = read_fishery(path, [index] if index else [])

    import numpy as np

    from mselib.estimators.production import fit_production

    name, *others = data.indices
    observed = np.array(data.indices[name])
    form = {"mid_year": mid_year, "estimate_start": estimate_start}
    fit = fit_production(data.catch, observed, model, **form)  # type: ignore[arg-type]
    expected = fit.q * ((fit.biomass[:-1] + fit.biomass[1:]) / 2 if mid_year else fit.biomass[:-1])
    errors, correlation = _bootstrap_errors(np.log(observed / expected), 3 + estimate_start)
    start = {"r": fit.r, "K": fit.K, "B1": fit.B1}
    refits = fit_production(data.catch, expected * np.exp(errors), model, start=start, **form)  # type: ignore[arg-type]
    intervals = {
        key: np.nanquantile(values, [0.025, 0.975]).tolist() for key, values in _estimates(refits).items()
    }

    warnings = _warnings(fit, intervals, correlation, max(data.catch), estimate_start)
    if others:
        warnings.append(
            f"Only {name} was fitted. Choose {' or '.join(others)} with --index; a study uses them all."
        )
    return {
        "model": model,
        **{key: float(value) for key, value in _estimates(fit).items()},
        "nll": float(fit.nll) if math.isfinite(fit.nll) else None,  # a perfect fit has none
        "converged": bool(fit.converged),
        "at_bound": bool(fit.at_bound),
        "intervals": intervals,
        "warnings": warnings,
        "index": name,
        **form,
        "years": list(data.years),
        "biomass": fit.biomass[:-1].tolist(),
    }


def _estimates(fit: ProductionFit) -> dict[str, Array]:
    return {key: fit.b_now / fit.b_msy if key == "b_over_bmsy" else getattr(fit, key) for key in _LABELS}


def _bootstrap_errors(residuals: Array, parameters: int) -> tuple[Array, float]:
    """AR(1) errors like the residuals, with their gaps. Independent ones would give too narrow intervals."""
    import numpy as np

    count, squares = np.count_nonzero(~np.isnan(residuals)), max(float(np.nansum(residuals**2)), 1e-20)
    correlation = float(np.clip(np.nansum(residuals[1:] * residuals[:-1]) / squares, 0, 0.95))
    errors = np.random.default_rng(1).standard_normal((BOOTSTRAPS, len(residuals)))
    for year in range(1, len(residuals)):
        errors[:, year] = correlation * errors[:, year - 1] + math.sqrt(1 - correlation**2) * errors[:, year]
    return np.where(
        np.isnan(residuals), np.nan, errors * math.sqrt(squares / (count - parameters))
    ), correlation


def _warnings(
    fit: ProductionFit,
    intervals: dict[str, list[float]],
    correlation: float,
    largest: float,
    estimate_start: bool,
) -> list[str]:
    from mselib.estimators.production import FitBounds

    warnings = [] if fit.converged else ["The search did not converge, so do not rely on these estimates."]
    if fit.at_bound:
        bounds = {"r": (fit.r, FitBounds.r), "K over the largest catch": (fit.K / largest, (1, 200))}
        bounds["B1/K"] = (fit.B1 / fit.K, FitBounds.first_depletion)
        hit = [
            f"{name} is on its bound of {bound:g}"
            for name, (value, ends) in bounds.items()
            for bound in ends
            if math.isclose(value, bound, rel_tol=1e-3)
        ]
        cause = " and ".join(hit) or "the biomass falls to its lower bound"
        warnings.append(
            f"A bound is hit: {cause}. These estimates come from the bound, and not from the data."
        )
    if any(intervals[key][1] > factor * intervals[key][0] for key, factor in _WIDE.items()):
        r, k = (intervals[key][1] / intervals[key][0] for key in _WIDE)
        warnings.append(
            f"The data cannot tell r from K: their intervals span factors of {r:.0f} and {k:.0f}. A small, "
            "productive stock and a large, slow one fit about equally well."
        )
    if correlation > 0.5:
        advice = "" if estimate_start else " If fishing began before the data did, try --estimate-start."
        warnings.append(
            f"The residuals run in streaks (autocorrelation {correlation:.2f}): the fit is poor.{advice}"
        )
    return warnings


def described(fit: dict[str, Any]) -> str:
    """The same for a reader."""

    def shown(value: float) -> str:
        return f"{value:.0f}" if 1e4 <= value < 1e12 else f"{value:.4g}"

    timing = "in mid-year" if fit["mid_year"] else "at the start of the year"
    start = "estimated" if fit["estimate_start"] else "equal to K"
    lines = [
        f"{fit['model'].title()} model, {fit['years'][0]}-{fit['years'][-1]}, with {fit['index']} {timing} "
        f"and first-year biomass {start}.",
        "",
        f"{'':28}{'estimate':>11}   95% interval",
    ]
    for key, label in _LABELS.items():
        low, high = fit["intervals"][key]
        lines.append(f"{label:28}{shown(fit[key]):>11}   {shown(low)} to {shown(high)}")
    if fit["nll"] is not None:
        lines.append(f"{'Negative log-likelihood':28}{fit['nll']:11.3f}")
    lines += [
        "",
        f"Biomass and MSY are in the catch's unit. Intervals are from {BOOTSTRAPS} bootstrap refits.",
    ]
    return "\n".join(lines + [textwrap.fill(f"Warning: {warning}", 100) for warning in fit["warnings"]])
