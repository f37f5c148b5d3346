"""A Zigbee plug, and a Zigbee2MQTT bridge that has only this one."""

from math import inf
from typing import Any

from simulators.plugs.base import Relay, SimulatedPlug, json_object, word


class Zigbee2Mqtt(SimulatedPlug):
    """Every message holds the whole cache, so a new state comes with the old wattage.

    By default the bridge tracks no availability, and a plug that has lost its power reports its
    state before it announces itself. In the best case neither is so, and its timer is trusted.
    """

    kind = "zigbee2mqtt"
    countdown = True  # Tuya's timer; other models obey `on_time`
    countdown_wraps_at = 65536  # seconds; 256 on some TS011F
    countdown_means_on = False  # eWeLink's: on now, and off when it ends
    reports_zero = True  # some keep their last wattage after switching off
    access = 7  # of its state; 3 cannot be asked
    answers = True  # some cannot, whatever their `access` says
    announces_after = 2.0
    _announce_at = inf

    def settings(self, relay: int = 0) -> dict[str, Any]:
        several = {"relay": f"l{relay + 1}"} if self.relays[1:] else {}
        timer = {"timer": True} if self.best_case else {}
        return {"kind": self.kind, "topic": self.name, **several, **timer}

    def reboot(self) -> None:
        """The bridge takes minutes to miss a plug, so a blip never shows as offline."""
        if self.best_case:
            self._announce()
        else:
            self._announce_at = self.now + self.announces_after
        for relay in self.relays:
            relay.timers.clear()
            self._set(relay, relay.on and not self.boots_off, "init")

    def advance(self, seconds: float) -> None:
        super().advance(seconds)
        if self.now >= self._announce_at:
            self._announce()

    def _announce(self) -> None:
        self._announce_at = inf
        data = {"friendly_name": self.name, "ieee_address": "0x00124b0000000001"}
        self._say("zigbee2mqtt/bridge/event", {"type": "device_announce", "data": data})

    def restart_bridge(self) -> None:
        for state in ("offline", "online"):
            self._say("zigbee2mqtt/bridge/state", {"state": state}, retain=True)
        self._publish()

    def _key(self, relay: Relay, name: str) -> str:
        return f"{name}_l{relay.number + 1}" if self.relays[1:] else name

    def _listen(self) -> None:
        self._cache: dict[str, Any] = {}
        self._on(f"zigbee2mqtt/{self.name}/set", self._command)
        if self.access & 4 and self.answers:
            self._on(f"zigbee2mqtt/{self.name}/get", lambda *_: self._read_back())

    def _command(self, _topic: str, text: str) -> None:
        body = json_object(text)
        for relay in self.relays:
            if (state := body.get(self._key(relay, "state"))) not in ("ON", "OFF"):
                continue
            on, seconds = state == "ON", body.get(self._key(relay, "on_time"))
            if seconds and on and not self.countdown:  # gets no echo
                relay.timers[False] = max(relay.timers.get(False, 0), self.now + seconds)
                if relay.on:
                    continue
            self._set(relay, on, "MQTT")
            if self.countdown and (seconds := body.get(self._key(relay, "countdown"))):
                if self.countdown_means_on and not on:
                    self._set(relay, True, "timer")
                relay.timers[not relay.on] = self.now + seconds % self.countdown_wraps_at

    def _read_back(self) -> None:
        self._cache |= {self._key(relay, "state"): word(relay.on) for relay in self.relays}
        self._publish()

    def _publish(self) -> None:
        self._say(f"zigbee2mqtt/{self.name}", {"linkquality": 120} | self._cache)

    def _availability(self, online: bool) -> None:
        state = {"state": "online" if online else "offline"}
        if self.best_case:
            self._say(f"zigbee2mqtt/{self.name}/availability", state, retain=True)

    def _greet(self) -> None:
        exposes = [expose for relay in self.relays for expose in self._exposes(relay)]
        definition = {"vendor": "Simulated", "model": "plug", "exposes": exposes}
        devices = [
            {"friendly_name": "Coordinator", "type": "Coordinator", "definition": None},
            {"friendly_name": self.name, "disabled": False, "definition": definition},
        ]
        self._say("zigbee2mqtt/bridge/devices", devices, retain=True)
        for relay in self.relays:
            self._measure(relay)
        self._read_back()

    def _exposes(self, relay: Relay) -> list[dict[str, Any]]:
        def feature(name: str, **keys: object) -> dict[str, Any]:
            return {"type": "numeric", "name": name, "property": self._key(relay, name), **keys}

        state = feature("state", type="binary", value_on="ON", value_off="OFF", access=self.access)
        timer = feature("countdown", unit="s", value_min=0, value_max=43200, access=7)
        return [
            {"type": "switch", "features": [state]},
            feature("power", unit="W", access=1),
            feature("energy", unit="kWh", access=1),
            *([timer] if self.countdown else []),
        ]

    def _switched(self, relay: Relay, changed: bool) -> None:
        if self.countdown or not relay.on:
            relay.timers.clear()
        if self.online:
            self._cache[self._key(relay, "state")] = word(relay.on)
            self._publish()

    def _power_changed(self, relay: Relay) -> None:
        if relay.watts > self.max_watts:  # as a breaker
            self._set(relay, False, "overpower")
            self._cache["fault"] = "over_power_threshold"
            self._publish()
        moved = abs(relay.watts - self._cache.get(self._key(relay, "power"), 0)) >= 5
        if self.online and moved and (relay.on or self.reports_zero):
            self._measure(relay)
            self._publish()

    def _measure(self, relay: Relay) -> None:
        self._cache[self._key(relay, "power")] = relay.watts
        self._cache[self._key(relay, "energy")] = round(relay.kwh, 2)
