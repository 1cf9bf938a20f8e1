"""The small sums of the age-structured filter. At these sizes plain loops are quicker than BLAS."""

import math

from mselib.estimators.age_stock import FAST
from mselib.loop.arrays import Array
from mselib.loop.kernels import kernel

_FAR = 25.0  # standard deviations, beyond which a normal tail underflows


@kernel(fastmath=FAST, borrows=True)
def dot(first: Array, second: Array) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@kernel(fastmath=FAST, borrows=True)
def add(target: Array, times: float, vector: Array) -> None:
    for i in range(len(target)):
        target[i] += times * vector[i]


@kernel(borrows=True)
def copy(target: Array, vector: Array) -> None:
    """`target[:] = vector`, which takes numba seconds to compile."""
    for i in range(len(target)):
        target[i] = vector[i]


@kernel(fastmath=FAST, borrows=True)
def quadratic(matrix: Array, vector: Array, product: Array) -> float:
    """v'Mv, with Mv left in `product`."""
    for i in range(len(vector)):
        product[i] = dot(matrix[i], vector)
    return dot(vector, product)


@kernel(fastmath=FAST, borrows=True)
def add_outer(matrix: Array, times: float, vector: Array) -> None:
    for i in range(len(vector)):
        scale = times * vector[i]
        if scale != 0:
            for j in range(len(vector)):
                matrix[i, j] += scale * vector[j]


@kernel(fastmath=FAST, borrows=True)
def transform(source: Array, factor: Array, effects: Array, causes: Array, vector: Array, out: Array) -> None:
    """Jv, where J[i, source[i]] = factor[i], plus `effects`' x `causes`."""
    for i in range(len(vector)):
        out[i] = factor[i] * vector[source[i]]
    for term in range(len(causes)):
        add(out, dot(causes[term], vector), effects[term])


@kernel(fastmath=FAST, borrows=True)
def sandwich(
    source: Array, factor: Array, effects: Array, causes: Array, matrix: Array, work: Array, out: Array
) -> None:
    """JMJ' for the same J, at a cost of slots squared. `work` has a row more than `causes`."""
    terms, slots = causes.shape
    product = work[terms]
    for term in range(terms):
        quadratic(matrix, causes[term], product)
        for i in range(slots):
            work[term, i] = factor[i] * product[source[i]]
        for other in range(terms):
            add(work[term], dot(causes[other], product) / 2, effects[other])
    for i in range(slots):
        for j in range(slots):
            out[i, j] = 0.0
    for i in range(slots):
        row, times = source[i], factor[i]
        if times != 0:
            for j in range(i + 1):
                out[i, j] = out[j, i] = times * factor[j] * matrix[row, source[j]]
    for term in range(terms):
        for i in range(slots):
            effect, partner = effects[term, i], work[term, i]
            if effect != 0 or partner != 0:
                for j in range(slots):
                    out[i, j] += effect * work[term, j] + partner * effects[term, j]


@kernel()
def within(mean: float, variance: float, low: float, high: float) -> tuple[float, float, float]:
    """The log probability that a normal variable is in a range, or its log density if that is a point.

    Returns:
        That, its slope by the mean, and minus its curvature. The last two give the moments of a Gaussian
        state that has learnt this fact.
    """
    if variance == 0:
        return (0.0 if low <= mean <= high else -math.inf), 0.0, 0.0
    sd = math.sqrt(variance)
    near, far, sign = (low - mean) / sd, (high - mean) / sd, 1.0
    if near < -6 and far > 6:
        return 0.0, 0.0, 0.0
    if near + far < 0:
        near, far, sign = -far, -near, -1.0
    if low == high or near > _FAR:
        width = sd if low == high else near
        return -(near**2) / 2 - math.log(width * math.sqrt(2 * math.pi)), sign * near / sd, 1 / variance
    far = min(far, 2 * _FAR)
    mass = (math.erfc(near / math.sqrt(2)) - math.erfc(far / math.sqrt(2))) / 2
    at_near = math.exp(-(near**2) / 2) / math.sqrt(2 * math.pi) / mass
    at_far = math.exp(-(far**2) / 2) / math.sqrt(2 * math.pi) / mass
    shift = at_near - at_far
    return math.log(mass), sign * shift / sd, (shift**2 - near * at_near + far * at_far) / variance
