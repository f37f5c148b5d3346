"""What ems has saved on the peak charge, or added to it, against jobs that run unmanaged."""

from calendar import monthrange
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from ems.control.observe.market import Market
from ems.control.observe.usual_load import MANAGED, NET
from ems.control.peak.calendar import Calendar
from ems.control.peak.month import billed_kw
from ems.control.peak.record import IMPORT, PeakRecord
from ems.learning.arrays import Floats
from ems.model.memory import Document, Memory
from ems.model.series import Interval
from ems.model.time import DAY, HOUR
from ems.model.views import MILLIONTHS, PEAK_TARIFF, DayTotal

MOVED = "house/moved"  # the kW that settled jobs would have drawn more without ems

_REVISED_FOR = 10 * DAY  # a job may be settled so long after it began


@dataclass
class PeakSavings(Document):
    unmanaged: tuple[tuple[date, float], ...] = ()  # each day's highest period without ems
    booked: tuple[tuple[date, int], ...] = ()  # in millionths, by each month's first day


class PeakLedger:
    def __init__(
        self,
        calendar: Calendar,
        record: PeakRecord,
        market: Market,
        memory: Memory,
        battery_kw: float,
    ) -> None:
        self._calendar, self._record, self._market = calendar, record, market
        self._battery_kw = battery_kw
        self._savings = memory.open("peak/savings", PeakSavings)

    def saved_in(self, day: date) -> float:
        """In this day's month."""
        return dict(self._savings.booked).get(day.replace(day=1), 0) / MILLIONTHS

    def move(self, edges: Floats, kwh: Floats) -> None:
        """Unmanaged, a job would have drawn so much more in each of these periods."""
        more = kwh * HOUR / self._calendar.period
        kw = np.nan_to_num(self._market.feed(MOVED).means(edges)) + more
        rows = zip(edges.tolist(), edges[1:].tolist(), kw.round(3).tolist(), more, strict=False)
        self._market.record(MOVED, tuple(Interval(a, b, v) for a, b, v, new in rows if new))

    def settle(self, now: float) -> list[DayTotal]:
        """The change since the last call, which may be a loss."""
        days, savings = self._calendar.days_between(now - _REVISED_FOR, now), self._savings
        first = days[0].replace(day=1)
        unmanaged = {day: kw for day, kw in savings.unmanaged if day >= first}
        unmanaged |= {day: self._unmanaged_kw(day) for day in days}
        savings.unmanaged = tuple((day, kw) for day, kw in sorted(unmanaged.items()) if kw)
        before, booked, totals = dict(savings.booked), {}, []
        for start in sorted({first, days[-1].replace(day=1)}):
            last = start + timedelta(days=monthrange(start.year, start.month)[1] - 1)
            month = self._record.month_of(start)
            peaks = (kw for day, kw in savings.unmanaged if start <= day <= last)
            saving = month.charge(billed_kw(month.peak, peaks)) - month.charge(month.so_far_kw)
            booked[start] = round(saving * MILLIONTHS)
            if change := booked[start] - before.get(start, 0):
                totals.append(DayTotal.of_saving(min(days[-1], last), PEAK_TARIFF, change))
        savings.booked = tuple(booked.items())
        return totals

    def _unmanaged_kw(self, day: date) -> float:
        """The sun, or a battery, is taken to have covered all that it could."""
        means = self._record.means
        moved, surplus = means(MOVED, day), -(means(NET, day) + means(MANAGED, day))
        covered = np.clip(moved, 0, np.maximum(surplus, 0) + self._battery_kw)
        return self._record.highest(day, means(IMPORT, day) + moved - covered)
