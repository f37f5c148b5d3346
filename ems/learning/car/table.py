"""The Q-table of one stay, over (slot, energy delivered, price state)."""

from dataclasses import dataclass

import numpy as np

from ems.learning.arrays import FORBIDDEN, Flags, Floats
from ems.learning.bellman import QTable
from ems.learning.outlook import Outlook


@dataclass(frozen=True, slots=True, kw_only=True)
class Stakes:
    """What is known and feared of a stay. A level is the slots of charge from now on."""

    hazard: Floats  # [slot] the chance of leaving at its end; after the last slot it is gone
    allowed: Flags  # [slot]
    unfilled: Floats  # [slot, level] the chance that it has room, in a stay that ends in that slot
    slot_kwh: float
    forced: int  # so many levels are charged at once
    shortfall_price: Floats  # [slot] for each kWh that it leaves without, over the mean price
    annoyance: float  # for leaving unfilled at all, after having been kept waiting
    waited: bool  # it has been kept waiting already


def back_up_stay(stakes: Stakes, outlook: Outlook) -> QTable:
    """The expected cost of the rest of the stay, as `[slot, level, price state]`.

    With `after` the cost once a slot's charge is in, and `value` the cheaper of on and off:

        after[t, k] = hazard[t] * leaving[t, k] + (1 - hazard[t]) * E value[t + 1, k]
        off[t, k] = after[t, k]
        on[t, k] = price[t] * drawn[t, k] + after[t, k + 1]

    Costs are weighted by `room`, the chance that a car which is still there needs level k at all,
    so a full car needs no state of its own. They are divided by that chance at the end.
    """
    slots, room = len(stakes.hazard), _room(stakes.hazard, stakes.unfilled)
    hazard = np.append(stakes.hazard[:-1], 1.0)
    leaving = hazard[:, None] * _cost_of_leaving(stakes, outlook.mean[:slots])
    certain = slots <= outlook.certain
    prices = outlook.mean[:slots, None] if certain else outlook.levels[:slots]
    bills = prices[:, None, :] * _drawn(room, stakes.slot_kwh)[..., None]
    bills[~stakes.allowed] = FORBIDDEN

    after = np.empty((slots, room.shape[1], prices.shape[1]))
    value, moves = np.zeros(after.shape[1:]), outlook.chain.T.copy()
    for slot in reversed(range(slots)):
        if outlook.certain <= slot + 1 < slots:
            value = value @ moves
        after[slot] = value = leaving[slot, :, None] + (1 - hazard[slot]) * value
        on = bills[slot] + value[1:]
        np.minimum(on, value[:-1], out=value[:-1])
        if stakes.forced and stakes.allowed[slot]:
            value[:-1][: stakes.forced] = on[: stakes.forced]

    weight = room[:, :-1, None]
    table = QTable((bills + after[:, 1:]) / weight, after[:, :-1] / weight)
    table.off[stakes.allowed, : stakes.forced] = FORBIDDEN
    return table


def _room(hazard: Floats, unfilled: Floats) -> Floats:
    """As `[slot, level]`: the chance that a car which is there in that slot has room."""
    room = unfilled.copy()
    for slot in reversed(range(len(hazard) - 1)):
        room[slot] += (1 - hazard[slot]) * (room[slot + 1] - room[slot])
    return room


def _drawn(room: Floats, slot_kwh: float) -> Floats:
    """The kWh that each level is expected to take."""
    return slot_kwh * (room[:, :-1] + room[:, 1:]) / 2


def _cost_of_leaving(stakes: Stakes, prices: Floats) -> Floats:
    """As `[slot, level]`: what is lacking must still be bought, dearly, and somebody is annoyed."""
    lacking = np.zeros(stakes.unfilled.shape)
    lacking[:, :-1] = _drawn(stakes.unfilled, stakes.slot_kwh)[:, ::-1].cumsum(axis=1)[:, ::-1]
    slots_gone = np.arange(1, len(prices) + 1)
    per_kwh = prices.cumsum() / slots_gone + stakes.shortfall_price
    # Nobody blames the manager for a car that charged all the time that it could.
    could_have = stakes.allowed.cumsum()[:, None]
    blamed = stakes.waited | (np.arange(len(lacking[0])) < could_have)
    cost: Floats = per_kwh[:, None] * lacking + stakes.annoyance * stakes.unfilled * blamed
    return cost
