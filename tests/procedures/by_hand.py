"""Data for working a decision by hand, and a plain production model to check the fast one against."""

import math
from types import SimpleNamespace

import numpy as np
from scipy.optimize import minimize

from mselib.loop.control import CONTROLS, TAC, Control
from mselib.loop.decision import decide
from mselib.loop.observations import Observations, Series
from mselib.loop.schedule import Schedule


def series(name, last_year, values, **labels):
    """One replicate's values, which end in `last_year`."""
    rows = [np.array([value], dtype=float) for value in values]
    return Series(name, range(last_year - len(rows) + 1, last_year + 1), rows, labels)


def observations(year, tac, *observed, decisions_made=0, memory=None):
    """The first series is the stock's index."""
    named = {one.name: one for one in observed}
    return Observations(
        year, np.array([float(tac)]), {}, decisions_made, memory or {}, named, observed[0].name
    )


def project(catch, r, k, model="fox", first=None, floor=1e-9):
    """The biomass at the start of each year and after the last, and the cost of the years on the floor."""
    biomass, cost = [first or k], 0.0
    for taken in catch:
        b = biomass[-1]
        b += r * b * (math.log(k / b) if model == "fox" else 1 - b / k) - taken
        if b < floor:
            cost, b = cost + 10 * math.log(2 - b / floor), floor
        biomass.append(b)
    return np.array(biomass), cost


def nll(catch, index, r, k, model="fox", first=None, floor=1e-9, mid_year=False):
    biomass, cost = project(catch, r, k, model, first, floor)
    seen = (biomass[:-1] + biomass[1:]) / 2 if mid_year else biomass
    residuals = np.log(index / seen[: len(index)])
    residuals = residuals[~np.isnan(residuals)]
    return len(residuals) / 2 * (math.log(2 * math.pi * residuals.var()) + 1) + cost


def bluefin_by_scipy(catch, index, starts):
    """The least `nll` that Nelder-Mead finds for the bluefin Fox model, from starts of (r ln K, ln K)."""
    catch = list(map(float, catch))

    def objective(point):
        return nll(catch, index, math.exp(point[0]) / point[1], math.exp(point[1]), floor=1000, mid_year=True)

    bounds = [(math.log(0.05), math.log(4)), (12.5, 15.5)]
    options = {"xatol": 1e-7, "fatol": 1e-6, "maxfev": 2000}
    found = [
        minimize(objective, [math.log(r), log_k], method="Nelder-Mead", bounds=bounds, options=options)
        for r, log_k in starts
    ]
    return min(one.fun for one in found)


def decided(procedure, data, schedule=None):
    """The whole decision, with its limits, for a stock with no areas."""
    model, in_force = SimpleNamespace(controls=CONTROLS), Control.of(TAC, data.tac, {})
    return decide(model, procedure, schedule or Schedule(), data, in_force)


def outcome(procedure, data):
    """The first replicate's terms, with its `advice` before any limit and its `tac` after."""
    decision = decided(procedure, data)
    found = {**decision.terms, "advice": decision.advice, "tac": decision.control.tac}
    return SimpleNamespace(**{name: float(values[0]) for name, values in found.items()})


def columns(table, *names, tac=1.0, lag=1, **more):
    """Observations of some columns of a DataFrame. The first is the index."""
    last = int(table["year"].iloc[-1])
    return observations(last + lag, tac, *(series(name, last, table[name]) for name in names), **more)
