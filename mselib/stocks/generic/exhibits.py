"""The figures and tables that a conditioning notebook and a report show of a generic fit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from mselib.stocks.generic.checks import (
    Check,
    hindcast_scores,
    history_of,
    mohns_rho,
    residuals_of,
    status_of,
)
from mselib.stocks.stock import Exhibit


def of_the_history(fit: xr.Dataset, simulated: xr.DataArray) -> Iterator[Exhibit]:
    series = {name: history_of(fit)[name] for name in ("B/BMSY", "F/FMSY")}
    caption = (
        "The reported catch, and the stock's past. Lines are medians, and bands hold 50% and 90% of the "
        "draws."
    )
    if "process_error" in fit:
        what = "Recruitment deviation" if "age" in fit.dims else "Process error"
        series[what] = fit["process_error"]
        caption += f" Each {what.lower()} is a logarithm, and acts on the year after the one it is drawn at."
    catch = fit["fleet_catch"] if "fleet_catch" in fit else fit["catch"]
    yield Exhibit(caption, plot="fits:history", arguments={"catch": catch, "series": series})

    if fit.sizes["series"]:
        arguments = {"observed": fit["observed"], "fitted": fit["fitted"], "simulated": simulated}
        caption = "The fit to each index. Look for streaks, and for a real series unlike the simulated ones."
        if "innovation" in fit:
            arguments["forecast_errors"] = residuals_of(fit)
            caption += " A residual is the miss of a forecast from the years before, in standard deviations."
        yield Exhibit(caption, plot="fits:index_fits", arguments=arguments)


def of_the_priors(fit: xr.Dataset, unmoved: list[str]) -> Iterator[Exhibit]:
    is_grid = fit["is_grid"].values.astype(bool)
    if not is_grid.all():
        caption = (
            f"Priors and posteriors. The effective sample size is {float(fit['effective_size'].min()):,.0f}"
        )
        caption += " or more in each cell of the grid." if is_grid.any() else "."
        caption += f" The data hardly move the priors of {', '.join(unmoved)}." if unmoved else ""
        arguments = {name: fit[name][~is_grid] for name in ("prior", "posterior")}
        yield Exhibit(caption, plot="fits:priors_and_posteriors", arguments=arguments)
    if is_grid.any():
        caption = (
            "Each cell of the grid, with its medians. The weights are the study's own, and the data do not "
            "change them. A smaller misfit, the root mean square of ln(real / fit), is a closer fit."
        )
        yield Exhibit(caption, table=_cells(fit, is_grid))


def _cells(fit: xr.Dataset, is_grid: np.ndarray) -> pd.DataFrame:
    status, names = status_of(fit), fit["parameter"].values[is_grid].tolist()
    draws = pd.DataFrame(fit["posterior"].values[is_grid].T, columns=names)
    draws = draws.assign(**{name: status[name] for name in ("present B/BMSY", "MSY")})
    misses = np.log(fit["observed"].values / fit["fitted"].values)
    for place, name in enumerate(fit["series"].values):
        draws[f"{name}: misfit"] = np.sqrt(np.nanmean(misses[:, place] ** 2, axis=1))
    cells = draws.groupby(names)
    return pd.concat([cells.size().rename("weight") / len(draws), cells.median()], axis=1)


def of_the_refits(fit: xr.Dataset) -> Iterator[Exhibit]:
    if fit["peel_median"].notnull().any():
        yield Exhibit(
            "A retrospective: the medians of fits that lack the last one to five years, over the whole fit's "
            "median and 90% interval. Mohn's rho is the mean relative gap at their ends.",
            plot="refits:retrospective",
            arguments={"series": history_of(fit), "peeled": fit["peel_median"], "rho": mohns_rho(fit)},
        )
    if len(scores := hindcast_scores(fit)):
        yield Exhibit(
            "A hindcast: each of those fits, projected with the real catches. Lines are medians, and bars "
            "90% intervals. The error is the mean of |ln(median / real)|, over the same for no change.",
            plot="refits:hindcasts",
            arguments={"observed": fit["observed"], "hindcast": fit["hindcast"], "scores": scores},
        )
    if "unsized_status" in fit:
        cases = {
            "as fitted": status_of(fit),
            "without the priors on size": dict(
                zip(fit["status"].values, fit["unsized_status"].values, strict=True)
            ),
        }
        table = pd.DataFrame({case: _intervals(draws) for case, draws in cases.items()})
        yield Exhibit(
            "The present status, with and without the priors that set the stock's size: medians and 90% "
            "intervals. Without them, the unfished biomass is log-uniform over size_range.",
            table=table.rename_axis("quantity"),
        )


def _intervals(status: dict[str, np.ndarray]) -> dict[str, str]:
    rows = {}
    for name, draws in status.items():
        low, middle, high = (f"{float(f'{value:.3g}'):,g}" for value in np.quantile(draws, [0.05, 0.5, 0.95]))
        rows[str(name)] = f"{middle} ({low} to {high})"
    return rows | {"chance of B above BMSY": f"{np.mean(status['present B/BMSY'] > 1):.0%}"}


def of_the_checks(checks: list[Check], is_deterministic: bool) -> Iterator[Exhibit]:
    results = ["failed" if each.caution else "passed" if each.is_made else "not made" for each in checks]
    table = pd.DataFrame([each[:3] for each in checks], columns=["check", "found", "to pass"])
    yield Exhibit("The checks on the fit.", table=table.assign(result=results).set_index("check"))

    made, failed = len(checks) - results.count("not made"), [each.name for each in checks if each.caution]
    if failed:
        verdict = (
            f"Verdict: the fit fails {len(failed)} of its {made} checks ({'; '.join(failed)}). Do not rest "
            "advice on it alone: see whether the choice of procedure holds in scenarios with other "
            "assumptions."
        )
    else:
        verdict = (
            f"Verdict: the fit passes every check that could be made ({made}). Its priors are still "
            "assumptions."
        )
    if is_deterministic:
        verdict += (
            " Its past has no process error, which makes its intervals too narrow for most real stocks. "
            "`history: stochastic` adds that, with a retrospective and a hindcast."
        )
    yield Exhibit(verdict)
