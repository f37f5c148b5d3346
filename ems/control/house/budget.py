"""Shares out a power cap and solar surplus among loads that each know their own costs.

Tolls on crowded slots are found by Lagrangian relaxation, and guide a beam search for the cycles.
With flexible loads, sun or too little room, a local search then takes a few loads out and puts them
back while that lowers the cost. Lateness and overload are costs too, so there is always an answer.
The effort is bounded and the random choices are seeded.
"""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ems.control.devices.loads import LATE, LATE_SLOT, Block, Load, Spread
from ems.control.house.beam import Cycle, pack
from ems.control.observe.usual_load import LIKELY
from ems.learning.arrays import TOLERANCE, Flags, Floats, Ints, running_sum
from ems.learning.spread import nearly_cheapest_slots

_OVERLOAD = 1e5  # for each kW over the cap in a slot
_TOLL_ROUNDS = 24
_SOME_SUN = 0.1  # kW


@dataclass(frozen=True, slots=True)
class Sun:
    surplus: Floats  # kW, as [scenario, slot]
    worth: Floats  # what a kW of it saves over a slot

    def shines_in(self, slots: Flags) -> bool:
        """Whether any of them is likely to have surplus."""
        return bool((self.surplus[LIKELY][slots] > _SOME_SUN).any())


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


class _State(NamedTuple):
    total: float
    placed: list[Placed]
    free: Floats
    drawn: Floats


_NOWHERE = Placed(slice(0), 0, 0, 0.0, 0.0)


def share(loads: Sequence[Load], supply: Supply) -> list[Flags]:
    """The slots that each load gets."""
    search = _Search(loads, supply)
    search.build()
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
        self.free, self.drawn = supply.room + TOLERANCE, np.zeros(self.size)
        self.effort = 0.0  # so far; placing one cycle counts as 1
        self._floor, self._sums = np.minimum(supply.room, 0), np.zeros(self.size + 1)
        self._zeros = np.zeros(self.size)
        self._own = [load.cost[: self.size + 1 - self._width(load)] / _OVERLOAD for load in loads]
        self._biggest_first = sorted(range(len(loads)), key=lambda index: -loads[index].power)

    def build(self) -> None:
        self._redo(self._biggest_first, self._own)

    def improve(self) -> None:
        tolls = self._tolls()
        own_tolls = self._own_tolls(tolls)
        effort = 4 * len(self.loads)  # where only surplus is shared, which settles soon
        if tolls.any():
            one_by_one = self._state(self._total())
            self._pack(own_tolls)
            if self._is_plain(self._keep_better(one_by_one).total):
                return
            effort = min(200 + 20 * len(self.loads), 800)
        self._swap_around(own_tolls, self.effort + effort)

    def _pack(self, tolls: list[Floats]) -> None:
        """Start afresh: the cycles all at once, and the flexible loads around them."""
        blocks = {i: load for i, load in enumerate(self.loads) if isinstance(load, Block)}
        for index in self._biggest_first:
            self._put(index, _NOWHERE)
        cycles = [Cycle(b.power, self._width(b), self._own[i], tolls[i]) for i, b in blocks.items()]
        for (index, block), start in zip(blocks.items(), pack(self.free, cycles), strict=True):
            self._put(index, self._from(block, start))
        self._redo([index for index in self._biggest_first if index not in blocks], self._own)

    def _is_plain(self, total: float) -> bool:
        """Whether there are only cycles, and all are on time. Those the beam search does well."""
        if self.supply.sun or any(isinstance(load, Spread) for load in self.loads):
            return False
        return total - sum(float(load.cost.min()) for load in self.loads) < LATE / 2

    def _swap_around(self, tolls: list[Floats], until_effort: float) -> None:
        rng, best = random.Random(0), self._state(self._total())
        favourites = [load.cost.argsort()[:24].tolist() for load in self.loads]
        guides = [
            [own + share * toll for own, toll in zip(self._own, tolls, strict=True)]
            for share in (0, 0.5, 1, 2)
        ]
        while self.effort <= until_effort:
            self._redo(self._neighbours(favourites, rng), rng.choice(guides))
            best = self._keep_better(best)

    def _state(self, total: float) -> _State:
        return _State(total, self.placed.copy(), self.free.copy(), self.drawn.copy())

    def _keep_better(self, before: _State) -> _State:
        """Go back to `before`, if that was cheaper."""
        if (total := self._total()) < before.total + 1e-9:
            return self._state(total)
        _, self.placed[:], self.free[:], self.drawn[:] = before
        return before

    def _width(self, load: Load) -> int:
        return min(len(load.draw), self.size) if isinstance(load, Block) else 1

    def _own_tolls(self, tolls: Floats) -> list[Floats]:
        """What each load would pay of these, by start, in units of a kW of overload."""
        sums, widths = running_sum(tolls / _OVERLOAD), map(self._width, self.loads)
        return [
            load.power * (sums[width:] - sums[:-width])
            for load, width in zip(self.loads, widths, strict=True)
        ]

    def _neighbours(self, favourites: list[list[int]], rng: random.Random) -> list[int]:
        """A load, and a few that stand where it would rather be."""
        first = rng.randrange(len(self.loads))
        load, liked = self.loads[first], favourites[first]
        low = liked[int(rng.random() ** 2 * len(liked))] - 2
        high = low + 4 + (len(load.draw) if isinstance(load, Block) else load.need.slots)
        near = [
            i for i, p in enumerate(self.placed) if p.first < high and p.end > low and i != first
        ]
        return [first, *rng.sample(near, min(len(near), rng.randint(1, 4)))]

    def _tolls(self) -> Floats:
        """Prices per kW that would thin out the slots that too many loads want.

        In each round every load takes what is cheapest with its tolls, and then, in each slot,
        toll = max(toll + a shrinking pace × (kW wanted − room) / the usual room, 0).
        """
        costs = np.array([load.cost for load in self.loads])
        powers = np.array([load.power for load in self.loads])
        widths = np.array([len(ld.draw) if isinstance(ld, Block) else 1 for ld in self.loads])
        spreads = [(i, ld.need.slots) for i, ld in enumerate(self.loads) if isinstance(ld, Spread)]
        slots, tolls = np.arange(self.size), np.zeros(self.size)
        ends = np.minimum(slots + widths[:, None], self.size)
        gaps = (costs - costs.min(1, keepdims=True)) / (powers * widths)[:, None]
        pace = max(gaps[gaps < LATE_SLOT].mean() / 4, 1e-6)
        room, rises = self.supply.room, np.concatenate((powers, -powers))
        usual_room = max(room.mean(), powers.max())
        sums = np.zeros(self.size + 1)
        for round_ in range(_TOLL_ROUNDS):
            np.add.accumulate(tolls, out=sums[1:])
            tolled = costs + powers[:, None] * (sums.take(ends) - sums[:-1])
            starts = tolled.argmin(1)
            changes = np.bincount(np.concatenate((starts, starts + widths)), rises, self.size)
            wanted = changes[: self.size].cumsum()
            for index, count in spreads:  # its cheapest slot is counted already
                wanted[tolled[index].argsort(kind="stable")[1:count]] += powers[index]
            excess = np.minimum(np.maximum((wanted - room) / usual_room, -1), 1)
            tolls = np.maximum(tolls + pace / (1 + round_ / 4) * excess, 0)
        return tolls

    def _redo(self, order: list[int], costs: list[Floats]) -> None:
        """Take these loads out, and put each in turn where it is cheapest by `costs`."""
        for index in order:
            self._put(index, _NOWHERE)
        for index in order:
            load, own = self.loads[index], costs[index]
            over = np.maximum(load.power - self.free, self._zeros)
            place = (
                self._block(load, own, over)
                if isinstance(load, Block)
                else self._spread(load, own, over)
            )
            self._put(index, place)

    def _block(self, load: Block, own: Floats, over: Floats) -> Placed:
        width, sums = self.size + 1 - len(own), self._sums
        np.add.accumulate(over, out=sums[1:])
        cost = sums[width:] - sums[:-width]
        cost += own
        self.effort += 1
        if sun := self.supply.sun:
            self.effort += 4
            left = sliding_window_view(np.maximum(sun.surplus - self.drawn, 0), width, 1)
            covered = np.minimum(left, load.draw[:width]).mean(0)
            cost -= (covered * sliding_window_view(sun.worth, width)).sum(-1) / _OVERLOAD
        return self._from(load, int(cost.argmin()))

    def _from(self, load: Block, start: int) -> Placed:
        end = min(start + len(load.draw), self.size)
        return Placed(
            slice(start, end), start, end, load.draw[: end - start], load.cost.item(start)
        )

    def _spread(self, load: Spread, own: Floats, over: Floats) -> Placed:
        self.effort += 15 + 2 * load.need.slots
        cost = _OVERLOAD * (own + np.minimum(over, load.power))
        if sun := self.supply.sun:
            cost -= np.clip(sun.surplus - self.drawn, 0, load.power).mean(0) * sun.worth
        if (taken := nearly_cheapest_slots(load.need, cost, load.finish)) is None:
            return _NOWHERE
        slots = np.flatnonzero(taken)
        goes_on = load.need.running and slots[0] == 0
        starts = np.count_nonzero(np.diff(slots) > 1) + (0 if goes_on else 1)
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
