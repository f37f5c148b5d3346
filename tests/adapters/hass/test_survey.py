import pytest

from adapters.hass import energy, pairing, price_offers
from adapters.hass.discovery import discover
from adapters.hass.inventory import Entity, Inventory
from adapters.hass.states import State
from ems.words import catalogue

PRICES = {"data": [{"start_time": f"2026-01-05T0{n}:00Z", "price_per_kwh": 0.1} for n in (0, 1)]}


def entity(id, device="d", unique_id="", role=None, platform="zha", flags=(), **attributes):
    flags = dict.fromkeys(flags, True)
    return Entity(id, State("1", attributes), device, platform, unique_id, role, **flags)


def power(name, device="d", **more):
    return entity(f"sensor.{name}", device, device_class="power", **more)


def home(*entities, entries=(), sources=()):
    devices = [{"id": "ours", "manufacturer": "ems"}, {"id": "d", "name": "Geschirrspüler"}]
    return Inventory(list(entities), devices, list(entries), {"energy_sources": sources})


def codes(reasons):
    assert all(reason.code in catalogue("en") for reason in reasons)
    return [reason.code.removeprefix("hass.found.") for reason in reasons]


async def test_switches_are_paired_and_the_energy_dashboard_names_the_sun(hass):
    await (
        hass.stop()
    )  # a template entity that another test has renamed is off its device until then
    await hass.start()
    counter = {"device_class": "energy", "state_class": "total", "unit_of_measurement": "kWh"}
    await hass.set_state("sensor.epex", "0.1", PRICES)
    await hass.set_state("sensor.lonely", "5", counter)
    grid = {"type": "grid", "flow_to": [], "cost_adjustment_day": 0}
    grid["flow_from"] = [
        {"stat_energy_from": "sensor.lonely"}
        | dict.fromkeys(("stat_cost", "entity_energy_price", "number_energy_price"))
    ]
    roof = {"type": "solar", "stat_energy_from": "sensor.tank_temperature"}  # any of that device
    await hass.session.send("energy/save_prefs", energy_sources=[grid, roof], device_consumption=[])
    survey = await discover(hass.settings)
    car, *plugs = survey.plugs
    assert (car.appliance, car.keys["current"]) == ("car", "number.car_current")
    assert [plug.keys for plug in plugs] == [
        {"kind": "homeassistant", "entity": f"switch.{name}", "power": f"sensor.{name}_power"}
        for name in ("dishwasher", "tank")
    ]
    assert (survey.meter, survey.solar) == (None, {"entity": "sensor.tank_power"})
    assert codes(survey.notes) == ["no_grid_power"]
    assert [offer.keys["entity"] for offer in survey.prices] == ["sensor.epex"]
    assert survey.timezone and survey.currency == "EUR"
    assert not [call for call in hass.calls if call["domain"] == "switch"]


def test_a_power_strip_is_paired_by_channel_and_settings_are_left_out():
    found = pairing.plugs(
        home(
            *(entity(f"switch.{name}", unique_id=f"ab12-{n}") for n, name in enumerate("xy")),
            *(power(name, unique_id=f"ab12-{n}-power") for n, name in enumerate("qp")),
            entity("switch.child_lock", flags=["is_setting"]),
            entity("number.overcurrent_limit", unit_of_measurement="A", max=16),
            entity("switch.pause", "ours"),
            entity("switch.Not an id", None),
        )
    )
    assert [(plug.label, plug.keys["power"], codes(plug.caveats)) for plug in found] == [
        ("switch.x", "sensor.q", ["guessed"]),
        ("switch.y", "sensor.p", ["guessed"]),
    ]


def test_a_shared_meter_is_nobodys_and_a_disabled_one_is_told_of():
    found = pairing.plugs(
        home(
            *(entity("switch.left"), entity("switch.right"), power("both")),
            *(entity("switch.z", "e"), entity("sensor.z_power", "e", flags=["disabled"])),
        )
    )
    assert [(plug.meters, codes(plug.caveats)) for plug in found] == [
        (False, []),
        (False, []),
        (False, ["disabled"]),
    ]


def test_machines_are_found_by_their_roles_in_any_language():
    def of(platform, device, **roles):
        return [entity(id, device, role=role, platform=platform) for role, id in roles.items()]

    bosch, miele = pairing.plugs(
        home(
            *of("home_connect", "d", operation_state="sensor.a", power="switch.strom"),
            *of("home_connect", "d", remote_start="binary_sensor.fern", door="sensor.tur"),
            *of("home_connect", "d", selected_program="select.wahl"),
            *of("miele", "m", status="sensor.waschmaschine", mobile_start="binary_sensor.mobil"),
            entity("button.los", "m", role="start", platform="miele", flags=["disabled"]),
        )
    )
    assert bosch.keys == {
        "kind": "remote-start",
        "entity": "sensor.a",
        "start": "home_connect",
        "allowed": "binary_sensor.fern",
        "door": "sensor.tur",
        "programme": "select.wahl",
    }
    assert (bosch.appliance, miele.appliance) == ("dishwasher", "washer")
    assert miele.keys["start"] == "button.los" and "disabled" in codes(miele.caveats)


@pytest.mark.parametrize(
    ("grid", "meter"),
    [
        ({"stat_energy_from": "sensor.kwh", "stat_rate": "sensor.net"}, {"entity": "sensor.net"}),
        (
            {"stat_energy_from": "sensor.kwh"},
            {"entity": "sensor.in", "export": "sensor.production"},
        ),
        ({"flow_from": [{"stat_energy_from": "tibber:energy"}]}, None),
    ],
)
def test_the_meter_is_found_in_both_shapes_of_the_dashboard(grid, meter):
    sensors = entity("sensor.kwh"), *map(power, ("in", "in_l1", "production")), power("net", "e")
    found = energy.sensors(home(*sensors, sources=[{"type": "grid"} | grid, {"type": "battery"}]))
    assert found[:2] == (meter, None) and "battery" in codes(found[2])


def test_prices_are_offered_from_entities_and_from_actions():
    rates = [{"start": row["start_time"], "value_inc_vat": 0.1} for row in PRICES["data"]]
    weather = [{"time": row["start_time"], "value": 4} for row in PRICES["data"]]
    found = price_offers.offers(
        home(
            entity("event.o_current_day_rates", rates=rates),
            entity("event.o_next_day_rates", rates=[]),
            entity("event.o_export_current_day_rates", rates=rates),
            entity("sensor.rain", data=weather, unit_of_measurement="mm"),
            entity("sensor.sun", data=weather, unit_of_measurement="kWh"),
            entity("sensor.custom", platform="nordpool", **PRICES),
            entries=[{"domain": "nordpool"}, {"domain": "tibber"}],
        )
    )
    assert [offer.keys.get("entity") or offer.keys["integration"] for offer in found] == [
        ["event.o_current_day_rates", "event.o_next_day_rates"],
        "sensor.custom",
        "tibber",
    ]
