"""One signal's past and its likely future."""

import math
from dataclasses import dataclass
from itertools import chain
from zoneinfo import ZoneInfo

import numpy as np

from ems.learning.arrays import Flags, Floats, running_sum, wall_clock
from ems.learning.forecast import HISTORY, SLOT, Forecast
from ems.model.series import FOREVER, Interval, Series
from ems.model.time import DAY, HOUR


@dataclass(frozen=True, slots=True)
class Expectation:
    """A signal's values by slot. Those that are estimates depend on a state, as in `Outlook`."""

    levels: Floats  # [slot, state]
    mean: Floats
    published: Flags
    certain: int  # the state does not move among so many first slots
    chain: Floats  # the chance of moving from each state to each other in a slot


class Feed:
    def __init__(
        self, intervals: list[Interval], zone: ZoneInfo, period: float | None = None
    ) -> None:
        """With a `period`, values are averaged over periods of that length, as a bill does."""
        self.series = Series(intervals)
        self.version = 0
        self._zone, self._period = zone, period
        self._fitted: tuple[object, Forecast | None] = (None, None)

    @property
    def standing(self) -> bool:
        """Whether the last value was given as "from now on"."""
        return bool(self.series.intervals) and self.series.intervals[-1].end >= FOREVER

    def merge(self, intervals: tuple[Interval, ...]) -> list[Interval]:
        changed = self.series.merge(intervals)
        self.version += bool(changed)
        return changed

    def means(self, edges: Floats) -> Floats:
        """The mean between each two edges, over the part that is known; NaN if none is."""
        return self._over(edges)[0]

    def published(self, edges: Floats) -> Floats:
        """The same, but NaN for a publisher's estimate."""
        means, firm = self._over(edges)
        return np.where(firm > 0, means, np.nan)

    def expect(self, now: float, edges: Floats) -> Expectation | None:
        """What is known of these slots, and estimates for the rest. None with nothing to go on."""
        step = float(edges[1] - edges[0])
        known, firm = self._over(edges, standing_until=(now // step + 1) * step)
        missing, published = np.isnan(known), firm > 0
        if not missing.any():
            return Expectation(known[:, None], known, published, len(known), np.ones((1, 1)))
        if (forecast := self.forecast(now)) is None:
            return None
        first = int(missing.argmax())
        times, recent = self._history(edges[first] - 3 * HOUR, edges[first])
        surprise, since = 0.0, edges[first]
        if len(times):
            surprise, since = forecast.surprise(wall_clock(times, self._zone), recent), times[-1]
        middles = edges[:-1] + step / 2
        ahead = np.maximum(middles - since, 0)
        levels = forecast.levels(wall_clock(middles, self._zone), ahead, surprise)
        levels[~missing] = known[~missing, None]
        certain = max(first, 1)
        mean = np.where(missing, forecast.mean(levels, certain, step), known)
        levels[:certain] = mean[:certain, None]
        return Expectation(levels, mean, published, certain, forecast.chain(step))

    def forecast(self, now: float) -> Forecast | None:
        """Refitted daily, or with every change while there is little history."""
        intervals = self.series.intervals
        if not intervals:
            return None
        last = intervals[-1]
        end = min(last.end if last.end < FOREVER else max(last.start, now + SLOT), now + 3 * DAY)
        young = end - intervals[0].start < 3 * DAY
        key = end // DAY, now // DAY, self.version if young else 0
        if self._fitted[0] != key:
            times, values = self._history(now - HISTORY, end)
            fitted = Forecast.fit(wall_clock(times, self._zone), values) if len(times) else None
            self._fitted = key if fitted else None, fitted
        return self._fitted[1]

    def _history(self, start: float, end: float) -> tuple[Floats, Floats]:
        """The known quarter-hours, by their middles."""
        edges = np.arange(start // SLOT, max(math.ceil(end / SLOT), start // SLOT + 1) + 1) * SLOT
        values = self.means(edges)
        known = ~np.isnan(values)
        return edges[:-1][known] + SLOT / 2, values[known]

    def _over(self, edges: Floats, standing_until: float = FOREVER) -> tuple[Floats, Floats]:
        """Each slot's mean, and for how many of its seconds that is no publisher's estimate."""
        period = self._period or 1.0
        start, end = edges[0] // period * period, math.ceil(edges[-1] / period) * period
        found = self.series.between(start, end)
        rows = np.fromiter(chain.from_iterable(found), float, 4 * len(found)).reshape(-1, 4)
        starts, ends, values, estimated = rows.T
        if found:  # rows do not overlap, so only the first and the last can reach outside
            if found[-1].end >= FOREVER:
                ends[-1] = max(found[-1].start, standing_until)
            starts[0], ends[-1] = max(found[0].start, start), min(ends.item(-1), end)
        if self._period and found:
            periods = np.arange(start, end + 1, period)
            values, firm = _integrate(starts, ends, values, estimated, periods)
            known = ~np.isnan(values)
            starts, ends = periods[:-1][known], periods[1:][known]
            values, estimated = values[known], (firm[known] == 0).astype(float)
        return _integrate(starts, ends, values, estimated, edges)


def _integrate(
    starts: Floats, ends: Floats, values: Floats, estimated: Floats, edges: Floats
) -> tuple[Floats, Floats]:
    """As `Feed._over`, for these intervals. A slot's sum is the rise of the running sum in it."""
    if not len(starts):
        return np.full(len(edges) - 1, np.nan), np.zeros(len(edges) - 1)
    seconds = ends - starts
    if np.array_equal(starts, edges[:-1]) and np.array_equal(ends, edges[1:]):  # a row a slot
        return values.round(9), seconds * (1 - estimated)
    knots = np.stack((starts, ends), 1).ravel()

    def within(amounts: Floats) -> Floats:
        sums = np.interp(edges, knots, running_sum(amounts).repeat(2)[1:-1])
        return sums[1:] - sums[:-1]

    covered = within(seconds)
    means = within(seconds * values) / np.where(covered > 1e-3, covered, np.nan)
    return means.round(9), within(seconds * (1 - estimated)).round(3)
