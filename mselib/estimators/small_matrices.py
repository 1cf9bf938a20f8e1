"""Linear algebra for a handful of parameters, where a call to LAPACK would cost more than the sums."""

from mselib.loop.arrays import Array
from mselib.loop.kernels import kernel


@kernel()
def invert(matrix: Array, free: Array, inverse: Array) -> bool:
    """Invert a symmetric matrix over its `free` rows, with 0 in the others. False unless it is positive."""
    size = len(free)
    for i in range(size):
        for j in range(size):
            inverse[i, j] = matrix[i, j] if free[i] and free[j] else 0.0
    for k in range(size):
        if not free[k]:
            continue
        if not inverse[k, k] > 0:
            return False
        pivot, inverse[k, k] = 1 / inverse[k, k], 1.0
        for j in range(size):
            inverse[k, j] *= pivot
        for i in range(size):
            if i != k:
                factor, inverse[i, k] = inverse[i, k], 0.0
                for j in range(size):
                    inverse[i, j] -= factor * inverse[k, j]
    return True


@kernel()
def newton_step(covariance: Array, gradient: Array, step: Array) -> float:
    """Fill `step`, shortened so that no parameter moves by more than 1. Returns gradient × the full step."""
    gain, longest = 0.0, 1.0
    for i in range(len(step)):
        step[i] = 0.0
        for j in range(len(step)):
            step[i] -= covariance[i, j] * gradient[j]
        gain -= gradient[i] * step[i]
        longest = max(longest, abs(step[i]))
    for i in range(len(step)):
        step[i] /= longest
    return gain
