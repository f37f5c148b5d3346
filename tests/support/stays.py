"""Plays a driver's visits straight into the car's learner, with no controller, and scores them."""

from typing import NamedTuple

import numpy as np

from ems.learning.car.planning import Charge, Habits, follow, plan_charge
from ems.learning.car.stays import Stay
from ems.learning.outlook import Outlook
from ems.model.time import DAY, HOUR

SLOT, WINDOW, PER_DAY = HOUR / 4, 192, 96
MONEY = {"shortfall_price": 0.3, "gamma": 0.3, "cent": 0.01}


class Outcome(NamedTuple):
    saved: float  # against charging at once, less the cost of what was lacking
    limit: float  # the saving with foresight
    short: bool


def play(visits, kw, prices, midnight, zone):
    """`prices` are for each quarter-hour from `midnight`. Tomorrow's are known from 13:00."""
    stays, outcomes, slot_kwh = [], [], kw * SLOT / HOUR
    for visit in visits:
        first, last = (int((at - midnight) // SLOT) for at in visit[:2])
        last = min(last, first + WINDOW)
        need = min(round(visit.kwh / slot_kwh), last - first)
        if need < 1 or first < PER_DAY or first + WINDOW > len(prices):
            continue
        on = _slots_with_power(Habits.fit(stays, zone, 12), kw, first, last, need, prices, midnight)
        full, on = len(on) > need, on[:need]
        short = not full and len(on) < last - first
        times = midnight + first * SLOT, midnight + last * SLOT
        stays.append(Stay(*times, len(on) * slot_kwh, full, short=short))
        during = prices[first:last] * slot_kwh
        lacking = (need - len(on)) * (during.mean() + MONEY["shortfall_price"] * slot_kwh)
        at_once, bill = during[:need].sum(), prices[on].sum() * slot_kwh
        best = np.sort(during)[:need].sum()
        outcomes.append(Outcome(at_once - bill - lacking, at_once - best, len(on) < need))
    return outcomes


def score(outcomes):
    return sum(each.saved for each in outcomes) / sum(each.limit for each in outcomes)


def _slots_with_power(habits, kw, first, last, need, prices, midnight):
    """For speed, a table is followed until new prices come or its edge is near."""
    on, slot = [], first
    while slot < last and len(on) <= need:
        day = (slot + 11 * 4) // PER_DAY  # the last that is published
        ahead = np.arange(slot, first + WINDOW)
        as_on_that_day = ahead - PER_DAY * np.maximum(ahead // PER_DAY - day, 0)
        outlook = Outlook.of(midnight + slot * SLOT, SLOT, prices[as_on_that_day])
        charge = Charge(
            arrived=midnight + first * SLOT,
            delivered_kwh=len(on) * kw * SLOT / HOUR,
            power_kw=kw,
            allowed=np.ones(len(ahead), dtype=bool),
            charging=slot == first or on[-1:] == [slot - 1],
            waited=len(on) < slot - first,
            **MONEY,
        )
        table = plan_charge(habits, charge, outlook).table
        slots, levels = (max(size - 4, 1) for size in table.on.shape[:2])
        taken = [slot + n for n in follow(table, levels, charge.charging, charge.cent)]
        news = int((day * DAY + 13 * HOUR) // SLOT)
        slot = min(last, news, slot + slots, taken[-1] + 1 if len(taken) == levels else last)
        on += [each for each in taken if each < slot]
    return on
