"""The bluefin model in plain loops, written from its equations, and made-up inputs for it."""

import math

import numpy as np

from mselib.stocks.sbt.inputs import Inputs, Samples, age_key, length_key

# Youngest and oldest age with a parameter, whether older fish are taken, and the years of new curves.
FISHERIES = [
    (2, 17, True, [*range(1957, 2002, 4), 2006, 2008, 2011, 2014, 2017, 2020, 2023]),
    (2, 9, False, []),
    (2, 17, True, [1961, 1965, 1969, 2005]),
    (8, 21, True, []),
    (6, 25, True, [1997, 1999, 2001, 2003, 2007, 2012, 2017]),
    (0, 7, False, [*range(1969, 1994, 4), *range(1997, 2004), 2005, 2008, 2011, 2014, 2017, 2020, 2023]),
]


def mortality(m0, m10):
    return np.array([m0 - (m0 - m10) * (age / 10) ** 0.7 if age < 10 else m10 for age in range(31)])


def beverton_holt(spawners, b0, h, depensation=0):
    recruits = 4 * h * spawners / ((1 - h) * b0 + (5 * h - 1) * spawners)
    return recruits * (1 - math.exp(math.log(0.5) * spawners / (depensation * b0)) if depensation else 1)


def unfished(m):
    alive = np.array([math.exp(-m[:age].sum()) for age in range(31)])
    alive[30] /= 1 - math.exp(-m[30])
    return alive


def pulse(numbers, selectivities, weights, catches, cap):
    """The fish that each fleet takes at age. `cap` turns the sum of their rates into the one allowed."""
    rates = [s * c / (s * w * numbers).sum() for s, w, c in zip(selectivities, weights, catches, strict=True)]
    kept = np.array([cap(total) / total if total else 1 for total in sum(rates)])
    return [rate * kept * numbers for rate in rates]


def older(numbers):
    return np.array([0, *numbers[:29], numbers[29] + numbers[30]])


def soft_cap(total):
    return total if total <= 0.8 else 0.9 - 0.1 * math.exp(-(total - 0.8) / 0.1)


def selectivity_by_year(logs, last_data_year, years):
    """(year, fishery, age), from the log selectivities in the order in which a fit keeps them."""
    logs, table = list(logs), np.zeros((len(years), 6, 31))
    for fishery, (youngest, oldest, takes_older, changes) in enumerate(FISHERIES):
        for start in [years[0], *(year for year in changes if year <= last_data_year)]:
            curve = np.exp([logs.pop(0) for _ in range(youngest, oldest + 1)])
            table[start - years[0] :, fishery, youngest : oldest + 1] = curve / curve.mean()
            table[start - years[0] :, fishery, oldest + 1 :] = curve[-1] / curve.mean() * takes_older
    assert not logs
    return table


def replay(inputs, b0, deviations, selectivity, h, m0, m10, omega, depensation=0):
    """From 1931: the final numbers, and by year the biomass, the CPUE over q, and the catch at age."""
    m, weight = mortality(m0, m10), inputs.spawning_weight / 1000
    r0 = b0 / (unfished(m) * weight[0])[10:].sum()
    strength = np.exp(np.r_[deviations, np.zeros(10)] - 0.6**2 / 2)
    numbers = r0 * unfished(m)
    numbers[0] *= strength[0]
    biomass, index, caught = [b0], [], []
    for row, s in enumerate(selectivity):
        w, c = inputs.catch_weight[row] / 1000, inputs.catch[row]
        first = pulse(numbers, s[2:], w[2:], c[2:], soft_cap)
        numbers = (numbers - sum(first)) * np.exp(-m / 2)
        creep = 1 + 0.005 * (1931 + row - 1969)
        index.append(creep * (s[0] / s[0, 4:19].mean() * numbers)[4:].sum() ** omega)
        second = pulse(numbers, s[:2], w[:2], c[:2], soft_cap)
        numbers = older((numbers - sum(second)) * np.exp(-m / 2))
        biomass.append((numbers * weight[row + 1])[10:].sum())
        numbers[0] = r0 * beverton_holt(biomass[-1], b0, h, depensation) * strength[row + 1]
        caught.append(second + first)
    return numbers, np.array(biomass), np.array(index), np.array(caught)


def made_up_inputs(b0, deviations, h, m0, m10, last_year):
    """Exact data from a known stock with smooth selectivities, and its spawning biomass."""
    ages, years = np.arange(31), np.arange(1931, last_year + 2)
    length, spread = 185 * (1 - np.exp(-0.17 * (ages + 1.6))), np.full(31, 7.0)
    weight = np.tile(2e-5 * length**3, (len(years), 1))
    catch = np.interp(years, [1951, 1962, 1985, 1992], [0, 45_000, 32_000, 12_000])
    inputs = Inputs(
        catch=catch[:, None] * [0.5, 0.05, 0.1, 0.1, 0.05, 0.2],
        cpue=None,
        catch_weight=np.repeat(weight[:, None], 6, axis=1),
        spawning_weight=weight,
        longline_ages=None,
        samples=None,
    )
    logs = [
        slope * age
        for (youngest, oldest, _, changes), slope in zip(
            FISHERIES, [0.05, 0, 0.1, 0.1, 0.2, -0.1], strict=True
        )
        for _ in range(1 + sum(year <= last_year for year in changes))
        for age in range(youngest, oldest + 1)
    ]
    selectivity = selectivity_by_year(logs, last_year, years[:-1])
    _, biomass, index, caught = replay(inputs, b0, deviations, selectivity, h, m0, m10, 1)
    keys = [length_key(length, spread)] * 4 + [age_key(6, 30), age_key(0, 7)]
    rows = [
        (fishery, year, 2000.0, caught[year - 1931, fishery] @ key / caught[year - 1931, fishery].sum(), key)
        for year in range(1953, last_year + 1)
        for fishery, key in enumerate(keys)
        if fishery in (0, 5) or year % 8 == 0
    ]
    fished = years[:-1] >= 1969
    inputs = inputs._replace(
        cpue=np.where(fished, index * 1e-7, np.nan),
        longline_ages=np.where(fished[:, None], caught[:, 0], np.nan),
        samples=Samples(*map(np.array, zip(*rows, strict=True))),
    )
    return inputs, biomass
