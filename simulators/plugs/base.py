"""The hardware that all simulated plugs share. Its time passes only in `advance`."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from typing import Any, ClassVar

from ems.daemon.ports import Message
from simulators.plugs.network import Network


@dataclass(slots=True)
class Relay:
    number: int  # from 0
    on: bool = False
    load: float = 0.0  # watts that the appliance draws while it has power
    kwh: float = 0.0
    source: str = "init"  # of the last switching
    timers: dict[bool, float] = field(default_factory=dict)  # the state to take, and when
    flips: list[bool] = field(default_factory=list)  # every change so far

    @property
    def watts(self) -> float:
        return self.load if self.on else 0.0


class SimulatedPlug(ABC):
    kind: ClassVar[str]
    report_every = inf  # seconds between unasked reports
    boots_off = True  # or else as it was
    max_watts = inf  # above this it trips

    def __init__(
        self,
        network: Network,
        name: str,
        *,
        relays: int = 1,
        on: bool = False,
        best_case: bool = False,
    ) -> None:
        """It subscribes at once, and is silent until `connect`.

        It has its maker's default settings, or with `best_case` those that suit ems best.
        """
        self._network, self.name, self.best_case = network, name, best_case
        if best_case:
            self.boots_off, self.report_every = False, min(self.report_every, 30.0)
        self.relays = [Relay(number, on) for number in range(relays)]
        self.online = False
        self.now = self.booted_at = 0.0
        self._report_at = self.report_every
        self._listen()

    @abstractmethod
    def settings(self, relay: int = 0) -> dict[str, Any]:
        """The `plug` table that drives one relay."""

    def connect(self) -> None:
        self.online = True
        self._availability(True)
        self._greet()

    def disconnect(self) -> None:
        """Lose the network. The broker sends the will, and the relays and timers carry on."""
        self._availability(False)
        self.online = False

    def reboot(self) -> None:
        self.disconnect()
        self.booted_at = self.now
        for relay in self.relays:
            relay.timers.clear()
            self._set(relay, relay.on and not self.boots_off, "init")
        self.connect()

    def press(self, relay: int = 0) -> None:
        self._set(self.relays[relay], not self.relays[relay].on, "button")

    def set_load(self, watts: float, relay: int = 0) -> None:
        before = self.relays[relay].watts
        self.relays[relay].load = watts
        if self.relays[relay].watts != before:
            self._power_changed(self.relays[relay])

    def advance(self, seconds: float) -> None:
        end = self.now + seconds
        while self.now < end:
            timers = (at for relay in self.relays for at in relay.timers.values())
            until = min(end, self._report_at, *timers)
            for relay in self.relays:
                relay.kwh += relay.watts * (until - self.now) / 3.6e6
            self.now = until
            for relay in self.relays:
                for on in [on for on, at in relay.timers.items() if at <= until]:
                    del relay.timers[on]
                    self._set(relay, on, "timer")
            if until >= self._report_at:
                self._report_at += self.report_every
                self.report()

    def _set(self, relay: Relay, on: bool, source: str) -> None:
        changed, relay.on, relay.source = on != relay.on, on, source
        if changed:
            relay.flips.append(on)
        self._switched(relay, changed)
        if changed and relay.load:
            self._power_changed(relay)

    def _on(self, topics: str, handler: Callable[[str, str], None]) -> None:
        """Have `handler(topic, text)` called while the plug is online."""

        def receive(message: Message) -> None:
            if self.online:
                handler(message.topic, message.payload.decode(errors="replace"))

        self._network.subscribe(topics, receive)

    def _say(self, topic: str, body: object, *, retain: bool = False) -> None:
        if self.online:
            text = body if isinstance(body, str) else json.dumps(body)
            self._network.publish(topic, text, retain=retain)

    @abstractmethod
    def _listen(self) -> None: ...

    @abstractmethod
    def _availability(self, online: bool) -> None: ...

    @abstractmethod
    def _greet(self) -> None:
        """What it sends on connecting."""

    @abstractmethod
    def _switched(self, relay: Relay, changed: bool) -> None: ...

    def _power_changed(self, relay: Relay) -> None:  # noqa: B027
        """Only some firmwares report on change."""

    def report(self) -> None:  # noqa: B027
        """Send what it sends on a schedule, which only some firmwares do."""


def word(on: bool) -> str:
    return "ON" if on else "OFF"


def json_object(text: str) -> dict[str, Any]:
    try:
        body = json.loads(text)
    except ValueError:
        return {}
    return body if isinstance(body, dict) else {}
