"""One year of the projection. Arrays end in the replicate, so that every inner loop vectorises."""

from typing import NamedTuple

import numpy as np

from mselib.loop.arrays import Array, aligned
from mselib.loop.kernels import kernel
from mselib.stocks.sbt.biology import CPUE_AGE, FISHED_AGE, MATURE_AGE

LL1, LL2, INDONESIA, SURFACE = range(4)
WORK_ROWS = 3

_BATCH = 512  # replicates whose tables stay in the cache from one pass over the ages to the next
_TINY = 1e-100  # keeps an empty stock from dividing zero by zero
_ROUNDING = 1e-9  # a smaller relative shortfall is only rounding


class Biology(NamedTuple):
    """What does not change during a projection."""

    selectivity: Array  # (fleet, age, replicate), in single precision as the fit has it
    half_survival: Array  # (age, replicate): exp(-M / 2)
    catch_weight: Array  # (fleet, age), t
    spawning_weight: Array  # (age,), t
    b0: Array
    r0: Array
    steepness: Array
    depensation: float
    max_harvest_rate: float
    is_caught: Array  # (fleet, age): false where every selectivity is 0


class Year(NamedTuple):
    """What `fish_one_year` writes, by replicate."""

    shortfall: Array  # t
    longline_numbers: Array  # sum of s N* over ages 4+, with LL1's selectivity
    longline_weight: Array  # their mean weight, t
    age_shares: Array  # (age from 4, replicate): their shares


class Population(NamedTuple):
    """The stock at the start of a year."""

    numbers: Array  # (age, replicate)
    spawning_biomass: Array
    fished_biomass: Array  # ages 2+
    work: Array  # (WORK_ROWS, replicate): scratch, so that a year allocates nothing


@kernel(inline=True)
def recruitment(spawners: float, b0: float, steepness: float, depensation: float) -> float:
    """Recruits over R0: 4hB / ((1 - h) B0 + (5h - 1) B), times 1 - 0.5^(B / (depensation B0))."""
    relative = 4 * steepness * spawners / ((1 - steepness) * b0 + (5 * steepness - 1) * spawners + _TINY)
    return relative * (1 - 0.5 ** (spawners / (depensation * b0))) if depensation > 0 else relative


@kernel()
def fish_one_year(
    first: int, stop: int, stock: Population, biology: Biology, sought: Array, shock: Array, out: Year
) -> None:
    """Two pulses of fishing, each followed by half a year's mortality; then ageing and recruitment.

    `sought` is the catch by (replicate, fleet), and `shock` multiplies next year's recruits.
    """
    out.shortfall[first:stop] = 0
    for begin in range(first, stop, _BATCH):
        end = min(begin + _BATCH, stop)
        _pulse(begin, end, stock, biology, INDONESIA, SURFACE, sought, out.shortfall)
        _sample_longline(begin, end, stock, biology, out)
        _pulse(begin, end, stock, biology, LL1, LL2, sought, out.shortfall)
        _grow_older(begin, end, stock, biology)
    for k in range(first, stop):
        relative = recruitment(
            stock.spawning_biomass[k], biology.b0[k], biology.steepness[k], biology.depensation
        )
        stock.numbers[0, k] = biology.r0[k] * relative * shock[k]


@kernel(borrows=True)
def _pulse(
    first: int, stop: int, stock: Population, biology: Biology, a: int, b: int, sought: Array, short: Array
) -> None:
    """Fleets `a` and `b` fish together, and then half a year passes."""
    rate_a, rate_b, taken = stock.work[0, first:stop], stock.work[1, first:stop], stock.work[2, first:stop]
    count, cap = stop - first, biology.max_harvest_rate
    _harvest_rate(first, stop, stock, biology, a, sought, rate_a)
    _harvest_rate(first, stop, stock, biology, b, sought, rate_b)
    for k in range(count):
        taken[k] = 0.0

    for age in range(len(stock.numbers)):
        fish, survival = stock.numbers[age, first:stop], biology.half_survival[age, first:stop]
        s_a, s_b = biology.selectivity[a, age, first:stop], biology.selectivity[b, age, first:stop]
        w_a, w_b = biology.catch_weight[a, age], biology.catch_weight[b, age]
        if biology.is_caught[a, age] and biology.is_caught[b, age]:
            for k in range(count):
                h_a, h_b = s_a[k] * rate_a[k], s_b[k] * rate_b[k]
                taken[k] += (h_a * w_a + h_b * w_b) * fish[k] * (cap / max(h_a + h_b, cap))
                fish[k] *= (1 - min(h_a + h_b, cap)) * survival[k]
        else:  # the same where one fleet takes none, as at most ages
            s, rate, w = (s_a, rate_a, w_a) if biology.is_caught[a, age] else (s_b, rate_b, w_b)
            for k in range(count):
                h = min(s[k] * rate[k], cap)
                taken[k] += h * w * fish[k]
                fish[k] *= (1 - h) * survival[k]
    for k in range(count):
        wanted = sought[first + k, a] + sought[first + k, b]
        if wanted - taken[k] > _ROUNDING * wanted:
            short[first + k] += wanted - taken[k]


@kernel(borrows=True)
def _harvest_rate(
    first: int, stop: int, stock: Population, biology: Biology, fleet: int, sought: Array, rate: Array
) -> None:
    """Write the rate that takes a fleet's catch from the biomass that is vulnerable to it."""
    for k in range(stop - first):
        rate[k] = _TINY
    for age in range(len(stock.numbers)):
        if biology.is_caught[fleet, age]:
            fish, s = stock.numbers[age, first:stop], biology.selectivity[fleet, age, first:stop]
            w = biology.catch_weight[fleet, age]
            for k in range(stop - first):
                rate[k] += s[k] * w * fish[k]
    for k in range(stop - first):
        rate[k] = sought[first + k, fleet] / rate[k]


@kernel(borrows=True)
def _sample_longline(first: int, stop: int, stock: Population, biology: Biology, out: Year) -> None:
    """What LL1 meets at mid-year, which exists even when it takes nothing."""
    total, weight = out.longline_numbers[first:stop], out.longline_weight[first:stop]
    for k in range(stop - first):
        total[k], weight[k] = _TINY, 0.0
    for age in range(CPUE_AGE, len(stock.numbers)):
        fish, s = stock.numbers[age, first:stop], biology.selectivity[LL1, age, first:stop]
        w = biology.catch_weight[LL1, age]
        for k in range(stop - first):
            total[k] += s[k] * fish[k]
            weight[k] += s[k] * fish[k] * w
    for k in range(stop - first):
        weight[k] /= total[k]
    for row in range(len(out.age_shares)):
        age, share = CPUE_AGE + row, out.age_shares[row, first:stop]
        fish, s = stock.numbers[age, first:stop], biology.selectivity[LL1, age, first:stop]
        for k in range(stop - first):
            share[k] = s[k] * fish[k] / total[k]


@kernel(borrows=True)
def _grow_older(first: int, stop: int, stock: Population, biology: Biology) -> None:
    """Move each cohort up an age, and weigh the stock."""
    spawning, fished = stock.spawning_biomass[first:stop], stock.fished_biomass[first:stop]
    for k in range(stop - first):
        spawning[k], fished[k] = 0.0, 0.0
    oldest = len(stock.numbers) - 1
    for age in range(oldest, 0, -1):
        fish, younger = stock.numbers[age, first:stop], stock.numbers[age - 1, first:stop]
        stays = 1.0 if age == oldest else 0.0
        w_spawning = biology.spawning_weight[age] if age >= MATURE_AGE else 0.0
        w_fished = biology.spawning_weight[age] if age >= FISHED_AGE else 0.0
        for k in range(stop - first):
            arrived = younger[k] + stays * fish[k]
            fish[k] = arrived
            spawning[k] += arrived * w_spawning
            fished[k] += arrived * w_fished


def population(numbers: Array, spawning_weight: Array) -> Population:
    """A stock with a copy of these numbers, by (age, replicate)."""
    # Python's sum adds age by age, so that a replicate's total does not depend on the batch.
    by_age = numbers * spawning_weight[:, None]
    spawning, fished = (np.array(sum(by_age[age:])) for age in (MATURE_AGE, FISHED_AGE))
    return Population(*map(aligned, (numbers, spawning, fished, np.empty((WORK_ROWS, numbers.shape[1])))))
