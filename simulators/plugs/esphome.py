"""ESPHome."""

import zlib
from functools import partial
from typing import Any

from simulators.plugs.base import Relay, SimulatedPlug, word


class Esphome(SimulatedPlug):
    """It retains everything, answers no questions, and does not echo what changes nothing.

    Its metering chips count in Wh. In the best case a filter makes kWh of that.
    """

    kind = "esphome"
    report_every = 60.0

    def settings(self, relay: int = 0) -> dict[str, Any]:
        names = {key: f"{key}_{relay + 1}" for key in ("relay", "power", "energy") if relay}
        unit = {} if self.best_case else {"energy_unit": "Wh"}
        return {"kind": self.kind, "topic": self.name, **names, **unit}

    def _entity(self, relay: Relay, name: str) -> str:
        return f"{name}_{relay.number + 1}" if relay.number else name

    def _topic(self, relay: Relay, name: str, leaf: str = "state") -> str:
        platform = "switch" if name == "relay" else "sensor"
        return f"{self.name}/{platform}/{self._entity(relay, name)}/{leaf}"

    def _listen(self) -> None:
        for relay in self.relays:
            self._on(self._topic(relay, "relay", "command"), partial(self._command, relay))

    def _command(self, relay: Relay, _topic: str, text: str) -> None:
        states = {"ON": True, "OFF": False, "TOGGLE": not relay.on}
        if text.upper() in states:
            self._set(relay, states[text.upper()], "MQTT")

    def _availability(self, online: bool) -> None:
        self._say(f"{self.name}/status", "online" if online else "offline", retain=True)

    def _greet(self) -> None:
        unit = "kWh" if self.best_case else "Wh"
        for relay in self.relays:
            self._announce(relay, "switch", "relay", cmd_t=self._topic(relay, "relay", "command"))
            self._announce(relay, "sensor", "power", dev_cla="power", unit_of_meas="W")
            self._announce(relay, "sensor", "energy", dev_cla="energy", unit_of_meas=unit)
            self._switched(relay, True)
        self.report()

    def _announce(self, relay: Relay, platform: str, name: str, **keys: str) -> None:
        entity = self._entity(relay, name)
        device = {"ids": f"{zlib.crc32(self.name.encode()):012x}", "name": self.name}
        config = {"name": entity, "stat_t": self._topic(relay, name), "dev": device, **keys}
        config["avty_t"] = f"{self.name}/status"
        self._say(f"homeassistant/{platform}/{self.name}/{entity}/config", config, retain=True)

    def _switched(self, relay: Relay, changed: bool) -> None:
        if changed:
            self._say(self._topic(relay, "relay"), word(relay.on), retain=True)

    def report(self) -> None:
        for relay in self.relays:
            energy = relay.kwh if self.best_case else relay.kwh * 1000
            self._say(self._topic(relay, "energy"), f"{energy:.4f}", retain=True)
            self._say(self._topic(relay, "power"), f"{relay.watts:.1f}", retain=True)
