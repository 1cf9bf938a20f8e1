"""The performance statistics of the paper's Table 3."""

from typing import Any

import numpy as np
import xarray as xr

from mselib.loop.arrays import Array
from mselib.loop.statistics import Statistic

QUARTERLY = "quarterly_"
GEAR_NAMES = {"ps": "purse seine", "pl": "pole and line", "gn": "gill net", "ot": "other gears"}
RATE_FISHERIES = {
    "west_ps": "western purse seine",
    "sw_ps": "south-west purse seine",
    "nw_ps": "north-west purse seine",
    "ma_pl": "Maldives pole and line",
    "ea_gn": "eastern gill net",
}
OBJECTIVES = {
    "Status": [
        "mean_status",
        "min_status",
        "mean_b_over_bmsy",
        "mean_f_over_ftarget",
        "mean_f_over_fmsy",
        "kobe_green",
        "kobe_red",
    ],
    "Safety": ["p_above_20", "p_above_10"],
    "Yield": ["mean_catch", "mean_catch_ps", "mean_catch_pl", "mean_catch_gn"],
    "Abundance": [f"catch_rate_{fishery}" for fishery in RATE_FISHERIES],
    "Stability": ["mapc", "catch_variance", "p_shutdown"],
}


class SkipjackStatistic(Statistic):
    """A statistic that can run over quarters, leave out closures, and put the Kobe lines at the target."""

    by_quarter: bool = False
    skip_zeros: bool = False  # for a geometric mean, a variance or an aav
    skip_first: bool = False

    def __call__(self, results: xr.Dataset) -> xr.DataArray:
        if not self.skip_zeros:
            return super().__call__(results)
        series = self._series(results, getattr(self, self.summary)).transpose(..., "year")
        summary = _without_zeros(self.summary, series.values)
        return series.isel(year=0, drop=True).copy(data=summary).drop_attrs().rename(None)

    def _series(self, results: xr.Dataset, name: str) -> xr.DataArray:
        if not self.by_quarter:
            return super()._series(results, name)
        series = super()._series(results, QUARTERLY + name).transpose(..., "year", "quarter")
        values = series.values.reshape(*series.shape[:-2], -1)[..., int(self.skip_first) :]
        return xr.DataArray(values, series.isel(year=0, quarter=0, drop=True).coords, series.dims[:-1])

    def _kobe_series(self, results: xr.Dataset) -> xr.DataArray:
        stock = self._series(results, "b_over_bmsy") / results["b_target_over_bmsy"]
        fishing = self._series(results, "f_over_fmsy") / results["f_target_over_fmsy"]
        inside = (stock >= 1) & (fishing <= 1) if self.kobe == "green" else (stock < 1) & (fishing > 1)
        return inside.astype(float)


def _without_zeros(summary: str, series: Array) -> Array:
    """A summary of the values that are not 0. It is 0 where too few are left."""
    kept = series != 0
    count = np.maximum(kept.sum(axis=-1), 1)
    if summary == "geometric_mean":
        return np.exp(np.log(np.where(kept, series, 1)).sum(axis=-1) / count) * kept.any(axis=-1)
    if summary == "variance":
        terms = np.where(kept, series - (series.sum(axis=-1) / count)[..., None], 0) ** 2
    else:
        closed_up = np.take_along_axis(series, np.argsort(~kept, axis=-1, kind="stable"), axis=-1)
        before, after = closed_up[..., :-1], closed_up[..., 1:]
        terms = np.abs(np.divide(after, before, out=np.ones_like(after), where=after != 0) - 1)
    return terms.sum(axis=-1) / np.maximum(count - 1, 1)


def table_3(by_quarter: bool) -> dict[str, Statistic]:
    """Over years, as the paper defines them, or over quarters, as the program computes them."""
    period = "quarter" if by_quarter else "year"

    def statistic(description: str, **fields: Any) -> Statistic:
        return SkipjackStatistic(description=description, by_quarter=by_quarter, **fields)

    status = {"over": "b0"}
    # One closure would make a geometric mean of F zero, whatever happened in the other years.
    fishing = {"geometric_mean": "f_over_fmsy", "skip_zeros": True}
    return {
        "mean_status": statistic("Geometric mean of B/B0", geometric_mean="spawning_biomass", **status),
        "min_status": statistic("Lowest B/B0", min="spawning_biomass", **status),
        "mean_b_over_bmsy": statistic("Geometric mean of B/Bmsy", geometric_mean="b_over_bmsy"),
        "mean_f_over_ftarget": statistic(
            "Geometric mean of F/Ftarget, while open", over="f_target_over_fmsy", **fishing
        ),
        "mean_f_over_fmsy": statistic("Geometric mean of F/Fmsy, while open", **fishing),
        "kobe_green": statistic(f"Share of {period}s with B ≥ Btarget and F ≤ Ftarget", kobe="green"),
        "kobe_red": statistic(f"Share of {period}s with B < Btarget and F > Ftarget", kobe="red"),
        **{
            f"p_above_{percent}": statistic(
                f"Share of {period}s above {percent}% of B0",
                share="spawning_biomass",
                above=percent / 100,
                **status,
            )
            for percent in (20, 10)
        },
        "mean_catch": statistic(f"Mean catch (t a {period})", mean="catch"),
        **{
            f"mean_catch_{gear}": statistic(
                f"Mean {GEAR_NAMES[gear]} catch (t a {period})", mean="catch_by_gear", at={"gear": gear}
            )
            for gear in ("ps", "pl", "gn")
        },
        **{
            f"catch_rate_{fishery}": statistic(
                f"Geometric mean catch rate of {name}, relative to early 2015",
                geometric_mean="catch_rate",
                at={"fishery": fishery},
                skip_first=by_quarter,
            )
            for fishery, name in RATE_FISHERIES.items()
        },
        "mapc": statistic("Mean absolute proportional change in catch", aav="catch", skip_zeros=by_quarter),
        "catch_variance": statistic("Variance of catch (t²)", variance="catch", skip_zeros=by_quarter),
        "p_shutdown": statistic(f"Share of {period}s with no catch", share="catch", below=1e-12),
    }
