"""A month's charge: what is free by now, and what more would cost."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from math import inf

from ems.model.settings.tariff import Peak

_BELOW_A_STEP = 0.05  # kW; grid companies differ on which side the threshold itself falls


def billed_kw(peak: Peak, days: Iterable[float]) -> float:
    """The mean of the highest days, of those that there are."""
    highest = sorted(days, reverse=True)[: peak.highest]
    return sum(highest) / len(highest) if highest else 0.0


@dataclass(frozen=True, slots=True)
class Month:
    peak: Peak
    number: int
    days: Mapping[date, float]  # each one's highest period so far, in kW
    expected_kw: float  # what the days to come will reach anyway
    vat: float = 1.0

    @property
    def so_far_kw(self) -> float:
        return billed_kw(self.peak, self.days.values())

    def charge(self, kw: float) -> float:
        return self.vat * self.peak.charge(kw, self.number)

    def free_kw(self, day: date) -> float:
        """The mean power that costs nothing more, even if every day to come should reach it."""
        count, bound = self.peak.highest, self._paid_for(self._billed_with([]))
        highest = sorted(self.days.values(), reverse=True)
        # If n days reach the level: n × level + the other highest days = count × bound.
        level = min((count * bound - sum(highest[: count - n])) / n for n in range(1, count + 1))
        return max(level, self.days.get(day, 0.0))

    def extra(self, kw: float) -> float:
        """What it costs to reach this power: half as for one day, and half as for a habit."""
        once, always = (self._billed_with([kw] * n) for n in (1, self.peak.highest))
        return (self.charge(once) + self.charge(always)) / 2 - self.charge(self._billed_with([]))

    @property
    def tops_of_steps(self) -> list[float]:
        return [step.from_kw - _BELOW_A_STEP for step in self.peak.steps if step.from_kw]

    def _billed_with(self, more: list[float]) -> float:
        to_come = [self.expected_kw] * self.peak.highest
        return billed_kw(self.peak, [*self.days.values(), *more, *to_come])

    def _paid_for(self, kw: float) -> float:
        """The highest peak that costs no more than this one."""
        kw, steps = max(kw, self.peak.floor_kw), self.peak.steps
        if not steps:
            return kw if self.charge(kw + 1) > self.charge(kw) else inf
        dearer = (step.from_kw for step in steps if self.charge(step.from_kw) > self.charge(kw))
        return max(next(dearer, inf) - _BELOW_A_STEP, kw)
