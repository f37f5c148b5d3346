"""The mode in force, since when, and how often it has changed."""

from math import inf
from typing import Self

from ems.control.battery.ledger import BatteryRecord
from ems.control.battery.safety import BatteryVerdict
from ems.model.battery import BatteryMode, Mode
from ems.model.time import DAY


class Steering:
    def __init__(self, record: BatteryRecord) -> None:
        self._record = record
        self.verdict, self.since = BatteryVerdict("normal"), -inf
        self.charged_until = -inf
        self._before: tuple[Mode, float] = "normal", -inf  # the last mode, and since when

    def take_over(self, old: Self) -> None:
        self.verdict, self.since, self.charged_until = old.verdict, old.since, old.charged_until

    def changes(self, now: float) -> tuple[float, ...]:
        """Their times, in the 24 hours before now."""
        return tuple(at for at in self._record.changes if now - DAY < at < now)

    def set(self, now: float, verdict: BatteryVerdict) -> list[BatteryMode]:
        """The command, if the mode is news."""
        before, self.verdict = self.verdict.mode, verdict
        if verdict.mode == before:
            return []
        if before == "charge":
            self.charged_until = now
        if now != self.since:
            self._before = before, self.since
        if verdict.mode == self._before[0]:  # an external clock's second look at the same time
            self.since, self._record.changes = self._before[1], self.changes(now)
        else:
            self.since, self._record.changes = now, (*self.changes(now), now)
        return [BatteryMode(verdict.mode)]

    def shift(self, seconds: float) -> None:
        self.since += seconds
        self.charged_until += seconds
        self._record.changes = tuple(at + seconds for at in self._record.changes)
