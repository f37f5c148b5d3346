"""The house's live load beside a battery, which hides that load from the meter."""

from collections import deque
from collections.abc import Callable, Mapping
from math import inf

from ems.control.battery.load_history import SERVED
from ems.control.observe.grid import Draw
from ems.control.observe.market import Market
from ems.learning.forecast import SLOT
from ems.model.series import Interval
from ems.model.time import MINUTE

_LATELY = 10 * MINUTE
_APART = 20.0  # seconds between the readings that are kept


class HouseLoad:
    def __init__(self, *, metered: bool, timeout: float) -> None:
        self.metered, self.timeout = metered, timeout
        self.unpaired: tuple[float, float, Mapping[str, Draw]] | None = None  # time, kW, devices
        self.read_at = -inf
        self.battery_kw = self._grid_kw = 0.0
        self._net: deque[tuple[float, float]] = deque()  # times, and kW without managed devices

    def pair(self, battery_kw: float | None) -> None:
        """Join the meter's reading with the battery's. None if either is in doubt."""
        assert self.unpaired
        (at, kw, managed), self.unpaired = self.unpaired, None
        if battery_kw is None:
            self.read_at = -inf
            return
        self._grid_kw, self.battery_kw = kw, battery_kw
        self._add(at, kw - battery_kw - sum(draw.kw for draw in managed.values()))

    def reconciled(self, reported_kw: float, wish: Callable[[float], float]) -> float:
        """The battery's power just after a change of mode, which explains what it can of the meter.

        `wish` gives the power that the new mode takes at a load of the house.
        """
        assert self.unpaired
        at, kw, managed = self.unpaired
        if not self._is_fresh(at):
            return reported_kw
        house_kw = self._net[-1][1] + sum(draw.kw for draw in managed.values())
        possible = reported_kw, self.battery_kw, wish(house_kw)
        return min(max(kw - house_kw, min(possible)), max(possible))

    def infer(self, now: float, net_kw: float, market: Market) -> None:
        """Without a meter, a battery that is free to follow the house shows its load."""
        if self.metered:
            return
        if (start := self.read_at // SLOT * SLOT) < now // SLOT * SLOT and self._net:
            mean = sum(kw for _, kw in self._net) / len(self._net)
            market.record(SERVED, (Interval(start, start + SLOT, round(mean, 3)),))
        self._add(now, net_kw)

    def lately(self, now: float) -> tuple[float, ...]:
        """The net load over the last minutes of readings, the latest last."""
        return tuple(kw for _, kw in self._net) if self._is_fresh(now) else ()

    def grid_kw(self, now: float) -> float | None:
        return self._grid_kw if self.metered and self._is_fresh(now) else None

    def house_kw(self, now: float) -> float | None:
        """What the meter would read without the battery."""
        grid_kw = self.grid_kw(now)
        return None if grid_kw is None else grid_kw - self.battery_kw

    def measured_at(self, at: float) -> tuple[float, float] | None:
        """The house's kW and the battery's, if the last reading is of just that time."""
        return (self._grid_kw - self.battery_kw, self.battery_kw) if at == self.read_at else None

    @property
    def stale_at(self) -> float:
        return self.read_at + self.timeout + 1

    def _is_fresh(self, now: float) -> bool:
        return 0 <= now - self.read_at <= self.timeout

    def _add(self, at: float, net_kw: float) -> None:
        net, self.read_at = self._net, at
        if net and net[-1][0] // _APART == at // _APART:
            net.pop()
        net.append((at, net_kw))
        while not 0 <= at - net[0][0] < _LATELY:
            net.popleft()
