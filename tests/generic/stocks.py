"""Plain, slow stocks that the tests take their data and their answers from."""

import math

import numpy as np
from scipy.optimize import brentq

from mselib.loop.streams import Streams
from mselib.stocks.generic import STOCK

# Fished down and then let recover, which is what tells size from productivity.
CATCHES = [60, 110, 160, 200, 220, 200, 160, 110, 60, 40, 30, 30, 40, 50, 60, 70]
FIRST, NEXT = 2001, 2001 + len(CATCHES)


def schaefer(r=0.4, k=1000.0):
    biomass = [k]
    for catch in CATCHES:
        biomass.append(biomass[-1] + r * biomass[-1] * (1 - biomass[-1] / k) - catch)
    return np.array(biomass)


def schedules(max_age):
    """Weight, maturity and selectivity under the default life history."""
    ages = np.arange(1, max_age + 1)
    maturity, selectivity = (1 / (1 + np.exp(-math.log(19) * (ages - half))) for half in (4, 3))
    return (1 - np.exp(-0.2 * ages)) ** 3, maturity, selectivity / selectivity[-1]


def baranov(numbers, weight, selectivity, m, f):
    return sum(
        n * w * s * f / (m + s * f) * (1 - math.exp(-m - s * f))
        for n, w, s in zip(numbers, weight, selectivity, strict=True)
    )


def age_structured(total=1800.0, m=0.2, h=0.75, max_age=6):
    """Spawning and vulnerable biomass through CATCHES, from an unfished stock of this total biomass."""
    weight, maturity, selectivity = schedules(max_age)
    numbers = np.exp(-m * np.arange(max_age))
    numbers[-1] /= 1 - math.exp(-m)
    numbers *= total / (numbers @ weight)
    r0, b0 = numbers[0], numbers @ (weight * maturity)
    spawning, vulnerable = [], []
    for catch in [*CATCHES, 0]:
        spawning.append(b := numbers @ (weight * maturity))
        vulnerable.append(numbers @ (weight * selectivity))
        f = brentq(lambda f, n=numbers, c=catch: baranov(n, weight, selectivity, m, f) - c, 0, 3, xtol=1e-14)
        left = numbers * np.exp(-m - f * selectivity)
        numbers = np.array([4 * h * r0 * b / ((1 - h) * b0 + (5 * h - 1) * b), *left[:-2], left[-2:].sum()])
    return np.array(spawning), np.array(vulnerable)


def noisy(biomass, sd=0.05, seed=3):
    return 0.002 * biomass[:-1] * np.exp(sd * np.random.default_rng(seed).standard_normal(len(CATCHES)))


def write_table(path, catches=CATCHES, **indices):
    rows = zip(range(FIRST, FIRST + len(catches)), catches, *indices.values(), strict=True)
    lines = [",".join(["year", "catch", *indices]), *(",".join(map(str, row)) for row in rows)]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def conditioned(path, **changes):
    settings = STOCK.settings(data=path, **changes)
    return settings, STOCK.condition(settings, None)


def model_of(fitted, replicates=4, **changes):
    settings, fit = fitted
    return STOCK.build(settings.changed(**changes), fit, Streams.of(1, replicates))
