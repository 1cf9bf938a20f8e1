"""Minimise the objective: L-BFGS on JAX's gradients, in coordinates whitened by a Hessian."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import jax
import numpy as np
from scipy.optimize import minimize

from mselib.loop.arrays import Array
from mselib.stocks.sbt.assessment import Cell, History, Problem, harvest_limit, history, objective, terms

FLAT = 0.01  # the largest whitened gradient of a converged fit: about this many standard errors are left

_VERY_BAD = 1e12
_ITERATIONS, _RESTARTS = 200, 25
_LEAST_CURVATURE = 0.1
# On arrays this small, these two parts of XLA make a gradient three times as slow, and slower to compile.
_FASTER = {"xla_cpu_experimental_ynn_fusion_type": "", "xla_cpu_use_fusion_emitters": False}


class Optimum(NamedTuple):
    parameters: Array
    objective: float
    gradient: float  # its largest element, whitened
    evaluations: int


class Pilot(NamedTuple):
    """A fit from which others start, and whose curvature they borrow."""

    parameters: Array
    basis: Array


@cache
def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """`jax.jit`, with those of the faster options that this version of JAX knows."""
    options = {}
    for name, value in _FASTER.items():
        try:
            jax.jit(abs, compiler_options={name: value})(0.0)
        except jax.errors.JaxRuntimeError:
            continue
        options[name] = value
    return jax.jit(function, compiler_options=options)


def _whitened(step: Any, origin: Any, basis: Any, cell: Cell, problem: Problem) -> tuple[Any, Any]:
    value, gradient = jax.value_and_grad(objective)(origin + basis @ step, cell, problem)
    return value, gradient @ basis


def _outcome(parameters: Any, cell: Cell, problem: Problem) -> tuple[History, dict[str, Any], Any]:
    past = history(parameters, cell, problem)
    return past, terms(parameters, cell, problem), harvest_limit(past, problem)


def outcome(parameters: Array, cell: Cell, problem: Problem) -> tuple[History, dict[str, Array], Array]:
    """The history, the parts of the objective and the harvest limit, as NumPy arrays."""
    return jax.device_get(compiled(_outcome)(parameters, cell, problem))


def descend(start: Array, basis: Array, cell: Cell, problem: Problem) -> Optimum:
    """One run of L-BFGS along the columns of `basis`."""
    given = jax.device_put((start, basis, cell, problem))

    def value_and_gradient(step: Array) -> tuple[float, Array]:
        value, gradient = map(np.asarray, compiled(_whitened)(step, *given))
        if np.isfinite(value) and np.isfinite(gradient).all():
            return float(value), gradient
        return _VERY_BAD, np.ones_like(step)

    options = {"maxiter": _ITERATIONS, "gtol": FLAT / 5, "ftol": 1e-13, "maxcor": 15}
    found = minimize(value_and_gradient, np.zeros_like(start), jac=True, method="L-BFGS-B", options=options)
    return Optimum(start + basis @ found.x, found.fun, np.abs(found.jac).max(), found.nfev)


def minimise(start: Array, pilots: Sequence[Pilot], cell: Cell, problem: Problem) -> Optimum:
    """Descend, and start again until the gradient vanishes or the objective stops falling.

    Each descent borrows the whitening of the pilot whose recruitment is most like that reached so far.
    """
    best, deviations = Optimum(start, np.inf, np.inf, 0), slice(1, 1 + len(problem.cohorts))
    for _ in range(_RESTARTS):
        before = best
        distances = [np.linalg.norm((each.parameters - best.parameters)[deviations]) for each in pilots]
        best = descend(best.parameters, pilots[int(np.argmin(distances))].basis, cell, problem)
        best = best._replace(evaluations=before.evaluations + best.evaluations)
        if best.gradient < FLAT / 5 or before.objective - best.objective < 1e-7:
            break
    return best


def whitening(gradient: Callable[[Array], Array], *points: Array) -> Array:
    """Columns along which the mean curvature at these points is 1, from differences of the gradient."""
    step, units = 1e-6, np.eye(len(points[0]))
    rises = sum(np.array([gradient(at + step * unit) for unit in units]) - gradient(at) for at in points)
    hessian = np.array(rises) / step / len(points)
    curvatures, directions = np.linalg.eigh((hessian + hessian.T) / 2)
    return directions / np.sqrt(np.maximum(np.abs(curvatures), _LEAST_CURVATURE))


def pilot(cell: Cell, problem: Problem) -> Pilot:
    """One cell's optimum and its whitening. It leaves out the harvest limit, whose kink has no Hessian."""
    count, smooth = problem.parameter_count, problem._replace(limit=np.zeros(2))
    origin, identity, *given = jax.device_put((np.zeros(count), np.eye(count), cell, smooth))

    def gradient(parameters: Array) -> Array:
        return np.asarray(compiled(_whitened)(parameters, origin, identity, *given)[1])

    start = with_b0(np.zeros(count), 1.2, cell, smooth)
    rough = descend(start, np.eye(count) / 10, cell, smooth).parameters
    best = minimise(rough, [Pilot(rough, whitening(gradient, rough))], cell, smooth).parameters
    return Pilot(best, whitening(gradient, best))


def with_b0(parameters: Array, margin: float, cell: Cell, problem: Problem) -> Array:
    """These parameters, with `margin` times the smallest B0 that can supply the catches."""
    log_total = np.log(problem.catch.sum())
    too_small, enough = log_total - 4, log_total + 4
    given = jax.device_put((cell, problem))
    for _ in range(12):
        middle = (too_small + enough) / 2
        past, _, _ = compiled(_outcome)(np.r_[middle, parameters[1:]], *given)
        too_small, enough = (too_small, middle) if float(past.overfishing) < 0.1 else (middle, enough)
    return np.r_[enough + np.log(margin), parameters[1:]]
