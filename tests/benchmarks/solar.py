"""What planning for solar surplus gains, on real years of load and production.

    python -m tests.benchmarks.solar [DAYS]

A 1 kW pool pump needs four hours a day and a 2 kW heater two, both by 20:00. The homes' load and
production are real (../shared/data/pv); the loads and the tariff are simulated.
"""

import csv
import sys
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from ems.control.controller import Controller
from ems.learning.arrays import wall_clock
from ems.model.effects import Setpoint
from ems.model.events import GridPower, Signal, Tick
from ems.model.series import Interval
from tests.support.home import settings_of

DATA = Path(__file__).parents[3] / "shared/data/pv"
HOMES = {
    "opsd-residential4-2016": ("Europe/Berlin", 1),
    "ausgrid-customer12-2011": ("Australia/Sydney", 1),
    "ausgrid-customer12-2011 with five times the panels": ("Australia/Sydney", 5),
}
LOADS = {"pump": (1.0, 16), "heater": (2.0, 8)}  # kW, and quarter-hours a day
DAY_RATE, NIGHT_RATE, EXPORT = 0.34, 0.24, 0.08


def year_of(name, days):
    zone, panels = HOMES[name]
    with (DATA / f"{name.split()[0]}.csv").open() as file:
        rows = list(csv.DictReader(file))
    starts = np.array([datetime.fromisoformat(row["start"]).timestamp() for row in rows])
    net = np.array([float(row["load_kwh"]) - panels * float(row["pv_kwh"]) for row in rows])
    times = starts[0] + 900 * np.arange(96 * days)
    wall = np.concatenate([wall_clock(day, ZoneInfo(zone)) for day in times.reshape(-1, 96)])
    hours = wall % 86400 / 3600
    kw = net[starts.searchsorted(times, "right") - 1] * 3600 / (starts[1] - starts[0])
    return times, hours, kw, np.where((hours < 6) | (hours >= 22), NIGHT_RATE, DAY_RATE)


def by_controller(name, days, metered):
    times, _, net, price = year_of(name, days)
    devices = {
        load: {"kind": "flexible", "power_kw": kw, "window": "24h", "min_on": "30m"}
        | {"routines": [{"by": "20:00", "duration": f"{15 * slots}m"}]}
        for load, (kw, slots) in LOADS.items()
    }
    tables = f'[meter]\ntopic = "m"\n[tariff]\nexport = {EXPORT}' if metered else ""
    controller = Controller(settings_of(devices, tables, timezone=HOMES[name][0]), shows=False)
    on, drawn = dict.fromkeys(LOADS, 0.0), np.zeros(len(times))
    for slot, now in enumerate(times.tolist()):
        events = [Tick(now)]
        if slot % 96 == 0:
            ahead = zip(
                times[slot : slot + 288].tolist(), price[slot : slot + 288].tolist(), strict=True
            )
            events.insert(0, Signal("price", tuple(Interval(at, at + 900, p) for at, p in ahead)))
        for event in events:
            for effect in controller.handle(event):
                if isinstance(effect, Setpoint):
                    on[effect.device] = effect.on * LOADS[effect.device][0]
        drawn[slot] = sum(on.values())
        if metered:  # a slot is decided on what the meter showed in the one before
            controller.handle(Tick(now + 720))
            controller.handle(GridPower(net[slot] + drawn[slot]))
        controller.drop_changes()
    return drawn


def by_threshold(name, days):
    """On when the last slot's surplus covers the load; from the grid when time runs out."""
    _, hours, net, _ = year_of(name, days)
    left, drawn = dict.fromkeys(LOADS, 0), np.zeros(len(net))
    for slot, hour in enumerate(hours):
        if hour == 20 or slot == 0:
            left = {load: slots for load, (_, slots) in LOADS.items()}
        for load, (kw, _) in LOADS.items():
            sunny = -net[slot - 1] - drawn[slot] >= kw
            if left[load] and (sunny or 4 * ((20 - hour) % 24 or 24) <= left[load]):
                left[load], drawn[slot] = left[load] - 1, drawn[slot] + kw
    return drawn


def cost_per_kwh(name, days, plan):
    _, _, net, price = year_of(name, days)
    drawn = (
        by_threshold(name, days)
        if plan == "threshold"
        else by_controller(name, days, plan == "ems")
    )
    covered = np.minimum(drawn, np.maximum(-net, 0))
    return (covered * EXPORT + (drawn - covered) * price).sum() / drawn.sum()


if __name__ == "__main__":
    days, plans = int(sys.argv[1]) if sys.argv[1:] else 364, ("price only", "threshold", "ems")
    yearly = 365 * sum(kw * slots / 4 for kw, slots in LOADS.values())
    with ProcessPoolExecutor() as pool:
        runs = {
            name: [pool.submit(cost_per_kwh, name, days, plan) for plan in plans] for name in HOMES
        }
        for name, futures in runs.items():
            print(
                name,
                {plan: round(yearly * f.result()) for plan, f in zip(plans, futures, strict=True)},
                flush=True,
            )
