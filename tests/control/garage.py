"""The controller, ems's side of OCPP and a simulated wallbox, in a house with a meter."""

from ems.model.effects import Setpoint
from ems.model.events import GridPower, PlugHealth, PlugState, Stop
from ems.model.time import parse_duration
from simulators.wallbox.box import Car, SimulatedWallbox
from tests.support.home import Home
from tests.support.wallbox import Wire

METER = '[meter]\ntopic = "m"\n[tariff]\nexport = 0.08\n'


class Garage(Home):
    """It is the wallbox adapter's hub too. `house` is the kW of all else; negative is surplus."""

    def __init__(self, car=(), plug=(), others=(), *, quirks=None, tables=METER, **home):
        box = {"kind": "ocpp", "id": "box"} | dict(plug)
        car = {"appliance": "car", "ready_by": "07:00", "energy_kwh": 20, "plug": box} | dict(car)
        self.notes, self.wire, self._posted, self._first = {}, None, [], None
        self.house, self.lie, self.alive = 0.4, lambda kw: kw, True
        self.amps, self.grid = [], []  # at each step
        self.problems = set()  # that the adapter has reported, however briefly
        super().__init__({"car": car} | dict(others), tables=tables, **{"clock": "system"} | home)
        self.box = SimulatedWallbox(self.now, phases=box.get("phases", 3), quirks=quirks)
        self.wire = Wire(self, self.box, checked=False)
        self.wire.wallbox.setpoint = self._first
        self.wire.connect()
        self.live("1m")

    def post(self, event):
        self._posted.append(event)
        if isinstance(event, PlugHealth) and event.problem:
            self.problems.add(event.problem.code)

    def recall(self, key):
        return self.notes.get(key)

    def remember(self, key, text):
        self.notes[key] = text

    def feed(self, event):
        answering, self.answering = self.answering, False
        effects = super().feed(event)
        self.answering = answering
        for setpoint in (effect for effect in effects if isinstance(effect, Setpoint)):
            if setpoint.device != "car":
                self.relays[setpoint.device] = setpoint.on
                self.post(PlugState(setpoint.device, setpoint.on))
            elif self.wire:
                self.wire.wallbox.setpoint = setpoint
            else:
                self._first = setpoint
        return effects

    def settle(self):
        self.wire.talk()
        while self._posted:
            events, self._posted = self._posted, []
            for event in events:
                self.feed(event)
            self.tick()
            self.wire.talk()

    def live(self, duration, every=30, house=None):
        """`house` may be a function of the seconds gone by."""
        for step in range(round(parse_duration(duration) / every)):
            self.now += every
            self.box.advance(self.now)
            if house is not None:
                self.house = house(step * every) if callable(house) else house
            if self.alive:
                self.tick()
                self.settle()
                if self.settings.meter and (shown := self.lie(self.import_kw)) is not None:
                    self.post(GridPower(shown))
                self.settle()
            self.amps.append(self.box.amps)
            self.grid.append(self.import_kw)

    @property
    def import_kw(self):
        others = (self.settings.devices[name].power_kw for name, on in self.relays.items() if on)
        return self.house + self.box.kw + sum(others)

    @property
    def changes(self):
        return sum(a != b for a, b in zip(self.amps, self.amps[1:], strict=False))

    def plug_in(self, kwh=20, **how):
        self.box.plug_in(Car(kwh, **how))
        self.settle()
        self.forget()

    def forget(self):
        self.amps, self.grid = [], []

    def die(self, *, cleanly=False):
        if cleanly:
            self.feed(Stop())
            self.wire.talk()
        self.wire.cut()
        self.alive, self._posted = False, []

    def come_back(self):
        self.alive = True
        self.wire.restart()
        self.restart()
        self.wire.connect()
        self.settle()

    def reload(self, settings=None):
        super().reload(settings)
        self.wire.wallbox.reconfigure("car", self.settings.devices["car"].plug)
        self.settle()
