"""Against a local mock of the service."""

import sqlite3
from contextlib import closing
from datetime import UTC, datetime

import pytest

from adapters.forecast.open_meteo import OpenMeteo
from ems.model.events import SolarModel, Trouble
from ems.model.time import HOUR, MINUTE
from ems.words import Words
from tests.adapters.mqtt.fakes import FakeHub, settings
from tests.adapters.prices.services import Service
from tests.support.broker import wait_until
from tests.support.daemon import Daemon

NOW = 1_800_000_000
ROOFS = "roofs = [{ kwp = 4, azimuth = 90 }, { kwp = 2, tilt = 45, azimuth = 270 }]"


def reply(light, air=-9.2):
    """At 1000 W/m², that air leaves the cells at 25 °C."""
    times = [NOW + 900 * (n + 1) for n in range(len(light))]
    columns = {"global_tilted_irradiance": light, "temperature_2m": [air] * len(light)}
    return {"minutely_15": {"time": times} | columns}


@pytest.fixture
def service(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with Service() as running:
        yield running


def table(service):
    return f'[solar_forecast]\nlatitude = 47.7\nlongitude = 9.2\nurl = "{service.url}"\n{ROOFS}\n'


def forecaster(service, more=""):
    hub = FakeHub(settings(table(service) + more))
    return OpenMeteo(hub), hub


async def test_each_roof_is_asked_for_and_they_add_up_to_the_inverters_limit(service):
    light = {"-90.0": [1000, 0, 1000, None, -3], "90.0": [0, 1000, 1000, 500, 0]}
    service.shape = lambda rows, path, query: reply(light[query["azimuth"]])
    adapter, hub = forecaster(service, "inverter_kw = 5")
    await adapter.look(NOW)
    (model,) = hub.posted(SolarModel)
    assert [(row.start - NOW, row.value) for row in model.intervals] == [
        (0, 3.52),
        (900, 1.76),
        (1800, 5),
        (3600, 0),
    ]
    assert [float(query["tilt"]) for _, query, *_ in service.requests] == [30, 45]
    await adapter.look(NOW + HOUR)
    assert len(service.requests) == 2


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ((503, "down"), "HTTP 503"),
        ((400, {"error": True}), "check the keys in [solar_forecast]"),
        ((200, "<html>"), "Past days serve"),
        ((200, {"minutely_15": {"time": [1]}}), "not a forecast"),
        ((200, reply(["bright"])), "not a forecast"),
        ((200, reply([None] * 99)), "nothing for the hours ahead"),
    ],
)
async def test_an_outage_is_a_warning_only_when_it_lasts(service, answer, cause):
    service.fail(*answer)
    adapter, hub = forecaster(service)
    for now in (NOW, NOW + MINUTE, NOW + 3 * HOUR):
        await adapter.look(now)
    assert not hub.events and len(service.requests) <= 4
    await adapter.look(NOW + 6 * HOUR)
    assert cause in Words().say(hub.events[-1].problem)
    service.fail(200, reply([100] * 99))
    await adapter.look(NOW + 9 * HOUR)
    assert hub.posted(SolarModel) and hub.posted(Trouble)[-1].problem is None


def test_the_daemon_fetches_and_stores_it(service, tmp_path, broker):
    service.shape = lambda *_: reply([1000] * 8)

    def stored():
        with closing(sqlite3.connect(daemon.database)) as database:
            return database.execute("SELECT value FROM intervals WHERE series = 'solar'").fetchall()

    with Daemon(tmp_path, broker, table(service)) as daemon:
        daemon.probe.tick(datetime.fromtimestamp(NOW, UTC))
        assert set(wait_until(stored, "the forecast")) == {(5.28,)}
        assert "47.7" not in daemon.log
