"""A home-made relay with topics of its own."""

from functools import partial
from typing import Any

from simulators.plugs.base import Relay, SimulatedPlug, word


class Generic(SimulatedPlug):
    """It echoes every command, retains its state, and reports power on change.

    In the best case it can be asked for its state too.
    """

    kind = "mqtt"
    report_every = 60.0

    def settings(self, relay: int = 0) -> dict[str, Any]:
        parts = {"command": "set", "state": "state", "power": "power", "energy": "energy"}
        parts |= {"query": "get"} if self.best_case else {}
        topics = {f"{key}_topic": self._topic(self.relays[relay], v) for key, v in parts.items()}
        return {"kind": self.kind, **topics, "availability_topic": f"plug/{self.name}/status"}

    def _topic(self, relay: Relay, leaf: str) -> str:
        return f"plug/{self.name}{f'/{relay.number}' if relay.number else ''}/{leaf}"

    def _listen(self) -> None:
        for relay in self.relays:
            self._on(self._topic(relay, "set"), partial(self._command, relay))
            self._on(self._topic(relay, "get"), partial(self._answer, relay))

    def _answer(self, relay: Relay, _topic: str, _text: str) -> None:
        self._switched(relay, False)

    def _command(self, relay: Relay, _topic: str, text: str) -> None:
        if text in ("ON", "OFF"):
            self._set(relay, text == "ON", "MQTT")

    def _availability(self, online: bool) -> None:
        self._say(f"plug/{self.name}/status", "online" if online else "offline", retain=True)

    def _greet(self) -> None:
        for relay in self.relays:
            self._switched(relay, False)

    def _switched(self, relay: Relay, changed: bool) -> None:
        self._say(self._topic(relay, "state"), word(relay.on), retain=True)

    def _power_changed(self, relay: Relay) -> None:
        self._say(self._topic(relay, "energy"), round(relay.kwh, 4))
        self._say(self._topic(relay, "power"), relay.watts)

    def report(self) -> None:
        for relay in self.relays:
            self._power_changed(relay)
