"""A go-e Charger, by its API v2."""

from adapters.chargers.driver import ChargerDriver, Reader
from adapters.chargers.watch import Status
from adapters.mqtt.values import read_number, read_value
from ems.daemon.ports import Message
from ems.model.settings.chargers import GoECharger

_NO_CAR, _CHARGING, _ERROR = 1, 2, 5  # of `car`; 3 is waiting and 4 is complete
_NEUTRAL, _OFF, _ON = 0, 1, 2  # of `frc`, which goes back to neutral when the car is unplugged


class GoE(ChargerDriver):
    def __init__(self, plug: GoECharger) -> None:
        super().__init__()
        self._plug, self._car, self._allowed = plug, 0, True

    @property
    def status(self) -> Status | None:
        if self._car in (0, _ERROR):
            return None
        if self._car == _NO_CAR:
            return "empty"
        if not self._allowed:  # some firmware goes on saying that it charges
            return "held"
        return "charging" if self._car == _CHARGING else "idle"

    def readers(self) -> dict[str, Reader]:
        readers: dict[str, Reader] = {
            "car": self._read_car,
            "alw": lambda payload: setattr(self, "_allowed", read_value(payload) in (True, 1)),
            "frc": self._read_force,
            "amp": lambda payload: setattr(self, "amps", read_number(payload)),
            "eto": lambda payload: setattr(self, "kwh", read_number(payload) / 1000),
            "nrg": self._read_meter,
        }
        return {f"{self._plug.topic}/{key}": reader for key, reader in readers.items()}

    def command(self, amps: int) -> list[Message]:
        return [self._set("amp", amps), self._set("frc", _ON)] if amps else [self._set("frc", _OFF)]

    def hand_back(self) -> list[Message]:
        return [self._set("amp", self._plug.max_amps), self._set("frc", _NEUTRAL)]

    def _set(self, key: str, value: int) -> Message:
        return Message(f"{self._plug.topic}/{key}/set", b"%d" % value)

    def _read_car(self, payload: bytes) -> None:
        self._car = int(read_number(payload))
        self.fault = "car = 5" if self._car == _ERROR else None

    def _read_force(self, payload: bytes) -> None:
        self.enabled = {_OFF: False, _ON: True}.get(int(read_number(payload)))

    def _read_meter(self, payload: bytes) -> None:
        """Four voltages, three currents, four powers, and then their sum."""
        self.read_watts(payload, "11")
        self.phases = sum(read_number(payload, index) > 1 for index in "456")
