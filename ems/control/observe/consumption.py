"""What a device draws, from readings that may be late, missing or wrong.

A reading holds until the next, since many plugs report only changes.
"""

from collections import deque
from dataclasses import dataclass
from math import inf

from ems.model.progress import Usage
from ems.model.time import HOUR, MINUTE

_SPIKE = 1.5  # times the most that is known of it; more takes a second reading to be believed
_IMPOSSIBLE_KW, _IMPOSSIBLE_TIMES_RATED = 25.0, 20.0  # above both, the unit is wrong
_SILENCE, _GAPS_OF_SILENCE = 5 * MINUTE, 3  # past both, a plug that repeats itself is gone
_BACKDATED = 10 * MINUTE  # a reading stands for at most so much unread time before it
_COUNTER_STEP = 0.15  # kWh; some counters move in tenths


@dataclass(slots=True)
class _Counter:
    """The plug's own counter when we last agreed with it, and our own count since."""

    kwh: float
    at: float
    latest_kwh: float
    integrated_kwh: float = 0.0
    missed_time: bool = False


class Consumption:
    def __init__(self, rated_kw: float, standby_kw: float) -> None:
        self._most_kw = 0.0  # that it is known to draw
        self.set_rating(rated_kw, standby_kw)
        self.metered = False  # it has given a reading
        self.impossible = False  # its last reading cannot be true
        self.kw: float | None = None
        self.changed_at = 0.0  # when it last began or ceased to work, or lost or got its power
        self.working_kwh = 0.0  # since then
        self._counted_until: float | None = None
        self._powered = False
        self._unread_seconds = 0.0
        self._last: tuple[float, float] | None = None  # the time and kW of the last reading
        self._doubted = self._repeats_itself = False
        self._gaps: deque[float] = deque(maxlen=5)
        self._counter: _Counter | None = None
        self._usage: list[Usage] = []

    def set_rating(self, rated_kw: float, standby_kw: float) -> None:
        self._rated_kw, self._standby_kw = rated_kw, standby_kw
        self._most_kw = max(self._most_kw, rated_kw)

    @property
    def working(self) -> bool | None:
        """Whether it draws more than standby. None with no reading."""
        return None if self.kw is None else self.kw > self._standby_kw

    def take_usage(self) -> list[Usage]:
        usage, self._usage = self._usage, []
        return usage

    def advance(self, now: float) -> None:
        """Count the time since the last call."""
        start, self._counted_until = self._counted_until, now
        if start is None or now <= start or not self._powered:
            return
        if not self.metered:
            self._usage.append(Usage(start, now, working_seconds=now - start))
            return
        fresh_until = max(min(self._fresh_until(), now), start)
        if self.kw is not None and fresh_until > start:
            self._count(start, fresh_until, self.kw, fresh_until - start)
        if fresh_until < now:
            self._set_kw(None, fresh_until)
            self._unread_seconds += now - fresh_until
            self._usage.append(Usage(fresh_until, now, 0.0, counter_kwh=self.counter_kwh))

    def set_powered(self, now: float, powered: bool | None) -> None:
        """None while nobody knows. A reading from before says nothing about after."""
        self.advance(now)
        if powered is None and self._counter:
            self._counter.missed_time = True
        if bool(powered) != self._powered:
            self._powered, self._unread_seconds = bool(powered), 0.0
            self.kw, self.changed_at, self.working_kwh = None, now, 0.0

    def read(self, now: float, kw: float, counter_kwh: float | None) -> None:
        self.advance(now)
        self.impossible = kw > max(_IMPOSSIBLE_KW, _IMPOSSIBLE_TIMES_RATED * self._rated_kw)
        if self.impossible:
            self.metered, self.kw = False, None
            return
        believed = self._believe(now, max(kw, 0.0))
        self.metered = True
        if self._powered:
            self._set_kw(believed, now)
            unread, self._unread_seconds = self._unread_seconds, 0.0
            self._count(now, now, believed, unread if unread <= _BACKDATED else 0.0)
            if unread > _BACKDATED and self._counter:
                self._counter.missed_time = True
        if counter_kwh is not None:
            self._compare_counter(now, counter_kwh)

    def resume(self, counted_until: float, counter_kwh: float | None) -> None:
        """Go on with a metered job that an earlier process counted until then."""
        self.metered = True
        if counter_kwh is not None:
            self._counter = _Counter(counter_kwh, counted_until, counter_kwh, missed_time=True)

    def bridge(self, start: float, now: float, kw: float) -> None:
        """Count a short time in which it kept its power, but nobody watched."""
        if not self.metered:
            self._usage.append(Usage(start, now, working_seconds=now - start))
            return
        self._count(start, now, kw, now - start)
        if self.kw is None and kw:
            self._set_kw(kw, now)

    def shift(self, seconds: float) -> None:
        self.changed_at += seconds
        if self._counted_until:
            self._counted_until += seconds
        if self._last:
            self._last = self._last[0] + seconds, self._last[1]
        if self._counter:
            self._counter.at += seconds

    @property
    def counter_kwh(self) -> float | None:
        """What the plug's own counter should show, going by all that was counted."""
        return self._counter.kwh + self._counter.integrated_kwh if self._counter else None

    def _fresh_until(self) -> float:
        if self.kw is None:
            return -inf
        if not (self._repeats_itself and self.working and self._last):
            return inf
        return self._last[0] + max(_SILENCE, _GAPS_OF_SILENCE * max(self._gaps))

    def _believe(self, now: float, kw: float) -> float:
        """The reading, unless it is a lone spike."""
        last_at, last_kw = self._last or (now, None)
        self._last = now, kw
        if now > last_at:
            self._gaps.append(now - last_at)
            self._repeats_itself |= kw == last_kw
        last_was_doubted, self._doubted = self._doubted, kw > _SPIKE * self._most_kw
        if self._doubted and last_was_doubted and now > last_at:  # so the one before was true too
            if self.kw is not None and last_kw is not None:
                self._correct(now, (last_kw - self.kw) * min(now - last_at, HOUR) / HOUR)
            self._doubted, self._most_kw = False, kw
        if not self._doubted:
            return kw
        return self.kw if self.kw is not None and self.working else self._most_kw

    def _set_kw(self, kw: float | None, now: float) -> None:
        worked, self.kw = bool(self.working), kw
        if bool(self.working) != worked:
            self.changed_at, self.working_kwh = now, 0.0

    def _count(self, start: float, end: float, kw: float, seconds: float) -> None:
        kwh, working = kw * seconds / HOUR, kw > self._standby_kw
        self.working_kwh += kwh * working
        if self._counter:
            self._counter.integrated_kwh += kwh
        self._usage.append(Usage(start, end, kwh, seconds * working, kw, self.counter_kwh))

    def _correct(self, now: float, kwh: float, working_seconds: float = 0.0) -> None:
        if self._counter:
            self._counter.integrated_kwh += kwh
        self._usage.append(Usage(now, now, kwh, working_seconds, None, self.counter_kwh))

    def _compare_counter(self, now: float, kwh: float) -> None:
        """The counter sees between readings and through outages. It is believed if it can be."""
        counter = self._counter
        if counter and kwh == counter.latest_kwh:
            return
        if counter:
            counter.latest_kwh, counted = kwh, kwh - counter.kwh
            most = _SPIKE * self._most_kw * (now - counter.at) / HOUR + _COUNTER_STEP
            error, own = counted - counter.integrated_kwh, counter.integrated_kwh
            # So much may have been drawn, or not, between the last two readings.
            unseen = self._most_kw * self._gaps[-1] / HOUR if self._gaps else 0.0
            if counted >= 0 and abs(error) <= _COUNTER_STEP:
                return
            is_plausible = own / 2 <= counted <= 2 * own or abs(error) <= unseen
            if counter.missed_time and own < counted <= most:
                self._correct(now, error, error / self._most_kw * HOUR)
            elif 0 <= counted <= most and is_plausible:
                self._correct(now, error)
        self._counter = _Counter(kwh, now, kwh)
