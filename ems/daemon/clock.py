"""The system clock, which may be wrong at boot and may be set at any time."""

import ctypes
import time

from ems.model.events import ClockStep, Event, Tick
from ems.model.time import HOUR, MINUTE

_STEP = 5.0  # seconds; a smaller correction is only drift
_PLAUSIBLE = 1_735_689_600.0  # 2025: a board with no battery boots long before that
_PUNCTUAL = 0.1  # a tick that is this little late counts as on the dot
_TIME_ERROR = 5  # what adjtimex(2) returns for a clock that is not synchronised


def synchronised() -> bool | None:
    """Whether the kernel says that its time comes from a time server. None if it will not say."""
    try:
        state = ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(512))  # zeroes only ask
    except (OSError, AttributeError):
        return None
    return None if state < 0 else bool(state != _TIME_ERROR)


class SystemClock:
    def __init__(self, tick: float, stored: float) -> None:
        """A clock behind the last `stored` time is doubted, and we count on from there."""
        self.tick, self._began, wall = tick, time.monotonic(), time.time()
        self._behind = wall < stored - MINUTE
        self._offset = (stored if self._behind else wall) - self._began
        self._last = 0.0

    @property
    def now(self) -> float:
        return self._offset + time.monotonic()

    def read(self) -> list[Event]:
        """A tick, after a step if the clock was set."""
        wall, steady = time.time(), time.monotonic()
        error = wall - steady - self._offset
        if self._behind:  # until it is set, or has stood so long that the stored time was wrong
            patience = 10 * MINUTE if synchronised() else HOUR
            self._behind = error < -MINUTE and steady - self._began < patience
        events: list[Event] = []
        if not self._behind:
            self._offset += error
            if abs(error) > _STEP:
                events, self._last = [ClockStep(error)], 0.0
        now = self._offset + steady
        past_tick = now % self.tick
        self._last = max(self._last, now - past_tick if past_tick < _PUNCTUAL else now)
        just_booted = time.clock_gettime(time.CLOCK_BOOTTIME) < 3 * MINUTE
        doubted = self._behind or now < _PLAUSIBLE or (just_booted and synchronised() is False)
        return [*events, Tick(self._last, trusted=not doubted)]
