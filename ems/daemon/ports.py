"""What the daemon and its adapters may expect of each other. All of it runs on the event loop."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, runtime_checkable

from ems.model.effects import Effect, Notice
from ems.model.events import Change, Event, Request
from ems.model.jobs import Decision
from ems.model.series import Interval
from ems.model.settings import Settings
from ems.model.views import DayTotal, HomeView, JobView, LearnedView

STORED_DATA = "stored data"  # the source of a `Trouble` about what a reload did to the history


class Hub(Protocol):
    """The daemon, as an adapter sees it."""

    settings: Settings  # replaced by a reload

    @property
    def now(self) -> float | None:
        """The home's time. None until an external clock has spoken."""

    @property
    def backlog(self) -> int:
        """Events that wait in the queue. A source that can flood must watch it."""

    @property
    def problem(self) -> str | None:
        """Why the daemon is unhealthy, such as a database that cannot be written."""

    def post(self, event: Event) -> None:
        """Queue an event. Events are handled in order."""

    def after_stored(self, callback: Callable[[], None]) -> None:
        """Call back once all that was posted so far is stored, before its effects go out."""

    async def submit(self, event: Event) -> list[Notice]:
        """Post an event and wait for its answers. Raises `InputError` if it is rejected."""

    async def reload(self) -> list[str]:
        """Apply the settings file as it is now, and return the keys that need a restart instead.

        Raises `InputError` for a bad file, or `OSError`. The old settings then go on.
        """

    async def compare_settings(self) -> tuple[bool, list[str]]:
        """Whether a reload would change anything, and the keys that need a restart."""

    def recall(self, key: str) -> str | None:
        """An adapter's own note, which outlives a restart."""

    def remember(self, key: str, text: str) -> None:
        """Keep a note, in one transaction with the event that was posted just before."""

    async def overview(self) -> HomeView: ...

    async def learned(self, device: str) -> LearnedView:
        """Raises `InputError` for an unknown device."""

    async def preview(self, command: Request | Change) -> JobView:
        """The job as it would be planned. Nothing changes. Raises `InputError`, as `submit`."""

    async def totals(self) -> list[DayTotal]:
        """Every day's totals, oldest first."""

    async def sums(self) -> dict[str, DayTotal]:
        """Each device's totals for all time. This takes no longer as the history grows."""

    async def history(self, *, limit: int, offset: int = 0) -> list[JobView]:
        """Ended jobs, newest first."""

    async def decisions(self, job: str) -> list[Decision]: ...

    async def backup(self, target: Path) -> None:
        """Write a whole copy of the database. Raises `OSError`."""

    async def known_prices(self, start: float, end: float) -> list[Interval]:
        """The market prices that are stored for the period."""


class Adapter(Protocol):
    async def run(self) -> None:
        """Work until cancelled. At shutdown, the last effects are handled before that."""

    def handle(self, effect: Effect) -> None:
        """Carry out an effect, or ignore it. Never blocks."""


@runtime_checkable
class Reloadable(Protocol):
    """An adapter that wants to know when it has outlived a reload."""

    def reload(self) -> None:
        """The hub has new settings."""


@dataclass(frozen=True, slots=True)
class Part:
    """An adapter that the daemon is to run."""

    name: str
    build: Callable[[Hub, ExitStack], Adapter]  # the stack is closed when the adapter is dropped
    settings: object  # a reload keeps the adapter while these stay equal


@dataclass(frozen=True, slots=True)
class Message:
    topic: str
    payload: bytes
    retained: bool = False


class Bus(Protocol):
    """The one MQTT connection, which adapters share."""

    @property
    def connected(self) -> bool: ...

    def subscribe(self, topics: str, handler: Callable[[Message], None], *, qos: int = 0) -> None:
        """Only QoS 1 is kept for us while we are away."""

    def publish(self, topic: str, payload: str | bytes, *, retain: bool = False) -> None:
        """Send at QoS 1, in order and without waiting. Dropped while there is no connection."""

    def on_connect(self, callback: Callable[[], None]) -> None:
        """Call back after each connection, once subscribed and before `online` is sent.

        If there is a connection already, the first call comes at once.
        """


class NoBus:
    """The `Bus` of a home that has no broker."""

    connected = False

    def subscribe(self, topics: str, handler: Callable[[Message], None], *, qos: int = 0) -> None:
        """Nothing ever comes."""

    def publish(self, topic: str, payload: str | bytes, *, retain: bool = False) -> None:
        """It is dropped."""

    def on_connect(self, callback: Callable[[], None]) -> None:
        """There never is a connection."""
