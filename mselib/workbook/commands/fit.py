"""`mse fit`: a production model's estimates for one table, with intervals and warnings."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mselib.readers.fishery import FisheryData, read_fishery
from mselib.readers.reading import Reading

if TYPE_CHECKING:
    from mselib.estimators.production import Curve, ProductionFit
    from mselib.loop.arrays import Array

BOOTSTRAPS = 1000
_WIDE = {"r": 10, "K": 5}  # an interval whose ends differ by more than this factor says little
_STREAKS, _FEW_RUNS = 0.5, 0.01  # an autocorrelation, and a runs test's p
_OF_THE_PROCESS = {"process_sd": "Process error's sd", "process_correlation": "Its autocorrelation"}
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
    path: Path | Sequence[Path],
    model: Curve,
    *,
    estimate_start: bool = False,
    mid_year: bool = False,
    index: str | None = None,
    state_space: bool = False,
    reading: Reading | None = None,
) -> dict[str, Any]:
    """What `mse fit --json` prints."""
    indices, reading = [index] if index else [], reading or Reading()
    data = read_fishery(path, indices, reading)
    if state_space:
        files = path if isinstance(path, Path) else tuple(path)
        timing = "middle" if mid_year else "start"
        stated = {"data": files, "indices": indices, "shape": model, "index_timing": timing}
        found = _with_process_error(stated | reading.model_dump(exclude_defaults=True))
    else:
        found = _with_observation_error(data, model, estimate_start, mid_year)
    form = {"mid_year": mid_year, "estimate_start": estimate_start or state_space, "state_space": state_space}
    return {"model": model, **found, **form, "years": list(data.years), "read": data.account}


def _with_process_error(stated: dict[str, Any]) -> dict[str, Any]:
    """The posterior of the study that `mse init` writes, with its checks."""
    import numpy as np

    from mselib.stocks.generic import STOCK
    from mselib.stocks.generic.checks import has_converged

    settings = STOCK.settings.model_validate(stated | {"history": "stochastic"})
    fit = STOCK.condition(settings, None)  # type: ignore[arg-type]
    draws = {name: fit[name] for name in ("r", "msy", "b_msy", "f_msy", "process_sd", "process_correlation")}
    draws |= {"K": fit["b0"], "B1": fit["biomass"][:, 0], "b_now": fit["present_biomass"]}
    draws |= {"q": np.exp(fit["log_q"][:, 0]), "sigma": fit["residual_sd"][:, 0]}  # type: ignore[dict-item]
    draws["b_over_bmsy"] = draws["b_now"] / draws["b_msy"]
    return {
        **{key: float(values.median()) for key, values in draws.items()},
        "nll": None,
        "converged": has_converged(fit),
        "at_bound": False,
        "r_hat": fit["r_hat"].item(),
        "effective_size": fit["effective_size"].item(),
        "intervals": {key: np.quantile(values, [0.025, 0.975]).tolist() for key, values in draws.items()},
        "warnings": STOCK.cautions(settings, fit),
        "index": fit["series"].values.tolist()[0],
        "indices": fit["series"].values.tolist(),
        "biomass": fit["biomass"].median("draw").values.tolist(),
    }


def _with_observation_error(
    data: FisheryData, model: Curve, estimate_start: bool, mid_year: bool
) -> dict[str, Any]:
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
    warnings += _misfits(fit, name, observed, np.log(observed / expected), correlation)
    if name in data.log_sds:
        warnings.append(
            f"The yearly errors of {name} were not used. --state-space uses them, as a study does."
        )
    if others:
        warnings.append(
            f"Only {name} was fitted. Choose {' or '.join(others)} with --index; a study uses them all."
        )
    return {
        **{key: float(value) for key, value in _estimates(fit).items()},
        "nll": float(fit.nll) if math.isfinite(fit.nll) else None,  # a perfect fit has none
        "converged": bool(fit.converged),
        "at_bound": bool(fit.at_bound),
        "intervals": intervals,
        "warnings": warnings + data.doubts,
        "index": name,
        "biomass": fit.biomass[:-1].tolist(),
    }


def _estimates(fit: ProductionFit) -> dict[str, Array]:
    return {key: fit.b_now / fit.b_msy if key == "b_over_bmsy" else getattr(fit, key) for key in _LABELS}


def _bootstrap_errors(residuals: Array, parameters: int) -> tuple[Array, float]:
    """AR(1) errors like the residuals, with their gaps. Independent ones would give too narrow intervals."""
    import numpy as np

    from mselib.dynamics.autoregression import correlated

    count, squares = np.count_nonzero(~np.isnan(residuals)), max(float(np.nansum(residuals**2)), 1e-20)
    correlation = float(np.clip(np.nansum(residuals[1:] * residuals[:-1]) / squares, 0, 0.95))
    errors = correlated(np.random.default_rng(1).standard_normal((BOOTSTRAPS, len(residuals))), correlation)
    sd = math.sqrt(squares / (count - parameters))
    return np.where(np.isnan(residuals), np.nan, errors * sd), correlation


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
    if correlation > _STREAKS:
        advice = "" if estimate_start else " If fishing began before the data did, try --estimate-start."
        warnings.append(
            f"The residuals run in streaks (autocorrelation {correlation:.2f}): the fit is poor.{advice}"
        )
    return warnings


def _misfits(
    fit: ProductionFit, name: str, observed: Array, residuals: Array, correlation: float
) -> list[str]:
    """Where observation error alone cannot explain the index."""
    from mselib.estimators.residuals import FALLEN, level_of_best, runs_test

    found, (runs, chance), status = [], runs_test(residuals), float(fit.b_now / fit.b_msy)
    if (level := level_of_best(observed)) < FALLEN and status > 1:
        found.append(
            f"The fit calls the stock healthy, at {status:.2f} B_MSY, though {name} has collapsed to "
            f"{level:.0%} of its best. Do not rely on that status."
        )
    if chance < _FEW_RUNS and correlation <= _STREAKS:
        found.append(f"The residuals run in streaks ({runs} runs, p = {chance:.2g}): the fit is poor.")
    if found or correlation > _STREAKS:
        found.append(
            f"A fit with observation error alone cannot follow {name}. Add process error with --state-space, "
            "which is `history: stochastic` in a study."
        )
    return found


def described(fit: dict[str, Any]) -> str:
    """The same for a reader."""

    def shown(value: float) -> str:
        return f"{value:.0f}" if 1e4 <= value < 1e12 else f"{value:.4g}"

    timing = "in mid-year" if fit["mid_year"] else "at the start of the year"
    start = "estimated" if fit["estimate_start"] else "equal to K"
    is_bayesian, indices = fit["state_space"], ", ".join(fit.get("indices", [fit["index"]]))
    lines = [
        *(textwrap.fill(sentence, 100) for sentence in fit["read"]),
        f"{fit['model'].title()} model, {fit['years'][0]}-{fit['years'][-1]}, with {indices} {timing} "
        + ("and process error." if is_bayesian else f"and first-year biomass {start}."),
        "",
        f"{'':28}{'median' if is_bayesian else 'estimate':>11}   95% interval",
    ]
    for key, label in (_LABELS | _OF_THE_PROCESS if is_bayesian else _LABELS).items():
        low, high = fit["intervals"][key]
        lines.append(f"{label:28}{shown(fit[key]):>11}   {shown(low)} to {shown(high)}")
    if fit["nll"] is not None:
        lines.append(f"{'Negative log-likelihood':28}{fit['nll']:11.3f}")
    method = f"Intervals are from {BOOTSTRAPS} bootstrap refits."
    if is_bayesian:
        method = (
            f"q and sigma are those of {fit['index']}. The priors are those that `mse init` writes. R-hat is "
            f"{fit['r_hat']:.3f}, and the effective sample size {fit['effective_size']:,.0f}."
        )
    lines += ["", textwrap.fill(f"Biomass and MSY are in the catch's unit. {method}", 100)]
    return "\n".join(lines + [textwrap.fill(f"Warning: {warning}", 100) for warning in fit["warnings"]])
