"""Plans within what is free, and weighs a higher peak against prices and delay.

A job is never made late: the least peak that keeps every job on time is always bought.
"""

from calendar import monthrange
from collections.abc import Mapping
from datetime import date

import numpy as np

from ems.control.devices.proposal import Schedule
from ems.control.hours import PUNCTUAL
from ems.control.house.packing import UNLIMITED, Budget, Packer, Packing
from ems.control.peak.calendar import Calendar
from ems.control.peak.record import PeakRecord
from ems.learning.arrays import Flags, Floats
from ems.model.reasons import Reason
from ems.model.time import HOUR

_HALVINGS = 6
_TRIED = 0.15, 0.4  # of the way from the least peak to that of planning by price
_GAIN_RECURS = 0.5  # today's gain from a higher peak is an upper guess for the days to come
_UNSEEN_KW = 0.1  # kept free of plans where there is a meter, as the house's load is not sure


class Periods:
    """The tariff's periods, laid over the slots of one plan."""

    def __init__(self, packer: Packer, calendar: Calendar, record: PeakRecord) -> None:
        self._packer, self._record = packer, record
        starts = np.maximum(packer.edges[:-1], packer.moment.now)
        numbers = (starts - record.start + 1e-3) // calendar.period
        _, firsts, self._of_slot = np.unique(numbers, return_index=True, return_inverse=True)
        starts, self._length = starts[firsts], np.bincount(self._of_slot, packer.length)
        self._house = packer.net[1] + _UNSEEN_KW * (packer.moment.meter != "none")
        self._spent = np.bincount(self._of_slot, self._house * packer.length)
        if packer.step <= calendar.period:  # the first is under way
            self._spent[0] += record.kwh * HOUR / packer.step
            self._length[0] += (packer.moment.now - record.start - record.unseen) / packer.step

        self.free, self._months = np.full(len(starts), UNLIMITED), dict[date, Flags]()
        for day in calendar.days_between(starts[0], starts[-1]):
            edges, counts = calendar.periods_of(day)
            place = ((starts - edges[0] + 1e-3) // calendar.period).astype(int)
            today = (place >= 0) & (place < len(counts)) & counts[place.clip(0, len(counts) - 1)]
            self.free[today] = min(record.month_of(day).free_kw(day), UNLIMITED)
            self._months[day.replace(day=1)] = today | self._months.get(day.replace(day=1), False)

    def budget(self, kw: float) -> Budget:
        """With a peak of so many kW, where that is more than is free."""
        levels = np.maximum(self.free, kw)
        steady = levels[self._of_slot] - self._house
        return Budget(self._of_slot, levels * self._length - self._spent, steady)

    def holds_the_given(self, kw: float) -> bool:
        """Whether the schedules as they are keep within this peak."""
        budget, packer = self.budget(kw), self._packer
        for name, place in packer.given.items():
            power = packer.bids[name].proposal.power
            steady = np.maximum(budget.steady_kw, power.least_kw)
            if power.step_kw and (place.reserved_kw > steady + 1e-6).any():
                return False
        drawn = np.bincount(self._of_slot, sum(place.energy for place in packer.given.values()))
        return bool((drawn <= np.maximum(budget.energy, 0) + 1e-6).all())

    def extra(self, packing: Packing) -> float:
        """What its peaks add to the charge."""
        drawn = np.bincount(self._of_slot, packing.energy)
        means: Floats = (self._spent + drawn) / np.maximum(self._length, 1e-9)
        raised = (drawn > 1e-6) & (means > self.free + 1e-6)
        return sum(
            self._record.month_of(first).extra(float(means[raised & counted].max(initial=0.0)))
            for first, counted in self._months.items()
        )

    def free_in(self, energy: Floats) -> float:
        """The lowest free power of the periods that a load runs in, or else of all."""
        lowest = self.free[self._of_slot[energy > 1e-6]].min(initial=UNLIMITED)
        return float(lowest if lowest < UNLIMITED else self.free.min())

    @property
    def unlimited_kw(self) -> float:
        """A peak that holds nothing back."""
        loads = sum(bid.proposal.peak_kw for bid in self._packer.bids.values())
        house = max(self._house.max(), self._spent[0] / max(self._length[0], 1e-9), 0.0)
        return float(house + loads + 1e-3)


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
        if periods.holds_the_given(self.bought_kw) or not packer.loads:
            return packer.schedules
        packing: Packing | None = packer.pack(periods.budget(self.bought_kw))
        assert packing
        if self._weighed_for is None or not self._is_on_time(packing):
            self.bought_kw, packing = self._weigh(packer, periods, packing, busy_share)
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
            code = "peak.turned_down" if place.schedule.pace < 0.99 else "peak.moved"
            why = Reason(code, kw=round(max(free, self.bought_kw), 1))
            if self.bought_kw > free + 0.05:
                why += Reason("peak.raised")
            before = schedules[name]
            schedules[name] = place.schedule._replace(
                why=before.why if before.crowded_out else why, crowded_out=before.crowded_out
            )
        return schedules
