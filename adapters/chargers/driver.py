"""What a driver for a wallbox on MQTT has to offer."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from adapters.chargers.watch import Status
from adapters.mqtt.values import read_number
from ems.daemon.ports import Message
from ems.model.errors import InputError

Reader = Callable[[bytes], None]  # raises `InputError`
_MOST_WATTS = 100_000.0


class ChargerDriver(ABC):
    """Its readers keep what the box last said. None is what it has not said."""

    def __init__(self) -> None:
        self.online = True
        self.fault: str | None = None
        self.enabled: bool | None = None  # as read back; None while it follows its own rules
        self.amps: float | None = None  # as read back
        self.watts: float | None = None  # until it has been passed on
        self.kwh: float | None = None
        self.percent: float | None = None
        self.phases = 0

    @property
    @abstractmethod
    def status(self) -> Status | None: ...

    @abstractmethod
    def readers(self) -> dict[str, Reader]:
        """By topic."""

    @abstractmethod
    def command(self, amps: int) -> list[Message]:
        """Zero is a hold. The current goes before the release."""

    @abstractmethod
    def hand_back(self) -> list[Message]:
        """Leave the box to itself."""

    def read_watts(self, payload: bytes, path: str | None = None) -> None:
        if (watts := read_number(payload, path)) > _MOST_WATTS:
            raise InputError(f"{watts:g} W is more than a wallbox gives")
        self.watts = max(watts, 0.0)
