"""The likelihood of an age-structured stock's history, by an extended Kalman filter."""

import math
from typing import NamedTuple

import numpy as np

from mselib.estimators.age_algebra import add, add_outer, copy, dot, quadratic, sandwich, transform, within
from mselib.estimators.age_stock import Problem, Stock, stock_at
from mselib.estimators.age_year import HIGH, LOW, OLDEST, VALUE, VARIANCE, Year, fish, new_year, survey, weigh
from mselib.estimators.metropolis import Leg, walk
from mselib.loop.arrays import Array
from mselib.loop.kernels import kernel

_LEFT_BY_SMOOTHING = 0.5  # roughly the share of the filter's variance that later data leave


class Linear(NamedTuple):
    """The linear Gaussian model that a pass of the filter worked with. Each array is by year."""

    points: Array  # the states about which it is linear
    precision: Array  # the year's data make the log likelihood of its state x: pull'x - x'(precision)x / 2
    pull: Array
    offset: Array  # next year's state is Jx + offset, and then the shocks
    causes: Array  # J, as in `Year`
    effects: Array
    surprise: Array  # (year, before or after the catch, datum): the standardised error of its forecast


@kernel()
def new_linear(years: int, now: Year) -> Linear:
    """With no years, the filter keeps nothing."""
    terms, slots = now.causes.shape
    return Linear(
        np.zeros((years, slots)),
        np.zeros((years, slots, slots)),
        np.zeros((years, slots)),
        np.zeros((years, slots)),
        np.zeros((years, terms, slots)),
        np.zeros((years, terms, slots)),
        np.zeros((years, 2, len(now.data))),
    )


@kernel(borrows=True)
def _learn(
    now: Year, point: Array, mean: Array, covariance: Array, work: Array, year: int, kept: Linear, stage: int
) -> float:
    """Update the state with the data in `now`, which were noted at `point`. Return their log likelihood."""
    total = 0.0
    data = now.data
    for row in range(len(data)):
        if data[row, VARIANCE] == math.inf:
            continue
        gradient = now.gradients[row]
        here = dot(gradient, mean)
        expected = data[row, VALUE] + here - dot(gradient, point)
        spread = quadratic(covariance, gradient, work)
        log, slope, curvature = within(
            expected, spread + data[row, VARIANCE], data[row, LOW], data[row, HIGH]
        )
        total += log
        if curvature > 0:
            add(mean, slope, work)
            add_outer(covariance, -curvature, work)
            if len(kept.pull):  # as the measurement that would have taught the same
                kept.surprise[year, stage, row] = slope / math.sqrt(curvature)
                left = max(1 - curvature * spread, 1e-9)
                add_outer(kept.precision[year], curvature / left, gradient)
                add(kept.pull[year], (slope + curvature * here) / left, gradient)
    return total


@kernel()
def run_filter(problem: Problem, stock: Stock, now: Year, guide: Array, kept: Linear) -> float:
    """The log likelihood. The model is made linear about `guide`, or if that is empty the filter's mean."""
    years, slots = len(problem.catch), len(stock.first_mean)
    mean, point, work = stock.first_mean.copy(), np.empty(slots), np.empty((len(now.causes) + 1, slots))
    covariance, spare, vector, total = np.zeros((slots, slots)), np.empty((slots, slots)), work[0], 0.0
    hidden = _LEFT_BY_SMOOTHING if len(guide) else 1.0
    for year in range(years + 1):
        shocks = stock.shocks if year else stock.first_shocks
        for shock in range(len(shocks)):
            add_outer(covariance, 1.0, shocks[shock])
        # A sum of lognormal numbers is more than the sum of their medians.
        for a in range(problem.ages):
            now.inflation[a] = hidden * covariance[a, a] / 2
        for is_fishing in range(2 if year < years else 1):
            copy(point, guide[year] if len(guide) else mean)
            weigh(stock, point, now)
            if is_fishing:
                total += fish(problem, stock, year, point, now)[0]
            else:
                for biomass in range(2):
                    half = hidden * quadratic(covariance, now.shares[biomass], vector) / 2
                    now.log_biomass[biomass] += now.deflation[biomass] - half
                    now.deflation[biomass] = half
                young, old = problem.ages - 2, problem.ages - 1
                share = now.numbers[young] / (now.numbers[young] + now.numbers[old] + 1e-300)
                now.deflation[OLDEST] = (
                    share**2 * now.inflation[young] + (1 - share) ** 2 * now.inflation[old]
                )
                now.deflation[OLDEST] += hidden * share * (1 - share) * covariance[young, old]
                survey(problem, stock, year, point, now)
            total += _learn(now, point, mean, covariance, vector, year, kept, is_fishing)
        if len(kept.points):
            copy(kept.points[year], point)
        if year == years or not total > -math.inf:
            break

        transform(now.source, now.factor, now.effects, now.causes, point, vector)
        add(now.after, -1.0, vector)
        if len(kept.points):
            copy(kept.offset[year], now.after)
            for term in range(len(now.causes)):
                copy(kept.causes[year, term], now.causes[term])
                copy(kept.effects[year, term], now.effects[term])
        transform(now.source, now.factor, now.effects, now.causes, mean, vector)
        copy(mean, now.after)
        add(mean, 1.0, vector)
        sandwich(now.source, now.factor, now.effects, now.causes, covariance, work, spare)
        covariance, spare = spare, covariance
    return total


@kernel()
def surprises(point: Array, problem: Problem) -> Array:
    """Each index's standardised one-step errors, by (year, index). A mid-year index's come a year late."""
    stock = stock_at(point, problem)
    now = new_year(problem, stock)
    kept = new_linear(len(problem.catch) + 1, now)
    run_filter(problem, stock, now, np.zeros((0, 0)), kept)
    return kept.surprise[:, 0]


@kernel()
def log_likelihood(point: Array, problem: Problem) -> float:
    """At a point of standard normal coordinates."""
    stock = stock_at(point, problem)
    if not problem.size_range[0] <= stock.unfished_biomass <= problem.size_range[1]:
        return -math.inf
    now = new_year(problem, stock)
    nothing = new_linear(0, now)
    return run_filter(problem, stock, now, nothing.points, nothing)


@kernel()
def walk_ages(problem: Problem, leg: Leg) -> None:
    walk(log_likelihood, problem, leg)
