"""Writes a limit as charging profiles. A box keeps them for ever, so each holds its own end."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from adapters.ocpp.frames import Call, Payload, write_time
from ems.model.settings.chargers import OcppCharger
from ems.model.time import MINUTE

PROFILE_IDS = _DEFAULT, _ON_TOP = 1, 2  # a profile replaces the one with its id
_BACKDATED = 5 * MINUTE  # so that it is in force on a box whose clock is behind


class CurrentLimit(NamedTuple):
    amps: int
    fallback_amps: int  # once it has run out


class Transaction(NamedTuple):
    id: int
    began: float | None = None  # unknown for one that was taken over from the box


@dataclass(frozen=True, slots=True)
class Dialect:
    """The way in which one box takes a limit."""

    level: int = 0  # the highest wins, also over a former backend's leftovers
    watts: bool = False
    relative: bool = False  # times count from the transaction's start
    one_period: bool = False
    repeats: bool = False  # the default profile alone does not move it

    @property
    def layered(self) -> bool:
        """The default profile holds only the fallback, and the limit lies on top of it."""
        return self.relative or self.one_period

    @property
    def per_transaction(self) -> bool:
        """A relative limit must end with its transaction, or the next car would get it anew."""
        return self.repeats or self.relative or (self.one_period and not self.level)

    def variants(self) -> Iterator["Dialect"]:
        """Itself, and then what to try on a box that refuses it."""
        changed = [
            self,
            replace(self, repeats=not self.repeats),
            replace(self, watts=not self.watts),
            replace(self, relative=not self.relative),
            replace(self, one_period=True),
        ]
        yield from dict.fromkeys(v for one in changed for v in (one, replace(one, level=0)))


@dataclass(frozen=True, slots=True)
class ProfileWriter:
    """A limit that holds for `lease` seconds from `now`."""

    plug: OcppCharger
    dialect: Dialect
    limit: CurrentLimit
    now: float
    lease: float

    def default(self) -> Call:
        """It binds the next car too."""
        dialect = self.dialect
        if not dialect.layered:
            return self._call(_DEFAULT, dialect.level, self._schedule(None))
        schedule = self._beginning(dialect.relative) | self._periods((0, self.limit.fallback_amps))
        return self._call(_DEFAULT, dialect.level if dialect.per_transaction else 0, schedule)

    def on_top(self, transaction: Transaction | None) -> Call | None:
        dialect = self.dialect
        if dialect.per_transaction and transaction:
            schedule = self._schedule(transaction.began if dialect.relative else None)
            own = {"chargingProfilePurpose": "TxProfile", "transactionId": transaction.id}
            return self._call(_ON_TOP, dialect.level, schedule, own)
        if dialect.one_period and not dialect.per_transaction:
            return self._call(_ON_TOP, dialect.level, self._schedule(None))
        return None

    def _schedule(self, relative_to: float | None) -> Payload:
        amps, fallback = self.limit
        age = _BACKDATED if relative_to is None else max(self.now - relative_to, 0)
        ends, beginning = round(age + self.lease), self._beginning(relative_to is not None)
        if self.dialect.one_period:
            return beginning | self._periods((0, amps)) | {"duration": ends}
        if amps == fallback:
            return beginning | self._periods((0, amps))
        return beginning | self._periods((0, amps), (ends, fallback))

    def _beginning(self, relative: bool) -> Payload:
        return {} if relative else {"startSchedule": write_time(self.now - _BACKDATED)}

    def _periods(self, *periods: tuple[int, int]) -> Payload:
        unit, per_amp = ("W", round(self.plug.kw(1) * 1000)) if self.dialect.watts else ("A", 1)
        rows = [{"startPeriod": start, "limit": amps * per_amp} for start, amps in periods]
        return {"chargingRateUnit": unit, "chargingSchedulePeriod": rows}

    def _call(self, number: int, level: int, schedule: Payload, own: Payload | None = None) -> Call:
        profile = {
            "chargingProfileId": number,
            "stackLevel": level,
            "chargingProfilePurpose": "TxDefaultProfile",
            "chargingProfileKind": "Absolute" if "startSchedule" in schedule else "Relative",
            "chargingSchedule": schedule,
        } | (own or {})
        body = {"connectorId": self.plug.connector, "csChargingProfiles": profile}
        return Call("SetChargingProfile", body)
