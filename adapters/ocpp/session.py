"""Answers a wallbox's calls, and follows its car's transaction. It does no I/O."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass

from adapters.chargers.clock import ChargerClock
from adapters.chargers.watch import ChargeWatch, Status
from adapters.ocpp.frames import (
    Call,
    CallError,
    Payload,
    number,
    read_time,
    tables,
    whole,
    word,
    write_time,
)
from adapters.ocpp.meter import MeterValues
from adapters.ocpp.profiles import Transaction
from ems.daemon.ports import Hub
from ems.model.events import CarLevel
from ems.model.reasons import Reason
from ems.model.settings.chargers import OcppCharger
from ems.model.time import DAY

HEARTBEAT = 60  # seconds
STATUSES: dict[str, Status | None] = {
    "Available": "empty",
    "Preparing": "ended",
    "Finishing": "ended",
    "SuspendedEVSE": "held",
    "SuspendedEV": "idle",
    "Charging": "charging",
    "Faulted": None,  # these three say nothing of the car
    "Unavailable": None,
    "Reserved": None,
}
_BY_A_PERSON = ("", "Local", "EmergencyStop", "UnlockCommand")  # reasons for a stop
_LARGEST_ID = 2**31 - 1
_LARGEST_BATTERY = 200.0  # kWh


@dataclass
class StoredSession:
    """What outlives a restart."""

    transaction: int | None = None
    began: float | None = None
    start_mark: str = ""  # by which a `StartTransaction` is known when it comes again
    last_id: int = 0
    ended_id: int | None = None
    stopped_by_hand: bool = False
    flowed: bool = False
    held_kwh: float | None = None
    vendor: str | None = None
    repeats: bool = False  # of its `Dialect`


class ChargingSession:
    def __init__(self, hub: Hub, clock: ChargerClock, device: str, plug: OcppCharger) -> None:
        self._hub, self._clock, self.plug = hub, clock, plug
        self._note, self.record = f"ocpp.{plug.id}", StoredSession()
        with suppress(TypeError, ValueError):
            self.record = StoredSession(**json.loads(hub.recall(self._note) or "{}"))
        self.watch = ChargeWatch(device, plug, hub.post)
        self.watch.flowed, self.watch.held_kwh = self.record.flowed, self.record.held_kwh
        self._meter = MeterValues()
        self.status, self.status_at = "", 0.0  # in OCPP's own word
        self.boots = 0
        self._faults: dict[int | None, Reason | None] = {}  # of the box itself, and of our socket

    @property
    def transaction(self) -> Transaction | None:
        record = self.record
        return None if record.transaction is None else Transaction(record.transaction, record.began)

    @property
    def fault(self) -> Reason | None:
        return next(filter(None, self._faults.values()), None)

    def save(self) -> None:
        self.record.flowed, self.record.held_kwh = self.watch.flowed, self.watch.held_kwh
        self._hub.remember(self._note, json.dumps(asdict(self.record)))

    def reconnect(self) -> None:
        self.status, self._faults = "", {}
        self.watch.lose_track()
        self.watch.give_time(self._clock.elapsed())  # its limit may have run out meanwhile

    def answer(self, call: Call) -> Payload:
        """Raises `CallError`."""
        action, body = call
        match action:
            case "BootNotification":
                self.boots += 1
                self.record.vendor = word(body.get("chargePointVendor"))
                now = write_time(self._clock.now())
                return {"status": "Accepted", "currentTime": now, "interval": HEARTBEAT}
            case "Heartbeat":
                return {"currentTime": write_time(self._clock.now())}
            case "Authorize":
                return self._authorize(body)
            case "StartTransaction":
                return self._start(body)
            case "StopTransaction":
                self._stop(body)
            case "StatusNotification":
                self._see(body)
            case "MeterValues":
                self._read(body)
            case "DataTransfer":
                return {"status": "UnknownVendorId"}
            case "DiagnosticsStatusNotification" | "FirmwareStatusNotification":
                pass
            case _:
                raise CallError("NotImplemented", "ems does not know this action")
        return {}

    def _is_ours(self, body: Payload) -> bool:
        return whole(body.get("connectorId", self.plug.connector)) == self.plug.connector

    def _authorize(self, body: Payload) -> Payload:
        tags, tag = self._hub.settings.ocpp.tags, word(body.get("idTag")).lower()
        known = tags is None or tag in map(str.lower, tags)
        return {"idTagInfo": {"status": "Accepted" if known else "Invalid"}}

    def _start(self, body: Payload) -> Payload:
        record, now, verdict = self.record, self._clock.now(), self._authorize(body)
        mark = f"{word(body.get('timestamp'))} {number(body.get('meterStart'))}"
        if self._is_ours(body) and record.transaction and mark == record.start_mark:
            return verdict | {"transactionId": record.transaction}
        record.last_id = max(record.last_id, int(now)) % _LARGEST_ID + 1
        if self._is_ours(body) and verdict["idTagInfo"]["status"] == "Accepted":
            stamp = read_time(body.get("timestamp"))
            record.began = stamp if stamp and 0 <= now - stamp < 7 * DAY else now
            record.transaction, record.start_mark = record.last_id, mark
            record.stopped_by_hand = False
        return verdict | {"transactionId": record.last_id}

    def _stop(self, body: Payload) -> None:
        record = self.record
        if record.transaction is None or whole(body.get("transactionId")) != record.transaction:
            return
        kwh, last = (number(body.get("meterStop")) or 0.0) / 1000, self._meter.kwh
        same_register = kwh > 0 and (last is None or 0 <= kwh - last < _LARGEST_BATTERY)
        if same_register:
            self.watch.read(0.0, kwh, self._clock.elapsed())
        if self.watch.status not in (None, "empty"):
            self.watch.see("ended", self._clock.elapsed())
        record.stopped_by_hand = word(body.get("reason")) in _BY_A_PERSON
        self.watch.flowed &= record.stopped_by_hand  # a power cut does not make a car full
        self._forget_transaction()

    def _forget_transaction(self) -> None:
        record = self.record
        if record.transaction is not None:
            record.ended_id, record.transaction, record.began = record.transaction, None, None

    def _see(self, body: Payload) -> None:
        """By order of arrival, since their times are often equal or wrong."""
        status, connector = word(body.get("status")), whole(body.get("connectorId"))
        if status not in STATUSES or connector is None:
            raise CallError("PropertyConstraintViolation", "it needs a connectorId and a status")
        if connector not in (0, self.plug.connector):
            return
        seen, code = STATUSES[status], word(body.get("errorCode"))
        fault = Reason("charger.fault", status=status, code=code)
        self._faults[connector] = (
            fault if seen is None and (connector or status == "Faulted") else None
        )
        if connector == 0:
            return
        if status != self.status:
            if self.status == "Charging":
                self._meter.stopped()
            self.status, self.status_at = status, self._clock.elapsed()
        if seen:
            self.watch.see(seen, self._clock.elapsed())
        if seen == "empty":
            self._forget_transaction()
            self.record.stopped_by_hand = False

    def _read(self, body: Payload) -> None:
        if not self._is_ours(body):
            return
        record, watch, named = self.record, self.watch, whole(body.get("transactionId"))
        for entry in tables(body.get("meterValue")):
            if (sample := self._meter.read(entry, self._clock.now(), self.plug.volts)) is None:
                continue
            in_session = watch.status in ("held", "idle", "charging")
            if named and in_session and named not in (record.transaction, record.ended_id):
                record.transaction, record.began = named, None
            watch.phases = max(watch.phases, sample.phases)
            if sample.watts is not None and (named is None or named != record.ended_id):
                watch.read(sample.watts, sample.kwh, self._clock.elapsed())
            if sample.percent is not None:
                self._hub.post(CarLevel(watch.device, sample.percent))
