import asyncio
import sys
from datetime import UTC, datetime

import pytest

from adapters.battery.hass import EntityBattery
from adapters.forecast.hass import EnergyForecast
from adapters.hass.heartbeat import Heartbeat
from adapters.hass.sensors import EntitySensors
from ems.model.battery import BatteryLevel, BatteryMode, BatteryPower
from ems.model.events import SolarModel
from ems.model.time import HOUR, local
from tests.support.hass import Hub, until

BATTERY = """
[battery]
capacity_kwh = 10
power_kw = 5
level = { entity = "sensor.level" }
power = { entity = "sensor.flow", invert = true }
[battery.control]
kind = "homeassistant"
"""
BY_ENTITIES = """
normal = { "switch.car" = "off", "number.car_current" = 16 }
hold = { "switch.car" = "on", "number.car_current" = %s }
"""


async def test_level_and_power_come_from_entities(hass):
    await hass.set_state("sensor.level", "55", {"unit_of_measurement": "%"})
    await hass.set_state("sensor.flow", "1.5", {"unit_of_measurement": "kW"})
    async with Hub(hass.table + BATTERY + BY_ENTITIES % 7).running(EntitySensors) as hub:
        await until(lambda: {BatteryLevel(55), BatteryPower(-1.5)} <= set(hub.events))


async def test_a_mode_is_set_once_and_again_after_its_entity_was_away(hass):
    async with Hub(hass.table + BATTERY + BY_ENTITIES % 7).running(EntityBattery) as hub:
        await hass.becomes("number.car_current", "16.0")
        hub.handle(BatteryMode("hold"))
        await hass.becomes("number.car_current", "7.0")
        hub.wait(600)
        assert await hass.state("switch.car") == "on" and len(hass.called("switch.turn_on")) == 1
        await hass.online("car", False)
        await until(lambda: not hub.client.state("number.car_current").available)
        hub.handle(BatteryMode("normal"))
        hub.wait(600)
        assert "cannot be steered while" in hub.problems[0]
        await hass.online("car", True)
        await hass.becomes("number.car_current", "16.0")
        assert await hass.state("switch.car") == "off" and not hub.problems


async def test_a_refusal_is_a_warning(hass):
    async with Hub(hass.table + BATTERY + BY_ENTITIES % 99).running(EntityBattery) as hub:
        hub.handle(BatteryMode("hold"))
        await until(lambda: hub.problems)
        assert "refused to set number.car_current" in hub.problems[0]


async def test_scripts_are_called_and_the_heartbeat_names_the_way_back(stand_in):
    for name in ("free", "keep"):
        await stand_in.set_state(f"script.{name}", "off")
    text = stand_in.table + BATTERY + 'normal = "script.free"\nhold = "script.keep"'
    async with Hub(text).running(EntityBattery, Heartbeat) as hub:
        await until(lambda: stand_in.called("script.turn_on"))
        hub.handle(BatteryMode("hold"))
        await until(lambda: len(stand_in.called("script.turn_on")) == 2)
        assert [c["entity_id"] for c in stand_in.called("script.turn_on")] == [
            "script.free",
            "script.keep",
        ]
        await until(lambda: stand_in.beats and stand_in.beats[-1]["turn_on"] == ["script.free"])


@pytest.mark.parametrize("marks_ends", [False, True])
async def test_the_energy_dashboards_forecasts_are_added_up(stand_in, marks_ends):
    hub = Hub(stand_in.table + '[solar_forecast]\nsource = "homeassistant"')
    times = [hub.now + HOUR * (n + marks_ends) for n in (1, 2)]
    points = dict(zip(times, (1000, 3000), strict=True))
    points |= {hub.now + HOUR + 100: 0} if marks_ends else {}  # sunrise
    wh = {local(at, hub.settings.home.timezone).isoformat(): wh for at, wh in points.items()}
    stand_in.core.forecasts = {"east": {"wh_hours": wh}, "west": {"wh_hours": wh}}
    async with hub.running(lambda hub, client, _: EnergyForecast(hub, client)):
        (model,) = await until(lambda: hub.of(SolarModel))
    assert model.intervals[0].start == hub.now + HOUR and model.intervals[-1].value == 6
    assert sum(row.value for row in model.intervals) / 4 == pytest.approx(8, abs=0.01)


async def test_a_daemon_with_no_broker_charges_it_and_lets_go_when_it_stops(stand_in, tmp_path):
    await stand_in.set_state("sensor.level", "20", {"unit_of_measurement": "%"})
    await stand_in.set_state("sensor.flow", "0", {"unit_of_measurement": "W"})
    hour = datetime.now(UTC).hour
    cheap = f'{{ hours = "{hour:02}:00-{(hour + 2) % 24:02}:00", price = -1 }}'
    (tmp_path / "ems.toml").write_text(
        '[home]\ntimezone = "UTC"\n[web]\nenabled = false\n'
        f'[prices]\nsource = "schedule"\nprice = 0.5\nperiods = [{cheap}]\n'
        + stand_in.table
        + BATTERY.replace("[battery]", '[battery]\nmodes = ["charge"]').replace("= 10", "= 50")
        + BY_ENTITIES.replace("hold", "charge") % 7
    )
    daemon = await asyncio.create_subprocess_exec(sys.executable, "-m", "ems", "run", cwd=tmp_path)
    try:
        await stand_in.becomes("number.car_current", "7.0")
    finally:
        daemon.terminate()
        await daemon.wait()
    assert daemon.returncode == 0 and await stand_in.state("number.car_current") == "16.0"
