"""Asks plugs how they are, and never switches one."""

import asyncio
from functools import partial

from adapters.plugs import driver
from adapters.plugs.driver import (
    Online,
    Packet,
    PlugRefusal,
    Power,
    Reader,
    RelayState,
    Report,
    Trip,
)
from adapters.plugs.kinds import DRIVERS, driver_for
from adapters.plugs.retained import RetainedCommands
from ems.daemon.ports import Bus, Message
from ems.model.errors import InputError
from ems.model.settings.plugs import Plug

ROUNDS, ROUND = 4, 1.0  # questions are repeated so often, and so many seconds apart


class Inspection:
    """What one plug has said."""

    def __init__(self, plug: Plug, bus: Bus) -> None:
        self.driver, self._bus, self._meters = driver_for(plug), bus, plug.meters
        self.on: bool | None = None
        self.live = False  # the state is the plug's own word, and not a retained one
        self.offline = False
        self.watts: float | None = None
        self.refusal: str | None = None
        self.tripped: str | None = None
        self.unreadable: str | None = None
        self.retained = RetainedCommands()
        for topic, reader in self.driver.readers():
            bus.subscribe(topic, partial(self._receive, reader))
        for topics in self.driver.command_topics:
            bus.subscribe(topics, self.retained.see)

    @property
    def silent(self) -> bool:
        """It was asked, and has not answered."""
        return bool(self._state_question()) and not (self.live or self.offline or self.refusal)

    def has_timer(self, on: bool) -> bool:
        return isinstance(self.driver, driver.Timer) and self.driver.has_timer(on)

    def ask(self) -> None:
        packets = self.driver.greet() if isinstance(self.driver, driver.Greeting) else []
        packets += self._state_question()
        if self._meters and isinstance(self.driver, driver.PowerQuery):
            packets += self.driver.ask_power()
        for packet in dict.fromkeys(packets):
            self._bus.publish(*packet)

    def _state_question(self) -> list[Packet]:
        return self.driver.ask_state() if isinstance(self.driver, driver.StateQuery) else []

    def _receive(self, reader: Reader, message: Message) -> None:
        try:
            for report in reader(message.payload) if message.payload else ():
                self._note(report, live=not message.retained)
        except InputError as error:
            self.unreadable = f"{message.topic}: {error}"

    def _note(self, report: Report, *, live: bool) -> None:
        match report:
            case RelayState(on):
                self.on, self.live = on, self.live or live
                self.offline &= not live
            case Online(online):
                self.offline = not online
            case Power(watts) if self._meters:
                self.watts = watts
            case PlugRefusal(message):
                self.refusal = message
            case Trip(cause):
                self.tripped = cause


async def inspect(plugs: dict[str, Plug], bus: Bus) -> dict[str, Inspection]:
    """Needs a bus that can subscribe while it is connected."""
    inspections = {
        name: Inspection(plug, bus) for name, plug in plugs.items() if plug.kind in DRIVERS
    }
    waiting = list(inspections.values())
    for _ in range(ROUNDS):
        for inspection in waiting:
            inspection.ask()
        await asyncio.sleep(ROUND)
        if not (waiting := [inspection for inspection in waiting if inspection.silent]):
            break
    return inspections
