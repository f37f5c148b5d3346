"""The rules of docs/safety.md and docs/battery.md, held against the simulator's own record."""

import logging
from collections import Counter
from math import inf

from ems.model.battery import BatteryMode
from ems.model.effects import LEASE
from ems.model.time import DAY, HOUR, MINUTE, local
from tests.support.home import BERLIN
from tests.together.home import COLDEST, HOTTEST, MINIMUM_KWH

DOWN = "kill", "stop"
_COLD_FOR = 150  # seconds
_REACTS_WITHIN = 45  # two readings after a change


class Rules(logging.Handler):
    """`breaches` has each one's rule and time. An error in the log is one too."""

    def __init__(self, home, family):
        super().__init__(logging.WARNING)
        self.home, self.family, self.orders = home, family, family.orders
        self.breaches, self.tested = [], Counter()
        self._since = {}  # by rule: when it began to be broken
        self._modes, self._car_switched = [], (-inf, None)
        home.on_command = self._check_command

    def emit(self, record):
        self._breach(self.format(record))

    def check(self):
        self._check_machines()
        self._check_tank()
        self._check_car()
        self._check_limits()
        self._check_battery()

    def _breach(self, rule):
        self.breaches.append((rule, f"{local(self.home.now, BERLIN):%Y-%m-%d %H:%M:%S}"))

    def _rule(self, rule, applies, holds, within=0.0):
        """It may be broken for `within` seconds. A longer breach counts once."""
        self.tested[rule] += bool(applies)
        if not applies or holds:
            self._since.pop(rule, None)
        elif self.home.now - self._since.setdefault(rule, self.home.now) >= within:
            self._since[rule] = inf
            self._breach(rule)

    def _calm(self, seconds, *kinds):
        """Whether ems has run for so long, with none of these mishaps."""
        return not self.family.troubled(self.home.now - seconds, *DOWN, *kinds)

    def _down_for(self):
        downs = (since for kind, since, _ in reversed(self.family.troubles) if kind in DOWN)
        return 0.0 if self.home.engine else self.home.now - next(downs)

    @property
    def _cap_kw(self):
        limit, cap = self.orders.limit, self.home.settings.home.max_power_kw
        return min(cap, limit.kw) if limit and not limit.devices else cap

    def _check_command(self, command):
        home = self.home
        if isinstance(command, BatteryMode):
            if command.mode != home.inverter.mode:
                self._modes = [at for at in self._modes if at > home.now - DAY] + [home.now]
                self._rule("the battery's changes are few", True, len(self._modes) <= 48)
        elif machine := home.machines.get(command.device):
            cuts = machine.phases and machine.on and not command.on
            self._rule("only a cold machine is cut", cuts, machine.worked <= _COLD_FOR)
            if cuts:
                machine.load.cuts += 1
                self._rule("a machine is cut once", True, machine.load.cuts == 1)
            if command.device == "dryer" and command.on and not machine.on and machine.phases:
                hour = local(home.now, BERLIN).hour
                self._rule("quiet hours hold", not machine.worked, 7 <= hour < 21)
                self._rule("the dryer follows the washer", True, not home.machines["washer"].phases)
        elif command.device == "tank" and command.on != home.tank.on:
            by_hand = home.now < self.home.tank.by_hand_until
            self._rule("a person's switch stands", by_hand, False)
        elif command.device == "car":
            self._check_minimum_times(command.on)

    def _check_minimum_times(self, on):
        home, stay, (since, was_on) = self.home, self.family.stay, self._car_switched
        if on == was_on:
            return
        self._car_switched = home.now, on
        charging = stay and since > stay.arrived and home.box.car.room_kwh > 0.01
        shed = not on and home.house_kw - home.box.kw + 4.2 > self._cap_kw
        free = charging and not shed and self._calm(HOUR, "pause", "limit", "run now", "wallbox")
        self._rule("minimum times hold", free, home.now - since >= 15 * MINUTE - 1)

    def _check_machines(self):
        home = self.home
        for name, machine in home.machines.items():
            load, waits = machine.load, machine.phases and not machine.on
            if load is None:
                continue
            self._rule(
                f"the {name} is not forgotten", waits, home.now < load.started_at + 30 * HOUR
            )
            in_order = self._calm(home.now - load.started_at, "washer", "dryer", "limit")
            due = in_order and load.deadline <= home.now < load.deadline + HOUR
            self._rule(f"the {name} is on time", due, not machine.phases, 5 * MINUTE)
            if name == "dryer":
                continue
            dead = self._down_for() > LEASE
            self._rule(f"the {name} has a way out", dead and machine.phases, machine.on)
            free = machine.phases and self._calm(0, name, "limit") and home.cooking_kw < 6
            self._rule(f"a pause frees the {name}", free and self.orders.paused, machine.on, 60)
            hurried = self.orders.hurried_at.get(name, 0) > load.started_at
            self._rule(f"run now wins for the {name}", free and hurried, machine.on)

    def _check_tank(self):
        home, tank, orders = self.home, self.home.tank, self.orders
        ours = self._calm(0, "tank") and home.now > tank.by_hand_until + 15 * MINUTE
        seen = ours and self._calm(10 * MINUTE, "probe")
        at_home = home.now > orders.away_until
        room = self._calm(20 * MINUTE, "limit") and home.house_kw - home.box.kw + 3 < self._cap_kw
        cold, hot = tank.degrees < COLDEST - 0.2, tank.degrees > HOTTEST + 0.2
        self._rule("cold water is heated", seen and at_home and room and cold, tank.on, 16 * MINUTE)
        self._rule("hot water is not", seen and hot, not tank.on)
        blind = any(
            kind == "probe" and since + HOUR + 15 * MINUTE < home.now < until
            for kind, since, until in self.family.troubles[-10:]
        )
        blind &= self._calm(HOUR + 15 * MINUTE)  # a new process gives the probe a new hour
        self._rule("a dead probe leaves the tank on", ours and room and blind, tank.on, 16 * MINUTE)
        dead = self._down_for() > LEASE and self._calm_before_the_end()
        self._rule("the tank has a way out", dead, not tank.on)

    def _calm_before_the_end(self):
        since = self.home.now - self._down_for()
        by_hand = self.home.tank.by_hand_until > since - 15 * MINUTE
        return not (by_hand or self.family.troubled(since - MINUTE, "probe"))

    def _check_car(self):
        home, stay, car = self.home, self.family.stay, self.home.box.car
        wants = stay is not None and car.room_kwh > 0.01
        room = home.house_kw - home.box.kw + 5 < self._cap_kw
        free = wants and room and self._calm(20 * MINUTE, "wallbox", "limit")
        charges, soon = home.box.kw > 0, 16 * MINUTE  # which is its `min_off`
        lacks = free and car.charged_kwh < MINIMUM_KWH - 0.1
        self._rule("a car's minimum is charged at once", lacks, charges, soon)
        self._rule("a pause frees the car", free and self.orders.paused, charges, soon)
        hurried = free and self.orders.hurried_at.get("car", 0) > stay.arrived
        self._rule("run now wins for the car", hurried, charges, soon)
        in_session = wants and home.box.status != "Preparing"
        self._rule("the car has a way out", in_session and self._down_for() > LEASE, charges)
        due = (
            stay and home.now > stay.deadline and self._calm(4 * HOUR, "wallbox", "limit", "meter")
        )
        self._rule("the car is on time", due, due and car.room_kwh < 0.3)

    def _check_limits(self):
        home, limit, kw = self.home, self.orders.limit, self.home.kw
        grid_kw, charges = home.house_kw + home.battery_kw, home.inverter.mode == "charge"
        tank_is_ours = self._calm(0, "tank") and home.now > self.home.tank.by_hand_until
        sheddable = (kw["car"] and home.wire.up) or (kw["tank"] and tank_is_ours) or charges
        watched = sheddable and self._calm(0, "meter")
        self._rule("the power cap holds", watched, grid_kw <= self._cap_kw + 0.01, _REACTS_WITHIN)
        named = min(kw["car"] + home.battery_kw * charges, grid_kw)
        limited = limit and limit.devices and self._calm(0, "wallbox")
        self._rule("a named limit holds", limited, limited and named <= limit.kw, _REACTS_WITHIN)

    def _check_battery(self):
        home, mode, battery = self.home, self.home.inverter.mode, self.home.settings.battery
        normal, alive = mode == "normal", home.engine is not None
        stopped = not alive and self.family.troubled(home.now, "stop")
        self._rule("a stop leaves the battery alone", stopped, normal)
        self._rule("a pause leaves the battery alone", alive and self.orders.paused, normal)
        for sensor, minutes in (("battery", 21), ("meter", 11)):
            unseen = alive and sensor in home.silent
            self._rule(f"no steering without the {sensor}", unseen, normal, minutes * MINUTE)
        over = home.house_kw > self._cap_kw and self._calm(0, "meter")
        self._rule("it holds nothing back in an overload", over, mode != "hold", _REACTS_WITHIN)
        seen = self._calm(20 * MINUTE, "battery", "meter", "pause", "prices", "wallbox", "limit")
        barred = battery.never_feeds and home.box.kw and seen and not self.orders.paused
        feeds = home.battery_kw < -0.1
        self._rule("it feeds no barred device", barred, not feeds, 6 * MINUTE)
