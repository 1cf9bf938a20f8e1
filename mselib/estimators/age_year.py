"""One year of the age-structured model, with its gradients. The filter and the particles both run it.

Whatever bears on the state is a datum: some function of the state, plus a normal error, lies in a range.
Besides the indices, the data of a year are:

- ln F less last year's is 0, since effort changes gradually. Without this, taking the catches as given would
  favour a large stock;
- the catch is under what half of `max_f` would take;
- in the year of the largest catch, the prior on the harvest rate; and after the last, that on depletion.
"""

import math
from typing import NamedTuple

import numpy as np

from mselib.estimators.age_stock import (
    DEVIATION,
    DRIFT,
    EFFORT_SD,
    FAST,
    INDEX_SD,
    LAST_F,
    LAST_SPAWNING,
    LAST_VULNERABLE,
    LOG_Q,
    RECRUITMENT_CORRELATION,
    RECRUITMENT_SD,
    SAME,
    STEEPNESS,
    Problem,
    Stock,
)
from mselib.loop.arrays import Array
from mselib.loop.kernels import kernel

VALUE, LOW, HIGH, VARIANCE = range(4)  # the columns of `Year.data`
SPAWNING, VULNERABLE, OLDEST = range(3)  # sums over ages: two biomasses, and next year's plus group
# The terms of the move that are not a shift. The last two matter only to an index taken in mid-year.
_FISHING, _RECRUITS, _PLUS_GROUP, _KEPT = range(4)
_LEAST_CATCH = 0.02  # of the largest: under this the fishery is as good as closed, and effort may jump
_CEILING_SD = 0.1


class Year(NamedTuple):
    """A workspace. The move's Jacobian is J[i, source[i]] = factor[i], plus `effects`' x `causes`."""

    numbers: Array
    inflation: Array  # by age: half the variance of ln(numbers). It is 0 where the state is known.
    deflation: Array  # for each sum: half the variance of its logarithm
    log_biomass: Array
    shares: Array  # (biomass, slot): the gradient of its logarithm
    data: Array  # (datum, column). One with an infinite variance is absent.
    gradients: Array  # (datum, slot)
    after: Array  # next year's state, before its shocks
    source: Array
    factor: Array
    causes: Array  # (term, slot)
    effects: Array


@kernel()
def new_year(problem: Problem, stock: Stock) -> Year:
    ages, slots, data = problem.ages, len(stock.first_mean), len(problem.log_index) + 2
    source, factor, terms = np.empty(slots, np.uint64), np.zeros(slots), _KEPT
    for slot in range(slots):
        source[slot] = (slot - 1) % ages if slot < ages else slot
        factor[slot] = 0 < slot < ages - 1
    factor[ages + DEVIATION] = stock.values[RECRUITMENT_CORRELATION]
    for index in range(len(problem.log_index)):
        factor[ages + LOG_Q + 2 * index], factor[ages + DRIFT + 2 * index] = 1.0, problem.drift_correlation
        if problem.is_mid_year[index]:
            terms = _KEPT + 2
    effects = np.zeros((terms, slots))
    effects[_RECRUITS, 0] = effects[_PLUS_GROUP, ages - 1] = 1.0
    for biomass in range(terms - _KEPT):
        effects[_KEPT + biomass, ages + LAST_SPAWNING + biomass] = 1.0
    return Year(
        np.zeros(ages),
        np.zeros(ages),
        np.zeros(3),
        np.zeros(2),
        np.zeros((2, slots)),
        np.zeros((data, 4)),
        np.zeros((data, slots)),
        np.zeros(slots),
        source,
        factor,
        np.zeros((terms, slots)),
        effects,
    )


@kernel(fastmath=FAST, borrows=True)
def weigh(stock: Stock, state: Array, now: Year) -> None:
    """Fill in the numbers, the two biomasses and their gradients."""
    numbers, shares, spawning, vulnerable = now.numbers, now.shares, 1e-300, 1e-300
    for a in range(len(numbers)):
        numbers[a] = math.exp(state[a] + now.inflation[a])
        spawning += numbers[a] * stock.spawning[a]
        vulnerable += numbers[a] * stock.vulnerable[a]
    for a in range(len(numbers)):
        shares[SPAWNING, a] = numbers[a] * stock.spawning[a] / spawning
        shares[VULNERABLE, a] = numbers[a] * stock.vulnerable[a] / vulnerable
    now.log_biomass[SPAWNING] = math.log(spawning) - now.deflation[SPAWNING]
    now.log_biomass[VULNERABLE] = math.log(vulnerable) - now.deflation[VULNERABLE]


@kernel(borrows=True)
def _forget(now: Year) -> None:
    for row in range(len(now.data)):
        now.data[row, VARIANCE] = math.inf


@kernel(borrows=True)
def _note(
    now: Year, row: int, value: float, low: float, high: float, variance: float, along: Array, times: float
) -> None:
    data, gradients = now.data, now.gradients
    data[row, VALUE], data[row, LOW], data[row, HIGH], data[row, VARIANCE] = value, low, high, variance
    for slot in range(len(along)):
        gradients[row, slot] = times * along[slot]


@kernel(borrows=True)
def survey(problem: Problem, stock: Stock, year: int, state: Array, now: Year) -> None:
    """After `weigh`: note the data that bear on the biomass at the start of `year`, indices first."""
    ages, years = problem.ages, len(problem.catch)
    _forget(now)
    for index in range(len(problem.log_index)):
        # An index taken in mid-year follows the mean of two years' biomass, so it waits for the second.
        taken = year - 1 if problem.is_mid_year[index] else year
        if not 0 <= taken < years or math.isnan(problem.log_index[index, taken]):
            continue
        biomass = SPAWNING if problem.follows_spawners[index] else VULNERABLE
        last, place = ages + LAST_SPAWNING + biomass, ages + 2 * index
        signal, share, power = now.log_biomass[biomass], 1.0, problem.hyperstability[index]
        if problem.is_mid_year[index]:
            both = math.exp(signal) + math.exp(state[last])
            signal, share = math.log(both / 2), math.exp(signal) / both
        value, seen = (
            power * signal + state[place + LOG_Q] + state[place + DRIFT],
            problem.log_index[index, taken],
        )
        variance = problem.known_variance[index, taken] + stock.values[INDEX_SD + index] ** 2
        _note(now, index, value, seen, seen, variance, now.shares[biomass], power * share)
        now.gradients[index, last] = power * (1 - share)
        now.gradients[index, place + LOG_Q] = now.gradients[index, place + DRIFT] = 1.0
    if year == problem.peak_year or year == years:
        if year == years:
            belief, biomass, sign, unit = problem.present_depletion, SPAWNING, 1.0, stock.b0
        else:
            belief, biomass, sign = problem.peak_harvest, VULNERABLE, -1.0
            unit = problem.catch[year] / stock.harvest_at_msy
        value = sign * (now.log_biomass[biomass] - math.log(unit))
        row = len(problem.log_index)
        _note(now, row, value, belief.low, belief.high, belief.variance, now.shares[biomass], sign)
    if year < years and problem.catch[year] > 0:
        row, most = len(problem.log_index) + 1, 1e-300
        for a in range(ages):
            most += now.numbers[a] * stock.ceiling[a]
        room = math.log(most / problem.catch[year]) - now.deflation[VULNERABLE]
        _note(now, row, room, 0.0, math.inf, _CEILING_SD**2, now.shares[VULNERABLE], 0.0)
        for a in range(ages):
            now.gradients[row, a] = now.numbers[a] * stock.ceiling[a] / most


@kernel(fastmath=FAST, borrows=True)
def _solve_for_f(stock: Stock, catch: float, max_f: float, now: Year) -> tuple[float, float, bool]:
    """F, d ln(catch) / d ln F, and whether the catch can be taken. The gradient of ln F goes to `causes`."""
    numbers, causes = now.numbers, now.causes
    rate = catch * math.exp(stock.mortality[-1] / 2 - now.log_biomass[VULNERABLE])
    f, wanted = min(-math.log1p(-min(rate, 0.9)), max_f), catch * math.exp(now.deflation[VULNERABLE])
    taken, elasticity, gap = 1.0, 1.0, 0.0
    for _ in range(50):  # Newton's method on the logarithms
        taken, slope, last, caught, marginal = 1e-300, 1e-300, -1.0, 0.0, 0.0
        for a in range(len(numbers)):
            fishing = f * stock.selectivity[a]
            total = stock.mortality[a] + fishing
            if abs(total - last) > SAME:
                last, survival = total, math.exp(-total)
                caught = f / total * (1 - survival)
                marginal = (caught * stock.mortality[a] + f * fishing * survival) / total
            exposed = numbers[a] * stock.vulnerable[a]
            causes[_FISHING, a] = exposed * caught
            taken += exposed * caught
            slope += exposed * marginal
        elasticity, gap = slope / taken, math.log(wanted / taken)
        if f == max_f and gap > 0:
            break
        f = min(f * math.exp(max(gap / elasticity, -2.0)), max_f)
        if abs(gap) < 1e-3:  # the step just taken leaves about the square of this
            break
    for a in range(len(numbers)):
        causes[_FISHING, a] /= -taken * elasticity
    return f, elasticity, f < max_f


@kernel(fastmath=FAST, borrows=True)
def fish(problem: Problem, stock: Stock, year: int, state: Array, now: Year) -> tuple[float, bool]:
    """After `weigh`: take the year's catch, note the data that bear on it, and fill in the move.

    Returns:
        ln(d ln F / d ln catch), which turns the density of F's walk into one of
        the catch; and whether the catch could be taken.
    """
    ages, catch, values = problem.ages, problem.catch[year], stock.values
    after, causes, effects = now.after, now.causes, now.effects
    f, log_f, log_jacobian, is_possible = 0.0, 0.0, 0.0, True
    _forget(now)
    if catch > 0:
        f, elasticity, is_possible = _solve_for_f(stock, catch, problem.max_f, now)
        log_f, row = math.log(f), len(problem.log_index)
        if year > 0 and min(catch, problem.catch[year - 1]) >= _LEAST_CATCH:
            _note(
                now,
                row,
                log_f - state[ages + LAST_F],
                0.0,
                0.0,
                values[EFFORT_SD] ** 2,
                causes[_FISHING],
                1.0,
            )
            now.gradients[row, ages + LAST_F] = -1.0
            log_jacobian = -math.log(elasticity)

    for slot in range(ages, len(state)):
        after[slot] = now.factor[slot] * state[slot]
    after[ages + LAST_F], effects[_FISHING, ages + LAST_F] = log_f, catch > 0
    after[ages + LAST_SPAWNING] = now.log_biomass[SPAWNING]
    after[ages + LAST_VULNERABLE] = now.log_biomass[VULNERABLE]
    for biomass in range(len(causes) - _KEPT):
        for a in range(ages):
            causes[_KEPT + biomass, a] = now.shares[biomass, a]

    for a in range(1, ages):
        effects[_FISHING, a] = -f * stock.selectivity[a - 1]
        after[a] = state[a - 1] - stock.mortality[a - 1] + effects[_FISHING, a]
    oldest = ages - 1
    staying = state[oldest] - stock.mortality[oldest] - f * stock.selectivity[oldest]
    joining, staying = after[oldest] + now.inflation[oldest - 1], staying + now.inflation[oldest]
    both = max(joining, staying) + math.log1p(math.exp(-abs(joining - staying)))
    share = math.exp(joining - both)
    after[oldest] = both - now.deflation[OLDEST]
    causes[_PLUS_GROUP, oldest - 1], causes[_PLUS_GROUP, oldest] = share, 1 - share
    effects[_FISHING, oldest] = (
        share * effects[_FISHING, oldest] - (1 - share) * f * stock.selectivity[oldest]
    )

    h, depletion = values[STEEPNESS], math.exp(now.log_biomass[SPAWNING]) / stock.b0
    crowding = 1 - h + (5 * h - 1) * depletion
    expected = math.log(stock.r0 * 4 * h * depletion / crowding) - values[RECRUITMENT_SD] ** 2 / 2
    after[0], causes[_RECRUITS, ages + DEVIATION] = (
        expected + after[ages + DEVIATION],
        now.factor[ages + DEVIATION],
    )
    for a in range(ages):
        causes[_RECRUITS, a] = now.shares[SPAWNING, a] * (1 - h) / crowding
    return log_jacobian, is_possible
