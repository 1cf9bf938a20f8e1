import os

import pytest

from mselib.stocks.generic import conditioning, refits, stochastic
from tests.generic.stocks import age_structured, conditioned, noisy, schaefer, write_table


@pytest.fixture(scope="session")
def table(tmp_path_factory):
    return write_table(tmp_path_factory.mktemp("production") / "data.csv", cpue=noisy(schaefer()))


@pytest.fixture(scope="session")
def production(table):
    return conditioned(table, draws=1000)


@pytest.fixture(scope="session")
def ages(tmp_path_factory):
    spawning, vulnerable = age_structured()
    path = tmp_path_factory.mktemp("ages") / "data.csv"
    write_table(path, cpue=noisy(vulnerable), survey=noisy(spawning, seed=4))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(conditioning, "_LEAST_PROPOSALS", 200)  # few enough to run uncompiled
        return conditioned(
            path, dynamics="age_structured", max_age=6, draws=40, index_biomass={"Survey": "spawning"}
        )


def _shorten(patch):
    """Uncompiled, the sampler only has time to show that its code runs."""
    if os.environ.get("NUMBA_DISABLE_JIT") == "1":
        for name, value in {"WANTED": 12, "ROUGH_SIZE": 4, "ROUGH_DRAWS": 20}.items():
            patch.setattr(stochastic, name, value)
        patch.setattr(refits, "PEELS", 2)


@pytest.fixture(scope="session")
def with_process_error(tmp_path_factory):
    path = tmp_path_factory.mktemp("stochastic") / "data.csv"
    write_table(path, cpue=noisy(schaefer()), survey=noisy(schaefer(), seed=5))
    with pytest.MonkeyPatch.context() as patch:
        _shorten(patch)
        return conditioned(path, history="stochastic", draws=200, index_timing={"survey": "middle"})
