"""Simulated households that each need one of the paper's extensions."""

from dataclasses import replace
from datetime import time
from random import Random

import numpy as np

from ems.model.series import Interval
from ems.model.time import DAY, HOUR, local, on_day, parse_time
from simulators.household.habits import Wish
from simulators.household.scenario import devices_toml, generated, home
from simulators.household.taste import Taste

COOLER = 'kind = "flexible"\npower_kw = 2\nduration = "1h"\nwindow = "1h"\n'


def scenario(devices, days, tables="", **keys):
    settings = home(devices_toml(devices.items()) + tables + "[tariff]\ngrid_fee = 0.1\n", **keys)
    return generated(settings, parse_time("2025-04-07", settings.home.timezone), days)


def daily(base, device, hour, chosen=lambda day: True, **wish):
    zone, days = base.settings.home.timezone, range(round((base.end - base.start) / DAY))
    dates = {n: local(base.start + n * DAY + DAY / 2, zone).date() for n in days if chosen(n)}
    wishes = [
        Wish(id=f"w{n}", device=device, asked=on_day(d, time(hour), zone), **wish)
        for n, d in dates.items()
    ]
    return replace(base, wishes=wishes)


def hot_water(days, self_start, disliked=0.0):
    """Wanted at once every evening, when power is dearest."""
    base = scenario({"tank": COOLER + f"self_start = {str(self_start).lower()}"}, days)
    base = daily(base, "tank", 19, duration=HOUR, kwh=2, urgent=True)
    return replace(base, tastes={"tank": Taste(unasked=disliked)})


def cooling(days, thermometer):
    """Wanted on the evenings of hot days only."""
    base, dice = scenario({"cooler": COOLER + "self_start = true"}, days), Random(0)
    heat = [dice.gauss(24, 5) for _ in range(days + 9)]
    rows = [
        Interval(base.start + n * DAY, base.start + (n + 1) * DAY, t) for n, t in enumerate(heat)
    ]
    base = daily(
        base, "cooler", 19, lambda day: heat[day] > 25.5, duration=HOUR, kwh=2, urgent=True
    )
    return replace(base, signals={"temperature": rows} if thermometer else {})


def pool(days):
    return scenario({"pump": 'appliance = "pool-pump"'}, days)


def laundry(days, confirm):
    devices = {"washer": 'appliance = "washer"', "dryer": 'appliance = "dryer"'}
    cluster = (
        f'[clusters.laundry]\ndevices = ["washer", "dryer"]\nconfirm = {str(confirm).lower()}\n'
    )
    base = scenario(devices, days, cluster)
    return daily(base, "laundry", 8, lambda day: day % 2, duration=4 * HOUR)


def carbon(days, price):
    """The grid is cleanest at noon, and the cheapest hours are not always those."""
    base = scenario({"pump": 'appliance = "pool-pump"'}, days, carbon_price=price)
    grams = [
        row._replace(value=400 + 250 * float(np.cos(2 * np.pi * (row.start / DAY + 0.2))))
        for row in base.prices
    ]
    return replace(base, signals={"carbon": grams})


def never_rates(days, overrides):
    """Nobody rates, and a wait of over three hours is hated."""
    base = scenario({"washer": 'appliance = "washer"\nwindow = "12h"'}, days)
    base = daily(base, "washer", 7, duration=2 * HOUR, kwh=1.5)
    return replace(
        base, rated=0, overrides=overrides, tastes={"washer": Taste(patience=2, per_hour=0.3)}
    )
