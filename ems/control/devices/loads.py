"""A job's costs by slot, in the form by which the house shares out power."""

from dataclasses import dataclass

import numpy as np

from ems.learning.arrays import Floats
from ems.learning.outlook import Outlook
from ems.learning.spread import Need

LATE = 1e3  # the cost of being late at all, and of each hour more
LATE_SLOT = LATE / 100  # of each slot that a flexible load takes past its time, and each hour more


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


def resampled(costs: Floats, outlook: Outlook, edges: Floats) -> Floats:
    """A plan's costs for the house's slots, which may be shorter, as far as the plan reaches."""
    slots = ((edges[:-1] - outlook.start + 1e-6) // outlook.step).astype(int)
    picked: Floats = costs[np.maximum(slots[slots < len(costs)], 0)]
    return picked
