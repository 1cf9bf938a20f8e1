import pytest

from mselib.stocks.assessed.ices import eqsim
from mselib.stocks.assessed.synthesis import uncertainty
from tests.assessed.folders import PLAIN, SEASONAL, fit_of, model_of, written


@pytest.fixture
def few_draws(monkeypatch):
    monkeypatch.setattr(eqsim, "RESAMPLES", 20)
    monkeypatch.setattr(uncertainty, "DRAWS", 200)


def _maker(folder):
    fit = fit_of(folder)
    return lambda **settings: model_of(folder, fit, **settings)


@pytest.fixture(scope="session")
def plain(tmp_path_factory):
    """Makes models of the plainest made-up assessment, with any settings that need no new import."""
    return _maker(written(tmp_path_factory.mktemp("plain"), PLAIN))


@pytest.fixture(scope="session")
def seasonal(tmp_path_factory):
    return _maker(written(tmp_path_factory.mktemp("seasonal"), SEASONAL))
