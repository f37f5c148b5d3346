"""A thermometer that may glitch, come loose or fall silent."""

from typing import Literal, NamedTuple

from ems.model.settings.devices import Thermostat
from ems.model.time import HOUR, MINUTE

ProbeFault = Literal["silent", "impossible", "frozen", "ignores_power"]

_POSSIBLE = -55.0, 125.0  # degrees Celsius; the range is widened to take in the user's bounds
_POWER_ON_VALUE = 85.0  # what the common DS18B20 sends after a reset
# A reading that jumps by more than these degrees, and so many a second, needs a second one.
_JUMP, _JUMP_PER_SECOND = 10.0, 1 / MINUTE
_GLITCH = 10 * MINUTE  # impossible readings for longer than this are a dead probe
_TANK_FROM = 30.0  # a lower bound this high is hot water, which is never steady for long
_FROZEN_AFTER = 8 * HOUR
_RESPONDS_WITHIN = {"tank": 2 * HOUR, "room": 6 * HOUR}
_RESPONSE, _MOVEMENT = 1.0, 3.0  # degrees that show life: the way that power pushes, or any


class Sample(NamedTuple):
    at: float
    degrees: float


class Probe:
    def __init__(self, bounds: Thermostat) -> None:
        self._bounds, self._sign = bounds, 1 if bounds.mode == "heat" else -1
        self._tank = bounds.mode == "heat" and bounds.min >= _TANK_FROM
        self.last: Sample | None = None  # that was believed
        self._doubted: Sample | None = None
        self._began: float | None = None
        self._impossible_since: float | None = None
        self._steady_since = 0.0
        self._when_powered: Sample | None = None  # until it has responded
        self._powered = self._unresponsive = False

    def read(self, now: float, degrees: float) -> None:
        if not self._is_possible(degrees):
            self._impossible_since = self._impossible_since or now
            return
        sample, doubted = Sample(now, degrees), self._doubted
        seconded = doubted is not None and now > doubted.at and not _jumps(doubted, sample)
        if self.last and _jumps(self.last, sample) and not seconded:
            self._doubted = sample
            return
        if self.last is None or degrees != self.last.degrees:
            self._steady_since = now
        self.last, self._doubted, self._impossible_since = sample, None, None
        if before := self._when_powered:
            rise = self._sign * (degrees - before.degrees)
            if rise >= _RESPONSE or abs(rise) >= _MOVEMENT:
                self._when_powered, self._unresponsive = None, False

    def fault(self, now: float, powered: bool) -> ProbeFault | None:
        """Why it cannot be believed. `powered` says whether its heater or cooler is at work."""
        self._began = began = self._began or now
        if powered != self._powered and not self._unresponsive:
            self._when_powered = Sample(now, self.last.degrees) if powered and self.last else None
        self._powered = powered
        if now - (self._impossible_since or now) >= _GLITCH:
            return "impossible"
        if now - (self.last.at if self.last else began) > self._bounds.timeout:
            return "silent"
        if self._tank and self.last and self.last.at - self._steady_since > _FROZEN_AFTER:
            return "frozen"
        patience = _RESPONDS_WITHIN["tank" if self._tank else "room"]
        if self._when_powered and now - self._when_powered.at > patience:
            self._unresponsive = True
        return "ignores_power" if self._unresponsive else None

    def shift(self, seconds: float) -> None:
        self.last = self.last and Sample(self.last.at + seconds, self.last.degrees)
        self._steady_since += seconds
        self._began = self._doubted = self._impossible_since = None
        self._powered = False

    def _is_possible(self, degrees: float) -> bool:
        if degrees == _POWER_ON_VALUE and self._bounds.max < _POWER_ON_VALUE - _JUMP:
            return self.last is not None and abs(degrees - self.last.degrees) < _MOVEMENT
        low, high = _POSSIBLE
        return min(low, self._bounds.min - 20) <= degrees <= max(high, self._bounds.max + 70)


def _jumps(before: Sample, after: Sample) -> bool:
    return abs(after.degrees - before.degrees) > _JUMP + _JUMP_PER_SECOND * (after.at - before.at)
