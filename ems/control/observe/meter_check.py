"""Checks the house's meter against the loads that ems itself switches."""

from collections import deque
from typing import Literal, NamedTuple

from ems.model.time import MINUTE

MeterFault = Literal["is_kilowatts", "is_watts", "inverted", "frozen", "unrelated"]

_IMPOSSIBLE_KW = 300.0  # for a home
_TINY_KW = 0.05  # as a whole house reads when its kW are taken for watts
_STEP_KW = 1.0  # a smaller load is lost in the rest of the house
_STEADY_KW = 0.3
_SETTLES = MINUTE  # meter and plug do not report at the same moment
_COMPARABLE = 40 * MINUTE  # over longer, the rest of the house has changed too much
_ANSWERS = 5 * MINUTE  # a wallbox follows a change at the meter within so long
_UNMOVED = 0.25  # a meter that shows less than this share of a step has not followed it
_MISSES = 4  # in a row; one may be an oven that went off just then


class MeterSample(NamedTuple):
    at: float
    kw: float
    managed_kw: float
    measured: bool  # by the plugs; otherwise `managed_kw` is only what they should draw
    steered: bool = False  # a wallbox is among them, which evens out what the meter shows


class MeterCheck:
    def __init__(self) -> None:
        self.fault: MeterFault | None = None
        self._steady: deque[MeterSample] = deque(maxlen=200)  # since the managed load last changed
        self._settled_at = 0.0  # until then, the meter may still show the load of before
        self._before: MeterSample | None = None  # a settled reading from before that change
        self._frozen_at: float | None = None
        self._misses = 0
        self._went_against = False  # a step, since it last followed one
        self.proved = False  # it has followed a step

    def read(self, reading: MeterSample) -> None:
        if abs(reading.kw) > _IMPOSSIBLE_KW:
            self.fault = "is_watts"
        if self.fault == "frozen" and reading.kw != self._frozen_at:
            self.fault = None
        if not self._steady or abs(reading.managed_kw - self._steady[-1].managed_kw) > _STEADY_KW:
            first, last = self._settled_at, reading.at - _SETTLES
            settled = [old for old in self._steady if first <= old.at <= last]
            self._before = settled[-1] if settled else self._before
            if self._was_answer(reading):
                self._before = None
            self._settled_at = reading.at + _SETTLES * bool(self._steady)
            self._steady.clear()
        self._steady.append(reading)
        if self._before and reading.at >= self._settled_at:
            before, self._before = self._before, None
            if reading.at - before.at <= _COMPARABLE:
                self._compare(before, reading)

    def start_over(self) -> None:
        """Compare no later reading with an earlier one."""
        self._steady.clear()
        self._before = None

    def _was_answer(self, step: MeterSample) -> bool:
        """Whether a wallbox has answered a cloud or an oven, so that the two cancel out."""
        lately = [old.kw for old in self._steady if old.steered and step.at - old.at <= _ANSWERS]
        return bool(lately) and max(lately) - min(lately) > _STEADY_KW

    def _compare(self, before: MeterSample, after: MeterSample) -> None:
        if abs(step := after.managed_kw - before.managed_kw) < _STEP_KW:
            return
        follows = (after.kw - before.kw) / step  # 1 for a true meter
        if _is_about_one(follows):
            self.fault, self._misses, self.proved = None, 0, True
            self._went_against = False
        elif follows == 0 and (after.kw or after.measured):
            self.fault, self._frozen_at = "frozen", after.kw
        elif _is_about_one(follows * 1000) and max(abs(before.kw), abs(after.kw)) < _TINY_KW:
            self.fault = "is_kilowatts"
        elif self.proved and before.steered and after.steered and abs(follows) > _UNMOVED:
            return  # a cloud or an oven: a wallbox is changed just when the house is restless
        elif -1.25 < follows < -0.75:
            if self._went_against or not self.proved:  # once may be an oven that came on just then
                self.fault = "inverted"
            self._went_against = True
        elif before.measured and after.measured:
            self._misses += 1
            self.fault = self.fault or ("unrelated" if self._misses >= _MISSES else None)


def _is_about_one(ratio: float) -> bool:
    return 0.5 < ratio < 2
