import pytest

from mselib.stocks.generic import conditioning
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
