"""The wallbox and its car. It does no I/O: its calls wait in `outbox`, also while it is offline."""

from collections import deque
from dataclasses import dataclass
from datetime import UTC, datetime

from ems.model.time import HOUR
from simulators.wallbox.profiles import Payload, ProfileStore
from simulators.wallbox.quirks import WallboxQuirks

VOLTS, LEAST_AMPS = 230.0, 6.0
_ENERGY, _POWER, _CURRENT = "Energy.Active.Import.Register", "Power.Active.Import", "Current.Import"
_QUEUED = ("StartTransaction", "StopTransaction", "MeterValues")  # the rest is lost while offline


@dataclass
class Car:
    room_kwh: float
    phases: int = 3
    most_amps: float = 32.0
    sleeps: bool = False  # through the end of a pause
    asleep: bool = False
    charged_kwh: float = 0.0


class SimulatedWallbox:
    def __init__(
        self,
        now: float,
        *,
        phases: int = 3,
        most_amps: float = 16.0,
        quirks: WallboxQuirks | None = None,
    ) -> None:
        self.now, self._phases, self._most_amps = now, phases, most_amps
        self.quirks = quirks = quirks or WallboxQuirks()
        self.profiles = ProfileStore(quirks, VOLTS * phases)
        self.outbox: deque[tuple[str, Payload]] = deque()
        self.car: Car | None = None
        self.status, self.fault = "Available", "NoError"
        self.transaction: int | None = None  # as the central system has numbered it
        self.wh = 1_234_000.0
        self._began: float | None = None
        self._finished = self._booted = False
        self._wh_at_start, self._read_at = self.wh, now
        self.keys = {
            "SupportedFeatureProfiles": "Core,SmartCharging,RemoteTrigger",
            "ChargeProfileMaxStackLevel": str(quirks.top_level),
            "ChargingScheduleAllowedChargingRateUnit": quirks.unit,
            "ChargingScheduleMaxPeriods": str(quirks.most_periods),
            "MeterValuesSampledData": _ENERGY,
            "MeterValueSampleInterval": "900",
        } | ({"PlugAndChargeIdentifier": quirks.own_tag} if quirks.own_tag else {})

    @property
    def offered_amps(self) -> float:
        if self._began is None or self.fault != "NoError":
            return 0.0
        amps = min(self.profiles.amps(self.now, self._began), self._most_amps)
        if self.quirks.steps:
            amps = max((step for step in self.quirks.steps if step <= amps), default=0)
        return amps if amps >= LEAST_AMPS else 0.0

    @property
    def amps(self) -> float:
        car = self.car
        takes = car is not None and car.room_kwh > 1e-9 and not car.asleep
        return min(self.offered_amps, car.most_amps) if car and takes else 0.0

    @property
    def kw(self) -> float:
        return self.amps * VOLTS * self._phases_in_use / 1000

    @property
    def _phases_in_use(self) -> int:
        return min(self._phases, self.car.phases) if self.car else 0

    # What happens to it

    def advance(self, now: float) -> None:
        """The limit of the step's start holds throughout, so keep steps short."""
        if self.car and now > self.now:
            kwh = min(self.kw * (now - self.now) / HOUR, self.car.room_kwh)
            self.car.room_kwh -= kwh
            self.car.charged_kwh += kwh
            self.wh += kwh * 1000
        self.now = now
        self._update()
        interval = max(float(self.keys["MeterValueSampleInterval"]), self.quirks.least_interval)
        if self._began is not None and now - self._read_at >= interval:
            self.send_reading()

    def plug_in(self, car: Car) -> None:
        self.car = car
        self._update()
        if self.quirks.starts_alone:
            self._start("free")

    def unplug(self) -> None:
        self.stop("EVDisconnected")
        self.car, self._finished = None, False
        self._update()

    def stop(self, reason: str) -> None:
        if self._began is not None:
            self._send("StopTransaction", meterStop=self._register, reason=reason)
            self._began, self._finished = None, True
            self.profiles.end_transaction()
            self._update()

    def lose_mains(self) -> None:
        """It boots at its next connection. Its default profiles are in flash."""
        self.stop("PowerLoss")
        self._booted = False

    def break_down(self, code: str) -> None:
        self.fault = code
        self._update()

    def connect(self) -> None:
        self.outbox = deque(call for call in self.outbox if call[0] in _QUEUED)
        if not self._booted and self.quirks.boots:
            self.outbox.appendleft(self._boot_message())
            if self.quirks.tells_status:
                self._send_status()
        self._booted = True

    # The conversation

    def next_call(self) -> tuple[str, Payload] | None:
        """It stays first in the outbox until it is `answered`."""
        if not self.outbox:
            return None
        action, body = self.outbox[0]
        if "transactionId" in body or action == "StopTransaction":
            body = body | {"transactionId": self.transaction or 0}
        return action, body

    def answered(self, result: Payload) -> None:
        action, _ = self.outbox.popleft()
        if action == "StartTransaction":
            self.transaction = result.get("transactionId")
            if result.get("idTagInfo", {}).get("status") != "Accepted":
                self.stop("DeAuthorized")
        elif action == "StopTransaction":
            self.transaction = None

    def receive(self, action: str, body: Payload) -> Payload | None:
        """Its answer to the central system's call. None for one that it does not know."""
        match action:
            case "GetConfiguration":
                entries = [{"key": k, "readonly": False, "value": v} for k, v in self.keys.items()]
                return {"configurationKey": entries}
            case "ChangeConfiguration":
                done = self._configure(body["key"], body["value"])
            case "SetChargingProfile":
                done = self.profiles.set(body["csChargingProfiles"], self.transaction)
            case "ClearChargingProfile":
                known = self.profiles.clear(body.get("id"))
                self._update()
                return {"status": "Accepted" if known else "Unknown"}
            case "TriggerMessage":
                done = self._trigger(body["requestedMessage"])
            case "RemoteStartTransaction":
                done = self.quirks.own_tag in (None, body["idTag"]) and self._start(body["idTag"])
            case "RemoteStopTransaction":
                done = body["transactionId"] == self.transaction
                if done:
                    self.stop("Remote")
            case "ChangeAvailability":
                done = not self.quirks.upset_by_availability
                self.fault = self.fault if done else "InternalError"
            case _:
                return None
        self._update()
        return {"status": "Accepted" if done else "Rejected"}

    def send_reading(self) -> None:
        quirks, wanted = self.quirks, self.keys["MeterValuesSampledData"].split(",")
        lines = [f"L{n + 1}" for n in range(self._phases)]
        amps = {line: self.amps * (n < self._phases_in_use) for n, line in enumerate(lines)}
        values: list[Payload] = [{"value": str(self._register)}]
        if _POWER in wanted and quirks.phases_only:
            values += [
                _value(_POWER, a * VOLTS / 1000, "kW", f"{line}-N") for line, a in amps.items()
            ]
        elif _POWER in wanted and not quirks.energy_only:
            values.append(_value(_POWER, self.kw * 1000, "W"))
        if _CURRENT in wanted and not quirks.energy_only:
            values += [_value(_CURRENT, a, "A", line) for line, a in amps.items()]
        body = {
            "connectorId": 1,
            "meterValue": [{"timestamp": self._stamp, "sampledValue": values}],
        }
        self.outbox.append(
            ("MeterValues", body | ({} if self._began is None else {"transactionId": 0}))
        )
        self._read_at = self.now

    def _configure(self, key: str, value: str) -> bool:
        if key not in self.keys:
            return False
        self.keys[key] = value
        measured = {_ENERGY, _POWER, _CURRENT}
        lacking = key == "MeterValuesSampledData" and set(value.split(",")) - measured
        if lacking and self.quirks.reboots_on_measurands:
            self.stop("Reboot")
            self.outbox.append(self._boot_message())
        return True

    def _trigger(self, message: str) -> bool:
        match message:
            case "StatusNotification":
                self._send_status()
            case "MeterValues":
                self.send_reading()
            case "BootNotification":
                self.outbox.append(self._boot_message())
            case _:
                return False
        return True

    def _start(self, tag: str) -> bool:
        stuck = self._finished and self.quirks.sticks_after_remote_stop
        if self.car is None or self._began is not None or stuck:
            return False
        self._began, self._finished, self._wh_at_start = self.now, False, self.wh
        self._read_at = self.now
        self.profiles.begin_transaction()
        self._send("StartTransaction", connectorId=1, idTag=tag, meterStart=self._register)
        self._update()
        return True

    def _update(self) -> None:
        if self.fault != "NoError":
            status = "Faulted"
        elif self.car is None:
            status = "Available"
        elif self._began is None:
            status = "Finishing" if self._finished else "Preparing"
        elif not self.offered_amps:
            status, self.car.asleep = "SuspendedEVSE", self.car.sleeps
        else:
            status = "Charging" if self.amps else "SuspendedEV"
        if status != self.status:
            self.status = status
            self._send_status()

    def _send_status(self) -> None:
        self._send("StatusNotification", connectorId=1, status=self.status, errorCode=self.fault)

    def _send(self, action: str, **body: object) -> None:
        self.outbox.append((action, body | {"timestamp": self._stamp}))

    def _boot_message(self) -> tuple[str, Payload]:
        return "BootNotification", {
            "chargePointVendor": self.quirks.vendor,
            "chargePointModel": "Box",
        }

    @property
    def _register(self) -> int:
        return round(self.wh - self._wh_at_start if self.quirks.register_restarts else self.wh)

    @property
    def _stamp(self) -> str:
        at = 0 if self.quirks.dated_1970 else int(self.now)
        return f"{datetime.fromtimestamp(at, UTC):%Y-%m-%dT%H:%M:%SZ}"


def _value(measurand: str, value: float, unit: str, phase: str | None = None) -> Payload:
    sample = {"measurand": measurand, "value": f"{value:.3f}", "unit": unit}
    return sample | ({"phase": phase} if phase else {})
