"""What a home battery reports. Its level and its power are checked against each other."""

from math import inf
from typing import Literal

from ems.model.reasons import Reason
from ems.model.settings.battery import Battery
from ems.model.time import HOUR

Mismatch = Literal["level_frozen", "power_inverted", "unrelated"]

IDLE_KW = 0.1  # an inverter takes about this much for itself
_COMPARED_AFTER = 15.0  # percent of the capacity, by either sensor
_MISSES = 2  # in a row; a level may jump once, when the battery recalibrates


class BatteryObserver:
    """Each reading is plausible and fresh, or None."""

    def __init__(self, battery: Battery) -> None:
        self.battery = battery
        self._percent = self._kw = 0.0
        self._level_at = self.power_at = self.power_changed_at = self._counted_to = -inf
        self._impossible: set[str] = set()
        self._mismatch: Mismatch | None = None
        self._misses = 0
        self._mark: float | None = None  # the level at which the present comparison began
        self._moved = 0.0  # since then, in percent, going by the power

    def read_level(self, now: float, percent: float) -> None:
        if not self._note_possible("level", -1 <= percent <= 105):
            return
        if self._mismatch == "level_frozen" and percent != self._percent:
            self._mismatch, self._misses, self._mark = None, 0, None
        self._count(now)
        if self._mark is None or now - self._level_at > self.battery.timeout:
            self._mark, self._moved = percent, 0.0
        self._percent, self._level_at = percent, now
        if max(abs(percent - self._mark), abs(self._moved)) >= _COMPARED_AFTER:
            self._compare(percent - self._mark, self._moved)
            self._mark, self._moved = percent, 0.0

    def read_power(self, now: float, kw: float) -> None:
        if self._note_possible("power", abs(kw) <= 3 * self.battery.power_kw + 1):
            self._count(now)
            if abs(kw - self._kw) > IDLE_KW:
                self.power_changed_at = now
            self._kw, self.power_at = kw, now

    def percent(self, now: float) -> float | None:
        doubted = "level" in self._impossible or self._mismatch in ("level_frozen", "unrelated")
        fresh = self._is_fresh(now, self._level_at)
        return min(max(self._percent, 0.0), 100.0) if fresh and not doubted else None

    def kw(self, now: float) -> float | None:
        doubted = "power" in self._impossible or self._mismatch in ("power_inverted", "unrelated")
        return self._kw if self._is_fresh(now, self.power_at) and not doubted else None

    @property
    def stale_at(self) -> float:
        return min(self._level_at, self.power_at) + self.battery.timeout + 1

    def problem(self, now: float, listening_since: float) -> Reason | None:
        if self._impossible:
            return Reason(f"battery.impossible_{min(self._impossible)}")
        for sensor, read_at in (("level", self._level_at), ("power", self.power_at)):
            if now - max(read_at, listening_since) > self.battery.timeout:
                return Reason(f"battery.no_{sensor}")
        return Reason(f"battery.{self._mismatch}") if self._mismatch else None

    def shift(self, seconds: float) -> None:
        self._level_at += seconds
        self.power_at += seconds
        self.power_changed_at += seconds
        self._mark = None

    def _count(self, now: float) -> None:
        """Add up the power. Over a gap in it, nothing can be compared."""
        if self._is_fresh(now, self.power_at) and self._counted_to <= now:
            hours = (now - max(self._counted_to, self.power_at)) / HOUR
            self._moved += 100 * self._kw * hours / self.battery.capacity_kwh
        else:
            self._mark = None
        self._counted_to = now

    def _compare(self, by_level: float, by_power: float) -> None:
        ratio = by_level / by_power if by_power else inf
        if _agrees(ratio):
            self._mismatch, self._misses = None, 0
            return
        self._misses += 1
        if self._misses < _MISSES:
            return
        if ratio == 0:
            self._mismatch = "level_frozen"
        else:
            self._mismatch = "power_inverted" if _agrees(-ratio) else "unrelated"

    def _note_possible(self, sensor: str, possible: bool) -> bool:
        """Note whether its reading is, and say so."""
        if possible:
            self._impossible.discard(sensor)
        else:
            self._impossible.add(sensor)
        return possible

    def _is_fresh(self, now: float, read_at: float) -> bool:
        return 0 <= now - read_at <= self.battery.timeout


def _agrees(ratio: float) -> bool:
    """Loosely, as the capacity may be set wrong and a level is only an estimate."""
    return 0.25 < ratio < 4
