import pytest

from mselib.stocks.sbt.inputs import FILES, OVER_CATCH_FILES, read_inputs, with_over_catch


@pytest.fixture(scope="session")
def real_inputs(test_data):
    return read_inputs({name: test_data / "upstream" / name for name in FILES})


@pytest.fixture(scope="session")
def revised_inputs(test_data, real_inputs):
    return with_over_catch(real_inputs, {name: test_data / "upstream" / name for name in OVER_CATCH_FILES})
