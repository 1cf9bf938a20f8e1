"""Draw one history of an age-structured stock, given its parameters and all the data.

Recruits that are drawn first and then fished with fixed catches go astray, since at a high F an error grows
each year. So particles run through the exact dynamics, and each draws its shocks knowing its own state and
what the later data say, which a linear model turns into a quadratic. Weights undo that approximation.
"""

import math
from typing import NamedTuple

import numpy as np

from mselib.estimators.age_algebra import add, add_outer, copy, dot, quadratic, sandwich, transform, within
from mselib.estimators.age_filter import Linear, new_linear, run_filter
from mselib.estimators.age_stock import Problem, Stock, stock_at
from mselib.estimators.age_year import HIGH, LOW, VALUE, VARIANCE, Year, fish, new_year, survey, weigh
from mselib.loop.arrays import Array
from mselib.loop.kernels import kernel

_PASSES = 3
_DAMPING = 0.7  # a full step to the smoothed path can overshoot to where the catches cannot be taken


class Guide(NamedTuple):
    """What the data from a year on say. A shock has mean (lead - gain'x) / weight, and precision weight."""

    precision: Array  # by year: the quadratic of `Linear`, in the state before that year's shocks
    pull: Array
    gain: Array  # (year, shock, slot)
    lead: Array  # (year, shock)
    weight: Array


class Paths(NamedTuple):
    """By draw."""

    values: Array  # of the parameters
    r0: Array
    log_likelihood: Array  # the particles' estimate: -inf if none could take the catches
    slots: Array  # (draw, year, slot): the state after the ages, to the first year of the projection
    log_numbers: Array  # (draw, age), in that year


@kernel()
def _look_back(stock: Stock, now: Year, linear: Linear, guide: Guide) -> None:
    """Fill in `guide` from the last year to the first. It takes over the linear model's quadratics."""
    slots = len(now.source)
    source, factor = np.empty(slots, np.uint64), np.empty(slots)  # of J's transpose
    for slot in range(slots):
        source[now.source[slot]], factor[now.source[slot]] = slot, now.factor[slot]
    work, matrix, vector = np.empty((len(now.causes) + 1, slots)), np.zeros((slots, slots)), np.zeros(slots)
    for year in range(len(linear.pull) - 1, -1, -1):
        precision, pull = guide.precision[year], guide.pull[year]
        for slot in range(slots):
            add(precision[slot], 1.0, matrix[slot])
        add(pull, 1.0, vector)
        shocks = stock.shocks if year else stock.first_shocks
        for shock in range(len(shocks) - 1, -1, -1):
            gain = guide.gain[year, shock]
            weight = guide.weight[year, shock] = 1 + quadratic(precision, shocks[shock], gain)
            lead = guide.lead[year, shock] = dot(pull, shocks[shock])
            add_outer(precision, -1 / weight, gain)
            add(pull, -lead / weight, gain)
        if year:
            causes, effects = linear.causes[year - 1], linear.effects[year - 1]
            quadratic(precision, linear.offset[year - 1], vector)
            copy(work[0], pull)
            add(work[0], -1.0, vector)
            transform(source, factor, causes, effects, work[0], vector)
            sandwich(source, factor, causes, effects, precision, work, matrix)


@kernel(borrows=True)
def _shake(stock: Stock, guide: Guide, year: int, state: Array, noise: Array) -> float:
    """Add the year's shocks to `state`. Return the log of their density over the guided one."""
    shocks, total = stock.shocks if year else stock.first_shocks, 0.0
    for shock in range(len(shocks)):
        weight = guide.weight[year, shock]
        size = (guide.lead[year, shock] - dot(guide.gain[year, shock], state)) / weight
        size += noise[shock] / math.sqrt(weight)
        add(state, size, shocks[shock])
        total += (noise[shock] ** 2 - size**2 - math.log(weight)) / 2
    return total


@kernel()
def _guide_for(problem: Problem, stock: Stock) -> Guide:
    now, years = new_year(problem, stock), len(problem.catch) + 1
    shocks, slots = stock.first_shocks.shape
    gain, lead, weight = (
        np.empty((years, shocks, slots)),
        np.empty((years, shocks)),
        np.empty((years, shocks)),
    )
    points, calm, moved = np.zeros((0, slots)), np.zeros(shocks), np.empty(slots)
    for _ in range(_PASSES):
        linear = new_linear(years, now)
        run_filter(problem, stock, now, points, linear)
        guide = Guide(linear.precision, linear.pull, gain, lead, weight)
        _look_back(stock, now, linear, guide)
        points, state = linear.points, stock.first_mean.copy()
        for year in range(years):
            _shake(stock, guide, year, state, calm)
            for slot in range(slots):
                points[year, slot] += _DAMPING * (state[slot] - points[year, slot])
            transform(now.source, now.factor, linear.effects[year], linear.causes[year], state, moved)
            copy(state, linear.offset[year])
            add(state, 1.0, moved)
    return guide


@kernel(borrows=True)
def _log_density(now: Year) -> float:
    total, data = 0.0, now.data
    for row in range(len(data)):
        if data[row, VARIANCE] < math.inf:
            total += within(data[row, VALUE], data[row, VARIANCE], data[row, LOW], data[row, HIGH])[0]
    return total


@kernel(borrows=True)
def _resample(logs: Array, uniform: float, parents: Array) -> float:
    """Choose `parents` systematically, and return the log of the mean weight."""
    top, total = -math.inf, 0.0
    for log in logs:
        top = max(top, log)
    if top == -math.inf:
        return top
    for log in logs:
        total += math.exp(log - top)
    parent, reached = 0, math.exp(logs[0] - top)
    for child in range(len(parents)):
        while reached <= (child + uniform) / len(parents) * total and parent < len(logs) - 1:
            parent += 1
            reached += math.exp(logs[parent] - top)
        parents[child] = parent
    return top + math.log(total / len(logs))


@kernel()
def draw_paths(
    points: Array, problem: Problem, particles: int, random: np.random.Generator, out: Paths
) -> None:
    """Fill in `out` with one history for each of `points`."""
    years, ages = len(problem.catch), problem.ages
    for draw in range(len(points)):
        stock = stock_at(points[draw], problem)
        guide, now, slots = _guide_for(problem, stock), new_year(problem, stock), len(stock.first_mean)
        states, parents = np.empty((years + 1, particles, slots)), np.zeros((years + 1, particles), np.int64)
        moved, logs, total = np.empty((particles, slots)), np.empty(particles), 0.0
        hopes, old_hopes = np.zeros(particles), np.zeros(particles)  # the log likelihood that each expects
        noise, work = np.empty(len(stock.first_shocks)), np.empty(slots)
        for year in range(years + 1):
            hopes, old_hopes = old_hopes, hopes
            for particle in range(particles):
                copy(states[year, particle], moved[parents[year - 1, particle]] if year else stock.first_mean)
            for particle in range(particles):
                state = states[year, particle]
                for shock in range(len(stock.shocks if year else stock.first_shocks)):
                    noise[shock] = random.standard_normal()
                log = _shake(stock, guide, year, state, noise)
                log -= old_hopes[parents[year - 1, particle]] if year else 0.0
                weigh(stock, state, now)
                survey(problem, stock, year, state, now)
                log += _log_density(now)
                if year < years:
                    log_jacobian, is_possible = fish(problem, stock, year, state, now)
                    copy(moved[particle], now.after)
                    bend = quadratic(guide.precision[year + 1], now.after, work)
                    hopes[particle] = dot(guide.pull[year + 1], now.after) - bend / 2
                    log += _log_density(now) + log_jacobian + hopes[particle] if is_possible else -math.inf
                logs[particle] = log if log < math.inf else -math.inf
            total += _resample(logs, random.random(), parents[year])
            if total == -math.inf:
                break

        copy(out.values[draw], stock.values)
        out.r0[draw], out.log_likelihood[draw] = stock.r0, total
        particle = int(random.random() * particles)
        for year in range(years if total > -math.inf else -1, -1, -1):
            particle = parents[year, particle]
            copy(out.slots[draw, year], states[year, particle, ages:])
            if year == years:
                copy(out.log_numbers[draw], states[year, particle])
