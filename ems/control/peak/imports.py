"""The kW that the house takes from the grid: by its meter, or else by its plugs and past days."""

from collections.abc import Mapping
from math import inf
from statistics import fmean

import numpy as np

from ems.control.managed import ManagedDevice
from ems.control.observe.grid import Grid, GridReading
from ems.control.observe.usual_load import LIKELY
from ems.learning.forecast import SLOT
from ems.model.settings import Settings

_MOST_KW = 70.0  # 100 A on three phases; a reading above that is no peak, but a slip


class GridImport:
    def __init__(
        self, settings: Settings, grid: Grid, devices: Mapping[str, ManagedDevice]
    ) -> None:
        self._has_meter, self._grid, self._devices = settings.meter is not None, grid, devices
        self._most_kw = max(_MOST_KW, 2 * (settings.home.max_power_kw or 0.0))
        self._usual = -inf, 0.0  # a slot, and the house's own load that is expected in it

    def reading(self, at: float) -> GridReading | None:
        """The meter's, if it can be believed."""
        meter = self._grid.live(at)
        return meter if meter and meter.kw <= self._most_kw else None

    def measured_kw(self, meter: GridReading) -> float:
        """By this reading, and the loads that were switched after it."""
        on, off = 0.0, 0.0
        for name, device in self._devices.items():
            if device.jobs.powered and name not in meter.managed:
                on += _drawn_kw(device)
            elif name in meter.managed and device.observer.relay.state.on is False:
                off += meter.managed[name].kw
        switched = max(on - self._grid.jobless_kw, 0.0) - off  # one may have drawn before its job
        return max(meter.kw + switched, 0.0)

    def estimated_kw(self, now: float) -> float:
        """Without a reading."""
        managed = sum(_drawn_kw(device) for device in self._devices.values() if device.jobs.powered)
        return max(self._unmetered_kw(now) + managed, 0.0)

    def own_kw(self, now: float) -> float:
        """The present load of all that has no job."""
        if (meter := self.reading(now)) is None or not meter.recent_net:
            return self._unmetered_kw(now)
        latest = meter.firm_kw - sum(draw.kw for draw in meter.managed.values())
        kw = latest + max(fmean(meter.recent_net) - meter.recent_net[-1], 0.0)
        return kw if meter.proved else max(kw, 0.0)  # its surplus may be a lie

    def _unmetered_kw(self, now: float) -> float:
        """The same by past days where the meter is lost, and by the plugs where there is none."""
        if not self._has_meter:
            return sum(d.observer.kw or 0.0 for d in self._devices.values() if not d.jobs.powered)
        if (slot := now // SLOT * SLOT) != self._usual[0]:
            edges = slot + SLOT * np.arange(3.0)
            self._usual = slot, float(self._grid.expect(now, edges)[LIKELY, 0])
        return self._usual[1]


def _drawn_kw(device: ManagedDevice) -> float:
    """As measured, or else as it was granted."""
    if (kw := device.observer.kw) is not None:
        return kw
    sent = device.observer.relay.sent
    if sent and device.device.plug.capabilities.current_limit:
        return sent.kw
    return device.draw(0.0).kw
