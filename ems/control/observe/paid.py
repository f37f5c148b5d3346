"""What the household pays over a stretch of time, in a form that is quick to bill."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from ems.control.hours import SLACK
from ems.learning.arrays import Flags, Floats
from ems.model.progress import Span


class PaidPrices:
    def __init__(self, edges: Floats, paid: Floats, published: Flags) -> None:
        """`paid` for a kWh between each two of the evenly spaced `edges`."""
        self._edges, self._published = edges, published.tolist()
        self._start, self._step = edges.item(0), edges.item(1) - edges.item(0)
        self._end = edges.item(-1)
        self._paid: list[float] = [*(paid * self._step).tolist(), 0.0]  # none after the last edge
        self._sums = [0.0, *accumulate(self._paid[:-1])]

    def covers(self, start: float, end: float) -> bool:
        return self._start <= start and end <= self._end

    def is_published(self, span: Span) -> bool:
        first = int((span[0] + SLACK - self._start) / self._step)
        last = int((span[1] - SLACK - self._start) / self._step)
        return all(self._published[first : last + 1])

    def bill(self, kwh: float, spans: Sequence[Span], shape: tuple[float, ...] | None) -> float:
        """For energy that is drawn evenly, or by its `shape` in equal parts of each span."""
        total = seconds = 0.0
        for start, end in spans:
            if shape is None:
                total += self._sum_until(end) - self._sum_until(start)
            else:
                sums = np.interp(np.linspace(start, end, len(shape) + 1), self._edges, self._sums)
                total += float(np.diff(sums) @ shape) * len(shape) / (sum(shape) or 1.0)
            seconds += end - start
        return kwh * total / seconds if seconds else 0.0

    def _sum_until(self, at: float) -> float:
        slots = (at - self._start) / self._step
        whole = int(slots)
        return self._sums[whole] + self._paid[whole] * (slots - whole)
