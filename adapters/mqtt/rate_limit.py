"""A limit on the rate of messages.

The broker has one queue for us, and drops what overflows it. So a flood must be refused faster than
it comes, with no work on the disk, or it would push out other messages.
"""

import time
from collections import defaultdict

from ems.model.events import Event, Unusable
from ems.model.settings import Settings

BURST = 1000  # all that Mosquitto keeps for a daemon that was away
PER_SECOND = 5


class _Bucket:
    def __init__(self, size: int) -> None:
        self._size, self._left, self._counted_at = size, float(size), time.monotonic()

    def take(self) -> bool:
        now = time.monotonic()
        self._left = min(self._left + (now - self._counted_at) * PER_SECOND, self._size)
        self._counted_at = now
        if allowed := self._left >= 1:
            self._left -= 1
        return allowed


class RateLimit:
    """Each kind of event has its own for each device, so a flood uses up nobody else's."""

    def __init__(self, settings: Settings) -> None:
        self._names = {*settings.devices, *settings.clusters}
        self._buckets: defaultdict[object, _Bucket] = defaultdict(lambda: _Bucket(BURST))
        self._refusals = _Bucket(PER_SECOND)

    def admit(self, kind: str, event: Event) -> Event | None:
        """The event itself; or its refusal; or nothing, while refusals are a flood themselves."""
        family, device = kind.partition("/")[0], getattr(event, "device", None)
        if self._buckets[family, type(event), device if device in self._names else None].take():
            return event
        if not self._refusals.take():
            return None
        reason = f"{family}: too many messages, over {BURST} and then {PER_SECOND} a second"
        return Unusable(reason=f"{reason}. The rest are dropped", ref=getattr(event, "ref", None))
