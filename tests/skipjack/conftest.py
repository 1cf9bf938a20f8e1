import numpy as np
import pytest

from mselib.loop.streams import Streams
from mselib.stocks.skipjack import STOCK, inputs
from mselib.stocks.skipjack.conditioning import fixed_fit
from mselib.stocks.skipjack.equilibrium import unfished


@pytest.fixture(scope="session")
def parameters():
    """The set behind the reference runs of the authors' program."""
    moves = {"move_sw_nw": 0.08, "move_nw_ma": 0.05, "move_nw_ea": 0.03, "move_ma_ea": 0.06}
    return inputs.reference_parameters(b0_t=2.8e6, **moves)


@pytest.fixture(scope="session")
def pristine(parameters):
    return unfished(parameters)


@pytest.fixture(scope="session")
def catches():
    """A stand-in for the quarterly catches: the annual totals, in fixed shares."""
    annual = np.append(inputs.series("annual_catch_t"), [350_000, 350_000])
    return np.multiply.outer(np.repeat(annual / 4, 4), np.reshape(list(inputs.allocation().values()), (4, 4)))


@pytest.fixture(scope="session")
def fit(parameters, catches):
    return fixed_fit(parameters.iloc[0].to_dict(), catches, {})


@pytest.fixture(scope="session")
def build(fit):
    def build(replicates=1, last_year=2018, fit=fit, **settings):
        return STOCK.build(STOCK.settings(last_year=last_year, **settings), fit, Streams.of(1, replicates))

    return build


@pytest.fixture
def upstream(test_data, monkeypatch):
    monkeypatch.setenv("MSELIB_DATA", str(test_data / "upstream"))
