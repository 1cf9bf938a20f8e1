"""Fit a Fox or Schaefer production model to catch and an index, for all replicates at once.

B(y+1) = B(y) + g(B(y)) - C(y), where g is r B ln(K/B) (Fox) or r B (1 - B/K) (Schaefer). The index is
lognormal about q B. q and sigma have closed forms, so the search is over r, K and, if asked, B1.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from mselib.errors import MseError, unknown
from mselib.loop.arrays import Array
from mselib.loop.observations import Series

Curve = Literal["fox", "schaefer"]

_K_OVER_CATCH = (1.0, 200.0)
_FLOOR_OVER_CATCH = 1e-3
_MEMORY = "production_fit"


@dataclass(frozen=True)
class FitBounds:
    """Where the search may go. The defaults are free of units, and equal bounds fix a parameter."""

    r: tuple[float, float] = (0.01, 2.0)
    """The least and the greatest growth rate, per year."""
    K: tuple[float, float] | None = None
    """In the unit of the catch. None: from 1 to 200 times the largest catch."""
    first_depletion: tuple[float, float] = (0.02, 2.0)
    """B1/K, where it is estimated."""
    floor: float | None = None
    """The least biomass. None: 0.1% of the largest catch. Where no fit within the bounds stays above it, a
    lower B is raised to it, at a cost of 10 ln(2 - B/floor), and the fit has not converged."""
    on_r_log_k: bool = False
    """Whether the bounds `r` apply to a Fox model's r ln K, as in the bluefin papers."""

    def __post_init__(self) -> None:
        for name in ("r", "K", "first_depletion"):
            pair = getattr(self, name)
            if pair is not None and not (len(pair) == 2 and 0 < pair[0] <= pair[1] < math.inf):
                raise MseError(
                    f"The bounds on {name} are {pair}. Give the lower and the upper, both above 0."
                )
        if self.floor is not None and not 0 < self.floor < math.inf:
            raise MseError(f"The floor on biomass is {self.floor}, but must be above 0.")
        if self.on_r_log_k and (self.K is None or self.K[0] <= 1):
            raise MseError("Bounds on r ln K need bounds on K that are above 1.")


@dataclass(frozen=True, eq=False)
class ProductionFit:
    """The best fit that was found: a value for each replicate, or plain numbers for a single series.

    A replicate whose data cannot be fitted has NaN estimates, and has not converged.
    """

    model: Curve
    """"fox" or "schaefer"."""
    r: Array
    """The growth rate, free of units. MSY is rK/e (Fox) or rK/4 (Schaefer)."""
    K: Array
    """The unfished biomass, in the unit of the catch."""
    q: Array
    """Catchability: the index for each unit of biomass."""
    sigma: Array
    """The root mean square of the log residuals."""
    nll: Array
    """n (ln sigma + 1/2 + ln(2 pi)/2), plus the cost of any years on the floor."""
    biomass: Array
    """(replicate, year): at the start of each year of catch, and of the year after the last."""
    converged: Array
    """Whether the search reached a minimum."""
    at_bound: Array
    """An estimate is on a bound, or the biomass reaches the floor."""

    @property
    def B1(self) -> Array:
        """The biomass at the start of the first year."""
        return self.biomass.T[0]

    @property
    def b_now(self) -> Array:
        """The biomass after the last catch."""
        return self.biomass.T[-1]

    @property
    def b_msy(self) -> Array:
        """The biomass that gives MSY: K/e (Fox) or K/2 (Schaefer)."""
        return self.K / (math.e if self.model == "fox" else 2)

    @property
    def f_msy(self) -> Array:
        """The share of the biomass at the start of a year that is caught at MSY."""
        return self.r if self.model == "fox" else self.r / 2

    @property
    def msy(self) -> Array:
        """The maximum sustainable yield, in the unit of the catch."""
        return self.f_msy * self.b_msy

    @property
    def r_log_k(self) -> Array:
        """r ln K: the r of a Fox model written r B (1 - ln B / ln K). It depends on the unit of mass."""
        return self.r * np.log(self.K)

    @property
    def failed(self) -> Array:
        """Not converged, or at a bound: what `Advice.fit_failed` counts."""
        return ~self.converged | self.at_bound

    @property
    def memory(self) -> dict[str, Array]:
        """For `Advice.memory`. Passed back as `start=data.memory`, it starts the next fit from this one."""
        return {_MEMORY: np.stack([self.r, self.K, self.B1], axis=-1)}


def require_curve(model: str) -> None:
    if model not in ("fox", "schaefer"):
        raise unknown("a production model", model, ["fox", "schaefer"])


def fit_production(
    catch: Series | ArrayLike,
    index: Series | ArrayLike,
    model: Curve = "fox",
    *,
    mid_year: bool = False,
    estimate_start: bool = False,
    bounds: FitBounds | None = None,
    start: Mapping[str, Any] | None = None,
) -> ProductionFit:
    """Fit a production model to each replicate by maximum likelihood. No fit depends on the others.

    B(y+1) = B(y) + g(B(y)) - C(y), and the index is lognormal about q B.

    Args:
        catch: A `Series`, or an array by (year) or (replicate, year), in any unit of mass.
        index: The same, starting in the same year if it is an array. Years where it is NaN are skipped, as
            are those that the catches do not reach.
        model: "fox" for g = r B ln(K/B), or "schaefer" for g = r B (1 - B/K).
        mid_year: The index follows the mean of a year's biomass and the next's, and not that at its start.
        estimate_start: Estimate B1, the first year's biomass. Otherwise it is K.
        bounds: Where the search may go. Left out: those of `FitBounds()`.
        start: An earlier fit's `memory`, or a guess {"r": ..., "K": ...}. The search then begins there, which
            is many times faster, and covers the bounds only where the answer is in doubt.

    Returns:
        The estimates and reference points, in the unit of the catch.
    """
    from mselib.estimators.production_lanes import Problem, describe, relative_logs
    from mselib.estimators.production_search import on_bound, search
    from mselib.loop.kernels import over_replicates

    require_curve(model)
    bounds = bounds or FitBounds()
    catches, indices, first_index, single = by_year(catch, index, mid_year)
    log_index = np.full((first_index + len(indices), catches.shape[1]), np.nan)
    log_level, counts = relative_logs(_for_kernels(indices), log_index[first_index:])
    largest = catches.max(axis=0)
    needed = 4 + estimate_start  # one more than there are parameters, q among them
    usable = (
        (catches.min(axis=0) >= 0) & (largest > 0) & np.isfinite(largest + log_level) & (counts >= needed)
    )
    if single and not usable[0]:
        raise MseError(
            "A production fit needs a catch of 0 or more in every year, not all 0, "
            f"and an index above 0 in at least {needed} of those years."
        )

    keep = slice(None) if usable.all() else usable
    scaled = bounds.on_r_log_k and model == "fox"
    lower, upper, floor = _limits(bounds, largest[keep], estimate_start)
    data = (_for_kernels(values[:, keep]) for values in (catches, log_index))
    form = first_index, model == "fox", mid_year / 2, scaled, bool(estimate_start)
    problem = Problem(*data, lower, upper, floor, *form)  # type: ignore[call-arg,arg-type]
    points, converged = search(problem, _starting_points(start or {}, len(usable), scaled)[keep])
    biomass, summary = np.empty((len(catches) + 1, len(points))), np.empty((5, len(points)))
    over_replicates(describe, len(points), problem, points, biomass, summary)

    r, mean_residual, variance, penalty, clearance = summary
    with np.errstate(divide="ignore"):
        nll = counts[keep] / 2 * (np.log(2 * np.pi * variance) + 1) + penalty
    found = {
        "r": r,
        "K": 1 / points[:, 1],
        "q": np.exp(mean_residual + log_level[keep]) * points[:, 1],
        "sigma": np.sqrt(variance),
        "nll": nll,
        "biomass": biomass.T,
        "converged": converged,
        "at_bound": on_bound(problem, points) | (clearance < 0.01),
    }
    return ProductionFit(
        model, **{name: values[0] if single else with_gaps(values, usable) for name, values in found.items()}
    )


def by_year(catch: Any, index: Any, mid_year: bool) -> tuple[Array, Array, int, bool]:
    """Both as (year, replicate), the catch's row in which the index starts, and whether it is one series."""
    first = 0
    if isinstance(catch, Series) and isinstance(index, Series):
        if catch.labels or index.labels:
            raise MseError("A production fit takes one catch and one index. Choose among them with `at`.")
        first = index.years.start - catch.years.start
        catches, indices = np.array(list(catch), dtype=float), np.array(list(index), dtype=float)
        indices, first = indices[max(-first, 0) :], max(first, 0)
    else:
        catches, indices = np.asarray(catch, dtype=float).T, np.asarray(index, dtype=float).T
    if not (catches.ndim in (1, 2) and indices.ndim in (1, 2) and catches.size and indices.size):
        raise MseError("A production fit needs a catch and an index, each by (year) or (replicate, year).")
    single = catches.ndim == indices.ndim == 1
    catches, indices = (values.reshape(len(values), -1) for values in (catches, indices))
    count = max(catches.shape[1], indices.shape[1])
    if {catches.shape[1], indices.shape[1]} - {1, count}:
        raise MseError(f"The catch has {catches.shape[1]} replicates, but the index has {indices.shape[1]}.")
    indices = indices[: max(len(catches) + (not mid_year) - first, 0)]
    catches, indices = (v if v.shape[1] == count else v.repeat(count, axis=1) for v in (catches, indices))
    return catches, indices, min(first, len(catches)), single


def _for_kernels(values: Array) -> Array:
    """Always of one layout, since numba would compile again for another."""
    return np.require(values, requirements=["C", "W"])


def _limits(bounds: FitBounds, largest: Array, estimate_start: bool) -> tuple[Array, Array, Array]:
    """The lowest and highest (r, 1/K, B1/K) of each replicate, and its floor."""
    limits = np.empty((2, len(largest), 3))
    k_bounds = bounds.K or [factor * largest for factor in _K_OVER_CATCH]
    for side in (0, 1):
        limits[side, :, 0], limits[side, :, 1] = bounds.r[side], 1 / k_bounds[1 - side]
        limits[side, :, 2] = bounds.first_depletion[side] if estimate_start else 1
    floor = np.full(len(largest), float(bounds.floor)) if bounds.floor else _FLOOR_OVER_CATCH * largest
    return limits[0], limits[1], floor


def _starting_points(start: Mapping[str, Any], count: int, scaled: bool) -> Array:
    points = np.full((count, 3), np.nan)
    if _MEMORY in start:
        r, k, first = np.asarray(start[_MEMORY]).T
    elif "r" in start and "K" in start:
        r, k, first = (np.asarray(value) for value in (start["r"], start["K"], start.get("B1", start["K"])))
    else:
        return points
    points[:, 0], points[:, 1], points[:, 2] = r * np.log(k) if scaled else r, 1 / k, first / k
    return points


def with_gaps(values: Array, usable: Array) -> Array:
    if len(values) == len(usable):
        return values
    full = np.full((len(usable), *values.shape[1:]), False if values.dtype == bool else np.nan)
    full[usable] = values
    return full
