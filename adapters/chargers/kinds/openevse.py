"""An OpenEVSE, by a claim. Its owner's manual override outranks that."""

import json

from adapters.chargers.driver import ChargerDriver, Reader
from adapters.chargers.watch import Status
from adapters.mqtt.values import read_number, read_value
from ems.daemon.ports import Message
from ems.model.settings.chargers import OpenEvseCharger

_CHARGING, _FAULTS, _PAUSED = 3, range(4, 12), (254, 255)  # of `state`


class OpenEvse(ChargerDriver):
    def __init__(self, plug: OpenEvseCharger) -> None:
        super().__init__()
        self._topic = plug.topic
        self._state: int | None = None
        self._vehicle: bool | None = None

    @property
    def status(self) -> Status | None:
        if self._vehicle is None or self._state is None:
            return None
        if not self._vehicle:
            return "empty"
        if self._state in _PAUSED:
            return "held"
        return "charging" if self._state == _CHARGING else "idle"

    def readers(self) -> dict[str, Reader]:
        readers: dict[str, Reader] = {
            "vehicle": lambda payload: setattr(self, "_vehicle", read_value(payload) in (True, 1)),
            "state": self._read_state,
            "claim": self._read_claim,
            "power": self.read_watts,
            "total_energy": lambda payload: setattr(self, "kwh", read_number(payload)),
        }
        return {f"{self._topic}/{key}": reader for key, reader in readers.items()}

    def command(self, amps: int) -> list[Message]:
        claim = {"state": "active", "charge_current": amps} if amps else {"state": "disabled"}
        payload = json.dumps({**claim, "auto_release": False})  # so that it binds the next car too
        return [Message(f"{self._topic}/claim/set", payload.encode())]

    def hand_back(self) -> list[Message]:
        return [Message(f"{self._topic}/claim/set", b"release")]

    def _read_state(self, payload: bytes) -> None:
        self._state = int(read_number(payload))
        self.fault = f"state = {self._state}" if self._state in _FAULTS else None

    def _read_claim(self, payload: bytes) -> None:
        claim = body if isinstance(body := read_value(payload), dict) else {}
        self.enabled = {"active": True, "disabled": False}.get(str(claim.get("state")))
        self.amps = read_number(payload, "charge_current") if "charge_current" in claim else None
