import pytest

import mselib as mse
from tests.studies import write_study


@pytest.fixture(scope="session")
def own_study(tmp_path_factory):
    """A small study of a user's own stock, with the user's own rules and statistic."""
    return mse.load_study(write_study(tmp_path_factory.mktemp("own")))


@pytest.fixture
def explorer(own_study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return mse.explorer(own_study)
