"""What a job cost, against the same energy drawn as it would have been without ems."""

import math
from collections.abc import Callable, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from ems.control.moment import Moment
from ems.control.observe.market import Market
from ems.control.observe.usual_load import MANAGED, NET
from ems.learning.arrays import Floats
from ems.learning.forecast import SLOT
from ems.model.jobs import Job
from ems.model.progress import Curve, Span
from ems.model.settings import Settings
from ems.model.time import DAY, HOUR, MINUTE, local
from ems.model.views import MILLIONTHS, DayTotal

# From quarter-hours' edges, a job's real kWh in each and those to be priced, to what they cost.
BatteryBill = Callable[[Floats, Floats, Floats], float | None]


class Bill(NamedTuple):
    cost: float | None  # None where prices were missing
    saving: float


class Ledger:
    def __init__(
        self, settings: Settings, market: Market, battery: BatteryBill | None = None
    ) -> None:
        self._settings, self._market, self._battery = settings, market, battery

    def settle(self, moment: Moment, job: Job) -> Bill | None:
        """An ended job's cost and saving. None while the prices for that may yet come."""
        assert job.ended_at is not None
        if self._is_boost(job):
            return Bill(None, 0.0)
        curve = _curve_of(job)
        baseline, baseline_curve = self._baseline(job, curve)
        last = max([job.ended_at, *(end for _, end in (*baseline, *job.runs))])
        if self._settings.meter and moment.now < last + SLOT:  # what the sun gave is not known yet
            return None
        cost = self._bill(moment, job, job.runs, curve)
        instead = self._bill(moment, job, baseline, baseline_curve)
        if cost is None or instead is None:
            return None if moment.now < last + DAY else Bill(cost and round(cost, 6), 0.0)
        if self._battery and (spans := (*job.runs, *baseline)):
            edges = np.arange(min(spans)[0] // SLOT, last // SLOT + 2) * SLOT
            real, usual = _spread(job.runs, curve, edges), _spread(baseline, baseline_curve, edges)
            bills = self._battery(edges, real, real), self._battery(edges, real, usual)
            if bills[0] is not None and bills[1] is not None:
                cost, instead = bills[0], bills[1]
        saving = round(instead - cost, 6) if job.status == "completed" else 0.0
        return Bill(round(cost, 6), saving or 0.0)  # never minus zero

    def total(self, job: Job) -> DayTotal | None:
        """What a settled job adds to its day."""
        if not (job.runs or job.saving) or self._is_boost(job):
            return None
        return DayTotal(
            day=self._day_of(job),
            device=job.device,
            jobs=1,
            energy_kwh=job.delivered_kwh,
            cost_micro=_micro(job.cost),
            saving_micro=_micro(job.saving),
        )

    def correction(self, job: Job, bill: Bill) -> DayTotal:
        """What a new bill adds to the day of a job that was settled before."""
        return DayTotal(
            day=self._day_of(job),
            device=job.device,
            jobs=0,
            energy_kwh=0.0,
            cost_micro=_micro(bill.cost) - _micro(job.cost),
            saving_micro=_micro(bill.saving) - _micro(job.saving),
        )

    def moved(
        self, job: Job, start_of: Callable[[float], float], period: float
    ) -> tuple[Floats, Floats] | None:
        """Edges of periods, and the kWh that a job would have drawn more in each without ems."""
        curve = _curve_of(job)
        baseline, baseline_curve = self._baseline(job, curve)
        spans = (*job.runs, *baseline)
        if job.status != "completed" or not spans or self._is_boost(job):
            return None
        edges = np.arange(start_of(min(spans)[0]), max(end for _, end in spans) + period, period)
        return edges, _spread(baseline, baseline_curve, edges) - _spread(job.runs, curve, edges)

    def _day_of(self, job: Job) -> date:
        return local(job.ended_at or 0.0, self._settings.home.timezone).date()

    def _is_boost(self, job: Job) -> bool:
        """Nobody knows what the heat pump made of it, so no money is counted."""
        return job.device in self._settings.devices and self._settings.devices[job.device].boost

    def _baseline(self, job: Job, curve: Curve) -> tuple[Sequence[Span], Curve]:
        assert job.ended_at is not None
        if job.origin == "self" or job.status != "completed":
            return (), ()  # the request that a self-started job serves gets the credit
        if job.origin == "temperature":  # a plain thermostat draws round the clock
            return [(job.ended_at - DAY, job.ended_at)], _even(DAY, job.delivered_kwh)
        device = self._settings.devices.get(job.device)
        start = job.requested_at if job.unmanaged_start is None else job.unmanaged_start
        if device and device.plug.capabilities.current_limit and self._settings.tariff.peak:
            kw = min(job.rate_kw, self._settings.home.max_power_kw or job.rate_kw)
            seconds = max(job.delivered_kwh / kw * HOUR, 1.0)  # nothing would have turned it down
            return [(start, start + seconds)], _even(seconds, job.delivered_kwh)
        if len(job.runs) == 1 and abs(job.runs[0][0] - start) < MINUTE:  # ems did not move it
            return job.runs, curve
        if not job.runs:  # a self-started job has done its work
            curve = _even(job.duration, job.energy_kwh)
        elif device and device.flexible:  # without the time in which it drew nothing
            curve = _even(max(job.progress.working_seconds, 1.0), job.delivered_kwh)
        return [(start, start + curve[-1][0])], curve

    def _bill(self, moment: Moment, job: Job, spans: Sequence[Span], curve: Curve) -> float | None:
        """For energy that follows `curve` through these spans. None where a price is missing."""
        total = elapsed = 0.0
        step = min(moment.step_for(sum(end - start for start, end in spans)), SLOT)
        for start, end in spans:
            if end <= start:
                continue
            edges = np.arange(start // step, math.ceil(end / step) + 1) * step
            edges[0], edges[-1] = start, end
            market = self._market.prices.means(edges)
            if np.isnan(market).any():
                return None
            energy = np.diff(np.interp(elapsed + edges - start, *np.array(curve).T))
            price = self._market.paid(market, edges[:-1])
            if self._settings.meter:
                sunny = self._solar_share(job, edges, energy, as_it_ran=spans is job.runs)
                price += sunny * (self._market.earned(market, edges[:-1]) - price)
            total, elapsed = total + float(energy @ price), elapsed + end - start
        return total

    def _solar_share(self, job: Job, edges: Floats, energy: Floats, *, as_it_ran: bool) -> Floats:
        """The part of each slot's energy that surplus covers, shared with the other loads."""
        net, managed = (np.nan_to_num(self._market.feed(n).means(edges)) for n in (NET, MANAGED))
        own = energy * HOUR / np.diff(edges)
        if not as_it_ran:  # take the job out where it ran, and put it in here
            ran = sum(np.diff(np.clip(edges, *run)) for run in job.runs) / np.diff(edges)
            mean_kw = job.delivered_kwh * HOUR / max(job.progress.seconds, 1.0)
            managed = np.maximum(managed - ran * mean_kw, 0) + own
        share: Floats = np.clip(-net / np.maximum(np.maximum(managed, own), 1e-9), 0, 1)
        return share


def _micro(money: float | None) -> int:
    return round((money or 0) * MILLIONTHS)


def _spread(spans: Sequence[Span], curve: Curve, edges: Floats) -> Floats:
    """The kWh between these edges, of energy that follows `curve` through the spans."""
    elapsed = sum((np.clip(edges, *span) - span[0] for span in spans), np.zeros_like(edges))
    return np.diff(np.interp(elapsed, *np.array(curve).T)) if spans else np.zeros(len(edges) - 1)


def _curve_of(job: Job) -> Curve:
    """As measured, or else even."""
    return job.progress.curve or _even(job.progress.seconds, job.delivered_kwh)


def _even(seconds: float, kwh: float) -> Curve:
    return (0.0, 0.0), (seconds, kwh)
