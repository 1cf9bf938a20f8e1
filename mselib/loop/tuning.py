"""Find the value of a procedure's setting at which a statistic meets a target."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mselib.errors import MseError, warn
from mselib.loop.advice import Procedure
from mselib.loop.contract import started
from mselib.loop.crossing import Bounds, Curve, Point
from mselib.loop.knobs import Knob, turned
from mselib.loop.rules import name_of
from mselib.loop.schedule import Schedule
from mselib.loop.sets import MOST_UNUSABLE, Models, ModelSet, pooled, unusable_share
from mselib.loop.statistics import Measure, is_probability, usual_level
from mselib.loop.summaries import Level, disagree


@dataclass(frozen=True, eq=False)
class Tuning:
    """A tuned procedure, and how it was found."""

    procedure: Procedure
    """The procedure with its tuned setting, ready to simulate."""
    setting: str
    """The name of the setting that was moved."""
    value: float
    """The value that was found for it."""
    target: float
    """What the statistic's summary was to equal."""
    achieved: float
    """The statistic at `value`, on the replicates that were searched."""
    confirmed: float
    """The statistic at `value`, on as many fresh replicates."""
    mc_error: float
    """The Monte Carlo standard error of `confirmed`. That of `achieved` is about the same."""
    path: pd.DataFrame
    """Each `value` that was tried, in order, with what it `achieved`."""
    missed: bool = False
    """Whether the statistic steps past the target, so that the nearest value is outside the tolerance."""

    def doubts(self) -> list[str]:
        """A sentence for a missed target, and one for a fresh check that disagrees.

        Returns:
            The sentences, or none where all is well.
        """
        gives = f"{self.setting} = {self.value:.5g} gives {self.achieved:.4g}"
        found = []
        if self.missed:
            found.append(f"The tuning missed its target of {self.target:g}: the nearest is that {gives}.")
        if disagree(self.achieved, self.confirmed, self.mc_error):
            found.append(
                f"The tuning is not confirmed: {gives}, but on fresh replicates {self.confirmed:.4g} ± "
                f"{self.mc_error:.2g}. Use more replicates."
            )
        return found

    def __repr__(self) -> str:
        return (
            f"Tuning({self.setting} = {self.value:.5g} gives {self.achieved:.4g} for a target of "
            f"{self.target:.4g}{', which is missed' * self.missed}; "
            f"on fresh replicates {self.confirmed:.4g} ± {self.mc_error:.2g})"
        )


def tune(
    model: Models,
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
    """Move one setting until a summary of a statistic over replicates equals a target.

    Args:
        model: An operating model, or a weighted set of them, as in `{base: 2, low_m: 1}`.
        procedure: The procedure, whose present value of the setting is where the search starts.
        schedule: When decisions are made. None: every year, with no limit on change.
        setting: The name of a setting that is a number, or None until it is given one.
        statistic: A `Statistic`, a function of the results, or the name of one in `model.statistics`.
        target: The value that the summary is to have.
        quantile: The summary: "mean", or a quantile. Left out: the statistic's own, or else the median, or
            the mean of a probability (a statistic with `above` or `below`, or a yes-or-no function).
        bounds: The least and greatest value to try. Left out: outwards from the present value to 1/100 and
            100 times it, and then across zero and further.
        tolerance: How near is near enough. Left out: 0.1% of the target.

    Returns:
        The tuning. Where the statistic steps past the target, as it may for a whole number, it has the
        nearest value, and `missed` is true. A target that is out of reach is an error.
    """
    models = ModelSet.of(model)
    measure, knob = models.measure(statistic), Knob.of(procedure, setting)
    if bounds and not bounds[0] < bounds[1]:
        raise MseError(f"The bounds {bounds} must be the lower and then the upper.")
    is_chance = False

    def at(value: float, on: ModelSet = models) -> Point:
        nonlocal is_chance
        results = on.simulate(turned(procedure, {setting: value}), schedule)
        pool = pooled(measure, results, on.weights)
        if pool.values.ndim > 2:
            raise MseError("A statistic to tune on must be one number a replicate. Choose an area with `at`.")
        is_chance = is_probability(measure, pool.values)
        level = usual_level(measure, pool.values) if quantile is None else quantile
        pool = pool.as_numbers()
        usable = unusable_share(results) <= MOST_UNUSABLE
        return Point(float(pool.summary(level)), float(pool.error(level)), usable)

    def near_enough(times: float = 1) -> float:
        # A probability moves in steps of one replicate.
        step = times * max(models.weights) / models.replicates
        return tolerance or max(1e-3 * abs(target), step / 2 if is_chance else 1e-12)

    is_guess = knob.value is None and not bounds
    start = _first_guess(models) if is_guess else _start(knob.value, bounds)
    best, curve = _found(knob, start, bounds, is_guess, at, target, near_enough)
    if best is None:
        raise _out_of_reach(name_of(procedure), setting, curve)

    fresh, achieved = at(best, models.fresh()), curve.path[best].achieved
    tuning = Tuning(
        procedure=turned(procedure, {setting: best}),
        setting=setting,
        value=best,
        target=target,
        achieved=achieved,
        confirmed=fresh.achieved,
        mc_error=fresh.mc_error,
        path=pd.DataFrame({"value": list(curve.path), "achieved": [p.achieved for p in curve.path.values()]}),
        missed=not abs(achieved - target) <= near_enough(abs(getattr(measure, "times", 1))) * (1 + 1e-9),
    )
    for doubt in tuning.doubts():
        warn(f"{name_of(procedure)}: {doubt}")
    if knob.is_declared_whole and best != round(best):
        warn(f"{name_of(procedure)}: {setting} is annotated as an int, but was tuned to {best:g}.")
    return tuning


def _start(value: float | None, bounds: Bounds) -> float:
    if value is None:
        return float(np.mean(bounds))  # type: ignore[arg-type]
    return float(np.clip(float(value), *bounds) if bounds else value)


def _first_guess(models: ModelSet) -> float:
    """A setting with no value is most often a catch."""
    tac = float(np.median(started(models.models[0])[1].tac))
    return tac if tac > 0 else 1.0


def _found(
    knob: Knob,
    start: float,
    bounds: Bounds,
    is_guess: bool,
    at: Callable[[float], Point],
    target: float,
    tolerance: Callable[[], float],
) -> tuple[float | None, Curve]:
    """The quick search comes first, as for any number. The thorough one follows where that falls short."""
    curve, quick, failure = Curve(at, target, tolerance, whole=False), None, None
    if not is_guess:
        try:
            quick = curve.nearby(start, bounds)
        except MseError as error:
            failure = error
    if quick is not None and curve.miss(quick) == 0:
        return (_as_whole(quick, curve, knob) if knob.may_be_whole else quick), curve
    if knob.is_whole(start, at):
        curve = Curve(at, target, tolerance, whole=True)
        return curve.anywhere(round(start), bounds, is_guess), curve
    if failure:
        raise failure
    if quick is not None and curve.is_met(quick):
        return quick, curve
    best = curve.anywhere(start, bounds, is_guess)
    return (best if quick is None or (best is not None and curve.is_met(best)) else quick), curve


def _as_whole(value: float, curve: Curve, knob: Knob) -> float:
    """The whole number that does just the same, as where a rule rounds its setting, if there is one."""
    for whole in (math.floor(value), math.ceil(value)):
        is_worth_trying = whole == value or knob.is_declared_whole
        if (
            is_worth_trying
            and curve.accepts(whole)
            and curve.path[whole].achieved == curve.path[value].achieved
        ):
            return whole
    return value


def _out_of_reach(name: str, setting: str, curve: Curve) -> MseError:
    if not curve.path:
        return next(iter(curve.refused.values()), MseError(f"No whole {setting} lies within the bounds."))
    tried = curve.usable() or list(curve.path)
    reached = [curve.path[value].achieved for value in tried]
    if not curve.usable():
        outcome = "the statistic is NaN, or the advice is unusable"
    elif min(reached) == max(reached):
        outcome = f"the statistic stays at {min(reached):.4g}"
    else:
        outcome = f"the statistic only reaches from {min(reached):.4g} to {max(reached):.4g}"
    return MseError(
        f"{name} cannot be tuned to {curve.target:g}: with {setting} from {min(tried):.4g} to "
        f"{max(tried):.4g}, {outcome}."
    )
