from pathlib import Path

import pytest
from hypothesis import settings

from tests.support.broker import Broker

settings.register_profile("quick", max_examples=60, deadline=None, derandomize=True, database=None)
settings.register_profile("thorough", max_examples=500, deadline=None, derandomize=False)
settings.load_profile("quick")


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path / "mosquitto") as running:
        yield running


@pytest.fixture(scope="session")
def shared():
    """Real data, which is not part of the project."""
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the real data in ../shared is not here")
    return folder
