"""Reads `MeterValues`."""

from collections import defaultdict
from typing import NamedTuple

from adapters.ocpp.frames import Payload, number, read_time, tables, word
from ems.model.time import DAY, HOUR, MINUTE

ENERGY, POWER, CURRENT = "Energy.Active.Import.Register", "Power.Active.Import", "Current.Import"

_LATE = 2 * MINUTE  # an older reading was queued while the box was offline
_CLOCK_UNSET = 30 * DAY  # and one that seems so old only has a wrong date
_APART = 5.0  # seconds between two readings, for their times to tell anything
_IN_USE = 1.0  # A
_MOST_WATTS = 100_000.0


class MeterSample(NamedTuple):
    watts: float | None
    kwh: float | None  # the box's register, which some restart with each session
    phases: int  # that carry current; 0 if it does not say
    percent: float | None


class MeterValues:
    def __init__(self) -> None:
        self.kwh: float | None = None
        self._register: tuple[float, float] | None = None  # when it was read, and its kWh
        self._last = 0.0, 0.0  # when the last reading came, and how old it seemed
        self._clock_behind = 0.0

    def read(self, entry: Payload, now: float, volts: float) -> MeterSample | None:
        """None for a late reading. Its energy is in the register of the next."""
        stamp = read_time(entry.get("timestamp"))
        if stamp is None or abs(now - stamp) > _CLOCK_UNSET:
            stamp = now
        elif self._is_late(now - stamp, now):
            return None
        values = _by_measurand(entry)
        wh, watts = _total(values[ENERGY]), _total(values[POWER])
        currents = [amps for phase, amps in values[CURRENT].items() if phase]
        kwh = wh / 1000 if wh is not None and wh >= 0 else None
        derived = None if kwh is None else self._count(stamp, kwh)
        if watts is None:
            watts = sum(currents) * volts if currents else derived
        percent = values["SoC"].get("")
        return MeterSample(
            watts=None if watts is None or watts > _MOST_WATTS else max(watts, 0.0),
            kwh=kwh,
            phases=sum(amps > _IN_USE for amps in currents),
            percent=percent if percent and 0 < percent <= 100 else None,  # 0 stands for unknown
        )

    def stopped(self) -> None:
        """The mean since the last reading would show a charge that is over."""
        self._register = None

    def _is_late(self, age: float, now: float) -> bool:
        """A queue comes all at once. Readings that keep their age show a clock that is behind."""
        (came_at, age_before), self._last = self._last, (now, age)
        if age <= _LATE:
            self._clock_behind = 0.0
        elif now - came_at >= _APART and abs(age - age_before) < _APART / 2:
            self._clock_behind = age
        return age - self._clock_behind > _LATE

    def _count(self, at: float, kwh: float) -> float | None:
        """Note the register, and return the mean watts since it was last noted."""
        before, self.kwh = self._register, kwh
        if before and 0 <= at - before[0] < _APART:
            return None
        self._register = at, kwh
        if before is None or at < before[0] or kwh < before[1]:
            return None
        return (kwh - before[1]) * 1000 * HOUR / (at - before[0])


def _by_measurand(entry: Payload) -> dict[str, dict[str, float]]:
    """In W, Wh and A, for each of the phases "L1" to "L3", and "" for the whole."""
    values: dict[str, dict[str, float]] = defaultdict(dict)
    for sample in tables(entry.get("sampledValue")):
        phase, value = word(sample.get("phase")).removesuffix("-N"), number(sample.get("value"))
        if value is not None and phase in ("", "L1", "L2", "L3"):
            factor = 1000 if word(sample.get("unit")).lower() in ("kw", "kwh") else 1
            values[word(sample.get("measurand")) or ENERGY][phase] = value * factor
    return values


def _total(phases: dict[str, float]) -> float | None:
    return phases.get("", sum(phases.values())) if phases else None
