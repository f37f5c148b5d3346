"""A peak tariff's periods, by the home's clock."""

from datetime import date, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from ems.learning.arrays import Flags, Floats
from ems.model.settings.tariff import Peak
from ems.model.time import local, on_day

_DAYS_CACHED = 64


class Calendar:
    def __init__(self, peak: Peak, zone: ZoneInfo) -> None:
        self.peak, self.period, self._zone = peak, peak.period, zone
        self._days: dict[date, tuple[Floats, Flags]] = {}

    def day_of(self, at: float) -> date:
        return local(at, self._zone).date()

    def start_of(self, at: float) -> float:
        """Of the period that holds this time."""
        midnight = float(self.periods_of(self.day_of(at))[0][0])
        return at - (at - midnight) % self.period

    def counts(self, at: float) -> bool:
        return self.peak.holds(local(self.start_of(at), self._zone))

    def periods_of(self, day: date) -> tuple[Floats, Flags]:
        """Their edges, and which of them count."""
        if day not in self._days:
            if len(self._days) >= _DAYS_CACHED:
                self._days.clear()
            start, end = (on_day(day + timedelta(days=n), time(), self._zone) for n in (0, 1))
            edges = np.arange(start, end + 1, self.period)
            counts = [self.peak.holds(local(at, self._zone)) for at in edges[:-1].tolist()]
            self._days[day] = edges, np.array(counts)
        return self._days[day]

    def days_between(self, start: float, end: float) -> list[date]:
        first = self.day_of(start)
        return [first + timedelta(days=n) for n in range((self.day_of(end) - first).days + 1)]
