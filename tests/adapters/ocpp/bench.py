"""ems's side of OCPP with a simulated wallbox, on a clock that the test moves."""

from ems.model.effects import Setpoint
from ems.model.events import CarConnected, PlugHealth, PlugPower, PlugState, Trouble
from ems.model.time import parse_duration
from ems.words import catalogue
from simulators.wallbox.box import Car, SimulatedWallbox
from tests.adapters.mqtt.fakes import FakeHub, settings
from tests.support.wallbox import Wire

START = 1_767_636_000.0
KW = 0.69  # for each ampere


class Hub(FakeHub):
    def __init__(self, plug="", tables=""):
        car = f'[devices.car]\nappliance = "car"\nplug = {{ kind = "ocpp", id = "box"{plug} }}'
        super().__init__(settings(f"{car}\n{tables}"))
        self.now = START

    def post(self, event):
        if problem := getattr(event, "problem", None):
            assert problem.code in catalogue("en")
        self.events.append(event)

    def last(self, kind):
        return next((event for event in reversed(self.events) if isinstance(event, kind)), None)

    def code(self, kind):
        event = self.last(kind)
        return event and event.problem and event.problem.code


class Bench(Wire):
    def __init__(self, quirks=None, plug="", tables="", **how):
        super().__init__(Hub(plug, tables), SimulatedWallbox(START, quirks=quirks), **how)
        self.allow(6)
        self.connect()
        self.wait("10s")

    def allow(self, amps, fallback=6):
        self.wallbox.setpoint = Setpoint("car", amps * KW, fallback * KW)
        self.talk()

    def plug_in(self, kwh=50, **how):
        self.box.plug_in(Car(kwh, **how))
        self.talk()
        self.wait("10s")

    def unplug(self):
        self.box.unplug()
        self.talk()

    def wait(self, duration, every=10):
        for _ in range(round(parse_duration(duration) / every)):
            self.hub.now += every
            self.box.advance(self.hub.now)
            self.talk()

    @property
    def car(self):
        event = self.hub.last(CarConnected)
        return event and (event.connected, event.full)

    @property
    def on(self):
        return self.hub.last(PlugState).on

    @property
    def watts(self):
        return self.hub.last(PlugPower).watts

    @property
    def problems(self):
        return [code for kind in (PlugHealth, Trouble) if (code := self.hub.code(kind))]
