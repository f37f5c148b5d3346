"""Which slots a flexible load should take."""

from dataclasses import dataclass

import numpy as np

from ems.learning.arrays import FORBIDDEN, Flags, Floats, possible, running_sum
from ems.learning.bellman import QTable
from ems.learning.outlook import Outlook


@dataclass(frozen=True, slots=True, kw_only=True)
class Need:
    """Work to be done, in slots."""

    slots: int
    min_on: int = 1
    min_off: int = 1
    running: bool = False
    locked: int = 0  # it must stay as it is for so many slots more
    start_cost: float = 0.0  # so that it is not scattered over lone slots for tiny gains
    windows: Floats | None = None  # the first and last edge at which each slot of work may end

    @property
    def locked_on(self) -> int:
        """The slots for which it must stay on."""
        return self.locked if self.running else 0


def cheapest_slots(need: Need, cost: Floats, finish: Floats) -> Flags | None:
    """The slots with the least sum of `cost`, plus `finish` of the last. None if it cannot fit."""
    size, total = len(cost), need.slots
    sums = running_sum(np.where(possible(cost), cost, 0))
    gaps = running_sum(np.where(possible(cost), 0.0, 1.0))

    def spell(length: int) -> Floats:
        """The cost of so many slots in a row, by the edge at which they end."""
        out = np.full(size + 1, np.inf)
        if length <= size:
            clear = gaps[length:] == gaps[:-length]
            out[length:] = np.where(clear, sums[length:] - sums[:-length], np.inf)
        return out

    # best[n, e]: n slots are done, the last ended at edge e, and the load is free to stop.
    block, pause = min(need.min_on, total), need.min_off + min(need.min_on, total)
    one, opening = spell(1), spell(block) + need.start_cost
    best = np.full((total + 1, size + 1), np.inf)
    carried = min(need.locked_on, total)
    if not need.running:
        best[block, need.locked + block :] = opening[need.locked + block :]
    elif carried <= size:
        best[carried, carried] = spell(carried)[carried] if carried else 0.0
    for done in range(carried + 1, total + 1):
        row = best[done]
        np.minimum(row[1:], best[done - 1, :-1] + one[1:], out=row[1:])
        if done >= block and pause <= size:
            paused = np.minimum.accumulate(best[done - block, : size + 1 - pause])
            np.minimum(row[pause:], paused + opening[pause:], out=row[pause:])
        if need.windows is not None:
            first, last = need.windows[done - 1]
            row[: int(first)] = row[int(last) + 1 :] = np.inf
    totals = best[total, 1:] + finish
    edge, done = int(totals.argmin()) + 1, total
    if not possible(totals[edge - 1]):
        return None
    taken = np.zeros(size, dtype=bool)
    while done > carried:
        if best[done, edge] == best[done - 1, edge - 1] + one[edge]:
            taken[edge - 1], done, edge = True, done - 1, edge - 1
        else:
            taken[edge - block : edge], done = True, done - block
            edge = int(best[done, : max(edge - pause, 0) + 1].argmin())
    taken[:carried] = True
    return taken


def nearly_cheapest_slots(need: Need, cost: Floats, finish: Floats) -> Flags | None:
    """The same, but without the rules if they leave no way: safety has the last word anyway."""
    taken = cheapest_slots(need, cost, finish)
    return (
        cheapest_slots(Need(slots=need.slots), cost, np.zeros_like(finish))
        if taken is None
        else taken
    )


def back_up_work(outlook: Outlook, allowed: Flags, slots: int, first: int = 0) -> list[QTable]:
    """Bellman backups over (slots of work left, price state), per kWh, from slot `first` on."""
    value = np.full((slots + 1, outlook.levels.shape[1]), FORBIDDEN)
    value[0] = 0
    tables = []
    for slot in reversed(range(first, len(allowed))):
        off = value if slot + 1 < outlook.certain else value @ outlook.chain.T
        on = off[:-1] + (outlook.levels[slot] if allowed[slot] else FORBIDDEN)
        tables.append(QTable(on, off[1:]))
        value = off.copy()
        np.minimum(on, off[1:], out=value[1:])
    return tables[::-1]


def with_option_value(outlook: Outlook, allowed: Flags, slots: int) -> Floats:
    """Each slot's price, with the estimated ones as cheap as it is to wait and pick among them.

    The n-th cheapest estimate becomes what the n-th slot of work is expected to cost there.
    """
    prices, first = outlook.mean[: len(allowed)].copy(), outlook.certain
    if first < len(allowed):
        value = back_up_work(outlook, allowed, slots, first)[0].value
        totals = value @ outlook.chain[outlook.present_state]
        margins = np.diff(totals[possible(totals)], prepend=0.0)
        order = first + np.argsort(np.where(allowed, prices, FORBIDDEN)[first:], kind="stable")
        prices[order[: len(margins)]] = margins
    return prices
