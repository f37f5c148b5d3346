"""A home in which nothing comes or goes by MQTT."""

import os
import re

import httpx
import pytest

from adapters import control_socket
from tests.adapters.mqtt.fakes import settings
from tests.cli.test_simulation import ems
from tests.faults.home import DISHWASHER
from tests.support.broker import free_port, listening, wait_until
from tests.support.daemon import Daemon
from tests.support.probe import Probe

PRICES = '[prices]\nsource = "file"\npath = "prices.csv"\n'
CAR = '[devices.car]\nappliance = "car"\nplug = { kind = "ocpp", id = "box" }\n'


@pytest.mark.parametrize(
    ("text", "needed"),
    [
        (PRICES + CAR, False),
        (PRICES + CAR + "[mqtt]", True),
        (PRICES + CAR + '[meter]\ntopic = "meter"', True),
        (PRICES + CAR + DISHWASHER, True),
        ('clock = "external"\n' + PRICES + CAR, True),
        ('[prices]\nsource = "mqtt"\ntopic = "prices"\nunit = "kWh"\n' + CAR, True),
        (CAR, True),
        (PRICES, True),
        ('[homeassistant]\nurl = "127.0.0.1:1"\ntoken = "t"', False),
    ],
)
def test_a_broker_is_needed_if_anything_may_use_it(text, needed):
    assert settings(text).needs_broker == needed


def test_it_runs_without_the_mqtt_libraries_until_a_reload_brings_a_broker(tmp_path, broker):
    (tmp_path / "prices.csv").write_text("start,end,price\n2026-01-01T00:00Z,2026-01-01T01:00Z,0.1")
    daemon = Daemon(tmp_path, broker, "", env=os.environ | {"PYTHONVERBOSE": "1"})
    text = f"""
        [home]
        timezone = "UTC"
        [web]
        listen = "127.0.0.1:{daemon.web_port}"
        [ocpp]
        listen = "127.0.0.1:{free_port()}"
        {PRICES}{CAR}
    """
    daemon.config.write_text(text)
    daemon.start(wait=False)
    try:
        wait_until(lambda: listening(daemon.web_port), "the page", 60)
        assert httpx.post(f"{daemon.url}/api/pause", json={}).json()["events"]
        assert not re.search(
            r"import '(aiomqtt|paho|adapters\.(mqtt|plugs|notify|hass|homeassistant))'", daemon.log
        )
        assert "broker" not in str(httpx.get(f"{daemon.url}/api/home").json()["warnings"])
        with Probe(broker) as probe:
            daemon.config.write_text(f'{text}[mqtt]\nurl = "{broker.url}"')
            control_socket.ask(daemon.config, "reload")
            wait_until(lambda: probe.online and probe.heard("ems/device/car"))
            assert "import 'aiomqtt'" in daemon.log
            daemon.config.write_text(text)
            assert "Reloaded" in ems("reload", "--config", daemon.config).stdout
            wait_until(lambda: not probe.online)
    finally:
        assert daemon.stop() == 0
