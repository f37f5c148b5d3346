"""Keeps a runaway automation from flooding a device with requests."""

from collections import defaultdict, deque

from ems.model.errors import InputError
from ems.model.reasons import Reason
from ems.model.time import HOUR

MAX_REQUESTS_AN_HOUR = 120


class RateLimit:
    def __init__(self) -> None:
        self._accepted: dict[str, deque[float]] = defaultdict(
            lambda: deque(maxlen=MAX_REQUESTS_AN_HOUR)
        )

    def check(self, device: str, now: float) -> None:
        times = self._accepted[device]
        if len(times) == MAX_REQUESTS_AN_HOUR and 0 <= now - times[0] < HOUR:
            raise InputError(
                f"too many requests: over {MAX_REQUESTS_AN_HOUR} for this device in an hour",
                Reason("refused.too_many_requests"),
            )

    def count(self, device: str, now: float) -> None:
        self._accepted[device].append(now)
