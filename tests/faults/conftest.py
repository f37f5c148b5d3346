import pytest

from tests.faults.home import Home, TimedHome


@pytest.fixture
def home(tmp_path, broker):
    with Home(tmp_path, broker) as running:
        yield running


@pytest.fixture
def timed(tmp_path, broker):
    with TimedHome(tmp_path, broker) as running:
        yield running
