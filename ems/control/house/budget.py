"""Shares out a power cap and solar surplus among loads that each know their own costs.

Tolls on crowded slots are found by Lagrangian relaxation; a local search then takes a few loads out
and puts them back while that lowers the cost. Lateness and overload are costs too, so there is
always an answer. The effort is bounded and the dice are seeded, so it is quick and repeatable.
"""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ems.learning.arrays import FORBIDDEN, Flags, Floats, Ints, running_sum
from ems.learning.spread import Need, nearly_cheapest_slots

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
class Sun:
    surplus: Floats  # kW, as [scenario, slot]
    worth: Floats  # what a kW of it saves over a slot


@dataclass(frozen=True, slots=True)
class Supply:
    room: Floats  # kW for these loads in each slot
    sun: Sun | None = None


class Placed(NamedTuple):
    slots: slice | Ints
    first: int
    end: int
    draw: Floats | float
    cost: float  # the load's own


_NOWHERE = Placed(slice(0), 0, 0, 0.0, 0.0)


def share(loads: Sequence[Load], supply: Supply) -> list[Flags]:
    """The slots that each load gets."""
    search = _Search(loads, supply)
    search.build(None)
    if len(loads) > 1:
        search.improve()
    taken = np.zeros((len(loads), search.size), dtype=bool)
    for row, placed in zip(taken, search.placed, strict=True):
        row[placed.slots] = True
    return list(taken)


class _Search:
    def __init__(self, loads: Sequence[Load], supply: Supply) -> None:
        self.loads, self.supply, self.size = loads, supply, len(supply.room)
        self.placed = [_NOWHERE] * len(loads)
        self.free, self.drawn = supply.room + 1e-6, np.zeros(self.size)
        self.effort = 0.0
        self._floor, self._sums = np.minimum(supply.room, 0), np.zeros(self.size + 1)
        self._liked = [load.cost.argsort()[:24].tolist() for load in loads]

    def build(self, tolls: Floats | None) -> None:
        """Place every load afresh, the biggest first, and let each settle without the tolls."""
        order = sorted(range(len(self.loads)), key=lambda index: -self.loads[index].power)
        self._redo(order, tolls)
        for index in () if tolls is None else order:
            self._redo([index], None)

    def improve(self) -> None:
        dice, tolls = random.Random(0), self._tolls()
        best, kept = self._total(), list(self.placed)
        budget = self.effort + min(400 + 50 * len(self.loads), 1800)
        if self.supply.room.min() > sum(load.power for load in self.loads):
            budget = self.effort + 4 * len(self.loads)  # only surplus is shared: that settles soon
        self.build(tolls)
        moved, choices = list(range(len(self.loads))), (None, tolls / 2, tolls, tolls)
        while True:
            if (total := self._total()) < best + 1e-9:
                best, kept = total, list(self.placed)
            else:
                for index in moved:
                    self._put(index, kept[index])
            if self.effort > budget:
                return
            moved = self._neighbours(dice)
            self._redo(moved, dice.choice(choices))

    def _neighbours(self, dice: random.Random) -> list[int]:
        """A load, and a few that stand where it would rather be."""
        first = dice.randrange(len(self.loads))
        load, liked = self.loads[first], self._liked[first]
        low = liked[int(dice.random() ** 2 * len(liked))] - 2
        high = low + 4 + (len(load.draw) if isinstance(load, Block) else load.need.slots)
        near = [
            i for i, p in enumerate(self.placed) if p.first < high and p.end > low and i != first
        ]
        return [first, *dice.sample(near, min(len(near), dice.randint(1, 4)))]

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

    def _redo(self, order: list[int], tolls: Floats | None) -> None:
        for index in order:
            self._put(index, _NOWHERE)
        for index in order:
            load = self.loads[index]
            extra = np.maximum(load.power - self.free, 0)
            extra *= _OVERLOAD
            if tolls is not None:
                extra += load.power * tolls
            place = (
                self._block(load, extra) if isinstance(load, Block) else self._spread(load, extra)
            )
            self._put(index, place)

    def _block(self, load: Block, extra: Floats) -> Placed:
        width, sums = min(len(load.draw), self.size), self._sums
        np.add.accumulate(extra, out=sums[1:])
        cost = sums[width:] - sums[:-width]
        cost += load.cost[: len(cost)]
        self.effort += 1
        if sun := self.supply.sun:
            self.effort += 4
            left = sliding_window_view(np.maximum(sun.surplus - self.drawn, 0), width, 1)
            covered = np.minimum(left, load.draw[:width]).mean(0)
            cost -= (covered * sliding_window_view(sun.worth, width)).sum(-1)
        start = int(cost.argmin())
        end = start + width
        return Placed(slice(start, end), start, end, load.draw[:width], load.cost.item(start))

    def _spread(self, load: Spread, extra: Floats) -> Placed:
        self.effort += 15 + 2 * load.need.slots
        cost = load.cost + np.minimum(extra, FORBIDDEN / 1e5)
        if sun := self.supply.sun:
            cost -= np.clip(sun.surplus - self.drawn, 0, load.power).mean(0) * sun.worth
        if (taken := nearly_cheapest_slots(load.need, cost, load.finish)) is None:
            return _NOWHERE
        slots = np.flatnonzero(taken)
        starts = np.count_nonzero(np.diff(slots) > 1) + (slots[0] > 0 or not load.need.running)
        own = load.cost[slots].sum() + load.finish[slots[-1]] + starts * load.need.start_cost
        return Placed(slots, int(slots[0]), int(slots[-1]) + 1, load.power, float(own))

    def _put(self, index: int, new: Placed) -> None:
        old, power = self.placed[index], self.loads[index].power
        if old is not _NOWHERE:
            self.free[old.slots] += power
        if new is not _NOWHERE:
            self.free[new.slots] -= power
        if self.supply.sun:
            self.drawn[old.slots] -= old.draw
            self.drawn[new.slots] += new.draw
        self.placed[index] = new

    def _total(self) -> float:
        total = sum([placed.cost for placed in self.placed])
        total += _OVERLOAD * float(np.maximum(self._floor - self.free, 0).sum())
        if sun := self.supply.sun:
            total -= float(np.minimum(np.maximum(sun.surplus, 0), self.drawn).mean(0) @ sun.worth)
        return total
