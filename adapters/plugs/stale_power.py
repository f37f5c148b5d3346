"""Lets only fresh power readings through."""


class StalePowerFilter:
    def __init__(self, *, caches: bool) -> None:
        self.total_kwh: float | None = None
        self._caches = caches
        self._on: bool | None = None
        self._last: float | None = None
        self._doubt_next = caches
        self._stale: float | None = None  # a wattage left over from before

    def relay(self, on: bool, *, replayed: bool) -> None:
        """Note the relay's state, which in a message comes before the readings."""
        if replayed or on != self._on:
            self._doubt_next = self._caches
        self._on = on

    def count(self, kwh: float) -> None:
        if self._on and not self._doubt_next and kwh > (self.total_kwh or kwh):
            self._stale = None  # the counter moves, so the same wattage is real again
        self.total_kwh = kwh

    def is_fresh(self, watts: float) -> bool:
        """Judge a reading, and remember it."""
        doubted, self._doubt_next = self._doubt_next, False
        last, self._last = self._last, watts
        if doubted and last in (None, watts) and self._on is not False:
            self._stale = watts or None
            return last is None and not watts
        if watts and (self._on is False or watts == self._stale):
            self._stale = watts
            return False
        self._stale = None
        return True
