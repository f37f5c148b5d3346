"""The first generation of Shelly."""

from functools import partial
from typing import Any

from simulators.plugs.base import Relay, SimulatedPlug


class ShellyGen1(SimulatedPlug):
    """It repeats everything twice a minute, counts watt-minutes, and retains nothing.

    In the best case it retains its state and its will.
    """

    kind = "shelly-gen1"
    report_every = 30.0
    max_watts = 3500.0

    def settings(self, relay: int = 0) -> dict[str, Any]:
        return {"kind": self.kind, "topic": self.name} | ({"relay": relay} if relay else {})

    def _topic(self, relay: Relay) -> str:
        return f"shellies/{self.name}/relay/{relay.number}"

    def _listen(self) -> None:
        for relay in self.relays:
            self._on(f"{self._topic(relay)}/command", partial(self._command, relay))
        for topic in ("shellies/command", f"shellies/{self.name}/command"):
            self._on(topic, self._request)

    def _command(self, relay: Relay, _topic: str, text: str) -> None:
        states = {"on": True, "off": False, "toggle": not relay.on}
        if text in states:
            self._set(relay, states[text], "MQTT")

    def _request(self, _topic: str, text: str) -> None:
        if text == "update":
            self.report()
        elif text == "announce":
            self._availability(True)
            self._greet()

    def _availability(self, online: bool) -> None:
        self._say(f"shellies/{self.name}/online", online, retain=self.best_case)

    def _greet(self) -> None:
        self._say("shellies/announce", {"id": self.name, "model": "SHPLG-S", "new_fw": False})
        relays = [{"ison": relay.on} for relay in self.relays]
        meters = [
            {"power": relay.watts, "is_valid": True, "total": int(relay.kwh * 60_000)}
            for relay in self.relays
        ]
        self._say(f"shellies/{self.name}/info", {"relays": relays, "meters": meters})
        self.report()

    def _switched(self, relay: Relay, changed: bool) -> None:
        off = "overpower" if relay.source == "overpower" else "off"
        self._say(self._topic(relay), "on" if relay.on else off, retain=self.best_case)

    def _power_changed(self, relay: Relay) -> None:
        if relay.watts > self.max_watts:
            self._set(relay, False, "overpower")

    def overheat(self) -> None:
        for relay in self.relays:
            self._set(relay, False, "overtemperature")
        self._say(f"shellies/{self.name}/overtemperature", 1)

    def report(self) -> None:
        for relay in self.relays:
            self._switched(relay, False)
            self._say(f"{self._topic(relay)}/energy", int(relay.kwh * 60_000))
            self._say(f"{self._topic(relay)}/power", f"{relay.watts:.2f}")
