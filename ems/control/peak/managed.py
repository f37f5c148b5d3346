"""A peak tariff on its way through a decision."""

from collections.abc import Mapping
from math import inf
from statistics import fmean
from typing import Self

import numpy as np

from ems.control.devices.proposal import Schedule
from ems.control.house.admission import Claim
from ems.control.house.packing import UNLIMITED, Packer
from ems.control.jobs.book import JobBook
from ems.control.jobs.ledger import Ledger
from ems.control.managed import ManagedDevice
from ems.control.moment import Moment
from ems.control.observe.grid import STALE, Grid, GridReading
from ems.control.observe.market import Market
from ems.control.peak import guard
from ems.control.peak.calendar import Calendar
from ems.control.peak.guard import LOOKS_EVERY, Allowance
from ems.control.peak.ledger import PeakLedger
from ems.control.peak.planner import PeakPlanner
from ems.control.peak.record import PeakRecord
from ems.control.safety import Situation
from ems.learning.arrays import Floats
from ems.learning.forecast import SLOT
from ems.model.changes import JOBS_REMEMBERED
from ems.model.jobs import Job
from ems.model.memory import Memory
from ems.model.reasons import Reason
from ems.model.settings import Settings
from ems.model.time import DAY, HOUR, MINUTE
from ems.model.views import DayTotal, PeakView
from ems.words import Words

_STORED_EVERY = 5 * MINUTE  # while a job has power, when there is a write anyway
_MOST_KW = 70.0  # 100 A on three phases; a reading above that is no peak, but a slip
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
        self._most_kw = max(_MOST_KW, 2 * (home.max_power_kw or 0.0))
        self._meter_lasts = STALE + (home.tick if home.clock == "external" else 0.0)
        self._usual = -inf, 0.0  # a slot, and the house's own load that is expected in it
        self._stored_at = self._day = -inf
        self._meter_lied = self._to_settle = False
        self._house_kw = 0.0  # at the guard's last look
        self.wake_at = inf

    def take_over(self, old: Self) -> None:
        """Go on from before a reload."""
        self._meter_lied, was = old._meter_lied, old._record
        if self._calendar.period == old._calendar.period and was.until > -inf:
            self._record.begin(was.until)
            self._record.kwh, self._record.unseen = was.kwh, was.unseen

    # What is measured

    def observe(self, moment: Moment) -> None:
        """Count what was drawn since the last tick. Nothing has been switched in between."""
        now, record = moment.now, self._record
        if not (0 <= now - record.until <= DAY and moment.trusted):
            return record.begin(now) if moment.trusted else self.lose_track()
        if now > record.until:
            if meter := self._meter(record.until):
                until = min(now, meter.at + self._meter_lasts)
                record.count(until, max(meter.kw + self._switched_since(meter), 0.0))
            if now > record.until:
                record.count(now, max(self._usual_kw(now) + self._managed_kw(), 0.0))
        problem = self._grid.problem(now, now)
        lies = problem is not None and problem.code in _OVERSTATES
        if lies and not self._meter_lied:
            record.disown(now)
        self._meter_lied = lies
        if now // DAY != self._day:
            self._day, self._to_settle = now // DAY, True
            record.recount(now)
        if abs(now - self._stored_at) >= _STORED_EVERY and self._powered():
            self.store()
        return None

    def store(self) -> None:
        if self._record.until > -inf:
            self._record.store()
            self._stored_at = self._record.until

    def lose_track(self) -> None:
        """The clock was set, or cannot be believed."""
        self._record.until, self.wake_at = -inf, inf

    def calls(self, now: float) -> bool:
        """Whether the guard wants a decision."""
        if self.wake_at == inf:
            return False
        return now >= self.wake_at or abs(self._own_kw(now) - self._house_kw) > _OTHER_LOAD_KW

    # The steps of a decision

    def refit(self, packer: Packer | None) -> Mapping[str, Schedule]:
        """None if no load is busy."""
        if packer is None or self._record.until == -inf:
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
        if self._record.until == -inf or not any(claim.interruptible for claim in claims):
            return claims
        allowance = self._allowance(now, self._planner.bought_kw)
        self._house_kw = self._own_kw(now)
        self.wake_at = now + allowance.seconds_left
        if allowance.level_kw < UNLIMITED:
            self.wake_at = min(self.wake_at, now + LOOKS_EVERY)
        return guard.trim(allowance, claims, situations, self._house_kw)

    # For a battery, which never raises a peak

    def free_kw(self, now: float) -> float:
        return self._allowance(now, 0.0).kw if self._record.until > -inf else inf

    def free_over(self, edges: Floats) -> Floats:
        return np.array([self._level(at, 0.0) for at in edges[:-1].tolist()])

    # Afterwards

    def note(self, job: Job, ledger: Ledger) -> None:
        """A job has been settled."""
        if moved := ledger.moved(job, self._calendar.start_of, self._calendar.period):
            self._ledger.move(*moved)
            self._to_settle = True

    def settle(self, now: float) -> list[DayTotal]:
        if not self._to_settle or self._record.until == -inf:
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

    def _allowance(self, now: float, bought_kw: float) -> Allowance:
        """Time that nobody has watched is taken to have used its share."""
        record, period = self._record, self._calendar.period
        level, end = self._level(now, bought_kw), record.start + period
        return Allowance(
            level_kw=level,
            next_level_kw=self._level(end, bought_kw),
            period=period,
            seconds_left=end - now,
            kwh_left=level * (period - record.unseen) / HOUR - record.kwh,
        )

    def _meter(self, at: float) -> GridReading | None:
        meter = self._grid.live(at)
        return meter if meter and meter.kw <= self._most_kw else None

    def _own_kw(self, now: float) -> float:
        """The present load of all that has no job."""
        if (meter := self._meter(now)) is None or not meter.recent_net:
            jobless = (d.observer.kw or 0.0 for d in self._devices.values() if not d.jobs.powered)
            return sum(jobless) if self._settings.meter is None else self._usual_kw(now)
        latest = meter.firm_kw - sum(draw.kw for draw in meter.managed.values())
        kw = latest + max(fmean(meter.recent_net) - meter.recent_net[-1], 0.0)
        return kw if meter.proved else max(kw, 0.0)  # its surplus may be a lie

    def _usual_kw(self, now: float) -> float:
        """The house's own load by past days, for when the meter is lost."""
        if self._settings.meter and (slot := now // SLOT * SLOT) != self._usual[0]:
            self._usual = slot, float(self._grid.expect(now, slot + SLOT * np.arange(3.0))[1, 0])
        return self._usual[1]

    def _powered(self) -> dict[str, float]:
        return {name: _drawn_kw(d) for name, d in self._devices.items() if d.jobs.powered}

    def _managed_kw(self) -> float:
        jobless = (d.observer.kw or 0.0 for d in self._devices.values() if not d.jobs.powered)
        return sum(self._powered().values()) + (0.0 if self._settings.meter else sum(jobless))

    def _switched_since(self, meter: GridReading) -> float:
        """The kW of the loads that were switched after this reading."""
        on, off = 0.0, 0.0
        for name, device in self._devices.items():
            if device.jobs.powered and name not in meter.managed:
                on += _drawn_kw(device)
            elif name in meter.managed and device.observer.relay.state.on is False:
                off += meter.managed[name].kw
        return max(on - self._grid.jobless_kw, 0.0) - off  # one may have drawn before its job


def _drawn_kw(device: ManagedDevice) -> float:
    """As measured, or else as it was granted."""
    if (kw := device.observer.kw) is not None:
        return kw
    sent = device.observer.relay.sent
    if sent and device.device.plug.capabilities.current_limit:
        return sent.kw
    return device.draw(0.0).kw
