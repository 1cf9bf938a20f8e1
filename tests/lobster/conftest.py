import pytest

from mselib.loop.streams import Streams
from mselib.stocks.lobster import STOCK
from mselib.stocks.lobster.settings import LobsterSettings


@pytest.fixture(scope="session")
def fit():
    """With the input file's own parameters, for which the check values were worked out."""
    return STOCK.condition(LobsterSettings(calibrate=False), None)


@pytest.fixture(scope="session")
def lobster(fit):
    def build(replicates=1, seed=1, **settings):
        return STOCK.build(LobsterSettings(calibrate=False, **settings), fit, Streams.of(seed, replicates))

    return build


@pytest.fixture(scope="session")
def noise_free(lobster):
    return lobster(
        future_growth="low",
        future_recruitment="medium",
        recruitment_2000="best",
        recruitment_sd_scale=0,
        observation_sd_scale=0,
    )


@pytest.fixture(scope="session")
def noisy(lobster):
    return lobster(2)
