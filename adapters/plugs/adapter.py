"""Connects each device's `PlugLink` to the broker, the clock and the daemon."""

import asyncio
import json
import logging
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import inf

from adapters.counter import CounterCheck
from adapters.plugs import retained
from adapters.plugs.driver import Reader, Report
from adapters.plugs.kinds import DRIVERS, driver_for
from adapters.plugs.link import PlugLink
from adapters.plugs.queries import SLOW_POLL
from adapters.waiting import seconds_to_beat
from ems.daemon.ports import Bus, Hub, Message
from ems.model.effects import Effect, Setpoint
from ems.model.errors import InputError
from ems.model.events import DeviceReading, PlugHealth, PlugPower, PlugState, Trouble
from ems.model.reasons import Reason
from ems.model.settings.devices import Device

log = logging.getLogger(__name__)

STEP = 0.5  # seconds
CYCLE_POLL = 10.0  # a programme must be seen to begin in time to hold it
FIRST_CONNECTION = 5.0  # the broker is not missed before it has had this long to answer
_HOLDS = "plugs.held"  # a note, so that the adapter built at a reload takes them over


class Plugs:
    """Carries out `Setpoint`, and posts what the plugs report."""

    def __init__(self, hub: Hub, bus: Bus, clock: Callable[[], float] = time.monotonic) -> None:
        self._hub, self._bus, self._clock = hub, bus, clock
        self._broker_due = clock() + FIRST_CONNECTION
        self._retained = retained.RetainedCommands()
        self._troubles: dict[str, Trouble] = {}
        self._unreadable: set[Reader] = set()
        self._held: list[str] = json.loads(hub.recall(_HOLDS) or "[]")
        self._relays: dict[str, str] = {}  # by device, which may be renamed
        self._links = {
            name: self._link(name, device)
            for name, device in hub.settings.devices.items()
            if device.plug.kind in DRIVERS
        }
        bus.on_connect(self._connect)

    async def run(self) -> None:
        while True:
            await asyncio.sleep(seconds_to_beat(STEP))
            self.step()

    def handle(self, effect: Effect) -> None:
        if isinstance(effect, Setpoint) and (link := self._links.get(effect.device)):
            self._notice_outage()
            link.switch(effect, self._clock())
            self._note_holds()

    def step(self) -> None:
        """Send the retries, polls and renewals that have come due."""
        self._notice_outage()
        for name, link in self._links.items():
            link.step(self._clock())
            if link.timer_misfired:
                self._warn(Trouble(f"timer of {name}", Reason("plug.timer_misfired", device=name)))
        self._note_holds()
        self._retained.step(self._clock())
        self._warn_of_retained()

    def _note_holds(self) -> None:
        held = sorted(self._relays[name] for name, link in self._links.items() if link.held)
        if held != self._held:
            self._held = held
            self._hub.remember(_HOLDS, json.dumps(held))

    def _notice_outage(self) -> None:
        if not self._bus.connected and self._clock() >= self._broker_due:
            for link in self._links.values():
                link.disconnect(self._clock())

    def _link(self, name: str, device: Device) -> PlugLink:
        driver = driver_for(device.plug)
        poll_every = SLOW_POLL if device.flexible else CYCLE_POLL
        self._relays[name] = " ".join(driver.switch(False)[0])
        link = PlugLink(
            name,
            driver,
            poll_every=poll_every if device.plug.meters else None,
            held=self._relays[name] in self._held,
            publish=lambda packet: self._bus.publish(*packet),
            post=partial(self._post, CounterCheck(name)),
        )
        for topic, reader in driver.readers():
            own = topic not in driver.quirks.third_party_topics
            self._bus.subscribe(topic, partial(self._receive, link, reader, own=own))
        for topics in driver.command_topics:
            self._bus.subscribe(topics, self._see_command)
        return link

    def _post(self, counter: CounterCheck, event: DeviceReading) -> None:
        if isinstance(event, PlugPower):
            kwh = counter.read(self._hub.now, event.watts, event.total_kwh)
            event = replace(event, total_kwh=kwh)
            self._warn(counter.trouble)
        elif isinstance(event, PlugState | PlugHealth):
            counter.interrupt()
        self._hub.post(event)

    def _connect(self) -> None:
        self._broker_due = -inf
        self._retained.connect(self._clock())
        for link in self._links.values():
            link.connect(self._clock())

    def _receive(self, link: PlugLink, reader: Reader, message: Message, *, own: bool) -> None:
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
        link.hear(reports, self._clock(), retained=message.retained, own=own)
        self._note_holds()

    def _see_command(self, message: Message) -> None:
        self._retained.see(message)
        self._warn_of_retained()

    def _warn_of_retained(self) -> None:
        self._warn(Trouble("plugs", retained.warning(self._retained.topics[:3])))

    def _warn(self, trouble: Trouble) -> None:
        if trouble != self._troubles.get(trouble.source, Trouble(trouble.source, None)):
            self._troubles[trouble.source] = trouble
            self._hub.post(trouble)
