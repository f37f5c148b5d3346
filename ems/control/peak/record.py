"""Counts the energy that each period imports, and keeps each day's highest."""

from dataclasses import dataclass
from datetime import date, timedelta
from math import inf

import numpy as np

from ems.control.observe.market import Market
from ems.control.observe.usual_load import NET
from ems.control.peak.calendar import Calendar
from ems.control.peak.month import Month, billed_kw
from ems.learning.arrays import Floats
from ems.model.changes import SIGNALS_REMEMBERED
from ems.model.memory import Document, Memory
from ems.model.series import Interval
from ems.model.time import DAY, HOUR

IMPORT = "house/import"  # each period's mean kW; of the present one, what it has come to so far

_DAYS_KEPT = timedelta(days=93)  # this month and the two before
_OWN_RECURS = 0.9  # the share of the house's own peak of the last weeks that a month will reach
_LAST_RECURS = 0.7  # and of the last months' peaks; under one, or a peak would never come down


@dataclass
class DailyPeaks(Document):
    days: tuple[tuple[date, float], ...] = ()


@dataclass
class Counted(Document):
    until: float = 0.0  # `IMPORT` is complete up to this time


class PeakRecord:
    def __init__(self, calendar: Calendar, market: Market, memory: Memory, vat: float) -> None:
        self._calendar, self._market, self._vat = calendar, market, vat
        self._peaks = memory.open("peak/days", DailyPeaks)
        self._stored = memory.open("peak/counted", Counted)
        self._months: dict[date, Month] = {}
        self._own_kw = 0.0
        # The present period
        self.start, self.until = -inf, -inf
        self.kwh = 0.0
        self.unseen = 0.0  # seconds of it in which nothing was counted

    @property
    def is_counting(self) -> bool:
        """False until it has begun, and while the clock cannot be believed."""
        return self.until > -inf

    def begin(self, now: float) -> None:
        """Go on from what was stored. The tariff's rules may have changed since."""
        self.start, self.until = self._calendar.start_of(now), now
        so_far = self._market.feed(IMPORT).series.at(self.start) or 0.0
        self.kwh = so_far * self._calendar.period / HOUR
        self.unseen = now - min(max(self._stored.until, self.start), now)
        self.recount(now)

    def count(self, until: float, kw: float) -> None:
        """So much was imported since the last call."""
        period = self._calendar.period
        while (end := self.start + period) <= until:
            self.kwh += kw * (end - self.until) / HOUR
            self.until = end
            if self.kwh:
                self.store()
            self.start, self.kwh, self.unseen = end, 0.0, 0.0
        self.kwh += kw * (until - self.until) / HOUR
        self.until = until

    def store(self) -> None:
        calendar, start = self._calendar, self.start
        kw = round(self.kwh * HOUR / calendar.period, 3)
        self._market.record(IMPORT, (Interval(start, start + calendar.period, kw),))
        self._stored.until = self.until
        day = calendar.day_of(start)
        if kw > self.month_of(day).days.get(day, 0.0) and calendar.counts(start):
            self._keep({day: kw}, day)

    def disown(self, now: float) -> None:
        """The meter was caught lying. A peak that never was must not make power seem free."""
        since = self._calendar.start_of(now - DAY)
        self._market.record(IMPORT, (Interval(since, self.start + self._calendar.period, 0.0),))
        self.kwh, self.unseen = 0.0, now - self.start
        self.recount(now)

    def recount(self, now: float) -> None:
        """The days that are remembered in full."""
        days = self._calendar.days_between(now - SIGNALS_REMEMBERED + DAY, now)
        imported = {day: self.means(IMPORT, day) for day in days}
        own = (self.highest(day, np.minimum(self.means(NET, day), imported[day])) for day in days)
        self._own_kw = billed_kw(self._calendar.peak, own)
        self._keep({day: self.highest(day, imported[day]) for day in days}, days[-1])

    def means(self, signal: str, day: date) -> Floats:
        edges, feed = self._calendar.periods_of(day)[0], self._market.feeds.get(signal)
        return np.nan_to_num(feed.means(edges)) if feed else np.zeros(len(edges) - 1)

    def highest(self, day: date, means: Floats) -> float:
        return round(float(means[self._calendar.periods_of(day)[1]].max(initial=0.0)), 3)

    def month_of(self, day: date) -> Month:
        first, peak = day.replace(day=1), self._calendar.peak
        if first not in self._months:
            expected = max(peak.expected_kw, _OWN_RECURS * self._own_kw, self._as_before(first))
            self._months[first] = Month(peak, day.month, self._days_of(first), expected, self._vat)
        return self._months[first]

    def _as_before(self, first: date) -> float:
        """A step is too dear to be taken on a guess."""
        if (peak := self._calendar.peak).steps:
            return 0.0
        months = ((first - timedelta(days=back)).replace(day=1) for back in (15, 45))
        known = (days.values() for days in map(self._days_of, months) if days)
        return _LAST_RECURS * min((billed_kw(peak, days) for days in known), default=0.0)

    def _days_of(self, first: date) -> dict[date, float]:
        return {day: kw for day, kw in self._peaks.days if day.replace(day=1) == first}

    def _keep(self, news: dict[date, float], today: date) -> None:
        days = sorted((dict(self._peaks.days) | news).items())
        self._peaks.days = tuple((day, kw) for day, kw in days if kw and today - day < _DAYS_KEPT)
        self._months = {}
