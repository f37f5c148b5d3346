"""Packs cycles under a cap, where placing them one by one gets stuck.

A beam search places them all, and then again and again a few that stand in each other's way.
"""

import random
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ems.learning.arrays import Floats, Ints

_BEAM = 96  # partial plans that are kept
_STARTS = 16  # that are tried of each cycle
_AT_A_TIME = 8  # cycles that are packed again
_ROUNDS = 3  # of that, and more for many cycles
_TOLL_SHARES = 1.0, 0.5, 1.5, 0.0  # in turn, as tolls are only a guess


class Cycle(NamedTuple):
    """Its costs are by start, in units of a kW of overload for one slot."""

    power: float
    width: int
    cost: Floats
    toll: Floats


def pack(room: Floats, cycles: Sequence[Cycle]) -> list[int]:
    """Each cycle's start."""
    if len(cycles) < 2:
        return _search(room, cycles, 1.0) if cycles else []
    rng, everyone = random.Random(0), range(len(cycles))
    order = sorted(everyone, key=lambda i: (-cycles[i].power, -cycles[i].width))
    starts = dict(zip(order, _search(room, [cycles[i] for i in order], 1.0), strict=True))
    for round_ in range(_ROUNDS + len(cycles) // _AT_A_TIME):
        order = _in_each_others_way(cycles, starts, rng)
        few, left = [cycles[i] for i in order], room.copy()
        for index in everyone:
            if index not in order:
                left[starts[index] : starts[index] + cycles[index].width] -= cycles[index].power
        moved = _search(left, few, _TOLL_SHARES[round_ % len(_TOLL_SHARES)])
        stood = [starts[index] for index in order]
        if moved != stood and _cost(left, few, moved) < _cost(left, few, stood):
            starts.update(zip(order, moved, strict=True))
    return [starts[index] for index in everyone]


def _in_each_others_way(
    cycles: Sequence[Cycle], starts: dict[int, int], rng: random.Random
) -> list[int]:
    """One that has given way, and some near its place or its favourite. Roughly biggest first."""
    best = {index: int(cycles[index].cost.argmin()) for index in starts}
    regrets = [cycles[i].cost.item(starts[i]) - cycles[i].cost.item(best[i]) for i in starts]
    first = rng.choices(list(starts), [regret + 1e-12 for regret in regrets])[0]
    middle = rng.choice((best, starts))[first] + cycles[first].width / 2

    def distance(index: int) -> float:
        slots = abs(starts[index] + cycles[index].width / 2 - middle)
        return (0 if index == first else slots + 4) * rng.random()

    def energy(index: int) -> float:
        return cycles[index].power * cycles[index].width * (1 + rng.random())

    return sorted(sorted(starts, key=distance)[:_AT_A_TIME], key=energy, reverse=True)


def _search(room: Floats, cycles: Sequence[Cycle], toll_share: float) -> list[int]:
    """Plans are kept by their cost with tolls. The starts are those of the truly cheapest."""
    guesses = [cycle.cost + toll_share * cycle.toll for cycle in cycles]
    options = [_promising(room, *both) for both in zip(cycles, guesses, strict=True)]
    tried = np.concatenate(options)
    reach = slice(tried.min(), tried.max() + max(cycle.width for cycle in cycles))
    free = room[None, reach].astype(np.float32)  # [plan, slot]
    score, cost, steps = np.zeros(1), np.zeros(1), []
    for (power, width, own, _), guess, starts in zip(cycles, guesses, options, strict=True):
        covers = _covers(len(room), width)[starts, reach]
        overload = np.maximum(power - free, 0) @ covers.T
        scores = (score[:, None] + guess[starts] + overload).ravel()
        kept = scores.argpartition(min(_BEAM, scores.size - 1))[:_BEAM]
        plan, option = np.divmod(kept, len(starts))
        start = starts[option]
        score, cost = scores[kept], cost[plan] + own[start] + overload.ravel()[kept]
        free = free.take(plan, 0) - (power * covers).take(option, 0)
        steps.append((plan, start))
    best, chosen = cost.argmin(), []
    for plan, start in reversed(steps):
        chosen.append(start.item(best))
        best = plan[best]
    return chosen[::-1]


def _promising(room: Floats, cycle: Cycle, guess: Floats) -> Ints:
    """The starts that would be best if it had the room to itself."""
    overload = np.correlate(np.maximum(cycle.power - room, 0), [1.0] * cycle.width)
    return (guess + overload).argsort()[:_STARTS]


def _cost(room: Floats, cycles: Sequence[Cycle], starts: Sequence[int]) -> float:
    free, cost = room.copy(), 0.0
    for cycle, start in zip(cycles, starts, strict=True):
        free[start : start + cycle.width] -= cycle.power
        cost += cycle.cost.item(start)
    return cost + float(np.maximum(np.minimum(room, 0) - free, 0).sum())


@lru_cache(maxsize=64)
def _covers(slots: int, width: int) -> NDArray[np.float32]:
    """As `[start, slot]`, one where it runs. The rows are views of one line, to spare memory."""
    line = np.zeros(2 * slots, dtype=np.float32)
    line[slots : slots + width] = 1
    return sliding_window_view(line, slots)[::-1]
