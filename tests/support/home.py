"""The controller on a table: no broker, a clock that the test moves, and plugs that answer."""

import tomllib
from datetime import datetime
from zoneinfo import ZoneInfo

from pydantic_core import to_json

from ems.control.controller import Controller
from ems.model import messages
from ems.model.changes import Snapshot
from ems.model.effects import Notice, Setpoint
from ems.model.events import PlugPower, PlugState, Signal, Tick
from ems.model.jobs import Job
from ems.model.memory import reader
from ems.model.series import Interval, Series
from ems.model.settings import Settings
from ems.model.time import parse_duration
from ems.model.views import DeviceView
from ems.words import catalogue

BERLIN = ZoneInfo("Europe/Berlin")
DISHWASHER = {"kind": "cycle", "duration": "1h", "energy_kwh": 1.0, "rest": "off"}
CAR = {"kind": "flexible", "power_kw": 4.0, "window": "48h"}


def settings_of(devices, tables="", **home):
    devices = {
        name: {"plug": {"kind": "mqtt", "command_topic": name}} | keys
        for name, keys in devices.items()
    }
    home = {"timezone": "Europe/Berlin", "clock": "external"} | home
    return Settings.model_validate({"home": home, "devices": devices} | tomllib.loads(tables))


class Home:
    may_fail = False  # otherwise a device that raises fails the test

    def __init__(self, devices, start="2026-01-05T18:00", tables="", **home):
        self.settings = settings_of(devices, tables, **home)
        self.controller = Controller(self.settings)
        self.now = datetime.fromisoformat(start).replace(tzinfo=BERLIN).timestamp()
        self.notices, self.switches, self.relays = [], [], {}
        self.jobs, self.totals, self.decisions = {}, [], []
        self.shown = {}
        self._series, self._documents = {}, {}
        self.answering = True
        self.tick()

    def feed(self, event):
        on_system_clock = self.settings.home.clock == "system" and self.controller.now is not None
        if on_system_clock and self.controller.now < self.now and not isinstance(event, Tick):
            self.tick()  # as the daemon does before each event
        effects = self.controller.handle(event)
        self._store()
        for effect in effects:
            if isinstance(effect, Notice):
                assert effect.why is None or effect.why.code in catalogue("en")
                assert self.may_fail or not effect.why or effect.why.code != "device.failed"
                self.notices.append(effect)
            elif isinstance(effect, DeviceView):
                self.shown[effect.name] = effect
            elif isinstance(effect, Setpoint) and self.answering:
                self.obey(effect)
        return effects

    def obey(self, setpoint):
        if setpoint.on != self.relays.get(setpoint.device, False):
            self.switches.append((self.now, setpoint.device, setpoint.on))
        self.relays[setpoint.device] = setpoint.on
        self.feed(PlugState(setpoint.device, setpoint.on))

    def tick(self, **how):
        return self.feed(Tick(self.now, **how))

    def send(self, kind, body=None, **keys):
        """A message of the contract, and the tick that acts on it. Returns the answers."""
        keys = {
            k: self.iso(v) if k in ("target", "deadline", "earliest", "until") else v
            for k, v in keys.items()
        }
        event = messages.parse(kind, keys if body is None else body, BERLIN)
        answers = [effect for effect in self.feed(event) if isinstance(effect, Notice)]
        self.tick()
        return answers

    def prices(self, values, every="1h", start=None, name="price"):
        step, start = parse_duration(every), self.now if start is None else start
        rows = (Interval(start + n * step, start + (n + 1) * step, v) for n, v in enumerate(values))
        self.feed(Signal(name, tuple(rows)))
        self.tick()

    def wait(self, duration, every=None, each=None):
        step = parse_duration(every) if every else self.settings.home.tick
        end = self.now + parse_duration(duration)
        while self.now < end:
            self.now = min(self.now + step, end)
            self.tick()
            if each:
                each()

    def draw(self, device, watts, duration, every="10s"):
        """The machine wants this much, and gets it while its relay is on."""

        def report():
            self.feed(PlugPower(device, watts if self.relays.get(device) else 0.0))
            self.tick()

        report()
        self.wait(duration, every, report)

    def press(self, device, on):
        self.relays[device] = on
        self.switches.append((self.now, device, on))
        self.feed(PlugState(device, on, by_hand=True))
        self.tick()

    def restart(self, settings=None):
        """As after a kill: only what was stored is left."""
        self.settings = settings or self.settings
        self.controller = self.new_controller()
        for name in self.settings.devices.keys() & self.relays.keys():
            self.feed(PlugState(name, self.relays[name]))
        self.tick()

    def reload(self, settings=None):
        self.settings = settings or self.settings
        self.controller = self.new_controller(previous=self.controller)
        self.tick()

    def new_controller(self, previous=None):
        stored = self.stored()
        stored.jobs = [reader(Job).validate_json(to_json(job)) for job in stored.jobs]
        return Controller(self.settings, stored, previous=previous)

    def stored(self):
        series = {name: list(series.intervals) for name, series in self._series.items()}
        return Snapshot(list(self.jobs.values()), series, dict(self._documents))

    def warned(self, words=""):
        return [notice.reason for notice in self.said("warning") if words in notice.reason]

    def at(self, text):
        """A time: "+2h" from now, "07:00" when the clock next shows it, or ISO."""
        if text.startswith("+"):
            return self.now + parse_duration(text[1:])
        if len(text) > 5:
            moment = datetime.fromisoformat(text)
            return (moment if moment.tzinfo else moment.replace(tzinfo=BERLIN)).timestamp()
        steps = (self.now // 60 * 60 + 60 * minute for minute in range(1, 1600))
        return next(at for at in steps if clock(at) == text)

    def iso(self, text):
        return datetime.fromtimestamp(self.at(text), BERLIN).isoformat()

    def spells(self, device):
        """When the relay was on, as (start, end); the end is None while it still is."""
        times = [at for at, name, _ in self.switches if name == device]
        return list(zip(times[::2], [*times[1::2], None], strict=False))

    def ran(self, device):
        return [f"{clock(start)}-{clock(end) if end else ''}" for start, end in self.spells(device)]

    def said(self, kind):
        return [notice for notice in self.notices if notice.type == kind]

    def view(self, device):
        return next(view for view in self.controller.overview().devices if view.name == device)

    def _store(self):
        changes = self.controller.take_changes()
        self.jobs |= changes.jobs
        self._documents |= changes.documents
        self.totals += changes.totals
        self.decisions += changes.decisions
        for name, intervals in changes.intervals:
            self._series.setdefault(name, Series()).merge(intervals)


def clock(at):
    return f"{datetime.fromtimestamp(at, BERLIN):%H:%M}"
