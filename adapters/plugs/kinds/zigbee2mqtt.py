"""A Zigbee plug behind Zigbee2MQTT."""

import json
from collections.abc import Iterator
from typing import Any

from adapters.mqtt.values import read_value
from adapters.plugs import reading
from adapters.plugs.driver import Driver, Online, Packet, Reader, Report, State
from ems.model.effects import LEASE
from ems.model.errors import InputError
from ems.model.settings.plugs import ZigbeePlug

MAX_DEVICE_LIST = 8 * 1024 * 1024  # bytes; about 2000 devices


class Zigbee2Mqtt(Driver):
    caches_power = True

    def __init__(self, plug: ZigbeePlug) -> None:
        self._plug, self._suffix = plug, f"_{plug.relay}" if plug.relay else ""
        self._state_key, self._countdown_key = f"state{self._suffix}", f"countdown{self._suffix}"
        self._has_countdown = False
        self._up = {"bridge": True, "device": True}
        self._replay = False  # a bridge that starts sends its cache first
        self.address = f"{plug.base_topic}/{plug.topic}"
        self.command_topics = (f"{self.address}/set/#",)

    def readers(self) -> list[tuple[str, Reader]]:
        bridge = f"{self._plug.base_topic}/bridge"
        return [
            (f"{bridge}/state", lambda payload: self._availability("bridge", payload)),
            (f"{self.address}/availability", lambda payload: self._availability("device", payload)),
            (f"{bridge}/devices", self._devices),
            (self.address, self._state),
        ]

    def has_timer(self, on: bool) -> bool:
        return self._plug.timer and (self._has_countdown or (on and self._plug.on_time))

    def switch(self, on: bool, timer: int | None) -> list[Packet]:
        plain = {self._state_key: "ON" if on else "OFF"}
        if not timer:
            bodies: list[dict[str, Any]] = [plain]
        elif self._has_countdown:  # it toggles, and any state stops it: so they go together
            bodies = [plain | {self._countdown_key: timer}]
        else:  # `on_time` gets no echo
            bodies = [plain, plain | {f"on_time{self._suffix}": timer}]
        return [Packet(f"{self.address}/set", json.dumps(body)) for body in bodies]

    def ask_state(self) -> list[Packet]:
        return [Packet(f"{self.address}/get", json.dumps({self._state_key: ""}))]

    def _availability(self, part: str, payload: bytes) -> list[Report]:
        value = read_value(payload)
        up = reading.choose(reading.table(value).get("state", value), ("online",), ("offline",))
        self._replay |= up and part == "bridge" and not self._up[part]
        self._up[part] = up
        return [Online(all(self._up.values()))]

    def _state(self, payload: bytes) -> Iterator[Report]:
        body = reading.read_table(payload)
        stale, self._replay = self._replay, False
        if (state := body.get(self._state_key)) is not None:
            yield State(reading.choose(state), stale=stale)
        if not stale:
            watts, total = (body.get(k + self._suffix, body.get(k)) for k in ("power", "energy"))
            yield from reading.readings(watts, total)

    def _devices(self, payload: bytes) -> list[Report]:
        for device in device_list(payload):
            if self._plug.topic in (device.get("friendly_name"), device.get("ieee_address")):
                countdown = features(device).get(self._countdown_key, {})
                most = countdown.get("value_max")
                long_enough = isinstance(most, int | float) and most >= LEASE
                self._has_countdown = long_enough and countdown.get("unit") == "s"
        return []


def device_list(payload: bytes) -> list[dict[str, Any]]:
    """The bridge's list, which in a large home is over the usual limit of size."""
    if len(payload) > MAX_DEVICE_LIST:
        raise InputError("the list of devices is over the 8 MiB limit")
    try:
        return [reading.table(device) for device in reading.items(json.loads(payload))]
    except (ValueError, RecursionError):
        raise InputError("the list of devices is not JSON") from None


def features(device: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """What a device exposes, by property. Those of a switch get the type `switch`."""
    found = {}
    definition = reading.table(device.get("definition"))
    for expose in map(reading.table, reading.items(definition.get("exposes"))):
        for feature in map(reading.table, reading.items(expose.get("features")) or [expose]):
            found[str(feature.get("property"))] = feature | {"type": expose.get("type")}
    return found
