"""The house's own load: live from the meter, and learned from past days."""

from collections import deque

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ems.control.context import Context
from ems.learning.arrays import Floats
from ems.learning.forecast import SLOT, STATES
from ems.model.series import Interval
from ems.model.time import DAY, MINUTE

# Quarter-hour means in kW. No `signal/` topic can have such names.
NET = "house/net"  # at the meter, without the managed devices; negative is surplus
USE = "house/use"  # the same without the sun
MANAGED = "house/managed"
SOLAR = "solar"  # the forecast that may be given on `signal/solar`

STALE = 5 * MINUTE
_SMOOTHED = 10 * MINUTE
_SCENARIOS = [STATES // 2 - 1, STATES // 2, STATES // 2 + 1]


class Meter:
    def __init__(self, home: Context) -> None:
        self._home = home
        self.kw: float | None = None
        self._read_at = self._solar_at = -np.inf
        self._solar_kw = 0.0
        self._recent: deque[tuple[float, float]] = deque(maxlen=600)  # times and net load
        self._slot, self._sums = 0.0, np.zeros(4)  # count, net, use, managed
        self._sunny_at = max(
            (row.end for row in home.market.feed(NET).series.intervals if row.value < -0.1),
            default=-np.inf,
        )

    @property
    def silent_for(self) -> float:
        return self._home.now - self._read_at

    @property
    def fresh(self) -> bool:
        return 0 <= self.silent_for <= STALE

    @property
    def sunny(self) -> bool:
        """Whether there may be surplus to share."""
        home = self._home
        forecast = SOLAR in home.market.feeds and home.market.feeds[SOLAR].series.intervals
        return bool(forecast) or home.now - self._sunny_at < 14 * DAY

    def read(self, kw: float, managed_kw: float) -> None:
        now, net = self._home.now, kw - managed_kw
        self.close_slot()
        self.kw, self._read_at = kw, now
        self._recent.append((now, net))
        self._sums += (1, net, net + self._production(), managed_kw)
        if kw < -0.1:
            self._sunny_at = now

    def read_solar(self, kw: float) -> None:
        self._solar_kw, self._solar_at = max(kw, 0.0), self._home.now

    def close_slot(self) -> None:
        """Store the means of a quarter-hour that is over."""
        if (slot := self._home.now // SLOT * SLOT) == self._slot:
            return
        if count := self._sums[0]:
            for name, total in zip((NET, USE, MANAGED), self._sums[1:].tolist(), strict=True):
                mean = round(total / count, 3)
                self._home.record(name, (Interval(self._slot, self._slot + SLOT, float(mean)),))
        self._slot, self._sums = slot, np.zeros(4)

    def expect(self, edges: Floats) -> Floats:
        """The net load in each slot, as `[scenario, slot]` from a low one to a high one."""
        now, feeds = self._home.now, self._home.market.feeds
        net = np.zeros((len(_SCENARIOS), len(edges) - 1))
        sun = feeds[SOLAR].expect(now, edges) if SOLAR in feeds else None
        learned = self._home.market.feed(NET if sun is None else USE).expect(now, edges)
        if learned and learned.levels.shape[1] == STATES:
            net += learned.levels[:, _SCENARIOS].T
            net[-1] = sliding_window_view(np.pad(net[-1], 1, "edge"), 3).max(-1)  # peaks wander
        elif learned:
            net += learned.mean
        if sun:
            net -= np.maximum(sun.mean, 0) * np.array([[1.15], [1.0], [0.7]])
        if self.fresh:  # the live load counts now, and fades into the learned one within the hour
            live = np.mean([kw for at, kw in self._recent if at >= self._read_at - _SMOOTHED])
            net += (live - net[:, :1]) * np.exp(-(edges[:-1] - edges[0]) / (2 * SLOT))
        return net

    def _production(self) -> float:
        home = self._home
        if home.now - self._solar_at <= STALE:
            return self._solar_kw
        feed = home.market.feeds.get(SOLAR)
        return (feed.series.at(home.now) or 0.0) if feed else 0.0
