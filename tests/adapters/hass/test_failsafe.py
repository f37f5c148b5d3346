"""The blueprint that puts switches right. Only the real core can run it."""

import asyncio
import re
from pathlib import Path

import pytest
import yaml

from adapters.check.hass import check_hass
from adapters.hass import heartbeat
from adapters.hass.plugs import EntityPlugs
from ems.model.battery import BatteryMode
from ems.model.effects import LEASE, Setpoint
from tests.support import hass_with_blueprint
from tests.support.hass import REAL, Hass, Hub, RealCore, until

TEXT = hass_with_blueprint.BLUEPRINT.read_text()
HOME = """
[devices.dishwasher]
appliance = "dishwasher"
plug = { kind = "homeassistant", entity = "switch.dishwasher" }
[devices.tank]
appliance = "water-heater"
plug = { kind = "homeassistant", entity = "switch.tank" }
[devices.car]
plug = { kind = "homeassistant", entity = "switch.car", current = "number.car_current" }
[battery]
capacity_kwh = 10
power_kw = 5
level = { entity = "sensor.level" }
power = { entity = "sensor.power" }
[battery.control]
kind = "homeassistant"
normal = { "input_select.mode" = "solar", "input_button.start" = true }
hold = { "input_select.mode" = "off" }
"""


def steer(hub):
    hub.handle(Setpoint("dishwasher", 0, 2.0))
    hub.handle(Setpoint("tank", 2.0, 0.0))
    hub.handle(Setpoint("car", 0, 6.9))
    hub.handle(BatteryMode("hold"))


async def test_it_knows_every_order_that_the_heartbeat_gives(hass):
    async with Hub(hass.table + HOME).running(heartbeat.Heartbeat) as hub:
        steer(hub)
        await until(lambda: hass.beats and hass.beats[-1].get("press"))
    blueprint = yaml.safe_load(TEXT.replace("!input ", ""))
    inputs = blueprint["blueprint"]["input"]
    assert set(re.findall(r"orders\.get\('(\w+)'", TEXT)) == hass.beats[-1].keys()
    assert set(re.findall(r"!input (\w+)", TEXT)) == inputs.keys()
    assert blueprint["triggers"][0]["event_type"] == heartbeat.EVENT
    assert inputs["patience"]["default"] == {"minutes": LEASE / 60}


@pytest.mark.skipif(not REAL, reason="it needs the real core: set EMS_HASS_PYTHON")
async def test_the_real_core_acts_only_once_ems_is_silent(shared, tmp_path):
    script = shared / "peers/home_assistant_server.py"
    core = RealCore(script, tmp_path, Path(hass_with_blueprint.__file__))
    try:
        await (hass := Hass(core)).start()
        await hass.becomes("switch.tank", "on")  # after a start with no ems, by its inputs
        async with Hub(hass.table + HOME).running(EntityPlugs, heartbeat.Heartbeat) as hub:
            steer(hub)
            for _ in range(8):  # longer than its patience
                await asyncio.sleep(1)
                hub.wait(int(heartbeat.EVERY))
            assert await hass.state("switch.dishwasher") == "off"
            hass.calls.clear()
        for entity, state in {
            "switch.dishwasher": "on",
            "switch.car": "on",
            "number.car_current": "10.0",
            "switch.tank": "off",
            "input_select.mode": "solar",
        }.items():
            await hass.becomes(entity, state)
        await until(lambda: hass.called("persistent_notification.create"))
        assert len(hass.called("input_button.press")) == 1
        assert (await check_hass(hub.settings))[-1].why.code == "check.hass_guarded"
        await hass.stop()
    finally:
        core.end()
