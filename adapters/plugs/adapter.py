"""Connects each device's `Link` to the broker, the clock and the daemon."""

import asyncio
import logging
import time
from collections.abc import Callable
from functools import partial

from adapters.plugs import retained
from adapters.plugs.driver import Reader, Report
from adapters.plugs.kinds import DRIVERS, driver_for
from adapters.plugs.link import SLOW_POLL, Link
from ems.daemon.ports import Bus, Hub, Message
from ems.model.effects import Effect, Setpoint
from ems.model.errors import InputError
from ems.model.events import Trouble
from ems.model.settings.devices import Device

log = logging.getLogger(__name__)

STEP = 0.5  # seconds
CYCLE_POLL = 10.0  # a programme must be seen to begin in time to hold it


class Plugs:
    """Carries out `Setpoint`, and posts what the plugs report."""

    def __init__(self, hub: Hub, bus: Bus, clock: Callable[[], float] = time.monotonic) -> None:
        self._hub, self._bus, self._clock = hub, bus, clock
        self._retained = retained.RetainedCommands()
        self._trouble: str | None = None
        self._unreadable: set[Reader] = set()
        self._links = {
            name: self._link(name, device)
            for name, device in hub.settings.devices.items()
            if device.plug.kind in DRIVERS
        }
        bus.on_connect(self._connect)

    async def run(self) -> None:
        while True:
            await asyncio.sleep(STEP)
            self.step()

    def handle(self, effect: Effect) -> None:
        if isinstance(effect, Setpoint) and (link := self._links.get(effect.device)):
            if not self._bus.connected:
                link.disconnect()
            link.switch(effect, self._clock())

    def step(self) -> None:
        """Send the retries, polls and renewals that have come due."""
        for link in self._links.values():
            if not self._bus.connected:
                link.disconnect()
            link.step(self._clock())
        self._retained.step(self._clock())
        self._warn_of_retained()

    def _link(self, name: str, device: Device) -> Link:
        driver = driver_for(device.plug)
        poll_every = SLOW_POLL if device.flexible else CYCLE_POLL
        link = Link(
            name,
            driver,
            poll_every=poll_every if device.plug.meters else None,
            publish=lambda packet: self._bus.publish(*packet),
            post=self._hub.post,
        )
        for topic, reader in driver.readers():
            self._bus.subscribe(topic, partial(self._receive, link, reader))
        for topics in driver.command_topics:
            self._bus.subscribe(topics, self._see_command)
        return link

    def _connect(self) -> None:
        self._retained.connect(self._clock())
        for link in self._links.values():
            link.connect(self._clock())

    def _receive(self, link: Link, reader: Reader, message: Message) -> None:
        if not message.payload:
            return  # someone cleared a retained message
        reports: list[Report] = []
        try:
            for report in reader(message.payload):
                reports.append(report)  # a bad wattage must not cost us the state before it
        except InputError as error:
            if reader not in self._unreadable:
                self._unreadable.add(reader)
                log.warning("skipping unreadable messages on %s: %s", message.topic, error)
        link.hear(reports, self._clock(), retained=message.retained)

    def _see_command(self, message: Message) -> None:
        self._retained.see(message)
        self._warn_of_retained()

    def _warn_of_retained(self) -> None:
        trouble = " ".join(map(retained.warning, self._retained.topics[:3])) or None
        if trouble != self._trouble:
            self._trouble = trouble
            self._hub.post(Trouble("plugs", trouble))
