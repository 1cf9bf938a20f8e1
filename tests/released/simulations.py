"""Small fixed-seed runs of every released stock and procedure, through the released API alone.

To record them, run this file with a checkout of the released commit first on PYTHONPATH.
"""

import json
from functools import cache, partial
from pathlib import Path

import numpy as np

import mselib as mse
from mselib.procedures import standard

HERE = Path(__file__).parent
RECORD = HERE / "simulations.json"
REPLICATES, SEED = 6, 7

STUDIES = ("sbt-2003", "sbt-2004", "sbt-2005", "lobster-2007", "skipjack")
OWN_STOCKS = {
    "schaefer": {},
    "fox": {"shape": "fox", "implementation_sd": 0.2, "implementation_correlation": 0.5},
    "trials": {"recruitment_scale": 0.7, "catch_over_tac": 1.2, "hyperstability": 0.8, "index_lag": 2},
    "ages": {"dynamics": "age_structured"},
    "ages in trials": {
        "dynamics": "age_structured",
        "steepness": {"values": [0.6, 0.8]},
        "index_timing": "middle",
        "recruitment_scale": 0.7,
    },
    "assessment": {
        "dynamics": "age_structured",
        "assessment": HERE / "assessment.csv",
        "unfished_recruitment": 300,
    },
}
STANDARD = {
    "ConstantCatch": {"tac": 80},
    "NoCatch": {},
    "MaximumDecrease": {},
    "IndexSlope": {},
    "IndexTarget": {},
    "IndexRatio": {},
    "HockeyStick": {},
}


def digest(results):
    """Each variable's mean and a weighted mean, which moves if any one value does or two change places."""
    terms = {f"term {term}": results["terms"].sel(term=term) for term in results["term"].values}
    numbers = {}
    for name, values in (dict(results.drop_vars("terms").data_vars) | terms).items():
        flat = np.nan_to_num(values.values.astype(float).ravel(), nan=-1, posinf=-2, neginf=-3)
        weights = 1 + np.arange(flat.size) % 11
        numbers[name] = [float(f"{x:.12g}") for x in (flat.mean(), np.average(flat, weights=weights))]
    return numbers


@cache
def _study(name):
    return mse.load_study(name)


def of_study(name, scenario, label, schedule):
    """Untuned, since a tuning takes thousands of replicates. The findings pin those."""
    study = _study(name)
    candidate = next(each for each in study.candidates if each.label == label)
    model = study.model(scenario, replicates=REPLICATES, seed=SEED)
    return digest(mse.simulate(model, {"it": candidate.untuned}, study.schedule(schedule, candidate.name)))


@cache
def _own_stock(name):
    data = HERE.parent / "format_1/inputs/stock.csv"
    settings = {"data": data, "years": 8, "draws": 50, **OWN_STOCKS[name]}
    return mse.load_model("generic", replicates=REPLICATES, seed=SEED, **settings)


def of_own_stock(name, rule):
    schedule = mse.Schedule(then_every=2, max_change_percent=25)
    return digest(mse.simulate(_own_stock(name), {"it": getattr(standard, rule)(**STANDARD[rule])}, schedule))


def case(name):
    """The function that gives a recorded case's numbers again."""
    source, *rest = name.split(" | ")
    return partial(of_own_stock, *rest) if source == "generic" else partial(of_study, source, *rest)


def _names():
    for name in STUDIES:
        runs = _study(name).runs
        chosen = {}
        for key in (lambda run: run.candidate.name, lambda run: run.scenario, lambda run: run.schedule):
            for group in dict.fromkeys(map(key, runs)):
                among = [run for run in runs if key(run) == group]
                chosen[among[len(among) // 3]] = None
        yield from (f"{name} | {run.scenario} | {run.candidate.label} | {run.schedule}" for run in chosen)
    yield from (f"generic | schaefer | {rule}" for rule in STANDARD)
    yield from (f"generic | {name} | IndexSlope" for name in list(OWN_STOCKS)[1:])


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(case(name)(), sort_keys=True)}" for name in _names()]
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
