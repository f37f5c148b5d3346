"""What a job has really had: the time for which its power was confirmed, and its energy."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from ems.model.time import HOUR, MINUTE

Span = tuple[float, float]
Curve = tuple[tuple[float, float], ...]  # points of (seconds with power, kWh by then)

_CONTIGUOUS = 1e-3  # seconds
_RATE_MEMORY = 10 * MINUTE  # of work, over which `rate_kw` is a fading mean
_NEARLY = 0.9
_SHORTEST_SEGMENT = 2 * MINUTE  # of the curve; in a long job they grow, so that it stays small
_SAME_POWER = 0.05  # two segments whose power differs by less than this share are one


class Usage(NamedTuple):
    """A stretch in which a device was seen to have power. A late correction has no length."""

    start: float
    end: float
    kwh: float | None = None  # None without a meter
    working_seconds: float = 0.0  # in which it drew more than standby
    kw: float | None = None  # None where no reading covers it
    counter_kwh: float | None = None  # what the plug's own counter should show at `end`
    throttled: bool = False  # ems had turned it down, so this is not its full rate

    @property
    def is_late(self) -> bool:
        """Whether it corrects what was counted before."""
        return self.start == self.end and self.kw is None


@dataclass(frozen=True, slots=True, kw_only=True)
class Progress:
    runs: tuple[Span, ...] = ()  # when its power was confirmed
    curve: Curve = ()  # empty without a meter
    working_seconds: float = 0.0
    idle_seconds: float | None = None  # with power, since the load stopped drawing by itself
    working_kw: float = 0.0  # at the end of the last run; zero if it was idle or unknown
    rate_kw: float | None = None  # its recent mean power while it works
    peak_kw: float = 0.0
    counter_kwh: float | None = None

    @property
    def seconds(self) -> float:
        return sum(end - start for start, end in self.runs)

    @property
    def kwh(self) -> float | None:
        return self.curve[-1][1] if self.curve else None

    def after(self, usage: Usage, nominal_kw: float) -> "Progress":
        length = usage.end - usage.start
        goes_on = bool(self.runs) and abs(usage.start - self.runs[-1][1]) < _CONTIGUOUS
        runs = self.runs
        if length > 0 and goes_on:
            runs = (*runs[:-1], (runs[-1][0], usage.end))
        elif length > 0:
            runs = (*runs, (usage.start, usage.end))
        working_seconds = self.working_seconds + usage.working_seconds
        if usage.kwh is None and not self.curve:
            return Progress(runs=runs, working_seconds=working_seconds)

        curve, kw = self.curve, usage.kw or 0.0
        if not curve:  # the first reading stands for the time before it
            curve = ((0.0, 0.0), (self.seconds, kw * self.seconds / HOUR))
            if kw < nominal_kw / 10:  # so that time was no work
                working_seconds -= self.working_seconds
        kwh = nominal_kw * length / HOUR if usage.kwh is None else usage.kwh
        working_kw = kw if usage.working_seconds > 0 else 0.0
        return Progress(
            runs=runs,
            curve=_extended(curve, self.seconds + length, max(curve[-1][1] + kwh, 0.0)),
            working_seconds=working_seconds,
            idle_seconds=self._idle_after(usage, goes_on),
            working_kw=working_kw if length else self.working_kw,
            rate_kw=self._rate_after(usage),
            peak_kw=max(self.peak_kw, kw),
            counter_kwh=usage.counter_kwh,
        )

    def until(self, end: float) -> "Progress":
        """Without what came after `end`, when a programme turns out to have ended then."""
        runs = tuple((first, min(last, end)) for first, last in self.runs if first < end)
        seconds = sum(last - first for first, last in runs)
        curve = tuple(point for point in self.curve if point[0] <= seconds)
        if len(curve) < len(self.curve):
            (before, low), (after, high) = self.curve[len(curve) - 1 : len(curve) + 1]
            curve = (*curve, (seconds, low + (high - low) * (seconds - before) / (after - before)))
        working_seconds = min(self.working_seconds, seconds)
        return replace(self, runs=runs, curve=curve, working_seconds=working_seconds)

    def _idle_after(self, usage: Usage, goes_on: bool) -> float | None:
        if usage.working_seconds:
            return None
        length = usage.end - usage.start
        if self.idle_seconds is not None:
            return self.idle_seconds + length
        stopped = length > 0 and goes_on and self.working_kw > 0 and usage.kw is not None
        return length if stopped else None

    def _rate_after(self, usage: Usage) -> float | None:
        if not usage.working_seconds or not usage.kw:
            return self.rate_kw
        if usage.throttled:  # if it takes more even so, the rate was measured while it ramped up
            return self.rate_kw if usage.kw * _NEARLY <= (self.rate_kw or 0.0) else None
        if self.rate_kw is None:  # a draw well below its peak is only tapering off
            return usage.kw if usage.kw >= _NEARLY * self.peak_kw else None
        remembered = min(self.working_seconds, _RATE_MEMORY)
        weight = usage.working_seconds / (usage.working_seconds + remembered)
        return self.rate_kw + weight * (usage.kw - self.rate_kw)


def _extended(curve: Curve, seconds: float, kwh: float) -> Curve:
    """The curve with a new last point. The old one stays only where the power has changed."""
    (t0, kwh0), (t1, kwh1) = curve[-2:]
    point = round(seconds, 3), round(kwh, 9)
    if t1 - t0 < max(_SHORTEST_SEGMENT, seconds / 100) or point[0] <= t1:
        return (*curve[:-1], point)
    before, since = (kwh1 - kwh0) / (t1 - t0), (kwh - kwh1) / (seconds - t1)
    same = abs(since - before) <= _SAME_POWER * max(since, before)
    return (*curve[:-1], point) if same else (*curve, point)
