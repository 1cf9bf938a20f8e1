import numpy as np
import pandas as pd
import pytest

import mselib as mse
from mselib.resources import PARAMS

pytestmark = [pytest.mark.notebook, pytest.mark.compiled]


def test_the_rfb_comparison_has_five_values_for_each_run(small_run):
    comparison = pd.read_csv(small_run("ices-rfb") / "comparison.csv")
    assert len(comparison.dropna()) == 2 * 2 * 5 and (comparison["role"] == "predicted").all()


@pytest.mark.slow
def test_the_rfb_study_gives_the_published_results():
    study = mse.load_study("ices-rfb")
    published = pd.read_csv(PARAMS / "published/ices_rfb_2021.csv", index_col=[0, 1, 2])["value"].unstack()
    procedures, ours = {name: study.procedure(name) for name in study.file.procedures}, {}
    for scenario in study.scenarios:
        results = mse.simulate(study.model(scenario), procedures)
        for name in procedures:
            run = results.sel(procedure=name)
            run = run.assign(gone=(run["biomass"] < 1).cumsum("year") > 0)
            left = run[["biomass", "catch", "f_over_fmsy"]].where(~run["gone"], 0)
            catch = np.column_stack([run["past_catch"][:, -1], left["catch"][:, 1::2]])
            was_fished = catch[:, :-1] > 0
            ours[scenario, name] = {
                "risk": float((left["biomass"] < run["b_limit"]).mean()),
                "catch/MSY": float((left["catch"] / run["msy"]).median()),
                "F/FMSY": float(left["f_over_fmsy"].median()),
                "B/BMSY": float((left["biomass"] / run["b_msy"]).median()),
                "catch change": np.median(np.abs(np.diff(catch))[was_fished] / catch[:, :-1][was_fished]),
            }
    ours = pd.DataFrame(ours).T.rename_axis(published.index.names)
    gaps = (ours - published)[ours.columns].abs()
    assert gaps.count().tolist() == [76] * 5
    assert (gaps.median() <= [0.012, 0.028, 0.02, 0.1, 0.001]).all(), gaps.median()
    assert (gaps.quantile(0.9) <= [0.05, 0.058, 0.056, 0.308, 0.02]).all(), gaps.quantile(0.9)
    assert gaps["risk"].max() <= 0.072
