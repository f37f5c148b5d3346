"""What ems asks of one wallbox: its set-up, its limit, and a transaction. It does no I/O."""

from collections.abc import Generator
from dataclasses import replace
from math import inf

from adapters.chargers.clock import ChargerClock
from adapters.chargers.watch import ChargeWatch
from adapters.ocpp.frames import Call, Payload, tables, whole, word
from adapters.ocpp.meter import CURRENT, ENERGY, POWER
from adapters.ocpp.profiles import PROFILE_IDS, CurrentLimit, Dialect, ProfileWriter, Transaction
from adapters.ocpp.session import ChargingSession
from ems.daemon.ports import Hub
from ems.model.effects import LEASE, Setpoint
from ems.model.reasons import Reason
from ems.model.settings.chargers import OcppCharger
from ems.model.time import MINUTE

# It yields calls, and is sent each one's result: empty for an error, and None for no answer.
Exchange = Generator[Call, Payload | None, None]

BOOTS_WITHIN = 5.0  # seconds, if it boots at all
STARTS_WITHIN = 5.0  # a transaction, if it does so by itself
REDIALS_WITHIN = 15.0
FIRST_DIALS_WITHIN = 2 * MINUTE
RENEW_EVERY = 10 * MINUTE
RETRY_AFTER = MINUTE
_TAG = "ems"  # short, since some boxes echo a long one too long
_WANTED = {
    "MeterValuesSampledData": f"{ENERGY},{POWER},{CURRENT}",  # more makes some boxes reboot
    "MeterValueSampleInterval": "10",
}


class ChargePoint:
    def __init__(self, hub: Hub, clock: ChargerClock, device: str, plug: OcppCharger) -> None:
        self._hub, self._clock = hub, clock
        self.session = ChargingSession(hub, clock, device, plug)
        self.setpoint: Setpoint | None = None
        self.turned_away: Reason | None = None  # a caller that may have been this box
        self._connected_at: float | None = None
        self._missed_at = clock.elapsed() + FIRST_DIALS_WITHIN
        self._begin_set_up()

    def _begin_set_up(self) -> None:
        self._boots = self.session.boots
        self._dialect: Dialect | None = None
        self._keys: dict[str, str] = {}
        self._setup_calls: list[Call] = []
        self._sent: tuple[CurrentLimit, Transaction | None] | None = None
        self._stored_fallback: tuple[int, Dialect] | None = (
            None  # the fallback beneath the live profile
        )
        self._sent_at = -inf  # by the home's clock
        self._refusal: Reason | None = None
        self._refusals = 0
        self._made_available = self._repeated = False  # each is tried once
        self._retry_at = self._start_at = -inf
        self._ask_status_at = self._clock.elapsed() + RETRY_AFTER

    def connect(self) -> None:
        self._connected_at, self.turned_away = self._clock.elapsed(), None
        self.session.reconnect()
        self._begin_set_up()

    def disconnect(self) -> None:
        self._connected_at, self._missed_at = None, self._clock.elapsed() + REDIALS_WITHIN

    def reconfigure(self, device: str, plug: OcppCharger) -> None:
        """After a reload. The connection, the transaction and the limit stay as they are."""
        session, old = self.session, self.session.watch
        if (device, plug) != (old.device, old.plug):
            old.close()
            session.plug, session.watch = plug, ChargeWatch(device, plug, self._hub.post)
            session.watch.flowed, self.setpoint = old.flowed, None  # its kW mean other amperes now
            self._begin_set_up()
        session.watch.repeat()

    def answer(self, call: Call) -> Payload:
        """Raises `CallError`."""
        result = self.session.answer(call)
        self.report()
        return result

    def report(self) -> None:
        """Post and store what has changed."""
        watch, now = self.session.watch, self._clock.elapsed()
        if self._connected_at is not None:
            watch.problem = self.session.fault or self._refusal
        elif now >= self._missed_at:
            watch.problem = (
                Reason("charger.not_connected", id=self.session.plug.id) + self.turned_away
            )
        else:
            return
        watch.report(now)
        self.session.save()

    @property
    def owes_limit(self) -> bool:
        """Whether the box has yet to be told the present limit."""
        limit = self._limit()
        return limit is not None and self._sent != (limit, self.session.transaction)

    def next_exchange(self) -> Exchange | None:
        """The most urgent one. Some boxes are slow, so the limit goes before most of the set-up."""
        session, now = self.session, self._clock.elapsed()
        if self._connected_at is None:
            return None
        booted = session.boots != self._boots
        if booted:
            self._begin_set_up()
        if self._dialect is None:
            awake = booted or session.status or now >= self._connected_at + BOOTS_WITHIN
            return self._read_configuration() if awake else None
        strays = session.watch.ignores_limit or session.watch.lags(now)
        if strays and session.transaction and not (self._dialect.per_transaction or self._repeated):
            self._dialect, self._sent = replace(self._dialect, repeats=True), None
            self._repeated = True
            session.watch.give_time(now)
        if (limit := self._limit()) and now >= self._retry_at and self._is_due(limit):
            return self._send_limit(self._dialect, limit)
        return _single(call) if (call := self._next_single_call(now)) else None

    def hand_back(self) -> Exchange:
        """For a box that has left the settings."""
        for number in PROFILE_IDS:
            yield Call("ClearChargingProfile", {"id": number})

    def _next_single_call(self, now: float) -> Call | None:
        session, connector = self.session, {"connectorId": self.session.plug.connector}
        if self._setup_calls:
            return self._setup_calls.pop(0)
        if not session.status and now >= self._ask_status_at:
            self._ask_status_at = now + RETRY_AFTER
            return self._trigger("StatusNotification")
        if (
            session.status == "Unavailable" and not self._made_available
        ):  # only then: it faults some
            self._made_available = True
            return Call("ChangeAvailability", connector | {"type": "Operative"})
        if self._needs_start(now):
            self._start_at = now + RETRY_AFTER
            tag = self._keys.get("plugandchargeidentifier", "")[:20] or _TAG
            return Call("RemoteStartTransaction", connector | {"idTag": tag})
        return None

    def _read_configuration(self) -> Exchange:
        reply = yield Call("GetConfiguration", {})
        session, plug = self.session, self.session.plug
        self._keys = keys = {
            word(entry.get("key")).lower(): str(entry.get("value", ""))[:500].strip()
            for entry in tables((reply or {}).get("configurationKey"))
        }
        units = keys.get("chargingscheduleallowedchargingrateunit", "").lower().replace(" ", "")
        maker = (session.record.vendor or "").lower().replace(" ", "")
        by_maker = "relative" if maker.startswith("wallbox") else "absolute"
        self._dialect = Dialect(
            level=max(whole(keys.get("chargeprofilemaxstacklevel")) or 0, 0),
            watts=units in ("power", "w"),
            relative=(plug.profile or by_maker) == "relative",
            one_period=whole(keys.get("chargingschedulemaxperiods")) == 1,
            repeats=session.record.repeats,
        )
        self._setup_calls = [self._trigger("StatusNotification")]
        self._setup_calls += [
            Call("ChangeConfiguration", {"key": key, "value": value})
            for key, value in _WANTED.items()
            if not set(value.split(","))
            <= set(keys.get(key.lower(), "").replace(" ", "").split(","))
        ]
        self._setup_calls.append(self._trigger("MeterValues"))
        if session.record.vendor is None:
            self._setup_calls.append(
                Call("TriggerMessage", {"requestedMessage": "BootNotification"})
            )
        if session.transaction:  # the status first: a hold would hide that the car has filled up
            yield self._setup_calls.pop(0)

    def _trigger(self, message: str) -> Call:
        connector = self.session.plug.connector
        return Call("TriggerMessage", {"requestedMessage": message, "connectorId": connector})

    def _limit(self) -> CurrentLimit | None:
        if (setpoint := self.setpoint) is None:
            return None
        plug, phases = self.session.plug, self.session.watch.phases
        fallback_kw = setpoint.kw if setpoint.fallback_kw is None else setpoint.fallback_kw
        return CurrentLimit(plug.amps(setpoint.kw, phases), plug.amps(fallback_kw, phases))

    def _is_due(self, limit: CurrentLimit) -> bool:
        """A box may write each profile to flash, so one that does not run out is not renewed."""
        age = self._clock.now() - self._sent_at
        runs_out = limit.amps != limit.fallback_amps
        return self.owes_limit or age < -MINUTE or (runs_out and age >= RENEW_EVERY)

    def _send_limit(self, usual: Dialect, limit: CurrentLimit) -> Exchange:
        session, home = self.session, self._hub.settings.home
        lease = max(LEASE, 2 * home.tick) if home.clock == "external" else LEASE
        transaction, now, reply = session.transaction, self._clock.now(), None
        for dialect in usual.variants():
            profiles = ProfileWriter(session.plug, dialect, limit, now, lease)
            reply = {"status": "Accepted"}
            if not dialect.layered or self._stored_fallback != (limit.fallback_amps, dialect):
                reply = yield profiles.default()
                self._stored_fallback = (limit.fallback_amps, dialect) if _accepted(reply) else None
            if reply is not None and (on_top := profiles.on_top(transaction)):
                reply = yield on_top
            if reply is None or _accepted(reply):
                break
        if _accepted(reply):
            self._dialect, session.record.repeats = dialect, dialect.repeats
            session.watch.limit(limit.amps, self._clock.elapsed())
        elif reply is None or transaction:  # with no car, it may yet take a limit for one
            self._refusal = Reason("charger.no_answer" if reply is None else "charger.refuses")
            self._retry_at = self._clock.elapsed() + min(
                RETRY_AFTER * 2**self._refusals, RENEW_EVERY
            )
            self._sent, self._refusals = None, min(self._refusals + 1, 10)
            return
        self._sent, self._sent_at = (limit, transaction), now
        self._refusal, self._refusals = None, 0

    def _needs_start(self, now: float) -> bool:
        """Not where cards are asked for, and not after a person has stopped the charge."""
        session = self.session
        if self._hub.settings.ocpp.tags is not None or session.record.stopped_by_hand:
            return False
        waits = session.watch.status == "ended" and session.status in ("Preparing", "Finishing")
        if session.status == "Finishing" and session.transaction:
            return False  # its `StopTransaction` is still to come
        return waits and now >= max(session.status_at + STARTS_WITHIN, self._start_at)


def _single(call: Call) -> Exchange:
    yield call


def _accepted(reply: Payload | None) -> bool:
    return reply is not None and reply.get("status") == "Accepted"
