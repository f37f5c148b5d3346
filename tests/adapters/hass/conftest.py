import pytest

from adapters.hass import client
from tests.support.broker import free_port
from tests.support.hass import REAL, Hass, RealCore
from tests.support.hass_stand_in import StandIn


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(client, "FIRST_RETRY", 0.02)
    monkeypatch.setattr(client, "LAST_RETRY", 0.2)


@pytest.fixture(scope="session")
def real_core(shared, tmp_path_factory):
    core = RealCore(shared / "peers/home_assistant_server.py", tmp_path_factory.mktemp("core"))
    yield core
    core.end()


@pytest.fixture
async def stand_in():
    """For what the real test core lacks, such as a price integration."""
    await (hass := Hass(StandIn(free_port()))).start()
    yield hass
    await hass.stop()


@pytest.fixture
def core(request):
    return request.getfixturevalue("real_core") if REAL else StandIn(free_port())


@pytest.fixture
async def hass(core):
    await (hass := Hass(core)).start()
    yield hass
    await (hass.reset() if REAL else hass.stop())
