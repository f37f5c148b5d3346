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
    unfilled: Floats  # [level] the chance that it still has room; 1 at level 0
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
        on[t, k] = price[t] * drawn[k] + after[t, k + 1]

    Costs are weighted by the chance of needing level k at all, so a full car needs no state of its
    own. They are divided by that chance at the end.
    """
    slots, unfilled = len(stakes.hazard), stakes.unfilled
    hazard = np.append(stakes.hazard[:-1], 1.0)
    drawn = stakes.slot_kwh * (unfilled[:-1] + unfilled[1:]) / 2
    leaving = hazard[:, None] * _cost_of_leaving(stakes, drawn, outlook.mean[:slots])
    certain = slots <= outlook.certain
    prices = outlook.mean[:slots, None] if certain else outlook.levels[:slots]
    bills = prices[:, None, :] * drawn[:, None]
    bills[~stakes.allowed] = FORBIDDEN

    after = np.empty((slots, len(unfilled), prices.shape[1]))
    value, moves = np.zeros(after.shape[1:]), outlook.chain.T.copy()
    for slot in reversed(range(slots)):
        if outlook.certain <= slot + 1 < slots:
            value = value @ moves
        after[slot] = value = leaving[slot, :, None] + (1 - hazard[slot]) * value
        on = bills[slot] + value[1:]
        np.minimum(on, value[:-1], out=value[:-1])
        if stakes.forced and stakes.allowed[slot]:
            value[:-1][: stakes.forced] = on[: stakes.forced]

    table = QTable(
        (bills + after[:, 1:]) / unfilled[:-1, None], after[:, :-1] / unfilled[:-1, None]
    )
    table.off[stakes.allowed, : stakes.forced] = FORBIDDEN
    return table


def _cost_of_leaving(stakes: Stakes, drawn: Floats, prices: Floats) -> Floats:
    """As `[slot, level]`: what is lacking must still be bought, dearly, and somebody is annoyed."""
    lacking = np.append(drawn[::-1].cumsum()[::-1], 0.0)
    slots_gone = np.arange(1, len(prices) + 1)
    per_kwh = prices.cumsum() / slots_gone + stakes.shortfall_price
    # Nobody blames the manager for a car that charged all the time that it could.
    could_have = stakes.allowed.cumsum()[:, None]
    blamed = stakes.waited | (np.arange(len(lacking)) < could_have)
    cost: Floats = np.outer(per_kwh, lacking) + stakes.annoyance * stakes.unfilled * blamed
    return cost
