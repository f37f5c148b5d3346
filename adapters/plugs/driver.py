"""What a driver is: a translation between one firmware's messages and a few plain reports."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple


class Packet(NamedTuple):
    topic: str
    payload: str = ""


@dataclass(frozen=True, slots=True)
class State:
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
class Fault:
    """The plug's own complaint. No `problem` withdraws it."""

    problem: str | None
    tripped: bool = False  # it opened the relay to protect itself


@dataclass(frozen=True, slots=True)
class Car:
    connected: bool


Report = State | Power | Energy | Online | Fault | Car
Reader = Callable[[bytes], Iterable[Report]]  # raises `InputError` for what it cannot read


class Driver(ABC):
    """One relay of one plug."""

    address: str  # the topic that a user would know it by
    command_topics: tuple[str, ...]  # filters on which nothing may be retained
    reports_state = True
    caches_power = False  # its messages repeat the last wattage, however old

    @abstractmethod
    def readers(self) -> list[tuple[str, Reader]]:
        """The topics to listen to. Those of one topic are asked in order."""

    @abstractmethod
    def switch(self, on: bool, timer: int | None) -> list[Packet]:
        """Set the relay and, if `has_timer`, have it do the opposite after `timer` seconds."""

    def has_timer(self, on: bool) -> bool:
        """Whether the plug can leave this state by itself."""
        return False

    def stop_timer(self) -> list[Packet]:
        """Nothing, where a plain `switch` stops it."""
        return []

    def greet(self) -> list[Packet]:
        """What to ask once after each connection."""
        return []

    def ask_state(self) -> list[Packet]:
        return []

    def ask_power(self) -> list[Packet]:
        return []
