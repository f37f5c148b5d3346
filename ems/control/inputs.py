"""Takes in everything but ticks. Nothing here switches a relay: the next tick decides."""

from collections import deque
from collections.abc import Mapping

from pydantic_core import to_jsonable_python

from ems.control.commands import Commands
from ems.control.context import Context, Inbox
from ems.control.house.coordinator import Coordinator
from ems.control.house.meter import SOLAR
from ems.control.market import CARBON
from ems.control.units.thermal import ThermalUnit
from ems.control.units.unit import Unit
from ems.model import events
from ems.model.effects import Notice
from ems.model.errors import InputError
from ems.model.jobs import Job
from ems.model.memory import reader
from ems.model.reasons import Reason
from ems.model.series import FOREVER, PRICE, Interval
from ems.model.time import DAY, HOUR
from ems.words import Words

MAX_SIGNALS = 32
MAX_INTERVALS = 120_000  # of one signal: a year of five-minute prices
MAX_KEPT = 500
_FURTHEST = 400 * DAY


class Inputs:
    def __init__(
        self, home: Context, units: Mapping[str, Unit], house: Coordinator, commands: Commands
    ) -> None:
        self._home, self._units, self._house, self._commands = home, units, house, commands
        self._inbox = home.memory.open("inbox", Inbox)
        self._early_readings: deque[events.Event] = deque(maxlen=MAX_KEPT)
        self._began: float | None = None
        self.meter_calls = False

    def handle(self, event: events.Event) -> None:
        home = self._home
        home.ref = event.ref if isinstance(event, events.Command) else None
        try:
            self._take(event)
        except InputError as error:
            self._reject(event, str(error))
        home.ref = None

    def keep(self, event: events.Event) -> None:
        """Hold an event until there is a time for it. What was acknowledged must be stored."""
        if not isinstance(event, events.Command | events.Signal | events.SignalNow):
            self._early_readings.append(event)
        elif len(self._inbox.events) < MAX_KEPT:
            self._inbox.events.append((type(event).__name__, to_jsonable_python(event)))
            self._home.memory.touch(self._inbox)
        else:
            self._reject(event, f"too many messages: {MAX_KEPT} are waiting for the first clock")

    def replay_kept(self) -> None:
        while self._early_readings:
            self.handle(self._early_readings.popleft())
        for kind, fields in self._inbox.events:
            self.handle(reader(getattr(events, kind)).validate_python(fields))
        if self._inbox.events:
            self._home.memory.clear(self._inbox)

    def check_freshness(self) -> None:
        """Warn of prices that have run out and a meter that has gone quiet."""
        home, meter = self._home, self._house.meter
        self._began = began = self._began or home.now
        known = home.market.prices.series.intervals
        problem = None
        if known and known[-1].end < home.now - HOUR:
            problem = f"Prices ran out at {home.clock(known[-1].end)}, so plans rest on estimates."
        elif not known and home.now - began >= HOUR:
            problem = "There are no prices yet, so jobs run on time and save nothing."
        home.trouble("stale prices", problem)
        if home.settings.meter:
            meter.close_slot()
            silent = min(home.now - began, meter.silent_for) > HOUR / 2
            home.trouble(
                "meter", "The meter is silent, so it no longer steers." if silent else None
            )

    def hand_on(self, job: Job) -> bool:
        """Free the stage that follows an ended job, or end it too. Says whether there was one."""
        after = self._home.jobs.get(job.leads or "")
        if after is None or not after.is_open or job.ended_at is None or after.handed_on:
            return False
        unit, after.handed_on = self._units[after.device], True
        if job.status != "completed" and after.status == "waiting":
            after.teaches = False
            unit.end(after, "cancelled", f"The {job.device} did not run.")
        elif not after.needs_confirm:
            clusters = self._home.settings.clusters.values()
            wait = next((c.max_wait for c in clusters if after.device in c.devices), 0.0)
            after.due = min(after.due, self._home.now + wait + after.duration)
        self._home.save(after)
        unit.poke()
        return True

    def _take(self, event: events.Event) -> None:
        match event:
            case events.Command():
                self._commands.handle(event)
            case events.Signal(name, intervals):
                self._signal(name, intervals)
            case events.SignalNow(name, value):
                self._standing(name, value)
            case events.ClockStep(seconds):
                for unit in self._units.values():
                    unit.shift(seconds)
                self._home.now += seconds
            case events.Trouble(source, problem):
                self._home.trouble(source, self._say(problem))
                for unit in self._units.values() if source in ("storage", "mqtt") else ():
                    unit.poke()
            case events.GridPower(kw):
                self.meter_calls |= self._house.read(kw)
            case events.SolarPower(kw):
                self._house.meter.read_solar(kw)
            case (
                events.PlugPower() | events.PlugState() | events.PlugHealth() | events.Temperature()
            ):
                self._report(self._units[event.device], event)

    def _report(self, unit: Unit, event: events.Event) -> None:
        match event:
            case events.PlugPower():
                unit.on_power(event)
            case events.PlugState():
                unit.on_state(event)
            case events.PlugHealth(_, why) if (problem := self._say(why)) != unit.relay.problem:
                if problem:
                    self._home.tell("warning", unit.name, problem)
                unit.relay.problem, unit.changed, unit.wake_at = problem, True, 0.0
            case events.Temperature(_, degrees) if isinstance(unit, ThermalUnit):
                unit.on_temperature(degrees)

    def _say(self, why: Reason | str | None) -> str | None:
        words = Words.of(self._home.settings)
        return words.say(why, self._home.now) if isinstance(why, Reason) else why

    def _standing(self, name: str, value: float) -> None:
        feed, now = self._home.market.feeds.get(name), self._home.now
        last = feed.series.intervals[-1] if feed and feed.series.intervals else None
        if last is None or (last.end, last.value) != (FOREVER, value) or last.start > now:
            self._signal(name, (Interval(now, FOREVER, value),))

    def _signal(self, name: str, intervals: tuple[Interval, ...]) -> None:
        home, feeds = self._home, self._home.market.feeds
        if name not in feeds and len(feeds) >= MAX_SIGNALS:
            raise InputError(f"too many signals: there are {MAX_SIGNALS} already")
        if intervals and intervals[-1].start > home.now + _FURTHEST and home.trusted:
            raise InputError(f"{name}: a row starts more than 400 days from now")
        if len(intervals) + len(home.market.feed(name).series.intervals) > MAX_INTERVALS:
            raise InputError(f"{name}: too many rows, over {MAX_INTERVALS} in all")
        if home.record(name, intervals) and name in (PRICE, CARBON, SOLAR):
            if "stale prices" in home.troubles:
                self.check_freshness()
            for unit in self._units.values():
                if unit.device.temperature or (unit.queue and (unit.flexible or not unit.powered)):
                    unit.stale, unit.wake_at = True, 0.0

    def _reject(self, event: events.Event, reason: str) -> None:
        device, job, ref = (getattr(event, key, None) for key in ("device", "id", "ref"))
        self._home.effects.append(Notice("rejected", self._home.now, device, job, reason, ref))
