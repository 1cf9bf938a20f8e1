"""The schedules that follow from a parameter set: weight, maturity, mortality, growth, movement, gear."""

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr

from mselib.loop.arrays import Array
from mselib.stocks.skipjack.dimensions import KNOTS_CM, REGIONS, SIZES
from mselib.stocks.skipjack.parameters import KNOTS, MOVES, RECRUIT_WEIGHTS, SPAWNING

LENGTHS = 2.0 * np.arange(SIZES) + 1
_EDGES = 2.0 * np.arange(SIZES + 1)

# One record a parameter set. Its shapes are known when a kernel is compiled, which lets the loops unroll.
BIOLOGY = np.dtype(
    [
        ("weight", float, SIZES),  # tonnes
        ("maturity", float, SIZES),
        ("survival", float, SIZES),  # from natural causes, over a quarter
        ("recruit_sizes", float, SIZES),
        ("selectivity", float, (4, SIZES)),  # gear, size
        ("growth", float, (SIZES, SIZES)),  # to, from
        ("movement", float, (4, 4)),  # from, to
        ("recruit_regions", float, 4),
        ("spawning", float, 4),  # the share of spawners that spawn in each quarter
        ("s0", float, 4),  # unfished spawning biomass in each quarter
        ("r0", float),
        ("b0", float),
        ("steepness", float),
    ]
)


def schedules(parameters: pd.DataFrame) -> Array:
    """A `BIOLOGY` record for each row. `r0` and `s0` are left for `equilibrium.unfished` to fill in."""

    def column(name: str) -> Array:
        return parameters[name].to_numpy()[:, None]

    biology = np.zeros(len(parameters), BIOLOGY)
    weight_kg = column("weight_a") * LENGTHS ** column("weight_b")
    biology["weight"] = weight_kg / 1000
    biology["maturity"] = expit(
        np.log(19) * (LENGTHS - column("maturity_l50_cm")) / column("maturity_width_cm")
    )
    # Mortality stops rising below 21 cm, where the power of weight would grow without limit.
    mortality = column("m_1kg_per_yr") * np.maximum(weight_kg, weight_kg[:, 10:11]) ** column("m_exponent")
    biology["survival"] = np.exp(-mortality / 4)

    mean = parameters["recruit_length_mean_cm"].to_numpy()
    biology["recruit_sizes"] = _binned(mean, mean * parameters["recruit_length_cv"].to_numpy())
    weights = np.ascontiguousarray(parameters[RECRUIT_WEIGHTS])
    biology["recruit_regions"] = weights / weights.sum(axis=1, keepdims=True)

    biology["growth"] = _growth(parameters)
    biology["movement"] = _movement(parameters)
    for gear, names in enumerate(KNOTS.values()):
        biology["selectivity"][:, gear] = _selectivity(parameters[names].to_numpy())
    biology["spawning"] = parameters[SPAWNING]
    biology["b0"], biology["steepness"] = parameters["b0_t"], parameters["steepness"]
    return biology


def increments(parameters: pd.DataFrame) -> Array:
    """Mean growth in a quarter, in cm, by (parameter set, size)."""
    linf, k = (parameters[name].to_numpy()[:, None] for name in ("growth_linf_cm", "growth_k_per_yr"))
    return np.maximum(0, (linf - LENGTHS) * -np.expm1(-k / 4))


def _binned(mean: Array, sd: Array) -> Array:
    """The share of a normal distribution in each size bin. What lies outside 0-80 cm is lost."""
    return np.diff(ndtr((_EDGES - mean[..., None]) / np.maximum(sd[..., None], 1e-12)))


def _growth(parameters: pd.DataFrame) -> Array:
    # Most samples share one growth curve, and its matrix is the dearest of the schedules.
    names = ["growth_linf_cm", "growth_k_per_yr", "growth_sd_cm", "growth_cv"]
    values, which = np.unique(parameters[names].to_numpy(), axis=0, return_inverse=True)
    increment = increments(pd.DataFrame(values, columns=names))
    matrix = _binned(LENGTHS + increment, np.hypot(values[:, 2:3], values[:, 3:4] * increment))
    matrix[matrix < 1e-30] = 0  # or products become subnormal numbers, which are slow
    return matrix.swapaxes(1, 2)[which.ravel()]


def _movement(parameters: pd.DataFrame) -> Array:
    matrix = np.zeros((len(parameters), 4, 4))
    for name in MOVES:
        one, other = map(REGIONS.index, name.split("_")[1:])
        matrix[:, one, other] = matrix[:, other, one] = parameters[name]
    matrix /= np.maximum(1, matrix.sum(axis=2, keepdims=True))
    matrix[:, range(4), range(4)] = np.maximum(0, 1 - matrix.sum(axis=2))
    return matrix


def _selectivity(knots: Array) -> Array:
    below = np.maximum(np.searchsorted(KNOTS_CM, LENGTHS) - 1, 0)
    along = (LENGTHS - np.take(KNOTS_CM, below)) / 10
    line = knots[:, below] + along * (knots[:, below + 1] - knots[:, below])
    line = np.where(KNOTS_CM[0] > LENGTHS, 0, np.maximum(line, 0))
    return line / line.max(axis=1, keepdims=True)
