"""The time of one 300-replicate run of each kind of rock lobster procedure."""

from timing import fastest

import mselib as mse
from mselib.procedures.lobster import ConstantCatch, IndexTrend, ModelBased


def measure() -> dict[str, float]:
    study = mse.load_study("lobster-2007")
    model, schedule, omp2 = study.model(replicates=300), study.schedule(), ModelBased(alpha_scale=0.76)
    return {
        "lobster_omp2_s": fastest(lambda: mse.simulate(model, omp2, schedule)),
        "lobster_omp2_new_model_s": fastest(
            lambda: mse.simulate(study.model(replicates=300), omp2, schedule)
        ),
        "lobster_omp_f_s": fastest(lambda: mse.simulate(model, IndexTrend(index="all"), schedule)),
        "lobster_constant_catch_s": fastest(lambda: mse.simulate(model, ConstantCatch())),
    }
