"""Fit a production model with process and observation error, for all replicates at once.

With P = B/K: ln P(y+1) = ln(P + r P (1 - P^(n-1)) / (n - 1) - C(y)/K) + e, and ln I(y) = ln(q B(y)) + v.
The errors e and v are normal and independent, with a mean of 0. Catches are exact.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from mselib.errors import MseError, warn
from mselib.estimators.production import by_year, with_gaps
from mselib.loop.arrays import Array
from mselib.loop.observations import Series

if TYPE_CHECKING:
    from mselib.estimators.state_space_filter import Fits, Problem

LEANING = 0.35  # a prior share above this is rare with good contrast, and usual with none
_MEMORY = "state_space_fit"
_FEWEST_VALUES = 4
# Where a search with no earlier fit begins, as multiples of the priors' MSY and K.
_COLD_STARTS = ((1.0, 1.0), (1.0, 4.0))


@dataclass(frozen=True)
class StateSpacePriors:
    """Lognormal priors, each as its median and the sd of its logarithm. An sd of 0 fixes a parameter.

    MSY and K are multiples of the largest catch, so the defaults suit any unit. They assume that the fishery
    has mattered to the stock.
    """

    msy: tuple[float, float] = (0.74, 1.0)
    """The maximum sustainable yield, over the largest catch."""
    K: tuple[float, float] = (10.0, 1.0)
    """The unfished biomass, over the largest catch. An sd of infinity leaves only `K_range`."""
    K_range: tuple[float, float] = (1.0, 200.0)
    """A soft bound: ln K costs u⁶, where u runs from -1 to 1 over this range."""
    process_sd: tuple[float, float] = (0.07, 0.5)
    """The sd of the yearly shocks to ln biomass."""
    index_sd: tuple[float, float] = (0.2, 0.5)
    """The sd of the errors in ln index."""
    first_depletion: tuple[float, float] = (1.0, 0.1)
    """B/K in the first year of catch."""

    def __post_init__(self) -> None:
        for name in ("msy", "K", "process_sd", "index_sd", "first_depletion"):
            pair = getattr(self, name)
            is_valid = np.shape(pair) == (2,) and 0 < pair[0] < math.inf and pair[1] >= 0
            if not (is_valid and (name == "K" or pair[1] < math.inf)):
                raise MseError(f"The prior on {name} is {pair}. Give a median above 0, and a log sd.")
        if not (np.shape(self.K_range) == (2,) and 0 < self.K_range[0] < self.K_range[1] < math.inf):
            raise MseError(f"K_range is {self.K_range}. Give the lower and the upper, both above 0.")


@dataclass(frozen=True, eq=False)
class StateSpaceFit:
    """The posterior mode: a value for each replicate, or plain numbers for a single series.

    A replicate whose data cannot be fitted has NaN estimates, and has not converged.
    """

    shape: float
    """Pella and Tomlinson's n, as it was given."""
    msy: Array
    """The maximum sustainable yield, in the unit of the catch."""
    K: Array
    """The unfished biomass, in the unit of the catch."""
    q: Array
    """Catchability: the index for each unit of biomass."""
    process_sd: Array
    """The sd of the yearly shocks to ln biomass."""
    index_sd: Array
    """The sd of the errors in ln index."""
    biomass: Array
    """(replicate, year): at the start of each year of catch, and of the year after the last."""
    covariance: Array
    """(replicate, 3, 3): of ln MSY, ln K and ln(`b_now` / K), with the parameters' uncertainty in it."""
    prior_share: Array
    """The variance of ln MSY or of ln K over its prior's, whichever is larger. 1: the data said nothing."""
    nll: Array
    """The negative log-likelihood, plus the priors' cost."""
    converged: Array
    """Whether the search reached a mode."""
    at_bound: Array
    """K is outside its range, or more than the whole stock would be caught each year at MSY."""

    @property
    def b_now(self) -> Array:
        """The biomass after the last catch."""
        return self.biomass.T[-1]

    @property
    def b_now_sd(self) -> Array:
        """The standard error of ln `b_now`."""
        return np.sqrt(self.covariance[..., 1:, 1:].sum(axis=(-2, -1)))

    @property
    def b_msy(self) -> Array:
        """The biomass that gives MSY."""
        return self.K * _b_msy_over_k(self.shape)

    @property
    def f_msy(self) -> Array:
        """The share of the biomass at the start of a year that is caught at MSY."""
        return self.msy / self.b_msy

    @property
    def r(self) -> Array:
        """`shape` x `f_msy`, per year: for Schaefer's curve, the intrinsic growth rate."""
        return self.shape * self.f_msy

    @property
    def leans_on_prior(self) -> Array:
        """`prior_share` is above 0.35, as where a stock has little contrast."""
        return self.prior_share > LEANING

    @property
    def failed(self) -> Array:
        """Not converged, or at a bound: what `Advice.fit_failed` counts."""
        return ~self.converged | self.at_bound

    @property
    def memory(self) -> dict[str, Array]:
        """For `Advice.memory`. Passed back as `start=data.memory`, it starts the next fit from this one."""
        point = np.stack([self.msy, self.K, self.q * self.K, self.process_sd, self.index_sd], axis=-1)
        return {_MEMORY: np.where(np.asarray(self.failed)[..., None], np.nan, point)}


def fit_state_space(
    catch: Series | ArrayLike,
    index: Series | ArrayLike,
    shape: float = 2.0,
    *,
    priors: StateSpacePriors | None = None,
    laplace: bool = False,
    catch_scale: ArrayLike | None = None,
    start: Mapping[str, Any] | None = None,
) -> StateSpaceFit:
    """Fit each replicate by an extended Kalman filter. A single series warns if it leans on its priors.

    Args:
        catch: A `Series`, or an array by (year) or (replicate, year).
        index: The same, starting in the same year if it is an array. It follows the biomass at the start of
            the year. Years where it is NaN or 0 are skipped.
        shape: Pella and Tomlinson's n: 2 is Schaefer's curve, 1 is Fox's, and 1.188 puts B_MSY at 0.4 K.
        priors: Left out: those of `StateSpacePriors()`.
        laplace: Go on to the Laplace approximation over the log biomasses, as TMB would. It is slower.
        catch_scale: What the priors of MSY and K are multiples of. Left out: the largest catch.
        start: An earlier fit's `memory`. The search then begins there, which is several times faster.

    Returns:
        The estimates at the posterior mode and their uncertainty, in the unit of the catch.
    """
    from mselib.estimators.state_space_filter import MSY, SIZE, K

    if not 0 < shape < math.inf:
        raise MseError(f"The shape of the production curve is {shape}, but must be above 0.")
    priors = priors or StateSpacePriors()
    catches, logs, single = _by_replicate(catch, index)
    scale = np.broadcast_to(catches.max(axis=1) if catch_scale is None else catch_scale, len(catches))
    seen = np.isfinite(logs)
    usable = (catches >= 0).all(axis=1) & (scale > 0) & np.isfinite(scale + catches.sum(axis=1))
    usable &= seen.sum(axis=1) >= _FEWEST_VALUES
    if single and not usable[0]:
        raise MseError(
            "A state-space fit needs a catch of 0 or more in every year, not all 0, "
            f"and an index above 0 in at least {_FEWEST_VALUES} of those years."
        )

    # In units of the catch scale and of the first index, every replicate has the same priors.
    scale, logs = scale[usable], np.where(seen, logs, np.nan)[usable]
    level = logs[np.arange(len(logs)), seen[usable].argmax(axis=1)]
    units = np.stack([np.log(scale), np.log(scale), level, 0 * level, 0 * level], axis=1)
    earlier = np.broadcast_to((start or {}).get(_MEMORY, np.nan), (len(usable), SIZE))[usable]
    problem = _problem(shape, priors)
    scaled = np.ascontiguousarray(catches[usable] / scale[:, None]), logs - level[:, None]
    fits = _searched(problem, *scaled, np.log(earlier) - units, laplace)

    with np.errstate(all="ignore"):
        msy, k, qk, process_sd, index_sd = np.exp(fits.points + units).T
        reported = [MSY, K, SIZE]
        covariance = fits.covariance[:, reported][:, :, reported]
        u = (fits.points[:, K] - problem.k_middle) / problem.k_reach
        # With no normal prior on K, its range stands for one: u has a variance of 0.32 under exp(-u^6).
        k_precision = problem.precision[K] or 1 / (0.32 * problem.k_reach**2)
        found = {
            "msy": msy,
            "K": k,
            "q": qk / k,
            "process_sd": process_sd,
            "index_sd": index_sd,
            "biomass": k[:, None] * np.exp(fits.path),
            "covariance": covariance,
            "prior_share": np.maximum(
                covariance[:, 0, 0] * problem.precision[MSY], covariance[:, 1, 1] * k_precision
            ),
            "nll": fits.nll,
            "converged": fits.converged,
            "at_bound": (np.abs(u) > 1) | (msy > k * _b_msy_over_k(shape)),
        }
    fit = StateSpaceFit(
        shape, **{name: values[0] if single else with_gaps(values, usable) for name, values in found.items()}
    )
    if single and fit.leans_on_prior:
        message = (
            f"This fit leans on its priors: the data leave {min(float(fit.prior_share), 1):.0%} of the prior "
            "variance of MSY or K. The series may have too little contrast to tell the stock's size."
        )
        warn(message)
    return fit


def _b_msy_over_k(shape: float) -> float:
    return 1 / math.e if shape == 1 else shape ** (-1 / (shape - 1))


def _by_replicate(catch: Any, index: Any) -> tuple[Array, Array, bool]:
    """The catches, ln(index) in the same years and one more, and whether it is a single series."""
    catches, indices, first, single = by_year(catch, index, mid_year=False)
    logs = np.full((catches.shape[1], len(catches) + 1), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        logs[:, first : first + len(indices)] = np.log(indices.T)
    return catches.T, logs, single


def _problem(shape: float, priors: StateSpacePriors) -> "Problem":
    from mselib.estimators.state_space_filter import Problem

    any_q = (1 / priors.first_depletion[0], math.inf)
    medians, sds = np.array([priors.msy, priors.K, any_q, priors.process_sd, priors.index_sd], dtype=float).T
    low, high = np.log(priors.K_range)
    return Problem(
        shape=float(shape),
        centre=np.log(medians),
        precision=1 / np.where(sds > 0, sds, np.inf) ** 2,
        free=sds > 0,
        k_middle=(low + high) / 2,
        k_reach=(high - low) / 2,
        first_mean=math.log(priors.first_depletion[0]),
        first_variance=max(float(priors.first_depletion[1]), 1e-4) ** 2,
    )


def _searched(problem: "Problem", catches: Array, logs: Array, points: Array, laplace: bool) -> "Fits":
    """From `points`, and then the best of the cold starts wherever that gave no fit."""
    from mselib.estimators.state_space_filter import SIZE, Fits, fit_by_filter
    from mselib.loop.kernels import over_replicates

    def from_(starts: Array, among: Any) -> Fits:
        starts, count = np.where(problem.free, starts, problem.centre), len(starts)
        shapes = (count, logs.shape[1]), (count, SIZE + 1, SIZE + 1), count
        found = Fits(starts, *(np.full(shape, np.nan) for shape in shapes), np.zeros(count, dtype=bool))  # type: ignore[call-arg]
        over_replicates(fit_by_filter, count, problem, catches[among], logs[among], found)
        return found

    fits = from_(points, slice(None))
    lacking = np.flatnonzero(~fits.converged)
    for multiples in _COLD_STARTS if len(lacking) else ():
        cold = from_(np.tile(problem.centre + np.log([*multiples, 1, 1, 1]), (len(lacking), 1)), lacking)
        is_lower = ~(cold.nll >= fits.nll[lacking])
        is_better = np.where(cold.converged == fits.converged[lacking], is_lower, cold.converged)
        for best, other in zip(fits, cold, strict=True):
            best[lacking[is_better]] = other[is_better]
    if laplace:
        from mselib.estimators.state_space_laplace import fit_by_laplace

        over_replicates(fit_by_laplace, len(points), problem, catches, logs, fits)
    return fits
