"""The real daemon and command line, in a home that has Home Assistant and no broker."""

import asyncio
import json
import os
import re
import signal
import sys
from datetime import UTC, datetime, timedelta

import httpx
import pytest

from adapters import control_socket
from adapters.check.hass import check_hass
from ems.words import Words
from tests.support.broker import free_port, listening
from tests.support.daemon import Daemon
from tests.support.hass import Hub, until

HOME = """
[prices]
source = "homeassistant"
entity = "sensor.price"
[devices.washer]
appliance = "washer"
plug = { kind = "remote-start", entity = "sensor.washer", start = "input_button.start" }
[devices.dishwasher]
appliance = "dishwasher"
plug = { kind = "homeassistant", entity = "switch.dishwasher", power = "sensor.dishwasher_power" }
[devices.car]
power_kw = 6.9
plug = { kind = "homeassistant", entity = "switch.car", current = "number.car_current" }
"""


class Home(Daemon):
    def __init__(self, folder, hass):
        self.hass = hass
        super().__init__(folder, None, HOME, env=os.environ | {"PYTHONVERBOSE": "1"})

    def configure(self, text, *, home=""):
        tables = f'[home]\ntimezone = "UTC"\n[web]\nlisten = "127.0.0.1:{self.web_port}"\n'
        self.config.write_text(tables + self.hass.table + text)

    async def begin(self):
        self.start(wait=False)
        await until(lambda: "connected to Home Assistant" in self.log, "the daemon", 90)

    async def ask(self, question):
        return await asyncio.to_thread(control_socket.ask, self.config, question)

    async def shows(self, name, holds):
        async with asyncio.timeout(60):
            while True:
                devices = (await self.ask("status") or {}).get("devices", ())
                if any(view["name"] == name and holds(view) for view in devices):
                    return
                await asyncio.sleep(0.2)

    async def spawn(self, *words):
        pipes = {"stdout": asyncio.subprocess.PIPE, "stderr": asyncio.subprocess.STDOUT}
        return await asyncio.create_subprocess_exec(
            sys.executable, "-m", "ems", *words, "--config", self.config, **pipes
        )

    async def ems(self, *words):
        process = await self.spawn(*words)
        text = (await process.communicate())[0].decode()
        return process.returncode, text


@pytest.fixture
async def home(hass, tmp_path):
    """Power gets cheap in three hours."""
    hour = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)
    rows = [
        {"start_time": (hour + timedelta(hours=n)).isoformat(), "price_per_kwh": 0.1 + 2 * (n < 3)}
        for n in range(48)
    ]
    await hass.set_state("sensor.price", "2.1", {"data": rows})
    await hass.set_state("sensor.washer", "ready")
    yield (home := Home(tmp_path, hass))
    if home.process:
        home.process.kill()
        home.process.wait()


async def test_a_day_without_a_broker(home, hass):
    await home.begin()
    await until(lambda: listening(home.web_port), "the page")
    async with httpx.AsyncClient(trust_env=False) as http, asyncio.timeout(60):
        while not (page := (await http.get(f"{home.url}/api/home")).json())["prices"]:  # noqa: ASYNC110
            await asyncio.sleep(0.2)
    assert not page["warnings"]
    unwanted = r"import '(aiomqtt|paho|adapters\.(mqtt|plugs|ocpp|chargers|notify|battery))\b"
    assert not re.search(unwanted, home.log)

    # A machine waits for its price, and is started once, whatever befalls the daemon.
    await home.shows("washer", lambda view: not view["warnings"])
    status, text = await home.ems("request", "washer")
    assert status == 0 and "accepted" in text, text
    await home.shows("washer", lambda view: view["why"]["code"] != "machine.not_ready")
    assert not hass.called("input_button.press")
    await home.ask('command run {"device": "washer"}')
    await until(lambda: hass.called("input_button.press"), "the start")
    home.process.kill()
    home.process.wait()
    await hass.rename("switch.car", "switch.garage")
    home.log_file.write_text("")
    await home.begin()
    await home.shows("washer", lambda view: view["why"]["code"] == "machine.told_to_start")
    await hass.set_state("sensor.washer", "run")
    await home.shows("washer", lambda view: view["state"] == "running")
    await hass.set_state("sensor.washer", "finished")
    await home.shows("washer", lambda view: (view["last_job"] or {}).get("status") == "completed")
    assert len(hass.called("input_button.press")) == 1

    # A charger gets its current, under its new name, and its job outlasts a restart of the core.
    await home.ask('command request {"device": "car", "energy_kwh": 20}')
    await home.ask('command run {"device": "car"}')
    await hass.becomes("number.car_current", "10.0")
    await hass.becomes("switch.garage", "on")
    await hass.stop()
    await hass.start()
    await until(lambda: home.log.count("connected to Home Assistant") == 2, "the new connection")
    await home.shows("car", lambda view: view["state"] == "running")
    status, text = await home.ems("status", "--json")
    assert json.loads(text)["devices"][2]["jobs"][0]["wanted_kwh"] == 20
    assert "now called switch.garage" in text
    answer = await home.ask('command cancel {"device": "washer"}')
    assert answer["bad_input"] and "no open job" in answer["error"]
    assert "error" in await home.ask("command clock {}")

    # A resume test follows the daemon's events, up to its end.
    test = await home.spawn("resume-test", "dishwasher")
    await asyncio.wait_for(test.stdout.readuntil(b"Ctrl-C"), 60)
    assert await asyncio.to_thread(home.stop, signal.SIGTERM) == 0
    assert b"the daemon has stopped" in (await test.communicate())[0]


async def test_a_command_says_that_no_daemon_runs(home):
    status, text = await home.ems("pause")
    assert status == 1 and "no daemon runs" in text and "broker" not in text


async def test_a_check_names_each_entity_and_what_is_wrong_with_it(home, hass):
    await hass.set_state("sensor.grid", "12", {"unit_of_measurement": "kWh"})
    await hass.online("car", False)
    text = HOME + '[meter]\nentity = "sensor.grid"\n[solar]\nentity = "sensor.nothing"'
    findings = await check_hass(Hub(hass.table + text).settings)
    lines = "\n".join(f"{f.verdict} {f.subject} {Words().say(f.why)}" for f in findings)
    for line in (
        "FAIL meter sensor.grid cannot be used as meter.entity: it counts in 'kWh'",
        "FAIL solar Home Assistant has no sensor.nothing",
        "ok washer sensor.washer reads ready",
        "ok dishwasher sensor.dishwasher_power reads 0.0 W",
        "note car switch.car is unavailable",
        "note homeassistant Nothing puts switches right",
    ):
        assert line in lines
    away = f'[homeassistant]\nurl = "127.0.0.1:{free_port()}"\ntoken = "t"\n{HOME}'
    assert [finding.verdict for finding in await check_hass(Hub(away).settings)] == ["FAIL"]
