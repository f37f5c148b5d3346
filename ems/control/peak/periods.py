"""A peak tariff's periods, laid over the slots of one plan. Energy is in kW times slots."""

from datetime import date

import numpy as np

from ems.control.hours import SLACK
from ems.control.house.packing import UNLIMITED, Budget, Packer, Packing
from ems.control.observe.usual_load import LIKELY
from ems.control.peak.calendar import Calendar
from ems.control.peak.record import PeakRecord
from ems.learning.arrays import TOLERANCE, Flags, Floats
from ems.model.time import HOUR

_UNSEEN_KW = 0.1  # kept free of plans where there is a meter, as the house's load is not sure


class Periods:
    def __init__(self, packer: Packer, calendar: Calendar, record: PeakRecord) -> None:
        self._packer, self._record = packer, record
        starts = np.maximum(packer.edges[:-1], packer.moment.now)
        numbers = (starts - record.start + SLACK) // calendar.period
        _, firsts, self._of_slot = np.unique(numbers, return_index=True, return_inverse=True)
        starts, self._length = starts[firsts], np.bincount(self._of_slot, packer.length)
        self._house = packer.net[LIKELY] + (0.0 if packer.moment.meter == "none" else _UNSEEN_KW)
        self._spent = np.bincount(self._of_slot, self._house * packer.length)
        if packer.step <= calendar.period:  # the first is under way
            self._spent[0] += record.kwh * HOUR / packer.step
            self._length[0] += (packer.moment.now - record.start - record.unseen) / packer.step

        self.free, self._months = np.full(len(starts), UNLIMITED), dict[date, Flags]()
        for day in calendar.days_between(starts[0], starts[-1]):
            edges, counts = calendar.periods_of(day)
            place = ((starts - edges[0] + SLACK) // calendar.period).astype(int)
            today = (place >= 0) & (place < len(counts)) & counts[place.clip(0, len(counts) - 1)]
            self.free[today] = min(record.month_of(day).free_kw(day), UNLIMITED)
            self._months[day.replace(day=1)] = today | self._months.get(day.replace(day=1), False)

    def budget(self, kw: float) -> Budget:
        """With a peak of so many kW, where that is more than is free."""
        levels = np.maximum(self.free, kw)
        steady = levels[self._of_slot] - self._house
        return Budget(self._of_slot, levels * self._length - self._spent, steady)

    def bears_the_schedules(self, kw: float) -> bool:
        """Whether the schedules as they are keep within this peak."""
        budget, packer = self.budget(kw), self._packer
        for name, place in packer.given.items():
            power = packer.bids[name].proposal.power
            steady = np.maximum(budget.steady_kw, power.least_kw)
            if power.step_kw and (place.reserved_kw > steady + TOLERANCE).any():
                return False
        drawn = np.bincount(self._of_slot, sum(place.energy for place in packer.given.values()))
        return bool((drawn <= np.maximum(budget.energy, 0) + TOLERANCE).all())

    def extra(self, packing: Packing) -> float:
        """What its peaks add to the charge."""
        drawn = np.bincount(self._of_slot, packing.energy)
        means: Floats = (self._spent + drawn) / np.maximum(self._length, 1e-9)
        raised = (drawn > TOLERANCE) & (means > self.free + TOLERANCE)
        return sum(
            self._record.month_of(first).extra(float(means[raised & counted].max(initial=0.0)))
            for first, counted in self._months.items()
        )

    def free_in(self, energy: Floats) -> float:
        """The lowest free power of the periods that a load runs in, or else of all."""
        lowest = self.free[self._of_slot[energy > TOLERANCE]].min(initial=UNLIMITED)
        return float(lowest if lowest < UNLIMITED else self.free.min())

    @property
    def unlimited_kw(self) -> float:
        """A peak that holds nothing back."""
        loads = sum(bid.proposal.peak_kw for bid in self._packer.bids.values())
        house = max(self._house.max(), self._spent[0] / max(self._length[0], 1e-9), 0.0)
        return float(house + loads + 1e-3)
