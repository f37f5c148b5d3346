"""Shares out a power cap and solar surplus among loads that each know their own costs.

Tolls on crowded slots are found by Lagrangian relaxation; a local search then takes a few loads out
and puts them back while that lowers the cost. Lateness and overload are costs too, so there is
always an answer. The effort is bounded and the dice are seeded, so it is quick and repeatable.
"""

import random
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ems.learning.arrays import FORBIDDEN, Flags, Floats, running_sum
from ems.learning.spread import Need, cheapest_slots

LATE = 1e3  # the cost of being late at all, and of each hour more
_OVERLOAD = 1e6  # for each kW over the cap in a slot
_TOLL_ROUNDS = 40


@dataclass(frozen=True, slots=True)
class Block:
    """A cycle: `cost` of each start, `power` reserved throughout, and its mean `draw` by slot."""

    power: float
    cost: Floats
    draw: Floats


@dataclass(frozen=True, slots=True)
class Spread:
    """A flexible load: `cost` of each slot, and `finish` of ending in it."""

    power: float
    cost: Floats
    finish: Floats
    need: Need


Load = Block | Spread


@dataclass(frozen=True, slots=True)
class Supply:
    room: Floats  # kW for these loads in each slot
    surplus: Floats | None = None  # kW, as [scenario, slot]
    bonus: Floats | None = None  # what a kW of surplus saves over a slot


@dataclass(frozen=True, slots=True)
class Placed:
    taken: Flags
    draw: Floats
    cost: float  # the load's own


def share(loads: Sequence[Load], supply: Supply) -> list[Flags]:
    """The slots that each load gets."""
    search = _Search(loads, supply)
    search.build(np.zeros(len(supply.room)))
    if len(loads) > 1:
        search.improve()
    return [placed.taken for placed in search.placed]


class _Search:
    def __init__(self, loads: Sequence[Load], supply: Supply) -> None:
        self.loads, self.supply, self.size = loads, supply, len(supply.room)
        self.nothing = Placed(np.zeros(self.size, dtype=bool), np.zeros(self.size), 0.0)
        self.placed = [self.nothing] * len(loads)
        self.free, self.drawn = supply.room + 1e-6, np.zeros(self.size)
        self.effort = 0.0

    def build(self, tolls: Floats) -> None:
        """Place every load afresh, the biggest first, and let each settle without the tolls."""
        order = sorted(range(len(self.loads)), key=lambda index: -self.loads[index].power)
        self._redo(order, tolls)
        for index in order if tolls.any() else ():
            self._redo([index], 0 * tolls)

    def improve(self) -> None:
        dice, tolls = random.Random(0), self._tolls()
        best, kept = self._total(), list(self.placed)
        budget = self.effort + min(100 + 40 * len(self.loads), 1200)
        if self.supply.room.min() > sum(load.power for load in self.loads):
            budget = self.effort + 4 * len(self.loads)  # only surplus is shared: that settles soon
        self.build(tolls)
        while True:
            if (total := self._total()) < best + 1e-9:
                best, kept = total, list(self.placed)
            else:
                for index, placed in enumerate(kept):
                    if self.placed[index] is not placed:
                        self._put(index, placed)
            if self.effort > budget:
                return
            self._redo(self._neighbours(dice), tolls * dice.choice((0, 0.5, 1, 1)))

    def _neighbours(self, dice: random.Random) -> list[int]:
        """A load, and a few that stand where it would rather be."""
        first = dice.randrange(len(self.loads))
        load = self.loads[first]
        slot = int(load.cost.argsort()[int(dice.random() ** 2 * min(24, self.size))])
        width = len(load.draw) if isinstance(load, Block) else load.need.slots
        near = slice(max(slot - 2, 0), slot + width + 2)
        others = [i for i, p in enumerate(self.placed) if i != first and p.taken[near].any()]
        return [first, *dice.sample(others, min(len(others), dice.randint(1, 4)))]

    def _tolls(self) -> Floats:
        """Prices per kW that would thin out the slots that too many loads want."""
        costs = np.array([load.cost for load in self.loads])
        powers = np.array([load.power for load in self.loads])
        widths = np.array([len(ld.draw) if isinstance(ld, Block) else 1 for ld in self.loads])
        spreads = [(i, ld.need.slots) for i, ld in enumerate(self.loads) if isinstance(ld, Spread)]
        slots, tolls = np.arange(self.size), np.zeros(self.size)
        ends = np.minimum(slots + widths[:, None], self.size)
        gaps = (costs - costs.min(1, keepdims=True)) / (powers * widths)[:, None]
        pace = gaps[gaps < LATE / 100].mean() / 4
        for round_ in range(_TOLL_ROUNDS):
            sums = running_sum(tolls)
            tolled = costs + powers[:, None] * (sums[ends] - sums[:-1])
            starts = tolled.argmin(1)[:, None]
            taken = (slots >= starts) & (slots < starts + widths[:, None])
            for index, count in spreads:
                taken[index, tolled[index].argsort()[:count]] = True
            excess = (powers @ taken - self.supply.room) / max(
                self.supply.room.mean(), powers.max()
            )
            tolls = np.maximum(tolls + pace / (1 + round_ / 4) * np.clip(excess, -1, 1), 0)
        return tolls

    def _redo(self, order: list[int], tolls: Floats) -> None:
        for index in order:
            self._put(index, self.nothing)
        for index in order:
            load = self.loads[index]
            over = np.minimum(np.maximum(load.power - self.free, 0), load.power)
            extra = _OVERLOAD * over + load.power * tolls
            placed = (
                self._block(load, extra) if isinstance(load, Block) else self._spread(load, extra)
            )
            self._put(index, placed)

    def _block(self, load: Block, extra: Floats) -> Placed:
        self.effort += 1
        width = min(len(load.draw), self.size)
        sums = running_sum(extra)
        cost = load.cost[: self.size + 1 - width] + (sums[width:] - sums[:-width])
        if self.supply.surplus is not None and self.supply.bonus is not None:
            left = sliding_window_view(np.maximum(self.supply.surplus - self.drawn, 0), width, 1)
            covered = np.minimum(left, load.draw[:width]).mean(0)
            cost -= (covered * sliding_window_view(self.supply.bonus, width)).sum(-1)
        start = int(cost.argmin())
        taken, draw = np.zeros(self.size, dtype=bool), np.zeros(self.size)
        taken[start : start + width], draw[start : start + width] = True, load.draw[:width]
        return Placed(taken, draw, float(load.cost[start]))

    def _spread(self, load: Spread, extra: Floats) -> Placed:
        self.effort += 4 + load.need.slots / 2
        cost = load.cost + np.minimum(extra, FORBIDDEN / 1e6)
        if self.supply.surplus is not None and self.supply.bonus is not None:
            covered = np.clip(self.supply.surplus - self.drawn, 0, load.power).mean(0)
            cost -= covered * self.supply.bonus
        taken = cheapest_slots(load.need, cost, load.finish)
        if taken is None:
            loose = replace(load.need, min_on=1, min_off=1, locked=0, windows=None)
            taken = cheapest_slots(loose, cost, 0 * load.finish)
        if taken is None:
            return self.nothing
        starts = np.count_nonzero(taken[1:] > taken[:-1]) + (taken[0] and not load.need.running)
        own = load.cost[taken].sum() + load.finish[taken][-1] + starts * load.need.start_cost
        return Placed(taken, load.power * taken, float(own))

    def _put(self, index: int, new: Placed) -> None:
        old, power = self.placed[index], self.loads[index].power
        for placed, sign in ((old, -1), (new, 1)):
            if placed is not self.nothing:
                self.free = self.free - sign * power * placed.taken
                if self.supply.surplus is not None:
                    self.drawn += sign * placed.draw
        self.placed[index] = new

    def _total(self) -> float:
        total = sum(placed.cost for placed in self.placed)
        total += _OVERLOAD * float((np.minimum(self.supply.room, 0) - self.free).clip(0).sum())
        if self.supply.surplus is not None and self.supply.bonus is not None:
            covered = np.minimum(np.maximum(self.supply.surplus, 0), self.drawn).mean(0)
            total -= float(covered @ self.supply.bonus)
        return total
