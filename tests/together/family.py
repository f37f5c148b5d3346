"""What the simulated family does, and what goes wrong around it."""

import heapq
import random
from dataclasses import dataclass, field
from datetime import timedelta
from functools import partial
from itertools import count
from math import inf

from ems.model import events
from ems.model.time import DAY, HOUR, MINUTE, local
from simulators.wallbox.box import Car
from tests.support.home import BERLIN


@dataclass
class Load:
    """Of a machine."""

    started_at: float
    deadline: float = inf
    cuts: int = 0


@dataclass
class Stay:
    """Of the car."""

    arrived: float
    deadline: float = inf


@dataclass
class Orders:
    """What ems has been told, and has taken."""

    paused: bool = False
    away_until: float = 0.0
    limit: events.PowerLimit | None = None
    hurried_at: dict[str, float] = field(default_factory=dict)


class Family:
    """`mishaps` is their number on a mean day."""

    def __init__(self, home, days, seed, mishaps):
        self.home, self.dice, self.orders = home, random.Random(seed), Orders()
        self.stay, self.troubles = None, []  # the latter as [kind, from, until]
        self._diary, self._numbers = [], count()
        first, trip = local(home.now, BERLIN), self._trips(days)
        for day in range(days):
            midnight = first + timedelta(days=day)
            self._plan_day(midnight, away=day in trip, was_away=day - 1 in trip)
            if day + 1 in trip and day not in trip:
                back = next(later for later in count(day + 1) if later not in trip)
                until = (first + timedelta(days=back, hours=6)).timestamp()
                self._at(midnight.timestamp() + 23 * HOUR, self._leave, until)
        self._plan_mishaps(round(mishaps * days), days)

    @property
    def next_at(self):
        return self._diary[0][0] if self._diary else inf

    def act(self):
        while self.next_at <= self.home.now + 1e-6:
            heapq.heappop(self._diary)[-1]()

    def troubled(self, since, *kinds):
        """Whether any such mishap has been at work since then."""
        return any(kind in kinds and until >= since for kind, _, until in self.troubles[-40:])

    def _at(self, time, deed, *arguments):
        heapq.heappush(self._diary, (round(time), next(self._numbers), partial(deed, *arguments)))

    def _tell(self, command):
        if self.home.engine is None:
            return False
        return not any(notice.type == "rejected" for notice in self.home.send(command))

    # Every day

    def _trips(self, days):
        """A day away soon, and then a trip every two months."""
        starts = range(2, days - 1, 61)
        return {s + n for s in starts for n in range(self.dice.randint(3, 12) if s > 2 else 1)}

    def _plan_day(self, midnight, *, away, was_away):
        dice, home, weekend = self.dice, self.home, midnight.weekday() >= 5

        def about(hour, spread=0.5):
            return (midnight + timedelta(hours=hour + dice.uniform(-spread, spread))).timestamp()

        def spell(start, minutes, thing, key, value):
            self._at(start, setattr, thing, key, value)
            self._at(start + minutes * MINUTE, setattr, thing, key, 0.0)

        self._at(about(14, 1) if weekend and not away else about(7.3, 0.3), self._drive_off)
        if away:
            return
        self._at(about(17.5, 1.5), self._come_home, dice.uniform(3, 16) + 25 * was_away)
        spell(about(6.8), 30, home.tank, "drawn_off", dice.uniform(8, 20))
        spell(about(21), 30, home.tank, "drawn_off", dice.uniform(8, 20))
        spell(about(18.5), dice.uniform(20, 60), home, "cooking_kw", dice.choice([1.5, 3, 3, 6]))
        if midnight.weekday() not in (2, 6):
            self._at(about(20, 1), self._load_dishwasher)
        if midnight.weekday() in (1, 4, 5):
            self._at(about(8.5, 1), self._load_laundry, about(19, 1))

    def _come_home(self, kwh):
        home = self.home
        home.box.plug_in(Car(kwh))
        self.stay = Stay(home.now)
        if self.dice.random() < 0.2:
            self._at(home.now + 10 * MINUTE, self._ask_for_the_car, kwh)

    def _ask_for_the_car(self, kwh):
        deadline = self.home.now + self.dice.uniform(7, 11) * HOUR
        if self._tell(events.Change(device="car", deadline=deadline, energy_kwh=kwh)):
            self.stay.deadline = deadline

    def _drive_off(self):
        if self.stay:
            self.home.box.unplug()
            self.stay = None

    def _load_dishwasher(self):
        machine = self.home.machines["dishwasher"]
        if machine.on and not machine.phases:
            machine.start(Load(self.home.now))

    def _load_laundry(self, deadline):
        home = self.home
        washer, dryer = home.machines["washer"], home.machines["dryer"]
        if washer.on and not (washer.phases or dryer.phases or dryer.on):
            washer.start(Load(home.now))
            if self._tell(events.Request(device="laundry", deadline=deadline)):
                dryer.start(Load(home.now, deadline))

    def _leave(self, until):
        if self._tell(events.Away(until=until)):
            self.orders.away_until = until

    # Now and then

    def _plan_mishaps(self, number, days):
        """Each kind in turn. Most are in the evening and at night, when most is going on."""
        dice, kinds = self.dice, []
        for _ in range(number):
            kinds = kinds or dice.sample(MISHAPS, len(MISHAPS))
            hour = dice.choice([dice.uniform(0, 24), dice.uniform(17, 29)])
            at = self.home.now + dice.randrange(days - 1) * DAY + hour * HOUR
            self._at(at, self._suffer, kinds.pop(), dice.choice([1, 10, 45, 180]) * MINUTE)

    def _suffer(self, kind, seconds):
        home = self.home
        if home.engine is None or self.troubled(home.now, kind):
            return
        seconds = 36 * HOUR if kind == "prices" else seconds
        home.counts[kind] += 1
        self.troubles.append(trouble := [kind, home.now, home.now])
        if undo := self._begin(kind, seconds):
            trouble[2] += seconds
            self._at(home.now + seconds, undo)

    def _begin(self, kind, seconds):
        """Returns what ends it."""
        home, dice = self.home, self.dice
        match kind:
            case "kill" | "stop":
                home.end(cleanly=kind == "stop")
                return home.start
            case "reload":
                home.reload(
                    cap=dice.choice([9, 11, 14]),
                    gamma=dice.choice([0.1, 0.3]),
                    never_feeds=dice.choice([[], ["car"]]),
                )
            case "wallbox":
                home.wire.cut()
                return lambda: home.engine and not home.wire.up and home.wire.connect()
            case "meter" | "battery" | "probe" | "prices":
                home.silent.add(kind)
                return partial(home.silent.discard, kind)
            case _ if kind in home.plugs:
                home.lose_plug(kind)
                return partial(home.regain_plug, kind)
            case _:
                return self._give_order(kind, seconds)
        return None

    def _give_order(self, kind, seconds):
        home, orders, dice = self.home, self.orders, self.dice
        match kind:
            case "pause":
                self._pause(True)
                return partial(self._pause, False)
            case "limit":
                devices = dice.choice([None, ("car", "battery")])
                orders.limit = events.PowerLimit(kw=4.2, until=home.now + seconds, devices=devices)
                self._tell(orders.limit)
                return partial(setattr, orders, "limit", None)
            case "run now":
                for name in ("car", "dishwasher"):
                    if self._tell(events.RunNow(device=name)):
                        orders.hurried_at[name] = home.now
            case "button" if home.tank.reachable:
                home.tank.on, home.tank.reverts = not home.tank.on, False
                home.tank.wanted, home.tank.by_hand_until = None, home.now + 2 * HOUR
                home.send(events.PlugState("tank", home.tank.on, by_hand=True))
        return None

    def _pause(self, paused):
        if self._tell(events.Pause(paused=paused)):
            self.orders.paused = paused
            self.troubles.append(["pause", self.home.now, self.home.now])
        else:
            self._at(self.home.now + 10 * MINUTE, self._pause, paused)


MISHAPS = (
    *("kill", "kill", "kill", "stop", "reload", "reload"),
    *("dishwasher", "washer", "dryer", "tank", "wallbox", "meter", "battery", "probe", "prices"),
    *("pause", "limit", "run now", "button"),
)
