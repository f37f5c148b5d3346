"""A peak tariff on its way through a decision."""

from collections.abc import Mapping
from math import inf
from typing import Self

import numpy as np

from ems.control.devices.proposal import Schedule
from ems.control.house.admission import Claim
from ems.control.house.packing import UNLIMITED, Packer
from ems.control.jobs.book import JobBook
from ems.control.jobs.ledger import Ledger
from ems.control.managed import ManagedDevice
from ems.control.moment import Moment
from ems.control.observe.grid import STALE, Grid
from ems.control.observe.market import Market
from ems.control.peak import guard
from ems.control.peak.calendar import Calendar
from ems.control.peak.guard import LOOKS_EVERY, PeriodBudget
from ems.control.peak.imports import GridImport
from ems.control.peak.ledger import PeakLedger
from ems.control.peak.planner import PeakPlanner
from ems.control.peak.record import PeakRecord
from ems.control.safety import Situation
from ems.learning.arrays import Floats
from ems.model.changes import JOBS_REMEMBERED
from ems.model.jobs import Job
from ems.model.memory import Memory
from ems.model.reasons import Reason
from ems.model.settings import Settings
from ems.model.time import DAY, HOUR, MINUTE
from ems.model.views import DayTotal, PeakView
from ems.words import Words

_STORED_EVERY = 5 * MINUTE  # while a job has power, when there is a write anyway
_HIGH_STORED_EVERY = MINUTE  # at a power that may make the month's peak
_HIGH = 0.5  # of the peak so far
_OVERSTATES = ("meter.is_watts", "meter.frozen", "meter.unrelated")
_OTHER_LOAD_KW = 0.3  # a smaller change at the meter can wait for the next look


class ManagedPeak:
    def __init__(
        self,
        settings: Settings,
        market: Market,
        grid: Grid,
        memory: Memory,
        book: JobBook,
        devices: Mapping[str, ManagedDevice],
    ) -> None:
        peak, home = settings.tariff.peak, settings.home
        assert peak
        self._settings, self._market, self._grid = settings, market, grid
        self._book, self._devices = book, devices
        self._calendar = calendar = Calendar(peak, home.timezone)
        self._record = PeakRecord(calendar, market, memory, settings.tariff.vat_on_fees)
        self._planner = PeakPlanner(calendar, self._record)
        battery_kw = settings.battery.power_kw if settings.battery else 0.0
        self._ledger = PeakLedger(calendar, self._record, market, memory, battery_kw)
        self._import = GridImport(settings, grid, devices)
        self._meter_lasts = STALE + (home.tick if home.clock == "external" else 0.0)
        self._stored_at = self._day = -inf
        self._meter_lied = self._to_settle = False
        self._house_kw = 0.0  # at the guard's last look
        self.wake_at = inf

    def take_over(self, old: Self) -> None:
        """Go on from before a reload."""
        self._meter_lied, was = old._meter_lied, old._record
        if self._calendar.period == old._calendar.period and was.is_counting:
            self._record.begin(was.until)
            self._record.kwh, self._record.unseen = was.kwh, was.unseen

    # What is measured

    def observe(self, moment: Moment) -> None:
        """Count what was drawn since the last tick. Nothing has been switched in between."""
        now, record = moment.now, self._record
        if not moment.trusted:
            self.lose_track()
            return
        if not 0 <= now - record.until <= DAY:
            record.begin(now)
            return
        kw = 0.0
        if now > record.until and (meter := self._import.reading(record.until)):
            kw = self._import.measured_kw(meter)
            record.count(min(now, meter.at + self._meter_lasts), kw)
        if now > record.until:
            kw = self._import.estimated_kw(now)
            record.count(now, kw)
        problem = self._grid.problem(now, now)
        lies = problem is not None and problem.code in _OVERSTATES
        if lies and not self._meter_lied:
            record.disown(now)
        self._meter_lied = lies
        if now // DAY != self._day:
            self._day, self._to_settle = now // DAY, True
            record.recount(now)
        if self._is_to_store(now, kw):
            self.store()

    def _is_to_store(self, now: float, kw: float) -> bool:
        """A kill loses what is not stored, and each write wears the SD card."""
        age = abs(now - self._stored_at)
        if age >= _STORED_EVERY and any(device.jobs.powered for device in self._devices.values()):
            return True
        if age < _HIGH_STORED_EVERY or not self._calendar.counts(now):
            return False
        peak_kw = self._record.month_of(self._calendar.day_of(now)).so_far_kw
        return kw > _HIGH * max(peak_kw, self._calendar.peak.floor_kw)

    def store(self) -> None:
        if self._record.is_counting:
            self._record.store()
            self._stored_at = self._record.until

    def lose_track(self) -> None:
        """The clock was set, or cannot be believed."""
        self._record.until, self.wake_at = -inf, inf

    def needs_decision(self, now: float) -> bool:
        """Whether the guard's next look is due, or the rest of the house has changed."""
        if self.wake_at == inf:
            return False
        return (
            now >= self.wake_at or abs(self._import.own_kw(now) - self._house_kw) > _OTHER_LOAD_KW
        )

    # The steps of a decision

    def refit(self, packer: Packer | None) -> Mapping[str, Schedule]:
        """The schedules, within the peak that is worth paying for. No `packer` means no load."""
        if packer is None or not self._record.is_counting:
            self._planner.rest()
            return packer.schedules if packer else {}
        now = packer.moment.now
        jobs = (job for job in self._book if job.device in packer.bids and job.runs)
        days = {job.requested_at // DAY for job in jobs if not job.is_open}
        news = self._market.prices.version, self._calendar.day_of(now), packer.moment.named_limit
        return self._planner.refit(packer, news, min(len(days) * DAY / JOBS_REMEMBERED, 1.0))

    def trim(
        self, moment: Moment, claims: list[Claim], situations: Mapping[str, Situation]
    ) -> list[Claim]:
        now, self.wake_at = moment.now, inf
        if not self._record.is_counting or not any(claim.interruptible for claim in claims):
            return claims
        budget = self._budget(now, self._planner.bought_kw)
        self._house_kw = self._import.own_kw(now)
        self.wake_at = now + budget.seconds_left
        if budget.level_kw < UNLIMITED:
            self.wake_at = min(self.wake_at, now + LOOKS_EVERY)
        return guard.trim(budget, claims, situations, self._house_kw)

    # For a battery, which never raises a peak

    def free_kw(self, now: float) -> float:
        return self._budget(now, 0.0).kw if self._record.is_counting else inf

    def free_over(self, edges: Floats) -> Floats:
        return np.array([self._level(at, 0.0) for at in edges[:-1].tolist()])

    # Afterwards

    def note(self, job: Job, ledger: Ledger) -> None:
        """A job has been settled."""
        if moved := ledger.moved(job, self._calendar.start_of, self._calendar.period):
            self._ledger.move(*moved)
            self._to_settle = True

    def settle(self, now: float) -> list[DayTotal]:
        if not self._to_settle or not self._record.is_counting:
            return []
        self._to_settle = False
        self.store()
        return self._ledger.settle(now)

    def view(self, moment: Moment) -> PeakView:
        now, today = moment.now, self._calendar.day_of(moment.now)
        month, counts = self._record.month_of(today), self._calendar.counts(now)
        kw, free = round(month.so_far_kw, 1), round(month.free_kw(today), 1)
        charge = round(month.charge(month.so_far_kw), 2)
        why = Reason("peak.so_far", kw=kw, charge=charge)
        if not counts:
            why += Reason("peak.does_not_count")
        elif 0 < free < UNLIMITED:
            why += Reason("peak.free", kw=free)
        return PeakView(
            month_kw=kw,
            charge=charge,
            free_kw=free if counts and free < UNLIMITED else None,
            saved=round(self._ledger.saved_in(today), 2),
            whole_house=self._settings.meter is not None,
            reason=Words.of(self._settings).say(why, now),
            why=why,
        )

    def _level(self, at: float, bought_kw: float) -> float:
        if not self._calendar.counts(at):
            return UNLIMITED
        day = self._calendar.day_of(at)
        return min(max(self._record.month_of(day).free_kw(day), bought_kw), UNLIMITED)

    def _budget(self, now: float, bought_kw: float) -> PeriodBudget:
        """Time that nobody has watched is taken to have used its share."""
        record, period = self._record, self._calendar.period
        level, end = self._level(now, bought_kw), record.start + period
        return PeriodBudget(
            level_kw=level,
            next_level_kw=self._level(end, bought_kw),
            period=period,
            seconds_left=end - now,
            kwh_left=level * (period - record.unseen) / HOUR - record.kwh,
        )
