"""The car's learner on a population of simulated drivers and generated prices.

python -m tests.benchmarks.drivers [--drivers 40] [--first 0] [--days 330]
"""

import argparse
import json
import time
from random import Random
from statistics import mean, median
from zoneinfo import ZoneInfo

import numpy as np

from ems.learning.car.planning import Charge, Habits, plan_charge
from ems.learning.car.stays import Stay
from ems.learning.forecast import STATES, price_chain
from ems.learning.outlook import Outlook
from ems.model.time import DAY, parse_time
from simulators.household.driver import Driver, draw_driver
from simulators.household.prices import generate_prices
from tests.support.stays import MONEY, SLOT, WINDOW, play, score

ZONE = ZoneInfo("Europe/Berlin")
START = parse_time("2025-01-06", ZONE)


def outcomes_of(seed, days):
    """Every third driver becomes somebody else half way through."""
    dice, end = Random(seed), START + days * DAY
    kw = dice.choice([2.3, 3.6, 3.6, 7.2, 11])
    visits = draw_driver(dice).visits(
        START, (START + end) / 2 if seed % 3 == 0 else end, ZONE, dice
    )
    if seed % 3 == 0:
        visits += draw_driver(dice).visits(visits[-1].leaves, end, ZONE, dice)
    hourly = [price.value for price in generate_prices(START, end + 3 * DAY, ZONE, seed)]
    return play(visits, kw, np.repeat(hourly, 4), START, ZONE)


def milliseconds():
    """To fit 240 stays, and to plan two days at 3.6 kW with only the present price known."""
    visits = Driver().visits(START, START + 400 * DAY, ZONE, Random(0))
    stays = [Stay(*visit) for visit in visits[:240]]
    levels = np.random.default_rng(0).uniform(0, 0.3, (WINDOW, STATES))
    outlook = Outlook(
        start=START + 4.75 * DAY,
        step=SLOT,
        levels=levels,
        mean=levels.mean(axis=1),
        published=np.arange(WINDOW) < 1,
        certain=1,
        chain=price_chain(0.9),
    )
    allowed = np.ones(WINDOW, dtype=bool)
    charge = Charge(arrived=outlook.start, delivered_kwh=0, power_kw=3.6, allowed=allowed, **MONEY)
    habits = Habits.fit(stays, ZONE, 12)

    def timed(work):
        began = time.process_time()
        work()
        return round(1000 * (time.process_time() - began), 1)

    return {
        "fit_ms": median(timed(lambda: Habits.fit(stays, ZONE, 12)) for _ in range(21)),
        "plan_ms": median(timed(lambda: plan_charge(habits, charge, outlook)) for _ in range(21)),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--drivers", type=int, default=40)
    parser.add_argument("--first", type=int, default=0, help="seeds from 100 up were tuned on")
    parser.add_argument("--days", type=int, default=330)
    options = parser.parse_args()
    drivers = [outcomes_of(options.first + n, options.days) for n in range(options.drivers)]
    everyone = [outcome for driver in drivers for outcome in driver]
    figures = {
        "score": score(everyone),
        "worst_score": min(map(score, drivers)),
        "drivers_who_lose": sum(score(driver) < 0 for driver in drivers),
        "stays_left_short": mean(outcome.short for outcome in everyone),
        "of_the_first_15": mean(outcome.short for driver in drivers for outcome in driver[:15]),
    }
    print(
        json.dumps({key: round(float(value), 3) for key, value in figures.items()} | milliseconds())
    )
