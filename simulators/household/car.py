"""A simulated car on a plug that knows whether it is there. It draws until it is full or gone."""

from ems.model.events import CarConnected, PlugPower
from ems.model.settings.devices import Device
from ems.model.time import HOUR
from simulators.household.run import Run

CarReading = CarConnected | PlugPower


class PluggedCar:
    def __init__(self, name: str, device: Device) -> None:
        self._name, self._kw = name, device.power_kw or 0.0
        self._metered = device.plug.capabilities.meter
        self._stay: Run | None = None
        self._said: tuple[bool, float] | None = None

    @property
    def drawing_kw(self) -> float:
        return self._kw if self._stay and self._stay.on_since is not None else 0.0

    def arrive(self, stay: Run) -> None:
        self._stay = stay

    def repeat_readings(self) -> None:
        """For a daemon that has not heard them."""
        self._said = None

    def read(self, now: float, *, powered: bool) -> list[CarReading]:
        """Charge up to now, and say what has changed. A car with power is metered each time."""
        self.advance(now)
        stay, drawing = self._stay, False
        if stay:
            drawing = powered and stay.lacking_kwh > 0
            stay.on_since = now if drawing else None
        before, self._said = self._said, (stay is not None, 1000 * self._kw * drawing)
        there, watts = self._said
        readings: list[CarReading] = []
        if before is None or before[0] != there:
            readings.append(CarConnected(self._name, there))
        if self._metered and ((there and powered) or before != self._said):
            readings.append(PlugPower(self._name, watts))
        return readings

    def advance(self, now: float) -> None:
        if (stay := self._stay) is None or stay.wish is None:
            return
        if stay.on_since is not None and now > stay.on_since:
            stay.spells.append((stay.on_since, now))
            drawn = self._kw * (now - stay.on_since) / HOUR
            stay.lacking_kwh, stay.on_since = max(round(stay.lacking_kwh - drawn, 4), 0.0), now
        if now >= (stay.wish.due or 0):
            stay.ended, stay.on_since, self._stay = "completed", None, None
