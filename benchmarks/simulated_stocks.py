"""How often the 90% interval of final depletion holds the truth, for the study that `mse init` writes.

    python benchmarks/simulated_stocks.py [--dynamics age_structured] [--fishery light] [--stocks 20]

The stocks are simulated here, with none of the library's code. A fishery is one of:

    effort   fishing rises to between 1 and 3 times F_MSY, and may then ease
    light    the same, but to between 0.1 and 0.4 times F_MSY
    tac      a TAC that moves by up to 15% a year sets the catch, and follows a late, noisy view of the stock
"""

import math
import sys
from collections.abc import Callable

import numpy as np
import pandas as pd
import typer
import yaml
from real_stocks import conditioned
from scipy.optimize import brentq

from mselib.errors import MseError
from mselib.stocks.generic import STOCK

FISHERIES = ("effort", "light", "tac")


def _autocorrelated(random: np.random.Generator, count: int, sd: float, rho: float) -> np.ndarray:
    errors = [random.normal(0, sd)]
    for _ in range(count - 1):
        errors.append(rho * errors[-1] + random.normal(0, sd * math.sqrt(1 - rho**2)))
    return np.array(errors)


class Schaefer:
    stated: dict = {}

    def __init__(self, random: np.random.Generator, years: int) -> None:
        self.r, sd = min(random.lognormal(math.log(0.35), 0.4), 0.8), random.uniform(0.05, 0.2)
        self.shocks = iter(np.exp(_autocorrelated(random, years, sd, 0.3) - sd**2 / 2))
        self.f_msy, self.most_f, self.depletion = self.r / 2, 0.8, random.uniform(0.6, 1)

    @property
    def vulnerable(self) -> float:
        return self.depletion

    def catch(self, f: float) -> float:
        return f * self.depletion

    def advance(self, f: float) -> None:
        self.depletion *= max(1 + self.r * (1 - self.depletion) - f, 0.05) * next(self.shocks)


class Ages:
    """The study is told its growth, maturity and selection, but not its M or its steepness."""

    def __init__(self, random: np.random.Generator, years: int) -> None:
        ages, mature = np.arange(1, 21), random.uniform(2.5, 5)
        k, selected = random.uniform(0.15, 0.35), mature * random.uniform(0.6, 1)
        self.stated = {"growth_rate": k, "maturity_age": mature, "selectivity_age": selected}
        self.m, self.h = random.lognormal(math.log(0.22), 0.25), random.uniform(0.55, 0.9)
        self.weight = (1 - np.exp(-k * ages)) ** 3
        self.spawning, self.selection = (
            self.weight / (1 + 19 ** (mature - ages)),
            1 / (1 + 19 ** (selected - ages)),
        )
        self.b0, self.most_f, sd = self._survivors(0) @ self.spawning, 1.5, random.uniform(0.3, 0.9)
        self.shocks = iter(
            np.exp(_autocorrelated(random, years + 20, sd, random.uniform(0.2, 0.7)) - sd**2 / 2)
        )
        self.f_msy = max(np.linspace(0.01, 1, 100), key=lambda f: self._taken(self._equilibrium(f), f))
        self.numbers = self._equilibrium(first := self.f_msy * random.uniform(0, 0.5))
        for _ in range(20):
            self.advance(first)

    def _survivors(self, f: float) -> np.ndarray:
        survival = np.exp(-self.m - f * self.selection)
        numbers = np.append(1, np.cumprod(survival[:-1]))
        return np.append(numbers[:-1], numbers[-1] / (1 - survival[-1]))

    def _equilibrium(self, f: float) -> np.ndarray:
        ratio = self._survivors(f) @ self.spawning / self.b0
        return self._survivors(f) * max(4 * self.h * ratio - 1 + self.h, 0) / ((5 * self.h - 1) * ratio)

    def _taken(self, numbers: np.ndarray, f: float) -> float:
        total = self.m + f * self.selection
        return float(numbers * self.weight @ (f * self.selection / total * (1 - np.exp(-total))))

    @property
    def depletion(self) -> float:
        return float(self.numbers @ self.spawning / self.b0)

    @property
    def vulnerable(self) -> float:
        return float(self.numbers @ (self.weight * self.selection))

    def catch(self, f: float) -> float:
        return self._taken(self.numbers, f)

    def advance(self, f: float) -> None:
        left = self.numbers * np.exp(-self.m - f * self.selection)
        self.numbers = np.array([0, *left[:-2], left[-2:].sum()])
        spawners = self.depletion
        self.numbers[0] = (
            4 * self.h * spawners / (1 - self.h + (5 * self.h - 1) * spawners) * next(self.shocks)
        )


def simulated(kind: Callable, fishery: str, seed: int) -> tuple[pd.DataFrame, dict, float]:
    """A table, the settings that a study of it would state, and the true depletion after its last year."""
    random = np.random.default_rng([seed, FISHERIES.index(fishery)])
    years = int(random.integers(25, 51))
    stock, peak = kind(random, years), random.uniform(*((0.1, 0.4) if fishery == "light" else (1, 3)))
    turns = [0, random.uniform(0.3, 0.7) * years, years]
    plan = np.interp(range(years), turns, [0.2, 1, random.uniform(0.3, 1)]) * peak * stock.f_msy
    catches, seen, aims = [], [], []
    for f in np.minimum(plan * np.exp(_autocorrelated(random, years, 0.2, 0.5)), stock.most_f):
        aims.append(stock.catch(f) * random.lognormal(0, 0.2))
        if fishery == "tac" and len(catches) >= 2:
            tac = min(np.clip(aims[-3], 0.85 * catches[-1], 1.15 * catches[-1]), stock.catch(stock.most_f))
            f = brentq(lambda f, tac=tac: stock.catch(f) - tac, 0, stock.most_f + 1e-9)
        catches.append(stock.catch(f))
        seen.append(stock.vulnerable)
        stock.advance(f)
    table = pd.DataFrame({"year": range(2025 - years, 2025), "catch": 10_000 * np.array(catches)})
    for name in ("cpue", "survey")[: random.integers(1, 3)]:
        table[name] = np.array(seen) * random.lognormal(0, random.uniform(0.1, 0.3), years)
        table.loc[: random.integers(years // 2) - 1, name] = np.nan
    return table, stock.stated, stock.depletion


def outcome(dynamics: str, fishery: str, seed: int, changes: dict, checked: bool) -> dict:
    table, stated, truth = simulated(Schaefer if dynamics == "production" else Ages, fishery, seed)
    try:
        settings, fit = conditioned(table, {"dynamics": dynamics, **stated, **changes}, checked)
    except MseError:
        return {"refused": True}
    low, middle, high = np.quantile(fit["present_depletion"], [0.05, 0.5, 0.95])
    cautions = [note for note in STOCK.cautions(settings, fit) if "at their defaults" not in note]
    return {
        "refused": False,
        "held": low <= truth <= high,
        "width": high / low,
        "ratio": middle / truth,
        "cautioned": bool(cautions),
        "size_cautioned": any("stock's size" in note for note in cautions),
    }


def scores(
    dynamics: str, fishery: str, stocks: int = 100, changes: dict | None = None, checked: bool = True
) -> dict[str, float]:
    rows = []
    for seed in range(stocks):
        rows.append(outcome(dynamics, fishery, seed, changes or {}, checked))
        print(seed, {key: round(float(value), 2) for key, value in rows[-1].items()}, file=sys.stderr)
    fitted = pd.DataFrame([row for row in rows if not row["refused"]])
    figures = {
        "stocks": stocks,
        "refused": stocks - len(fitted),
        "held": fitted["held"].sum(),
        "width": fitted["width"].median(),
        "median_over_truth": fitted["ratio"].median(),
    }
    if checked:
        figures["cautioned"], figures["cautioned_on_size"] = fitted[["cautioned", "size_cautioned"]].sum()
        figures["missed_with_no_caution"] = (~fitted["held"] & ~fitted["cautioned"]).sum()
    return {f"simulated_{dynamics}_{fishery}_{name}": float(value) for name, value in figures.items()}


def measure() -> dict[str, float]:
    cases = [(dynamics, fishery) for dynamics in ("production", "age_structured") for fishery in FISHERIES]
    return {name: value for case in cases for name, value in scores(*case).items()}


def main(
    dynamics: str = "production",
    fishery: str = "effort",
    stocks: int = 100,
    changes: str = typer.Option("{}", "--set", help="Settings to change, as YAML."),
    checks: bool = typer.Option(True, help="Make the refits too, and count the cautions."),
) -> None:
    for name, value in scores(dynamics, fishery, stocks, yaml.safe_load(changes), checks).items():
        print(f"{name:60}{value:8.3g}")


if __name__ == "__main__":
    typer.run(main)
