"""A beam search that packs cycles under a cap, where placing them one by one gets stuck."""

from collections.abc import Sequence

import numpy as np

from ems.learning.arrays import Floats

_PLANS = 5000  # partial plans that are kept, over all the steps
_STARTS = 32  # of each cycle, the cheapest


def pack(
    room: Floats,
    powers: Sequence[float],
    widths: Sequence[int],
    guide: Sequence[Floats],
    costs: Sequence[Floats],
) -> list[int]:
    """Each cycle's start. Plans are kept by the `guide`, and one is chosen by the true `costs`.

    Both are by start, in units of a kW of overload for one slot.
    """
    slots, beam = np.arange(len(room)), max(_PLANS // len(powers), 1)
    free, score, cost = room[None].astype(np.float32), np.zeros(1), np.zeros(1)
    starts = np.zeros((1, 0), dtype=int)
    for power, width, guess, own in zip(powers, widths, guide, costs, strict=True):
        options = guess.argsort()[:_STARTS, None]
        covers = ((slots >= options) & (slots < options + width)).astype(np.float32)
        overload = np.maximum(power - free, 0) @ covers.T
        scores = score[:, None] + guess[options.T] + overload
        kept = scores.ravel().argpartition(min(beam, scores.size - 1))[:beam]
        plan, option = np.divmod(kept, len(options))
        score, free = scores[plan, option], free[plan] - power * covers[option]
        cost = cost[plan] + own[options[option, 0]] + overload[plan, option]
        starts = np.hstack((starts[plan], options[option]))
    chosen: list[int] = starts[cost.argmin()].tolist()
    return chosen
