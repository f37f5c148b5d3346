"""A real driver's year under Norway's and Flanders' peak tariffs, through the controller.

python -m tests.benchmarks.peaks [--rules norway] [--policy peak] [--car told] [--driver ado1-3]

The stays, the house's load and the prices are real, but of different places and years. The wallbox
is simulated. The bill is worked out here, from the power that was drawn.
"""

import argparse
import csv
import json
import time
from collections import defaultdict
from datetime import datetime
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from ems.control.controller import Controller
from ems.model import events
from ems.model.effects import Setpoint
from ems.model.series import PRICE, Interval
from ems.model.settings import Settings
from ems.model.time import DAY, HOUR, local, parse_time
from ems.model.views import PEAK_TARIFF

DATA = Path(__file__).parents[3] / "shared/data"
SLOT, WEEK = 900, 7 * DAY
NOK = 11.6  # to the euro
ELVIA = {0: 120, 2: 200, 5: 336, 10: 468, 15: 604, 20: 740}  # NOK a month, from so many kW
STEPS = [[kw, price / NOK] for kw, price in ELVIA.items()]
RULES = {  # the zone, the prices, the first day, and the tariff in euros before VAT
    "norway": ("Europe/Oslo", "no2-2024", "2024-02-01", {"highest": 3, "steps": STEPS}),
    "flanders": (
        "Europe/Brussels",
        "nl-2025",
        "2025-02-01",
        {"period": "15m", "price_per_kw": 40.4 / 12, "floor_kw": 2.5},
    ),
}
POLICIES = "unmanaged", "price", "cap-5", "peak"  # a cap may have any kW


class Stay(NamedTuple):
    arrives: int  # slots
    leaves: int
    kwh: float


def rows_of(name):
    with (DATA / name).open() as file:
        return list(csv.DictReader(file))


def stamp(text):
    return datetime.fromisoformat(text).timestamp()


class Year:
    def __init__(self, rules, driver, days):
        zone, market, first, self.peak = RULES[rules]
        self.zone, self.rules = ZoneInfo(zone), rules
        self.times = parse_time(first, self.zone) + SLOT * np.arange(96.0 * days)
        self.local = [local(at, self.zone) for at in self.times.tolist()]
        prices = rows_of(f"prices/{market}.csv")
        starts = np.array([stamp(row["start"]) for row in prices])
        self.price = np.array([float(row["price"]) for row in prices])[
            starts.searchsorted(self.times, "right") - 1
        ]
        hours = rows_of("pv/opsd-residential4-2016.csv")
        own = [max(float(row["load_kwh"]) - float(row["ev_kwh"] or 0), 0.05) for row in hours]
        since = self.times - stamp(hours[0]["start"])
        since -= (since[0] // WEEK - 4) * WEEK  # the same season and weekday
        self.house = np.array(own)[since.astype(int) // 3600 % len(own)]
        self.stays = list(self._stays(rows_of(f"usage/norway_ev-{driver}.csv")))

    def _stays(self, rows):
        """Moved by whole weeks, and in whole slots."""
        shift = (self.times[0] - stamp("2019-03-01T00:00+01:00")) // WEEK * WEEK - self.times[0]
        for row in rows:
            arrives, leaves = ((stamp(row[key]) + shift) / SLOT for key in ("start", "end"))
            if 0 <= np.ceil(arrives) < int(leaves) < len(self.times):
                yield Stay(int(np.ceil(arrives)), int(leaves), float(row["kwh"]))

    def peak_charge(self, kw):
        size, days = (4 if self.rules == "norway" else 1), defaultdict(lambda: defaultdict(float))
        for at, mean in zip(self.local[::size], kw.reshape(-1, size).mean(1), strict=True):
            days[at.month][at.day] = max(days[at.month][at.day], mean)
        if self.rules == "flanders":
            return sum(max(2.5, *month.values()) * 40.4 / 12 for month in days.values())
        means = (np.mean(sorted(month.values())[-3:]) for month in days.values())
        return sum(max(price for kw, price in STEPS if kw <= mean) for mean in means)


def settings_for(year, policy, car):
    home = {"timezone": year.zone.key, "clock": "external", "gamma": 0}
    if policy.startswith("cap"):
        home["max_power_kw"] = float(policy[4:])
    box = {"kind": "ocpp", "id": "box", "phases": 1, "max_amps": 32}
    device = {"appliance": "car", "plug": box, "ready_by": "07:00" if car == "told" else car}
    tariff = {"peak": year.peak} if policy == "peak" else {}
    tables = {"home": home, "meter": {"topic": "m"}, "tariff": tariff, "devices": {"car": device}}
    return Settings.model_validate(tables)


class Trial:
    def __init__(self, year, policy, car):
        self.year, self.told, self.unmanaged = year, car == "told", policy == "unmanaged"
        self.capped, self.has_tariff = policy.startswith("cap"), policy == "peak"
        settings = settings_for(year, policy, car)
        self.controller = Controller(settings, shows=False)
        self.most_kw = self.granted = settings.devices[
            "car"
        ].plug.capabilities.current_limit.most_kw
        self.claimed = 0.0

    def send(self, event):
        for effect in () if self.unmanaged else self.controller.handle(event):
            if isinstance(effect, Setpoint):
                self.granted = effect.kw
                self.send(events.PlugState("car", effect.on))

    def play(self):
        """The car's kW in each slot, and the kWh that each stay lacked."""
        year, arrivals = self.year, {stay.arrives: stay for stay in self.year.stays}
        car, lacking, stay, left, sent = np.zeros(len(year.times)), [], None, 0.0, 0
        for slot, now in enumerate(year.times.tolist()):
            before = stay
            if stay and slot >= stay.leaves:
                lacking.append(left)
                stay, left = None, 0.0
            if not (before or slot in arrivals or self.has_tariff) and slot % 4:
                continue  # the house's load is hourly
            sent = self._publish(slot, sent)
            if stay and left > 1e-6 and self.capped and not car[slot - 1]:
                self.send(events.Tick(now - 60))  # under a cap, a start needs a fresh reading
                self.send(events.GridPower(year.house[slot]))
            self.send(events.Tick(now))
            if (before and not stay) or slot == 0:
                self.send(events.CarConnected("car", False))
                if self.told and before:
                    self.send(events.Cancel(id=str(before.arrives)))
                self.send(events.Tick(now))
            if slot in arrivals:
                stay, left = arrivals[slot], arrivals[slot].kwh
                self._plug_in(stay)
            for _ in range(4):  # until the readings are of the power that was last granted
                granted, car[slot] = self.granted, min(self.granted, left * HOUR / SLOT)
                if stay and left < 1e-6:
                    self.send(events.CarConnected("car", True, full=True))
                self.send(events.PlugPower("car", 1000 * car[slot]))
                self.send(events.GridPower(year.house[slot] + car[slot]))
                self.send(events.Tick(now))
                if self.granted == granted:
                    break
            left -= car[slot] * SLOT / HOUR
            if slot % 96 == 0:
                self._collect()
        self._collect()
        return car, np.array(lacking)

    def _plug_in(self, stay):
        if self.told:
            due = float(self.year.times[stay.leaves])
            kwh = min(stay.kwh, 500)
            keys = {"device": "car", "id": str(stay.arrives), "target": due, "deadline": due}
            self.send(events.Request(**keys, energy_kwh=kwh))
        self.send(events.CarConnected("car", True))
        self.send(events.Tick(float(self.year.times[stay.arrives])))

    def _publish(self, slot, sent):
        """Tomorrow's prices come at 13:00."""
        year, at = self.year, self.year.local[slot]
        known = min(slot + 4 * (24 - at.hour + 24 * (at.hour >= 13)), len(year.times))
        if known < sent + 8:
            return sent
        rows = zip(year.times[sent:known].tolist(), year.price[sent:known].tolist(), strict=True)
        self.send(events.Signal(PRICE, tuple(Interval(t, t + SLOT, p) for t, p in rows)))
        return known

    def _collect(self):
        totals = self.controller.take_changes().totals
        self.claimed += sum(t.saving_micro for t in totals if t.device == PEAK_TARIFF) / 1e6


def figures(year, policy, car):
    began, trial = time.process_time(), Trial(year, policy, car)
    kw, lacking = trial.play()
    energy, peak = float(kw @ year.price) * SLOT / HOUR, year.peak_charge(kw + year.house)
    return {
        "car_energy": round(energy, 1),
        "peak_charge": round(peak, 1),
        "both": round(energy + peak, 1),
        "kwh_lacking": round(float(lacking.sum()), 1),
        "stays_short": int((lacking > 0.5).sum()),
        "peak_saving_shown": round(trial.claimed, 1),
        "cpu_seconds": round(time.process_time() - began),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rules", nargs="*", default=list(RULES))
    parser.add_argument("--policy", nargs="*", default=POLICIES)
    parser.add_argument("--car", default="told", help='or a ready_by: "07:00" or "learned"')
    parser.add_argument("--driver", default="ado1-3", help="aso2-1 was tuned on")
    parser.add_argument("--days", type=int, default=333)
    options = parser.parse_args()
    for rules in options.rules:
        year = Year(rules, options.driver, options.days)
        alone = round(year.peak_charge(year.house), 1)
        kwh = round(sum(stay.kwh for stay in year.stays))
        print(json.dumps({"rules": rules, "stays": len(year.stays), "kwh": kwh, "house": alone}))
        for policy in options.policy:
            print(json.dumps({"policy": policy} | figures(year, policy, options.car)), flush=True)
