"""What is known of the battery and the house at one decision."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ems.control.battery.rates import Rates
from ems.control.moment import Moment
from ems.learning.battery.storage import Storage
from ems.model.battery import Mode
from ems.model.progress import Span
from ems.model.settings import Settings
from ems.model.settings.battery import Battery


class PlannedLoad(NamedTuple):
    kw: float
    spans: tuple[Span, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class BatteryFacts:
    """What the earlier steps have found."""

    battery: Battery
    moment: Moment
    mode: Mode  # the one in force
    changes: int  # in the last 24 hours
    percent: float | None
    kw: float | None
    rates: Rates | None  # of the present
    net_kw: tuple[float, ...]  # the last minutes' load without the managed devices
    drawing: Mapping[str, float]  # the kW of the managed devices that have power
    planned: Mapping[str, PlannedLoad]

    @property
    def stored(self) -> float:
        return stored_at(self.battery, self.percent or 0.0)

    @property
    def live_kw(self) -> float | None:
        return sum(self.net_kw) / len(self.net_kw) if self.net_kw else None


def storage_of(settings: Settings) -> Storage:
    battery = settings.battery
    assert battery
    return Storage(
        usable_kwh=battery.usable_kwh,
        power_kw=battery.power_kw,
        efficiency=battery.efficiency**0.5,
        wear=battery.wear_in(settings.home),
    )


def stored_at(battery: Battery, percent: float) -> float:
    return max(percent - battery.reserve_percent, 0.0) / 100 * battery.capacity_kwh
