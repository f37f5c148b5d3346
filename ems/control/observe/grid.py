"""The house's meter: its live reading, and the quarter-hours that are recorded of it."""

from collections import deque
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple, Self

import numpy as np

from ems.control.moment import Moment
from ems.control.observe.market import SOLAR, Market
from ems.control.observe.meter_check import MeterCheck, MeterSample
from ems.control.observe.usual_load import MANAGED, NET, SCENARIOS, USE, usual_load
from ems.learning.arrays import Floats
from ems.learning.forecast import SLOT
from ems.model.reasons import Reason
from ems.model.series import Interval
from ems.model.time import DAY, MINUTE

STALE = 5 * MINUTE
_SILENT = 30 * MINUTE
_SMOOTHED = 10 * MINUTE  # of readings make the live load, for a plan
_RECENT = 3 * MINUTE  # and so many are shown to a decision
_FADES = 30 * MINUTE  # the live load gives way to the learned one with this time constant
_EXPORTS = -0.1  # kW
_SUN_REMEMBERED = 14 * DAY  # after an export, the home is taken to have panels for so long


class Draw(NamedTuple):
    """What a device that has power takes."""

    kw: float
    measured: bool
    steered: bool = False  # a wallbox, whose current answers to the meter
    may_be: tuple[float, ...] = ()  # other kW that it may be taking, as a wallbox that is changing


@dataclass(frozen=True, slots=True)
class GridReading:
    at: float
    kw: float
    managed: Mapping[str, Draw]  # the devices that are in it
    recent_net: Sequence[float] = ()  # without them, over the last minutes and up to this one
    proved: bool = False  # the meter has been seen to follow a load that ems switched
    yielding_kw: float = 0.0  # what a battery would give up for other loads

    @property
    def firm_kw(self) -> float:
        return self.kw - self.yielding_kw


class Grid:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._last: GridReading | None = None
        self._check, self.jobless_kw = MeterCheck(), 0.0
        self._unknown: set[str] = set()
        self._solar = -np.inf, 0.0  # the time and kW of the last reading of production
        self._recent: deque[tuple[float, float]] = deque(maxlen=600)  # times and net load
        self._slot, self._sums = 0.0, np.zeros(4)  # count, net, use, managed
        self._exported_at = max(
            (row.end for row in market.feed(NET).series.intervals if row.value < _EXPORTS),
            default=-np.inf,
        )

    def take_over(self, old: Self) -> None:
        """Go on from the readings of before a reload."""
        observed = {name: value for name, value in vars(old).items() if name != "_market"}
        vars(self).update(deepcopy(observed))

    def live(self, now: float) -> GridReading | None:
        """The last reading, if it is fresh and the meter can be believed."""
        last = self._last
        return last if last and 0 <= now - last.at <= STALE and not self._check.fault else None

    def is_lost(self, moment: Moment) -> bool:
        """On an external clock, a reading is a tick old by the time of the next decision."""
        grace = moment.home.tick if moment.home.clock == "external" else 0.0
        fresh = self._last is not None and 0 <= moment.now - self._last.at <= STALE + grace
        return not fresh or self._check.fault is not None

    def problem(self, now: float, listening_since: float) -> Reason | None:
        if now - max(listening_since, self._last.at if self._last else 0.0) > _SILENT:
            return Reason("meter.silent")
        return Reason(f"meter.{self._check.fault}") if self._check.fault else None

    def sunny(self, now: float) -> bool:
        """Whether there may be surplus to share."""
        forecast = self._market.feeds.get(SOLAR)
        return (
            bool(forecast and forecast.series.intervals)
            or now - self._exported_at < _SUN_REMEMBERED
        )

    def read(
        self,
        now: float,
        kw: float,
        managed: Mapping[str, Draw],
        battery_kw: float | None = 0.0,
        *,
        can_be_shed: bool = False,
        is_to_hold: bool = False,
        is_guessed: bool = False,
    ) -> None:
        """A battery's power is taken out of all that is learned. None is unknown.

        It `can_be_shed` if it charges from the grid on our word. While it `is_to_hold`, what it
        gives is no room under the cap: a load that took that room would keep it from holding.
        While its power `is_guessed`, the reading is no test of the meter.
        """
        self.close_slot(now)
        house = kw - (battery_kw or 0.0)
        if any(draw.may_be for draw in managed.values()):
            managed = self._reconciled(house, managed)
        elif battery_kw is not None and not is_guessed:
            seen = [draw for name, draw in managed.items() if name not in self._unknown]
            self._check.read(
                MeterSample(
                    now,
                    house,
                    managed_kw=self.jobless_kw + sum(draw.kw for draw in seen),
                    # A battery that reports late hides a step from the meter, which is no miss.
                    measured=abs(battery_kw) < 0.1 and all(draw.measured for draw in seen),
                    steered=any(draw.steered for draw in seen),
                )
            )
        self._last = GridReading(now, kw, managed)
        managed_kw = sum(draw.kw for draw in managed.values())
        if self._check.fault:
            return
        net = house - managed_kw
        self._recent.append((now, net))
        recent = takewhile(lambda old: now - old[0] <= _RECENT, reversed(self._recent))
        nets = [old for _, old in recent][::-1]
        yielding = kw - _firm(max(kw, house) if is_to_hold else kw, house, can_be_shed)
        self._last = GridReading(now, kw, managed, nets, self._check.proved, yielding)
        if battery_kw is not None:
            self._sums += (1, net, net + self._production(now), managed_kw)
        if house < _EXPORTS:
            self._exported_at = now

    def _reconciled(self, kw: float, managed: Mapping[str, Draw]) -> dict[str, Draw]:
        """Two meters never report at once. A wallbox that was just changed explains what it can."""
        before = self._recent[-1][1] if self._recent else 0.0
        unexplained, draws = kw - before - sum(draw.kw for draw in managed.values()), {}
        for name, draw in managed.items():
            low, high = min((draw.kw, *draw.may_be)), max((draw.kw, *draw.may_be))
            draws[name] = draw._replace(kw=min(max(draw.kw + unexplained, low), high))
            unexplained -= draws[name].kw - draw.kw
        return draws

    def read_jobless(self, kw: float) -> None:
        """What plugs measure outside any job. When a job opens on that, no load has changed."""
        self.jobless_kw = kw

    def read_unknown(self, devices: set[str]) -> None:
        """Nobody knows what they draw, so they are no test of the meter."""
        if devices != self._unknown:
            self._unknown = devices
            self._check.start_over()

    def read_solar(self, now: float, kw: float) -> None:
        self._solar = now, max(kw, 0.0)

    def solar_kw(self, now: float) -> float | None:
        read_at, kw = self._solar
        return kw if now - read_at <= STALE else None

    def close_slot(self, now: float) -> None:
        """Record the means of a quarter-hour that is over."""
        if (slot := now // SLOT * SLOT) == self._slot:
            return
        if count := self._sums[0]:
            for name, total in zip((NET, USE, MANAGED), self._sums[1:].tolist(), strict=True):
                mean = float(round(total / count, 3))
                self._market.record(name, (Interval(self._slot, self._slot + SLOT, mean),))
        self._slot, self._sums = slot, np.zeros(4)

    def expect(self, now: float, edges: Floats) -> Floats:
        """The net load in each slot, as `[scenario, slot]` from a low one to a high one."""
        if self._check.fault:
            return np.zeros((len(SCENARIOS), len(edges) - 1))
        net = usual_load(self._market, now, edges)
        if (last := self.live(now)) and self._recent:
            since = min(last.at, self._recent[-1][0]) - _SMOOTHED
            live = np.mean([kw for at, kw in self._recent if at >= since])
            net += (live - net[:, :1]) * np.exp(-(edges[:-1] - edges[0]) / _FADES)
        return net

    def _production(self, now: float) -> float:
        if (kw := self.solar_kw(now)) is not None:
            return kw
        feed = self._market.feeds.get(SOLAR)
        return (feed.series.at(now) or 0.0) if feed else 0.0


def _firm(meter_kw: float, house_kw: float, can_be_shed: bool) -> float:
    """The meter's kW, without what a battery would give up for another load."""
    charging_kw, surplus_kw = meter_kw - house_kw, max(-house_kw, 0.0)
    if charging_kw <= 0:  # what it exports is no room to count on
        return max(meter_kw, min(house_kw, 0.0))
    return house_kw if can_be_shed else meter_kw - min(charging_kw, surplus_kw)
