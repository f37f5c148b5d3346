"""A Zigbee plug behind Zigbee2MQTT."""

import json
from collections.abc import Iterator
from typing import Any

from adapters.mqtt.values import as_number, read_value
from adapters.plugs import reading
from adapters.plugs.driver import (
    Online,
    Packet,
    Quirks,
    Reader,
    Rebooted,
    RelayState,
    Report,
    Trip,
    TripCause,
)
from adapters.plugs.kinds import zigbee_models as models
from ems.model.settings.plugs import ZigbeePlug

ANNOUNCES_WITHIN = 5.0  # after a power cut, a plug may report its state before it announces itself


class Zigbee2Mqtt:
    def __init__(self, plug: ZigbeePlug) -> None:
        self._plug, self._suffix = plug, f"_{plug.relay}" if plug.relay else ""
        self._state_key, self._bridge = f"state{self._suffix}", f"{plug.base_topic}/bridge"
        self._model: models.ZigbeeRelay | None = None  # until the bridge has listed it
        self._up = {"bridge": True, "device": True}
        self._replay = False  # a bridge that starts sends its cache first
        self._on: bool | None = None
        self._old_alarm: TripCause | None = None  # the cache keeps one until the plug withdraws it
        self.address = f"{plug.base_topic}/{plug.topic}"
        self.command_topics: tuple[str, ...] = (f"{self.address}/set/#",)
        self.quirks = Quirks(
            caches_power=True,
            explains_within=ANNOUNCES_WITHIN,
            may_ignore_queries=True,
            timer_may_misfire=True,
            third_party_topics=tuple(topic for topic, _ in self.readers() if topic != self.address),
        )

    def readers(self) -> list[tuple[str, Reader]]:
        return [
            (f"{self._bridge}/state", lambda payload: self._availability("bridge", payload)),
            (f"{self.address}/availability", lambda payload: self._availability("device", payload)),
            (f"{self._bridge}/devices", self._devices),
            (f"{self._bridge}/event", self._event),
            (self.address, self._state),
        ]

    def switch(self, on: bool) -> list[Packet]:
        return [self._set(on)]

    def has_timer(self, on: bool) -> bool:
        if self._model and self._model.countdown:  # such a model misreads `on_time`
            return self._plug.timer
        return on and self._plug.uses_on_time

    def switch_for(self, on: bool, seconds: int) -> list[Packet]:
        if self._model and self._model.countdown:  # it toggles, and any state stops it
            return [self._set(on, countdown=seconds)]
        return [self._set(on), self._set(on, on_time=seconds)]  # `on_time` gets no echo

    def ask_state(self) -> list[Packet]:
        if self._model and not self._model.askable:
            return []
        return [Packet(f"{self.address}/get", json.dumps({self._state_key: ""}))]

    def _set(self, on: bool, **timer: int) -> Packet:
        body = {"state": "ON" if on else "OFF", **timer}
        return Packet(
            f"{self.address}/set", json.dumps({k + self._suffix: v for k, v in body.items()})
        )

    def _is_ours(self, device: dict[str, Any]) -> bool:
        return self._plug.topic in (device.get("friendly_name"), device.get("ieee_address"))

    def _availability(self, part: str, payload: bytes) -> list[Report]:
        value = read_value(payload)
        up = reading.choose(reading.table(value).get("state", value), ("online",), ("offline",))
        self._replay |= up and part == "bridge" and not self._up[part]
        self._up[part] = up
        return [Online(all(self._up.values()))]

    def _devices(self, payload: bytes) -> list[Report]:
        for device in filter(self._is_ours, models.device_list(payload)):
            self._model = models.relays(device).get(self._suffix)
        return []

    def _event(self, payload: bytes) -> list[Report]:
        event = reading.read_table(payload)
        ours = self._is_ours(reading.table(event.get("data")))
        return [Rebooted()] if ours and event.get("type") == "device_announce" else []

    def _state(self, payload: bytes) -> Iterator[Report]:
        body = reading.read_table(payload)
        stale, self._replay = self._replay, False
        if (state := body.get(self._state_key)) is not None:
            on = reading.choose(state)
            yield from self._trip(on, models.alarm(body))
            yield RelayState(on, stale=stale)
        if not stale:
            yield from self._readings(body)

    def _trip(self, on: bool, alarm: TripCause | None) -> Iterator[Trip]:
        """An alarm counts if the relay is open, and it has come since the relay was closed."""
        if alarm is None or self._on is None or (on and not self._on):
            self._old_alarm = alarm
        self._on = on
        if alarm and alarm != self._old_alarm and not on:
            self._old_alarm = alarm
            yield Trip(alarm)

    def _readings(self, body: dict[str, Any]) -> Iterator[Report]:
        if not self._model:
            suffix = self._suffix if f"power{self._suffix}" in body else ""
            return reading.readings(body.get(f"power{suffix}"), body.get(f"energy{suffix}"))
        parts = [
            as_number(body[key]) * reading.UNITS[unit]
            for key, unit in self._model.power.items()
            if body.get(key) is not None
        ]
        return reading.readings(sum(parts) if parts else None, body.get(self._model.energy))
