"""The bluefin procedures on the bluefin model, and the studies of 2004 and 2005."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

import mselib as mse
from mselib.procedures import sbt
from mselib.procedures.standard import ConstantCatch
from tests.procedures import by_hand

STARTS = [(1.1, 13.7), (0.06, 14.6), (0.4, 14.2), (2.0, 13.5)]


def against_scipy(replicates, years):
    """Warm-started fits to stocks under a catch that many cannot bear, each against SciPy's."""
    study, rule, rows = mse.load_study("sbt-2005"), sbt.SmoothedFox(), []
    for scenario in ("refset", "lowR4"):
        start = {"r": 0.08, "K": 850_000}
        for step in mse.steps(
            study.model(scenario, replicates=replicates), ConstantCatch(), study.schedule("b")
        ):
            if step.advice is None:
                continue
            catch, cpue = step.data["catch"], step.data["cpue"]
            fit = mse.fit_production(catch, cpue, mid_year=True, bounds=rule._bounds(), start=start)
            start = fit.memory
            index = np.pad(cpue.values, [(0, 0), (cpue.years[0] - catch.years[0], 0)], constant_values=np.nan)
            for k in range(replicates if step.year in years else 0):
                scipy = by_hand.bluefin_by_scipy(catch.values[k], index[k], STARTS)
                plain = by_hand.nll(catch.values[k], index[k], fit.r[k], fit.K[k], floor=1000, mid_year=True)
                assert fit.nll[k] == pytest.approx(plain, abs=1e-4)
                rows.append((fit.nll[k] - scipy, fit.failed[k], fit.biomass[k].min() < 1010))
    return pd.DataFrame(rows, columns=["excess", "flagged", "collapsed"])


@pytest.mark.compiled
def test_a_few_fits_reach_scipys_optimum():
    fits = against_scipy(6, [2011, 2020])
    assert fits["collapsed"].any()
    assert fits["excess"].max() < 0.001
    assert fits["excess"].abs().median() < 1e-5


@pytest.mark.exhaustive
@pytest.mark.compiled
def test_2000_fits_reach_scipys_optimum_or_are_flagged():
    fits = against_scipy(200, [2011, 2014, 2017, 2020, 2023])
    worse, better = fits["excess"] >= 0.001, fits["excess"] <= -0.001
    print(
        f"{len(fits)} fits, {fits['collapsed'].sum()} collapsed: {worse.sum()} worse, {better.sum()} better"
    )
    assert len(fits) == 2000
    assert fits["collapsed"].sum() > 200
    assert worse.mean() <= 0.005
    assert fits["flagged"][worse].all()


def test_the_2005_study_has_the_papers_240_runs():
    runs = pd.DataFrame(run.axes for run in mse.load_study("sbt-2005").runs)
    papers = runs.query(
        "procedure in ['CMP_1', 'CMP_2', 'CMP_3', 'CMP_4'] and tuning in ['1.1', '1.3'] "
        "and schedule != 'd' and scenario != 'uncalibrated' and ~scenario.str.startswith('recalibrated')"
    )
    assert len(papers) == 4 * 2 * 6 * 5
    assert Counter(papers["scenario"]) == dict.fromkeys(["refset", "lowR2", "lowR4", "tripleR", "expl"], 48)


@pytest.mark.compiled
def test_the_knots_of_the_2004_adjustment_are_percentiles_under_a_constant_catch():
    study = mse.load_study("sbt-2004")
    steps = mse.steps(study.model("Ref"), ConstantCatch(10_000), study.schedule())
    index = [step.data["cpue_age4"].last(3).mean() for step in steps if step.advice is not None]
    assert sbt.FoxWithAdjustment().recruit_ramp == pytest.approx(np.quantile(index, [0.1, 0.9]), rel=0.1)


@pytest.mark.compiled
def test_the_2004_tuning_does_not_depend_on_the_studys_replicates():
    few, full = (mse.load_study("sbt-2004", [f"replicates={count}"]) for count in (5, 2000))
    tuned = few.tuning("no adjust", constants="retuned")
    results = mse.simulate(full.model(), tuned.procedure, full.schedule())
    assert full.measures["B2022/B2004"](results).median() == pytest.approx(1.1, abs=0.005)
