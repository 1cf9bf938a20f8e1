"""One year of the Pella-Tomlinson model, in x = ln(B/K), for every state-space fit.

With P = B/K, the share of the stock that is left after a year is u = 1 + r (1 - P^(n-1)) / (n - 1) - C/B.
The shape n is 2 for Schaefer's curve and 1 for Fox's.
"""

import math

from mselib.loop.kernels import kernel

LEAST_SHARE = 0.05
_FOX = 1e-9  # a shape this near 1 is the limit


@kernel(inline=True)
def b_msy_over_k(shape: float) -> float:
    """n^(-1/(n-1)). The harvest rate at MSY is r/n, so MSY = r K b_msy_over_k(n) / n."""
    return math.exp(-1.0 if abs(shape - 1) < _FOX else -math.log(shape) / (shape - 1))


@kernel(inline=True)
def growth_terms(x: float, shape: float) -> tuple[float, float, float]:
    """1/P, P^(n-1), and the growth of a unit of biomass at r = 1."""
    inverse = math.exp(-x)
    if shape == 2:
        return inverse, 1 / inverse, 1 - 1 / inverse
    if abs(shape - 1) < _FOX:
        return inverse, 1.0, -x
    power = math.exp((shape - 1) * x)
    return inverse, power, (1 - power) / (shape - 1)


@kernel(inline=True)
def kept_positive(share: float) -> tuple[float, float]:
    """The share that is left, and the derivative of its logarithm by u.

    Under 0.05 it bends smoothly towards 0, so an impossible catch costs likelihood and leaves a gradient.
    """
    if share >= LEAST_SHARE:
        return share, 1 / share
    return LEAST_SHARE**2 / (2 * LEAST_SHARE - share), 1 / (2 * LEAST_SHARE - share)


@kernel(inline=True)
def log_step(x: float, r: float, shape: float, catch_over_k: float) -> tuple[float, float]:
    """Next year's x before any process error, and its derivative by this year's."""
    inverse, power, growth = growth_terms(x, shape)
    taken = catch_over_k * inverse
    left, per_share = kept_positive(1 + r * growth - taken)
    return x + math.log(left), 1 + per_share * (taken - r * power)
