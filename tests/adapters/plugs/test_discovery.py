import json

from hypothesis import given
from hypothesis import strategies as st

from adapters.mqtt.client import open_bus
from adapters.plugs.discovery import discover, plugs_in
from ems.model.settings.mqtt import Mqtt
from simulators.plugs import Esphome, Shelly, ShellyGen1, Tasmota, Zigbee2Mqtt
from tests.adapters.plugs.bench import MemoryBus, RecordingHub
from tests.adapters.plugs.strategies import payloads, values


class Reordered(Tasmota):
    full_topic = "house/%topic%/%prefix%/"


def seen(**bodies):
    return {topic: json.dumps(body).encode() for topic, body in bodies.items()}


async def test_every_relay_is_found_with_the_settings_that_drive_it(broker):
    mqtt = Mqtt(url=broker.url)
    async with open_bus(mqtt) as theirs, open_bus(mqtt) as ours:
        plugs = [
            Tasmota(theirs, "t"),
            Reordered(theirs, "r", relays=2),
            ShellyGen1(theirs, "old", relays=2),
            Shelly(theirs, "cellar/new", relays=2),
            Shelly(theirs, "shellies/new"),
            Zigbee2Mqtt(theirs, "hall/z", relays=2),
            Esphome(theirs, "e", relays=2),
        ]
        for plug in plugs:
            plug.connect()
        theirs.publish("doorbell/online", "true", retain=True)
        await theirs.flush()
        found = await discover(ours, 1.5)
    expected = [plug.settings(relay.number) for plug in plugs for relay in plug.relays]
    assert sorted(sorted(f.keys.items()) for f in found) == sorted(
        sorted(k.items()) for k in expected
    )
    assert all(plug.meters for plug in found)
    assert not any(relay.flips for plug in plugs for relay in plug.relays)


def test_a_meter_that_relays_share_is_left_out():
    info = {"relays": [{}, {}], "meters": [{}]}
    found = plugs_in(seen(**{"shellies/s/info": info}))
    assert [(plug.label, plug.keys["meter"]) for plug in found] == [("s", False), ("s#1", False)]


def test_the_made_up_meter_of_a_shelly_1_is_left_out():
    info = {"relays": [{}], "meters": [{"power": 0.0, "is_valid": True}]}
    [plug] = plugs_in(seen(**{"shellies/shelly1-0A/info": info}))
    assert (plug.meters, plug.keys["meter"]) == (False, False)


def test_a_shelly_add_on_is_found():
    status = {"result": {"switch:0": {"apower": 0}, "switch:100": {}}}
    found = plugs_in(seen(**{"ems-rpc/find/s/rpc": status}))
    assert [(plug.label, plug.meters) for plug in found] == [("s", True), ("s#100", False)]


def test_tasmota_is_found_with_its_discovery_off():
    [plug] = plugs_in({"tele/garage/LWT": b"Online"})
    assert plug.keys == {"kind": "tasmota", "topic": "garage"}


def test_a_plain_switch_announced_to_home_assistant_is_a_generic_plug():
    switch = {"~": "obk", "command_topic": "~/1/set", "stat_t": "~/1/get", "pl_on": 1, "pl_off": 0}
    announced = {
        "homeassistant/switch/obk/config": switch,
        "homeassistant/switch/obk/led/config": {"cmd_t": "led", "entity_category": "config"},
        "homeassistant/switch/z/config": {"cmd_t": "z/set", "value_template": "{{ x }}"},
    }
    [plug] = plugs_in(seen(**announced))
    assert plug.keys == {
        "kind": "mqtt",
        "command_topic": "obk/1/set",
        "state_topic": "obk/1/get",
        "payload_on": "1",
        "payload_off": "0",
    }


def announcements():
    bus = MemoryBus()
    for firmware in (Tasmota, ShellyGen1, Zigbee2Mqtt, Esphome):
        firmware(bus, "kitchen").connect()
    status = b'{"result": {"switch:0": {"apower": 0}}}'
    return {t: p for t, p in bus.sent if p[:1] in b"{["} | {"ems-rpc/find/s/rpc": status}


def spoil(body, data):
    """Replace one part, at any depth."""
    if not isinstance(body, dict | list) or not body or data.draw(st.integers(0, 5)) == 0:
        return data.draw(values)
    key = data.draw(st.sampled_from(list(body) if isinstance(body, dict) else range(len(body))))
    body[key] = spoil(body[key], data)
    return body


@given(st.data())
def test_whatever_is_announced_only_valid_plugs_are_found(data):
    messages = announcements()
    for topic in data.draw(st.sets(st.sampled_from(sorted(messages)), min_size=4)):
        spoilt = json.dumps(spoil(json.loads(messages[topic]), data)).encode()
        messages[topic] = data.draw(st.just(spoilt) | st.just(spoilt) | payloads)
    for plug in plugs_in(messages):
        assert RecordingHub({"it": plug.keys}).settings.devices["it"].plug.kind == plug.keys["kind"]
        assert (plug.title + plug.label).isprintable()
