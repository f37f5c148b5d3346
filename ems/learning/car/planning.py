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
_PAUSE_GAIN = 0.1  # cents that a pause must save, so that it does not stop and start for nothing
_PROMISE_PRICE = 1e4  # cents for a kWh that is lacking at a time which somebody set
_FORGIVEN_AFTER = 20.0  # stays, by when a shortfall counts half
_MOST_LEVELS = 200


@dataclass(frozen=True, slots=True)
class Habits:
    stays: int
    departures: Departures
    needs: Needs
    care: float  # how many one-star jobs it counts as, to leave the driver short
    sleeps: bool  # the car does not start after a wait

    @classmethod
    def fit(cls, stays: Sequence[Stay], zone: ZoneInfo, guess_kwh: float) -> Self:
        """One shortfall in about thirty stays is bad luck. Each further one weighs ever more."""
        shortfalls = float(weights(stays, _FORGIVEN_AFTER) @ [stay.short for stay in stays])
        departures, needs = Departures.fit(stays, zone), Needs.fit(stays, guess_kwh)
        sleeps = [stay.woke for stay in stays if stay.woke is not None][-2:] == [False, False]
        return cls(len(stays), departures, needs, care=max(shortfalls, 1) ** 2, sleeps=sleeps)


@dataclass(frozen=True, slots=True, kw_only=True)
class Charge:
    """The present stay. Money is in the home's currency."""

    arrived: float
    delivered_kwh: float
    power_kw: float
    allowed: Flags  # for each slot, up to the time by which it must be full
    left_kwh: float | None = None  # what it still needs, if somebody has said
    due: float | None = None  # the time by which it must be full, if somebody has set it
    stays_from: float = -np.inf  # from then on it is taken not to leave before `due`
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
    leaving = _chances_of_leaving(stakes.hazard)
    room = leaving @ stakes.unfilled
    leaving = leaving * stakes.unfilled[:, 0] / room[0]  # given that the car still has room
    likely = max(int((room[:-1] >= _LIKELY * room[0]).sum()), 1)
    taken = np.zeros(len(charge.allowed), dtype=bool)
    taken[follow(table, likely, charge.charging or not charge.waited, charge.cent)] = True

    there = np.pad(leaving[::-1].cumsum()[::-1], (0, len(taken) - len(leaving)))
    cost = _cost_by_slot(stakes, there, taken, charge, outlook.mean[: len(taken)])
    return ChargePlan(
        taken=taken, cost=cost, leaving=np.append(leaving[:-1], 0), stakes=stakes, table=table
    )


def follow(table: QTable, levels: int, on: bool, cent: float) -> list[int]:
    """The slots in which the table charges so many levels, if prices turn out as expected."""
    expected = table.on.shape[-1] // 2
    gains = table.off[..., expected] - table.on[..., expected]
    slots: list[int] = []
    for slot in range(len(gains)):
        if len(slots) == min(levels, gains.shape[1]):
            break
        on = gains[slot, len(slots)] > (-_PAUSE_GAIN * cent if on else -1e-9)
        if on:
            slots.append(slot)
    return slots


def _stakes(habits: Habits, charge: Charge, outlook: Outlook) -> Stakes:
    starts = outlook.edges(len(charge.allowed) - 1)
    hazard = habits.departures.hazard(charge.arrived, starts, outlook.step)
    shortfall_price = np.full(len(hazard), charge.shortfall_price)
    if charge.due is None:
        hazard = hazard[: int(((1 - hazard).cumprod() > _NEGLIGIBLE).sum()) + 1]
    else:
        hazard[starts + outlook.step > charge.stays_from] = 0
        shortfall_price[-1] = max(_PROMISE_PRICE * charge.cent, charge.shortfall_price)

    slot_kwh = charge.power_kw * outlook.step / HOUR
    unfilled = _unfilled(habits, charge, hazard, starts[: len(hazard)] + outlook.step, slot_kwh)
    forced = max(int(np.ceil((charge.minimum_kwh - charge.delivered_kwh) / slot_kwh - 1e-6)), 0)
    if outlook.blind or habits.sleeps or is_still_watching(habits, charge, outlook):
        forced = unfilled.shape[1]
    return Stakes(
        hazard=hazard,
        allowed=charge.allowed[: len(hazard)],
        unfilled=unfilled,
        slot_kwh=slot_kwh,
        forced=forced,
        shortfall_price=shortfall_price[: len(hazard)],
        annoyance=charge.gamma * habits.care,
        waited=charge.waited,
    )


def _unfilled(
    habits: Habits, charge: Charge, hazard: Floats, ends: Floats, slot_kwh: float
) -> Floats:
    """For a stay with each of these ends, the chance of room at each level that may be needed."""
    more_kwh = slot_kwh * np.arange(_MOST_LEVELS + 1.0)
    unfilled = habits.needs.beyond(charge.delivered_kwh + more_kwh, ends - charge.arrived)
    if charge.left_kwh is not None:
        unfilled[:] = more_kwh < max(charge.left_kwh - 1e-6, 1e-6)
    elif charge.due is not None:  # a promise allows for the hungrier kind of stay
        either = np.array([0, np.inf])
        unfilled[:] = habits.needs.beyond(charge.delivered_kwh + more_kwh, either).max(axis=0)
    room = _chances_of_leaving(hazard) @ unfilled
    return unfilled[:, : int((room > _NEGLIGIBLE * room[0]).sum()) + 1]


def _chances_of_leaving(hazard: Floats) -> Floats:
    """That each slot is the stay's last. The last slot takes all longer stays."""
    there = np.append(1.0, (1 - hazard[:-1]).cumprod())
    chances: Floats = there * np.append(hazard[:-1], 1.0)
    return chances


def is_still_watching(habits: Habits, charge: Charge, outlook: Outlook) -> bool:
    """Whether it would have to guess when the car leaves, with too few stays to go by."""
    said = charge.due is not None and charge.stays_from <= outlook.start
    return habits.stays < FIRST_STAYS and not said


def _cost_by_slot(
    stakes: Stakes, there: Floats, taken: Flags, charge: Charge, prices: Floats
) -> Floats:
    """A slot's bill, plus the shortfall if the car is gone by then. Planned slots are cheapest.

    The bill counts in full even so, or the sun of a noon at which the car is gone would tempt.
    """
    lacking = (
        prices.mean()
        + charge.shortfall_price
        + stakes.annoyance / (stakes.slot_kwh * max(taken.sum(), 1))
    )
    cost = np.where(charge.allowed, (prices + (1 - there) * lacking) * stakes.slot_kwh, FORBIDDEN)
    others = cost[~taken].min(initial=FORBIDDEN)
    return np.where(taken, np.minimum(cost, others - _PAUSE_GAIN * charge.cent), cost)
