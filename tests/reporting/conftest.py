import pytest

from tests.reporting.awkward import simulated, study_in


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    return study_in(tmp_path_factory.mktemp("study"))


@pytest.fixture(scope="session")
def book(study):
    return simulated(study, study.parent / "out")
