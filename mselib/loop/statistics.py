"""Performance statistics: each turns a replicate's years into one number."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mselib.errors import MseError, unknown
from mselib.loop.arrays import Array
from mselib.loop.strict import Strict

if TYPE_CHECKING:
    import xarray as xr

PAST = "past_"


def _aav(series: Array) -> Array:
    before, change = series[..., :-1], np.abs(np.diff(series))
    counted = before > 0
    total = np.divide(change, before, out=np.zeros_like(change), where=counted).sum(axis=-1)
    return total / np.maximum(counted.sum(axis=-1), 1)


# Each reduces the last axis, which is the year.
_SUMMARIES: dict[str, Callable[[Array], Array]] = {
    "value": lambda series: series[..., -1],
    "ratio": lambda series: series[..., -1],
    "mean": lambda series: series.mean(axis=-1),
    "geometric_mean": lambda series: np.exp(np.log(series).mean(axis=-1)),
    "min": lambda series: series.min(axis=-1),
    "max": lambda series: series.max(axis=-1),
    "variance": lambda series: series.var(axis=-1, ddof=1),
    "aav": _aav,
    "largest_decrease": lambda series: (-np.diff(series)).max(axis=-1, initial=0),
    "share": lambda series: series.mean(axis=-1),
    "kobe": lambda series: series.mean(axis=-1),
}


class Statistic(Strict):
    """One summary of one variable: `Statistic(ratio="spawning_biomass", year=2022, over=2004)`.

    Called on results, it gives a value for each run and replicate.
    """

    value: str | None = Field(default=None, description="The variable in `year`.")
    ratio: str | None = Field(default=None, description="The variable in `year`, divided by `over`.")
    mean: str | None = Field(default=None, description="Its mean over `years`.")
    geometric_mean: str | None = Field(default=None, description="Its geometric mean over `years`.")
    min: str | None = Field(default=None, description="Its least value over `years`.")
    max: str | None = Field(default=None, description="Its greatest value over `years`.")
    variance: str | None = Field(default=None, description="Its variance over `years`, with divisor n - 1.")
    aav: str | None = Field(
        default=None,
        description="Mean of |x(y) / x(y-1) - 1| within `years`, leaving out years that follow a zero.",
    )
    largest_decrease: str | None = Field(
        default=None, description="Its largest fall from one year to the next."
    )
    share: str | None = Field(
        default=None, description="The share of `years` in which it is `above` or `below`."
    )
    kobe: Literal["green", "red"] | None = Field(
        default=None, description="The share of `years` in this quadrant."
    )

    year: int | None = Field(default=None, description="Left out: the last year.")
    years: tuple[int, int] | None = Field(
        default=None, description="First and last year. Left out: the projection."
    )
    over: int | str | None = Field(
        default=None, description="Divide by its value in this year, or by this variable."
    )
    times: float = Field(default=1, description="Multiply the result by this, such as 100 for a percentage.")
    above: float | None = Field(
        default=None, description="Give 1 where the summary is above this, and else 0."
    )
    below: float | None = Field(
        default=None, description="Give 1 where the summary is below this, and else 0."
    )
    at: dict[str, str | int] = Field(
        default={}, description="One label on a further axis, such as {area: A8}."
    )
    description: str = Field(default="", description="A sentence for the report.")

    @model_validator(mode="after")
    def _is_one_summary(self) -> Self:
        if sum(getattr(self, name) is not None for name in _SUMMARIES) != 1:
            raise ValueError(f"give exactly one of {', '.join(_SUMMARIES)}")
        if self.ratio and self.over is None:
            raise ValueError("a ratio needs `over`: a year, or a variable such as b_msy")
        if self.share and self.above is None and self.below is None:
            raise ValueError("a share needs `above` or `below`")
        if self.years and (self.year is not None or self.summary in ("value", "ratio")):
            raise ValueError("value and ratio take one `year`; the other summaries take `years`")
        if self.years and self.years[0] > self.years[1]:
            raise ValueError("`years` is the first year and then the last")
        return self

    @property
    def summary(self) -> str:
        """Which kind of summary this is, such as "mean"."""
        return next(name for name in _SUMMARIES if getattr(self, name) is not None)

    @property
    def last_year(self) -> int | None:
        """None where it is left to the end of the projection."""
        return self.years[1] if self.years else self.year

    @property
    def is_probability(self) -> bool:
        """Whether its mean over replicates is a probability."""
        return self.kobe is not None or self.above is not None or self.below is not None

    def __call__(self, results: xr.Dataset) -> xr.DataArray:
        series = (
            self._kobe_series(results) if self.kobe else self._series(results, getattr(self, self.summary))
        )
        if self.share:
            series = self._within_limits(series)
        series = series.transpose(..., "year")
        with np.errstate(divide="ignore", invalid="ignore"):
            summary = series.isel(year=0, drop=True).copy(data=_SUMMARIES[self.summary](series.values))
        if not self.share and (self.above is not None or self.below is not None):
            summary = self._within_limits(summary)
        return (summary * self.times).drop_attrs().rename(None)

    def _series(self, results: xr.Dataset, name: str) -> xr.DataArray:
        projected = results["year"].values
        if self.year is not None or self.summary in ("value", "ratio"):
            first = last = int(projected[-1]) if self.year is None else self.year
        else:
            first, last = self.years or (int(projected[0]), int(projected[-1]))
        series = between(results, name, first, last)
        if isinstance(self.over, int):
            series = series / between(results, name, self.over, self.over).isel(year=0, drop=True)
        elif self.over is not None:
            series = series / between(results, self.over, first, last)
        for axis, label in self.at.items():
            if axis not in series.dims:
                raise unknown(f"an axis of {name}", axis, series.dims)
            if label not in series[axis].values.tolist():
                raise unknown(f"on the {axis} axis", label, series[axis].values)
        return series.sel(self.at, drop=True)

    def _kobe_series(self, results: xr.Dataset) -> xr.DataArray:
        stock, fishing = self._series(results, "b_over_bmsy"), self._series(results, "f_over_fmsy")
        inside = (stock >= 1) & (fishing <= 1) if self.kobe == "green" else (stock < 1) & (fishing > 1)
        return inside.astype(float)

    def _within_limits(self, values: xr.DataArray) -> xr.DataArray:
        above = -np.inf if self.above is None else self.above
        below = np.inf if self.below is None else self.below
        return ((values > above) & (values < below)).astype(float).where(values.notnull())


Measure = Callable[["xr.Dataset"], Any]  # a Statistic, or a user's function of the results


def between(results: xr.Dataset, name: str, first: int, last: int) -> xr.DataArray:
    """A variable from year `first` to `last`, reaching back into its history where need be."""
    if name not in results:
        raise unknown("a variable of the results", name, results.data_vars)
    series = results[name]
    if "year" not in series.dims:  # a constant, such as b_msy
        return series.expand_dims(year=range(first, last + 1), axis=-1)
    start, end = int(series["year"][0]), int(series["year"][-1])
    if first < start and PAST + name in results:
        import xarray as xr

        past = results[PAST + name].rename({PAST + "year": "year"})
        start = int(past["year"][0])
        past = past.sel(year=slice(first, last)).broadcast_like(series.isel(year=0, drop=True))
        parts = [past.transpose(*series.dims), series.sel(year=slice(first, last))]
        if shared := np.intersect1d(past["year"], series["year"]).tolist():  # scenarios that start apart
            parts = [parts[0].drop_sel(year=shared), parts[1].fillna(parts[0])]
        series = xr.concat(parts, "year", coords="minimal", compat="override", join="override").rename(name)
    if first < start or last > end:
        raise MseError(
            f"{name} runs from {start} to {end}, so it has no value in {first if first < start else last}."
        )
    return series.sel(year=slice(first, last))


def with_history(results: xr.Dataset, name: str, since: int | None = None) -> xr.DataArray:
    """A variable's history from the year `since`, followed by its projection."""
    earliest = int(results[PAST + "year" if PAST + name in results else "year"][0])
    return between(results, name, max(since or earliest, earliest), int(results["year"][-1]))
