"""A loadpoint of evcc, and so any wallbox that evcc supports."""

from adapters.chargers.driver import ChargerDriver, Reader
from adapters.chargers.watch import Status
from adapters.mqtt.values import read_number, read_value
from ems.daemon.ports import Message
from ems.model.settings.chargers import EvccCharger


class Evcc(ChargerDriver):
    def __init__(self, plug: EvccCharger) -> None:
        super().__init__()
        self._plug, self._base = plug, plug.address
        self._flags: dict[str, bool] = {}

    @property
    def status(self) -> Status | None:
        if not self._flags.get("connected"):
            return "empty" if "connected" in self._flags else None
        if self._flags.get("charging"):
            return "charging"
        return "idle" if self._flags.get("enabled") else "held"

    def readers(self) -> dict[str, Reader]:
        def flag(key: str) -> Reader:
            return lambda payload: self._flags.update({key: read_value(payload) is True})

        def number(field: str, factor: float = 1.0) -> Reader:
            return lambda payload: setattr(self, field, read_number(payload) * factor)

        own = {key: flag(key) for key in ("connected", "charging", "enabled")} | {
            "mode": self._read_mode,
            "maxCurrent": number("amps"),
            "chargePower": self.read_watts,
            "chargedEnergy": number("kwh", 0.001),
            "vehicleSoc": number("percent"),
        }
        readers = {f"{self._base}/{key}": reader for key, reader in own.items()}
        return readers | {f"{self._plug.topic}/status": self._read_online}

    def command(self, amps: int) -> list[Message]:
        mode = Message(f"{self._base}/mode/set", b"now" if amps else b"off")
        return [Message(f"{self._base}/maxCurrent/set", b"%d" % amps), mode] if amps else [mode]

    def hand_back(self) -> list[Message]:
        return self.command(self._plug.max_amps)

    def _read_mode(self, payload: bytes) -> None:
        self.enabled = {b"now": True, b"off": False}.get(payload)

    def _read_online(self, payload: bytes) -> None:
        self.online = payload != b"offline"
