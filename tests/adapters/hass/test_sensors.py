import pytest

from adapters.hass.client import open_client
from adapters.hass.liveness import LastReport, Liveness, last_report
from adapters.hass.sensors import EntitySensors
from ems.model.events import GridPower, SolarPower, Temperature
from tests.support.hass import Hub, until

METER = '[meter]\nentity = "sensor.grid"\n'
TANK = """
[devices.tank]
appliance = "water-heater"
plug = { kind = "homeassistant", entity = "switch.tank" }
temperature = { %s }
"""


async def put(hass, hub, entity, value, unit):
    await hass.set_state(entity, value, {"unit_of_measurement": unit})
    await until(
        lambda: (hub.client.state(entity).value, hub.client.state(entity).unit) == (value, unit)
    )


async def test_each_value_is_read_with_its_unit(hass):
    solar = '[solar]\nentity = "sensor.sun"\ninvert = true\n'
    async with Hub(hass.table + METER + solar).running(EntitySensors) as hub:
        for value, unit in (("1500", "W"), ("-2", "kW"), ("3000", "mW"), ("0.004", "MW")):
            await put(hass, hub, "sensor.grid", value, unit)
        await put(hass, hub, "sensor.sun", "-800", "W")
        assert hub.events == [*map(GridPower, (1.5, -2, 0.003, 4)), SolarPower(0.8)]
        await put(hass, hub, "sensor.sun", "unavailable", "W")  # as each night
        hub.wait(3600)
        assert len(hub.of(GridPower)) == 124 and len(hub.of(SolarPower)) == 1 and not hub.problems


@pytest.mark.parametrize(
    ("value", "unit", "cause"),
    [("5", "kWh", "counts in 'kWh'"), ("nan", "W", "not a number"), ("unknown", "W", "no value")],
)
async def test_a_useless_meter_is_named(hass, value, unit, cause):
    async with Hub(hass.table + METER).running(EntitySensors) as hub:
        await put(hass, hub, "sensor.grid", value, unit)
        hub.wait(200)
        assert not hub.of(GridPower)
        assert cause in hub.problems[0] and "meter.entity" in hub.problems[0]


@pytest.mark.parametrize(
    ("keys", "degrees"),
    [
        ('entity = "sensor.tank_temperature", min = 45, max = 60', 50),
        ('entity = "climate.tank", min = 45, max = 60', 50),
        ('entity = "climate.tank", min = 113, max = 140, unit = "F"', 122),
        ('entity = "sensor.american", min = 45, max = 60', 55),
        ('entity = "sensor.american", min = 113, max = 140, unit = "F"', 131),
        ('entity = "sensor.american", min = 113, max = 140', None),
    ],
)
async def test_a_temperature_comes_in_the_unit_of_its_bounds(hass, keys, degrees):
    await hass.set_state("sensor.american", "131", {"unit_of_measurement": "°F"})
    async with Hub(hass.table + TANK % keys).running(EntitySensors) as hub:
        await until(lambda: hub.client.state(hub.settings.devices["tank"].temperature.entity).known)
        hub.wait(200)
        assert {event.degrees for event in hub.of(Temperature)} == {degrees} - {None}
        assert ['unit = "F"' in text for text in hub.problems] == [True] * (degrees is None)


async def test_a_repeated_value_shows_in_the_last_report(hass):
    async with open_client(hass.settings) as client:
        await hass.set_state("sensor.grid", "5")
        first = await last_report(client, "sensor.grid")
        await hass.set_state("sensor.grid", "5")
        second = await last_report(client, "sensor.grid")
        assert first.changed == second.changed and first.reported < second.reported <= second.now
        assert await last_report(client, "sensor.typo") is None


def test_only_a_sensor_that_used_to_repeat_itself_is_taken_for_dead():
    polled, quiet = Liveness(), Liveness()
    assert all(polled.is_alive(LastReport(0, now, now)) for now in range(0, 600, 60))
    assert polled.is_alive(LastReport(0, 540, 1200)) and not polled.is_alive(
        LastReport(0, 540, 1500)
    )
    assert polled.is_alive(LastReport(0, 1560, 1560))
    assert all(quiet.is_alive(LastReport(0, 0, now)) for now in range(0, 86400, 60))


async def test_a_dead_meter_is_no_longer_repeated(stand_in):
    async with Hub(stand_in.table + METER).running(EntitySensors) as hub:
        await put(stand_in, hub, "sensor.grid", "5", "W")
        for minute in range(8):  # its last report was long ago
            stand_in.core.times["sensor.grid"] = [0, 60 * minute]
            await hub.adapters[0].check_liveness()
        hub.wait(600)
        assert hub.events == [GridPower(0.005)]
        await put(stand_in, hub, "sensor.grid", "6", "W")
        assert hub.events[-1] == GridPower(0.006)


async def test_a_meter_may_have_a_sensor_for_each_direction(hass):
    async with Hub(hass.table + METER + 'export = "sensor.out"').running(EntitySensors) as hub:
        await put(hass, hub, "sensor.grid", "0", "kW")
        await put(hass, hub, "sensor.out", "1200", "W")
        await put(hass, hub, "sensor.out", "unavailable", "W")
        hub.wait(60)
        assert hub.events == [GridPower(-1.2)]
