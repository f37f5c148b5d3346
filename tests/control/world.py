"""A simulated home around the controller, which keeps its own record of what really happened."""

from collections import Counter
from dataclasses import dataclass

from ems.model import events
from ems.model.effects import LEASE, Setpoint
from ems.model.reasons import Reason
from tests.support.home import Home

# Seconds and watts: it fills, heats, soaks, washes and spins.
PROGRAMME = ((120, 60), (480, 2000), (600, 3), (900, 150), (300, 400))
WARM_AFTER = 240
TANK = {"topic": "t", "min": 45, "max": 55}
QUIET = {"dryer": "22:00-07:00", "tank": "23:00-05:00", "car": "03:00-04:00"}
DEVICES = {
    "washer": {"appliance": "washer", "duration": "40m", "window": "3h", "hold": "always"},
    "dryer": {"kind": "cycle", "duration": "1h", "power_kw": 2, "window": "4h", "rest": "off"},
    "car": {"kind": "flexible", "power_kw": 4, "min_on": "30m", "min_off": "30m", "window": "3h"},
    "tank": {"kind": "flexible", "power_kw": 2, "temperature": TANK},
}
METERED = ("washer", "car")
TABLES = '[clusters.laundry]\ndevices = ["washer", "dryer"]\n[meter]\ntopic = "meter"\n'


@dataclass
class Command:
    at: float
    setpoint: Setpoint
    flips: bool  # the relay


class World(Home):
    def __init__(self, learner, cap, minimum_kwh):
        self.commands, self.leases = [], {}
        self.away, self.deaf = set(), set()  # plugs with no mains, and plugs that ignore us
        self.lies = set()  # of "stale watts", "spike", "probe" and "meter"
        self.washed, self.resumes = None, True  # seconds into its programme
        self.car_kw, self.base_kw, self.degrees = 4.0, 0.3, 50.0
        self.drawn, self.drawn_in_jobs, self.powered_seconds = Counter(), Counter(), Counter()
        self.unseen_kwh, self.alive = Counter(), True
        self.meddle = lambda controller: None
        devices = {
            name: keys | {"learner": learner, "quiet": QUIET.get(name, False), "plug": _plug(name)}
            for name, keys in DEVICES.items()
        }
        devices["car"]["minimum_kwh"] = minimum_kwh
        super().__init__(devices, "2026-01-05T20:00", TABLES, clock="system", max_power_kw=cap)
        self.report()

    def obey(self, setpoint):
        name, before = setpoint.device, self.relays.get(setpoint.device, False)
        heard = name not in self.away | self.deaf
        self.commands.append(Command(self.now, setpoint, heard and setpoint.on != before))
        if heard:
            self.leases[name] = setpoint.revert
            super().obey(setpoint)

    def new_controller(self, previous=None):
        controller = super().new_controller(previous)
        self.meddle(controller)
        return controller

    def live_jobs(self, name=None):
        return [job for job in self.controller._home.book if name in (None, job.device)]

    def open_jobs(self, name):
        return self.controller._home.book.open(name)

    def switched_at(self, name):
        """When its relay was last told anything, or pressed."""
        told = [command.at for command in self.commands if command.setpoint.device == name]
        return max(told[-1:] + [at for at, device, _ in self.switches if device == name][-1:])

    def kw(self, name):
        if not self.relays.get(name):
            return 0.0
        if name == "washer":
            return _watts_at(self.washed) / 1000
        return {"car": self.car_kw, "tank": 2.0 * (self.degrees < 75), "dryer": 2.0}[name]

    @property
    def grid_kw(self):
        return self.base_kw + sum(map(self.kw, DEVICES))

    def step(self, most=300):
        """Live on to the next reading, or to the time at which the controller wants to wake."""
        filling = self.washed is not None and self.washed < 2 * WARM_AFTER and self.kw("washer")
        seconds = min(most, 30 if filling else 300 - self.now % 300)
        if self.washed is not None and self.kw("washer"):
            seconds = min(seconds, _next_phase(self.washed) - self.washed)
        if self.alive:
            assert self.controller.wake_at > self.now, "it would spin"
            seconds = min(seconds, self.controller.wake_at - self.now)
        for name in DEVICES:
            kwh = self.kw(name) * seconds / 3600
            self.drawn[name] += kwh
            for job in self.open_jobs(name):
                if job.powered and self.relays.get(name):
                    self.powered_seconds[job.id] += seconds
                    self.drawn_in_jobs[name] += kwh
                    self.unseen_kwh[name] += kwh * (not self.alive or name in self.deaf)
        self.degrees += (8 * (self.kw("tank") > 0) - 2) * seconds / 3600
        if self.washed is not None and self.relays.get("washer"):
            self.washed += seconds
            self.washed = self.washed if _watts_at(self.washed) > 1 else None
        elif not self.resumes:
            self.washed = None
        self.now += seconds
        if self.alive:
            self.tick()
            self.report()
        return seconds

    def report(self):
        """What plugs and sensors send, and again if that has moved a relay."""
        for _ in range(3):
            before = dict(self.relays)
            for name in set(METERED) - self.away:
                watts = 1000 * self.kw(name)
                if "stale watts" in self.lies and not self.relays.get(name):
                    watts = 2000
                if "spike" in self.lies and name == "car" and watts:
                    watts = 15000
                    self.lies.remove("spike")
                self.feed(events.PlugPower(name, watts))
            degrees = -127 if "probe" in self.lies else round(self.degrees, 2)
            self.feed(events.Temperature("tank", degrees))
            self.feed(events.GridPower(self.grid_kw / (1000 if "meter" in self.lies else 1)))
            self.tick()
            self.tick()
            if self.relays == before:
                return

    def lose_plug(self, name, *, mains):
        """It has no mains, or it ignores its commands until it is found out."""
        (self.away if mains else self.deaf).add(name)
        if mains:
            self.relays[name] = False
        self.feed(events.PlugHealth(name, Reason.text("It does not answer.")))
        self.tick()

    def regain_plug(self, name):
        self.away.discard(name)
        self.deaf.discard(name)
        self.feed(events.PlugHealth(name, None))
        self.feed(events.PlugState(name, self.relays.get(name, False)))
        last = next(
            (c.setpoint for c in reversed(self.commands) if c.setpoint.device == name), None
        )
        self.tick()
        if (
            last
            and last == self.controller._home.devices[name].observer.relay.sent
            and not last.hold
        ):
            self.obey(last)  # an adapter repeats a command until it is confirmed
        self.report()

    def be_down(self, seconds):
        """The computer is off. A plug whose lease runs out does the opposite by itself."""
        self.alive, began = False, self.now
        while self.now < began + seconds:
            self.step(began + seconds - self.now)
            for name in DEVICES if self.now >= began + LEASE else ():
                if self.leases.pop(name, False) and name not in self.away:
                    self.relays[name] = not self.relays[name]
        self.alive = True
        self.relays |= {name: self.relays.get(name, False) for name in DEVICES}

    def restart(self, settings=None):
        super().restart(settings)
        self.report()


def _plug(name):
    topics = {"command_topic": f"{name}/set", "state_topic": f"{name}/state"}
    return {"kind": "mqtt"} | topics | ({"power_topic": f"{name}/w"} if name in METERED else {})


def _watts_at(seconds):
    for length, watts in PROGRAMME if seconds is not None else ():
        if seconds < length - 1e-6:
            return watts
        seconds -= length
    return 1


def _next_phase(seconds):
    end = 0
    return next(end for length, _ in PROGRAMME if (end := end + length) > seconds + 1e-6)
