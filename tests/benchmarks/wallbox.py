"""What a wallbox gains when its current follows sun and cap, against one that is only on or off.

    python -m tests.benchmarks.wallbox [--driver aso2-1] [--days 364] [--first 0] [--only NAME]

The home's load and production are real (Konstanz), and so are the driver's stays (Trondheim), moved
by whole weeks. Tariff and wallbox are simulated. ems is told each stay's energy and end.
"""

import argparse
import csv
import json
from collections import Counter
from datetime import datetime, timedelta
from pathlib import Path

from ems.control.controller import Controller
from ems.model.effects import Setpoint
from ems.model.events import (
    Cancel,
    CarConnected,
    GridPower,
    PlugPower,
    PlugState,
    Request,
    Signal,
    Tick,
)
from ems.model.series import Interval
from ems.model.time import DAY, HOUR, MINUTE, local
from simulators.household.driver import Visit
from tests.benchmarks.solar import DAY_RATE, EXPORT, NIGHT_RATE
from tests.support.home import BERLIN, settings_of

DATA = Path(__file__).parents[3] / "shared/data"
SLOT, STEP = 15 * MINUTE, 3 * MINUTE  # the meter is read each slot, and each step while it charges
HOMES = {"three phases": (3, None), "one phase": (1, None), "three phases, 9 kW cap": (3, 9.0)}


def house():
    """Its kW for each hour's start, without its own car. Negative is surplus."""
    with (DATA / "pv/opsd-residential4-2016.csv").open() as file:
        return {
            datetime.fromisoformat(row["start"]).timestamp(): float(row["load_kwh"])
            - float(row["ev_kwh"] or 0)
            - float(row["pv_kwh"])
            for row in csv.DictReader(file)
        }


def visits_of(driver, start, end, kw):
    """Each on the same weekday and season, for two days at most, and with no more than fits."""

    def moved(text, weeks):
        wall = datetime.fromisoformat(text).replace(tzinfo=BERLIN) - timedelta(weeks=weeks)
        return wall.timestamp() // SLOT * SLOT

    with (DATA / f"usage/norway_ev-{driver}.csv").open() as file:
        rows = list(csv.DictReader(file))
    visits, free = [], start + DAY
    for weeks in (209, 157):  # January 2020, and then 2019
        for row in rows:
            arrives, leaves = moved(row["start"], weeks), moved(row["end"], weeks)
            leaves = min(leaves, arrives + 2 * DAY)
            if free <= arrives < leaves < end and float(row["kwh"]) >= 1:
                fits = kw * (leaves - arrives) / HOUR
                visits.append(Visit(arrives, leaves, min(float(row["kwh"]), fits)))
                free = leaves + SLOT
    return visits


def price(at):
    return DAY_RATE if 6 <= local(at, BERLIN).hour < 22 else NIGHT_RATE


class Year:
    """The real controller, and a wallbox that obeys at once."""

    def __init__(self, net, phases, cap, amps):
        plug = {"kind": "ocpp", "id": "box", "phases": phases}
        plug |= {"min_amps": amps[0], "max_amps": amps[1]}
        car = {"kind": "flexible", "energy_kwh": 12, "window": "48h", "plug": plug}
        tables = f'[meter]\ntopic = "m"\n[tariff]\nexport = {EXPORT}'
        settings = settings_of({"car": car}, tables, max_power_kw=cap)
        self.controller = Controller(settings, shows=False)
        self.net, self.cap, self.sums = net, cap, Counter()
        self.allowed = self.room = 0.0

    @property
    def kw(self):
        return self.allowed if self.room > 1e-9 else 0.0

    def live(self, visits, start, end):
        arrivals, leaves, now = {visit.arrives: visit for visit in visits}, None, start
        self.feed(Tick(now), CarConnected("car", False))
        while now < end:
            if (now - start) % DAY == 0:
                hours = (now + n * HOUR for n in range(96))
                self.feed(Signal("price", tuple(Interval(t, t + HOUR, price(t)) for t in hours)))
            self.feed(Tick(now))
            if now == leaves:
                self.sums["lacking_kwh"] += self.room
                self.room = 0.0
                self.feed(CarConnected("car", False), Cancel(device="car"))
            if visit := arrivals.get(now):
                _, leaves, self.room = visit
                wish = Request(device="car", energy_kwh=visit.kwh, target=leaves, deadline=leaves)
                self.feed(wish, CarConnected("car", True, False), Tick(now))
            self.feed(PlugPower("car", 1000 * self.kw, self.sums["kwh"]))
            self.feed(GridPower(self.net[now // HOUR * HOUR] + self.kw), Tick(now))
            step = STEP if self.kw else SLOT - now % SLOT
            self.charge(now, step)
            self.controller.drop_changes()
            now += step
        return {key: round(value) for key, value in self.sums.items()}

    def charge(self, now, seconds):
        net, hours = self.net[now // HOUR * HOUR], seconds / HOUR
        kwh = min(self.kw * hours, self.room)
        own = min(kwh, max(-net, 0) * kwh / self.kw) if kwh else 0.0
        over = bool(kwh and self.cap and net + self.kw > self.cap + 1e-3)
        self.sums.update(kwh=kwh, solar_kwh=own, eur=own * EXPORT + (kwh - own) * price(now))
        self.sums["minutes_over_cap"] += over * seconds / MINUTE
        self.room -= kwh

    def feed(self, *events):
        for event in events:
            for effect in self.controller.handle(event):
                if isinstance(effect, Setpoint):
                    before, self.allowed = self.kw, effect.kw
                    self.sums["changes"] += self.kw != before
                    self.feed(PlugState("car", effect.on))
                    self.feed(PlugPower("car", 1000 * self.kw, self.sums["kwh"]))


def at_once(net, visits, kw):
    year = Year(net, 3, None, (16, 16))
    year.allowed = kw
    for now, _, year.room in visits:
        while year.kw:
            year.charge(now, SLOT)
            now += SLOT
    return {key: round(year.sums[key]) for key in ("kwh", "solar_kwh", "eur")}


def least_cost(net, visits, kw):
    """With foresight, no cap, and any current at all, even under 6 A. Nothing can do better."""
    total = 0.0
    for arrives, leaves, need in visits:
        offers = []
        for now in range(int(arrives), int(leaves), int(SLOT)):
            own = min(max(-net[now // HOUR * HOUR], 0), kw)
            offers += [(EXPORT, own * SLOT / HOUR), (price(now), (kw - own) * SLOT / HOUR)]
        for eur, kwh in sorted(offers):
            total, need = total + eur * min(kwh, need), need - min(kwh, need)
    return round(total)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--driver", default="aso2-1", help="ado1-2 was tuned on")
    parser.add_argument("--days", type=int, default=364)
    parser.add_argument("--first", type=int, default=0, help="the day of the year")
    parser.add_argument("--only", choices=HOMES)
    options = parser.parse_args()
    net = house()
    start = min(net) + options.first * DAY
    end = start + options.days * DAY
    for name in [options.only] if options.only else HOMES:
        phases, cap = HOMES[name]
        most = 10 if cap else 16  # a box that is only switched must be set to fit under the cap
        kw = most * phases * 0.23
        visits = visits_of(options.driver, start, end, kw)
        print(name, len(visits), "stays; at once", json.dumps(at_once(net, visits, kw)))
        print("  at best", least_cost(net, visits, 16 * phases * 0.23))
        for policy, amps in {"on and off": (most, most), "following": (6, 16)}.items():
            figures = Year(net, phases, cap, amps).live(visits, start, end)
            print(f"  {policy}", json.dumps(figures), flush=True)
