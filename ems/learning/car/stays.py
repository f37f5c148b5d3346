"""What is remembered of each time that the car was plugged in."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ems.learning.arrays import Floats


@dataclass(frozen=True, slots=True)
class Stay:
    arrived: float
    ended: float
    kwh: float
    full: bool = True  # otherwise it needed at least `kwh`
    left: bool = True  # otherwise it stayed at least until `ended`
    short: bool = False  # it left unfilled after having been kept waiting
    woke: bool | None = None  # whether it took the power that it had been kept waiting for


def weights(stays: Sequence[Stay], half_life: float) -> Floats:
    """1 for the latest stay, halving for every `half_life` stays before it.

    Stays are counted rather than days, so that a holiday forgets nothing.
    """
    return 0.5 ** (np.arange(len(stays))[::-1] / half_life)
