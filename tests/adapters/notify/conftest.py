import pytest

from tests.adapters.notify.support import Server


@pytest.fixture
def server():
    with Server() as running:
        yield running
