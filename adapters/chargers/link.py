"""Our side of the conversation with one wallbox on MQTT. It does no I/O and reads no clock."""

from collections.abc import Callable
from math import inf

from adapters.chargers.driver import Reader
from adapters.chargers.kinds import driver_for
from adapters.chargers.watch import ChargeWatch
from ems.daemon.ports import Message
from ems.model.effects import Setpoint
from ems.model.events import CarLevel, Event
from ems.model.reasons import Reason
from ems.model.settings.chargers import MqttCharger
from ems.model.time import MINUTE

RETRY_AFTER = MINUTE  # evcc's loop alone takes half of that
SETTLING_TIME = 2 * MINUTE  # after a plug-in, a reboot or a last will, a box may switch by itself
SILENT_AFTER = 5 * MINUTE
_MOST_TRIES = 3  # commands that it has not taken
_READING_EVERY = 10.0  # seconds; a go-e sends one each second
_BIG_CHANGE = 500.0  # W


class ChargerLink:
    def __init__(
        self,
        device: str,
        plug: MqttCharger,
        publish: Callable[[Message], None],
        post: Callable[[Event], None],
        now: float,
    ) -> None:
        self.plug, self.driver, self._publish, self._post = plug, driver_for(plug), publish, post
        self.watch = ChargeWatch(device, plug, post)
        self.setpoint: Setpoint | None = None
        self._confirmed: int | None = None
        self._send_at, self._tries = -inf, 0
        self._heard_at, self._settled_at = now, now + SETTLING_TIME
        self._passed_on = -inf, 0.0  # the time and watts of the last reading
        self._percent: float | None = None

    @property
    def fallback_messages(self) -> list[Message]:
        """What the box is to be told if we fall silent."""
        kw = (self.setpoint.fallback_kw or self.setpoint.kw) if self.setpoint else 0
        return self.driver.command(self.plug.amps(kw, self.watch.phases)) if kw else []

    def set(self, setpoint: Setpoint, now: float) -> None:
        before, self.setpoint = self._amps, setpoint
        if self._amps != before:
            self._confirmed, self._send_at, self._tries = None, now, 0

    def expect_own_switching(self, now: float) -> None:
        """Something has happened after which a change is not a person's doing."""
        self._settled_at = now + SETTLING_TIME

    def connect(self, now: float) -> None:
        self._heard_at, self._send_at, self._confirmed = now, now, None
        self.expect_own_switching(now)

    def hear(self, reader: Reader, message: Message, now: float) -> None:
        """Raises `InputError`."""
        driver, watch = self.driver, self.watch
        was_gone = self._is_gone(now)
        reader(message.payload)
        if message.retained:
            driver.watts = None
        else:
            self._heard_at = now
        if was_gone and not self._is_gone(now):
            self.connect(now)
        if status := driver.status:
            if (status == "empty") != (watch.status == "empty"):
                self.expect_own_switching(now)
            watch.see(status, now)
        if driver.watts is not None:
            watch.phases = max(watch.phases, driver.phases)
            at, watts = self._passed_on
            if now - at >= _READING_EVERY or abs(driver.watts - watts) >= _BIG_CHANGE:
                self._passed_on = now, driver.watts
                watch.read(driver.watts, driver.kwh, now)
            driver.watts = None
        if driver.percent != self._percent and 0 < (driver.percent or 0) <= 100:
            self._post(CarLevel(watch.device, driver.percent or 0))
        self._percent = driver.percent

    def step(self, now: float, *, connected: bool) -> None:
        """Send what has come due, and post what has changed."""
        if connected and (amps := self._amps) is not None:
            self._send_until_confirmed(amps, now)
        self.watch.problem = self._problem(now) if connected else Reason("plug.no_broker")
        self.watch.report(now)

    @property
    def _amps(self) -> int | None:
        return self.plug.amps(self.setpoint.kw, self.watch.phases) if self.setpoint else None

    def _send_until_confirmed(self, amps: int, now: float) -> None:
        driver = self.driver
        taken = driver.enabled == (amps > 0) and (amps == 0 or driver.amps == amps)
        if self._confirmed == amps and not taken:
            self._confirmed, self._send_at = None, now
            if driver.enabled == (amps == 0) and now >= self._settled_at and not self._is_gone(now):
                self.setpoint = None
                self.watch.switched_by_hand(amps == 0, now)
                return
        if self._confirmed == amps:
            return
        if now >= self._send_at and not (taken and self._tries):  # what was read back may be old
            self._send_at, self._tries = now + RETRY_AFTER, self._tries + 1
            for message in driver.command(amps):
                self._publish(message)
        elif taken:
            self._confirmed, self._tries, self._send_at = amps, 0, now
            self.watch.limit(amps, now)

    def _is_gone(self, now: float) -> bool:
        return not self.driver.online or now - self._heard_at > SILENT_AFTER

    def _problem(self, now: float) -> Reason | None:
        if self._is_gone(now):
            return Reason("charger.silent", topic=self.plug.address)
        if self.driver.fault:
            return Reason("charger.fault", status="Faulted", code=self.driver.fault)
        return Reason("charger.takes_no_commands") if self._tries > _MOST_TRIES else None
