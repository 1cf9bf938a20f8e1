"""The state-space production model, written plainly: simulated stocks, and the filter's likelihood."""

import math

import numpy as np


def simulated(count, process_sd, years=45, seed=1):
    """Schaefer stocks with K = 1000, fished up to 1 to 2 times F_MSY and then eased. The index sd is 0.2."""
    random = np.random.default_rng(seed)
    r, peak = random.uniform(0.15, 0.6, count), random.uniform(1, 2, count)
    effort = np.interp(np.arange(years), [0, 0.5 * years, 0.7 * years, years], [0.05, 1, 1, 0.5])
    biomass, catch = np.full((count, years + 1), 1000.0), np.empty((count, years))
    for year in range(years):
        now = biomass[:, year]
        catch[:, year] = now * effort[year] * peak * r / 2 * random.lognormal(0, 0.1, count)
        left = np.maximum(now + r * now * (1 - now / 1000) - catch[:, year], 0.05 * now)
        biomass[:, year + 1] = left * random.lognormal(0, process_sd, count)
    index = biomass[:, :-1] / 500 * random.lognormal(0, 0.2, (count, years))
    return catch, index, biomass, r * 250


def step(x, r, shape, catch_over_k):
    """Next year's ln(B/K), and its derivative."""
    p = math.exp(x)
    growth = -x if shape == 1 else (1 - p ** (shape - 1)) / (shape - 1)
    share, change = 1 + r * growth - catch_over_k / p, catch_over_k / p - r * p ** (shape - 1)
    if share < 0.05:
        return x + math.log(0.0025 / (0.1 - share)), 1 + change / (0.1 - share)
    return x + math.log(share), 1 + change / share


def filtered(point, catch, index, shape=2):
    """The negative log posterior under the default priors, and the last ln(B/K) with its variance.

    The point is the logarithms of MSY, K, qK, the process sd and the index sd.
    """
    msy, k, qk, process_sd, index_sd = map(math.exp, point)
    r = shape * msy / k / (1 / math.e if shape == 1 else shape ** (-1 / (shape - 1)))
    largest = max(catch)
    priors = (msy, 0.74 * largest, 1), (k, 10 * largest, 1), (process_sd, 0.07, 0.5), (index_sd, 0.2, 0.5)
    cost = sum((math.log(value / median) / sd) ** 2 / 2 for value, median, sd in priors)
    cost += (2 * math.log(k / largest) / math.log(200) - 1) ** 6
    x, variance = 0.0, 0.01
    for taken, seen in zip(catch, index, strict=True):
        if seen > 0:
            miss, total = math.log(seen / qk) - x, variance + index_sd**2
            cost += (math.log(2 * math.pi * total) + miss**2 / total) / 2
            x, variance = x + variance / total * miss, variance * index_sd**2 / total
        x, slope = step(x, r, shape, taken / k)
        variance = slope**2 * variance + process_sd**2
    return cost, x, variance


def point_of(fit):
    return np.log([fit.msy, fit.K, fit.q * fit.K, fit.process_sd, fit.index_sd]).T
