"""A simulated home that has it all, around the daemon's engine and its real database."""

from collections import Counter
from math import inf
from types import SimpleNamespace
from typing import NamedTuple

from ems.daemon.engine import Engine
from ems.model import events
from ems.model.battery import BatteryLevel, BatteryMode, BatteryPower
from ems.model.effects import LEASE, Notice, Setpoint
from ems.model.reasons import Reason
from ems.model.time import DAY, HOUR, MINUTE
from simulators.household.house import House
from simulators.household.prices import generate_prices
from simulators.wallbox.box import SimulatedWallbox
from tests.support.home import BERLIN, settings_of
from tests.support.wallbox import Wire
from tests.together.things import Machine, Tank

GRID_FEE, EXPORT, PRICE_PER_KW = 0.15, 0.08, 4.0
MINIMUM_KWH, COLDEST, HOTTEST = 2, 45, 60
READINGS_EVERY, FOLLOWS_WITHIN = 5 * MINUTE, 20.0


def settings_for(database, *, cap=11, gamma=0.3, never_feeds=(), period="1h"):
    def plug(name):
        topics = {"command_topic": name, "state_topic": f"{name}/on", "power_topic": f"{name}/w"}
        return {"plug": {"kind": "mqtt"} | topics}

    box = {"kind": "ocpp", "id": "box", "phases": 3}
    probe = {"topic": "probe", "min": COLDEST, "max": HOTTEST}
    devices = {
        "dishwasher": {"appliance": "dishwasher", "hold": "always"} | plug("dishwasher"),
        "washer": {"appliance": "washer", "hold": "always"} | plug("washer"),
        "dryer": {"appliance": "dryer", "rest": "off"} | plug("dryer"),
        "tank": {"appliance": "water-heater", "temperature": probe} | plug("tank"),
        "car": {"appliance": "car", "minimum_kwh": MINIMUM_KWH, "plug": box},
    }
    tables = f"""
        clusters.laundry.devices = ["washer", "dryer"]
        meter.topic = "grid"
        solar.topic = "sun"
        [tariff]
        grid_fee = {GRID_FEE}
        export = {EXPORT}
        peak = {{ period = "{period}", price_per_kw = {PRICE_PER_KW}, floor_kw = 2.5 }}
        [battery]
        capacity_kwh = 10
        power_kw = 5
        wear = 0.03
        modes = ["normal", "hold", "charge", "export"]
        never_feeds = {list(never_feeds)}
        control = {{ kind = "mqtt", command_topic = "mode" }}
        level.topic = "level"
        power.topic = "power"
    """
    home = {"clock": "system", "database": database, "max_power_kw": cap, "gamma": gamma}
    return settings_of(devices, tables, **home)


class Lived(NamedTuple):
    """A step, as the simulator's own meter has it."""

    start: float
    hours: float
    price: float  # with the fee
    own_kw: float  # the house's own load, less the sun
    kw: dict[str, float]
    battery_kw: float
    mode: str
    watched: bool  # ems was running
    no_jobs: set[str]  # the devices whose energy ems has no way to book

    @property
    def grid_kw(self):
        return self.own_kw + sum(self.kw.values()) + self.battery_kw


class WholeHome:
    """It is the engine's clock and the wallbox adapter's hub too."""

    def __init__(self, database, start, days, seed, punctual):
        """Unless it is `punctual`, a decision that falls due waits for the next reading."""
        self.now, self.database, self._punctual = start, database, punctual
        self.settings, end = settings_for(database), start + (days + 4) * DAY
        self.house = House(SimpleNamespace(settings=self.settings, start=start, seed=seed), end)
        self.prices = generate_prices(start, end, BERLIN, seed)
        self.inverter, self.box = self.house.inverter, SimulatedWallbox(start)
        self.tank = Tank(on=False, counts=True)
        self.machines = {
            "dishwasher": Machine("dishwasher", on=True, counts=True),
            "washer": Machine("washer", on=True, counts=False),
            "dryer": Machine("dryer", on=False, counts=True),
        }
        self.plugs = self.machines | {"tank": self.tank}
        self.cooking_kw = 0.0
        self.silent = set()  # of "meter", "battery", "probe" and "prices"
        self.lived, self.notices, self.counts = [], [], Counter()
        self.on_command = lambda command: None
        self.engine = self.wire = None
        self.changed_at = -inf  # when anything was last switched
        self._posted, self._notes, self._published = [], {}, 0
        self._ticked = False
        self.start()

    # The daemon

    def start(self):
        self.engine = Engine(self.settings)
        self.engine.clock, self._posted, self._notes = self, [], {}
        self.wire = Wire(self, self.box, checked=False)
        self._published = max(self._published - 48, 0)
        self.send()
        for name, plug in self.plugs.items():
            plug.reverts_at = inf if plug.reachable else plug.reverts_at
            self._post_health(name)
        self.wire.connect()
        self.report()

    def end(self, *, cleanly):
        if cleanly:
            self._process([events.Stop()])
        self.wire.cut()
        self.engine.database.close()  # which stores nothing: each batch was stored as it came
        self.engine = None
        for plug in self.plugs.values():
            plug.wanted = None
            self._let_lease_run(plug)

    def reload(self, **changes):
        self.settings = settings_for(self.database, **changes)
        self.engine.reload(self.settings)
        self.wire.wallbox.reconfigure("car", self.settings.devices["car"].plug)
        self.send()

    def read(self):
        """The engine ticks before and after a batch. The first is spared if no time has passed."""
        spared, self._ticked = self._ticked, False
        return [] if spared else [events.Tick(self.now)]

    def post(self, event):
        self._posted.append(event)

    def recall(self, key):
        return self.engine.notes.get(key)

    def remember(self, key, text):
        if text != self.recall(key):
            self.engine.notes[key] = self._notes[key] = text

    def send(self, *batch):
        """Until nobody has more to say. Returns the answers to the batch's last event."""
        self.wire.talk()
        answers = self._process(batch)
        for _ in range(20):
            if not (self._posted or self._notes):
                return answers
            self._process(())
        raise AssertionError("they never stop talking")

    def _process(self, batch):
        posted, notes, self._posted, self._notes = self._posted, self._notes, [], {}
        self._ticked = bool(posted or batch) and self.engine.controller.now == self.now
        outcome = self.engine.process([*posted, *batch], notes)
        assert outcome.stored
        for effect in outcome.effects:
            self._carry_out(effect)
        self.wire.talk()
        return outcome.answers[-1] if batch else []

    def _carry_out(self, effect):
        if isinstance(effect, Notice):
            self.notices.append(effect)
        elif isinstance(effect, BatteryMode):
            self.on_command(effect)
            self.changed_at = self.now if effect.mode != self.inverter.mode else self.changed_at
            self.inverter.mode = effect.mode
        elif isinstance(effect, Setpoint) and effect.device == "car":
            self.on_command(effect)
            self.wire.wallbox.setpoint, self.changed_at = effect, self.now
        elif isinstance(effect, Setpoint):
            plug = self.plugs[effect.device]
            plug.wanted = None if effect.hold and not plug.reachable else effect
            if plug.reachable:
                self.on_command(effect)
                self.changed_at = self.now if effect.on != plug.on else self.changed_at
                plug.on, plug.reverts = effect.on, effect.revert
                self.post(events.PlugState(effect.device, plug.on))

    # The network

    def lose_plug(self, name):
        self.plugs[name].reachable = False
        self._let_lease_run(self.plugs[name])
        if self.engine:
            self._post_health(name)

    def regain_plug(self, name):
        plug = self.plugs[name]
        plug.reachable = True
        if self.engine:
            plug.reverts_at = inf
            self._post_health(name)
            self.send()
            if plug.wanted and plug.wanted.on != plug.on and not plug.wanted.hold:
                self._carry_out(plug.wanted)

    def _post_health(self, name):
        plug = self.plugs[name]
        self.post(events.PlugHealth(name, None if plug.reachable else Reason.text("No answer.")))
        if plug.reachable:
            self.post(events.PlugState(name, plug.on))

    def _let_lease_run(self, plug):
        if plug.reverts:
            plug.reverts_at = min(plug.reverts_at, self.now + LEASE)

    # The house

    @property
    def own_kw(self):
        load, sun = self.house.load_and_sun(self.now)
        return load + self.cooking_kw - sun

    @property
    def kw(self):
        return {name: plug.kw for name, plug in self.plugs.items()} | {"car": self.box.kw}

    @property
    def house_kw(self):
        """At the meter, but for the battery."""
        return self.own_kw + sum(self.kw.values())

    @property
    def battery_kw(self):
        return self.inverter.power(self.house_kw, 1 / HOUR)

    def step(self, until):
        """Live on to the next change, reading or decision, and report."""
        seconds = self._steady_for(until)
        kw, hours, price = self.kw, seconds / HOUR, self._price.value + GRID_FEE
        battery_kw = self.inverter.run(self.house_kw, hours)
        state = self.inverter.mode, self.engine is not None, self._no_jobs()
        self.lived.append(Lived(self.now, hours, price, self.own_kw, kw, battery_kw, *state))
        self.now += seconds
        self.box.advance(self.now)
        for name, plug in self.plugs.items():
            plug.kwh += kw[name] * hours
            plug.run(seconds)
            if self.now >= plug.reverts_at:
                plug.on, plug.reverts, plug.reverts_at = not plug.on, False, inf

    def report(self):
        if self.engine is None:
            return
        readings = self._new_prices()
        for name, plug in self.plugs.items():
            if plug.reachable:
                counter = round(plug.kwh, 3) if plug.counts else None
                readings.append(events.PlugPower(name, 1000 * plug.kw, counter))
        if "probe" not in self.silent:
            readings.append(events.Temperature("tank", round(self.tank.degrees, 1)))
        if "battery" not in self.silent:
            readings += [BatteryLevel(round(self.inverter.percent)), BatteryPower(self.battery_kw)]
        readings.append(events.SolarPower(self.house.load_and_sun(self.now)[1]))
        if "meter" not in self.silent:
            readings.append(events.GridPower(self.house_kw + self.battery_kw))
        self.send(*readings)

    def _no_jobs(self):
        """A tank that is on by hand, and a machine that ems can neither see nor count later."""
        names = {"tank"} if self.now < self.tank.by_hand_until else set()
        for name, machine in self.machines.items():
            seen = self.engine is not None and machine.reachable
            machine.was_seen |= seen
            if not (seen or (machine.counts and machine.was_seen)):
                names.add(name)
        return names

    @property
    def _price(self):
        return self.prices[int((self.now - self.prices[0].start) // HOUR)]

    def _new_prices(self):
        """Tomorrow's come at noon, by UTC."""
        known = int((((self.now + DAY / 2) // DAY + 1) * DAY - self.prices[0].start) // HOUR)
        if known <= self._published or "prices" in self.silent:
            return []
        news, self._published = self.prices[self._published : known], known
        return [events.Signal("price", tuple(news))]

    def _steady_for(self, until):
        now, car, inverter = self.now, self.box.car, self.inverter
        times = [until, (now // READINGS_EVERY + 1) * READINGS_EVERY]
        times += [min(now + plug.steady_for, plug.reverts_at) for plug in self.plugs.values()]
        if self.changed_at == now:
            times.append(now + FOLLOWS_WITHIN)
        if self.engine:
            assert self.engine.controller.wake_at > now, "it would spin"
            times.append(self.engine.controller.wake_at if self._punctual else inf)
        if self.box.kw:
            times.append(now + car.room_kwh / self.box.kw * HOUR)
        if abs(kw := self.battery_kw) > 0.5:  # an inverter that stops is reported soon after
            percent = (100 if kw > 0 else inverter.battery.reserve_percent) - inverter.percent
            times.append(now + max(percent / 100 * inverter.battery.capacity_kwh / kw * HOUR, 30))
        return max(min(times) - now, 1e-3)
