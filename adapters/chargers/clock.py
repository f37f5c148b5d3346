"""A wallbox's two kinds of time."""

import time

from ems.daemon.ports import Hub


class ChargerClock:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._first: float | None = None

    def now(self) -> float:
        """The home's time, for all that a box is told."""
        return self._hub.now or time.time()

    def elapsed(self) -> float:
        """For waiting. It never goes back, and an external clock adds its own steps."""
        if self._hub.settings.home.clock == "system" or (now := self._hub.now) is None:
            return time.monotonic()
        self._first = self._first or now
        return time.monotonic() + now - self._first
