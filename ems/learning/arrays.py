"""Array types and helpers that the learners share."""

from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from ems.model.time import DAY, local

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

FORBIDDEN = 1e12  # the cost of what may not be done; finite, so that zero times it is zero
TOLERANCE = 1e-6  # for comparing kW or kWh that are sums of floats


def possible(cost: Floats) -> Flags:
    return cost < FORBIDDEN / 100


def table_cells(costs: Floats) -> list[list[float | None]]:
    """A table of costs as it is shown and stored, with None for what is forbidden."""
    rounded: list[list[float]] = costs.round(4).tolist()
    return [
        [cost if allowed else None for cost, allowed in zip(*row, strict=True)]
        for row in zip(rounded, possible(costs), strict=True)
    ]


def wall_clock(times: Floats, zone: ZoneInfo) -> Floats:
    """Ascending times of a few weeks at most, as local seconds since a Monday's midnight."""

    def offset(at: float) -> float:
        shift = local(float(at), zone).utcoffset()
        return shift.total_seconds() if shift else 0.0

    first, last = offset(times[0]), offset(times[-1])
    shifts = first if first == last else np.array([offset(at) for at in times])
    return times + shifts + 3 * DAY  # 1970 began on a Thursday


def is_weekend(wall: Floats) -> Flags:
    return wall // DAY % 7 >= 5


def distinct(ascending: Ints) -> Ints:
    """Like `np.unique`, which would import a megabyte of masked arrays."""
    return ascending[np.diff(ascending, prepend=ascending[:1] - 1) > 0]


def running_sum(values: Floats) -> Floats:
    """Sums of the first 0, 1, ... n rows."""
    sums = np.zeros((len(values) + 1, *values.shape[1:]))
    values.cumsum(axis=0, out=sums[1:])
    return sums
