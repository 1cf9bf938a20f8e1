"""An age-structured stock at one point of the posterior: its schedules, its size and its first year.

Catches and biomasses are in units of the largest catch. The state is ln(numbers) at each age, and then the
slots named below. `AtAge` and `Equilibrium` do the same sums for many draws at once, and must agree.
"""

import math
from typing import NamedTuple

import numpy as np

from mselib.estimators.metropolis import value_at
from mselib.loop.arrays import Array
from mselib.loop.kernels import kernel

FAST = {"contract", "reassoc", "nsz", "arcp"}  # lets sums vectorise, and keeps infinities

# The rows of `Problem.quantiles`. Each index's own error follows them.
SIZE, DEPLETION, MORTALITY, STEEPNESS, GROWTH, AGE_AT_ZERO, WEIGHT_POWER = range(7)
MATURITY_AGE, MATURITY_SPREAD, SELECTIVITY_AGE, SELECTIVITY_SPREAD = range(7, 11)
PACE, RECRUITMENT_SD, RECRUITMENT_CORRELATION, EFFORT_SD, DRIFT_SD, INDEX_SD = range(11, 17)
# The state's slots after the ages: the newest recruits' deviation, three of last year's logarithms, and then
# ln q and the drift of each index in turn.
DEVIATION, LAST_F, LAST_SPAWNING, LAST_VULNERABLE, LOG_Q, DRIFT = range(6)

# M at age is a multiple of: M; M x adult length over length; k / length^1.61; or 1.
CONSTANT, LORENZEN, GISLASON, LISTED = range(4)

SAME = 1e-7  # most older fish die at rates as close as this, which spares their exponentials
_SPAWNING, _VULNERABLE, _CEILING, _SELECTIVITY, _MORTALITY = range(5)  # the rows of `schedules`
_VAGUE = 10.0  # the prior sd of ln q
_LEAST_F = 1e-4


class Belief(NamedTuple):
    """A logarithm, with a normal error added, is from `low` to `high`. Those are equal for a measurement."""

    low: float = -math.inf
    high: float = math.inf
    variance: float = math.inf  # which says nothing


class Problem(NamedTuple):
    """The data and the priors."""

    quantiles: Array  # (parameter, knot)
    coordinate: Array  # each parameter's place in a point
    pace_power: Array  # each parameter is multiplied by the pace to this power
    catch: Array
    log_index: Array  # (index, year), less its level; NaN where missing
    index_level: Array
    known_variance: Array  # (index, year)
    hyperstability: Array
    follows_spawners: Array
    is_mid_year: Array
    ages: int
    mortality_form: int
    mortality_at_age: Array  # what multiplies that form
    selectivity_at_age: Array  # empty where it is logistic
    max_f: float
    drift_correlation: float
    size_is_msy: bool  # or else the first parameter is the unfished biomass
    size_range: tuple[float, float]
    peak_year: int
    peak_harvest: Belief  # the harvest rate in that year over MSY's
    present_depletion: Belief


class Stock(NamedTuple):
    values: Array
    # These five are by age, and the first three are the biomass that one fish adds.
    spawning: Array
    vulnerable: Array
    ceiling: Array  # what is caught at the highest F that is thought likely
    selectivity: Array
    mortality: Array
    r0: float
    b0: float
    unfished_biomass: float
    harvest_at_msy: float
    first_mean: Array
    first_shocks: Array  # (shock, slot): the first state is its mean plus standard normals times these
    shocks: Array  # the same for each later year


@kernel()
def values_at(point: Array, problem: Problem) -> Array:
    """The parameters at a point of standard normal coordinates."""
    values = np.empty(len(problem.coordinate))
    for row, place in enumerate(problem.coordinate):
        values[row] = value_at(problem.quantiles[row], point[place])
    for row, power in enumerate(problem.pace_power):
        if power:
            values[row] *= values[PACE] ** power
    return values


@kernel()
def _logistic(age: int, half: float, spread: float) -> float:
    return 1 / (1 + math.exp(math.log(19.0) * min((half - age) / spread, 100.0)))


@kernel(borrows=True)
def _length(age: float, values: Array) -> float:
    return 1 - math.exp(-values[GROWTH] * (age - values[AGE_AT_ZERO]))


@kernel(borrows=True)
def _mortality(age: int, values: Array, form: int) -> float:
    if form == LORENZEN:
        adult = _length(max(values[MATURITY_AGE], 1.0) + 0.5, values)
        return values[MORTALITY] * adult / _length(age + 0.5, values)
    if form == GISLASON:
        return values[GROWTH] * _length(age + 0.5, values) ** -1.61
    return values[MORTALITY] if form == CONSTANT else 1.0


@kernel(fastmath=FAST, borrows=True)
def _at_equilibrium(
    f: float, values: Array, schedules: Array, unfished: float, numbers: Array
) -> tuple[float, float, float, float]:
    """Recruitment over unfished; spawners, vulnerable biomass and catch for each recruit; and `numbers`."""
    h, last, survival, caught = values[STEEPNESS], -1.0, 0.0, 0.0
    alive, spawning, vulnerable, catch = 1.0, 0.0, 0.0, 0.0
    for a in range(len(numbers)):
        total = schedules[_MORTALITY, a] + f * schedules[_SELECTIVITY, a]
        if abs(total - last) > SAME:
            last, survival = total, math.exp(-total)
            caught = f / total * (1 - survival)
        numbers[a] = alive / (1 - survival) if a == len(numbers) - 1 else alive
        spawning += numbers[a] * schedules[_SPAWNING, a]
        vulnerable += numbers[a] * schedules[_VULNERABLE, a]
        catch += numbers[a] * schedules[_VULNERABLE, a] * caught
        alive *= survival
    ratio = spawning / unfished
    return (4 * h * ratio - (1 - h)) / ((5 * h - 1) * ratio), spawning, vulnerable, catch


@kernel(borrows=True)
def _msy(
    values: Array, schedules: Array, unfished: float, max_f: float, numbers: Array
) -> tuple[float, float]:
    """MSY for one unfished recruit, and its harvest rate: a golden-section search on ln F."""
    best, far = math.log(_LEAST_F), math.log(max_f)
    near, most, harvest = best, -math.inf, 0.0
    for _ in range(20):
        if abs(far - best) < abs(near - best):
            near, far = far, near
        tried = best + 0.382 * (far - best)
        recruits, _, vulnerable, catch = _at_equilibrium(
            math.exp(tried), values, schedules, unfished, numbers
        )
        if recruits * catch > most:
            near, best, most, harvest = best, tried, recruits * catch, catch / vulnerable
        else:
            far = tried
    return most, harvest


@kernel(borrows=True)
def _deplete(values: Array, schedules: Array, unfished: float, max_f: float, numbers: Array) -> None:
    """Fill in the numbers that a constant F leaves at the first depletion, for one unfished recruit."""
    wanted, low, high = values[DEPLETION] * unfished, 0.0, max_f
    for _ in range(20 if values[DEPLETION] < 1 else 0):
        middle = (low + high) / 2
        recruits, spawning, _, _ = _at_equilibrium(middle, values, schedules, unfished, numbers)
        low, high = (middle, high) if recruits * spawning > wanted else (low, middle)
    scale = wanted / _at_equilibrium(low, values, schedules, unfished, numbers)[1]
    for a in range(len(numbers)):
        numbers[a] *= scale


@kernel()
def stock_at(point: Array, problem: Problem) -> Stock:
    """The stock at a point of standard normal coordinates."""
    values, ages, indices = values_at(point, problem), problem.ages, len(problem.log_index)
    schedules, weight, numbers = np.empty((5, ages)), np.empty(ages), np.empty(ages)
    oldest = _logistic(ages, values[SELECTIVITY_AGE], values[SELECTIVITY_SPREAD])
    for a in range(ages):
        weight[a] = _length(a + 1.0, values) ** values[WEIGHT_POWER]
        selectivity = _logistic(a + 1, values[SELECTIVITY_AGE], values[SELECTIVITY_SPREAD]) / oldest
        if len(problem.selectivity_at_age):
            selectivity = problem.selectivity_at_age[a]
        fishing = selectivity * problem.max_f / 2
        schedules[_MORTALITY, a] = problem.mortality_at_age[a] * _mortality(
            a + 1, values, problem.mortality_form
        )
        total = schedules[_MORTALITY, a] + fishing
        schedules[_SPAWNING, a] = weight[a] * _logistic(a + 1, values[MATURITY_AGE], values[MATURITY_SPREAD])
        schedules[_VULNERABLE, a], schedules[_SELECTIVITY, a] = weight[a] * selectivity, selectivity
        schedules[_CEILING, a] = weight[a] * fishing / total * (1 - math.exp(-total))

    unfished, whole = _at_equilibrium(0.0, values, schedules, 1.0, numbers)[1], 0.0
    for a in range(ages):
        whole += numbers[a] * weight[a]
    msy, harvest = _msy(values, schedules, unfished, problem.max_f, numbers)
    r0 = values[SIZE] / (msy if problem.size_is_msy else whole)
    _deplete(values, schedules, unfished, problem.max_f, numbers)

    slots = -(-(ages + LOG_Q + 2 * indices) // 16) * 16  # whole vectors are twice as quick; the spare are 0
    mean, first, shocks = (
        np.zeros(slots),
        np.zeros((ages + 2 * indices, slots)),
        np.zeros((1 + indices, slots)),
    )
    sd, correlation = values[RECRUITMENT_SD], values[RECRUITMENT_CORRELATION]
    fresh = sd * math.sqrt(1 - correlation**2)
    for a in range(ages):  # an AR(1) series, run backwards through the cohorts
        mean[a] = math.log(max(r0 * numbers[a], 1e-300)) - sd**2 / 2
        first[a, a] = fresh if a else sd
        for older in range(a + 1, ages):
            first[a, older] = correlation * first[a, older - 1]
    first[0, ages + DEVIATION] = sd
    shocks[0, 0] = shocks[0, ages + DEVIATION] = fresh
    for index in range(indices):
        place = ages + 2 * index
        mean[place + LOG_Q] = -problem.hyperstability[index] * math.log(max(r0 * unfished, 1e-300))
        first[place, place + LOG_Q], first[place + 1, place + DRIFT] = _VAGUE, values[DRIFT_SD]
        shocks[1 + index, place + DRIFT] = values[DRIFT_SD] * math.sqrt(1 - problem.drift_correlation**2)
    return Stock(
        values,
        schedules[_SPAWNING],
        schedules[_VULNERABLE],
        schedules[_CEILING],
        schedules[_SELECTIVITY],
        schedules[_MORTALITY],
        r0,
        r0 * unfished,
        r0 * whole if problem.size_is_msy else values[SIZE],
        harvest,
        mean,
        first,
        shocks,
    )
