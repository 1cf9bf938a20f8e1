import pytest

from mselib.stocks.sbt.inputs import FILES, read_inputs


@pytest.fixture(scope="session")
def real_inputs(test_data):
    return read_inputs({name: test_data / "upstream" / name for name in FILES})
