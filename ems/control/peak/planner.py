"""Plans within what is free, and weighs a higher peak against prices and delay.

A job is never made late: the least peak that keeps every job on time is always bought.
"""

from calendar import monthrange
from collections.abc import Mapping

from ems.control.devices.proposal import Schedule
from ems.control.hours import PUNCTUAL
from ems.control.house.packing import Packer, Packing
from ems.control.peak.calendar import Calendar
from ems.control.peak.periods import Periods
from ems.control.peak.record import PeakRecord
from ems.model.reasons import Reason

_HALVINGS = 6
_TRIED = 0.15, 0.4  # of the way from the least peak to that of planning by price
_GAIN_RECURS = 0.5  # today's gain from a higher peak is an upper guess for the days to come
_NOTICEABLE_KW = 0.05


class PeakPlanner:
    def __init__(self, calendar: Calendar, record: PeakRecord) -> None:
        self._calendar, self._record = calendar, record
        self.bought_kw = 0.0  # the peak that the present plans count on, if that is not free
        self._weighed_for: object = None
        self._late_anyway = 0.0

    def refit(self, packer: Packer, news: object, busy_share: float) -> Mapping[str, Schedule]:
        """The peak is weighed again on `news`, and when the one that was chosen no longer does.

        `busy_share` is the share of the days that have such jobs.
        """
        periods = Periods(packer, self._calendar, self._record)
        jobs = [(job.id, job.due) for bid in packer.bids.values() if (job := bid.proposal.job)]
        if (news, jobs) != self._weighed_for:
            self.bought_kw, self._weighed_for = 0.0, None
        if periods.bears_the_schedules(self.bought_kw) or not packer.loads:
            return packer.schedules
        present = packer.pack(periods.budget(self.bought_kw))
        if self._weighed_for is not None and self._is_on_time(present):
            return self._explained(packer, periods, present)
        self.bought_kw, packing = self._weigh(packer, periods, present, busy_share)
        self._weighed_for = news, jobs
        return self._explained(packer, periods, packing)

    def rest(self) -> None:
        self.bought_kw, self._weighed_for = 0.0, None

    def _weigh(
        self, packer: Packer, periods: Periods, present: Packing, busy_share: float
    ) -> tuple[float, Packing | None]:
        """The best peak and its packing. None leaves the schedules as they are."""
        top, by_price = periods.unlimited_kw, packer.pack()
        self._late_anyway = by_price.late
        crowded_out = any(schedule.crowded_out for schedule in packer.schedules.values())
        if by_price.late and packer.moment.cap_kw is not None and not crowded_out:
            return top, None  # the cap is so tight that only the full search finds a way
        least, packing = self.bought_kw, present
        if not self._is_on_time(present):
            least, packing = self._least_on_time(packer, periods, top, by_price)

        today = self._calendar.day_of(packer.moment.now)
        days_left = monthrange(today.year, today.month)[1] - today.day
        # A peak costs once a month, and gains today and on the busy days that are left.
        times = 1 + _GAIN_RECURS * busy_share * days_left
        month, options = self._record.month_of(today), {least: packing}
        worth = times * (packing.cost - by_price.cost) + periods.extra(packing)
        low = max(least, float(periods.free.min()))
        for kw in month.tops_of_steps or [low + share * (top - low) for share in _TRIED]:
            if low < kw < top and month.extra(kw) < worth:
                options[kw] = packer.pack(periods.budget(kw))
        options.setdefault(top, by_price)
        totals = {
            kw: periods.extra(option) + times * option.cost
            for kw, option in options.items()
            if self._is_on_time(option)
        }
        best = min(totals, key=lambda kw: round(totals[kw], 6))
        return best, None if best == top else options[best]

    def _least_on_time(
        self, packer: Packer, periods: Periods, top: float, by_price: Packing
    ) -> tuple[float, Packing]:
        low, high, packing = max(self.bought_kw, float(periods.free.min())), top, by_price
        for _ in range(_HALVINGS):
            trial = packer.pack(periods.budget(middle := (low + high) / 2))
            if self._is_on_time(trial):
                high, packing = middle, trial
            else:
                low = middle
        return high, packing

    def _is_on_time(self, packing: Packing) -> bool:
        return packing.late <= self._late_anyway + PUNCTUAL

    def _explained(
        self, packer: Packer, periods: Periods, packing: Packing | None
    ) -> Mapping[str, Schedule]:
        schedules = dict(packer.schedules)
        for name, place in packing.places.items() if packing else ():
            if not packer.is_moved(name, place):
                continue
            free = periods.free_in(place.energy)
            code = "peak.turned_down" if place.schedule.is_turned_down else "peak.moved"
            why = Reason(code, kw=round(max(free, self.bought_kw), 1))
            if self.bought_kw > free + _NOTICEABLE_KW:
                why += Reason("peak.raised")
            before = schedules[name]
            schedules[name] = place.schedule._replace(
                why=before.why if before.crowded_out else why, crowded_out=before.crowded_out
            )
        return schedules
