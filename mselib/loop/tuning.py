"""Find the value of a procedure's setting at which a statistic meets a target."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mselib.errors import MseError, unknown
from mselib.loop.advice import Procedure
from mselib.loop.arrays import Array
from mselib.loop.model import Model
from mselib.loop.rules import name_of, settings_of, with_settings
from mselib.loop.schedule import Schedule
from mselib.loop.simulation import simulate
from mselib.loop.statistics import Measure, Statistic
from mselib.loop.summaries import Level, monte_carlo_error, summarise

_FRESH_SEED = 1_000_003  # added to the seed for the confirmation
_WIDENINGS = (1.15, 1.5, 2.5, 6.0, 20.0, 100.0)
_POINTS_WITHIN_BOUNDS = 9


@dataclass(frozen=True, eq=False)
class Tuning:
    """A tuned procedure, and how it was found."""

    procedure: Procedure
    setting: str
    value: float
    target: float
    achieved: float
    """The statistic at `value`, on the replicates that were searched."""
    confirmed: float
    """The statistic at `value`, on as many fresh replicates."""
    mc_error: float
    """The Monte Carlo standard error of `confirmed`. That of `achieved` is about the same."""
    path: pd.DataFrame
    """Each `value` that was tried, in order, with what it `achieved`."""

    def __repr__(self) -> str:
        return (
            f"Tuning({self.setting} = {self.value:.5g} gives {self.achieved:.4g} for a target of "
            f"{self.target:.4g}; on fresh replicates {self.confirmed:.4g} ± {self.mc_error:.2g})"
        )


def tune(
    model: Model[Any],
    procedure: Procedure,
    schedule: Schedule | None,
    setting: str,
    *,
    statistic: str | Measure,
    target: float,
    quantile: Level | None = None,
    bounds: tuple[float, float] | None = None,
    tolerance: float | None = None,
) -> Tuning:
    """Move `setting` until a summary of `statistic` over replicates equals `target`.

    `statistic` is a `Statistic`, a function of the results, or the name of one in `model.statistics`.
    The summary is the median, or the mean for a probability (a statistic with `above` or `below`, or a
    function that answers yes or no); `quantile` chooses another, or "mean". Without `bounds`, the search
    widens from the present value to 1/100 and 100 times it.
    The default `tolerance` is 0.1% of the target.
    """
    from scipy.optimize import brentq

    if isinstance(statistic, str):
        if statistic not in model.statistics:
            raise unknown("one of this stock's statistics", statistic, model.statistics)
        statistic = model.statistics[statistic]
    measure: Measure = statistic
    start = _present_value(procedure, setting, bounds)

    def outcomes(value: float, on: Model[Any]) -> Array:
        results = simulate(on, with_settings(procedure, {setting: value}), schedule)
        values = np.asarray(measure(results.isel(procedure=0)))
        if values.shape != (len(on.streams),):
            raise MseError("A statistic to tune on must be one number a replicate. Choose an area with `at`.")
        return values

    is_probability = (
        measure.is_probability if isinstance(measure, Statistic) else outcomes(start, model).dtype == bool
    )
    level: Level = quantile if quantile is not None else "mean" if is_probability else 0.5
    if tolerance is None:
        # A probability moves in steps of one replicate.
        tolerance = max(1e-3 * abs(target), 0.5 / len(model.streams) if is_probability else 1e-12)
    path: dict[float, float] = {}

    def miss(value: float) -> float:
        if value not in path:
            path[value] = float(summarise(outcomes(value, model).astype(float), level))
        return 0.0 if abs(path[value] - target) <= tolerance else path[value] - target

    bracket = _bracket(miss, start, bounds)
    if bracket is None:
        reached = [value for value in path.values() if not np.isnan(value)] or [np.nan]
        raise MseError(
            f"{name_of(procedure)} cannot be tuned to {target:g}: with {setting} from {min(path):.4g} to "
            f"{max(path):.4g}, the statistic only reaches from {min(reached):.4g} to {max(reached):.4g}."
        )
    if bracket[0] != bracket[1]:
        brentq(miss, *bracket, xtol=1e-7 * (bracket[1] - bracket[0]), maxiter=60, disp=False)
    best = min(path, key=lambda value: np.nan_to_num(abs(path[value] - target), nan=np.inf))

    fresh = outcomes(best, model.redrawn(replace(model.streams, seed=model.streams.seed + _FRESH_SEED)))
    fresh = fresh.astype(float)
    return Tuning(
        procedure=with_settings(procedure, {setting: best}),
        setting=setting,
        value=best,
        target=target,
        achieved=path[best],
        confirmed=float(summarise(fresh, level)),
        mc_error=float(monte_carlo_error(fresh, level)),
        path=pd.DataFrame({"value": list(path), "achieved": list(path.values())}),
    )


def _present_value(procedure: Procedure, setting: str, bounds: tuple[float, float] | None) -> float:
    settings = settings_of(procedure)
    if setting not in settings:
        raise unknown(f"a setting of {name_of(procedure)}", setting, settings)
    if bounds and not bounds[0] < bounds[1]:
        raise MseError(f"The bounds {bounds} must be the lower and then the upper.")
    value = settings[setting]
    if isinstance(value, Real) and not isinstance(value, bool):
        return float(np.clip(float(value), *bounds) if bounds else value)
    if value is None and bounds:
        return float(np.mean(bounds))
    raise MseError(f"{setting} is {value!r}. Only a number can be tuned; one with no value needs bounds.")


def _bracket(
    miss: Callable[[float], float], start: float, bounds: tuple[float, float] | None
) -> tuple[float, float] | None:
    """Two neighbouring values on either side of the target, found by working outwards from `start`."""
    if miss(start) == 0:
        return start, start
    if bounds:
        grid = np.linspace(*bounds, _POINTS_WITHIN_BOUNDS).tolist()
        sides = [[x for x in grid if x > start], [x for x in reversed(grid) if x < start]]
    elif start == 0:
        sides = [[sign * (factor - 1) / 10 for factor in _WIDENINGS] for sign in (1, -1)]
    else:
        sides = [[start * factor**power for factor in _WIDENINGS] for power in (1, -1)]

    ends = [start, start]
    while any(sides):
        # Go on along the side that has come nearer to the target.
        side = min((s for s in (0, 1) if sides[s]), key=lambda s: abs(miss(ends[s])))
        value = sides[side].pop(0)
        try:
            crossed = miss(value) * miss(ends[side]) <= 0
        except MseError:  # the procedure refuses this value, so this side ends here
            sides[side] = []
            continue
        if crossed:
            return min(value, ends[side]), max(value, ends[side])
        ends[side] = value
    return None
