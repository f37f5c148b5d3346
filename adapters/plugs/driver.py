"""What a driver is: a translation between one firmware's messages and a few plain reports."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol, runtime_checkable

from ems.model.reasons import Reason

TripCause = Literal["overload", "overheating", "voltage", "other"]


class Packet(NamedTuple):
    topic: str
    payload: str = ""


@dataclass(frozen=True, slots=True)
class RelayState:
    """The relay is on or off."""

    on: bool
    cause: Literal["person", "plug"] | None = None  # where the firmware tells
    answer: bool = False  # to a question, so not a late echo of a command
    stale: bool = False  # from a cache


@dataclass(frozen=True, slots=True)
class Power:
    watts: float


@dataclass(frozen=True, slots=True)
class Energy:
    kwh: float


@dataclass(frozen=True, slots=True)
class Online:
    """The plug has just come, perhaps from a reboot, or has gone."""

    online: bool


@dataclass(frozen=True, slots=True)
class Rebooted:
    """The plug has lost its power for a moment, with no word of having been away."""


@dataclass(frozen=True, slots=True)
class Trip:
    """The plug has opened the relay to protect itself."""

    cause: TripCause


@dataclass(frozen=True, slots=True)
class PlugRefusal:
    """The plug's own words for why it will not obey. No `message` withdraws them."""

    message: str | None

    def reason(self, address: str) -> Reason | None:
        if self.message is None:
            return None
        return Reason("plug.refuses", address=address, message=self.message)


@dataclass(frozen=True, slots=True)
class CarPresence:
    connected: bool


Report = RelayState | Power | Energy | Online | Rebooted | Trip | PlugRefusal | CarPresence
Reader = Callable[[bytes], Iterable[Report]]  # raises `InputError` for what it cannot read


@dataclass(frozen=True, slots=True, kw_only=True)
class Quirks:
    """How far a firmware's messages can be taken at their word."""

    reports_state: bool = True
    echoes_every_command: bool = True  # also one that changes nothing
    caches_power: bool = False  # its messages repeat the last wattage, however old
    explains_within: float = 0.0  # seconds by which news of a reboot or trip may follow the state
    may_ignore_queries: bool = False
    timer_may_misfire: bool = False
    third_party_topics: tuple[str, ...] = ()  # topics on which something other than the plug speaks


class PlugDriver(Protocol):
    """One relay of one plug. It may also have any of the capabilities below."""

    address: str  # the topic that a user would know it by
    command_topics: tuple[str, ...]  # filters on which nothing may be retained
    quirks: Quirks

    def readers(self) -> list[tuple[str, Reader]]:
        """The topics to listen to. Those of one topic are asked in order."""

    def switch(self, on: bool) -> list[Packet]: ...


@runtime_checkable
class Greeting(Protocol):
    def greet(self) -> list[Packet]:
        """What to ask once after each connection."""


@runtime_checkable
class StateQuery(Protocol):
    def ask_state(self) -> list[Packet]:
        """Nothing, if this very plug cannot be asked."""


@runtime_checkable
class PowerQuery(Protocol):
    def ask_power(self) -> list[Packet]: ...


@runtime_checkable
class Timer(Protocol):
    def has_timer(self, on: bool) -> bool:
        """Whether this very plug can leave this state by itself."""

    def switch_for(self, on: bool, seconds: int) -> list[Packet]:
        """Set the relay, and have it do the opposite after so long."""


@runtime_checkable
class TimerStop(Protocol):
    def stop_timer(self) -> list[Packet]:
        """For a timer that a plain command does not stop."""
