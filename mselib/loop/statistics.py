"""Performance statistics: each turns a replicate's years into one number."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mselib.errors import MseError, unknown
from mselib.loop.arrays import Array
from mselib.loop.strict import Strict
from mselib.loop.summaries import Level

if TYPE_CHECKING:
    import xarray as xr

PAST = "past_"
TAC_IN_FORCE = "tac_in_force"  # the constant of the results that holds the TAC before the first year


def _aav(series: Array) -> Array:
    before, change = series[..., :-1], np.abs(np.diff(series))
    counted = before > 0
    total = np.divide(change, before, out=np.zeros_like(change), where=counted).sum(axis=-1)
    is_unknown = np.isnan(series).any(axis=-1) & ~counted.any(axis=-1)
    return np.where(is_unknown, np.nan, total / np.maximum(counted.sum(axis=-1), 1))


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
    "largest_decrease": lambda series: (0 - np.diff(series)).max(axis=-1, initial=0),  # never -0
    "share": lambda series: series.mean(axis=-1),
    "kobe": lambda series: series.mean(axis=-1),
    "risk": lambda series: series.mean(axis=-1),
}


def _without_year(series: xr.DataArray, values: Array) -> xr.DataArray:
    """The values, with the series' other labels. Arithmetic on arrays is far faster than on DataArrays."""
    summary = series.isel(year=0, drop=True).copy(deep=False, data=values)
    summary.name, summary.attrs = None, {}
    return summary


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
    risk: str | None = Field(
        default=None, description="ICES's risk of the `type` that it is `below` or `above` a level."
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
    type: Literal[1, 2, 3] | None = Field(
        default=None,
        description="Of a risk. 1: the mean of the yearly probabilities. 2: the probability that it happens "
        "at least once. 3: the greatest of the yearly probabilities.",
    )
    quantile: Level | None = Field(
        default=None,
        description="Its summary over replicates: mean, or a quantile such as 0.1. "
        "Left out: the median, or the mean of a probability.",
    )

    @model_validator(mode="after")
    def _is_one_summary(self) -> Self:
        if sum(getattr(self, name) is not None for name in _SUMMARIES) != 1:
            raise ValueError(f"give exactly one of {', '.join(_SUMMARIES)}")
        if self.ratio and self.over is None:
            raise ValueError("a ratio needs `over`: a year, or a variable such as b_msy")
        if (self.share or self.risk) and self.above is None and self.below is None:
            raise ValueError(f"a {self.summary} needs `above` or `below`")
        if bool(self.risk) != bool(self.type):
            raise ValueError(
                "give `risk` and `type` together: type 1 is the mean yearly probability, 2 that of "
                "at least one year, and 3 the greatest yearly probability"
            )
        if self.risk and self.quantile not in (None, "mean"):
            raise ValueError("a risk is a probability, so it has no `quantile`")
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

    @property
    def starts_from_tac_in_force(self) -> bool:
        """Whether it measures the TAC's changes over the whole projection, the first one included."""
        return "tac" in (self.aav, self.largest_decrease) and self.years is None and self.year is None

    def __call__(self, results: xr.Dataset) -> xr.DataArray:
        if self.type == 3:
            return self.in_worst_year([results], [1.0])[0]
        series = self.yearly(results)
        reduced = _SUMMARIES["max" if self.type == 2 else self.summary]
        with np.errstate(divide="ignore", invalid="ignore"):
            summary = reduced(series.values)
        if not (self.share or self.risk) and (self.above is not None or self.below is not None):
            summary = self._within_limits(summary)
        return _without_year(series, summary * self.times)

    def yearly(self, results: xr.Dataset) -> xr.DataArray:
        """The values that it summarises, with the year last."""
        series = (
            self._kobe_series(results) if self.kobe else self._series(results, getattr(self, self.summary))
        )
        series = series.transpose(..., "year")
        is_event = self.share or self.risk
        return series.copy(deep=False, data=self._within_limits(series.values)) if is_event else series

    def in_worst_year(self, scenarios: Sequence[xr.Dataset], weights: Sequence[float]) -> list[xr.DataArray]:
        """Risk 3 in each scenario of a weighted set: 1 or 0 in the year that is worst for the whole set."""
        breaches = [self.yearly(results) for results in scenarios]
        axes = tuple(place for place, dim in enumerate(breaches[0].dims) if dim == "replicate")
        chances = [each.values.mean(axis=axes, keepdims=True) for each in breaches]
        worst = np.nan_to_num(np.average(chances, 0, weights), nan=-1).argmax(axis=-1)[..., None]
        found = []
        for each in breaches:
            values = np.take_along_axis(each.values, worst, axis=-1)[..., 0] * self.times
            found.append(_without_year(each, np.where(np.isnan(each.values).any(axis=-1), np.nan, values)))
        return found

    def _series(self, results: xr.Dataset, name: str) -> xr.DataArray:
        projected = results["year"].values
        if self.year is not None or self.summary in ("value", "ratio"):
            first = last = int(projected[-1]) if self.year is None else self.year
        else:
            first, last = self.years or (int(projected[0]), int(projected[-1]))
        if self.starts_from_tac_in_force and self._reaches_back(results):
            first -= 1
        stated = self.year is not None or self.years is not None
        series = between(results, name, first, last, stated)
        if isinstance(self.over, int):
            series = series / between(results, name, self.over, self.over).isel(year=0, drop=True)
        elif self.over is not None:
            series = series / between(results, self.over, first, last, stated)
        if self.largest_decrease == "tac" and first == projected[0] - 1 < last and series.isnull().any():
            # Where an effort was in force, the first TAC is no decrease.
            series = series.where(series.notnull() | (series["year"] > first), series.isel(year=1, drop=True))
        for axis, label in self.at.items():
            if axis not in series.dims:
                raise unknown(f"an axis of {name}", axis, series.dims)
            if label not in series[axis].values.tolist():
                raise unknown(f"on the {axis} axis", label, series[axis].values)
        return series.sel(self.at, drop=True) if self.at else series

    def _reaches_back(self, results: xr.Dataset) -> bool:
        """Whether the results have the year before the projection, for the TAC and for any divisor."""
        is_yearly = isinstance(self.over, str) and self.over in results and "year" in results[self.over].dims
        return TAC_IN_FORCE in results and (not is_yearly or f"{PAST}{self.over}" in results)

    def _kobe_series(self, results: xr.Dataset) -> xr.DataArray:
        stock, fishing = self._series(results, "b_over_bmsy"), self._series(results, "f_over_fmsy")
        inside = (stock >= 1) & (fishing <= 1) if self.kobe == "green" else (stock < 1) & (fishing > 1)
        return inside.astype(float).where(stock.notnull() & fishing.notnull())

    def _within_limits(self, values: Array) -> Array:
        above = -np.inf if self.above is None else self.above
        below = np.inf if self.below is None else self.below
        return np.where(np.isnan(values), np.nan, (values > above) & (values < below))


Measure = Callable[["xr.Dataset"], Any]  # a Statistic, or a user's function of the results


@dataclass(frozen=True)
class Summarised:
    """A user's function of the results, with the summary over replicates that the study gives it."""

    function: Measure
    quantile: Level

    def __call__(self, results: xr.Dataset) -> Any:
        return self.function(results)


def usual_level(measure: Measure, values: Any) -> Level:
    """The summary that a statistic states, or else the median, or the mean of a probability."""
    stated = getattr(measure, "quantile", None)
    return stated if stated is not None else "mean" if is_probability(measure, values) else 0.5


def is_probability(measure: Measure, values: Any) -> bool:
    """A user's function states one by answering yes or no."""
    stated = getattr(measure, "is_probability", False) or getattr(values, "attrs", {}).get("is_probability")
    return bool(stated) or getattr(values, "dtype", None) == np.bool_


def summarised(measure: Measure, level: Level, values: Any = None) -> str:
    """How a statistic is summarised over replicates, in a few words for a table."""
    if level != "mean":
        return {0: "least", 0.5: "median", 1: "greatest"}.get(level, f"{100 * level:.4g}% point")
    if isinstance(measure, Statistic) and measure.type:
        return ("mean yearly probability", "probability of any year", "probability in the worst year")[
            measure.type - 1
        ]
    is_share = isinstance(measure, Statistic) and (measure.share or measure.kobe)
    return "probability" if is_probability(measure, values) and not is_share else "mean"


def between(results: xr.Dataset, name: str, first: int, last: int, stated: bool = True) -> xr.DataArray:
    """A variable from year `first` to `last`, reaching back into its history where need be.

    Years that are not `stated` are the projection's, so a scenario that starts later has no value in them.
    """
    if name not in results:
        raise unknown("a variable of the results", name, results.data_vars)
    series = results[name]
    if "year" not in series.dims:  # a constant, such as b_msy
        return series.expand_dims(year=range(first, last + 1), axis=-1)
    start, end = int(series["year"][0]), int(series["year"][-1])
    is_past_for_some = stated and PAST + name in results and first <= results[PAST + "year"].values[-1]
    if (first < start or is_past_for_some) and (past := _past(results, name, start)) is not None:
        import xarray as xr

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


def _past(results: xr.Dataset, name: str, start: int) -> xr.DataArray | None:
    past = results[PAST + name].rename({PAST + "year": "year"}) if PAST + name in results else None
    if name == "tac" and TAC_IN_FORCE in results:
        in_force = results[TAC_IN_FORCE].expand_dims(year=[start - 1], axis=-1)
        return in_force if past is None else in_force.combine_first(past)
    return past


def with_history(results: xr.Dataset, name: str, since: int | None = None) -> xr.DataArray:
    """A variable's history, followed by its projection.

    Args:
        results: From `simulate` or `open_results`.
        name: The variable, such as "catch".
        since: The first year wanted. Left out: the earliest that there is.

    Returns:
        The variable with its usual dimensions and unit, and a longer `year`. One with no stored history
        starts with the projection.
    """
    earliest = int(results[PAST + "year" if PAST + name in results else "year"][0])
    return between(results, name, max(since or earliest, earliest), int(results["year"][-1]))
