"""Checks an energy counter against the power that the same meter reports, over any transport."""

from dataclasses import dataclass

from ems.model.events import Trouble
from ems.model.reasons import Reason
from ems.model.time import HOUR

FACTOR = 3.0  # a wrong unit is out by 10 or more; sparse readings by far less
SLACK_KWH = 0.5  # counters move in steps, and a short burst may fall between two readings
SLOWEST_COUNTER = 2 * HOUR  # under load, any counter moves within this time
STRIKES = 2  # one late lump of energy is worth no warning


@dataclass(slots=True)
class _Span:
    """The readings since the counter was last judged, and the energy that they allow for."""

    first_kwh: float
    last_kwh: float
    watts: float
    at: float
    seconds: float = 0.0
    loaded_seconds: float = 0.0
    least_kwh: float = 0.0
    most_kwh: float = 0.0

    def extend(self, now: float, watts: float, kwh: float) -> None:
        seconds, (low, high) = now - self.at, sorted((self.watts, watts))
        self.seconds += seconds
        self.loaded_seconds += seconds if low else 0.0
        self.least_kwh += low * seconds / 3.6e6
        self.most_kwh += high * seconds / 3.6e6
        self.last_kwh, self.watts, self.at = kwh, watts, now

    def agrees(self, *, moved: bool) -> bool | None:
        """None while it is too soon to say."""
        counted = self.last_kwh - self.first_kwh
        if self.seconds and counted > FACTOR * self.most_kwh + SLACK_KWH:
            return False
        if self.least_kwh >= SLACK_KWH and (moved or self.loaded_seconds >= SLOWEST_COUNTER):
            return counted >= self.least_kwh / FACTOR
        return None


class CounterCheck:
    """One for each device. Pass each reading through `read`, and post `trouble` when it changes."""

    def __init__(self, device: str) -> None:
        self._device = device
        self._span: _Span | None = None
        self._strikes = 0

    def read(self, now: float | None, watts: float, kwh: float | None) -> float | None:
        """The counter, or None while it is distrusted. `now` is the home's time."""
        span = self._span
        if now is None or kwh is None:
            self._span = None
        elif span is None or kwh < span.last_kwh or now < span.at:
            self._span = _Span(kwh, kwh, watts, now)
        else:
            moved = kwh > span.last_kwh
            span.extend(now, watts, kwh)
            if (agrees := span.agrees(moved=moved)) is not None:
                self._strikes = 0 if agrees else self._strikes + 1
                self._span = _Span(kwh, kwh, watts, now)
        return None if self._strikes else kwh

    def interrupt(self) -> None:
        """Readings may be missing: the device was switched, or could not be reached."""
        self._span = None

    @property
    def trouble(self) -> Trouble:
        problem = Reason("plug.counter_disagrees", device=self._device)
        return Trouble(f"counter of {self._device}", problem if self._strikes >= STRIKES else None)
