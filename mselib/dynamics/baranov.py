"""Baranov's catch equation for one fleet, solved for the F that takes a catch."""

import math

import numpy as np

from mselib.dynamics.equilibrium import AtAge
from mselib.loop.arrays import Array
from mselib.loop.kernels import kernel


@kernel()
def fish_and_age(
    first: int, stop: int, numbers: Array, at_age: AtAge, asked: Array, max_f: float, out: Array
) -> None:
    """Fish, and move the survivors up an age. `out` gets the catch, F, and the survivors' two biomasses."""
    mortality, weight, maturity, selectivity = at_age
    ages = numbers.shape[1]
    survival = np.empty(ages)
    for k in range(first, stop):
        available = 0.0
        for a in range(ages):
            available += numbers[k, a] * weight[k, a] * selectivity[k, a] / (1 + mortality[k, a] / 2)
        rate = asked[k] / max(available, 1e-300)
        f = min(rate / (1 - min(rate, 1.0) / 2), max_f)

        # Newton's method. Catch is concave in F, so after one step it closes in from below.
        for _ in range(100):
            catch = slope = 0.0
            for a in range(ages):
                fishing = f * selectivity[k, a]
                total = mortality[k, a] + fishing
                survival[a] = math.exp(-total)
                dying = 1 - survival[a]
                exposed = numbers[k, a] * weight[k, a] * selectivity[k, a] / total
                catch += exposed * f * dying
                slope += exposed * (dying * mortality[k, a] / total + fishing * survival[a])
            gap = asked[k] - catch
            if abs(gap) <= 1e-12 * asked[k] or (f == max_f and gap > 0):
                break
            f = min(max(f + gap / max(slope, 1e-300), f / 10), max_f)

        oldest = numbers[k, -1] * survival[-1]
        spawning = vulnerable = 0.0
        for a in range(ages - 1, 0, -1):
            numbers[k, a] = numbers[k, a - 1] * survival[a - 1] + (oldest if a == ages - 1 else 0.0)
            spawning += numbers[k, a] * weight[k, a] * maturity[k, a]
            vulnerable += numbers[k, a] * weight[k, a] * selectivity[k, a]
        out[0, k] = asked[k] if abs(gap) <= 1e-12 * asked[k] else catch
        out[1, k], out[2, k], out[3, k] = f, spawning, vulnerable
