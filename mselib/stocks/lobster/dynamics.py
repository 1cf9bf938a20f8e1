"""The kernels of a season. Numbers are in millions by (replicate, area, sex, length), from 1 to 200 mm."""

from typing import NamedTuple

import numpy as np

from mselib.loop.arrays import Array
from mselib.loop.kernels import kernel

LENGTHS = 200
MALE, FEMALE = range(2)
B75, MALE_B75, SURVEYED, EXPLOITABLE = range(4)  # the biomasses that `weigh` gives

REACH = 3  # mm, of the spread around a moult's mean increment
_SMALLEST_CAUGHT = 60
_REFERENCE = 70  # the length at which increments are quoted
_NEGLIGIBLE = 1e-100  # emptied, because far tails would decay to subnormal numbers, which are slow


class Biology(NamedTuple):
    """What stays the same from season to season."""

    weight_g: Array  # (sex, length)
    spread: Array  # (sex, offset from -REACH to REACH), summing to 1
    survival: Array  # (area, sex), as are the next four
    selectivity: Array
    adult_mm: Array  # increment at 70 mm under average growth
    adult_response: Array
    adult_slope: Array
    juvenile_mm: Array  # (area,), as are the next three; the increment at 1 mm under average growth
    juvenile_response: Array
    average_mm: Array  # of the 70 mm male over 1989-2004
    recruit_scale: Array
    discard_mortality: float


@kernel()
def weigh(first: int, stop: int, biology: Biology, numbers: Array, size_limit: Array, out: Array) -> None:
    """Fill `out` (replicate, area, 4) with the biomasses in tonnes."""
    for k in range(first, stop):
        for area in range(numbers.shape[1]):
            out[k, area] = 0.0
            for sex in range(2):
                large = caught = legal = 0.0
                for length in range(_SMALLEST_CAUGHT, LENGTHS + 1):
                    mass = numbers[k, area, sex, length - 1] * biology.weight_g[sex, length - 1]
                    caught += mass
                    large += mass if length >= 75 else 0.0
                    legal += mass if length >= size_limit[area] else 0.0
                out[k, area, B75] += large
                out[k, area, MALE_B75] += large if sex == MALE else 0.0
                out[k, area, SURVEYED] += biology.selectivity[area, sex] * caught
                out[k, area, EXPLOITABLE] += biology.selectivity[area, sex] * legal


@kernel()
def pass_season(
    first: int,
    stop: int,
    biology: Biology,
    numbers: Array,
    size_limit: Array,
    harvest_rate: Array,
    increment_mm: Array,
    recruits: Array,
) -> None:
    """Fish, survive, moult and recruit, in place. The last three arguments are (replicate, area)."""
    moved, spread = np.empty(LENGTHS), np.empty(LENGTHS + 2 * REACH)
    for k in range(first, stop):
        for area in range(numbers.shape[1]):
            anomaly = increment_mm[k, area] - biology.average_mm[area]
            juvenile = biology.juvenile_mm[area] + biology.juvenile_response[area] * anomaly
            for sex in range(2):
                at_length = numbers[k, area, sex]
                fished = harvest_rate[k, area] * biology.selectivity[area, sex]
                _die(
                    at_length,
                    biology.survival[area, sex],
                    fished,
                    biology.discard_mortality,
                    size_limit[area],
                )
                adult = biology.adult_mm[area, sex] + biology.adult_response[area, sex] * anomaly
                _move(at_length, juvenile, adult, biology.adult_slope[area, sex], moved)
                _spread(moved, biology.spread[sex], spread, at_length)
                at_length[0] += biology.recruit_scale[area] * recruits[k, area] / 2


@kernel(inline=True)
def _die(at_length: Array, survival: float, fished: float, discard_mortality: float, limit: float) -> None:
    undersized, legal = survival * (1 - discard_mortality * fished), survival * (1 - fished)
    for i in range(LENGTHS):
        at_length[i] *= survival if i + 1 < _SMALLEST_CAUGHT else undersized if i + 1 < limit else legal


@kernel(inline=True)
def _move(at_length: Array, juvenile: float, adult: float, slope: float, moved: Array) -> None:
    """Move each class up by its mean increment, which is shared between the two nearest whole mm."""
    moved[:] = 0.0
    juvenile_slope = (juvenile - adult) / (_REFERENCE - 1)
    for i in range(LENGTHS):
        if at_length[i] > _NEGLIGIBLE:
            above = i + 1 - _REFERENCE
            increment = max(adult - above * (juvenile_slope if above < 0 else slope), 0.0)
            whole = int(increment)
            further = at_length[i] * (increment - whole)
            moved[min(i + whole, LENGTHS - 1)] += at_length[i] - further
            moved[min(i + whole + 1, LENGTHS - 1)] += further


@kernel(inline=True)
def _spread(moved: Array, weights: Array, spread: Array, at_length: Array) -> None:
    """Scatter each class over its neighbours. What spills over either end joins the end class."""
    spread[:] = 0.0
    for offset in range(2 * REACH + 1):
        shifted, weight = spread[offset : offset + LENGTHS], weights[offset]
        for i in range(LENGTHS):
            shifted[i] += weight * moved[i]
    for i in range(LENGTHS):
        at_length[i] = spread[i + REACH]
    for i in range(REACH):
        at_length[0] += spread[i]
        at_length[LENGTHS - 1] += spread[LENGTHS + REACH + i]
