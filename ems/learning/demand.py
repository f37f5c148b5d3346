"""When requests come: by time of day and week, and by signals such as temperature."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ems.learning.arrays import Floats
from ems.model.time import DAY, HOUR

_WEEK = 168  # hours
_KEEP_WEEKLY = 0.92  # of an hour's counts, each time it comes round
_BANDS = 5
_KEEP_HOURLY = 0.9995  # of a signal's counts, with each hour


@dataclass
class SignalEffect:
    """Requests seen and expected in each band of a signal, from far below its mean to far above."""

    mean: float = 0.0
    variance: float = 0.0
    hours: int = 0
    seen: list[float] = field(default_factory=lambda: [0.0] * _BANDS)
    expected: list[float] = field(default_factory=lambda: [0.0] * _BANDS)

    def band(self, value: float) -> int:
        z = (value - self.mean) / (math.sqrt(self.variance) + 1e-9)
        return min(max(round(1.5 * z) + _BANDS // 2, 0), _BANDS - 1)

    def factor(self, value: float) -> float:
        band = self.band(value)
        return (self.seen[band] + 1) / (self.expected[band] + 1)

    def count(self, value: float, seen: int, expected: float) -> None:
        self.hours += 1
        rate, off = max(1 / self.hours, 1 - _KEEP_HOURLY), value - self.mean
        self.mean += rate * off
        self.variance = (1 - rate) * (self.variance + rate * off**2)
        band = self.band(value)
        self.seen[band] = _KEEP_HOURLY * self.seen[band] + seen
        self.expected[band] = _KEEP_HOURLY * self.expected[band] + expected


@dataclass
class Demand:
    requests: list[float] = field(default_factory=lambda: [0.0] * _WEEK)
    hours: list[float] = field(default_factory=lambda: [0.0] * _WEEK)
    signals: dict[str, SignalEffect] = field(default_factory=dict)
    counting: float | None = None  # the start of the hour that is being counted
    counted: int = 0

    def close_hour(self, wall: float, signals: Mapping[str, float]) -> None:
        """Add the hour that began at `wall`, with the requests that were `counted` in it."""
        hour = int(wall // HOUR % _WEEK)
        if signals:
            expected = float(self._weekly()[hour])
            for name, value in signals.items():
                self.signals.setdefault(name, SignalEffect()).count(value, self.counted, expected)
        self.requests[hour] = _KEEP_WEEKLY * self.requests[hour] + self.counted
        self.hours[hour] = _KEEP_WEEKLY * self.hours[hour] + 1
        self.counted = 0

    def rates(self, wall: Floats, signals: Mapping[str, Floats]) -> Floats:
        """Requests per hour at these `wall_clock` times. A signal is NaN where it is not known."""
        rates: Floats = self._weekly()[(wall % (7 * DAY) // HOUR).astype(int)]
        for name, values in signals.items():
            if effect := self.signals.get(name):
                rates *= [1.0 if math.isnan(value) else effect.factor(value) for value in values]
        return rates

    def _weekly(self) -> Floats:
        """Each hour of the week leans on that hour of similar days, and those on every day.

        Each is (requests + n × the rate that it leans on) / (hours seen + n).
        """
        requests, hours = np.reshape(self.requests, (7, 24)), np.reshape(self.hours, (7, 24))
        daily = requests.sum(0) / (hours.sum(0) + 2)
        rates = np.empty((7, 24))
        for days in (slice(0, 5), slice(5, 7)):
            alike = (requests[days].sum(0) + 2 * daily) / (hours[days].sum(0) + 2)
            rates[days] = (requests[days] + 4 * alike) / (hours[days] + 4)
        return rates.ravel()
