"""From a driver's habits and the present stay to a plan."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np

from ems.learning.arrays import FORBIDDEN, Flags, Floats
from ems.learning.bellman import QTable
from ems.learning.car.departures import Departures
from ems.learning.car.needs import Needs
from ems.learning.car.stays import Stay, weights
from ems.learning.car.table import Stakes, back_up_stay
from ems.learning.outlook import Outlook
from ems.model.time import HOUR

FIRST_STAYS = 3  # so many are only watched, and charged at once
_NEGLIGIBLE = 0.005  # the table ends where the chance of staying, or of needing more, is below this
_LIKELY = 0.2  # the plan shows each slot of charge that is needed with at least this chance
_SWITCH_GAIN = 0.1  # cents that switching must save, so that it does not stop and start for crumbs
_PROMISE_PRICE = 1e4  # cents for a kWh that is lacking at a time which somebody set
_FORGIVEN_AFTER = 20.0  # stays, by when a shortfall counts half
_MOST_LEVELS = 200


@dataclass(frozen=True, slots=True)
class Habits:
    stays: int
    departures: Departures
    needs: Needs
    care: float  # how many one-star jobs it counts as, to leave the driver short

    @classmethod
    def fit(cls, stays: Sequence[Stay], zone: ZoneInfo, guess_kwh: float) -> Self:
        """One shortfall in about thirty stays is bad luck. Each further one weighs ever more."""
        shortfalls = float(weights(stays, _FORGIVEN_AFTER) @ [stay.short for stay in stays])
        departures, needs = Departures.fit(stays, zone), Needs.fit(stays, guess_kwh)
        return cls(len(stays), departures, needs, care=max(shortfalls, 1) ** 2)


@dataclass(frozen=True, slots=True, kw_only=True)
class Charge:
    """The present stay. Money is in the home's currency."""

    arrived: float
    delivered_kwh: float
    power_kw: float
    allowed: Flags  # for each slot, up to the time by which it must be full
    due: float | None = None  # that time, if somebody set it: the car does not leave sooner
    charging: bool = False
    waited: bool = False
    minimum_kwh: float = 0.0
    shortfall_price: float
    gamma: float
    cent: float


@dataclass(frozen=True, slots=True, kw_only=True)
class ChargePlan:
    taken: Flags  # the likely plan; the first slot is the decision for now
    cost: Floats  # of putting a slot's energy in each slot, by which the house shares out power
    leaving: Floats  # the chance that each slot is the stay's last; the rest is for staying longer
    stakes: Stakes
    table: QTable


def plan_charge(habits: Habits, charge: Charge, outlook: Outlook) -> ChargePlan:
    stakes = _stakes(habits, charge, outlook)
    table = back_up_stay(stakes, outlook)
    likely = max(int((stakes.unfilled[:-1] >= _LIKELY).sum()), 1)
    taken = np.zeros(len(charge.allowed), dtype=bool)
    taken[follow(table, likely, charge.charging or not charge.waited, charge.cent)] = True

    hazard = np.pad(stakes.hazard, (0, len(taken) - len(stakes.hazard)), constant_values=1)
    there = np.append(1.0, (1 - hazard[:-1]).cumprod())
    prices = outlook.mean[: len(taken)]
    per_kwh = there * prices + (1 - there) * (prices.mean() + charge.shortfall_price)
    cost = np.where(charge.allowed, per_kwh * stakes.slot_kwh, FORBIDDEN)
    leaving = (there * hazard)[: len(stakes.hazard)]
    return ChargePlan(taken=taken, cost=cost, leaving=leaving, stakes=stakes, table=table)


def follow(table: QTable, levels: int, on: bool, cent: float) -> list[int]:
    """The slots in which the table charges so many levels, if prices turn out as expected."""
    expected = table.on.shape[-1] // 2
    gains = table.off[..., expected] - table.on[..., expected]
    slots: list[int] = []
    for slot in range(len(gains)):
        if len(slots) == min(levels, gains.shape[1]):
            break
        on = gains[slot, len(slots)] > _SWITCH_GAIN * cent * (-1 if on else 1)
        if on:
            slots.append(slot)
    return slots


def _stakes(habits: Habits, charge: Charge, outlook: Outlook) -> Stakes:
    slot_kwh = charge.power_kw * outlook.step / HOUR
    room = habits.needs.beyond(charge.delivered_kwh + slot_kwh * np.arange(_MOST_LEVELS + 1.0))
    unfilled = room / room[0]
    forced = max(int(np.ceil((charge.minimum_kwh - charge.delivered_kwh) / slot_kwh - 1e-6)), 0)
    unfilled = unfilled[: max(int((unfilled > _NEGLIGIBLE).sum()), forced) + 1]
    if outlook.blind or (habits.stays < FIRST_STAYS and charge.due is None):
        forced = len(unfilled)

    hazard = np.zeros(len(charge.allowed))
    if charge.due is None:
        starts = outlook.edges(len(hazard) - 1)
        hazard = habits.departures.hazard(charge.arrived, starts, outlook.step)
        hazard = hazard[: int(((1 - hazard).cumprod() > _NEGLIGIBLE).sum()) + 1]
    promise = _PROMISE_PRICE * charge.cent
    return Stakes(
        hazard=hazard,
        allowed=charge.allowed[: len(hazard)],
        unfilled=unfilled,
        slot_kwh=slot_kwh,
        forced=forced,
        shortfall_price=charge.shortfall_price if charge.due is None else promise,
        annoyance=charge.gamma * habits.care,
        waited=charge.waited,
    )
