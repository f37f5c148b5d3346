"""A limit on the rate of messages that are costly to act on.

The broker has one queue for us, and drops what overflows it. So a flood must be refused faster than
it comes, or it would push out the messages of other topics.
"""

import time

BURST = 1000  # all that Mosquitto keeps for a daemon that was away
PER_SECOND = 5


class Allowance:
    """A token bucket."""

    def __init__(self) -> None:
        self._left, self._counted_at = float(BURST), time.monotonic()

    def take(self) -> bool:
        now = time.monotonic()
        self._left = min(self._left + (now - self._counted_at) * PER_SECOND, BURST)
        self._counted_at = now
        if allowed := self._left >= 1:
            self._left -= 1
        return allowed
