"""Tasmota."""

import re
import zlib
from typing import Any

from simulators.plugs.base import Relay, SimulatedPlug, word


class Tasmota(SimulatedPlug):
    """It answers twice, reports every five minutes, and no command or button stops its timer.

    In the best case it has `PowerDelta`, `PowerRetain` and a short `TelePeriod`.
    """

    kind = "tasmota"
    report_every = 300.0
    boots_off = False
    version = (14, 3, 0)
    full_topic = "%prefix%/%topic%/"

    def settings(self, relay: int = 0) -> dict[str, Any]:
        keys: dict[str, Any] = {"kind": self.kind, "topic": self.name}
        if self.full_topic != Tasmota.full_topic:
            keys["full_topic"] = self.full_topic
        return keys | ({"relay": relay + 1} if relay else {})

    def _topic(self, prefix: str, leaf: str) -> str:
        return self.full_topic.replace("%prefix%", prefix).replace("%topic%", self.name) + leaf

    def _key(self, relay: Relay) -> str:
        return f"POWER{relay.number + 1}" if len(self.relays) > 1 else "POWER"

    def _listen(self) -> None:
        self._on(self._topic("cmnd", "+"), self._command)

    def _command(self, topic: str, text: str) -> None:
        name, index = re.split(r"(?=\d*$)", topic.rpartition("/")[2].upper(), maxsplit=1)
        relay = dict(enumerate(self.relays, 1)).get(int(index or 1))
        if name == "POWER" and relay:
            states = {"ON": True, "1": True, "OFF": False, "0": False, "TOGGLE": not relay.on}
            self._set(relay, states.get(text.upper(), relay.on), "MQTT")
        elif name == "TIMEDPOWER" and relay and self.version >= (13, 4):
            self._timed_power(relay, text)
        elif name == "STATE":
            self._say(self._topic("stat", "RESULT"), self._state())
        elif (name, text) == ("STATUS", "10"):
            self._say(self._topic("stat", "STATUS10"), {"StatusSNS": self._sensors()})
        elif (name, text) == ("STATUS", "2"):
            version = ".".join(map(str, self.version)) + "(tasmota)"
            self._say(self._topic("stat", "STATUS2"), {"StatusFWR": {"Version": version}})
        else:
            self._say(self._topic("stat", "RESULT"), {"Command": "Unknown"})

    def _timed_power(self, relay: Relay, text: str) -> None:
        if not text:
            relay.timers.clear()
            self._say(self._topic("stat", "RESULT"), {"TimedPower": "Done"})
            return
        milliseconds, _, state = text.partition(",")
        on = state.upper() not in ("OFF", "0")
        relay.timers[not on] = self.now + max(int(milliseconds), 50) / 1000
        self._set(relay, on, "MQTT")

    def _state(self) -> dict[str, Any]:
        states = {self._key(relay): word(relay.on) for relay in self.relays}
        return {"Time": "2026-01-01T00:00:00", "UptimeSec": int(self.now - self.booted_at)} | states

    def _sensors(self) -> dict[str, Any]:
        meter: dict[str, list[float]] = {
            "Total": [round(relay.kwh, 3) for relay in self.relays],
            "Power": [round(relay.watts) for relay in self.relays],
        }
        single = {key: values[0] for key, values in meter.items()}
        return {"Time": "2026-01-01T00:00:00", "ENERGY": meter if self.relays[1:] else single}

    def _availability(self, online: bool) -> None:
        self._say(self._topic("tele", "LWT"), "Online" if online else "Offline", retain=True)

    def _greet(self) -> None:
        mac = f"{zlib.crc32(self.name.encode()):012X}"
        config = {
            "mac": mac,
            "dn": "Tasmota",
            "fn": [None] * 8,
            "hn": f"{self.name}-0000",
            "md": "Simulated plug",
            "t": self.name,
            "ft": self.full_topic,
            "tp": ["cmnd", "stat", "tele"],
            "state": ["OFF", "ON", "TOGGLE", "HOLD"],
            "rl": [int(number < len(self.relays)) for number in range(8)],
        }
        self._say(f"tasmota/discovery/{mac}/config", config, retain=True)
        self._say(f"tasmota/discovery/{mac}/sensors", {"sn": self._sensors()}, retain=True)
        for relay in self.relays:
            self._switched(relay, False)

    def _switched(self, relay: Relay, changed: bool) -> None:
        self._say(self._topic("stat", "RESULT"), {self._key(relay): word(relay.on)})
        self._say(self._topic("stat", self._key(relay)), word(relay.on), retain=self.best_case)

    def _power_changed(self, relay: Relay) -> None:
        if relay.watts > self.max_watts:  # `MaxPower`, which is off by default
            self._say(self._topic("stat", "WARNING"), {"MaxPowerReached": round(relay.watts)})
            self._set(relay, False, "overpower")
        elif self.best_case and relay.on:
            self._say(self._topic("tele", "SENSOR"), self._sensors())

    def report(self) -> None:
        self._say(self._topic("tele", "STATE"), self._state())
        self._say(self._topic("tele", "SENSOR"), self._sensors())
