"""When to ask for a solar forecast, and what to say while there is none."""

import logging
from abc import abstractmethod

from adapters.waiting import Lookout
from ems.daemon.ports import Hub
from ems.model.errors import InputError, reason_for
from ems.model.events import SolarModel, Trouble
from ems.model.reasons import Reason
from ems.model.series import Interval
from ems.model.time import DAY, HOUR, MINUTE

log = logging.getLogger(__name__)

EVERY = 2 * HOUR
FIRST_RETRY = 2 * MINUTE
WARN_AFTER = 6 * HOUR  # a forecast of that age is still good, so nobody is bothered
_LOOK_EVERY = 60.0  # seconds
_SOURCE = "solar forecast"


class Forecasts(Lookout):
    name: str

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._next_try, self._failures = 0.0, 0
        self._failing_since: float | None = None

    @abstractmethod
    async def fetch(self, now: float) -> list[Interval]:
        """Mean kW, in time order. Raises `ConnectionError` or `InputError`, whose text says why."""

    def is_ready(self) -> bool:
        """False just after the start, while a connection is being made."""
        return True

    def seconds_to_next_look(self) -> float:
        return _LOOK_EVERY if self.is_ready() else 0.2

    async def look(self, now: float) -> None:
        too_soon = now < self._next_try <= now + DAY  # any later, and the clock has been put back
        if too_soon or not self.is_ready():
            return
        try:
            rows = await self.fetch(now)
            if not rows or rows[-1].end <= now:
                raise ConnectionError("it has nothing for the hours ahead")
        except (ConnectionError, InputError) as error:
            self._fail(now, error)
            return
        self._next_try, self._failures, self._failing_since = now + EVERY, 0, None
        self._hub.post(SolarModel(tuple(rows)))
        self._hub.post(Trouble(_SOURCE, None))

    def _fail(self, now: float, error: Exception) -> None:
        if self._failing_since is None:
            self._failing_since = now
            log.warning("no solar forecast from %s: %s", self.name, error)
        back_off = min(FIRST_RETRY * 2 ** min(self._failures, 10), EVERY)
        self._next_try = now + max(back_off, getattr(error, "retry_after", 0.0))
        self._failures += 1
        if now - self._failing_since >= WARN_AFTER:
            why = Reason("solar.no_forecast", source=self.name, cause=reason_for(error))
            self._hub.post(Trouble(_SOURCE, why))
