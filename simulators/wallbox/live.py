"""A simulated wallbox whose car comes and goes, in step with a daemon on an external clock."""

import asyncio
from collections import deque
from collections.abc import Iterable

from simulators.household.driver import Visit
from simulators.wallbox.box import Car, SimulatedWallbox
from simulators.wallbox.client import WallboxClient

_DIALS_WITHIN = 30.0  # seconds


class LiveWallbox(WallboxClient):
    def __init__(self, device: str, url: str, now: float, visits: Iterable[Visit]) -> None:
        super().__init__(SimulatedWallbox(now), url)
        self.device, self._visits = device, deque(sorted(visits))
        self._leaves: float | None = None

    async def wait_for_limit(self) -> None:
        """Until the daemon has set it up, so that the first car does not start at full power."""
        async with asyncio.timeout(_DIALS_WITHIN):
            while not self.box.profiles.stored:  # noqa: ASYNC110
                await asyncio.sleep(0.01)

    def advance(self, now: float) -> None:
        """Its calls wait for `report`, by when the daemon's clock has caught up."""
        self.box.advance(now)
        if self._leaves is not None and now >= self._leaves:
            self.box.unplug()
            self._leaves = None
        while self._leaves is None and self._visits and self._visits[0].arrives <= now:
            if (visit := self._visits.popleft()).leaves > now:
                self.box.plug_in(Car(visit.kwh))
                self._leaves = visit.leaves

    async def report(self) -> None:
        """Take what the daemon has sent, and tell it what has come of that."""
        self.box.outbox.append(("Heartbeat", {}))
        await self.flush()
        if self.box.car:
            self.box.send_reading()
            await self.flush()
