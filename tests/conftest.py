import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def test_data():
    """The folder of reference data, which belongs to others and is not in the repository."""
    folder = os.environ.get("MSELIB_TEST_DATA")
    if not folder:
        pytest.skip("MSELIB_TEST_DATA does not name the folder of reference data")
    return Path(folder)


def pytest_runtest_setup(item):
    if item.get_closest_marker("compiled") and os.environ.get("NUMBA_DISABLE_JIT") == "1":
        pytest.skip("too slow with the JIT off")
